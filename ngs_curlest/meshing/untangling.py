"""Moving a few vertices until det DF is positive round them. No region changes its shape."""

import ngsolve
import numpy as np
import scipy

from ..mesh.element_maps import ElementMaps, determinants, edge_vectors
from ..mesh.roundness import round_triangles, unit_normals
from ..mesh.twins import are_paired, twins_of
from ..numerics.arrays import Bools, Floats, Ints, add_up

_TARGETS = (0.25, 0.05, 0.01)
"""For det DF over its mean. Each is tried where the one before has left a fold."""
_ITERATIONS = 40
_RINGS = 2
_SLIVER = 0.01
"""An element's volume counts as at least this share of its longest edge cubed."""
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def freedoms(mesh: ngsolve.Mesh, points: Floats) -> Floats:
    """(vertex, 3, 3): projections onto the moves that keep all faces and edges as they are."""
    ngmesh = mesh.ngmesh
    free = np.tile(np.eye(3), (len(points), 1, 1))
    triangles = ngmesh.Elements2D().NumPy()
    normals = unit_normals(ngmesh)
    corners = triangles["nodes"][:, :3] - 1
    faces = triangles["index"]
    free[corners] = (np.eye(3) - normals[:, :, None] * normals[:, None])[:, None]
    free[corners[round_triangles(mesh)]] = 0
    a_face = np.zeros(len(points), int)
    a_face[corners] = faces[:, None]
    free[corners[a_face[corners] != faces[:, None]]] = 0
    if len(ngmesh.Elements1D()):
        free[ngmesh.Elements1D().NumPy()["nodes"][:, :2] - 1] = 0
    free[are_paired(twins_of(ngmesh), len(points))] = 0  # periodic sides must stay alike
    return free


def untangle(maps: ElementMaps, free: Floats, poor: Bools) -> bool:
    """Move vertices near the poor elements, and tell whether any moved. Folds never get more."""
    if not poor.any():
        return False
    folded = maps.Folded()
    moved = False
    for target in _TARGETS:
        near = np.zeros(len(maps.points), bool)
        for _ in range(_RINGS):
            near[maps.corners[poor]] = True
            poor = near[maps.corners].any(axis=1)
        vertices = np.flatnonzero(near & free.any(axis=(1, 2)))
        if not len(vertices):
            break
        before = maps.points[vertices]
        shortfall = _Shortfall(maps, vertices, free, target)
        best = scipy.optimize.minimize(
            shortfall, np.zeros(before.size), jac=True, method="L-BFGS-B",
            options={"maxiter": _ITERATIONS, "ftol": 1e-3 * target**2, "gtol": 0},
        )  # fmt: skip
        maps.points[vertices] = shortfall.Positions(best.x)
        left = maps.Folded()
        if left.sum() <= folded.sum():
            folded, moved = left, True
        else:
            maps.points[vertices] = before
        poor = folded
    return moved


def _cofactors(first: Floats, second: Floats) -> Floats:
    return np.cross(first[..., _NEXT, :], second[..., _LAST, :])


class _Shortfall:
    """Σ max(0, target − det DF / scale)² over points of the elements, and its gradient.

    With the straight part A and the bend's B, det(A + B) = det A + cof A : B + A : cof B + det B.
    """

    def __init__(self, maps: ElementMaps, vertices: Ints, free: Floats, target: float) -> None:
        elements = np.flatnonzero(np.isin(maps.corners, vertices).any(axis=1))
        used, corners = np.unique(maps.corners[elements], return_inverse=True)
        self.corners = corners.reshape(-1, 4)
        self.moving = np.searchsorted(used, vertices)
        self.points = maps.points[used]
        self.start = maps.points[vertices]
        self.target = target
        rows = np.flatnonzero(np.isin(maps.bent, elements))
        self.bent = np.searchsorted(elements, maps.bent[rows])
        bends = maps.BendDerivatives(rows, 2 * maps.order)
        self.of_bends = determinants(bends)
        self.factors = np.concatenate([bends, _cofactors(bends, bends)], axis=2).reshape(
            *bends.shape[:2], 18
        )
        edges = edge_vectors(self.points, self.corners)
        lengths = np.linalg.norm(edges, axis=2).max(axis=1)
        volumes = np.abs(determinants(edges))
        volumes[self.bent] = np.abs(determinants(edges[self.bent, None] + bends)).mean(axis=1)
        volumes = np.maximum(volumes, _SLIVER * lengths**3)
        self.weights = maps.signs[elements] / volumes
        # In steps of about the lowest height round it, every vertex has a similar say.
        stiffness = add_up(self.corners, np.repeat((lengths**2 / volumes) ** 2, 4), len(used))
        self.steps = free[vertices] / np.sqrt(stiffness[self.moving, None, None])

    def Positions(self, moves: Floats) -> Floats:
        return self.start + (self.steps @ moves.reshape(-1, 3, 1))[..., 0]

    def __call__(self, moves: Floats) -> tuple[float, Floats]:
        self.points[self.moving] = self.Positions(moves)
        edges = edge_vectors(self.points, self.corners)
        cofactors = _cofactors(edges, edges)
        straight = determinants(edges)
        lacks = np.maximum(self.target - self.weights * straight, 0)
        terms = np.concatenate([cofactors, edges], axis=1)[self.bent].reshape(-1, 18, 1)
        curved = straight[self.bent, None] + (self.factors @ terms)[..., 0] + self.of_bends
        curved_lacks = np.maximum(self.target - self.weights[self.bent, None] * curved, 0)

        pulls = lacks[:, None, None] * cofactors
        sums = (curved_lacks[:, None] @ self.factors).reshape(-1, 2, 3, 3)
        pulls[self.bent] += (
            curved_lacks.sum(axis=1)[:, None, None] * cofactors[self.bent]
            + _cofactors(edges[self.bent], sums[:, 0])
            + _cofactors(sums[:, 0], edges[self.bent])
            + sums[:, 1]
        )
        pulls *= -2 * self.weights[:, None, None]
        on_corners = np.concatenate([pulls, -pulls.sum(axis=1, keepdims=True)], axis=1)
        places = 3 * self.corners[:, :, None] + np.arange(3)
        gradient = add_up(places, on_corners, self.points.size).reshape(-1, 1, 3)[self.moving]
        return float((lacks**2).sum() + (curved_lacks**2).sum()), (gradient @ self.steps).ravel()
