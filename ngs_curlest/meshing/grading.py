"""Element sizes from what the geometry shows: sharp edges and thin gaps.

Netgen itself sees to curvature and to short edges.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy
from netgen import occ

from ..mesh.solids import AIR
from ..numerics.arrays import Floats, Ints
from .surface import SIDES, STEPS, Surface

SHARP_COSINE = np.cos(np.radians(30))
EDGE_SIZE = 4.0
"""At a part's sharp edges, in units of its volume over its area: 2/3 of the side of a cube."""
ROUND_EDGE_SIZE = 3.0
"""The same for a part with round faces, whose model error comes from these elements too."""
EDGE_ELEMENTS = 200
"""The sharp edges of one solid ask for no more elements than this along them all."""
FACING_COSINE = np.cos(np.radians(25))
GAP_SIZE = 3.0
"""In a gap or a thin wall, in units of its width."""
GAP_CELLS = 10
"""A flat gap asks for no more squares than this on its area."""
CURVED_GAP_SIZE = 1.2
"""In units of √(width × radius). Larger facets of one wall would pierce the other."""
CURVED_GAP_CELLS = 2000


class SizeField(NamedTuple):
    """Upper limits on the size of the elements, in the unit of the geometry."""

    points: Floats
    """(point, 3)"""
    sizes: Floats

    def Scaled(self, factor: float) -> "SizeField":
        return SizeField(factor * self.points, factor * self.sizes)


def joined(fields: Iterable[SizeField]) -> SizeField:
    points, sizes = zip((np.empty((0, 3)), np.empty(0)), *fields, strict=True)
    return SizeField(np.concatenate(points), np.concatenate(sizes))


def shown_sizes(geometry: occ.OCCGeometry, surface: Surface) -> Iterator[SizeField]:
    """All limits."""
    yield from _at_sharp_edges(geometry, surface)
    yield from _in_gaps(geometry, surface)


def _at_sharp_edges(geometry: occ.OCCGeometry, surface: Surface) -> Iterator[SizeField]:
    names = np.array([AIR] + [solid.name for solid in geometry.solids])[surface.regions]
    # Neither a cut nor a face between two solids of one part makes an edge of the device.
    interface = (names[:, 0] != names[:, 1]) & (surface.regions > 0).all(axis=1)
    for region, solid in enumerate(geometry.solids, start=1):
        triangles = np.flatnonzero(interface & (surface.regions == region).any(axis=1))
        if solid.name == AIR or not len(triangles):
            continue
        lines = _sharp_lines(surface, triangles, region)
        length = np.linalg.norm(np.diff(lines, axis=1), axis=2).sum()
        is_round = surface.is_round[triangles].any()
        thickness = solid.mass / surface.areas[triangles].sum()
        size = max((ROUND_EDGE_SIZE if is_round else EDGE_SIZE) * thickness, length / EDGE_ELEMENTS)
        points = lines.reshape(-1, 3)
        yield SizeField(points, np.full(len(points), size))


def _sharp_lines(surface: Surface, triangles: Ints, region: int) -> Floats:
    """(line, point, 3): the sides at which two of these triangles meet at an angle."""
    ends = np.sort(surface.corners[triangles][:, [[1, 2], [0, 2], [0, 1]]], axis=2).reshape(-1, 2)
    order = np.lexsort(ends.T)
    pairs = np.flatnonzero((ends[order[1:]] == ends[order[:-1]]).all(axis=1))
    one, other = order[pairs], order[pairs + 1]
    outward = np.where(surface.regions[triangles, 0] == region, 1, -1)[:, None, None]
    normals = (outward * surface.normals[triangles][:, SIDES[:, STEPS // 2]]).reshape(-1, 3)
    faces = np.repeat(surface.faces[triangles], 3)
    sharp = (faces[one] != faces[other]) & ((normals[one] * normals[other]).sum(1) < SHARP_COSINE)
    return surface.points[triangles][:, SIDES].reshape(-1, STEPS + 1, 3)[one[sharp]]


class _Face:
    """The samples on one face of the geometry."""

    def __init__(self, surface: Surface, number: int, shape: occ.TopoDS_Shape) -> None:
        triangles = surface.faces == number
        count = surface.points.shape[1]
        self.shape = shape
        self.vertices = np.unique(surface.corners[triangles])
        self.points = surface.points[triangles].reshape(-1, 3)
        self.normals = surface.normals[triangles].reshape(-1, 3)
        self.sizes = np.repeat(surface.diameters[triangles], count)
        self.areas = np.repeat(surface.areas[triangles] / count, count)
        self.curvatures = np.repeat(surface.curvatures[triangles], count)
        self.tree = scipy.spatial.KDTree(self.points)


def _in_gaps(geometry: occ.OCCGeometry, surface: Surface) -> Iterator[SizeField]:
    shapes = geometry.faces
    inner = np.unique(surface.faces[(surface.regions > 0).all(axis=1)])
    faces = [_Face(surface, number, shapes[int(number)]) for number in inner]
    low, high = np.array([f.tree.mins for f in faces]), np.array([f.tree.maxes for f in faces])
    for face, start, end in zip(faces, low, high, strict=True):
        apart = np.maximum(low - end, start - high).max(axis=1)
        for near in np.flatnonzero(apart < face.sizes.max() / GAP_SIZE):
            if not np.intersect1d(face.vertices, faces[near].vertices, assume_unique=True).size:
                yield from _between(face, faces[near])


def _between(face: _Face, other: _Face) -> Iterator[SizeField]:
    """The sizes on `face` where it looks at `other` from nearby."""
    distances, nearest = other.tree.query(face.points, distance_upper_bound=face.sizes.max())
    here = np.flatnonzero(np.isfinite(distances))
    there = nearest[here]
    cosines = (face.normals[here] * other.normals[there]).sum(axis=1)
    # Along the mean normal, the distance of concentric faces is exact wherever the samples lie.
    across = face.normals[here] + np.sign(cosines)[:, None] * other.normals[there]
    widths = np.abs(((other.points[there] - face.points[here]) * across).sum(axis=1)) / 2
    opposite = distances[here] ** 2 - widths**2 < (other.sizes[there] / STEPS) ** 2
    thin = opposite & (np.abs(cosines) > FACING_COSINE) & (GAP_SIZE * widths < face.sizes[here])
    if not thin.any():
        return
    here = here[thin]
    widths = np.maximum(widths[thin], face.shape.Distance(other.shape))
    area = face.areas[here].sum()
    curvatures = face.curvatures[here]
    sizes = np.maximum(GAP_SIZE * widths, np.sqrt(area / GAP_CELLS))
    bent = curvatures * sizes**2 > CURVED_GAP_SIZE**2 * widths
    if bent.any():
        clear = CURVED_GAP_SIZE * np.sqrt(widths[bent] / curvatures[bent])
        sizes[bent] = np.maximum(clear, np.sqrt(area / CURVED_GAP_CELLS))
    yield SizeField(face.points[here], sizes)
