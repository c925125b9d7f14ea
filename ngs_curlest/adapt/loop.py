"""The adaptive loop: solve, estimate, judge, refine."""

import math
import time
from collections.abc import Callable

import numpy as np

from ..errors import CurlEstError, warn
from ..goals.goal import Goal
from ..meshing.marking import checked_marking
from ..numerics.arguments import integer_from, real_in
from ..numerics.calls import working_on
from ..numerics.parallel.ranks import ranks_of
from ..problems.estimator import checked_engine
from ..problems.field_problem import model_of, move
from ..problems.inductance import Inductance
from ..problems.magnetostatics import Magnetostatics
from ..spelling import printable
from .bisection import Marking
from .history import History, Result, Step, printed_step
from .judging import Target, Verdict, judge, read_target
from .refining import Refining, obstacle_to_remeshing
from .shaping import roughness_of
from .state import Demand, MeshState
from .stopping import NOTHING_TO_REFINE, Limits, Stop, shortfall, success, unless_impossible


def Adapt(
    problem: Magnetostatics | Inductance,
    tol: float = 0.01,
    max_ndof: float = 500_000,
    max_steps: int = 50,
    theta: float = 0.5,
    *,
    strategy: str = "doerfler",
    engine: str = "condensed",
    callback: Callable[..., object] | None = None,
    verbose: bool = True,
    remesh: bool = False,
    goal: Goal | None = None,
    atol: float = 0.0,
) -> History:
    """Refine the problem's mesh until the relative error is at most `tol`, or a limit is reached.

    The problem is left with the mesh and the field of the last solve.

    Args:
        problem: A `Magnetostatics` or an `Inductance`.
        tol: A fraction. It is for the guaranteed bound over ‖H_h‖_μ, or for η where there is none;
            for the relative width of an inductance; or for that of the goal.
        max_ndof: The loop ends after the first solve with this many unknowns.
        max_steps: The most solves.
        theta, strategy: How to mark for bisection; see `Estimate.Mark`.
        engine: See `Estimator`.
        callback: It gets the estimate of each step.
        verbose: Whether to print a line for each step.
        remesh: Whether it may replace `problem.mesh` and `problem.H`, and raise `problem.p`,
            which is faster. Otherwise it bisects the mesh in place.
        goal: A number to refine for, until high − low ≤ max(`tol`·|value|, `atol`).
        atol: A width in the goal's unit.

    Returns:
        The steps, why they ended, and the last estimate and enclosure.
    """
    if not isinstance(problem, Magnetostatics | Inductance):
        raise CurlEstError(
            f"Adapt needs a Magnetostatics or an Inductance, not {type(problem).__name__}."
        )
    tol = 0.0 if tol == 0 else real_in(tol, "tol", 0.0, math.inf)
    if tol >= 1:
        warn(f"tol={tol:g} is a fraction; for 5 % pass 0.05.")
    max_ndof = real_in(max_ndof, "max_ndof", 0.0, math.inf)
    limits = Limits(max_ndof, integer_from(max_steps, "max_steps", 1))
    marking = Marking(*checked_marking(theta, strategy))
    if not isinstance(remesh, bool | np.bool_):
        raise CurlEstError(f"remesh must be True or False, not {remesh!r}.")
    target = read_target(tol, atol, goal, isinstance(problem, Magnetostatics))

    with working_on(problem.mesh) as ranks:
        checked_engine(engine, problem.mesh)
        history = History(_writes=ranks.rank == 0)
        report = print if verbose and ranks.rank == 0 else lambda *_, **__: None
        started = time.perf_counter()
        model = model_of(problem)
        obstacle = obstacle_to_remeshing(model) if remesh else ""
        refining = Refining(model, marking, remesh, obstacle)
        upcoming: MeshState | Stop = refining.WithoutFolds(MeshState(problem.mesh, problem.p))
        while isinstance(upcoming, MeshState):
            move(problem, upcoming.mesh, upcoming.p)
            problem.Solve()
            estimate = problem.Estimator(engine).Estimate()
            verdict = judge(estimate, target, history.enclosure)
            step = _record(history, estimate, verdict, ranks.Largest(time.perf_counter() - started))
            report(printed_step(step), flush=True)
            if callback is not None:
                callback(estimate)
            started = time.perf_counter()
            upcoming = _next(upcoming, step, estimate, verdict, target, limits, refining)
        history.stop_reason = str(unless_impossible(upcoming, estimate))
    doubts = [f"not guaranteed: {reason}" for reason in (history.enclosure or estimate).reasons]
    report(printable("\n".join([history.stop_reason, *doubts])))
    return history


def _record(history: History, estimate: Result, verdict: Verdict, seconds: float) -> Step:
    goal = verdict.enclosure
    step = Step(
        len(history.steps),
        estimate.elements,
        estimate.ndof,
        estimate.eta,
        estimate.bound,
        *estimate.energy,
        verdict.relative,
        verdict.quantity,
        seconds,
        *(() if goal is None else (goal.low, goal.value, goal.high)),
    )
    history.steps.append(step)
    history.estimate = estimate
    history.enclosure = goal
    return step


def _next(
    state: MeshState,
    step: Step,
    estimate: Result,
    verdict: Verdict,
    target: Target,
    limits: Limits,
    refining: Refining,
) -> MeshState | Stop:
    """The mesh to solve on next, or why there is none."""
    limit = limits.Reached(step)
    if not verdict.is_met:
        if limit is not None:
            return shortfall(limit, verdict, target)
        squares = verdict.find_squares()
        if not ranks_of(state.mesh).Anywhere(squares > 0):
            return NOTHING_TO_REFINE
        demand = Demand(verdict.reduction, limits.max_ndof / step.ndof)
        return refining.Finer(state, squares, demand)

    stop = success(verdict, target)
    if verdict.quantity == "eta" or not verdict.relative:
        return stop
    roughness = roughness_of(estimate, verdict)
    if roughness.error <= roughness.allowed:
        return stop
    smoother = None if limit else refining.Smoother(state, roughness, step.ndof)
    remark = f"; but the model error stays at about {100 * roughness.error:.2g} %"
    return smoother or stop.Adding(remark)
