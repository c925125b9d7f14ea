"""Geometry of straight and of ten-node tetrahedra."""

import numpy as np

from .tables import EDGES, Floats

_CORNERS = np.eye(4)
# Barycentric coordinates of the ten nodes.
NODES = np.vstack([_CORNERS, _CORNERS[EDGES].mean(axis=1)])


def determinants(corners: Floats) -> Floats:
    """Six times the signed volumes of tetrahedra given as (n, 4, 3)."""
    edges = corners[:, 1:] - corners[:, :1]
    return np.einsum("ni,ni->n", edges[:, 0], np.cross(edges[:, 1], edges[:, 2]))


def barycentric(corners: Floats, points: Floats) -> Floats:
    """Coordinates (n, k, 4) of k points for each of n straight tetrahedra."""
    last = (points - corners[:, :1]) @ np.linalg.inv(corners[:, 1:] - corners[:, :1])
    return np.concatenate([1 - last.sum(axis=2, keepdims=True), last], axis=2)


def mapped_points(nodes: Floats, coordinates: Floats) -> Floats:
    """Images (n, k, 3) of barycentric coordinates (n, k, 4) under ten-node maps (n, 10, 3)."""
    bubbles = 4 * coordinates[..., EDGES[:, 0]] * coordinates[..., EDGES[:, 1]]
    return coordinates @ nodes[:, :4] + bubbles @ _bulges(nodes)


def jacobian_determinants(nodes: Floats, at: Floats) -> Floats:
    """Like `determinants`, for ten-node maps at one barycentric point."""
    first, second = EDGES.T
    slopes = 4 * (_CORNERS[:, first] * at[second] + _CORNERS[:, second] * at[first])
    return determinants(nodes[:, :4] + slopes @ _bulges(nodes))


def _bulges(nodes: Floats) -> Floats:
    return nodes[:, 4:] - (nodes[:, EDGES[:, 0]] + nodes[:, EDGES[:, 1]]) / 2
