"""Seconds from the parts to an inductance of a given accuracy, on two threads with warm kernels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import ngs_curlest as est

from . import accuracy_plain, accuracy_plot, accuracy_runs, iron
from .accuracy_devices import DEVICES
from .accuracy_plain import Setting
from .accuracy_runs import THREADS, Point
from .measuring import on_threads, print_table

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "accuracy.png"
COARSE, FINE = 0.01, 0.001
TOLERANCES = 0.05, COARSE, 0.003, FINE
SHORT = 5.0
"""Runs of fewer seconds are made twice, and the faster one counts."""

SETTINGS = {
    "C-core": [
        Setting(2, 6, 100, 0.9, 1.5),
        Setting(3, 3, 100, 0.7, 1.5),
        Setting(3, 2, 100, 0.7, 1.5),
        Setting(4, 4, 100, 0.9, 1.5),
        Setting(4, 1, 8, 0.9, 1.5),
    ],
    "E-core": [
        Setting(2, 6, 100, 0.9, 1.5),
        Setting(3, 3, 100, 0.7, 1.5),
        Setting(4, 3, 100, 0.9, 1.5),
        Setting(4, 2, 100, 0.9, 1.5),
        Setting(4, 1, 8, 0.9, 1.5),
    ],
    "Brooks coil": [
        Setting(3, 100, 100, 0.9, 1),
        Setting(4, 100, 100, 0.9, 1),
        Setting(4, 100, 100, 0.6, 1.5),
    ],
}
"""The best of an untimed search that needed the answer."""
MORE_ROWS: dict[str, Callable[[], list[Point]]] = {
    f"Two cubes {gap} mm apart, the force to 2 %": partial(accuracy_runs.two_cubes, gap, 0.02)
    for gap in (1, 2, 5)
}


@dataclass
class Timings:
    """Of one device."""

    remeshed: dict[float, list[Point]]
    """By tolerance."""
    own: list[Point]
    plain: list[Point]
    """Their widths are errors, against the middle of the narrowest interval."""

    @property
    def plain_best(self) -> Point:
        """The fastest that is within `COARSE`, or else the nearest."""
        return min(self.plain, key=lambda point: (max(point.width, COARSE), point.seconds))


def _faster(work: Callable[[], list[Point]]) -> list[Point]:
    first = work()
    return first if first[-1].seconds > SHORT else min(first, work(), key=lambda run: run[-1])


def _measured(name: str) -> Timings:
    device = DEVICES[name]
    plain = []
    with on_threads(THREADS):
        accuracy_runs.from_parts(device, 0.5)  # warms the kernels
        remeshed = {
            tol: _faster(partial(accuracy_runs.from_parts, device, tol)) for tol in TOLERANCES
        }
        own = _faster(partial(accuracy_runs.on_own_mesh, device, COARSE))
        for setting in SETTINGS[name]:
            seconds, value, elements = min(accuracy_plain.solve(device, setting) for _ in range(2))
            error = abs(value / remeshed[FINE][-1].value - 1)
            plain.append(Point(seconds, error, value, elements, setting.order - 1))
    return Timings(remeshed, own, plain)


def _row(way: str, run: list[Point]) -> tuple[object, ...]:
    last = run[-1]
    return way, last.seconds, f"{100 * last.width:.2g} %", len(run), last.elements, last.p


def _rows(name: str, times: Timings) -> list[tuple[object, ...]]:
    return [
        _row(f"{name}, `remesh=True` to 1 %", times.remeshed[COARSE]),
        _row(f"{name}, `remesh=True` to 0.1 %", times.remeshed[FINE]),
        _row(f"{name}, own mesh to 1 %", times.own),
        _row(f"{name}, A-formulation, no bound", [times.plain_best]),
    ]


def _ratios(name: str, times: Timings) -> tuple[object, ...]:
    seconds = times.remeshed[COARSE][-1].seconds
    return name, seconds / times.plain_best.seconds, times.own[-1].seconds / seconds


def _front(points: list[Point]) -> accuracy_plot.Curve:
    """Those that no other beats in both time and accuracy."""
    curve = sorted((point.seconds, point.width) for point in points)
    return [a for n, a in enumerate(curve) if all(a[1] < 0.99 * b[1] for b in curve[:n])]


def run() -> None:
    est.SetProgress(False)
    timings = {name: _measured(name) for name in DEVICES}
    rows = [row for name, times in timings.items() for row in _rows(name, times)]
    with on_threads(THREADS):
        rows += [_row(way, _faster(work)) for way, work in MORE_ROWS.items()]
    headings = "way", "seconds", "width or error", "solves", "elements", "p"
    print_table("From the parts to the result, on two threads", headings, rows)
    headings = "device", "`remesh=True` / A-formulation", "own mesh / `remesh=True`"
    ratios = [_ratios(name, times) for name, times in timings.items()]
    print_table("Ratios of the seconds to 1 %", headings, ratios)
    curves = {
        name: {
            "remeshed": _front([run[-1] for run in times.remeshed.values()]),
            "plain": _front(times.plain),
        }
        for name, times in timings.items()
    }
    accuracy_plot.draw(curves, PICTURE)
    iron.run()
