"""Many goals beside one, a map beside its solve, and the field quality of two magnets.

`python -m benchmarks.quality` runs all; name some of its `PARTS` for only those.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from netgen import occ
from ngsolve import TaskManager

import ngs_curlest as est
from ngs_curlest.demos import dipole, halbach

GOALS = 20
MAP_POINTS = 100_000
MOST_SECONDS = 700
UNIT = 1e-4
CENTRAL_FIELD, INTEGRATED_FIELD = 1.444, 0.469
"""Of the dipole, in T and T·m."""
ACROSS, UP = (1, 0, 0), (0, 1, 0)


def _timed(work: Callable[[], object]) -> tuple[float, float]:
    """The wall time and the processor's."""
    began = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - began[0], time.process_time() - began[1]


def _families(direction: tuple[int, int, int], skew: bool) -> dict[str, list[est.Goal]]:
    """None of them is zero by symmetry."""
    places = np.random.default_rng(0).uniform(-3, 3, (GOALS, 3))
    return {
        "harmonics": [est.Multipole(1 + 2 * (n % 5), 6 - n // 5, skew=skew) for n in range(GOALS)],
        "points in the bore": [est.PointB(place, direction) for place in places],
        "gradients": [est.GradientB(place, direction, ACROSS) for place in places],
        "far points": [est.PointB(20 * place + (0, 500, 0), direction) for place in places],
    }


def blocks() -> None:
    """One step of `Adapt` on one mesh: the solve, the estimate and the goals."""
    cases = {
        "Halbach cylinder": (halbach.make_device(), _families(ACROSS, True), 1e-3),
        "saturated dipole": (dipole.make_device(), _families(UP, False), 0.1),
    }
    for name, (device, families, tol) in cases.items():
        result = device.Solve({"B": families["harmonics"][0]}, tol, verbose=False)
        problem = result._posed.problem
        print(f"{name}, {result.history.steps[-1].ndof:,} unknowns")
        for kind, goals in families.items():
            in_metres = [goal._folded(result._posed) for goal in goals]

            def step(count: int, problem=problem, goals=in_metres) -> None:
                with TaskManager():
                    est.Adapt(problem, goal=goals[:count], max_steps=1, max_ndof=1e9, verbose=False)

            step(3)  # compiles
            one, many = _timed(lambda: step(1)), _timed(lambda: step(GOALS))
            ratios = np.divide(many, one)
            print(f"  {kind}: one {one[0]:.2f} s, {GOALS} {many[0]:.2f} s, ", end="")
            print(f"ratio {ratios[0]:.1f} (processor {ratios[1]:.1f})", flush=True)


def maps() -> None:
    cube = est.Device(
        {"m": est.Magnet(occ.Box((-5, -5, -5), (5, 5, 5)), UP, mu_r=1.05)}, scale=1e-3
    )
    cases = {
        "cube magnet, energy to 0.1 %": (cube, None, 1e-3, 15),
        "Halbach cylinder, B to 0.1 %": (
            halbach.make_device(),
            {"B": est.PointB((0, 0, 0), ACROSS)},
            1e-3,
            80,
        ),
        "saturated dipole, energy to 1 %": (dipole.make_device(), None, 1e-2, 300),
    }
    cube.Solve(verbose=False).B([(0, 0, 6), (0, 0, 600)])  # compiles
    for name, (device, goals, tol, reach) in cases.items():
        began = time.perf_counter()
        result = device.Solve(goals, tol, verbose=False)
        solved = time.perf_counter() - began
        points = np.random.default_rng(0).uniform(-reach, reach, (MAP_POINTS, 3))
        mapped = _timed(partial(result.B, points))[0]
        peaks = []
        for copies in 1, 5:
            tracemalloc.start()
            result.B(np.tile(points, (copies, 1)))
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        print(f"{name}: solve {solved:.2f} s, map {mapped:.2f} s and {peaks[0]:.0f} MB; ", end="")
        print(f"five times the points {peaks[1]:.0f} MB", flush=True)


def _solved(name: str, device: est.Device, goals: dict, tol: float, atol: float = 0.0) -> None:
    began = time.perf_counter()
    result = device.Solve(goals, tol, atol=atol, max_seconds=MOST_SECONDS)
    seconds = time.perf_counter() - began
    print(
        f"{name}: {result.history.steps[-1].ndof:,} unknowns, {seconds:.0f} s\n{result}\n",
        flush=True,
    )


def of_halbach() -> None:
    _solved("Halbach cylinder", halbach.make_device(), {"homogeneity": halbach.HOMOGENEITY}, 0.01)


def stray() -> None:
    _solved("stray field", dipole.make_device(), {"stray": dipole.STRAY}, 0.05)


def central() -> None:
    _solved("central", dipole.make_device(), dipole.harmonics((1, 3, 5)), 0, UNIT * CENTRAL_FIELD)


def integrated() -> None:
    goals = dipole.harmonics((1, 3, 5), dipole.LENGTH)
    _solved("integrated", dipole.make_device(), goals, 0, UNIT * INTEGRATED_FIELD)


PARTS = {
    "blocks": blocks,
    "maps": maps,
    "halbach": of_halbach,
    "stray": stray,
    "central": central,
    "integrated": integrated,
}


def run(names: Iterable[str] = PARTS) -> None:
    warnings.simplefilter("ignore", est.CurlEstWarning)
    for name in names:
        PARTS[name]()


if __name__ == "__main__":
    run(sys.argv[1:] or PARTS)
