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

CHUNK_FACES = 8


class OuterFlux:
    """For fluxes of degree p + 2."""

    def __init__(self, cones: Cones, p: int) -> None:
        self._cones, self._degree, self._moments = cones, p + 2, p + 2
        self._basis, shape = triangle.currents(p + 1, p + 2), cones.shape
        self._divergence = np.einsum("mcn,ncj->mj", triangle.derivatives(p + 3), self._basis)
        self._signs = shape.signs[:, None] * triangle.SIDE_ORIENTATIONS
        """(face, side): opposite for the two faces at an edge."""
        self._edges = np.where(shape.sealed, -1, np.cumsum(~shape.sealed) - 1)[shape.edges]
        self._edge_count = int((~shape.sealed).sum())

    def _vectors(self, rule: int) -> Floats:
        currents = np.tensordot(poly.basis_at_gauss(self._degree + 1, rule, 2), self._basis, 1)
        reference = np.zeros((2, self._basis.shape[2], rule**2, 3))
        reference[1, :, :, :2] = currents.transpose(2, 0, 1)
        reference[0] = -reference[1]
        reference[0, :, :, 2] = (poly.basis_at_gauss(self._degree, rule, 2) @ self._divergence).T
        return self._cones.AsFlux(reference, rule)

    def _particular(self, moments: Floats) -> Floats:
        """(face, function): a current with this divergence, if the net flux has a way out."""
        shape, result = self._cones.shape, np.zeros((len(moments), self._basis.shape[2]))
        result[:, 1 - moments.shape[1] :] = moments[:, 1:]
        sides = selection(self._edges, self._edge_count, self._signs)
        outflows = scipy.sparse.kron(scipy.sparse.identity(shape.count), np.ones((1, 3))) @ sides
        first = int(not shape.outlets.any())
        outflows, flows = outflows.tocsr()[first:], np.zeros(self._edge_count)
        inverse = cholesky((outflows @ outflows.T).tocsr())
        for _ in range(2):
            flows += outflows.T @ inverse(moments[first:, 0] - outflows @ flows)
        result[:, : 3 * self._moments : self._moments] = (sides @ flows).reshape(-1, 3)
        return result

    def _spread(self) -> Matrix:
        """From the unknowns to (face, side, moment, mode). A stream function gives the net
        outflows of mode 0, so that they add up to nothing."""
        shape, each = self._cones.shape, self._moments * self._cones.radial.count - 1
        still = np.isin(np.arange(shape.vertex_count), shape.edge_ends[shape.sealed])
        still[0] |= not still.any()
        streams = np.where(still, -1, each * self._edge_count + np.cumsum(~still) - 1)
        count = each * self._edge_count + int((~still).sum())
        numbers = each * self._edges[..., None] + np.arange(-1, each)
        numbers[self._edges < 0] = -1
        lower, signs = np.full(numbers.shape, -1), self._signs[..., None]
        lower[..., 0], numbers[..., 0] = streams[shape.edge_ends[shape.edges]].transpose(2, 0, 1)
        spread = selection(numbers, count, signs) - selection(lower, count, signs)
        return spread[:, spread.getnnz(axis=0) > 0]

    def Values(self, flux: Floats) -> tuple[Floats, float]:
        """χB outside, as `Cones.Values`; and the largest flux moment that it misses."""
        cones, shape, modes = self._cones, self._cones.shape, self._cones.radial.count
        on_faces = operators.flux_moments(operators.raised(flux[shape.elements], self._degree))
        moments = on_faces[np.arange(shape.count), shape.sides]
        coefficients = np.zeros((shape.count, self._basis.shape[2], modes))
        coefficients[:, :, 0] = self._particular(moments)
        flat, outer = coefficients.reshape(shape.count, -1), 3 * self._moments * modes
        is_inner = np.ones(coefficients.shape[1:], bool)
        is_inner[: 3 * self._moments] = is_inner[1 - moments.shape[1] :, 0] = False
        inner, vectors = np.flatnonzero(is_inner), self._vectors(cones.rules[0])
        condensed = np.empty((shape.count, outer, outer + 1))
        responses = np.empty((shape.count, len(inner), outer + 1))

        def condense(first: int, last: int) -> None:
            matrices = cones.radial.Matrices(vectors[first:last])
            columns = np.concatenate(
                [matrices[..., :outer], matrices @ flat[first:last, :, None]], 2
            )
            coupling = columns[:, inner]
            responses[first:last] = np.linalg.solve(matrices[:, inner][..., inner], coupling)
            eliminated = coupling[..., :outer].transpose(0, 2, 1) @ responses[first:last]
            condensed[first:last] = columns[:, :outer] - eliminated

        run_chunks(condense, shape.count, CHUNK_FACES)
        spread = self._spread()
        inverse = cholesky(from_blocks(np.ascontiguousarray(condensed[..., :outer]), spread))
        change = -(spread @ inverse(spread.T @ condensed[..., outer].ravel())).reshape(-1, outer)
        flat[:, :outer] += change
        flat[:, inner] -= (
            np.einsum("kij,kj->ki", responses[..., :outer], change) + responses[..., outer]
        )
        lack = np.abs(coefficients[:, :, 0] @ self._divergence.T - moments).max()
        return cones.Values(self._vectors, coefficients), float(lack)
