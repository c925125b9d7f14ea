"""Linear combinations of fields and of χ times fluxes, and their norms with a margin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..model.exterior import Outside
from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..numerics.reference.operators import added

Interval = tuple[float, float]


def either_or_sum(first: Floats | None, second: Floats | None) -> Floats | None:
    return second if first is None else first if second is None else added(first, second)


@dataclass(frozen=True)
class Mix:
    """field + χ (flux − share · offset). What is None is zero."""

    field: Floats | None = None
    flux: Floats | None = None
    share: float = 0.0
    outer: Floats | None = None
    """Its values beyond an open boundary."""

    def __add__(self, other: "Mix") -> "Mix":
        arrays = either_or_sum(self.field, other.field), either_or_sum(self.flux, other.flux)
        outers = [part for part in (self.outer, other.outer) if part is not None]
        return Mix(*arrays, self.share + other.share, np.sum(outers, axis=0) if outers else None)

    def __rmul__(self, factor: float) -> "Mix":
        field, flux, outer = (
            None if part is None else factor * part for part in (self.field, self.flux, self.outer)
        )
        return Mix(field, flux, factor * self.share, outer)

    def __sub__(self, other: "Mix") -> "Mix":
        return self + -1.0 * other

    def Squares(self, medium: Medium) -> Floats:
        """‖mix‖²_μ on each element, without what lies outside."""
        zero = np.zeros((medium.sampler.tets.count, 1, 3))
        field = zero if self.field is None else self.field
        if self.flux is None and not self.share:
            return medium.FieldSquares(field)
        return medium.MismatchSquares(zero if self.flux is None else self.flux, -field, self.share)


def pairing(medium: Medium, fluxes: Mix, fields: Mix) -> float:
    """Of the flux of one mix and the field of another. It needs no quadrature."""
    assert fluxes.flux is not None and fields.field is not None
    outside = (
        0.0
        if fluxes.outer is None or fields.outer is None
        else medium.ranks.Total(np.vdot(fluxes.outer[0], fields.outer[0]))
    )
    return medium.Pairing(fluxes.flux, fields.field) + outside


class Rules:
    """The medium with the rule of η and, where it needs quadrature, with the next finer one."""

    def __init__(self, coarse: Medium, exterior: Outside | None) -> None:
        self.coarse = self.fine = coarse
        self._exterior = exterior
        if coarse.ranks.Anywhere(len(coarse.varying)) or coarse.saturation is not None:
            self.fine = coarse.Finer()

    def Squares(self, mix: Mix, medium: Medium) -> Floats:
        """‖mix‖²_μ on each element and the cones that stand on it."""
        return mix.Squares(medium) + self.OuterSquares(mix, medium)

    def Sum(self, compute: Callable[[Medium], Floats]) -> Interval:
        """Of integrals by element. Their margins are added, so that they cannot cancel.

        They cover errors that fall as slowly as 1/rule.
        """
        ranks = self.fine.ranks
        parts = compute(self.fine)
        total = ranks.Total(parts)
        margin = 0.0
        if self.fine is not self.coarse:
            margin = self.fine.rule * ranks.Total(np.abs(parts - compute(self.coarse)))
        return total - margin, total + margin

    def Norm(self, mix: Mix) -> Interval:
        """Encloses ‖mix‖_μ."""
        low, high = self.Sum(lambda medium: self.Squares(mix, medium))
        return max(0.0, low) ** 0.5, high**0.5

    def OuterSquares(self, mix: Mix, medium: Medium) -> Floats | float:
        """‖mix‖²_μ in the cones that stand on each element."""
        if mix.outer is None or self._exterior is None:
            return 0.0
        return self._exterior.Squares(mix.outer, int(medium is not self.coarse))

    def Gaps(self, field: Mix, dual: Mix, medium: Medium) -> Floats:
        """Twice the duality gap of a field and an induction; for a linear law ‖field − dual‖²_μ."""
        assert field.field is not None and dual.flux is not None
        outside = Mix(outer=field.outer) - Mix(outer=dual.outer)
        return medium.GapSquares(dual.flux, field.field) + self.OuterSquares(outside, medium)

    def Product(self, first: Mix, second: Mix) -> Interval:
        """Encloses (first, second)_μ."""
        sizes = [self.fine.ranks.Norm(self.Squares(mix, self.fine)) for mix in (first, second)]
        if not all(sizes):
            return 0.0, 0.0
        balance = (sizes[1] / sizes[0]) ** 0.5  # or the smaller would drown in round-off
        one, other = balance * first, (1 / balance) * second
        plus, minus = one + other, one - other
        return self.Sum(lambda m: (self.Squares(plus, m) - self.Squares(minus, m)) / 4)
