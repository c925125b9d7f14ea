"""Filaments beside iron, and closed forms beside magpylib."""

import time
from collections.abc import Callable

import magpylib
import numpy as np
from netgen.occ import Box, Cylinder, Sphere, Z

import ngs_curlest as est

from .measuring import print_table

UP = 0, 0, 1
POINTS = 20 * np.random.default_rng(0).normal(size=(10_000, 3))


def _seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of some runs, after one that loads the kernels."""
    times = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times[1:])


def helix() -> np.ndarray:
    """10,000 segments: 50 turns of radius 6, and the way back."""
    angles = np.linspace(0, 100 * np.pi, 9998)
    turns = np.c_[6 * np.cos(angles), 6 * np.sin(angles), np.linspace(-15, 15, len(angles))]
    return np.vstack([turns, (9, 0, 15), (9, 0, -15), turns[0]])


def _with_iron() -> None:
    square = [(20, 20, 5), (-20, 20, 5), (-20, -20, 5), (20, -20, 5), (20, 20, 5)]
    ball = est.Iron(Sphere((0, 0, 0), 10), 1e4)
    rod = est.Iron(Cylinder((0, 0, -20), Z, 5, 40), 1000)
    jobs = [
        ("mean B in a ball, in a square loop", ball, square, est.MeanB("iron", UP), 1e-3),
        ("force on that loop", ball, square, est.Force("wire", UP), 1e-3),
        ("L of a helix, 1 mm off a rod", rod, helix(), est.SelfInductance("wire"), 0.01),
    ]
    rows = []
    for name, iron, path, goal, tol in jobs:
        for radius in 0.1, 0.2:  # the first loads the kernels, and the second reuses nothing
            wire = est.Filament(path, radius=radius)
            device = est.Device({"iron": iron, "wire": wire}, currents={"wire": 1.0}, scale=1e-3)
            started = time.perf_counter()
            result = device.Solve({"goal": goal}, tol, verbose=False)
            seconds = time.perf_counter() - started
        last = result.history.steps[-1]
        rows.append(
            (name, 100 * last.relative, last.ndof, 100 * (last.bound / last.eta - 1), seconds)
        )
    headings = "goal", "width / %", "unknowns", "bound over eta, less 1 / %", "seconds"
    print_table("Filaments beside iron", headings, rows)


def _without_iron() -> None:
    cases = {
        "circle": (
            est.Filament.Circle((0, 0, 0), UP, 10),
            magpylib.current.Circle(current=1, diameter=0.02),
        ),
        "helix": (
            est.Filament(helix()),
            magpylib.current.Polyline(current=1, vertices=helix() / 1e3),
        ),
        "cube": (
            est.Magnet(Box((-5, -5, -5), (5, 5, 5)), UP),
            magpylib.magnet.Cuboid(dimension=(0.01,) * 3, polarization=UP),
        ),
    }
    rows = []
    for name, (part, source) in cases.items():
        currents = {"part": 1.0} if isinstance(part, est.Filament) else None
        device = est.Device({"part": part}, currents=currents, scale=1e-3)
        points = POINTS[: 100 if name == "helix" else None]

        def solve(device: est.Device = device) -> est.Result:
            return device.Solve({"B": est.PointB((1, 2, 30), UP)}, verbose=False)

        result = solve()
        works = (
            solve,
            lambda result=result, points=points: result.B(points),
            lambda source=source, points=points: source.getB(points / 1e3),
        )
        rows.append((name, len(points), *(1e3 * _seconds(work) for work in works)))
    headings = "source", "points", "one enclosed value / ms", "the map / ms", "magpylib's map / ms"
    print_table("Without iron", headings, rows)


def run() -> None:
    est.SetProgress(False)
    _with_iron()
    _without_iron()
