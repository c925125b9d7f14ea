"""Loose triangles with a value at each corner, and the mesh by which a viewer shows them."""

from collections.abc import Sequence
from typing import NamedTuple

import ngsolve
import numpy as np
from netgen import meshing

from ..fields.export import grid_function, new_space
from ..numerics.arrays import Floats, Ints

Colour = tuple[float, float, float]

SAME_POINT = 1e-7
"""Of the extent."""
SHARP_DEGREES = 28.0
"""Triangles that meet at a larger angle get a line between them."""
TURN_DEGREES = -65, -35
"""About x, after one about z. The first view is then from +x, −y and above."""


class Surface(NamedTuple):
    corners: Floats
    """(triangle, 3, 4): x, y, z and a value. Normals point outwards: the viewers light one side."""
    parts: Ints
    """(triangle,). Values are continuous within a part."""

    @property
    def normals(self) -> Floats:
        """Twice as long as the triangle's area."""
        return normals_of(self.corners)


def normals_of(triangles: Floats) -> Floats:
    first, second, third = triangles[:, :, :3].transpose(1, 0, 2)
    return np.cross(second - first, third - first)


def facing(triangles: Floats, directions: Floats) -> Floats:
    """Turned over where their normals point against these."""
    is_wrong = (normals_of(triangles) * directions).sum(axis=1) < 0
    return np.where(is_wrong[:, None, None], triangles[:, ::-1], triangles)


def joined(surfaces: Sequence[Surface]) -> Surface:
    return Surface(*map(np.concatenate, zip(*surfaces, strict=True)))


def point_numbers(points: Floats, parts: Ints) -> Ints:
    """For (cell, corner, 3). Corners of one part that coincide get one number."""
    step = SAME_POINT * np.ptp(points, axis=(0, 1)).max()
    keys = np.column_stack([np.rint(points / step).reshape(-1, 3), parts.repeat(points.shape[1])])
    order = np.lexsort(keys.T)
    is_new = np.diff(keys[order], axis=0).any(axis=1)
    numbers = np.empty(len(keys), int)
    numbers[order] = np.append(0, np.cumsum(is_new))
    return numbers.reshape(points.shape[:2])


def _sharp_edges(triangles: Ints, normals: Floats) -> Ints:
    """(edge, 2)."""
    ends = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    order = np.lexsort(ends.T)
    ends = ends[order]
    normals = (normals / np.linalg.norm(normals, axis=1, keepdims=True))[order // 3]
    is_shared = (ends[1:] == ends[:-1]).all(axis=1)
    cosines = np.abs((normals[1:] * normals[:-1]).sum(axis=1))
    return ends[1:][is_shared & (cosines < np.cos(np.radians(SHARP_DEGREES)))]


def surface_function(surface: Surface, colours: Sequence[Colour] = ()) -> ngsolve.GridFunction:
    """The values, on a mesh whose segments are the sharp edges. `colours` are by part."""
    numbers = point_numbers(surface.corners[:, :, :3], surface.parts)
    nodes = np.empty((numbers.max() + 1, 4))
    nodes[numbers] = surface.corners
    has_area = (numbers != np.roll(numbers, 1, axis=1)).all(axis=1) & surface.normals.any(axis=1)

    mesh = meshing.Mesh(dim=3)
    mesh.AddPoints(nodes[:, :3].copy())
    for part in range(surface.parts.max() + 1):
        index = mesh.AddRegion(f"part {part}", dim=2)
        if colours:
            mesh.FaceDescriptor(index).color = colours[part]
        mesh.AddElements(2, index, numbers[has_area & (surface.parts == part)].astype(np.int32))
    edges = _sharp_edges(numbers[has_area], surface.normals[has_area])
    mesh.AddElements(1, mesh.AddRegion("edges", dim=1), edges.astype(np.int32))

    function = grid_function(new_space(ngsolve.H1, ngsolve.Mesh(mesh), order=1))
    function.vec.FV().NumPy()[: len(nodes)] = nodes[:, 3]
    return function
