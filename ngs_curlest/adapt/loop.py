"""The adaptive loop: solve, estimate, judge, refine."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import CurlEstError
from ..goals.evaluation import Spare
from ..goals.goal import Goal
from ..meshing.marking import checked_marking
from ..numerics.arrays import Floats
from ..numerics.calls import working_on
from ..numerics.parallel.ranks import ranks_of
from ..problems.enclosure import Enclosure
from ..problems.estimate import assessment_of
from ..problems.estimator import checked_engine
from ..problems.field_problem import model_of, move
from ..problems.inductance import Inductance
from ..problems.magnetostatics import Magnetostatics
from ..spelling import printable
from .bisection import Marking
from .budget import Budget, Limits, read_limits, spare_bytes
from .clock import Clock
from .history import AnyEstimate, History, Step, estimates_in, printed_step
from .judging import Verdict, joint_squares, judge, worst
from .refining import Refining, obstacle_to_remeshing
from .shaping import roughness_of
from .state import Demand, MeshState
from .stopping import (
    NOTHING_TO_REFINE,
    Stop,
    limit_reached,
    out_of,
    shortfall,
    success,
    unless_impossible,
)
from .target import Target, read_target


def Adapt(
    problem: Magnetostatics | Inductance,
    tol: float | Mapping[object, float] = 0.01,
    max_ndof: float = 500_000,
    max_steps: int = 50,
    theta: float = 0.5,
    *,
    strategy: str = "doerfler",
    engine: str = "condensed",
    callback: Callable[..., object] | None = None,
    verbose: bool = True,
    remesh: bool = False,
    goal: Goal | Sequence[Goal] | Mapping[object, Goal] | None = None,
    atol: float | Mapping[object, float] = 0.0,
    max_seconds: float | None = None,
    max_memory: float | None = None,
) -> History:
    """Refine the problem's mesh until the relative error is at most `tol`, or a limit is reached.

    The problem is left with the mesh and the field of the last solve.

    Args:
        problem: A `Magnetostatics` or an `Inductance`.
        tol: A fraction. It is for the guaranteed bound over ‖H_h‖_μ, or for η where there is none;
            for the relative width of an inductance; or for that of the goal.
        max_ndof: The loop ends with about this many unknowns. No solve has a fifth more.
        max_steps: The most solves.
        theta, strategy: How to mark for bisection; see `Estimate.Mark`.
        engine: See `Estimator`.
        callback: It gets the estimate of each step.
        verbose: Whether to print a line for each step.
        remesh: Whether it may replace `problem.mesh` and `problem.H`, and raise `problem.p`,
            which is faster. Otherwise it bisects the mesh in place.
        goal: A number to refine for, until high − low ≤ max(`tol`·|value|, `atol`); or a list
            or a dict of them. `tol` and `atol` may then be dicts by their names.
        atol: A width in the goal's unit.
        max_seconds: The loop ends before a step that would pass this time since the call.
        max_memory: The same for the bytes that a process holds. By default, what is free.

    Returns:
        The steps, why they ended, and the last estimate and enclosures.
    """
    if not isinstance(problem, Magnetostatics | Inductance):
        raise CurlEstError(
            f"Adapt needs a Magnetostatics or an Inductance, not {type(problem).__name__}."
        )
    marking = Marking(*checked_marking(theta, strategy))
    if not isinstance(remesh, bool | np.bool_):
        raise CurlEstError(f"remesh must be True or False, not {remesh!r}.")
    target = read_target(tol, atol, goal, isinstance(problem, Magnetostatics))

    with working_on(problem.mesh) as ranks:
        checked_engine(engine, problem.mesh)
        limits = read_limits(ranks, max_ndof, max_steps, max_seconds, max_memory)
    manner = Manner(marking, engine, callback, verbose, remesh)
    return run_loop(problem, target, limits, manner)[0]


class Manner(NamedTuple):
    """The arguments of `Adapt` that say how to refine and report."""

    marking: Marking = Marking(0.5, "doerfler")
    engine: str = "condensed"
    callback: Callable[..., object] | None = None
    verbose: bool = True
    remesh: bool = False
    owns_mesh: bool = False
    """Whether the first mesh is ours, so that nobody need hear of its change."""
    began: float | None = None
    """By `time.perf_counter`, if that was before the loop."""


def run_loop(
    problem: Magnetostatics | Inductance, target: Target, limits: Limits, manner: Manner
) -> tuple[History, Stop]:
    with working_on(problem.mesh) as ranks:
        history = History(_writes=ranks.rank == 0)
        report = print if manner.verbose and ranks.rank == 0 else lambda *_, **__: None
        clock = Clock(ranks, manner.began)
        model = model_of(problem)
        obstacle = obstacle_to_remeshing(model) if manner.remesh else ""
        refining = Refining(model, manner.marking, manner.remesh, obstacle, manner.owns_mesh)
        values: list[list[float]] = []
        upcoming: MeshState | Stop = refining.First(MeshState(problem.mesh, problem.p), limits)
        while isinstance(upcoming, MeshState):
            with clock.NotingCompilation():
                upcoming = refining.Cleared(upcoming, limits, is_first=not history.steps)
                move(problem, upcoming.mesh, upcoming.p)
                problem.Solve()
                estimate = problem.Estimator(manner.engine).Estimate()
                spare = Spare(spare_bytes(limits), clock.start + limits.max_seconds)
                verdicts = judge(estimate, target, values, spare)
            seconds, without_compiling = clock.Lap()
            step = _record(history, estimate, verdicts, seconds)
            values.append([found.value for found in history.enclosures.values()])
            report(printed_step(step), flush=True)
            if manner.callback is not None:
                manner.callback(estimate)
            clock.Lap()
            budget = Budget(
                limits, step, problem.p, without_compiling, clock.spent, *_shares(estimate)
            )
            upcoming = _next(upcoming, history, verdicts, budget, refining)
            if isinstance(upcoming, MeshState):  # the next step needs their memory
                history.estimate = None
                del estimate, verdicts
        stop = unless_impossible(upcoming, estimate)
        history.stop_reason = str(stop)
    results: list[Enclosure | AnyEstimate] = [*history.enclosures.values()] or [estimate]
    doubts = [f"not guaranteed: {reason}" for result in results for reason in result.reasons]
    report(printable("\n".join([history.stop_reason, *dict.fromkeys(doubts)])))
    return history, stop


def _shares(estimate: AnyEstimate) -> tuple[float, float]:
    """Of the elements: those that need quadrature, and those of the rank that has most."""
    medium = assessment_of(estimates_in(estimate)[0]).certificate.medium
    ranks = medium.ranks
    largest = ranks.Largest(medium.sampler.tets.count)
    return ranks.Total(len(medium.varying)) / estimate.elements, largest / estimate.elements


def _record(
    history: History, estimate: AnyEstimate, verdicts: list[Verdict], seconds: float
) -> Step:
    first = verdicts[0].enclosure
    decisive = worst(verdicts)
    step = Step(
        len(history.steps),
        estimate.elements,
        estimate.ndof,
        estimate.eta,
        estimate.bound,
        *estimate.energy,
        decisive.relative,
        decisive.quantity,
        seconds,
        *(() if first is None else (first.low, first.value, first.high)),
    )
    history.steps.append(step)
    history.estimate = estimate
    history.enclosure = first
    history.enclosures = {v.aim.name: v.enclosure for v in verdicts if v.aim and v.enclosure}
    return step


def _finer(
    state: MeshState, squares: Floats, verdict: Verdict, budget: Budget, refining: Refining
) -> MeshState:
    if verdict.needs_smaller_elements:
        return refining.Smaller(state, squares, budget.MostElements(state.p))
    return refining.Finer(state, squares, Demand(verdict.reduction, budget.MostElements))


def _next(
    state: MeshState, history: History, verdicts: list[Verdict], budget: Budget, refining: Refining
) -> MeshState | Stop:
    """The mesh to solve on next, or why there is none."""
    ranks = ranks_of(state.mesh)
    limit = limit_reached(budget)
    decisive = worst(verdicts)
    is_among_others = len(verdicts) > 1
    if not decisive.is_met:
        if limit is None:
            squares = joint_squares(verdicts, ranks.Total)
            if not ranks.Anywhere(squares > 0):
                return NOTHING_TO_REFINE
            finer = _finer(state, squares, decisive, budget, refining)
            if not finer.is_exhausted:
                return finer
            limit = out_of(budget.scarcest, budget)
        return shortfall(limit, decisive, is_among_others, budget, history.steps)

    stop = success(decisive, is_among_others)
    assert history.estimate is not None
    certain = [v for v in verdicts if v.quantity not in ("eta", "change") and v.relative]
    rough = [roughness_of(history.estimate, verdict) for verdict in certain]
    roughness = max(rough, key=lambda part: part.error - part.allowed, default=None)
    if roughness is None or roughness.error <= roughness.allowed:
        return stop
    smoother = None if limit else refining.Smoother(state, roughness, budget)
    remark = f"; but the model error stays at about {100 * roughness.error:.2g} %"
    return smoother or stop.Adding(remark)
