"""H outside: the gradient of the potential of least energy that has a given trace on Γ."""

from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from ...fields.potentials import Potentials
from ...numerics.arrays import Floats, add_up
from ...numerics.linalg.assembly import from_blocks, selection
from ...numerics.linalg.multigrid import Matrix
from ...numerics.reference import operators, triangle
from ...numerics.reference import polynomials as poly
from .cones import Cones
from .continuation import Continuation

STAND_IN_SHARE = 0.5
"""Of the energy of mode 0. Rough traces have less, but Gauss–Seidel bears too much far better."""


class OuterPotential:
    """A *trace* holds the values of `dofs`: those of the inner potentials on Γ, less Γ_T."""

    def __init__(self, cones: Cones, inner: Potentials, degree: int) -> None:
        self._cones = cones
        self._shape = cones.shape
        self._degree = degree
        free = inner.On(*cones.shape.free) & inner.is_used
        local = triangle.potentials_on_faces(degree)
        self.dofs = np.flatnonzero(free)
        self._shared = inner.shared.Restricted(free)
        dofs = np.take_along_axis(inner.dofs[cones.shape.elements], local[cones.shape.sides], 1)
        self._numbers = np.where(free[dofs], np.searchsorted(self.dofs, dofs), -1)
        signs = inner.SignsOf(cones.shape.elements)
        self._signs = np.take_along_axis(signs, local[cones.shape.sides], 1)
        self._basis = cones.OfFields(self._reference)
        self._blocks = self._basis.Matrices(slice(None))

    def _reference(self, rule: int) -> Floats:
        """∇(s^(−k) u) = s^(−k−1) F⁻ᵀ (∂₁u, ∂₂u, −k u), for the frame F."""
        degree = self._degree
        traces = triangle.potentials(self._degree)
        slopes = np.tensordot(triangle.derivatives(degree), traces, 1)
        slopes = np.tensordot(poly.basis_at_gauss(degree - 1, rule, 2), slopes, 1)
        reference = np.zeros((2, traces.shape[1], rule**2, 3))
        reference[0, :, :, :2] = slopes.transpose(2, 0, 1)
        reference[1, :, :, 2] = -(poly.basis_at_gauss(degree, rule, 2) @ traces).T
        return reference

    @cached_property
    def _whole(self) -> Continuation | None:
        parts = self._shape.ranks.Gathered(self._blocks)
        return Continuation(self._shape.net, self._degree, np.concatenate(parts)) if parts else None

    def _centrally(self, compute: Callable[[Continuation, Floats], Floats], rows: Floats) -> Floats:
        whole = self._whole
        return self._shape.ranks.Centrally(
            lambda joined: compute(cast(Continuation, whole), joined), rows
        )

    def _by_face(self, trace: Floats) -> Floats:
        return self._signs * np.append(trace, 0.0)[self._numbers]

    def _added_up(self, shares: Floats) -> Floats:
        return add_up(self._numbers + 1, self._signs * shares, len(self.dofs) + 1)[1:]

    @cached_property
    def stand_in(self) -> Matrix:
        """Sparse, and near to `Moments`."""
        modes = self._cones.radial.count
        blocks = STAND_IN_SHARE * self._blocks[:, ::modes, ::modes]
        return from_blocks(blocks, selection(self._numbers, len(self.dofs), self._signs))

    def Moments(self, trace: Floats) -> Floats:
        """The derivative of the energy outside; additive under MPI."""
        return self._added_up(self._centrally(Continuation.Moments, self._by_face(trace)))

    def Values(self, trace: Floats) -> Floats:
        """The field outside; see `Basis.Values`."""
        return self._basis.Values(self._centrally(Continuation.Coefficients, self._by_face(trace)))

    def Fitted(self, field: Floats) -> Floats:
        """The trace whose gradient is nearest to the tangential part of a field on Γ."""
        shape = self._shape
        degree = poly.degree_of(field.shape[1])
        slopes = np.tensordot(
            triangle.derivatives(self._degree), triangle.potentials(self._degree), 1
        )
        slopes = slopes.reshape(-1, slopes.shape[2])
        matrices = operators.tangential_trace(degree)[shape.sides, : len(slopes)]
        flat = field[shape.elements].reshape(shape.count, 3 * field.shape[1])
        given = np.einsum("kmi,ki->km", matrices, flat)
        shares = self._centrally(lambda whole, rows: whole.Fitted(slopes, rows), given)
        return self._shared.Sum(self._added_up(shares))
