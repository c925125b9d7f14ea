"""The paper's adaptive experiment: marking by η beside marking by the error."""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .adaptive_run import Run, steps
from .curves import draw_by_degree, draw_curve, draw_optimal_rate, finish, panel_grid
from .faces import Snapshot, faces_figure
from .results import Results
from .tables import Table, grouped, rates

THETA = 0.4
PAPER_THETA = 0.05
"""With bisection a step then adds only a few percent to the mesh, so these runs end earlier."""


class Plan(NamedTuple):
    """For one degree, numbers of unknowns."""

    p: int
    end: float
    end_with_paper_theta: float
    pictures: tuple[float, ...]


PLANS = Plan(0, 1e5, 5e3, (3e3, 4e4)), Plan(1, 2e5, 1e4, (1e4, 1e5))
REDUCED_PLANS = Plan(0, 1e3, 100, (1e3,)), Plan(1, 2e3, 450, (2e3,))


def _run_degree(plan: Plan) -> tuple[Table, list[Snapshot]]:
    table: Table = []
    pictured: list[Snapshot] = []
    for row, snapshot in steps(Run(plan.p, "eta", THETA, plan.end)):
        table.append(row)
        if snapshot and len(pictured) < sum(row["free_dofs"] >= size for size in plan.pictures):
            pictured.append(snapshot)
    for other in (
        Run(plan.p, "error", THETA, plan.end),
        Run(plan.p, "eta", PAPER_THETA, plan.end_with_paper_theta),
    ):
        table += [row for row, _ in steps(other)]
    return table, pictured


def _draw_markings(panel: Axes, table: Table, p: int) -> None:
    by_theta = grouped(table, "theta")
    runs = grouped(by_theta[THETA], "marked_by")
    slow = by_theta[PAPER_THETA]
    draw_curve(panel, runs["eta"], "free_dofs", "error", "eta", f"by η, θ = {THETA}")
    draw_curve(panel, runs["error"], "free_dofs", "error", "error", f"by the error, θ = {THETA}")
    draw_curve(panel, slow, "free_dofs", "error", "dense", f"by η, θ = {PAPER_THETA}")
    draw_optimal_rate(panel, runs["eta"])
    panel.set(yscale="log")
    finish(panel, "free_dofs", f"error of $H_h$ for each marking, p = {p}")


def _figure(table: Table) -> Figure:
    figure, panels = panel_grid(f"The L-brick (left and middle: marked by η, θ = {THETA})", 2, 3)
    draw_by_degree(panels, grouped(grouped(table, "theta")[THETA], "marked_by")["eta"])
    for panel, rows in zip(panels[:, 2], grouped(table, "p").values(), strict=True):
        _draw_markings(panel, rows, int(rows[0]["p"]))
    return figure


def run(reduced: bool) -> Results:
    table: Table = []
    figures = {}
    for plan in REDUCED_PLANS if reduced else PLANS:
        rows, pictured = _run_degree(plan)
        table += rows
        figures[f"lbrick-faces-p{plan.p}"] = faces_figure(f"The L-brick, p = {plan.p}", pictured)
    tables = {"lbrick": table, "lbrick-rates": rates(table, "p", "theta", "marked_by")}
    return Results(tables, {"lbrick": _figure(table), **figures})
