"""Giving a subdivided mesh exactly the shape that its parents have.

`Curve` bends only the edges and faces on a surface, so a thin element behind a round face folds.
A child that takes its parent's map cannot.
"""

import ngsolve
import numpy as np

from ..mesh.bends import CORNERS, NODES, ORDER, set_bends
from ..mesh.element_maps import ElementMaps, edge_vectors
from ..mesh.topology.netgen_tables import bisection_parents, unmoved_points, volume_elements
from ..mesh.twins import copy_of
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import bernstein
from .subdivision import Subdivision
from .twin_bisection import refine_alike


def _parents_bends(maps: ElementMaps, origins: Ints, corners: Floats) -> Floats:
    """(child, corner and then node, 3): the bend there of its parent, in whose straight part the
    child has these `corners`."""
    children = np.flatnonzero(np.isin(origins, maps.bent))
    parents = origins[children]
    arms = corners[children] - maps.points[maps.corners[parents, 3:]]
    places = arms @ np.linalg.inv(edge_vectors(maps.points, maps.corners[parents]))
    places = np.concatenate([places, 1 - places.sum(axis=2, keepdims=True)], axis=2)
    places = np.vstack([CORNERS, NODES]) @ places
    lagrange = bernstein.interpolation(ORDER, places.reshape(-1, 4))
    lagrange = lagrange.reshape(*places.shape[:2], lagrange.shape[1])
    bends = np.zeros((len(origins), 4 + len(NODES), 3))
    bends[children] = lagrange @ maps.bends[np.searchsorted(maps.bent, parents)]
    return bends


def _inherit(child: ngsolve.Mesh, maps: ElementMaps, origins: Ints, points: Floats) -> None:
    """`points` are its vertices as they lie in the straight parents."""
    corners = volume_elements(child.ngmesh)["nodes"][:, :4] - 1
    bends = _parents_bends(maps, origins, points[corners])
    shifts = np.zeros(points.shape)
    shifts[corners] = bends[:, :4]
    shifts[: len(maps.points)] = 0.0
    child.ngmesh.Coordinates()[:] = points + shifts
    set_bends(child, bends[:, 4:] - NODES @ bends[:, :4])


def bent_as_parents(
    mesh: ngsolve.Mesh, parts: Subdivision, is_round: Bools
) -> tuple[ngsolve.Mesh, Ints]:
    """The subdivision of a mesh of the order `ORDER`, and what `Subdivision.WriteTo` returns."""
    ngmesh = copy_of(mesh.ngmesh)
    rows = parts.WriteTo(ngmesh, is_round)
    child = ngsolve.Mesh(ngmesh)
    _inherit(child, ElementMaps(mesh), parts.origins[3][rows], parts.points)
    return child, rows


def bisect_inheriting(mesh: ngsolve.Mesh) -> None:
    """The marked elements, in place."""
    maps = ElementMaps(mesh)
    maps.points = maps.points.copy()
    levels = mesh.levels
    refine_alike(mesh)
    points = unmoved_points(mesh, maps.points, mesh.levels - levels)
    _inherit(mesh, maps, bisection_parents(mesh.ngmesh, len(maps.corners)), points)
