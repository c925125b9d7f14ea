"""The largest ball of air round a point. It may reach through walls that act as mirrors."""

from typing import NamedTuple

import numpy as np

from ..fields.frames import dots, lengths
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import polynomials as poly
from .air import Air
from .faces import Faces

FLAT = 1e-9
"""Relative to the mesh's diameter, and between unit normals."""
NARROWEST = 12
"""Two mirrors meet at π over at most this."""
BULGE_MARGIN = 1.5
"""A curved face keeps within this times its sampled distance from the straight one."""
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


def largest_ball(
    discretisation: Discretisation, air: Air, point: Floats
) -> tuple[float, list[Wall], Bools]:
    """Its radius, the mirrors, and the elements whose bulge alone keeps it from having one."""
    tets, cells, boundary = discretisation.tets, discretisation.cells, discretisation.boundary
    slots = np.flatnonzero(np.repeat(air.elements, 4) & ~cells.Across(np.repeat(air.elements, 4)))
    numbers = cells.faces.ravel()[slots]
    faces = Faces(discretisation.sampler, slots, _LATTICE)
    triangles = tets.points[cells.FaceCorners(numbers)]
    bulges = BULGE_MARGIN * lengths(faces.positions - _LATTICE @ triangles).max(axis=1)
    distances, tolerance = distances_to_triangles(point, triangles) - bulges, FLAT * tets.diameter
    signs = np.where(discretisation.domain.dirichlet[numbers], -1.0, 1.0)
    may_mirror = cells.exterior[numbers] & ~((signs < 0) & has_trace(discretisation, air.mu))
    if boundary.open is not None:
        may_mirror &= ~boundary.open.Faces(tets)[numbers]
    screening = discretisation.medium.screening
    if screening is not None:
        may_mirror &= ~screening.crossed[numbers]
    mirrors: list[Wall] = []
    ranks = tets.ranks
    blocked = -ranks.Largest(-distances[~may_mirror], -tets.diameter)
    while (least := -ranks.Largest(-distances, -np.inf)) < blocked:
        planes = np.column_stack([faces.normals[:, 0], triangles[:, 0], signs])
        normal, corner, (sign,) = np.split(ranks.Joined(planes[distances == least])[0], [3, 6])
        height = float(normal @ corner)
        on_plane = np.abs(faces.positions @ normal - height).max(axis=1) <= tolerance
        is_flat = ranks.Anywhere(on_plane & (distances == least))
        is_supporting = ranks.Largest(tets.points @ normal, -np.inf) <= height + tolerance
        if not (is_flat and is_supporting and fits(Wall(normal, height, sign), mirrors)):
            break
        mirrors.append(Wall(normal, height, sign))
        distances[on_plane & may_mirror & (signs == sign)] = np.inf
    too_coarse = np.zeros(tets.count, bool)
    too_coarse[slots[(distances <= 0) & (bulges > tolerance)] >> 2] = True
    return min(least, blocked), mirrors, too_coarse
