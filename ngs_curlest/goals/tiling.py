"""The images of a mesh in its planes of symmetry and round its axis, and where a point lies."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..mesh.topology.cells import Cells
from ..mesh.topology.gluing import GluedCells
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats, Ints
from .ball import FLAT, Wall, fits, has_trace, reflections
from .lattice import Lattice, keeps
from .whole import Image

_BLOCK = 2_000_000


class Tiling(NamedTuple):
    origin: Floats
    normals: Floats
    """(wall, 3), pointing into the mesh. Those of the mirrors come first, then a sector's sides."""
    images: list[Image]
    """The first is the mesh itself, and its mirror images follow. No translation is among them."""
    faces: Bools
    """Those on the mirrors, and on the cut of a sector."""
    cones: Floats | None
    """(face, 3, 3): for the open boundary, from a point to its coordinates in each face's cone.
    None unless the images and what lies beyond them fill all of space."""
    mesh: ngsolve.Mesh
    turns: Lattice | None
    """The rotation of a sector."""
    lattice: Lattice | None
    """That and the translations."""

    def Holding(self, points: Floats) -> Ints:
        """For each point, the number of the mirror image on whose side it lies."""
        arms = points - self.origin
        normals = self.normals[:-2] if self.turns else self.normals
        count = len(self.images) // (self.turns.repeats[0].order if self.turns else 1)
        depths = [
            (arms @ image.matrix @ normals.T).min(axis=1, initial=np.inf)
            for image in self.images[:count]
        ]
        return np.argmax(depths, axis=0)

    def Folded(self, points: Floats, may_shift: bool = False) -> tuple[Floats, Floats]:
        """Their places on the meshed side, and the matrices that take B from there to them.

        Translations are used only on request, since a sum over `images` does not cover them.
        """
        numbers = self.Holding(points)
        matrices = np.array([image.matrix for image in self.images])[numbers]
        signs = np.array([image.sign for image in self.images])[numbers]
        places = self.origin + np.einsum("ka,kab->kb", points - self.origin, matrices)
        matrices = signs[:, None, None] * matrices
        lattice = self.lattice if may_shift else self.turns
        if lattice is None:
            return places, matrices
        places, turns = lattice.Folded(places, self._are_on_meshed_side)
        return places, matrices @ turns

    def _are_on_meshed_side(self, points: Floats) -> Bools:
        """In the mesh, or in a cone that stands on it."""
        found = self.mesh(*np.ascontiguousarray(points.T))["nr"] >= 0
        found[~found] = self.AreBeyond(points[~found], -FLAT)
        return found

    def AreBeyond(self, points: Floats, least: float = -np.inf) -> Bools:
        """Of folded points that are not in the mesh: those beyond it, and not in a hole.

        Their coordinates in the nearest cone must exceed that share of their sum.
        """
        found = np.zeros(len(points), bool)
        if self.cones is None:
            return found
        for rows in np.array_split(
            np.arange(len(points)), 1 + len(points) * len(self.cones) // _BLOCK
        ):
            weights = np.einsum("fab,kb->kfa", self.cones, points[rows] - self.origin)
            holding = weights.min(axis=2).argmax(axis=1)
            weights = weights[np.arange(len(rows)), holding]
            heights = weights.sum(axis=1)
            found[rows] = (heights > 1 - FLAT) & (weights.min(axis=1) > least * heights.clip(1))
        return found


def _images(walls: list[Wall], origin: Floats) -> list[Image]:
    through_zero = [wall._replace(height=0.0) for wall in walls]
    pairs = reflections(through_zero, np.eye(3), np.eye(3))
    return [Image(m, origin - m @ origin, round((m * B).sum() / 3), {}) for m, B in pairs]


def _after(second: Image, first: Image) -> Image:
    shift = second.matrix @ first.shift + second.shift
    return Image(second.matrix @ first.matrix, shift, second.sign * first.sign, {})


def _turning_faces(cells: Cells) -> Bools:
    assert isinstance(cells, GluedCells)
    cut = cells.cut
    turns = np.array([repeat.order > 0 for repeat in cells.repeats])[cut.repeats]
    faces = np.zeros(cells.face_count, bool)
    faces[cells.faces.ravel()[np.append(cut.slots[turns], cut.images[turns])]] = True
    return faces


def tiling_of(discretisation: Discretisation, air_mu: float) -> Tiling:
    """By the planes in which the field in the air may be reflected."""
    tets, ranks = discretisation.tets, discretisation.ranks
    shape = discretisation.exterior.shape if discretisation.exterior else None
    screening = discretisation.medium.screening
    origin = np.zeros(3) if shape is None else shape.centre
    repeats = tets.cells.repeats
    rotations = tuple(repeat for repeat in repeats if repeat.order)
    for repeat in rotations:
        origin = repeat.origin + (origin - repeat.origin) @ repeat.axis * repeat.axis
    planes = discretisation.symmetry.planes
    walls: list[Wall] = []
    faces = np.zeros(tets.cells.face_count, bool)
    for plane in planes:
        heights = (tets.points - origin) @ plane.normal
        above, below = (ranks.Largest(side * heights, -np.inf) for side in (1, -1))
        outward = plane.normal * (-1 if above > below else 1)
        wall = Wall(outward, float(outward @ origin), -1.0 if plane.is_dirichlet else 1.0)
        is_supporting = min(above, below) <= FLAT * tets.diameter
        is_plain = plane.is_dirichlet is not None and keeps(repeats, plane.normal)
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
    images = _images(walls, origin)
    turns = Lattice(tets, rotations) if rotations else None
    if turns is not None:
        normals = np.vstack([normals, turns.normals])
        images = [_after(turn, image) for turn in turns.Within(0.0) for image in images]
        faces |= _turning_faces(tets.cells)
    lattice = Lattice(tets, repeats) if repeats else None
    return Tiling(origin, normals, images, faces, cones, discretisation.mesh, turns, lattice)
