"""A piecewise linear function that falls from 1 to 0, nearly as gently as possible."""

import ngsolve
import numpy as np

from ..fields.sampling import Sampler
from ..mesh.topology.tetmesh import TetMesh, read_mesh
from ..mesh.whole import by_element, in_whole
from ..model.curlfree import edge_weights, gram_matrix
from ..model.metric import metrics, quadratic_forms
from ..numerics.arrays import Bools, Floats
from ..numerics.linalg.cg import conjugate_gradients
from ..numerics.linalg.multigrid import multigrid
from ..numerics.reference import polynomials as poly

POWER = 8.0
"""It is near to minimising the integral of |∇ψ| to this power."""
ROUNDS = 7
DAMPING = 1.5 / (POWER - 1)
LEAST_SLOPE = 0.05
"""Of the steepest. It limits the contrast of the weights."""
REDUCTION, ITERATIONS = 1e-3, 30


def gradient_of(tets: TetMesh, values: Floats) -> Floats:
    """(element, 1, 3), as a field."""
    at_corners = values[tets.cells.corners]
    return (at_corners[:, None, 1:] - at_corners[:, None, :1]) / poly.CONSTANT


def ramp(sampler: Sampler, ones: Bools, zeros: Bools) -> Floats:
    """Its values at the vertices. Where a vertex is in both sets, it is 1.

    The iteration stops early. So rank 0 runs it, or the parts of the mesh would shape the result.
    """
    corners = sampler.tets.cells.corners
    sets = in_whole(sampler.mesh, np.column_stack([ones, zeros])[corners])

    def at_corners(whole: ngsolve.Mesh) -> Floats:
        tets = read_mesh(whole)
        flags = np.zeros((tets.cells.vertex_count, 2), bool)
        flags[tets.cells.corners] = sets
        return _reweighted(tets, *flags.T)[tets.cells.corners]

    values = np.zeros(len(ones))
    values[corners] = by_element(sampler.mesh, at_corners)
    return values


def _reweighted(tets: TetMesh, ones: Bools, zeros: Bools) -> Floats:
    cells = tets.cells
    values = ones.astype(float)
    free = ~(ones | zeros) & (np.diff(cells.star_start) > 0)
    if not (zeros & ~ones).any():
        return np.ones(len(values))
    unit = metrics(tets.geometry.jacobians[:, None], np.ones((tets.count, 1, 1)))[1]
    weights = np.ones(tets.count)
    basis = cells.gradient[:, free]
    for _ in range(ROUNDS if free.any() else 0):
        by_edge = edge_weights(cells, unit * weights[:, None, None])
        matrix = gram_matrix(basis, by_edge)
        load = basis.T @ (by_edge * (cells.gradient @ values))
        matrix.setdiag((1 + 1e-12) * matrix.diagonal())  # a piece may have no fixed vertex
        values[free] -= conjugate_gradients(
            matrix.dot, multigrid(matrix), load, ITERATIONS, reduction=REDUCTION
        ).solution
        slopes = np.sqrt(quadratic_forms(unit, gradient_of(tets, values)) / tets.geometry.volumes)
        shares = np.maximum(slopes / (slopes.max() or 1.0), LEAST_SLOPE)
        weights = weights ** (1 - DAMPING) * shares ** (DAMPING * (POWER - 2))
    return values
