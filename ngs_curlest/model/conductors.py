"""Perfect conductors in an applied field.

On Γ_N it is B − μ_b H₀ that has no normal part, which is right for the walls of a box. On the
wall of a conductor it must be B itself. So we split B = (B′ + μ_b H₀) − curl(ψ A₀), where
curl A₀ = μ_b H₀ and ψ falls from 1 on the wall to 0 within one element. B′ is admissible, and the
last term acts as a remanence.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..fields import pointwise
from ..fields.frames import dots, frames_of, lengths
from ..fields.sampling import Sampler
from ..mesh.sections import ON_PLANE, faces_in_plane, named_cuts
from ..mesh.topology.adjacency import components
from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arrays import Bools, Floats, Ints, add_up
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .exterior.shape import Shape

GAUGE_TOLERANCE = 1e-9
"""Relative to μ_b H₀ times the mesh's diameter."""

NO_GAUGE = (
    "The applied field crosses both a perfect conductor and a wall or plane on which that ends, so "
    "it is not clear where its flux goes. Mesh the whole conductor, or cut it by planes that the "
    "field lies in."
)
ON_CUT = (
    "In an applied field, a perfect conductor reaches a periodic boundary. Put the cut where it "
    "meets no conductor."
)
BESIDE_IRON = (
    "In an applied field, a perfect conductor shares an element with a material that has a "
    "BHCurve. Leave air between them, and refine it."
)


class Screening(NamedTuple):
    """What keeps the applied field out of the conductors."""

    potential: Floats
    """ψ A₀, as a field."""
    flux: Floats
    """Its curl."""
    layer: Bools
    """The elements in which they are not zero."""
    crossed: Bools
    """The faces of the walls on which B − μ_b H₀ has a normal part."""
    is_closed: bool
    """False if a conductor ends on planes that face each other: its flux then has no meaning."""


def _outward_triangles(tets: TetMesh, faces: Bools) -> Floats:
    """(face, corner, 3)"""
    return tets.points[tets.OutwardCorners(np.flatnonzero(faces))]


def _off_planes(tets: TetMesh, faces: Bools, normals: Iterable[Floats], point: Floats) -> Bools:
    for normal in normals:
        faces = faces & ~faces_in_plane(tets, faces, normal, point)
    return faces


def _periodic_volumes(tets: TetMesh, triangles: Floats, pieces: Ints, cuts: list[Floats]) -> Floats:
    """For each piece of the boundary, a number with the sign of the volume that it encloses.

    That is the flux of a field which spreads, and which the periodic maps leave as it is.
    """
    repeats = tets.cells.repeats
    translations = np.reshape([repeat.axis for repeat in repeats if not repeat.order], (-1, 3))
    count = tets.cells.vertex_count
    if len(translations) == 3:
        return -np.ones(count)
    across = np.eye(3) - np.linalg.pinv(translations) @ translations
    apex = next((repeat.origin for repeat in repeats if repeat.order), triangles[0, 0])
    areas = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) @ across
    volumes = add_up(pieces, dots(areas, triangles[:, 0] @ across - apex * (1 - sum(cuts))), count)
    if len(translations) == 2 and np.allclose(across @ sum(cuts, np.zeros(3)), 0):
        sums = np.column_stack([add_up(pieces, part, count) for part in areas.T])
        volumes[lengths(sums) > ON_PLANE * lengths(areas).sum()] = 0.0  # a floor or a ceiling
    return volumes


def cavity_walls(sampler: Sampler) -> Bools:
    """The outer faces of the holes that the mesh encloses, perhaps with its mirror images."""
    tets, cells, ranks = sampler.tets, sampler.tets.cells, sampler.ranks
    cuts = named_cuts(sampler.mesh, tets)
    walls = _off_planes(tets, cells.exterior.copy(), cuts, np.zeros(3))
    if not ranks.Anywhere(walls):
        return walls
    own = cells.whole_numbers[cells.vertex_ties.masters[cells.FaceCorners(np.flatnonzero(walls))]]
    corners = ranks.Joined(own).astype(np.int32)
    triangles = ranks.Joined(_outward_triangles(tets, walls))
    apex = triangles[0, 0] * (1 - sum(cuts))  # on the cuts, so that they would add no volume
    links = np.hstack([corners[:, :2].T, corners[:, 1:].T])
    labels = components(links, int(corners.max()) + 1)
    enclosed = add_up(labels[corners[:, 0]], np.linalg.det(triangles - apex), len(labels))
    if cells.repeats:
        enclosed = _periodic_volumes(tets, triangles, labels[corners[:, 0]], cuts)
    walls[walls] = enclosed[labels[own[:, 0]]] < 0
    return walls


def off_the_planes(shape: Shape, faces: Bools) -> Bools:
    """Those of these faces that lie on no plane of symmetry."""
    return _off_planes(shape.sampler.tets, faces.copy(), shape.plane_normals, shape.centre)


def _unit_normals(triangles: Floats) -> Floats:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return normals / lengths(normals)[:, None]


def crossed_by(background: Floats, tets: TetMesh, faces: Bools) -> Bools:
    """Those of these faces that the field does not lie in."""
    across = np.abs(_unit_normals(_outward_triangles(tets, faces)) @ background)
    crossed = faces.copy()
    crossed[faces] = across > GAUGE_TOLERANCE * lengths(background)
    return crossed


def _meet_in_a_point(triangles: Floats) -> bool:
    """Whether their planes do. The unit is the mesh's diameter."""
    normals = _unit_normals(triangles)
    heights = (normals * triangles[:, 0]).sum(axis=1)
    point = np.linalg.lstsq(normals, heights, rcond=ON_PLANE)[0]
    return bool(np.abs(normals @ point - heights).max(initial=0.0) <= ON_PLANE)


def _potential(triangles: Floats, background: Floats) -> Floats | None:
    """(4, 3): A₀ = (1, x) times this, normal to the triangles. None if there is no such A₀."""
    antisymmetric = np.vstack([np.zeros(3), np.cross(background, np.eye(3)) / 2])
    if not len(triangles):
        return antisymmetric
    gauges = np.zeros((9, 4, 3))  # the gradients of quadratic polynomials
    gauges[range(3), 0, range(3)] = 1.0
    for gauge, row, column in zip(gauges[3:], *np.triu_indices(3), strict=True):
        gauge[1 + row, column] = gauge[1 + column, row] = 1.0
    monomials = np.concatenate([np.ones((len(triangles), 3, 1)), triangles], axis=2)
    tangents = triangles[:, 1:] - triangles[:, :1]
    tangents /= lengths(tangents)[..., None]
    candidates = np.concatenate([antisymmetric[None], gauges])
    traces = np.einsum("fpm,gmc,ftc->fptg", monomials, candidates, tangents).reshape(-1, 10)
    factors = np.linalg.lstsq(traces[:, 1:], -traces[:, 0], rcond=GAUGE_TOLERANCE)[0]
    factors = np.append(1.0, factors)
    if np.abs(traces @ factors).max() > GAUGE_TOLERANCE * lengths(background):
        return None
    return np.tensordot(factors, candidates, 1)


def screening_of(
    sampler: Sampler, walls: Bools, neumann: Bools, background: Floats
) -> Screening | None:
    """For the conductors with these faces. None if ψ A₀ would change the flux through the rest."""
    tets = sampler.tets
    cells = sampler.tets.cells
    ranks = sampler.ranks
    on_walls = cells.OnFaces(walls)[0]
    others = cells.FaceCorners(np.flatnonzero(neumann & ~walls))
    beside = ranks.Joined(tets.points[others[on_walls[others].any(axis=1)]])
    origin = ranks.Joined(tets.points[on_walls]).mean(axis=0)
    beside = (beside - origin) / tets.diameter
    affine = _potential(beside, background)
    if affine is None:
        return None
    layer = on_walls[cells.corners].any(axis=1)
    degree = 2 * sampler.jacobian_degree + 2
    potential = np.zeros((tets.count, poly.dimension(degree), 3))
    hats = poly.gauss_rule(degree + 1)[0]
    for frames in frames_of(sampler, np.flatnonzero(layer), degree + 1):
        weight = on_walls[cells.corners[frames.elements]] @ hats.T
        values = tets.diameter * affine[0] + (frames.Plain(sampler.positions) - origin) @ affine[1:]
        values *= weight[..., None]
        potential[frames.elements] = frames.Project(values, pointwise.FIELD, degree)
    curl = operators.applied(operators.curl(degree), potential)
    flux = curl * np.sign(tets.geometry.determinants)[:, None, None]
    crossed = crossed_by(background, tets, walls)
    return Screening(potential, flux, layer, crossed, _meet_in_a_point(beside))
