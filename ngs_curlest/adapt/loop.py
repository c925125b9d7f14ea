"""The adaptive loop: solve, estimate, mark, refine."""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

from ..errors import CurlEstError, CurlEstWarning
from ..mesh.marking import checked_marking
from ..numerics.arguments import integer_from, real_in
from ..numerics.calls import working_on
from ..numerics.parallel import ranks
from .history import HEADINGS, History, Step, table_line

_MEANINGS = {
    "bound": "the guaranteed bound",
    "eta": "eta, which is no guarantee here,",
    "inductance": "the width of the inductance's guaranteed interval",
}
_NOTHING_TO_REFINE = "exact: all indicators are zero, so there is nothing to refine"


def _step(problem: Any, estimator: Any, history: History) -> Step:
    """Refine, unless this is the first step; solve; and put the estimate into the history."""
    started = time.perf_counter()
    if history.steps:
        problem.Refine()
    problem.Solve()
    history.estimate = estimate = estimator.Estimate()
    quantity, relative = estimate._accuracy()
    return Step(
        step=len(history.steps),
        elements=estimate.elements,
        ndof=estimate.ndof,
        eta=estimate.eta,
        bound=estimate.bound,
        energy_low=estimate.energy[0],
        energy_high=estimate.energy[1],
        relative=relative,
        quantity=quantity,
        seconds=max(ranks.everyones(time.perf_counter() - started)),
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
    problem: Any,
    tol: float = 0.01,
    max_ndof: float = 500_000,
    max_steps: int = 50,
    theta: float = 0.5,
    *,
    strategy: str = "doerfler",
    engine: str = "condensed",
    callback: Callable[[Any], object] | None = None,
    verbose: bool = True,
) -> History:
    """Refine the problem's mesh until the relative error is at most `tol`, or a limit is reached.

    The error is the guaranteed bound where there is one, else η, over ‖H_h‖_μ. The loop also ends
    after the first solve with `max_ndof` unknowns or more, or after `max_steps` solves. The mesh
    and the field are then those of the last solve. `callback` gets the estimate of each step.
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
    with working_on(problem.mesh):
        estimator, history = problem.Estimator(engine), History(_writes=ranks.rank() == 0)
        report = print if verbose and ranks.rank() == 0 else lambda *_, **__: None
        while not history.stop_reason:
            history.steps.append(step := _step(problem, estimator, history))
            if not step.step:
                report(table_line(HEADINGS))
            report(table_line(step.Cells()), flush=True)
            if callback is not None:
                callback(history.estimate)
            history.stop_reason = _stop_reason(step, tol, max_ndof, max_steps)
            if not history.stop_reason and not ranks.anywhere(
                history.estimate.Mark(theta, strategy)
            ):
                history.stop_reason = _NOTHING_TO_REFINE
    doubts = [f"not guaranteed: {reason}" for reason in history.estimate.reasons]
    report(history.stop_reason, *doubts, sep="\n")
    return history
