"""The two engines side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import cases
from .measuring import added_mb, best_seconds, in_new_process, on_threads, print_table

MAXH = (0.15, 0.25, 0.3, 0.35)
"""By degree. Small meshes favour `PatchwiseSolve`, as do the small patches of unrefined ones."""


@on_threads(2)
def _row(p: int) -> list[Any]:
    mesh = cases.refined_cube(MAXH[p], 0)
    problem = cases.sine_problem(mesh, p)
    problem.Solve()
    fast, slow = problem.Estimator(), problem.Estimator("patchwise")
    ours, theirs, memory = fast.Estimate(), [], []
    condensed = best_seconds(lambda _: cases.fresh_estimate(fast, mesh))
    patchwise = best_seconds(
        lambda _: memory.append(added_mb(lambda: theirs.append(cases.fresh_estimate(slow, mesh))))
    )
    difference = np.abs(ours.indicators - theirs[0].indicators).max() / ours.eta
    each = [1e6 * seconds / mesh.ne for seconds in (patchwise, condensed)]
    return [p, mesh.ne, *each, patchwise / condensed, memory[0], f"{difference:.0e}"]


def _rows() -> Iterator[list[Any]]:
    for p in range(len(MAXH)):
        yield in_new_process(_row, p)


def run() -> None:
    headings = ["p", "elements", "patchwise", "condensed", "ratio", "patchwise MB", "Δη_K / η"]
    print_table("Both engines, µs an element on 2 threads", headings, _rows())
