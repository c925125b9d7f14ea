"""The images of a periodic mesh, numbered by how many steps of each map lead to them."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from ..mesh.topology.repeats import SAME_MAP, SAME_PLACE, Repeat
from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arrays import Bools, Floats, Ints
from .whole import Image


def keeps(repeats: tuple[Repeat, ...], normal: Floats) -> bool:
    """Whether they map a plane with this normal onto itself."""
    return all(
        np.linalg.norm(np.cross(repeat.axis, normal) if repeat.order else repeat.axis @ normal)
        <= SAME_PLACE
        for repeat in repeats
    )


def invariant_part(repeats: tuple[Repeat, ...], B: Floats) -> Floats:
    """Of a uniform field: what is the same in all images."""
    for repeat in repeats:
        step = repeat.sign * repeat.matrix
        powers = [np.linalg.matrix_power(step, count) for count in range(repeat.order or 2)]
        B = np.mean(powers, axis=0) @ B
    return B


class Lattice:
    """A point's *phase* for a map grows by 1 with each step. The mesh lies round the phase 0."""

    def __init__(self, tets: TetMesh, repeats: tuple[Repeat, ...]) -> None:
        self.repeats = repeats
        self._duals = np.linalg.pinv([repeat.shift * (not repeat.order) for repeat in repeats])
        self._frame = np.empty((0, 3))
        """Two unit vectors across the axis, of which the first points into the sector."""
        points = tets.points[~tets.cells.on_axis & (np.diff(tets.cells.star_start) > 0)]
        for repeat in self._rotations:
            arms = np.cross(np.cross(repeat.axis, points - repeat.origin), repeat.axis)
            ahead = (arms / np.linalg.norm(arms, axis=1, keepdims=True)).mean(axis=0)
            ahead /= np.linalg.norm(ahead)
            self._frame = np.array([ahead, np.cross(repeat.axis, ahead)])
        phases = self._phases(points)
        self._ends = np.array([phases.min(axis=0), phases.max(axis=0)])

    @property
    def _rotations(self) -> list[Repeat]:
        return [repeat for repeat in self.repeats if repeat.order]

    def _phases(self, points: Floats) -> Floats:
        """(point, map)"""
        phases = points @ self._duals
        for index, repeat in enumerate(self.repeats):
            if repeat.order:
                ahead, aside = self._frame @ (points - repeat.origin).T
                phases[:, index] = np.arctan2(aside, ahead) * repeat.order / (2 * np.pi)
        return phases

    @property
    def normals(self) -> Floats:
        """Of the two planes through the axis between which a sector lies, pointing inwards."""
        for repeat, ends in zip(self.repeats, self._ends.T, strict=True):
            if repeat.order:
                angles = ends * 2 * np.pi / repeat.order
                along = np.column_stack([-np.sin(angles), np.cos(angles)]) @ self._frame
                return along * [[1], [-1]]
        return np.empty((0, 3))

    def At(self, steps: Ints) -> Image:
        matrix, shift, sign = np.eye(3), np.zeros(3), 1.0
        for repeat, count in zip(self.repeats, map(int, steps), strict=True):
            if repeat.order:
                matrix = np.linalg.matrix_power(repeat.matrix, count % repeat.order)
                shift = shift + repeat.origin - matrix @ repeat.origin
            else:
                shift = shift + count * repeat.shift
            sign *= repeat.sign ** (count % 2)
        return Image(matrix, shift, sign, {})

    def Within(self, reach: float) -> list[Image]:
        """All turns, and the shifts that may bring a point of the mesh so near to another."""
        spans = np.ptp(self._ends, axis=0) + reach * np.linalg.norm(self._duals, axis=0)
        ranges = [
            range(repeat.order) if repeat.order else sorted(range(-count, count + 1), key=abs)
            for repeat, count in zip(self.repeats, np.ceil(spans).astype(int), strict=True)
        ]
        return [self.At(np.array(steps)) for steps in product(*ranges)]

    def _moved_back(self, points: Floats, steps: Ints) -> tuple[Floats, Floats]:
        places = np.empty(points.shape)
        matrices = np.empty((len(points), 3, 3))
        distinct, numbers = np.unique(steps, axis=0, return_inverse=True)
        images = [self.At(row) for row in distinct]
        if images:
            numbers = numbers.ravel()
            turns, shifts, signs = (
                np.array([g[part] for g in images])[numbers] for part in range(3)
            )
            places = np.einsum("ka,kab->kb", points - shifts, turns)
            matrices = signs[:, None, None] * turns
        return places, matrices

    def Folded(self, points: Floats, holds: Callable[[Floats], Bools]) -> tuple[Floats, Floats]:
        """As `Tiling.Folded`. Where the cut is not flat, `holds` tells which place is the one."""
        phases = self._phases(points) - self._ends.mean(axis=0)
        nearest = np.round(phases * (1 - SAME_PLACE)).astype(int)  # the far side stays where it is
        places, matrices = self._moved_back(points, nearest)
        overhangs = [math.ceil((span - 1) / 2 - SAME_MAP) for span in np.ptp(self._ends, axis=0)]
        if not any(overhangs):
            return places, matrices
        lost = np.flatnonzero(~holds(places))
        for more in product(*(range(-count, count + 1) for count in overhangs)):
            if len(lost) and any(more):
                other_places, other_matrices = self._moved_back(points[lost], nearest[lost] + more)
                found = holds(other_places)
                places[lost[found]], matrices[lost[found]] = (
                    other_places[found],
                    other_matrices[found],
                )
                lost = lost[~found]
        return places, matrices
