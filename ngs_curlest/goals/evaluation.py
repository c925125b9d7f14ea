"""From a goal and a certificate to its value, its interval and its model error."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..certify.deviation import Deviation
from ..certify.model_error import model_error
from ..numerics.arrays import Floats
from .goal import ZERO, BareValue, Goal, NearlyLinear, linearised
from .interval import Outcome, enclose
from .model_error import goal_deviation
from .second import SecondSolver

LEAST_SIZE = 1e-9
"""Of the most that such a goal could be. A smaller value is round-off."""


class Tools(NamedTuple):
    """What all goals of one estimate share."""

    certificate: Certificate
    Solver: Callable[[], SecondSolver]
    deviation: Deviation


class Evaluation(NamedTuple):
    outcome: Outcome
    reasons: list[str]
    may_get_interval: bool
    """False if no refinement would bring one."""
    model_error: float
    """Relative to `size`."""
    model_shares: Floats
    """By element."""
    size: float
    """The value's magnitude; but if it may be zero, that of the interval's further end."""


class Compound(Goal):
    """One that is put together from other goals or their second problems."""

    @abstractmethod
    def _evaluated(self, tools: Tools) -> Evaluation: ...


def zero_by_symmetry(tools: Tools) -> Evaluation:
    """It holds on any mesh."""
    nothing = np.zeros(tools.certificate.tets.count)
    return Evaluation(Outcome(0.0, 0.0, 0.0, nothing, 0.0), [], True, 0.0, nothing, 0.0)


def summed_up(tools: Tools, outcome: Outcome, shares: Floats, reasons: Sequence[str]) -> Evaluation:
    """`shares` are those of the model error, in the goal's unit."""
    certificate = tools.certificate
    size = abs(outcome.value)
    if outcome.low <= 0 <= outcome.high < math.inf:
        size = max(-outcome.low, outcome.high)
    size = max(size, LEAST_SIZE * outcome.scale)
    shares = shares / (size or 1.0)
    every = [*certificate.reasons, *reasons]
    return Evaluation(outcome, every, True, certificate.ranks.Total(shares), shares, size)


def scaled(found: Evaluation, factor: float) -> Evaluation:
    """That of the goal times a number."""
    outcome = found.outcome
    low, high = sorted((factor * outcome.low, factor * outcome.high))
    size = abs(factor)
    outcome = Outcome(low, factor * outcome.value, high, outcome.squares, size * outcome.scale)
    return found._replace(outcome=outcome, size=size * found.size)


def _bare(tools: Tools, bare: BareValue) -> Evaluation:
    certificate = tools.certificate
    reconstruction = certificate.reconstruction
    squares = reconstruction.squares + certificate.data_oscillation
    if bare.too_coarse is not None:
        squares = 1.0 * bare.too_coarse
    of_energy = model_error(reconstruction, tools.deviation)  # there is no second problem to ask
    return Evaluation(
        Outcome(-math.inf, bare.value, math.inf, squares, 0.0),
        [*certificate.reasons, bare.reason],
        bare.too_coarse is not None,
        of_energy.relative,
        of_energy.shares,
        abs(bare.value),
    )


def evaluate(goal: Goal, tools: Tools) -> Evaluation:
    if isinstance(goal, Compound):
        return goal._evaluated(tools)  # noqa: SLF001
    assert isinstance(goal, NearlyLinear)
    certificate = tools.certificate
    functional = linearised(goal, certificate)
    if functional is ZERO:
        return zero_by_symmetry(tools)
    if isinstance(functional, BareValue):
        return _bare(tools, functional)
    second = tools.Solver().Solve(functional)
    outcome = enclose(certificate, functional, second)
    reconstruction = certificate.reconstruction
    shares = goal_deviation(reconstruction, tools.deviation, functional, second, outcome.value)
    return summed_up(tools, outcome, shares, [*functional.reasons, *second.reasons])
