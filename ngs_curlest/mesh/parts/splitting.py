"""Splitting the chords that fold the elements of a new mesh.

A chord is a straight edge between two vertices on the surfaces. Netgen's bisection would split it
too, but its closure makes a coarse mesh some five times as large. It must not have run before.
"""

import itertools

import ngsolve
import numpy as np
from netgen import meshing

from ...numerics.arrays import Bools, Ints
from ..element_maps import ElementMaps
from ..folds import MARGIN
from ..untangling import curved_triangles, freedoms, untangle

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


def _split_chords(ngmesh: meshing.Mesh, poor: Bools) -> bool:
    """Split the longest chord of each poor element, and tell whether there was one."""
    points, triangles = ngmesh.Coordinates(), _corners(ngmesh, 2)
    curved = triangles[curved_triangles(ngmesh)]
    fixed = np.append(_edges(curved), _edges(_corners(ngmesh, 1)))
    edges = _edges(_corners(ngmesh, 3)[poor])
    ends = np.stack(np.divmod(edges, 1 << 32))
    is_chord = np.isin(ends, triangles).all(axis=0) & ~np.isin(edges, fixed)
    lengths = np.linalg.norm(points[ends[0]] - points[ends[1]], axis=2) * is_chord
    longest = edges[np.arange(len(edges)), lengths.argmax(axis=1)]
    chords = left = np.unique(longest[is_chord.any(axis=1)])
    while len(left):
        # No element may have two edges split at once.
        of_elements = _edges(_corners(ngmesh, 3))
        pending = np.where(np.isin(of_elements, left), of_elements, -1)
        waiting = np.intersect1d(left, pending[pending < pending.max(axis=1, keepdims=True)])
        _split(ngmesh, np.setdiff1d(left, waiting))
        left = waiting
    if len(chords):
        ngmesh.Compress()
        smoothing = {"optimize3d": "m", "optsteps3d": 1, "parallel_meshing": False}
        ngmesh.OptimizeVolumeMesh(meshing.MeshingParameters(**smoothing))
        ngmesh.UpdateTopology()
    return bool(len(chords))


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
