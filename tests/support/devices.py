"""Meshes of coils, magnets and spheres, and what is known about their fields."""

import ngsolve
import numpy as np
from netgen import occ
from ngsolve import x, y, z
from scipy.special import ellipe, ellipk

from ngs_curlest import Refine
from ngs_curlest.meshing.marking import set_flags

ORIGIN = (0, 0, 0)
POSITION = ngsolve.CF((x, y, z))
RADIUS = ngsolve.Norm(POSITION)
ROTATION = ngsolve.CF((-y, x, 0))
AZIMUTHAL = ROTATION / ngsolve.Norm(ROTATION)


def meshed(parts, maxh, curve=1, scale=1.0, **options):
    """From a dict of solids by material. A mesh with a `scale` can be refined, but not curved."""
    for name, solid in parts.items():
        solid.mat(name)
    geometry = occ.OCCGeometry(occ.Glue(list(parts.values())))
    options = {"curvaturesafety": 1, "grading": 0.7} | options
    generated = geometry.GenerateMesh(maxh=maxh, **options)
    if scale != 1:
        generated.Scale(scale)
        generated.SetGeometry(None)
    mesh = ngsolve.Mesh(generated)
    if curve > 1:
        mesh.Curve(curve)
    return mesh


def in_air(parts, air, maxh, curve=1, **options):
    """The parts, cut to the solid `air` and surrounded by the rest of it."""
    inside = {name: solid * air for name, solid in parts.items()}
    for solid in parts.values():
        air = air - solid
    return meshed(inside | {"air": air}, maxh, curve, **options)


def refine(mesh, marked=True):
    """By default everywhere. A curved mesh stays curved."""
    set_flags(mesh, marked)
    Refine(mesh)


def box(half_x, half_y=None, half_z=None):
    corner = np.array([half_x, half_y or half_x, half_z or half_x], float)
    return occ.Box(tuple(-corner), tuple(corner))


def ball(radius):
    return occ.Sphere(ORIGIN, radius)


def tube(inner, outer, bottom, top):
    bore, outside = (occ.Cylinder((0, 0, bottom), occ.Z, r, top - bottom) for r in (inner, outer))
    return outside - bore


def frame(inner=0.3, outer=0.6, half_height=0.15):
    """A square loop about the z axis."""
    return box(outer, outer, half_height) - box(inner, inner, 2 * half_height)


def wire(corners, half_width):
    """A closed square wire whose legs are parallel to the axes."""
    legs = np.stack([corners, np.roll(corners, 1, axis=0)], axis=1)
    ends = zip(legs.min(axis=1) - half_width, legs.max(axis=1) + half_width, strict=True)
    first, *others = (occ.Box(tuple(low), tuple(high)) for low, high in ends)
    return sum(others, first)


def name_planes(solid, **normals):
    """Name the faces of a solid that lie in planes through the origin; the rest is "wall"."""
    for face in solid.faces:
        face.name = "wall"
        for name, normal in normals.items():
            if abs(np.dot(tuple(face.center), normal)) < 1e-9:
                face.name = name
    return solid


def octant(solid):
    """The part in x, y, z > 0, with the faces "x0", "y0", "z0" and "wall"."""
    part = solid * occ.Box(ORIGIN, (1e3, 1e3, 1e3))
    return name_planes(part, x0=(1, 0, 0), y0=(0, 1, 0), z0=(0, 0, 1))


def sector(section, degrees):
    """A face in the x-z plane, turned about z from the face "start" to the face "end"."""
    angle = np.radians(degrees)
    solid = section.Revolve(occ.Axis(ORIGIN, occ.Z), degrees)
    return name_planes(solid, start=(0, 1, 0), end=(-np.sin(angle), np.cos(angle), 0))


def _section_plane():
    return occ.WorkPlane(occ.Axes(ORIGIN, n=-occ.Y, h=occ.X))


def rectangle(inner, outer, bottom, top):
    return _section_plane().MoveTo(inner, bottom).Rectangle(outer - inner, top - bottom).Face()


def disc(distance, radius):
    return _section_plane().Circle(distance, 0, radius).Face()


def frame_mesh(scale=1.0):
    return in_air({"coil": frame()}, box(1), 0.7, scale=scale)


def ring_mesh(curve=2, maxh=1.0, **options):
    """The coil has the radii 0.5 and 1, and the height 0.5."""
    return in_air({"coil": tube(0.5, 1, -0.25, 0.25)}, box(1.6), maxh, curve, **options)


def bar_mesh():
    """A square bar along z through the whole box, from the face "in" to the face "out"."""
    bar, air = box(0.25, 0.25, 0.5), box(1, 1, 0.5)
    air.faces.name = "wall"
    air = air - bar
    bar.faces.name = "skin"
    bar.faces.Min(occ.Z).name, bar.faces.Max(occ.Z).name = "in", "out"
    return meshed({"bar": bar, "air": air}, 0.5)


def sphere_mesh(outer, maxh, curve):
    """The unit sphere inside a sphere of air."""
    air = ball(outer)
    air.faces.name = "wall"
    return in_air({"sphere": ball(1)}, air, maxh, curve, curvaturesafety=2, grading=0.3)


def sphere_field(mesh, outer, dirichlet, mu_r=1.0, applied=0.0, magnetisation=0.0):
    """H_z inside the unit sphere, and H on the mesh, from the potential (a r + b/r²) cos θ."""
    wall = [0, 1, (1 if dirichlet else -2) / outer**3]
    conditions = [[1, -1, -1], [mu_r, -1, 2], wall]
    inside, uniform, dipole = np.linalg.solve(conditions, [0, -magnetisation, applied])
    up = ngsolve.CF((0, 0, 1))
    outside = uniform * up + dipole * (up / RADIUS**3 - 3 * z * POSITION / RADIUS**5)
    return inside, mesh.MaterialCF({"sphere": inside * up, "air": outside})


SHELLS = {"hole": 0.3, "shield": 0.6, "gap": 0.9, "coil": 1.2}
"""The outer radii in deal.II's step-97."""


def shells_mesh(outer, maxh, curve):
    """One octant. The coil ends in the faces "in" and "out"."""
    parts, inner = {}, None
    for name, radius in (SHELLS | {"air": outer}).items():
        parts[name] = octant(ball(radius) - ball(inner) if inner else ball(radius))
        inner = radius
    parts["coil"].faces["y0"].name, parts["coil"].faces["x0"].name = "in", "out"
    return meshed(parts, maxh, curve)


def shells_field(outer, mu_r):
    """H_z in the hole, with B·n = 0 at the radius `outer`.

    In each shell A_φ = (a r + b/r²) sin θ, less r³ sin θ / 10 in the coil.
    """
    mus, matrix, load = [1, mu_r, 1, 1, 1], np.zeros((10, 10)), np.zeros(10)
    for i, r in enumerate(SHELLS.values()):
        rows = slice(2 * i, 2 * i + 2)
        for shell, sign in ((i, 1), (i + 1, -1)):
            potential_and_field = [[r, r**-2], [2 / mus[shell], -(r**-3) / mus[shell]]]
            matrix[rows, 2 * shell : 2 * shell + 2] = sign * np.array(potential_and_field)
            load[rows] += sign * (shell == 3) * np.array([r**3, 4 * r**2]) / 10
    matrix[8, 1], matrix[9, 8:] = 1, (1, outer**-3)
    return 2 * np.linalg.solve(matrix, load)[0]


def filament_mutual(r1, z1, r2, z2):
    """Maxwell's mutual inductance of two coaxial circles, over μ."""
    m = 4 * r1 * r2 / ((r1 + r2) ** 2 + (z1 - z2) ** 2)
    return np.sqrt(r1 * r2 / m) * ((2 - m) * ellipk(m) - 2 * ellipe(m))


def _filaments(ring, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    r, height = (np.interp(nodes, (-1, 1), ends) for ends in (ring[:2], ring[2:]))
    return np.repeat(r, count), np.tile(height, count), np.outer(weights, weights).ravel() / 4


def ring_mutual(first, second, wall, count=30):
    """Over μ, for uniform densities in two `tube`s inside a sphere with B·n = 0.

    The wall acts as the Kelvin image of each filament. Two different rules keep filaments apart.
    """
    r1, z1, w1 = (part[:, None] for part in _filaments(first, count))
    r2, z2, w2 = _filaments(second, count + 1)
    ratio = np.hypot(r2, z2) / wall
    image = ratio * filament_mutual(r1, z1, r2 / ratio**2, z2 / ratio**2)
    return float((w1 * w2 * (filament_mutual(r1, z1, r2, z2) - image)).sum())


def mean(mesh, function, material):
    region = mesh.Materials(material)
    total, volume = (
        ngsolve.Integrate(f, mesh, order=8, definedon=region) for f in (function, ngsolve.CF(1))
    )
    return total / volume
