"""What each quantity costs beside the solve."""

import sys
from operator import attrgetter

import numpy as np

from ngs_curlest import Magnetostatics, PotentialEstimator

from . import cases
from .measuring import (
    added_mb,
    best_seconds,
    cholesky_gflops,
    in_new_process,
    on_threads,
    print_table,
    seconds_in_turns,
)

MESHES = (cases.MEDIUM, (0.15, 1), cases.SMALL, (0.3, 1))
"""By degree, so that each takes about the same time."""


def _main_rows(p: int) -> dict[str, float]:
    mesh = cases.refined_cube(*MESHES[p])
    problem = cases.sine_problem(mesh, p)

    def solve() -> None:
        cases.forget(mesh)
        cases.sine_problem(mesh, p).Solve()

    def estimate() -> None:
        cases.fresh_estimate(estimator, mesh)

    with on_threads(2):
        problem.Solve()
        estimator = cases.own_estimator(problem)
        estimate()
        memory = added_mb(estimate)
    jobs = (2, estimate), (1, estimate), (2, lambda: cases.stock_solve(mesh, p)), (2, solve)
    seconds = seconds_in_turns(*jobs)
    two, one, stock, ours = 1e6 / mesh.ne * seconds.min(axis=0)
    return {
        "elements": mesh.ne,
        "`eta`": two,
        "`eta`, 1 thread": one,
        "stock solve": stock,
        "`Magnetostatics`": ours,
        "`eta` / stock solve": two / stock,
        "`Magnetostatics` / stock solve": ours / stock,
        "1 thread / 2 threads": one / two,
        "the same, median of the rounds": float(np.median(seconds[:, 1] / seconds[:, 0])),
        "`eta`, peak MB": memory,
    }


@on_threads(2)
def _other_rows(p: int) -> dict[str, float]:
    mesh = cases.refined_cube(*MESHES[p])
    sine, uniform = cases.sine_problem(mesh, p), Magnetostatics(mesh, (0, 0, 1), p=p)
    sine.Solve(), uniform.Solve()

    def afterwards(problem: Magnetostatics, name: str) -> float:
        estimator = problem.Estimator()
        return best_seconds(attrgetter(name), lambda: cases.fresh_estimate(estimator, mesh))

    seconds = {
        "averaging indicator": best_seconds(lambda _: cases.averaging_indicators(sine.H, p)),
        "then `B`": afterwards(sine, "B"),
        "then `periods`": afterwards(sine, "periods"),
        "then `bound`, polynomial J": afterwards(uniform, "bound"),
        "then `bound`, sine J": afterwards(sine, "bound"),
        "then `lower_bound`": afterwards(sine, "lower_bound"),
    }
    if p == 0:
        A = cases.stock_solve(mesh, p)  # any field of the space takes the same time
        potential = PotentialEstimator(A, (0, 0, 1))
        seconds["`PotentialEstimator`, `bound`"] = best_seconds(
            lambda _: potential.Estimate().bound
        )
    return {name: 1e6 * value / mesh.ne for name, value in seconds.items()}


def run() -> None:
    columns = []
    for p in range(len(MESHES)):
        print(f"Measuring p = {p}", file=sys.stderr)
        columns.append(in_new_process(_main_rows, p) | in_new_process(_other_rows, p))
    print_table(
        "µs an element on 2 threads",
        ["", *(f"p = {p}" for p in range(len(MESHES)))],
        ([name, *(column.get(name, "") for column in columns)] for name in columns[0]),
    )
    rates = ", ".join(f"{cholesky_gflops(size):.0f} at size {size}" for size in (100, 400, 3000))
    print(f"\nDense Cholesky on one core, GFlop/s: {rates}")
