"""From a goal and a certificate to its value, its interval and its model error."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..certify.certificate import Certificate
from ..certify.deviation import Deviation
from ..certify.model_error import model_error
from ..numerics.arrays import Floats
from .goal import BareValue, Goal, linearised
from .interval import Outcome, enclose
from .model_error import goal_deviation
from .second import SecondSolver

LEAST_SIZE = 1e-9
"""Of the most that such a goal could be. A smaller value is round-off."""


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


def evaluate(
    goal: Goal, certificate: Certificate, solver: Callable[[], SecondSolver], deviation: Deviation
) -> Evaluation:
    reconstruction = certificate.reconstruction
    functional = linearised(goal, certificate)
    if isinstance(functional, BareValue):
        too_coarse = functional.too_coarse
        squares = reconstruction.squares if too_coarse is None else 1.0 * too_coarse
        of_energy = model_error(reconstruction, deviation)  # there is no second problem to ask
        return Evaluation(
            Outcome(-math.inf, functional.value, math.inf, squares, 0.0),
            [*certificate.reasons, functional.reason],
            too_coarse is not None,
            of_energy.relative,
            of_energy.shares,
            abs(functional.value),
        )
    second = solver().Solve(functional)
    outcome = enclose(certificate, functional, second)
    size = abs(outcome.value)
    if outcome.low <= 0 <= outcome.high:
        size = max(-outcome.low, outcome.high)
    size = max(size, LEAST_SIZE * outcome.scale)
    shares = goal_deviation(reconstruction, deviation, functional, second, outcome.value)
    shares /= size or 1.0
    reasons = [*certificate.reasons, *functional.reasons, *second.reasons]
    return Evaluation(outcome, reasons, True, certificate.ranks.Total(shares), shares, size)
