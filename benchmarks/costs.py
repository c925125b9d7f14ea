"""What each quantity costs beside the solve."""

from operator import attrgetter

from ngs_curlest import Magnetostatics, PotentialEstimator

from . import cases
from .measuring import added_mb, best_seconds, cholesky_gflops, in_new_process, print_table

MESHES = (cases.MEDIUM, cases.MEDIUM, cases.SMALL, cases.SMALL)
"""By degree."""


def _eta_column(p: int) -> dict[str, float]:
    mesh = cases.refined_cube(*MESHES[p])
    problem = cases.sine_problem(mesh, p)
    problem.Solve()
    estimator = problem.Estimator()
    estimator.Estimate()
    return {
        "eta": 1e6 / mesh.ne * best_seconds(lambda _: cases.fresh_estimate(estimator, mesh)),
        "MB": added_mb(lambda: cases.fresh_estimate(estimator, mesh)),
        "elements": mesh.ne,
    }


def _other_column(p: int) -> dict[str, float]:
    mesh = cases.refined_cube(*MESHES[p])
    sine, uniform = cases.sine_problem(mesh, p), Magnetostatics(mesh, (0, 0, 1), p=p)
    sine.Solve(), uniform.Solve()

    def afterwards(problem: Magnetostatics, name: str) -> float:
        estimator = problem.Estimator()
        return best_seconds(attrgetter(name), lambda: cases.fresh_estimate(estimator, mesh))

    seconds = {
        "stock solve": best_seconds(lambda _: cases.stock_solve(mesh, p)),
        "`Magnetostatics`": best_seconds(
            lambda _: cases.sine_problem(mesh, p).Solve(), lambda: cases.forget(mesh)
        ),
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
        one, two = (in_new_process(threads, _eta_column, p) for threads in (1, 2))
        others = in_new_process(2, _other_column, p)
        columns.append(
            {"elements": two["elements"], "`eta`": two["eta"], "`eta`, 1 thread": one["eta"]}
            | others
            | {
                "`eta` / stock solve": two["eta"] / others["stock solve"],
                "1 thread / 2 threads": one["eta"] / two["eta"],
                "`eta`, peak MB": two["MB"],
            }
        )
    print_table(
        "µs an element on 2 threads",
        ["", *(f"p = {p}" for p in range(len(MESHES)))],
        ([name, *(column.get(name, "") for column in columns)] for name in columns[0]),
    )
    rates = ", ".join(f"{cholesky_gflops(size):.0f} at size {size}" for size in (100, 400, 3000))
    print(f"\nDense Cholesky on one core, GFlop/s: {rates}")
