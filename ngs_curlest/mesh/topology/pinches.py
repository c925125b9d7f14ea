"""Vertices at which the domain, or Γ_T, touches itself, so that it is not Lipschitz."""

import numpy as np

from ...numerics.arrays import Bools, Ints
from .adjacency import components
from .cells import Cells
from .part import Part


def _vertices_between_fans(cells: Cells, surface: Bools) -> Ints:
    """Vertices round which the faces of a surface do not form a single fan."""
    faces = np.flatnonzero(surface)
    if not len(faces):
        return faces
    edges = cells.edge_ties.masters[cells.face_edges[faces]]
    # A node is an edge seen from one end. Each corner of a face joins two such nodes.
    joined = 2 * edges[:, [0, 0, 1, 1, 2, 2]] + np.array([0, 1, 1, 0, 0, 1])
    nodes, pairs = np.unique(joined.ravel(), return_inverse=True)
    pairs = pairs.reshape(-1, 2, 3)
    fans = components(pairs.transpose(1, 0, 2).reshape(2, -1), len(nodes))
    vertices = cells.vertex_ties.masters[cells.edge_ends.ravel()[nodes]]
    fan_counts = np.bincount(vertices[np.unique(fans, return_index=True)[1]])
    counts = np.bincount(pairs.ravel())
    # On the axis of a sector, a fan meets its images unless it goes all the way round.
    is_along_axis = cells.on_axis[cells.edge_ends[nodes >> 1]].all(axis=1)
    crowded = vertices[(counts > 2) | is_along_axis | (cells.on_axis[vertices] & (counts < 2))]
    return np.union1d(np.flatnonzero(fan_counts > 1), crowded)


def pinched_vertices(cells: Cells, dirichlet: Bools) -> Ints:
    """Where the boundary, or Γ_T, meets itself in a vertex or along an edge.

    The exact field may then circulate in ways that no finite element field on the mesh can.
    """
    if isinstance(cells, Part):
        return cells.FromWhole(
            pinched_vertices,
            dirichlet,
            lambda pinched, part: np.flatnonzero(np.isin(part.vertices, pinched)),
        )
    return np.union1d(
        _vertices_between_fans(cells, cells.exterior), _vertices_between_fans(cells, dirichlet)
    )
