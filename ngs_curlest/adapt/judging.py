"""How far a step is from what the user has asked for, and where its error lies."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..goals.evaluation import NO_LIMITS, Evaluation, Spare
from ..goals.goal import aiming, harmonic_of
from ..numerics.arrays import Floats
from ..problems.enclosure import Enclosure
from ..problems.estimate import Estimate, assessment_of
from ..problems.harmonics import families_in
from ..problems.inductance_estimate import InductanceEstimate, marking_squares
from .history import AnyEstimate
from .target import Aim, Target

AIM = 0.8
"""Of the η² that would just meet `tol`. A near miss costs a whole solve more."""
ZERO_SHARE = 0.1
"""A value below this share of its interval's width may be zero by symmetry."""
UNSTEADY, ROUND_OFF = 0.5, 1e-9
"""But only if it has just changed by this share, or is that small: else it is merely weak."""
ZERO_WIDTH = 0.05
"""Times `tol` and the most that such a goal could be: where the search for its digits ends."""
SETTLING = 0.3
"""Of η²: what a step leaves for a value without an interval, so that its change means something."""
SMALL_HARMONIC, SMALL_IN_IRON = 0.01, 1.0
"""Of the main one of its circle: the least size that `tol` refers to, for a harmonic with no atol.
With saturating iron, the interval of a small one is about as wide as the main one's."""
_TINY = math.sqrt(sys.float_info.min)


@dataclass(frozen=True)
class Verdict:
    """On one quantity in one step."""

    quantity: str
    """What was judged: "bound", "eta", "inductance", "goal" or "change"."""
    relative: float
    allowed: float
    """What `relative` must not exceed."""
    order: int
    """`relative` is proportional to η to this power."""
    find_squares: Callable[[], Floats]
    """By element: shares of η², in any unit. The last step has no need of them."""
    aim: Aim | None = None
    enclosure: Enclosure | None = None
    evaluation: Evaluation | None = None
    main: float = 0.0
    """For a small harmonic without `atol`: the size of the main one, by which it is judged."""

    @property
    def is_met(self) -> bool:
        return self.relative <= self.allowed

    @property
    def needs_smaller_elements(self) -> bool:
        """Before there can be an interval. A higher degree would not bring one."""
        return self.evaluation is not None and self.evaluation.outcome.low == -math.inf

    @property
    def width(self) -> float:
        """The relative width of the energy, or of the goal, that is allowed."""
        return self.allowed ** (2 / self.order)

    @property
    def reduction(self) -> float:
        """The share of the sum of the squares that the next mesh should leave."""
        if self.quantity == "change":
            return math.inf if self.is_met else SETTLING
        return (
            AIM * (self.allowed / self.relative) ** (2 / self.order) if self.relative else math.inf
        )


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


def _of_bare_value(estimate: Estimate, aim: Aim, found: Evaluation, values: list[float]) -> Verdict:
    """It has settled once two refinements in a row have hardly changed it."""
    value = found.outcome.value
    of_field = replace(_of_field(estimate, aim.tol), find_squares=lambda: found.outcome.squares)
    if of_field.is_met and (estimate.eta or not value):
        return replace(of_field, quantity="eta")
    if len(values) < 2:
        return replace(of_field, quantity="change", relative=max(of_field.relative, 1.0))
    size = max(abs(value), _TINY)
    change = max(abs(value - values[-1]), SETTLING * abs(values[-1] - values[-2]))
    allowed = max(aim.tol, aim.atol / size)
    return replace(of_field, quantity="change", relative=change / size, allowed=allowed)


def _of_interval(aim: Aim, found: Evaluation, values: list[float]) -> Verdict:
    outcome = found.outcome
    squares = np.maximum(outcome.squares, 0.0)
    width = outcome.high - outcome.low
    if math.isinf(width):
        return Verdict("eta", math.inf, aim.tol, 2, lambda: squares)
    size = max(abs(outcome.value), _TINY)
    is_unsteady = bool(values) and abs(outcome.value - values[-1]) > UNSTEADY * size
    is_noise = is_unsteady or size <= ROUND_OFF * outcome.scale
    floor = aim.atol
    if not floor and is_noise and abs(outcome.value) <= ZERO_SHARE * width:
        floor = ZERO_WIDTH * aim.tol * outcome.scale
    quantity = "eta" if found.reasons else "goal"
    return Verdict(quantity, width / size, max(aim.tol, floor / size), 2, lambda: squares)


def _of_goal(
    estimate: Estimate, aim: Aim, enclosure: Enclosure, found: Evaluation, values: list[float]
) -> Verdict:
    if not found.may_get_interval:
        verdict = _of_bare_value(estimate, aim, found, values)
        return replace(verdict, aim=aim, enclosure=enclosure)
    return replace(_of_interval(aim, found, values), aim=aim, enclosure=enclosure, evaluation=found)


def _beside_main(verdicts: list[Verdict], share: float) -> list[Verdict]:
    """Nobody wants the digits of a harmonic that is next to nothing beside the main one."""
    families = families_in(verdict.enclosure for verdict in verdicts if verdict.enclosure)
    mains = {family.main.harmonic.circle: abs(family.main.found.value) for family in families}

    def judged(verdict: Verdict) -> Verdict:
        aim, found = verdict.aim, verdict.enclosure
        harmonic = harmonic_of(aim.goal) if aim else None
        if not (aim and found and harmonic) or aim.atol or harmonic.circle not in mains:
            return verdict
        main, size = mains[harmonic.circle], max(abs(found.value), _TINY)
        if size >= share * main or verdict.quantity != "goal":
            return verdict
        return replace(verdict, allowed=aim.tol * share * main / size, main=main)

    return list(map(judged, verdicts))


def judge(
    estimate: AnyEstimate, target: Target, earlier: list[list[float]], spare: Spare = NO_LIMITS
) -> list[Verdict]:
    """One for each goal, or else for the field. `earlier` has the goals' values in each step."""
    if isinstance(estimate, InductanceEstimate):
        return [_of_inductance(estimate, target.tol)]
    if not target.aims:
        return [_of_field(estimate, target.tol)]
    assessment = assessment_of(estimate)
    goals = [aiming(aim.goal, aim.tol, aim.atol) for aim in target.aims]
    found = assessment.EncloseAll(goals, spare)
    verdicts = [
        _of_goal(estimate, aim, *found[number], [values[number] for values in earlier])
        for number, aim in enumerate(target.aims)
    ]
    is_linear = assessment.certificate.medium.saturation is None
    return _beside_main(verdicts, SMALL_HARMONIC if is_linear else SMALL_IN_IRON)


def worst(verdicts: list[Verdict]) -> Verdict:
    """The one that is furthest from being met."""
    return min(verdicts, key=lambda verdict: (verdict.is_met, verdict.reduction))


def joint_squares(verdicts: list[Verdict], total: Callable[[Floats], float]) -> Floats:
    """Each goal that is not met counts by how far it is from that."""
    unmet = [verdict for verdict in verdicts if not verdict.is_met]
    if len(unmet) == 1:
        return unmet[0].find_squares()
    least = worst(unmet).reduction
    parts = []
    for verdict in unmet:
        squares = verdict.find_squares()
        weight = least / verdict.reduction if verdict.reduction else 1.0
        parts.append(weight * squares / (total(squares) or 1.0))
    return np.sum(parts, axis=0)
