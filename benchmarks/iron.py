"""Seconds from the parts to a force or a field in saturating steel, beside other solvers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import ngs_curlest as est

from . import getdp, iron_devices, iron_plain, iron_runs
from .accuracy_runs import THREADS
from .iron_devices import Device, Pull, Result
from .iron_mesh import Setting, Zone
from .iron_runs import Run
from .measuring import on_threads, print_table

Row = list[object]
Timed = TypeVar("Timed", Run, Result)
SHORT = 5.0
"""Runs of fewer seconds are made twice, and the faster one counts."""
WARMING = 0.5
"""The tolerance of the untimed runs that load the kernels."""


class Case(NamedTuple):
    """The settings are the fastest within 1 % of an untimed search that needed the answer."""

    device: Device
    tolerances: tuple[float, ...]
    plain: Setting
    getdp: Setting | None = None


_POLE_ENDS = Zone("pole", 1.4, 26, 27), Zone("pole", 2, 124, 126)
CASES = {
    "TEAM 20, force": Case(
        iron_devices.TEAM_20,
        (0.01, 0.003),
        Setting(2, _POLE_ENDS, 0.7, 1),
        getdp=Setting(2, _POLE_ENDS, 0.7, 1.5),
    ),
    "TEAM 20, B in the gap": Case(
        iron_devices.TEAM_20_GAP,
        (0.05,),
        Setting(2, (Zone("pole", 2, 26, 27), Zone("pole", 3, 124, 126)), 0.7, 1),
    ),
    "Solenoid, force": Case(
        iron_devices.SOLENOID,
        (0.01,),
        Setting(2, (Zone("plunger|pot", 1, 10, 20), Zone("pot", 1.5, 35, 41)), 0.8, 1.5),
    ),
    "Holding magnet, force": Case(
        iron_devices.HOLDING_MAGNET,
        (0.01,),
        Setting(2, (Zone("pot|magnet", 1, 0, 0.2),), 0.8, 1.5),
    ),
    "Dipole, B at the centre": Case(iron_devices.DIPOLE, (0.01,), Setting(2, (), 0.7, 1)),
}


def _faster(work: Callable[[], Timed]) -> Timed:
    first = work()
    return first if first.seconds > SHORT else min(first, work(), key=lambda run: run.seconds)


def _percent(share: float) -> str:
    return f"{100 * share:.2g} %"


def _value(device: Device, value: float) -> str:
    return f"{value:.5g} {'N' if isinstance(device.goal, Pull) else 'T'}"


def _baselines(case: Case) -> Iterator[tuple[str, Result]]:
    with on_threads(THREADS):
        plain = _faster(partial(iron_plain.solve, case.device, case.plain))
    yield "A-formulation", plain
    if case.getdp and getdp.is_installed():
        # outside the TaskManager, whose idle threads would take GetDP's cores
        yield "GetDP", _faster(partial(getdp.solve, case.device, case.getdp, THREADS))


def _rows(name: str, case: Case) -> Iterator[Row]:
    device = case.device
    runs = []
    for tol in case.tolerances:
        with on_threads(THREADS):
            ours = _faster(partial(iron_runs.from_parts, device, tol))
        runs.append(ours)
        figures = ours.seconds, _percent(ours.width), ours.solves, ours.unknowns
        yield [f"{name}, `remesh=True` to {_percent(tol)}", *figures, _value(device, ours.value)]
    reference = device.reference or min(runs, key=lambda run: run.width).middle
    for solver, result in _baselines(case):
        figures = result.seconds, _percent(abs(result.value / reference - 1)), 1, result.unknowns
        yield [f"{name}, {solver}, no bound", *figures, _value(device, result.value)]


def run() -> None:
    est.SetProgress(False)
    with on_threads(THREADS):
        for case in CASES.values():
            iron_runs.from_parts(case.device, WARMING)
    headings = "way", "seconds", "width or error", "solves", "unknowns", "value"
    rows = (row for name, case in CASES.items() for row in _rows(name, case))
    print_table("Saturating steel, from the parts to the result, on two threads", headings, rows)
    print("\nErrors for TEAM 20 and the dipole are against the middle of the narrowest interval.")
    if not getdp.is_installed():
        print("GetDP's row is left out, since `getdp` is not on the PATH.")
