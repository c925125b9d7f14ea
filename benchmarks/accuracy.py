"""Seconds from the parts to an inductance of a given accuracy, on two threads with warm kernels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import ngs_curlest as est

from . import accuracy_plain, accuracy_plot, accuracy_release, accuracy_runs
from .accuracy_devices import DEVICES
from .accuracy_plain import Setting
from .accuracy_release import RELEASE, ROOT
from .accuracy_runs import THREADS, Point
from .measuring import on_threads, print_table

PICTURE = ROOT / "docs" / "images" / "accuracy.png"
COARSE, FINE = 0.01, 0.001
TOLERANCES = 0.05, COARSE, 0.003, FINE
SHORT = 5.0
"""Runs of fewer seconds are made twice, and the faster one counts."""

RELEASE_DEGREES = {"C-core": (1, 2), "E-core": (1, 2), "Brooks coil": (1, 2)}
"""The fastest counts."""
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

    now: dict[float, list[Point]]
    own: list[Point]
    release: list[Point]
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
    releases = (accuracy_release.timed(name, COARSE, p) for p in RELEASE_DEGREES[name])
    release, plain = min(releases, key=lambda run: run[-1]), []
    with on_threads(THREADS):
        accuracy_runs.from_parts(device, 0.5)  # warms the kernels
        now = {tol: _faster(partial(accuracy_runs.from_parts, device, tol)) for tol in TOLERANCES}
        own = _faster(partial(accuracy_runs.on_own_mesh, device, COARSE, release[-1].p))
        for setting in SETTINGS[name]:
            seconds, value, elements = min(accuracy_plain.solve(device, setting) for _ in range(2))
            error = abs(value / now[FINE][-1].value - 1)
            plain.append(Point(seconds, error, value, elements, setting.order - 1))
    return Timings(now, own, release, plain)


def _row(way: str, run: list[Point]) -> tuple[object, ...]:
    last = run[-1]
    return way, last.seconds, f"{100 * last.width:.2g} %", len(run), last.elements, last.p


def _rows(name: str, times: Timings) -> list[tuple[object, ...]]:
    return [
        _row(f"{name}, `remesh=True` to 1 %", times.now[COARSE]),
        _row(f"{name}, `remesh=True` to 0.1 %", times.now[FINE]),
        _row(f"{name}, own mesh to 1 %", times.own),
        _row(f"{name}, {RELEASE} to 1 %", times.release),
        _row(f"{name}, A-formulation, no bound", [times.plain_best]),
    ]


def _ratios(name: str, times: Timings) -> tuple[object, ...]:
    coarse, fine = (times.now[tol][-1].seconds for tol in (COARSE, FINE))
    release, own = times.release[-1].seconds, times.own[-1].seconds
    return name, release / coarse, coarse / times.plain_best.seconds, fine / release, release / own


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
    headings = (
        "device",
        f"{RELEASE} / `remesh=True`, to 1 %",
        "`remesh=True` / A-formulation, to 1 %",
        f"`remesh=True` to 0.1 % / {RELEASE} to 1 %",
        f"{RELEASE} / own mesh, to 1 %",
    )
    targets = "target for a gapped core", "≥ 5", "≤ 5", "≤ 2", "≥ 2"
    print_table(
        "Ratios of the seconds", headings, [targets, *map(_ratios, timings, timings.values())]
    )
    curves = {
        name: {
            "now": _front([run[-1] for run in times.now.values()]),
            "release": _front(times.release),
            "plain": _front(times.plain),
        }
        for name, times in timings.items()
    }
    accuracy_plot.draw(curves, PICTURE)
