"""The picture of an adaptive run."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ..numerics.figures import NotebookFigure

FEW_DECADES = 30
NARROW = 5
ENERGY_RANGE = 2.0
"""The axis ends at this multiple of the last upper bound, which the first ones may dwarf."""


def convergence_figure(steps: Sequence[object]) -> Figure:
    """For the steps of a `History`."""
    ndof, eta, bound, low, high, *goal, value = (
        np.array([getattr(step, name) for step in steps], float)
        for name in (
            "ndof",
            "eta",
            "bound",
            "energy_low",
            "energy_high",
            "goal_low",
            "goal_high",
            "goal_value",
        )
    )
    guaranteed = np.isfinite(bound)
    figure = NotebookFigure(figsize=(10 if guaranteed.any() else 5.5, 4), layout="constrained")
    panels = figure.subplots(1, 1 + guaranteed.any(), squeeze=False)[0]
    panels[0].plot(ndof, eta, "o-", label="η" if guaranteed.any() else "η (no guarantee)")
    panels[0].set(
        ylabel="error in the μ-norm", title="Convergence", yscale="log" if eta.all() else "linear"
    )
    has_goal = np.isfinite(value).any()
    if guaranteed.any():
        panels[0].plot(
            ndof[guaranteed], bound[guaranteed], "s--", fillstyle="none", label="guaranteed bound"
        )
        if has_goal:
            (low, high) = goal
            guaranteed = np.isfinite(goal[0])
            panels[1].plot(ndof, value, "ko-", markersize=3, label="value")
        panels[1].fill_between(ndof[guaranteed], low[guaranteed], high[guaranteed], alpha=0.2)
        panels[1].plot(ndof[guaranteed], high[guaranteed], "v-", label="at most")
        panels[1].plot(ndof[guaranteed], low[guaranteed], "^-", label="at least")
        panels[1].set(ylabel="½‖H‖²$_μ$", title="The exact energy")
        if has_goal:
            panels[1].set(ylabel="", title="The goal")
        elif 0 < (top := ENERGY_RANGE * high[guaranteed][-1]) < high[guaranteed].max():
            panels[1].set_ylim(0, top)
    for panel in panels:
        panel.set(xlabel="unknowns", xscale="log")
        if ndof.max() < FEW_DECADES * ndof.min():  # the default labels would run into each other
            is_narrow = ndof.max() < NARROW * ndof.min()
            panel.xaxis.set_major_locator(
                MaxNLocator(4) if is_narrow else LogLocator(subs=(1, 2, 5))
            )
            panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
            panel.xaxis.set_minor_formatter(NullFormatter())
        panel.grid(which="both", alpha=0.25)
        panel.legend()
    return figure
