"""A function that falls from 1 to 0, nearly as gently as possible."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..fields.frames import lengths
from ..fields.sampling import Sampler
from ..mesh.element_maps import determinants
from ..mesh.topology.geometry import adjugates
from ..mesh.topology.tetmesh import TetMesh
from ..mesh.whole import by_element, in_whole
from ..model.curlfree import edge_weights, gram_matrix
from ..model.metric import metrics, quadratic_forms
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.linalg.cg import conjugate_gradients
from ..numerics.linalg.multigrid import multigrid
from ..numerics.reference import polynomials as poly
from .easing import eased
from .motion import Motion

POWER = 8.0
"""It is near to minimising the integral of |∇ψ| to this power."""
ROUNDS = 7
DAMPING = 1.5 / (POWER - 1)
LEAST_SLOPE = 0.05
"""Of the steepest. It limits the contrast of the weights."""
SMALL_ELEMENTS = 0.6
"""The power of its volume that an element's share is divided by. A small one may be steepest."""
REDUCTION, ITERATIONS = 1e-3, 30
SPREAD_MARGIN = 0.1
"""Of the spread of an element's samples: what may lie between them."""
_SAMPLES = poly.inset(poly.lattice(8))


class Ramp(NamedTuple):
    at_corners: Floats
    """(element, 4)"""
    gradient: Floats
    """As a field."""


def gradient_of(tets: TetMesh, values: Floats) -> Floats:
    """(element, 1, 3), as a field."""
    at_corners = values[tets.cells.corners]
    return (at_corners[:, None, 1:] - at_corners[:, None, :1]) / poly.CONSTANT


def ramp(sampler: Sampler, ones: Bools, zeros: Bools, room: Bools) -> Ramp:
    """Where a vertex is in both sets, it is 1. It may be of a higher degree in the elements `room`.

    The iteration stops early. So rank 0 runs it, or the parts of the mesh would shape the result.
    """
    corners = sampler.tets.cells.corners
    sets = in_whole(sampler.mesh, np.column_stack([ones, zeros])[corners])
    room = in_whole(sampler.mesh, room)

    def on_whole(whole: ngsolve.Mesh) -> Floats:
        own = sampler if whole is sampler.mesh else Sampler(whole)
        tets = own.tets
        flags = np.zeros((tets.cells.vertex_count, 2), bool)
        flags[tets.cells.corners] = sets
        values = _reweighted(tets, *flags.T)
        gradient = eased(own, gradient_of(tets, values), room, flags[:, 1])
        return np.hstack([values[tets.cells.corners], gradient.reshape(tets.count, -1)])

    rows = by_element(sampler.mesh, on_whole)
    assert rows is not None
    return Ramp(rows[:, :4], rows[:, 4:].reshape(len(rows), (rows.shape[1] - 4) // 3, 3))


def _reweighted(tets: TetMesh, ones: Bools, zeros: Bools) -> Floats:
    cells = tets.cells
    values = ones.astype(float)
    free = ~(ones | zeros) & (np.diff(cells.star_start) > 0)
    if not (zeros & ~ones).any():
        return np.ones(len(values))
    unit = metrics(tets.geometry.jacobians[:, None], np.ones((tets.count, 1, 1)))[1]
    weights = np.ones(tets.count)
    favour = tets.geometry.volumes**-SMALL_ELEMENTS
    hats = cells.vertex_ties.Basis(free, is_signed=False)  # continuous across a periodic cut
    basis = cells.gradient @ hats
    for _ in range(ROUNDS if free.any() else 0):
        by_edge = edge_weights(cells, unit * (weights * favour)[:, None, None])
        matrix = gram_matrix(basis, by_edge)
        load = basis.T @ (by_edge * (cells.gradient @ values))
        matrix.setdiag((1 + 1e-12) * matrix.diagonal())  # a piece may have no fixed vertex
        values -= (
            hats
            @ conjugate_gradients(
                matrix.dot, multigrid(matrix), load, ITERATIONS, reduction=REDUCTION
            ).solution
        )
        slopes = np.sqrt(quadratic_forms(unit, gradient_of(tets, values)) / tets.geometry.volumes)
        shares = np.maximum(slopes / (slopes.max() or 1.0), LEAST_SLOPE)
        weights = weights ** (1 - DAMPING) * shares ** (DAMPING * (POWER - 2))
    return values


def curvatures_of(sampler: Sampler, gradient: Floats, elements: Ints, motion: Motion) -> Floats:
    """By element: κ, the largest |e||∇ψ|. Where the slope varies, it is sampled, with a margin."""
    curvatures = np.zeros(len(gradient))
    tets = sampler.tets
    varies = (sampler.curved | gradient[:, 1:].any(axis=(1, 2)))[elements]
    positions = sampler.positions if motion.spin.any() else None
    for chosen, points in ((elements[~varies], poly.CENTROID), (elements[varies], _SAMPLES)):
        basis = poly.basis(poly.degree_of(gradient.shape[1]), points)
        for block in sampler.Blocks(chosen, 4 * len(points), "the ramp's slope"):
            own = chosen[block]
            jacobians = sampler.Jacobians(points, own)
            vectors = np.einsum("kia,kiab->kib", basis @ gradient[own], adjugates(jacobians))
            values = lengths(vectors) / np.abs(determinants(jacobians))
            if positions is not None and len(points) > 1:
                places = poly.basis(poly.degree_of(positions.shape[1]), points) @ positions[own]
                values *= lengths(motion.Velocities(places))
            else:  # the speed is convex, so it is largest at a corner
                speeds = lengths(motion.Velocities(tets.points[tets.cells.corners[own]]))
                values *= speeds.max(axis=1, keepdims=True)
            curvatures[own] = values.max(axis=1) + SPREAD_MARGIN * np.ptp(values, axis=1)
    return curvatures
