"""What a `Device` gains by its wedge, and a `Sweep` by a second worker, on the conical solenoid."""

import time
import warnings
from collections.abc import Callable

import ngs_curlest as est
from ngs_curlest.demos.solenoid import make_device
from ngs_curlest.device.workers import Workers

from . import iron_devices, iron_runs
from .accuracy_runs import THREADS
from .measuring import on_threads, print_table

TOL = 0.01
PULL = {"pull": est.Force("plunger", (0, 0, -1))}
GRID = {"stroke": [1, 3, 6], "current": [0.8, 3.0]}


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _sweep(count: int) -> None:
    """Starting the workers counts."""
    with Workers(count) as workers:
        table = est.Sweep(make_device, GRID, PULL, TOL, executor=workers)
    if count > 1:
        print(table)


def run() -> None:
    est.SetProgress(False)
    warnings.filterwarnings("ignore", "The field goes")  # beyond the table, at sharp edges
    with on_threads(THREADS):
        make_device().Solve(PULL, 0.5, verbose=False)  # loads the kernels
        quarter = iron_runs.from_parts(iron_devices.SOLENOID, TOL).seconds
    wedge = _seconds(lambda: make_device().Solve(PULL, TOL, verbose=False))
    one, two = (_seconds(lambda count=count: _sweep(count)) for count in (1, 2))
    rows = [
        ("one point, on a quarter by `Adapt`", quarter, 1.0),
        ("one point, on its wedge by `Device`", wedge, quarter / wedge),
        ("six points, on one worker", one, 1.0),
        ("six points, on two workers", two, one / two),
    ]
    print_table("The solenoid's force to 1 %", ("way", "seconds", "times as fast"), rows)
