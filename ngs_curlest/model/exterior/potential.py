"""H outside: the gradient of the potential of least energy that has a given trace on Γ."""

from functools import cached_property

import numpy as np

from ...fields.potentials import Potentials
from ...numerics.arrays import Floats
from ...numerics.linalg.assembly import from_blocks, selection
from ...numerics.linalg.cg import Operator
from ...numerics.linalg.cholesky import cholesky
from ...numerics.linalg.multigrid import Matrix
from ...numerics.reference import operators, triangle
from ...numerics.reference import polynomials as poly
from .cones import Cones


class OuterPotential:
    """A *trace* holds the values of `dofs`: those of the inner potentials on Γ, less Γ_T."""

    def __init__(self, cones: Cones, inner: Potentials, degree: int) -> None:
        self._cones, self._degree, shape = cones, degree, cones.shape
        local = triangle.potentials_on_faces(degree)[shape.sides]
        dofs = np.take_along_axis(inner.dofs[shape.elements], local, axis=1)
        on_wall = np.zeros(dofs.shape, bool)
        on_wall[:, :3] = np.isin(shape.corners, shape.edge_ends[shape.outlets])
        on_wall[:, 3 : 3 * degree] = np.repeat(shape.outlets[shape.edges], degree - 1, axis=1)
        self.dofs = np.unique(dofs[~on_wall])
        self._numbers = np.where(on_wall, -1, np.searchsorted(self.dofs, dofs))

    def _vectors(self, rule: int) -> Floats:
        """∇(s^(−k) u) = s^(−k−1) F⁻ᵀ (∂₁u, ∂₂u, −k u), for the frame F."""
        degree, traces = self._degree, triangle.potentials(self._degree)
        slopes = np.tensordot(triangle.derivatives(degree), traces, 1)
        slopes = np.tensordot(poly.basis_at_gauss(degree - 1, rule, 2), slopes, 1)
        reference = np.zeros((2, traces.shape[1], rule**2, 3))
        reference[0, :, :, :2] = slopes.transpose(2, 0, 1)
        reference[1, :, :, 2] = -(poly.basis_at_gauss(degree, rule, 2) @ traces).T
        return self._cones.AsField(reference, rule)

    @cached_property
    def _system(self) -> tuple[Matrix, Matrix, Operator]:
        """The energy of mode 0, its coupling to the others, and their inverse."""
        count = len(self.dofs)
        blocks = self._cones.radial.Matrices(self._vectors(self._cones.rules[0]))
        matrix = from_blocks(blocks, self._spread)
        return matrix[:count, :count], matrix[count:, :count], cholesky(matrix[count:, count:])

    @cached_property
    def _spread(self) -> Matrix:
        count, modes, numbers = len(self.dofs), self._cones.radial.count, self._numbers[..., None]
        return selection(
            np.where(numbers < 0, -1, numbers + count * np.arange(modes)), count * modes
        )

    @cached_property
    def stand_in(self) -> Matrix:
        """Sparse, and near to `Moments` for smooth traces. For rough ones the inside dominates."""
        radial = self._vectors(self._cones.rules[0])[:, 1]
        return from_blocks(
            radial @ radial.transpose(0, 2, 1), selection(self._numbers, len(self.dofs))
        )

    def Moments(self, trace: Floats) -> Floats:
        """The derivative of the energy outside."""
        lowest, coupling, inverse = self._system
        return lowest @ trace - coupling.T @ inverse(coupling @ trace)

    def Values(self, trace: Floats) -> Floats:
        """The field outside; see `Cones.Values`."""
        _, coupling, inverse = self._system
        coefficients = self._spread @ np.append(trace, -inverse(coupling @ trace))
        return self._cones.Values(self._vectors, coefficients.reshape(*self._numbers.shape, -1))

    def Fitted(self, field: Floats) -> Floats:
        """The trace whose gradient is nearest to the tangential part of a field on Γ."""
        shape, degree = self._cones.shape, poly.degree_of(field.shape[1])
        matrices = operators.tangential_trace(degree)[shape.sides]
        slopes = np.tensordot(
            triangle.derivatives(self._degree), triangle.potentials(self._degree), 1
        )
        slopes = slopes.reshape(-1, slopes.shape[2])
        given = np.einsum(
            "kmi,ki->km", matrices[:, : len(slopes)], field[shape.elements].reshape(shape.count, -1)
        )
        spread = selection(self._numbers, len(self.dofs))
        matrix = from_blocks(np.repeat([slopes.T @ slopes], shape.count, axis=0), spread)
        load, first = spread.T @ (given @ slopes).ravel(), int(not shape.outlets.any())
        trace, inverse = np.zeros(len(self.dofs)), cholesky(matrix[first:, first:])
        for _ in range(2):
            trace[first:] += inverse((load - matrix @ trace)[first:])
        if first:  # nothing fixes the constant but the energy
            constant = (np.arange(len(trace)) < shape.vertex_count).astype(float)
            moments = self.Moments(constant)
            trace -= (moments @ trace) / (moments @ constant) * constant
        return trace
