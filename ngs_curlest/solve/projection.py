"""Subtracting from a field its curl-free part: a Poisson problem with one unknown more for each
generator."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.model import Discretisation
from ..numerics.arrays import Floats
from ..numerics.linalg.abreast import conjugate_gradients_abreast, lane_by_lane, times
from ..numerics.linalg.assembly import selection
from ..numerics.linalg.block_smoother import BlockSmoother
from ..numerics.linalg.cg import Iterate, Operator, conjugate_gradients
from ..numerics.linalg.cholesky import cholesky
from ..numerics.linalg.multigrid import Matrix, bordered_multigrid, smoothed
from ..numerics.reference import operators
from ..numerics.runtime.simd import LANES
from .settings import ROUND_OFF, Settings
from .unknowns import Unknowns, Varying

# The curl-free part can be many times the result, and subtracting it costs as many digits.
# Each pass starts from the residual of the field itself and wins them back.
MAX_PASSES = 4
# What is left at the lowest order is amplified by the cheapest way to make B_h admissible.
SAFETY = 1e-2
LOWEST_REDUCTION = 1e-4
LOWEST_ITERATIONS = 20
FEWEST_ABREAST = 3
"""Fewer problems are faster one by one."""


class State(NamedTuple):
    """A field in all of space."""

    field: Floats
    trace: Floats
    """The dofs of its potential on the open boundary, if there is one."""

    def Less(self, other: "State", factor: float = 1.0) -> "State":
        field = operators.added(self.field, -factor * other.field)
        return State(field, self.trace - factor * other.trace)


class Problem(NamedTuple):
    """The arguments of `Projection.Solve`."""

    state: State
    induction: Callable[[Floats], Floats]
    floor: float


def with_zero_outside(discretisation: Discretisation, field: Floats) -> State:
    return State(
        field,
        np.zeros(len(discretisation.exterior.potential.dofs) if discretisation.exterior else 0),
    )


class Projection:
    """Makes an induction orthogonal to all curl-free fields of N_p."""

    def __init__(self, discretisation: Discretisation, settings: Settings, direct: bool) -> None:
        self._discretisation, self._settings, self._direct = discretisation, settings, direct
        self._unknowns = unknowns = Unknowns(discretisation)
        self._outer = discretisation.exterior.potential if discretisation.exterior else None
        self._lowest: tuple[Matrix, Operator] | None = None
        self._at_trace = unknowns.numbers[self._outer.dofs if self._outer else []]

    def Linearise(self, inverse: Floats, *varying: Varying) -> None:
        """Take these tensors for μ; see `Unknowns.Gram`."""
        self._matrix = matrix = self._unknowns.Gram(inverse, *varying)
        if self._outer is not None:
            spread = selection(self._at_trace, self._unknowns.count)
            matrix = matrix + (spread.T @ self._outer.stand_in @ spread).tocsr()
        self._inverse = cholesky(matrix) if self._direct else self._preconditioner(matrix)

    def _preconditioner(self, matrix: Matrix) -> Operator:
        unknowns = self._unknowns
        count = self._unknowns.lowest_count
        vertices = unknowns.shared.Restricted(np.arange(unknowns.count) < unknowns.vertex_count)
        lowest = matrix[:count, :count] if self._discretisation.p else matrix
        cycle = bordered_multigrid(lowest, count - unknowns.vertex_count, vertices)
        if not self._discretisation.p:
            return cycle
        self._lowest = lowest, cycle
        if not self._discretisation.ranks.is_distributed:
            return BlockSmoother(matrix, count, cycle)

        def correction(rest: Floats) -> Floats:
            solution = np.zeros(len(rest))
            solution[:count] = cycle(rest[:count])
            return solution

        return smoothed(matrix, correction, unknowns.shared)

    def _after_lowest(self, state: State, induction: Callable[[Floats], Floats]) -> State:
        """Less its curl-free part of lowest order, roughly: a cheap way to gain digits."""
        if self._lowest is None:
            return state
        (matrix, cycle) = self._lowest
        ranks = self._discretisation.ranks
        values = self._with_outside(self._unknowns.Moments(induction(state.field)), state.trace)
        load = values[: matrix.shape[0]]
        values = np.zeros(len(values))
        values[: len(load)] = conjugate_gradients(
            matrix.dot, cycle, load, LOWEST_ITERATIONS, reduction=LOWEST_REDUCTION, ranks=ranks
        ).solution
        return state.Less(State(self._unknowns.Field(values), values[self._at_trace]))

    def _with_outside(self, moments: Floats, trace: Floats) -> Floats:
        if self._outer is not None:
            moments[self._at_trace] += self._outer.Moments(trace)
        return moments

    def OuterProduct(self, first: Floats, second: Floats) -> float:
        """Of the fields outside with these traces."""
        return (
            self._discretisation.ranks.Total(first @ self._outer.Moments(second))
            if self._outer
            else 0.0
        )

    def Step(
        self, induction: Floats, trace: Floats, target: float, reduction: float, spent: int = 0
    ) -> tuple[State, Iterate]:
        """The curl-free field nearest to χ·induction inside, and to that of `trace` outside."""
        iterate = conjugate_gradients(
            lambda values: self._with_outside(self._matrix @ values, values[self._at_trace]),
            self._inverse,
            self._with_outside(self._unknowns.Moments(induction), trace),
            max_iterations=self._settings.max_iterations - spent,
            target=target,
            reduction=reduction,
            task="div B = 0",
            ranks=self._discretisation.ranks,
        )
        solution = iterate.solution
        return State(self._unknowns.Field(solution), solution[self._at_trace]), iterate

    def Solve(
        self, state: State, induction: Callable[[Floats], Floats], floor: float, tol: float = 0.0
    ) -> tuple[State, int]:
        """The field for a linear law, and the iterations. `floor` is a norm of the data."""
        settings = self._settings
        iterations = 0
        settings = replace(settings, tol=max(settings.tol, tol))
        tol = max(ROUND_OFF, settings.tol * (SAFETY if self._lowest is None else 0.5))
        if self._direct and not self._outer:
            tol = ROUND_OFF
        state = self._after_lowest(state, induction)
        size = self._size(state, floor)
        floor = max(floor, ROUND_OFF * size)
        for _ in range(MAX_PASSES):
            step, iterate = self.Step(
                induction(state.field), state.trace, tol * size, 0.0, iterations
            )
            state = state.Less(step)
            iterations = iterations + iterate.iterations
            before = size
            size = self._size(state, floor)
            if not iterate.iterations or (2 * size > before and not self._direct):
                break
        settings.RequireConverged(iterate._replace(iterations=iterations), size, "div B = 0")
        return self._after_lowest(state, induction), iterations

    def SolveAll(self, problems: Sequence[Problem], tol: float) -> list[State]:
        """Their fields. On one rank and above the lowest order, several iterate abreast."""
        smoother = self._inverse
        if len(problems) < FEWEST_ABREAST or not isinstance(smoother, BlockSmoother):
            return [self.Solve(*problem, tol)[0] for problem in problems]
        return self._abreast(problems[:LANES], smoother, tol) + self.SolveAll(problems[LANES:], tol)

    def _size(self, state: State, floor: float) -> float:
        medium = self._discretisation.medium.mean
        return max(medium.ranks.Norm(medium.FieldSquares(state.field)), floor)

    def _times_abreast(self, vectors: Floats) -> Floats:
        images = times(self._matrix, vectors)
        if self._outer is not None:
            images[self._at_trace] += lane_by_lane(self._outer.Moments, vectors[self._at_trace])
        return images

    def _abreast(
        self, problems: Sequence[Problem], smoother: BlockSmoother, tol: float
    ) -> list[State]:
        states = [self._after_lowest(state, induction) for state, induction, _ in problems]
        loads = np.zeros((self._unknowns.count, LANES))
        targets = np.zeros(LANES)
        for lane, (state, (_, induction, floor)) in enumerate(zip(states, problems, strict=True)):
            moments = self._unknowns.Moments(induction(state.field))
            loads[:, lane] = self._with_outside(moments, state.trace)
            targets[lane] = tol * self._size(state, floor) / 2
        solutions, residuals = conjugate_gradients_abreast(
            self._times_abreast, smoother.Abreast, loads, targets, self._settings.max_iterations
        )
        for lane, (_, induction, floor) in enumerate(problems):
            values = solutions[:, lane]
            state = states[lane].Less(State(self._unknowns.Field(values), values[self._at_trace]))
            if residuals[lane] <= tol * self._size(state, floor):
                states[lane] = self._after_lowest(state, induction)
            else:  # much has cancelled, so it takes another pass
                states[lane] = self.Solve(state, induction, floor, tol)[0]
        return states


def linear_projection(
    discretisation: Discretisation, settings: Settings, direct: bool
) -> Projection:
    """With the model's own μ."""
    projection = Projection(discretisation, settings, direct)
    medium = discretisation.medium
    projection.Linearise(medium.inverse, Varying(medium.varying, medium.inverse_at, medium.rule))
    return projection
