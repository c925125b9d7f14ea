"""The constitutive law B = μH + B_r, and a uniform applied field, as the user gave them."""

from typing import Any

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..fields.expressions import Function, polynomial_degree
from ..fields.sampling import Sampler
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Floats
from ..numerics.parallel import ranks
from ..numerics.reference.polynomials import CENTROID
from .arguments import permeability_function, vector_function

SYMMETRY_TOLERANCE = 1e-12
# The least determinant, relative to the product of the diagonal, that is more than round-off.
DEFINITE_TOLERANCE = 1e-14


def _symmetric_positive(matrices: Floats) -> Floats:
    diagonals = np.einsum("...ii->...i", matrices)
    positive = (diagonals > 0).all(axis=-1)
    roots = np.sqrt(np.where(positive[..., None], diagonals, 1.0))
    unit = matrices / roots[..., :, None] / roots[..., None, :]
    skew = np.abs(unit - np.swapaxes(unit, -1, -2)).max(axis=(-1, -2))
    a, b, c = unit[..., 0, 1], unit[..., 0, 2], unit[..., 1, 2]
    determinant = 1 + 2 * a * b * c - a * a - b * b - c * c
    definite = (np.abs(a) < 1) & (determinant > DEFINITE_TOLERANCE)
    return positive & (skew <= SYMMETRY_TOLERANCE) & definite


class Material:
    """μ, the remanence B_r and the applied field H₀.

    With an applied field, H − H₀ and B − μ_b H₀ meet the boundary conditions that H and B meet
    without one. μ_b is the least permeability at the outer boundary: that of the air.
    """

    def __init__(
        self, mesh: ngsolve.Mesh, mu: Any, remanence: Any = None, applied_field: Any = None
    ) -> None:
        self.mu = permeability_function(mesh, mu)
        self.remanence = None
        if remanence is not None:
            self.remanence = vector_function(mesh, remanence, "remanence")
        self.applied_field = None
        if applied_field is not None:
            self.applied_field = uniform_vector(applied_field, "applied_field")
        given = [self.mu] if self.remanence is None else [self.mu, self.remanence]
        self.is_piecewise_constant = all(map(_is_piecewise_constant, given))

    @property
    def chi(self) -> Function:
        return 1 / self.mu if self.mu.dim == 1 else ngsolve.Inv(self.mu)

    def Permeability(self, sampler: Sampler, points: Floats, elements: Floats) -> Floats:
        """(element, point, 1 or 9), checked to be symmetric positive definite."""
        values = sampler.Values(self.mu, "mu", points, elements)
        if self.mu.dim == 1:
            valid = values[..., 0] > 0
        else:
            valid = _symmetric_positive(values.reshape(*values.shape[:2], 3, 3))
        if not valid.all():
            element, point = np.unravel_index(np.argmin(valid), valid.shape)
            raise CurlEstError(
                f"mu is not symmetric positive definite {sampler.tets.Where(elements[element])}, "
                f"where it is {values[element, point].tolist()}. Give every material a positive mu."
            )
        return values

    def Background(self, sampler: Sampler) -> Floats | None:
        """The induction μ_b H₀ of the applied field."""
        if self.applied_field is None:
            return None
        cells = sampler.tets.cells
        mu = self.Permeability(sampler, CENTROID, cells.face_slots[cells.exterior] >> 2)
        least = -ranks.largest(-mu[:, 0, ::4].mean(axis=1), -np.inf)
        return least * self.applied_field

    def Offset(self, sampler: Sampler) -> Function | None:
        """B_r − μ_b H₀: added to μH, it gives the field that is a curl."""
        background = self.Background(sampler)
        if background is None:
            return self.remanence
        opposite = Function(tuple(-background))
        return opposite if self.remanence is None else self.remanence + opposite


def _is_piecewise_constant(function: Function) -> bool:
    return polynomial_degree(function) == 0
