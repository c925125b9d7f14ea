"""Splitting single edges of a new mesh: chords that fold it, and edges that are too long.

A chord is a straight edge between two vertices on the surfaces. Netgen's bisection would split it
too, but its closure makes a coarse mesh some five times as large. It must not have run before.
"""

import ngsolve
import numpy as np
import scipy
from netgen import meshing

from ..mesh.element_maps import ElementMaps
from ..mesh.roundness import round_triangles
from ..numerics.arrays import Bools, Ints
from .folds import MARGIN
from .grading import SizeField
from .subdivision import Subdivision, corners_of, edge_ends, edge_keys
from .untangling import freedoms, untangle

_ROUNDS = 3


def curved_mesh(ngmesh: meshing.Mesh, order: int) -> ngsolve.Mesh:
    """The mesh curved, with few more elements and as a rule no fold."""
    for remaining in range(_ROUNDS, -1, -1):
        mesh = ngsolve.Mesh(ngmesh)
        if order == 1:
            break
        mesh.Curve(order)
        maps = ElementMaps(mesh)
        poor = maps.Folded(MARGIN)
        if not poor.any():
            break
        moved = untangle(maps, freedoms(mesh, maps.points), poor)
        if not remaining or not _split_chords(ngmesh, maps.Folded(MARGIN), _fixed_edges(mesh)):
            if moved:
                mesh.Curve(order)
            break
    return mesh


def _fixed_edges(mesh: ngsolve.Mesh) -> Ints:
    """Those whose middle would have to be put onto the geometry."""
    curved = corners_of(mesh.ngmesh, 2)[round_triangles(mesh)]
    return np.append(edge_keys(curved), edge_keys(corners_of(mesh.ngmesh, 1)))


def shorten_edges(ngmesh: meshing.Mesh, reach: SizeField) -> None:
    """Halve the edges that leave the geometry's edges, where they are longer than `reach` says.

    Netgen puts few vertices beside a finely divided edge, above all next to a gap. The limit at a
    vertex is that of the nearest point, if this is within the length of a segment.
    """
    mesh = Subdivision.Of(ngmesh)
    fixed = _fixed_edges(ngsolve.Mesh(ngmesh))
    segments = mesh.cells[1]
    distances, nearest = scipy.spatial.KDTree(reach.points).query(mesh.points[segments])
    sizes = np.where(distances < mesh.Lengths(edge_keys(segments)), reach.sizes[nearest], np.inf)
    for _ in range(_ROUNDS):
        limits = np.full(len(mesh.points), np.inf)
        np.minimum.at(limits, segments, sizes)
        edges = np.setdiff1d(edge_keys(mesh.cells[3]), fixed)
        edges = edges[mesh.Lengths(edges) > limits[edge_ends(edges)].min(axis=0)]
        if not len(edges):
            break
        mesh = mesh.Split(edges)[0]
    mesh.WriteTo(ngmesh)


def _split_chords(ngmesh: meshing.Mesh, poor: Bools, fixed: Ints) -> bool:
    """Split the longest chord of each poor element, and tell whether there was one."""
    mesh = Subdivision.Of(ngmesh)
    edges = edge_keys(mesh.cells[3][poor])
    on_surfaces = np.isin(edge_ends(edges), mesh.cells[2]).all(axis=0)
    is_chord = on_surfaces & ~np.isin(edges, fixed)
    longest = edges[np.arange(len(edges)), (mesh.Lengths(edges) * is_chord).argmax(axis=1)]
    chords = np.unique(longest[is_chord.any(axis=1)])
    if len(chords):
        mesh.Split(chords)[0].WriteTo(ngmesh)
        smoothing = {"optimize3d": "m", "optsteps3d": 1, "parallel_meshing": False}
        ngmesh.OptimizeVolumeMesh(meshing.MeshingParameters(**smoothing))
        ngmesh.UpdateTopology()
    return bool(len(chords))
