"""B outside: the divergence-free field of least energy that takes over a given flux through Γ.

It is Σ_k s^(−k−1) F ((k−1) τ_k, div τ_k) / det F for surface currents τ_k whose normal components
are continuous. The modes that vanish at s = 1 are free. The divergence of mode 0 is the flux.
"""

import numpy as np
import scipy.sparse

from ...numerics.arrays import Floats
from ...numerics.linalg.assembly import from_blocks, selection
from ...numerics.linalg.cholesky import cholesky
from ...numerics.linalg.multigrid import Matrix
from ...numerics.reference import operators, triangle
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.threads import run_chunks
from .cones import Cones

CHUNK_FACES = 16


class OuterFlux:
    """For fluxes of degree p + 2. Rank 0 solves the two problems that couple the faces."""

    def __init__(self, cones: Cones, p: int) -> None:
        self._shape = cones.shape
        self._modes = cones.radial.count
        along = p if cones.is_far and p > 1 else p + 1  # the degree of the currents
        self._degree = p + 2
        self._moments = along + 1
        net = cones.shape.net
        self._currents = triangle.currents(along, p + 2)
        self._divergence = np.einsum("mcn,ncj->mj", triangle.derivatives(p + 3), self._currents)
        self._basis = cones.OfFluxes(self._reference)
        self._senses = net.signs[:, None] * triangle.SIDE_ORIENTATIONS
        """(face, side): opposite for the two faces at an edge."""
        ties = net.edge_ties
        self._signs = self._senses * ties.signs[net.edges]
        free = ~net.sealed & ties.is_master
        self._edges = np.where(free, np.cumsum(free) - 1, -1)[ties.masters[net.edges]]
        self._edge_count = int(free.sum())

    def _reference(self, rule: int) -> Floats:
        currents = np.tensordot(poly.basis_at_gauss(self._degree + 1, rule, 2), self._currents, 1)
        reference = np.zeros((2, self._currents.shape[2], rule**2, 3))
        reference[1, :, :, :2] = currents.transpose(2, 0, 1)
        reference[0] = -reference[1]
        reference[0, :, :, 2] = (poly.basis_at_gauss(self._degree, rule, 2) @ self._divergence).T
        return reference

    def _outflows(self, fluxes: Floats) -> Floats:
        """(face, side): they add up to each face's net flux, if their total has a way out."""
        net = self._shape.net
        sides = selection(self._edges, self._edge_count, self._signs)
        outflows = scipy.sparse.kron(scipy.sparse.identity(net.count), np.ones((1, 3))) @ sides
        first = int(not net.StillVertices(net.outlets).any())
        outflows = outflows.tocsr()[first:]
        flows = np.zeros(self._edge_count)
        inverse = cholesky((outflows @ outflows.T).tocsr())
        for _ in range(2):
            flows += outflows.T @ inverse(fluxes[first:] - outflows @ flows)
        return (sides @ flows).reshape(-1, 3)

    def _spread(self) -> Matrix:
        """From the unknowns to (face, side, moment, mode). A stream function gives the net
        outflows of mode 0, so that they add up to nothing."""
        net = self._shape.net
        each = self._moments * self._modes - 1
        ties = net.vertex_ties
        still = net.StillVertices(net.sealed)
        still[0] |= not still.any()
        still |= ~ties.is_master
        streams = np.where(still, -1, each * self._edge_count + np.cumsum(~still) - 1)[ties.masters]
        count = each * self._edge_count + int((~still).sum())
        numbers = each * self._edges[..., None] + np.arange(-1, each)
        numbers[self._edges < 0] = -1
        lower = np.full(numbers.shape, -1)
        ends = net.edge_ends[net.edges].transpose(2, 0, 1)
        lower[..., 0], numbers[..., 0] = streams[ends]
        signs = np.repeat(self._signs[..., None], each + 1, axis=2)
        of_lower, signs[..., 0] = self._senses * ties.signs[ends]
        spread = selection(numbers, count, signs) - selection(lower, count, of_lower[..., None])
        return spread[:, spread.getnnz(axis=0) > 0]

    def _best_change(self, condensed: Floats) -> Floats:
        """Of the moments on the sides, from each face's matrix and, in its last column, load."""
        spread = self._spread()
        loads = condensed[..., -1]
        inverse = cholesky(from_blocks(np.ascontiguousarray(condensed[..., :-1]), spread))
        return -(spread @ inverse(spread.T @ loads.ravel())).reshape(loads.shape)

    def Values(self, flux: Floats) -> tuple[Floats, float]:
        """χB outside, as `Basis.Values`; and the largest flux moment that it misses."""
        shape = self._shape
        modes = self._modes
        size = self._currents.shape[2]
        on_faces = operators.flux_moments(operators.raised(flux[shape.elements], self._degree))
        moments = on_faces[np.arange(shape.count), shape.sides]
        sides = 3 * self._moments
        coefficients = np.zeros((shape.count, size, modes))
        coefficients[:, 1 - moments.shape[1] :, 0] = moments[:, 1:]
        coefficients[:, : sides : self._moments, 0] = shape.ranks.Centrally(
            self._outflows, moments[:, 0]
        )
        flat = coefficients.reshape(shape.count, size * modes)
        outer = sides * modes
        is_inner = np.ones((size, modes), bool)
        is_inner[:sides] = is_inner[1 - moments.shape[1] :, 0] = False
        inner = np.flatnonzero(is_inner)
        condensed = np.empty((shape.count, outer, outer + 1))
        responses = np.empty((shape.count, len(inner), outer + 1))

        def condense(first: int, last: int) -> None:
            matrices = self._basis.Matrices(slice(first, last))
            columns = np.concatenate(
                [matrices[..., :outer], matrices @ flat[first:last, :, None]], 2
            )
            coupling = columns[:, inner]
            responses[first:last] = np.linalg.solve(matrices[:, inner[:, None], inner], coupling)
            eliminated = coupling[..., :outer].transpose(0, 2, 1) @ responses[first:last]
            condensed[first:last] = columns[:, :outer] - eliminated

        run_chunks(condense, shape.count, CHUNK_FACES)
        change = shape.ranks.Centrally(self._best_change, condensed)
        flat[:, :outer] += change
        flat[:, inner] -= (
            np.einsum("kij,kj->ki", responses[..., :outer], change) + responses[..., outer]
        )
        lack = np.abs(coefficients[:, :, 0] @ self._divergence.T - moments)
        return self._basis.Values(coefficients), shape.ranks.Largest(lack)
