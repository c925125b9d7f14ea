"""Not in the paper: η and the averaging indicator as the permeability of an iron cube grows."""

from collections.abc import Sequence

import ngsolve
from matplotlib.figure import Figure

from ...numerics.parallel.ranks import SERIAL
from ...problems.magnetostatics import Magnetostatics
from .. import examples
from .averaging import averaged_induction
from .curves import draw_curve, draw_effectivities, finish, panel_grid
from .measurement import Truth, higher_order, measure
from .results import Results
from .tables import Row, Table

CONTRASTS = (1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6)
REDUCED_CONTRASTS = (1.0, 1e3, 1e6)
MAXH = 0.5
REFERENCE_P = 3


def _row(mesh: ngsolve.Mesh, mu_r: float) -> Row:
    mu = mesh.MaterialCF({"iron": mu_r}, default=1.0)
    problem, reference = (Magnetostatics(mesh, (0, 0, 1), mu, p) for p in (0, REFERENCE_P))
    row, _ = measure(problem, higher_order(reference, mu))
    averaged = Truth(averaged_induction(problem, mu) / mu, problem.p + 1, mu)
    averaging = SERIAL.Norm(averaged.ErrorSquares(mesh, problem.H))
    return {"mu_r": mu_r, **row, "averaging_over_error": averaging / row["error"]}


def contrast_table(contrasts: Sequence[float]) -> Table:
    """At p = 0 on one mesh, with J = (0, 0, 1) and no Γ_T."""
    mesh = examples.iron_cube(MAXH)
    return [_row(mesh, mu_r) for mu_r in contrasts]


def _figure(table: Table) -> Figure:
    figure, ((both, ours),) = panel_grid("An iron cube in air (not in the paper)", 1, 2)
    draw_curve(both, table, "mu_r", "averaging_over_error", "averaging", "averaging / error")
    draw_curve(both, table, "mu_r", "eta_over_error", "eta", "η / error")
    both.set(yscale="log")
    finish(both, "mu_r", "effectivity")
    draw_effectivities(ours, table, "mu_r", "the same, without averaging")
    return figure


def run(reduced: bool) -> Results:
    table = contrast_table(REDUCED_CONTRASTS if reduced else CONTRASTS)
    return Results({"contrast": table}, {"contrast": _figure(table)})
