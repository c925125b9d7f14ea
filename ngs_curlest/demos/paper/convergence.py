"""The paper's smooth field on the cube and on the torus, under h- and p-refinement."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import ngsolve
from matplotlib.figure import Figure

from ...mesh.topology.regions import EXTERIOR
from ...problems.magnetostatics import Magnetostatics
from .. import examples
from .curves import draw_by_degree, draw_effectivities, draw_errors, panel_grid
from .measurement import closed_form, measure
from .results import Results
from .tables import Table, exponential_rate, rates


class Plan(NamedTuple):
    """The meshes, by Netgen's `maxh`, and the degrees."""

    h_sequence: Sequence[float]
    fixed_h: float
    highest_p: int


# The finest meshes give 1e5 unknowns at p = 0 and 5e5 at p = 1, as in the paper's plots.
CUBE = Plan((0.29, 0.2, 0.125, 0.075, 0.06, 0.036), 0.29, 5)
REDUCED_CUBE = Plan((0.29, 0.2, 0.14), 0.29, 2)
TORUS = Plan((0.54, 0.4, 0.28, 0.19, 0.11), 0.54, 5)
REDUCED_TORUS = Plan((0.54, 0.28), 0.54, 1)


def sine_table(meshes: Sequence[ngsolve.Mesh], degrees: Sequence[int]) -> Table:
    """A row for each degree on each mesh."""
    return [
        measure(
            Magnetostatics(mesh, examples.SINE_CURRENT, p=p, dirichlet=EXTERIOR),
            closed_form(examples.SINE_FIELD, p),
        )[0]
        for p in degrees
        for mesh in meshes
    ]


def _figure(name: str, by_h: Table, by_p: Table) -> Figure:
    figure, panels = panel_grid(f"The {name}", 2, 3)
    draw_by_degree(panels, by_h)
    size = f"{by_p[0]['elements']:,} elements"
    draw_errors(panels[0, 2], by_p, "p", size)
    draw_effectivities(panels[1, 2], by_p, "p", f"effectivity, {size}")
    for panel in panels[:, 2]:
        panel.set_xticks([row["p"] for row in by_p])
    return figure


def _run(name: str, mesh_of: Callable[[float], ngsolve.Mesh], plan: Plan) -> Results:
    by_h = sine_table([mesh_of(maxh) for maxh in plan.h_sequence], (0, 1))
    by_p = sine_table([mesh_of(plan.fixed_h)], range(plan.highest_p + 1))
    tables = {
        f"{name}-h": by_h,
        f"{name}-h-rates": rates(by_h, "p"),
        f"{name}-p": by_p,
        f"{name}-p-rates": [{"elements": by_p[0]["elements"], "rate": exponential_rate(by_p)}],
    }
    return Results(tables, {name: _figure(name, by_h, by_p)})


def run_cube(reduced: bool) -> Results:
    return _run("cube", examples.cube, REDUCED_CUBE if reduced else CUBE)


def run_torus(reduced: bool) -> Results:
    return _run("torus", examples.torus, REDUCED_TORUS if reduced else TORUS)
