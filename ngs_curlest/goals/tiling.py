"""The mirror images of a mesh in its planes of symmetry, and where a point lies among them."""

from typing import NamedTuple

import numpy as np

from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats, Ints
from .ball import FLAT, Wall, fits, has_trace, reflections
from .whole import Image

_BLOCK = 2_000_000


class Tiling(NamedTuple):
    origin: Floats
    normals: Floats
    """(wall, 3), pointing into the mesh."""
    images: list[Image]
    """The first is the mesh itself."""
    faces: Bools
    """Those on the walls."""
    cones: Floats | None
    """(face, 3, 3): for the open boundary, from a point to its coordinates in each face's cone.
    None unless the images and what lies beyond them fill all of space."""

    def Holding(self, points: Floats) -> Ints:
        """For each point, the number of an image in which it lies."""
        arms = points - self.origin
        depths = [
            (arms @ image.matrix @ self.normals.T).min(axis=1, initial=np.inf)
            for image in self.images
        ]
        return np.argmax(depths, axis=0)

    def Folded(self, points: Floats) -> tuple[Floats, Floats]:
        """Their places on the meshed side, and the matrices that take B from there to them."""
        numbers = self.Holding(points)
        matrices = np.array([image.matrix for image in self.images])[numbers]
        signs = np.array([image.sign for image in self.images])[numbers]
        places = self.origin + np.einsum("ka,kab->kb", points - self.origin, matrices)
        return places, signs[:, None, None] * matrices

    def AreBeyond(self, points: Floats) -> Bools:
        """Of folded points that are not in the mesh: those beyond it, and not in a hole."""
        found = np.zeros(len(points), bool)
        if self.cones is None:
            return found
        for rows in np.array_split(
            np.arange(len(points)), 1 + len(points) * len(self.cones) // _BLOCK
        ):
            weights = np.einsum("fab,kb->kfa", self.cones, points[rows] - self.origin)
            holding = weights.min(axis=2).argmax(axis=1)
            found[rows] = weights[np.arange(len(rows)), holding].sum(axis=1) > 1 - FLAT
        return found


def _images(walls: list[Wall], origin: Floats) -> list[Image]:
    through_zero = [wall._replace(height=0.0) for wall in walls]
    pairs = reflections(through_zero, np.eye(3), np.eye(3))
    return [Image(m, origin - m @ origin, round((m * B).sum() / 3), {}) for m, B in pairs]


def tiling_of(discretisation: Discretisation, air_mu: float) -> Tiling:
    """By the planes in which the field in the air may be reflected."""
    tets, ranks = discretisation.tets, discretisation.ranks
    shape = discretisation.exterior.shape if discretisation.exterior else None
    screening = discretisation.medium.screening
    origin = np.zeros(3) if shape is None else shape.centre
    planes = discretisation.symmetry.planes
    walls: list[Wall] = []
    faces = np.zeros(tets.cells.face_count, bool)
    for plane in planes:
        heights = (tets.points - origin) @ plane.normal
        above, below = (ranks.Largest(side * heights, -np.inf) for side in (1, -1))
        outward = plane.normal * (-1 if above > below else 1)
        wall = Wall(outward, float(outward @ origin), -1.0 if plane.is_dirichlet else 1.0)
        is_supporting = min(above, below) <= FLAT * tets.diameter
        is_plain = plane.is_dirichlet is not None
        is_plain &= not (plane.is_dirichlet and has_trace(discretisation, air_mu))
        is_plain &= screening is None or not ranks.Anywhere(screening.crossed & plane.faces)
        if is_supporting and is_plain and fits(wall, walls):
            walls.append(wall)
            faces |= plane.faces
    cones = None
    if shape is not None and len(walls) == len(planes):
        rays = shape.net.points[shape.net.corners] - origin
        cones = np.linalg.inv(rays.transpose(0, 2, 1))
    normals = -np.reshape([wall.normal for wall in walls], (-1, 3))
    return Tiling(origin, normals, _images(walls, origin), faces, cones)
