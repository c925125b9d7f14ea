"""From a goal and a certificate to its value, its interval and its model error."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..certify.deviation import Deviation
from ..certify.model_error import model_error
from ..numerics.arrays import Floats
from .goal import ZERO, BareValue, Functional, Goal, NearlyLinear, linearised
from .interval import FirstProblem, Outcome, enclose
from .model_error import goal_deviation
from .second import SecondSolver

LEAST_SIZE = 1e-9
"""Of the most that such a goal could be. A smaller value is round-off."""
LARGEST_BLOCK, BLOCK_BYTES = 24, 1.5e9
"""Of second problems. A larger block would save little more time."""
ARRAYS_A_GOAL = 5
"""What each goal of a block holds, in arrays of the size of B_h."""


class Spare(NamedTuple):
    """What the user's limits leave to the goals."""

    memory: float = math.inf
    """In bytes, for a block of second problems."""
    deadline: float = math.inf
    """By `time.perf_counter`. After it, a goal solves no more than it must."""


NO_LIMITS = Spare()


class Tools(NamedTuple):
    """What all goals of one estimate share."""

    certificate: Certificate
    Solver: Callable[[], SecondSolver]
    deviation: Deviation
    spare: Spare = NO_LIMITS

    @property
    def is_late(self) -> bool:
        return self.certificate.ranks.Anywhere(time.perf_counter() > self.spare.deadline)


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


def of_bare_value(tools: Tools, bare: BareValue) -> Evaluation:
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


def block_size(tools: Tools) -> int:
    """How many second problems the memory can hold at once."""
    reconstruction = tools.certificate.reconstruction
    ranks = reconstruction.ranks
    each = ARRAYS_A_GOAL * ranks.Largest(reconstruction.flux.nbytes)
    room = min(*ranks.Everyones(tools.spare.memory), BLOCK_BYTES)
    return int(np.clip(room // each, 1, LARGEST_BLOCK))


def _of_block(
    functionals: Sequence[Functional | BareValue], tools: Tools, first: FirstProblem
) -> Iterator[Evaluation]:
    posed = [one for one in functionals if isinstance(one, Functional) and one is not ZERO]
    seconds = iter(tools.Solver().SolveAll(posed) if posed else [])
    reconstruction = tools.certificate.reconstruction
    for functional in functionals:
        if functional is ZERO:
            yield zero_by_symmetry(tools)
        elif isinstance(functional, BareValue):
            yield of_bare_value(tools, functional)
        else:
            second = next(seconds)
            outcome = enclose(first, functional, second)
            value = outcome.value
            shares = goal_deviation(reconstruction, tools.deviation, functional, second, value)
            yield summed_up(tools, outcome, shares, [*functional.reasons, *second.reasons])


def evaluate_functionals(
    functionals: Iterable[Functional | BareValue], tools: Tools, first: FirstProblem
) -> list[Evaluation]:
    """Each is taken from the iterable only when its block has room for it."""
    size = block_size(tools)
    found: list[Evaluation] = []
    block: list[Functional | BareValue] = []
    for functional in functionals:
        block.append(functional)
        if sum(one is not ZERO for one in block) == size:
            found += _of_block(block, tools, first)
            block = []
    return [*found, *_of_block(block, tools, first)]


def evaluate_all(goals: Sequence[Goal], tools: Tools) -> list[Evaluation]:
    """Their second problems are solved in blocks."""
    certificate = tools.certificate
    functionals = (linearised(g, certificate) for g in goals if isinstance(g, NearlyLinear))
    linear = iter(evaluate_functionals(functionals, tools, FirstProblem(certificate)))
    return [
        goal._evaluated(tools) if isinstance(goal, Compound) else next(linear)  # noqa: SLF001
        for goal in goals
    ]


def evaluate(goal: Goal, tools: Tools) -> Evaluation:
    return evaluate_all([goal], tools)[0]
