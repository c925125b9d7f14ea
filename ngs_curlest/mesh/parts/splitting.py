"""Splitting single edges of a new mesh: chords that fold it, and edges that are too long.

A chord is a straight edge between two vertices on the surfaces. Netgen's bisection would split it
too, but its closure makes a coarse mesh some five times as large. It must not have run before.
"""

import itertools

import ngsolve
import numpy as np
import scipy
from netgen import meshing

from ...numerics.arrays import Bools, Floats, Ints
from ..element_maps import ElementMaps
from ..folds import MARGIN
from ..untangling import curved_triangles, freedoms, untangle
from .grading import SizeField

_ROUNDS = 3


def curved_mesh(ngmesh: meshing.Mesh, order: int) -> ngsolve.Mesh:
    """The mesh curved, with few more elements and as a rule no fold."""
    for remaining in range(_ROUNDS, -1, -1):
        mesh = ngsolve.Mesh(ngmesh)
        if order == 1:
            break
        mesh.Curve(order)
        maps = ElementMaps(mesh)
        moved = untangle(maps, freedoms(mesh, maps.points), maps.Folded(MARGIN))
        if not remaining or not _split_chords(ngmesh, maps.Folded(MARGIN)):
            if moved:
                mesh.Curve(order)
            break
    return mesh


def _edges(cells: Ints) -> Ints:
    """(cell, edge): a number for each pair of corners."""
    ends = cells[:, list(itertools.combinations(range(cells.shape[1]), 2))].astype(np.int64)
    return ends.min(axis=2) << 32 | ends.max(axis=2)


def _corners(ngmesh: meshing.Mesh, dimension: int) -> Ints:
    return getattr(ngmesh, f"Elements{dimension}D")().NumPy()["nodes"][:, : dimension + 1] - 1


def _free_edges(ngmesh: meshing.Mesh, edges: Ints) -> Bools:
    """Those whose middle need not be put onto the geometry."""
    curved = _corners(ngmesh, 2)[curved_triangles(ngmesh)]
    return ~np.isin(edges, np.append(_edges(curved), _edges(_corners(ngmesh, 1))))


def _lengths(ngmesh: meshing.Mesh, edges: Ints) -> Floats:
    points, (starts, ends) = ngmesh.Coordinates(), np.divmod(edges, 1 << 32)
    return np.linalg.norm(points[starts] - points[ends], axis=-1)


def shorten_edges(ngmesh: meshing.Mesh, reach: SizeField) -> None:
    """Halve the edges that leave the geometry's edges, where they are longer than `reach` says.

    Netgen puts few vertices beside a finely divided edge, above all next to a gap. The limit at a
    vertex is that of the nearest point, if this is within the length of a segment.
    """
    segments = _corners(ngmesh, 1)
    lengths = _lengths(ngmesh, _edges(segments))
    distances, nearest = scipy.spatial.KDTree(reach.points).query(ngmesh.Coordinates()[segments])
    sizes = np.where(distances < lengths, reach.sizes[nearest], np.inf)
    for _ in range(_ROUNDS):
        limits = np.full(len(ngmesh.Points()), np.inf)
        np.minimum.at(limits, segments, sizes)
        edges = np.unique(_edges(_corners(ngmesh, 3)))
        is_long = _lengths(ngmesh, edges) > np.minimum(*limits[np.array(np.divmod(edges, 1 << 32))])
        if not len(edges := edges[is_long & _free_edges(ngmesh, edges)]):
            break
        _split_all(ngmesh, edges)
    ngmesh.UpdateTopology()


def _split_chords(ngmesh: meshing.Mesh, poor: Bools) -> bool:
    """Split the longest chord of each poor element, and tell whether there was one."""
    edges = _edges(_corners(ngmesh, 3)[poor])
    on_surfaces = np.isin(np.divmod(edges, 1 << 32), _corners(ngmesh, 2)).all(axis=0)
    is_chord = on_surfaces & _free_edges(ngmesh, edges)
    longest = edges[np.arange(len(edges)), (_lengths(ngmesh, edges) * is_chord).argmax(axis=1)]
    chords = np.unique(longest[is_chord.any(axis=1)])
    if len(chords):
        _split_all(ngmesh, chords)
        smoothing = {"optimize3d": "m", "optsteps3d": 1, "parallel_meshing": False}
        ngmesh.OptimizeVolumeMesh(meshing.MeshingParameters(**smoothing))
        ngmesh.UpdateTopology()
    return bool(len(chords))


def _split_all(ngmesh: meshing.Mesh, edges: Ints) -> None:
    """No element may have two edges split at once, so the shorter ones wait. `edges` ascend."""
    ranks = np.argsort(np.argsort(_lengths(ngmesh, edges)))
    while len(edges):
        of_elements = _edges(_corners(ngmesh, 3))
        places = np.searchsorted(edges, of_elements).clip(max=len(edges) - 1)
        pending = np.where(edges[places] == of_elements, ranks[places], -1)
        waits = np.isin(ranks, pending[pending < pending.max(axis=1, keepdims=True)])
        _split(ngmesh, edges[~waits])
        edges, ranks = edges[waits], ranks[waits]
    ngmesh.Compress()


def _split(ngmesh: meshing.Mesh, chords: Ints) -> None:
    points, ends = ngmesh.Coordinates(), np.divmod(chords, 1 << 32)
    first_new = len(points)
    ngmesh.AddPoints((points[ends[0]] + points[ends[1]]) / 2)
    for dimension, cells in ((3, ngmesh.Elements3D()), (2, ngmesh.Elements2D())):
        corners = _corners(ngmesh, dimension)
        edges = _edges(corners)
        rows, columns = np.nonzero(np.isin(edges, chords))
        which = np.searchsorted(chords, edges[rows, columns])[:, None]
        kept, added = (
            np.where(corners[rows] == end[which], first_new + which, corners[rows]) for end in ends
        )
        cells.NumPy()["nodes"][rows, : dimension + 1] = kept + 1
        regions = cells.NumPy()["index"][rows]
        for region in np.unique(regions):
            ngmesh.AddElements(dimension, int(region), added[regions == region])
