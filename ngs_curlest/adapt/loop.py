"""The adaptive loop: solve, estimate, mark, refine."""

import math
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from ..errors import CurlEstError, CurlEstWarning
from ..goals.goal import Goal
from ..mesh.distributed import has_whole
from ..mesh.folds import needs_mending
from ..mesh.marking import checked_marking, set_flags
from ..mesh.whole import on_whole
from ..numerics.arguments import integer_from, real_in
from ..numerics.arrays import Bools
from ..numerics.calls import working_on
from ..problems.enclosure import Enclosure
from ..problems.estimator import checked_engine
from ..problems.inductance import Inductance
from ..spelling import printable
from .bisection import Bisection
from .central import Central
from .history import History, Result, Step, table_line
from .measure import Measure
from .problem import Problem
from .remeshing import Remeshing, may_move
from .shaping import Shaping, roughness_of
from .target import Target

_MEANINGS = {
    "bound": "the guaranteed bound",
    "eta": "eta, which is no guarantee here,",
    "goal": "the width of the goal's guaranteed interval",
    "inductance": "the width of the inductance's guaranteed interval",
}
_STILL_ROUGH = "; but the model error stays at about {:.2g} %"
_NOTHING_TO_REFINE = "exact: all indicators are zero, so there is nothing to refine"


def _mend(problem: Problem, marked: Bools) -> None:
    set_flags(problem.mesh, marked)
    problem.Refine()


def _step(
    number: int, estimate: Result, measure: Measure, seconds: float, goal: Enclosure | None
) -> Step:
    interval = (
        {}
        if goal is None
        else {"goal_low": goal.low, "goal_value": goal.value, "goal_high": goal.high}
    )
    return Step(
        step=number,
        elements=estimate.elements,
        ndof=estimate.ndof,
        eta=estimate.eta,
        bound=estimate.bound,
        energy_low=estimate.energy[0],
        energy_high=estimate.energy[1],
        relative=measure.relative,
        quantity=measure.quantity,
        seconds=seconds,
        **interval,
    )


def _stop_reason(step: Step, tol: float, max_ndof: float, max_steps: int) -> str:
    state = f"{_MEANINGS[step.quantity]} is {100 * step.relative:.3g} %"
    if step.relative <= tol:
        return f"tolerance reached: {state}, within tol = {100 * tol:.3g} %"
    if step.ndof >= max_ndof:
        return f"size limit reached: {step.ndof:,} unknowns, max_ndof = {max_ndof:,.0f}; {state}"
    if step.step + 1 >= max_steps:
        return f"steps used up: max_steps = {max_steps}; {state}"
    return ""


def Adapt(
    problem: Problem,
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

    The error is the guaranteed bound where there is one, else η, over ‖H_h‖_μ. The loop also ends
    after the first solve with `max_ndof` unknowns or more, or after `max_steps` solves. The mesh
    and the field are then those of the last solve. `callback` gets the estimate of each step.
    `remesh=True` lets it replace `problem.mesh` and `problem.H`, and raise `problem.p`.

    With a `goal` it refines for that number, until high − low ≤ max(`tol`·|value|, `atol`).
    """
    if not all(hasattr(problem, name) for name in ("mesh", "Solve", "Estimator", "Refine")):
        raise CurlEstError(
            f"Adapt needs a Magnetostatics or an Inductance, not {type(problem).__name__}."
        )
    tol = 0.0 if tol == 0 else real_in(tol, "tol", 0.0, math.inf)
    if tol >= 1:
        warnings.warn(
            f"tol={tol:g} is a fraction; for 5 % pass 0.05.", CurlEstWarning, stacklevel=2
        )
    max_ndof = real_in(max_ndof, "max_ndof", 0.0, math.inf)
    max_steps = integer_from(max_steps, "max_steps", 1)
    checked_marking(theta, strategy)
    if not isinstance(remesh, bool | np.bool_):
        raise CurlEstError(f"remesh must be True or False, not {remesh!r}.")
    target = Target(tol, atol, goal, not isinstance(problem, Inductance))
    with working_on(problem.mesh) as ranks:
        checked_engine(engine, problem.mesh)
        history = History(writes=ranks.rank == 0)
        report = print if verbose and ranks.rank == 0 else lambda *_, **__: None
        started, central = time.perf_counter(), Central(problem)
        bisection, shaping = Bisection(central.subject, theta, strategy), Shaping(central.subject)
        refiner = (
            Remeshing(central.subject, bisection) if remesh and may_move(problem) else bisection
        )
        if has_whole(problem.mesh) and on_whole(problem.mesh, needs_mending):
            central.Change(partial(_mend, central.subject), np.zeros(problem.mesh.ne, bool))
        while True:
            problem.Solve()
            estimate = history.estimate = problem.Estimator(engine).Estimate()
            measure, tol, history.enclosure = (
                target.Judge(estimate),
                target.allowed,
                target.enclosure,
            )
            seconds = ranks.Largest(time.perf_counter() - started)
            history.steps.append(
                step := _step(len(history.steps), estimate, measure, seconds, target.enclosure)
            )
            if not step.step:
                report(table_line(step.Headings()))
            report(table_line(step.Cells()), flush=True)
            if callback is not None:
                callback(estimate)
            started = time.perf_counter()
            history.stop_reason = _stop_reason(step, tol, max_ndof, max_steps)
            if not history.stop_reason and not ranks.Anywhere(measure.squares > 0):
                history.stop_reason = _NOTHING_TO_REFINE
            if not history.stop_reason:
                reduction, room = measure.Reduction(tol), max_ndof / step.ndof
                central.Change(
                    partial(refiner.Refine, reduction=reduction, room=room), measure.squares
                )
                continue
            is_met = 0 < step.relative <= tol and step.quantity != "eta"
            has_room = step.ndof < max_ndof and len(history.steps) < max_steps
            if not is_met:
                break
            error, allowed, shares = roughness_of(estimate, history.enclosure, measure.Width(tol))
            if error <= allowed:
                break
            improve = partial(shaping.Improve, error, allowed, step.ndof)
            if not (has_room and central.Change(improve, shares)):
                history.stop_reason += _STILL_ROUGH.format(100 * error)
                break
        history.stop_reason = target.Reason(history.stop_reason, step.relative)
        is_success = history.stop_reason.startswith(("tolerance", "exact", "zero"))
        if is_success and (fault := estimate.Impossibility()):
            history.stop_reason = f"impossible current: {fault}"
    doubts = [f"not guaranteed: {reason}" for reason in (history.enclosure or estimate).reasons]
    report(printable("\n".join([history.stop_reason, *doubts])))
    return history
