"""Not in the paper: two domains on which B_h has a period that it could get wrong."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import ngsolve
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...fields.expressions import Function
from ...problems.magnetostatics import Magnetostatics
from ...reconstruct.periods import CheckPeriods
from .. import examples
from .averaging import averaged_induction
from .curves import draw_by_degree, draw_curve, finish, panel_grid
from .measurement import closed_form, measure
from .results import Results
from .tables import Row, Table, grouped, rates


class Case(NamedTuple):
    """A problem for the paper's sine current. `surface` is a part of Γ_T that is also a cut."""

    title: str
    mesh_of: Callable[[float], ngsolve.Mesh]
    dirichlet: str
    surface: str
    H: Function
    h_sequence: Sequence[float]


CAVITY = Case(
    "A cube with a cavity",
    examples.hollow_cube,
    "outer|inner",
    "inner",
    examples.SINE_FIELD,
    (0.7, 0.5, 0.35, 0.25),
)
# The sine field meets every local equation here too, but sends the flux 4/π² from bottom to top.
MIXED = Case(
    "A cube with H×n = 0 on top and bottom only",
    examples.cube,
    "bottom|top",
    "top",
    examples.SINE_FIELD - ngsolve.CF((0, 0, 4 / ngsolve.pi**2)),
    (0.3, 0.2, 0.125, 0.075),
)
REDUCED_MESHES = 2


def period_row(case: Case, mesh: ngsolve.Mesh, p: int) -> Row:
    """The errors, and the one period of B_h and of the averaged field."""
    problem = Magnetostatics(mesh, examples.SINE_CURRENT, p=p, dirichlet=case.dirichlet)
    row, estimate = measure(problem, closed_form(case.H, p))
    for suffix, B in (("B", estimate.B), ("averaged", averaged_induction(problem))):
        periods = CheckPeriods(B, case.dirichlet, case.surface)
        row[f"period_{suffix}"] = periods.values.item()
        row[f"relative_period_{suffix}"] = periods.relative.item()
        row[f"surface_flux_{suffix}"] = periods.surfaces[case.surface]
    return row


def _draw_periods(panel: Axes, table: Table, p: int) -> None:
    draw_curve(
        panel, table, "free_dofs", "relative_period_averaged", "averaging", "averaged $μH_h$"
    )
    draw_curve(panel, table, "free_dofs", "relative_period_B", "error_B", "$B_h$")
    panel.set(yscale="log", ylim=(1e-20, 1.0))
    finish(panel, "free_dofs", f"relative period, p = {p}")


def _figure(case: Case, table: Table) -> Figure:
    figure, panels = panel_grid(f"{case.title} (not in the paper)", 2, 3)
    draw_by_degree(panels, table)
    for panel, rows in zip(panels[:, 2], grouped(table, "p").values(), strict=True):
        _draw_periods(panel, rows, int(rows[0]["p"]))
    return figure


def _run(name: str, case: Case, reduced: bool) -> Results:
    sizes = case.h_sequence[:REDUCED_MESHES] if reduced else case.h_sequence
    meshes = [case.mesh_of(maxh) for maxh in sizes]
    table = [period_row(case, mesh, p) for p in (0, 1) for mesh in meshes]
    return Results({name: table, f"{name}-rates": rates(table, "p")}, {name: _figure(case, table)})


def run_cavity(reduced: bool) -> Results:
    return _run("cavity", CAVITY, reduced)


def run_mixed(reduced: bool) -> Results:
    return _run("mixed", MIXED, reduced)
