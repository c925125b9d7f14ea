"""Sizes of the straight elements that the vertices of a mesh span."""

from functools import cached_property

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.reference.polynomials import EDGES, FACES
from ...numerics.runtime.jit import kernel
from ...numerics.runtime.threads import LIGHT_CHUNK, run_chunks

_EDGES_OF_FACES = [[e for e, ends in enumerate(EDGES) if set(ends) < set(f)] for f in FACES]


@kernel
def _map_elements(
    first: int,
    last: int,
    points: Floats,
    corners: Ints,
    jacobians: Floats,
    determinants: Floats,
    fullness: Floats,
) -> None:
    for element in range(first, last):
        longest = 0.0
        for column in range(3):
            length = 0.0
            for row in range(3):
                step = points[corners[element, column + 1], row] - points[corners[element, 0], row]
                jacobians[element, row, column] = step
                length += step * step
            longest = max(longest, length)
        determinant = 0.0
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            determinant += jacobians[element, 0, i] * (
                jacobians[element, 1, j] * jacobians[element, 2, k]
                - jacobians[element, 1, k] * jacobians[element, 2, j]
            )
        determinants[element] = determinant
        fullness[element] = abs(determinant) / (longest * np.sqrt(longest))


def adjugates(jacobians: Floats) -> Floats:
    """det(DF) DF⁻¹ for an array (..., 3, 3)."""
    columns = np.swapaxes(jacobians, -1, -2)
    return np.cross(columns[..., [1, 2, 0], :], columns[..., [2, 0, 1], :])


class Geometry:
    """The affine maps from the reference tetrahedron, and what follows from them."""

    def __init__(self, points: Floats, corners: Ints) -> None:
        count = len(corners)
        self.jacobians = np.empty((count, 3, 3))
        self.determinants = np.empty(count)
        self.fullness = np.empty(count)
        """|det DF| over the cube of an edge length: near 1 for a good element, 0 for a flat one."""
        results = self.jacobians, self.determinants, self.fullness
        run_chunks(_map_elements, count, 4 * LIGHT_CHUNK, points, corners, *results)

    @cached_property
    def volumes(self) -> Floats:
        return np.abs(self.determinants) / 6

    @cached_property
    def _edge_lengths(self) -> Floats:
        sides = self.jacobians
        vectors = np.concatenate([sides, sides[:, :, [1, 2, 2]] - sides[:, :, [0, 0, 1]]], axis=2)
        return np.sqrt(np.einsum("kce,kce->ke", vectors, vectors))

    @cached_property
    def diameters(self) -> Floats:
        return self._edge_lengths.max(axis=1)

    @cached_property
    def face_diameters(self) -> Floats:
        """(element, face)"""
        return self._edge_lengths[:, _EDGES_OF_FACES].max(axis=2)

    @cached_property
    def face_areas(self) -> Floats:
        """(element, face)"""
        normals = adjugates(self.jacobians)
        normals = np.concatenate([normals.sum(axis=1, keepdims=True), normals], axis=1)
        return np.sqrt(np.einsum("kfc,kfc->kf", normals, normals)) / 2
