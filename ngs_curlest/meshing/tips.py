"""Netgen cannot mesh a face that runs all the way round the tip of a cone, but its halves."""

import math
from collections.abc import Iterator

import numpy as np
from netgen import occ

from ..numerics.arrays import Floats

_SAME = 1e-6
"""Of a face's size."""


def with_tips_halved(solid: occ.TopoDS_Shape) -> occ.TopoDS_Shape:
    """The solid with an edge opposite the seam of each such face."""
    edges = [edge for face in solid.faces for edge in _opposite_seam(face)]
    return occ.Glue([solid, *edges]).solids[0] if edges else solid


def _array(point: occ.gp_Pnt) -> Floats:
    return np.array([point.x, point.y, point.z])


def _opposite_seam(face: occ.TopoDS_Shape) -> Iterator[occ.TopoDS_Shape]:
    edges = list(face.edges)
    size = math.sqrt(abs(face.mass))
    tips = [_array(edge.vertices[0].p) for edge in edges if edge.mass < _SAME * size]
    seams = {edge for edge in edges if edges.count(edge) == 2}
    if len(tips) != 1 or len(seams) != 1:
        return
    tip = tips[0]
    seam = seams.pop()
    along = _array(seam.start) + _array(seam.end) - 2 * tip
    if abs(np.linalg.norm(along) - seam.mass) > _SAME * size:
        return  # not straight, as on a dome
    rim = [_array(face.surf.Value(u, v)) for v in (0, size) for u in (0, math.pi)]
    axis = rim[2] + rim[3] - rim[0] - rim[1]
    if axis.any():
        mirrored = 2 * axis * (axis @ along) / (axis @ axis) - along
        reach = sum(edge.mass for edge in edges) / seam.mass
        yield from (face * occ.Segment(tuple(tip), tuple(tip + reach * mirrored))).edges
