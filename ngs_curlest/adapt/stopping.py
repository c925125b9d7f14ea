"""When the loop ends, and the words for it."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

from ..problems.estimate import assessment_of
from .history import Result, Step, estimates_in
from .judging import Target, Verdict

_MEANINGS = {
    "bound": "the guaranteed bound",
    "eta": "eta, which is no guarantee here,",
    "goal": "the width of the goal's guaranteed interval",
    "inductance": "the width of the inductance's guaranteed interval",
}
_ATOL_ADVICE = (
    "The interval contains zero, so tol cannot be met. If the goal is zero by symmetry, pass atol."
)


class Kind(enum.Enum):
    """Each value is how `History.stop_reason` begins."""

    TOLERANCE = "tolerance reached"
    SIZE = "size limit reached"
    STEPS = "steps used up"
    EXACT = "exact"
    ZERO = "zero"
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


@dataclass(frozen=True)
class Limits:
    max_ndof: float
    max_steps: int

    def Reached(self, step: Step) -> Stop | None:
        if step.ndof >= self.max_ndof:
            return Stop(Kind.SIZE, f"{step.ndof:,} unknowns, max_ndof = {self.max_ndof:,.0f}")
        if step.step + 1 >= self.max_steps:
            return Stop(Kind.STEPS, f"max_steps = {self.max_steps}")
        return None


def _standing(verdict: Verdict) -> str:
    return f"{_MEANINGS[verdict.quantity]} is {100 * verdict.relative:.3g} %"


def success(verdict: Verdict, target: Target) -> Stop:
    """For a verdict that is met."""
    if verdict.evaluation is None or verdict.relative <= target.tol:
        within = f"within tol = {100 * verdict.allowed:.3g} %"
        return Stop(Kind.TOLERANCE, f"{_standing(verdict)}, {within}")
    outcome = verdict.evaluation.outcome
    width = outcome.high - outcome.low
    if not target.atol:
        return Stop(Kind.ZERO, f"the goal is 0 to within {width:.3g}. {_ATOL_ADVICE}")
    noun = "interval, no guarantee here," if verdict.evaluation.reasons else "guaranteed interval"
    return Stop(Kind.TOLERANCE, f"the {noun} is {width:.3g} wide, within atol = {target.atol:g}")


def shortfall(limit: Stop, verdict: Verdict, target: Target) -> Stop:
    """For a limit that was reached first."""
    found = verdict.enclosure
    has_zero = found is not None and found.guaranteed and found.low <= 0 <= found.high
    advice = f". {_ATOL_ADVICE}" if has_zero and not target.atol else ""
    return limit.Adding(f"; {_standing(verdict)}{advice}")


def unless_impossible(stop: Stop, estimate: Result) -> Stop:
    """A current that no field can have makes any success void."""
    doubtful = [part for part in estimates_in(estimate) if not part.guaranteed]
    if stop.kind not in SUCCESSES:
        return stop
    faults = dict.fromkeys(assessment_of(part).certificate.impossibility for part in doubtful)
    return Stop(Kind.IMPOSSIBLE, "".join(faults)) if any(faults) else stop
