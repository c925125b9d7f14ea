"""How far a step is from what the user has asked for, and where its error lies."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import CurlEstError
from ..goals.evaluation import Evaluation
from ..goals.goal import Goal, checked_goal
from ..numerics.arguments import real_in
from ..numerics.arrays import Floats
from ..problems.enclosure import Enclosure
from ..problems.estimate import Estimate, assessment_of
from ..problems.inductance_estimate import InductanceEstimate, marking_squares
from .history import Result

AIM = 0.8
"""Of the η² that would just meet `tol`. A near miss costs a whole solve more."""
ZERO_SHARE = 0.1
"""A value below this share of its interval's width may be zero by symmetry."""
UNSTEADY, ROUND_OFF = 0.5, 1e-9
"""But only if it has just changed by this share, or is that small: else it is merely weak."""
ZERO_WIDTH = 0.05
"""Times `tol` and the most that such a goal could be: where the search for its digits ends."""
_TINY = math.sqrt(sys.float_info.min)


@dataclass(frozen=True)
class Target:
    """What the loop is to reach."""

    tol: float
    atol: float
    goal: Goal | None


def read_target(tol: float, atol: float, goal: object, is_one_field: bool) -> Target:
    atol = 0.0 if atol == 0 else real_in(atol, "atol", 0.0, math.inf)
    target = Target(tol, atol, None if goal is None else checked_goal(goal))
    if goal is None and atol:
        raise CurlEstError("atol is the width of a goal's interval. Pass goal=..., or use tol.")
    if goal is not None and not is_one_field:
        raise CurlEstError("A goal needs a Magnetostatics, with the coils at their currents.")
    return target


@dataclass(frozen=True)
class Verdict:
    """On one step."""

    quantity: str
    """What was judged: "bound", "eta", "inductance" or "goal"."""
    relative: float
    allowed: float
    """What `relative` must not exceed."""
    order: int
    """`relative` is proportional to η to this power."""
    find_squares: Callable[[], Floats]
    """By element: shares of η², in any unit. The last step has no need of them."""
    enclosure: Enclosure | None = None
    evaluation: Evaluation | None = None

    @property
    def is_met(self) -> bool:
        return self.relative <= self.allowed

    @property
    def width(self) -> float:
        """The relative width of the energy, or of the goal, that is allowed."""
        return self.allowed ** (2 / self.order)

    @property
    def reduction(self) -> float:
        """The share of the sum of the squares that the next mesh should leave."""
        return AIM * (self.allowed / self.relative) ** (2 / self.order)


def _relative_error(estimate: Estimate) -> float:
    certificate = assessment_of(estimate).certificate
    error = estimate.bound
    if not estimate.guaranteed:  # η can be tiny while the mesh does not yet see the source
        error = max(estimate.eta, certificate.ranks.Norm(certificate.data_oscillation))
    size = estimate.norm or certificate.reconstruction.scale
    return error / size if size else math.inf if error else 0.0


def _of_field(estimate: Estimate, tol: float) -> Verdict:
    quantity = "bound" if estimate.guaranteed else "eta"
    assessment = assessment_of(estimate)
    return Verdict(quantity, _relative_error(estimate), tol, 1, lambda: assessment.marking_squares)


def _of_inductance(estimate: InductanceEstimate, tol: float) -> Verdict:
    if estimate.guaranteed:
        return Verdict("inductance", estimate.width, tol, 2, lambda: marking_squares(estimate))
    relative = max(map(_relative_error, estimate.estimates))
    return Verdict("eta", relative, tol, 1, lambda: marking_squares(estimate))


def _of_goal(estimate: Estimate, goal: Goal, target: Target, before: Enclosure | None) -> Verdict:
    enclosure, found = assessment_of(estimate).Enclose(goal)
    outcome = found.outcome
    if not found.may_get_interval:
        of_field = _of_field(estimate, target.tol)
        return Verdict("eta", of_field.relative, target.tol, 1, of_field.find_squares, enclosure)
    squares = np.maximum(outcome.squares, 0.0)
    width = outcome.high - outcome.low
    if math.isinf(width):
        return Verdict("eta", math.inf, target.tol, 2, lambda: squares, enclosure, found)
    size = max(abs(outcome.value), _TINY)
    is_unsteady = before is not None and abs(outcome.value - before.value) > UNSTEADY * size
    is_noise = is_unsteady or size <= ROUND_OFF * outcome.scale
    floor = target.atol
    if not floor and is_noise and abs(outcome.value) <= ZERO_SHARE * width:
        floor = ZERO_WIDTH * target.tol * outcome.scale
    quantity = "goal" if enclosure.guaranteed else "eta"
    allowed = max(target.tol, floor / size)
    return Verdict(quantity, width / size, allowed, 2, lambda: squares, enclosure, found)


def judge(estimate: Result, target: Target, before: Enclosure | None) -> Verdict:
    """`before` is the goal's enclosure in the last step."""
    if isinstance(estimate, InductanceEstimate):
        return _of_inductance(estimate, target.tol)
    if target.goal is None:
        return _of_field(estimate, target.tol)
    return _of_goal(estimate, target.goal, target, before)
