"""Cutting a quarter out of a body, so that its inside shows.

A cell is an array (corner, 4) of x, y, z and a value, which is linear in it. The quarter lies
towards +x and −y from a centre, and so faces the first view.
"""

import numpy as np

from ..numerics.arrays import Bools, Floats
from .surface import facing, normals_of

ON_PLANE = 1e-7
"""Of the body's size. Faces of a mesh often lie in the cut, up to round-off."""
_WALL_NORMALS = np.array([(1.0, 0.0, 0.0), (0.0, -1.0, 0.0)])

# By the number of corners that stay, which come first: the triangles that result. Each of their
# corners is one of the cell's own, (i, i), or the plane's point on the edge (i, j).
_CLIPPED = {
    1: [[(0, 0), (0, 1), (0, 2)]],
    2: [[(0, 0), (1, 1), (1, 2)], [(0, 0), (1, 2), (0, 2)]],
    3: [[(0, 0), (1, 1), (2, 2)]],
}
_SECTION = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


def _cut(cells: Floats, heights: Floats, table: dict[int, list], outwards: Floats) -> Floats:
    """Corners stay where their height is positive. `outwards` is a direction for each cell."""
    order = np.argsort(-heights, axis=1)
    cells = np.take_along_axis(cells, order[:, :, None], axis=1)
    heights = np.take_along_axis(heights, order, axis=1)
    counts = (heights > 0).sum(axis=1)
    triangles = []
    for count, edges in table.items():
        start, end = np.array(edges).transpose(2, 0, 1)
        own = cells[counts == count]
        height = heights[counts == count]
        fall = np.where(start == end, 1.0, height[:, start] - height[:, end])
        share = (height[:, start] / fall)[..., None]
        corners = own[:, start] + share * (own[:, end] - own[:, start])
        directions = outwards[counts == count].repeat(len(edges), axis=0)
        triangles.append(facing(corners.reshape(-1, 3, 4), directions))
    return np.concatenate(triangles)


def _clipped(triangles: Floats, heights: Floats) -> Floats:
    return _cut(triangles, heights, _CLIPPED, normals_of(triangles))


class Quarter:
    """That of a box (2, 3)."""

    def __init__(self, box: Floats) -> None:
        self._centre = box.mean(axis=0)
        self._tolerance = ON_PLANE * np.ptp(box, axis=0).max()

    def _beyond(self, cells: Floats, axis: int) -> Floats:
        """How far each corner lies behind the quarter's wall across this axis."""
        heights = (self._centre - cells[..., :3]) @ _WALL_NORMALS[axis]
        return np.where(np.abs(heights) > self._tolerance, heights, 0.0)

    def Holds(self, cells: Floats) -> bool:
        return all(self._beyond(cells, axis).max() <= 0 for axis in (0, 1))

    def Crosses(self, cells: Floats) -> Bools:
        """For each cell, whether the plane of a wall meets it."""
        heights = np.array([self._beyond(cells, axis) for axis in (0, 1)])
        return ((heights.max(axis=2) > 0) & (heights.min(axis=2) <= 0)).any(axis=0)

    def Outside(self, triangles: Floats) -> Floats:
        """What is left of these triangles."""
        back = _clipped(triangles, self._beyond(triangles, 1))
        front = _clipped(triangles, -self._beyond(triangles, 1))
        return np.concatenate([back, _clipped(front, self._beyond(front, 0))])

    def Walls(self, tetrahedra: Floats) -> Floats:
        """The triangles in which the walls cut these."""
        walls = []
        for axis in (0, 1):
            outwards = np.tile(_WALL_NORMALS[axis], (len(tetrahedra), 1))
            section = _cut(tetrahedra, self._beyond(tetrahedra, axis), _SECTION, outwards)
            walls.append(_clipped(section, -self._beyond(section, 1 - axis)))
        return np.concatenate(walls)
