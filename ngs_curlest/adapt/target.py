"""What the loop is to reach: `tol`, or for a goal `tol` and `atol`."""

import math
import sys

import numpy as np

from ..errors import CurlEstError
from ..goals.goal import Goal
from ..numerics.arguments import real_in
from ..problems.enclosure import Enclosure, checked_goal
from ..problems.estimate import Estimate
from .history import Result
from .measure import Measure, measure_of

ZERO_SHARE = 0.1
"""A value below this share of its interval's width may be zero by symmetry."""
UNSTEADY, ROUND_OFF = 0.5, 1e-9
"""But only if it has just changed by this share, or is that small: else it is merely weak."""
ZERO_WIDTH = 0.05
"""Times `tol` and the most that such a goal could be: where the search for its digits ends."""
ATOL_ADVICE = (
    "The interval contains zero, so tol cannot be met. If the goal is zero by symmetry, pass atol."
)
_TINY = math.sqrt(sys.float_info.min)


class Target:
    """`allowed` is what the last measure's `relative` must not exceed."""

    def __init__(self, tol: float, atol: object, goal: object, is_one_field: bool) -> None:
        self.allowed = self._tol = tol
        self._atol = 0.0 if atol == 0 else real_in(atol, "atol", 0.0, math.inf)
        self._goal: Goal | None = None if goal is None else checked_goal(goal)
        self.enclosure: Enclosure | None = None
        if goal is None and self._atol:
            raise CurlEstError("atol is the width of a goal's interval. Pass goal=..., or use tol.")
        if goal is not None and not is_one_field:
            raise CurlEstError("A goal needs a Magnetostatics, with the coils at their currents.")

    def Judge(self, estimate: Result) -> Measure:
        """Of the step that has just been solved."""
        self.allowed = self._tol
        if self._goal is None:
            return measure_of(estimate)
        assert isinstance(estimate, Estimate)
        if (before := self.enclosure) is not None:
            self._goal.MoveTo(estimate.mesh)
        self.enclosure = enclosure = estimate.Enclose(self._goal)
        outcome, size = enclosure.outcome, max(abs(enclosure.value), _TINY)
        if not enclosure.may_get_interval:
            return Measure("eta", estimate.Accuracy()[1], 1, estimate.MarkingSquares)
        if math.isinf(width := outcome.high - outcome.low):
            return Measure("eta", math.inf, 2, lambda: outcome.squares)
        floor = self._atol
        is_noise = size <= ROUND_OFF * outcome.scale or (
            before is not None and abs(enclosure.value - before.value) > UNSTEADY * size
        )
        if not floor and is_noise and abs(enclosure.value) <= ZERO_SHARE * width:
            floor = ZERO_WIDTH * self._tol * outcome.scale
        self.allowed = max(self._tol, floor / size)
        quantity = "goal" if enclosure.guaranteed else "eta"
        squares = outcome.squares
        return Measure(quantity, width / size, 2, lambda: np.maximum(squares, 0.0))

    def Reason(self, reason: str, relative: float) -> str:
        """The loop's reason to stop, in the terms of the goal."""
        if not reason or (enclosure := self.enclosure) is None or relative <= self._tol:
            return reason
        width = enclosure.outcome.high - enclosure.outcome.low
        if reason.startswith("tolerance") and self._atol:
            kind = "guaranteed interval" if enclosure.guaranteed else "interval, no guarantee here,"
            return (
                f"tolerance reached: the {kind} is {width:.3g} wide, within atol = {self._atol:g}"
            )
        if reason.startswith("tolerance"):
            return f"zero: the goal is 0 to within {width:.3g}. {ATOL_ADVICE}"
        has_zero = enclosure.guaranteed and enclosure.low <= 0 <= enclosure.high
        return f"{reason}. {ATOL_ADVICE}" if has_zero and not self._atol else reason
