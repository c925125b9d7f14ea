"""What the loop needs to know of a step: how far it is from `tol`, and where the error lies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..numerics.arrays import Floats
from ..problems.inductance_estimate import InductanceEstimate
from .history import Result

AIM = 0.8
"""Of the η² that would just meet `tol`. A near miss costs a whole solve more."""


@dataclass
class Measure:
    """One quantity that refining reduces."""

    quantity: str
    relative: float
    """What is compared with `tol`."""
    order: int
    """`relative` is proportional to η to this power."""
    find_squares: Callable[[], Floats]

    @cached_property
    def squares(self) -> Floats:
        """By element: shares of η², in any unit. The last step has no need of them."""
        return self.find_squares()

    def Width(self, tol: float) -> float:
        """The relative width of the energy that `tol` stands for."""
        return tol ** (2 / self.order)

    def Reduction(self, tol: float) -> float:
        """The share of the sum of `squares` that the next mesh should leave."""
        return AIM * (tol / self.relative) ** (2 / self.order)


def measure_of(estimate: Result) -> Measure:
    """The bound, the width of an inductance, or η where nothing is guaranteed."""
    quantity, relative = estimate.Accuracy()
    is_width = isinstance(estimate, InductanceEstimate) and estimate.guaranteed
    return Measure(quantity, relative, 2 if is_width else 1, estimate.MarkingSquares)
