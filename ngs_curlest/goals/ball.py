"""The largest ball of air round a point. It may reach through mirrors and periodic boundaries."""

from typing import NamedTuple

import numpy as np

from ..fields.frames import dots, lengths
from ..fields.sampling import Sampler
from ..mesh.topology.tetmesh import TetMesh
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import Air
from .faces import Faces
from .lattice import Lattice, keeps
from .whole import Image

FLAT = 1e-9
"""Relative to the mesh's diameter, and between unit normals."""
NARROWEST = 12
"""Two mirrors meet at π over at most this."""
BULGE_MARGIN = 1.5
"""A curved face keeps within this times its sampled distance from the straight one."""
MOST_PERIODS = 2.0
"""Of the shortest translation: the largest radius. It limits the number of images."""
_LATTICE = poly.lattice(4)[poly.lattice(4)[:, 3] == 0, :3]


class Wall(NamedTuple):
    """B at the image of x is `sign` times the image of B."""

    normal: Floats
    height: float
    sign: float


def fits(new: Wall, mirrors: list[Wall]) -> bool:
    """Whether their images tile space round a point, each with one sign."""
    normals = np.array([mirror.normal for mirror in (*mirrors, new)])
    if np.linalg.det(normals @ normals.T) < FLAT:
        return False
    for other in mirrors:
        angle = np.arccos(np.clip(-new.normal @ other.normal, -1, 1))
        count = round(np.pi / angle)
        if not 2 <= count <= NARROWEST or abs(angle - np.pi / count) > FLAT:
            return False
        if count % 2 and new.sign != other.sign:
            return False
    return True


def reflections(mirrors: list[Wall], point: Floats, B: Floats) -> list[tuple[Floats, Floats]]:
    """A point with an induction, and then their images under all products of the mirrors."""
    matrices = [np.eye(3)]
    images = [(point, B)]
    for matrix, (place, vector) in zip(matrices, images, strict=True):  # both grow meanwhile
        for normal, height, sign in mirrors:
            mirror = np.eye(3) - 2 * np.outer(normal, normal)
            if not np.isclose(matrices, mirror @ matrix, atol=1e-6).all(axis=(1, 2)).any():
                matrices.append(mirror @ matrix)
                images.append((mirror @ place + 2 * height * normal, sign * mirror @ vector))
    return images


def distances_to_triangles(point: Floats, triangles: Floats) -> Floats:
    arms, sides = point - triangles, np.roll(triangles, -1, axis=1) - triangles
    shares = np.clip(dots(arms, sides) / dots(sides, sides), 0, 1)
    to_sides = lengths(arms - shares[..., None] * sides).min(axis=1)
    normals = np.cross(sides[:, 0], sides[:, 1])
    is_above = (dots(np.cross(sides, arms), normals[:, None]) >= 0).all(axis=1)
    return np.where(is_above, np.abs(dots(arms[:, 0], normals)) / lengths(normals), to_sides)


def has_trace(discretisation: Discretisation, air_mu: float) -> bool:
    """Whether B − μ_b H₀, which is what we reflect, has a tangential part on Γ_T in the air."""
    boundary, background = discretisation.boundary, discretisation.medium.background
    if background is None or boundary.applied_field is None:
        return boundary.has_data
    misfit = lengths(background - air_mu * boundary.applied_field)
    return boundary.has_data or bool(misfit > FLAT * lengths(background))


class Ball(NamedTuple):
    radius: float
    mirrors: list[Wall]
    copies: list[Image]
    """The periodic maps that bring a part of it into the mesh. The first is the identity."""
    too_coarse: Bools
    """The elements whose bulge alone keeps it from having a radius."""


def _bulging(sampler: Sampler, slots: Ints) -> tuple[Faces, Floats, Floats]:
    """The faces, the straight triangles, and how far those may be apart."""
    tets = sampler.tets
    faces = Faces(sampler, slots, _LATTICE)
    triangles = tets.points[tets.cells.FaceCorners(tets.cells.faces.ravel()[slots])]
    return faces, triangles, BULGE_MARGIN * lengths(faces.positions - _LATTICE @ triangles).max(1)


def _periodic_images(tets: TetMesh) -> tuple[list[Image], float]:
    """Those that a ball may need, and its largest radius."""
    repeats = tets.cells.repeats
    periods = [float(lengths(repeat.shift)) for repeat in repeats if not repeat.order]
    radius = min(tets.diameter, MOST_PERIODS * min(periods, default=np.inf))
    identity = Image(np.eye(3), np.zeros(3), 1.0, {})
    return Lattice(tets, repeats).Within(radius) if repeats else [identity], radius


def _reaching(sampler: Sampler, images: list[Image], point: Floats, radius: float) -> list[Image]:
    """An image of the ball can enter the mesh only through the cut."""
    cells = sampler.tets.cells
    if not cells.repeats:
        return images
    _, triangles, bulges = _bulging(sampler, cells.face_slots[cells.on_cut])
    return images[:1] + [
        image
        for image in images[1:]
        if (distances_to_triangles(image.matrix @ point + image.shift, triangles) - bulges).min()
        < radius
    ]


def largest_ball(discretisation: Discretisation, air: Air, point: Floats) -> Ball:
    tets, cells, boundary = discretisation.tets, discretisation.cells, discretisation.boundary
    slots = np.flatnonzero(np.repeat(air.elements, 4) & ~cells.Across(np.repeat(air.elements, 4)))
    numbers = cells.faces.ravel()[slots]
    faces, triangles, bulges = _bulging(discretisation.sampler, slots)
    images, largest = _periodic_images(tets)
    centres = [image.matrix @ point + image.shift for image in images]
    distances = (
        np.min([distances_to_triangles(centre, triangles) for centre in centres], axis=0) - bulges
    )
    tolerance = FLAT * tets.diameter
    signs = np.where(discretisation.domain.dirichlet[numbers], -1.0, 1.0)
    may_mirror = cells.exterior[numbers] & ~((signs < 0) & has_trace(discretisation, air.mu))
    if boundary.open is not None:
        may_mirror &= ~boundary.open.Faces(tets)[numbers]
    screening = discretisation.medium.screening
    if screening is not None:
        may_mirror &= ~screening.crossed[numbers]
    mirrors: list[Wall] = []
    ranks = tets.ranks
    blocked = -ranks.Largest(-distances[~may_mirror], -largest)
    while (least := -ranks.Largest(-distances, -np.inf)) < blocked:
        planes = np.column_stack([faces.normals[:, 0], triangles[:, 0], signs])
        normal, corner, (sign,) = np.split(ranks.Joined(planes[distances == least])[0], [3, 6])
        height = float(normal @ corner)
        on_plane = np.abs(faces.positions @ normal - height).max(axis=1) <= tolerance
        is_flat = ranks.Anywhere(on_plane & (distances == least))
        is_supporting = ranks.Largest(tets.points @ normal, -np.inf) <= height + tolerance
        is_mirror = is_flat and is_supporting and keeps(cells.repeats, normal)
        if not (is_mirror and fits(Wall(normal, height, sign), mirrors)):
            break
        mirrors.append(Wall(normal, height, sign))
        distances[on_plane & may_mirror & (signs == sign)] = np.inf
    too_coarse = np.zeros(tets.count, bool)
    too_coarse[slots[(distances <= 0) & (bulges > tolerance)] >> 2] = True
    radius = min(least, blocked)
    return Ball(
        radius, mirrors, _reaching(discretisation.sampler, images, point, radius), too_coarse
    )
