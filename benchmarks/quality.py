"""Many goals beside one, a map beside its solve, and the field of a saturated dipole.

`python -m benchmarks.quality` runs all; name some of its `PARTS` for only those.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np
from netgen import occ
from ngsolve import TaskManager

import ngs_curlest as est
from ngs_curlest.demos import dipole, halbach

from .measuring import print_table

GOALS = 20
TOL, ANY_WIDTH = 0.05, 1e9
MAP_POINTS = 100_000
MOST_SECONDS = 300
UNIT = 1e-4
CENTRAL_FIELD = 1.444
"""Of the dipole, in T."""
ACROSS, UP = (1, 0, 0), (0, 1, 0)


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _families(direction: tuple[int, int, int], skew: bool) -> dict[str, list[est.Goal]]:
    """None of them is zero by symmetry."""
    places = np.random.default_rng(0).uniform(-3, 3, (GOALS, 3))
    return {
        "harmonics": [est.Multipole(1 + 2 * (n % 5), 6 - n // 5, skew=skew) for n in range(GOALS)],
        "points in the bore": [est.PointB(place, direction) for place in places],
        "gradients": [est.GradientB(place, direction, ACROSS) for place in places],
        "far points": [est.PointB(20 * place + (0, 500, 0), direction) for place in places],
    }


def _block_rows(name: str, device: est.Device, families: dict, tol: float) -> Iterator[tuple]:
    """A whole call; and a step that repeats the last one, so that only the goals are left to do."""
    solved = device.Solve({"B": families["harmonics"][0]}, tol, verbose=False)
    for kind, goals in families.items():
        in_metres = [goal._folded(solved._posed) for goal in goals]

        def call(count: int, goals: list = goals) -> None:
            named = {str(number): goal for number, goal in enumerate(goals[:count])}
            others = dict.fromkeys(list(named)[1:], ANY_WIDTH)  # so that both get like meshes
            device.Solve(named, TOL, atol=others, verbose=False)

        def step(count: int, goals: list = in_metres) -> None:
            limits = {"max_steps": 1, "max_ndof": 1e9, "verbose": False}
            with TaskManager():
                est.Adapt(solved._posed.problem, goal=goals[:count], **limits)

        step(3)  # compiles
        times = [_seconds(partial(work, count)) for work in (call, step) for count in (1, GOALS)]
        yield f"{name}, {kind}", times[0], times[1] / times[0], times[2], times[3] / times[2]


def blocks() -> None:
    of_dipole = dict(list(_families(UP, False).items())[:2])  # the others take many minutes
    rows = chain(
        _block_rows("Halbach cylinder", halbach.make_device(), _families(ACROSS, True), 1e-3),
        _block_rows("saturated dipole", dipole.make_device(), of_dipole, 0.1),
    )
    headings = "goals", "Solve for one, s", "20 over one", "a step for one, s", "20 over one"
    print_table("Blocks of goals", headings, rows)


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
        mapped = _seconds(partial(result.B, points))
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


def stray() -> None:
    _solved("stray field", dipole.make_device(), {"stray": dipole.STRAY}, 0.05)


def central() -> None:
    _solved("central", dipole.make_device(), dipole.harmonics((1, 3, 5)), 0, UNIT * CENTRAL_FIELD)


PARTS = {
    "blocks": blocks,
    "maps": maps,
    "stray": stray,
    "central": central,
}


def run(names: Iterable[str] = PARTS) -> None:
    warnings.simplefilter("ignore", est.CurlEstWarning)
    for name in names:
        PARTS[name]()


if __name__ == "__main__":
    run(sys.argv[1:] or PARTS)
