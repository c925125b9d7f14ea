"""Why the loop ends, and the words for it."""

import enum
import math
from typing import NamedTuple

from ..problems.estimate import assessment_of
from ..problems.harmonics import UNITS
from .budget import Budget, Resource
from .history import AnyEstimate, Step, estimates_in
from .judging import Verdict

_MEANINGS = {
    "bound": "the guaranteed bound",
    "eta": "eta, which is no guarantee here,",
    "goal": "the width of the goal's guaranteed interval",
    "inductance": "the width of the inductance's guaranteed interval",
    "change": "the goal has no interval here, and the last change of its value",
}
USUAL_RATE = 1.3
"""The power of the unknowns at which η² falls, until two steps show another."""


class Kind(enum.Enum):
    """Each value is how `History.stop_reason` begins."""

    TOLERANCE = "tolerance reached"
    SIZE = "size limit reached"
    TIME = "time limit reached"
    MEMORY = "memory limit reached"
    STEPS = "steps used up"
    EXACT = "exact"
    ZERO = "zero"
    CLOSED_FORM = "limit of the closed form reached"
    IMPOSSIBLE = "impossible current"


SUCCESSES = Kind.TOLERANCE, Kind.EXACT, Kind.ZERO


class Stop(NamedTuple):
    kind: Kind
    details: str

    def __str__(self) -> str:
        return f"{self.kind.value}: {self.details}"

    def Adding(self, remark: str) -> "Stop":
        return Stop(self.kind, self.details + remark)


NOTHING_TO_REFINE = Stop(Kind.EXACT, "all indicators are zero, so there is nothing to refine")


def out_of(resource: Resource, budget: Budget) -> Stop:
    limits = budget.limits
    if resource is Resource.SIZE:
        return Stop(Kind.SIZE, f"{budget.step.ndof:,} unknowns, max_ndof = {limits.max_ndof:,.0f}")
    if resource is Resource.TIME:
        spent = f"after {budget.spent_seconds:.3g} s"
        return Stop(
            Kind.TIME, f"{spent}, a finer mesh would pass max_seconds = {limits.max_seconds:g}"
        )
    return Stop(Kind.MEMORY, f"a finer mesh would pass {limits.max_memory / 1e9:.3g} GB")


def limit_reached(budget: Budget) -> Stop | None:
    """By the step that has just been taken."""
    if budget.step.ndof >= budget.limits.max_ndof:
        return out_of(Resource.SIZE, budget)
    if budget.step.step + 1 >= budget.limits.max_steps:
        return Stop(Kind.STEPS, f"max_steps = {budget.limits.max_steps}")
    return None


def _standing(verdict: Verdict, is_among_others: bool) -> str:
    which = f"for {verdict.aim.name!r}, " if verdict.aim and is_among_others else ""
    return f"{which}{_MEANINGS[verdict.quantity]} is {100 * verdict.relative:.3g} %"


def success(verdict: Verdict, is_among_others: bool) -> Stop:
    """For a verdict that is met."""
    aim = verdict.aim
    if verdict.evaluation is None or aim is None or verdict.relative <= aim.tol:
        within = f"within tol = {100 * verdict.allowed:.3g} %"
        settled = ", so it has settled" if verdict.quantity == "change" else ""
        return Stop(Kind.TOLERANCE, f"{_standing(verdict, is_among_others)}, {within}{settled}")
    outcome = verdict.evaluation.outcome
    width = outcome.high - outcome.low
    if verdict.main:
        return Stop(
            Kind.TOLERANCE,
            f"the small harmonic {aim.name!r} is enclosed to {UNITS * width / verdict.main:.3g} "
            "units of 1e-4 of the main one. For a narrower interval, pass atol",
        )
    if not aim.atol:
        return Stop(
            Kind.ZERO,
            f"the {aim.goal!r} is 0 to within {width:.3g}, and its value is no steadier than that. "
            "If it is zero by symmetry, pass atol; if it is only weak, a smaller atol goes on.",
        )
    noun = "interval, no guarantee here," if verdict.evaluation.reasons else "guaranteed interval"
    return Stop(Kind.TOLERANCE, f"the {noun} is {width:.3g} wide, within atol = {aim.atol:g}")


def _rate(steps: list[Step], order: int) -> float:
    first, last = steps[0], steps[-1]
    if not (last.ndof > 2 * first.ndof and math.inf > first.relative > last.relative > 0):
        return USUAL_RATE
    return 2 / order * math.log(first.relative / last.relative) / math.log(last.ndof / first.ndof)


def shortfall(
    limit: Stop, verdict: Verdict, is_among_others: bool, budget: Budget, steps: list[Step]
) -> Stop:
    """For a limit that was reached first."""
    stop = limit.Adding(f"; {_standing(verdict, is_among_others)}")
    found = verdict.enclosure
    if (
        found
        and found.guaranteed
        and found.low <= 0 <= found.high
        and not (verdict.main or (verdict.aim and verdict.aim.atol))
    ):
        stop = stop.Adding(", and contains zero. If the goal is zero by symmetry, pass atol")
    if limit.kind is Kind.STEPS or verdict.quantity == "change" or verdict.reduction < 1e-9:
        return stop
    cost = budget.CostOf(verdict.reduction, _rate(steps[-3:], verdict.order))
    return stop.Adding(
        f". To reach tol would take about {float(f'{cost.ndof:.2g}'):,.0f} unknowns, "
        f"{float(f'{cost.seconds:.2g}'):,g} s more and {float(f'{cost.memory / 1e9:.2g}'):,g} GB"
    )


def unless_impossible(stop: Stop, estimate: AnyEstimate) -> Stop:
    """A current that no field can have makes any success void."""
    if stop.kind not in SUCCESSES:
        return stop
    doubtful = [part for part in estimates_in(estimate) if not part.guaranteed]
    faults = dict.fromkeys(assessment_of(part).certificate.impossibility for part in doubtful)
    return Stop(Kind.IMPOSSIBLE, "".join(faults)) if any(faults) else stop
