"""Growth with the size of the mesh."""

import time
from typing import Any

import ngsolve

from ngs_curlest import Generators, Magnetostatics
from ngs_curlest.demos import examples

from . import cases
from .measuring import (
    ENOUGH_SECONDS,
    added_mb,
    best_seconds,
    in_new_process,
    on_threads,
    peak_mb,
    print_table,
)

SIZES = ((0, 0.15, 2), (0, 0.15, 3), (1, 0.15, 2))
"""p, maxh and refinements."""
UNKNOWNS = ((3e3, 2e4, 1.5e5), (2e3, 1.5e4, 1e5))
"""By degree, the least sizes at which iterations are counted."""


def _warm_kernels(p: int) -> None:
    """On a large mesh the first run is the only one."""
    problem = cases.sine_problem(cases.refined_cube(*cases.SMALL), p)
    problem.Solve()
    cases.own_estimator(problem).Estimate()


@on_threads(2)
def _size_row(p: int, maxh: float, refinements: int) -> list[Any]:
    _warm_kernels(p)
    mesh = cases.refined_cube(maxh, refinements)
    problem = cases.sine_problem(mesh, p)
    started = time.perf_counter()
    problem.Solve()
    solve = [time.perf_counter() - started, "{1} + {2}".format(*problem.report), peak_mb()]
    estimator = cases.own_estimator(problem)
    cases.forget(mesh)
    started = time.perf_counter()
    memory = added_mb(estimator.Estimate)
    eta = time.perf_counter() - started
    if eta < ENOUGH_SECONDS:
        eta = best_seconds(lambda _: cases.fresh_estimate(estimator, mesh))
    generators = best_seconds(lambda _: Generators(mesh, "top|bottom"), lambda: cases.forget(mesh))
    each = 1e6 / mesh.ne
    return [p, mesh.ne, problem.H.space.ndof, *solve, each * eta, memory, each * generators]


@on_threads(2)
def _iterations_row(p: int, contrast: float, adaptive: bool) -> list[Any]:
    mesh, cells = examples.iron_cube(0.5), []
    mu = {"iron": contrast, "air": 1.0}
    J = ngsolve.CF((0, 0, ngsolve.cos(ngsolve.x)))
    for unknowns in UNKNOWNS[p]:
        while True:
            problem = Magnetostatics(mesh, J, mu, p, solver="iterative")
            if problem.Solve().space.ndof >= unknowns:
                break
            if adaptive:
                problem.Estimator().Estimate().Mark(0.5)
            mesh.Refine()
        cells.append("{2} + {3} ({0:,})".format(problem.H.space.ndof, *problem.report))
    return [p, f"{contrast:g}", "adaptive" if adaptive else "uniform", *cells]


def run() -> None:
    print_table(
        "Large meshes on 2 threads",
        [
            *["p", "elements", "unknowns", "solve, s", "iterations", "process MB"],
            *["`eta`, µs an element", "`eta`, MB", "generators, µs an element"],
        ],
        (in_new_process(_size_row, *size) for size in SIZES),
    )
    print_table(
        "Iterations from zero, for curl H = J + for div B = 0 (unknowns)",
        ["p", "contrast", "refinement", "small", "medium", "large"],
        (
            in_new_process(_iterations_row, p, contrast, adaptive)
            for p in (0, 1)
            for contrast, adaptive in ((1.0, False), (1e4, False), (1e4, True))
        ),
    )
