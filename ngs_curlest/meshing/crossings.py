"""Where the straight triangles of a coarse surface mesh pierce each other."""

import numpy as np
import scipy

from ..mesh.element_maps import determinants
from ..numerics.arrays import Bools, Floats, Ints

_GRAZING = 1e-9
"""In barycentric coordinates."""
_LEAST_ANGLE = 2e-5


def _near_pairs(corners: Floats) -> Ints:
    """(2, pair): the triangles whose boxes meet. The larger of two finds the smaller."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    centres = (low + high) / 2
    sizes = (high - low).max(axis=1)
    near = scipy.spatial.KDTree(centres).query_ball_point(centres, sizes, p=np.inf)
    one = np.repeat(np.arange(len(near)), np.fromiter(map(len, near), int))
    other = np.concatenate(near)
    meet = (np.maximum(low[one], low[other]) <= np.minimum(high[one], high[other])).all(axis=1)
    return np.array([one, other])[:, meet & (sizes[one] >= sizes[other])]


def _pierces(points: Floats, sides: Ints, triangles: Ints) -> Bools:
    """For pairs of a side and a triangle, which may have a corner in common."""
    start, end = points[sides.T]
    a, b, c = points[triangles.T] - start
    weights = np.array(
        [determinants(np.stack([end - start, *two], axis=1)) for two in ((b, c), (c, a), (a, b))]
    )
    total = weights.sum(axis=0)
    reach = determinants(np.stack([a, b, c], axis=1))
    scale = np.linalg.norm(end - start, axis=1) * np.linalg.norm(np.cross(b - a, c - a), axis=1)
    is_apart = (sides[:, :, None] != triangles[:, None]).all(axis=(1, 2))
    is_across = is_apart & (np.abs(total) > _GRAZING * scale)
    shares = np.vstack([weights, reach, total - reach]) / np.where(is_across, total, 1.0)
    return is_across & (shares > -_GRAZING).all(axis=0)


def _lie_on_each_other(points: Floats, triangles: Ints) -> Bools:
    """Those that share a side with one, at no angle."""
    ends = np.sort(triangles[:, [[1, 2], [2, 0], [0, 1]]]).reshape(-1, 2)
    along = points[ends[:, 1]] - points[ends[:, 0]]
    normals = np.cross(along, points[triangles.ravel()] - points[ends[:, 0]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(np.finfo(float).tiny)
    places = np.column_stack([ends, normals])
    pairs = scipy.spatial.KDTree(places).query_pairs(_LEAST_ANGLE, output_type="ndarray")
    return np.isin(np.arange(len(triangles)), pairs // 3)


def crossing_triangles(points: Floats, triangles: Ints) -> Bools:
    """Those that pierce another, are pierced, or lie on one."""
    pairs = _near_pairs(points[triangles])
    pairs = pairs[:, pairs[0] != pairs[1]]
    one, other = np.hstack([pairs, pairs[::-1]])
    crosses = np.zeros(len(one), bool)
    for side in ([0, 1], [1, 2], [2, 0]):
        crosses |= _pierces(points, triangles[one][:, side], triangles[other])
    is_pierced = np.isin(np.arange(len(triangles)), [one[crosses], other[crosses]])
    return is_pierced | _lie_on_each_other(points, triangles)
