"""The adaptive loop: solve, estimate, mark, refine."""

import math
import time
from collections.abc import Callable
from typing import Any

import ngsolve

from .errors import CurlEstError
from .fields.arguments import integer_from, real_in
from .history import HEADINGS, History, Step, table_line
from .marking import checked_marking

_MEANINGS = {
    "bound": "the guaranteed bound",
    "eta": "eta, which is no guarantee here,",
    "inductance": "the width of the inductance's guaranteed interval",
}


def _refine(mesh: ngsolve.Mesh) -> None:
    order = mesh.GetCurveOrder()
    mesh.Refine()
    if order > 1:
        mesh.Curve(order)  # Refine() leaves all elements straight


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
    if not all(hasattr(problem, name) for name in ("mesh", "Solve", "Estimator")):
        raise CurlEstError(
            f"Adapt needs a Magnetostatics or an Inductance, not {type(problem).__name__}."
        )
    tol = 0.0 if tol == 0 else real_in(tol, "tol", 0.0, math.inf)
    max_ndof = real_in(max_ndof, "max_ndof", 0.0, math.inf)
    max_steps = integer_from(max_steps, "max_steps", 1)
    checked_marking(theta, strategy)
    estimator, history = problem.Estimator(engine), History()
    report = print if verbose else lambda *_, **__: None
    while not history.stop_reason:
        started = time.perf_counter()
        if history.steps:
            _refine(problem.mesh)
        problem.Solve()
        history.estimate = estimate = estimator.Estimate()
        quantity, relative = estimate._accuracy()
        step = Step(
            step=len(history.steps),
            elements=estimate.elements,
            ndof=estimate.ndof,
            eta=estimate.eta,
            bound=estimate.bound,
            energy_low=estimate.energy[0],
            energy_high=estimate.energy[1],
            relative=relative,
            quantity=quantity,
            seconds=time.perf_counter() - started,
        )
        if not history.steps:
            report(table_line(HEADINGS))
        history.steps.append(step)
        report(table_line(step.Cells()), flush=True)
        if callback is not None:
            callback(estimate)
        history.stop_reason = _stop_reason(step, tol, max_ndof, max_steps)
        if not history.stop_reason and not estimate.Mark(theta, strategy).any():
            history.stop_reason = "exact: all indicators are zero, so there is nothing to refine"
    report(
        history.stop_reason, *(f"not guaranteed: {reason}" for reason in estimate.reasons), sep="\n"
    )
    return history
