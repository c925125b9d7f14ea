"""The bounds for a vector potential A_h."""

import math
from functools import cached_property

from ..reconstruct.reconstruction import Reconstruction
from .certificate import GAP_ROUND_OFF, ROUND_OFF, Certificate
from .field_checks import fold_reasons
from .mixes import Interval, Mix

OFF_ZERO = (
    "A×n must be zero on the Dirichlet boundary of A: clear its Dirichlet dofs. If they are "
    "zero, a huge gradient in A drowns its curl: regularise more."
)
ON_AXIS = (
    "A must be zero along the axis of an antiperiodic sector, which NGSolve's space leaves free: "
    "take the dofs of those edges out of FreeDofs, or solve with Magnetostatics."
)


class PotentialCertificate(Certificate):
    """B_h is curl A_h. The field H_h is only a means, so its errors are not the user's."""

    @property
    def flux_remedy(self) -> str:
        cells = self.domain.cells
        if cells.repeats and cells.edge_ties.vanishes.any():
            return f"{ON_AXIS} {OFF_ZERO}"
        return OFF_ZERO

    @cached_property
    def flux_reasons(self) -> list[str]:
        """At a fold curl A_h jumps, whatever A is."""
        reasons = super().flux_reasons
        return [] if reasons and fold_reasons(self.domain, self.sampler.mesh) else reasons

    @cached_property
    def gap(self) -> Interval:
        return self.GapTo(self.dual)

    def GapTo(self, dual: Mix) -> Interval:
        """Twice the duality gap of G and an induction."""
        assert self.repair is not None
        field = self.repair.field
        blur = GAP_ROUND_OFF * self.reconstruction.scale**2 if self.medium.saturation else 0.0
        low, high = self.rules.Sum(lambda medium: self.rules.Gaps(field, dual, medium))
        return low - blur, high + blur

    @cached_property
    def bound(self) -> float:
        if self.repair is None:
            return math.inf
        return max(self.reconstruction.eta, math.sqrt(self.gap[1]) + self.repair.rest)

    @cached_property
    def osc(self) -> float:
        return math.sqrt(self.bound**2 - self.reconstruction.eta**2)

    def Norm(self) -> float:
        """Of curl A_h."""
        medium = self.medium
        flux = self.reconstruction.flux
        squares = medium.FluxSquares(flux) + self.rules.OuterSquares(self.dual, medium)
        if medium.saturation is not None:
            squares[medium.saturation.elements] = 2 * medium.saturation.Gaps(flux, 0 * flux[:, :1])
        return self.ranks.Norm(squares)

    def LowerBound(self) -> float:
        if self.repair is None:
            return 0.0
        solution = self.reconstruction.solution
        equilibrated = Certificate(Reconstruction(solution, "condensed", is_solved=True))
        if equilibrated.flux_reasons:
            return 0.0
        squares = self.gap[0] - self.GapTo(equilibrated.dual)[1]
        # Unlike G + v, the field G is not orthogonal to the difference of the two.
        squares -= 2 * self.repair.rest * self.rules.Norm(self.dual - equilibrated.dual)[1]
        return max(0.0, math.sqrt(max(0.0, squares)) - ROUND_OFF * self.reconstruction.scale)
