"""Costs that could grow too fast: with a curve's rows, with coils, and with a coil's elements.

Times are CPU seconds on one thread.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import ngsolve
import numpy as np
from netgen import occ

from ngs_curlest import MU0, BHCurve, Coil, Force, Inductance, Magnetostatics

from .measuring import added_mb, in_new_process, print_table

REPEATS = 2
FIRST_RUN = """
import time
from ngsolve.meshes import MakeStructured3DMesh
from ngs_curlest import Magnetostatics
problem = Magnetostatics(MakeStructured3DMesh(hexes=False, nx=3), (0, 0, 1))
problem.Solve()
problem.Estimator().Estimate()
print(time.process_time())
"""


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def _box(low: tuple[float, ...], high: tuple[float, ...], name: str) -> occ.TopoDS_Shape:
    return occ.Box(low, high).mat(name)


def _frame(x: float, y: float, name: str) -> occ.TopoDS_Shape:
    outer = occ.Box((x - 0.03, y - 0.03, -0.01), (x + 0.03, y + 0.03, 0.01))
    bore = occ.Box((x - 0.02, y - 0.02, -0.02), (x + 0.02, y + 0.02, 0.02))
    return (outer - bore).mat(name)


def _in_air(parts: list[occ.TopoDS_Shape], air: occ.TopoDS_Shape, maxh: float) -> ngsolve.Mesh:
    shape = occ.Glue([*parts, (air - occ.Glue(parts)).mat("air")])
    return ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=maxh, grading=0.7))


def _enclosure_seconds(rows: int, noise: float) -> float:
    H = np.geomspace(5, 3e5, rows)
    rises = np.diff(1.9 * H / (H + 400), prepend=0)
    B = MU0 * H + np.cumsum(rises * (1 + noise * np.random.default_rng(0).uniform(-1, 1, rows)))
    parts = [_frame(0, 0, "coil"), _box((-0.01, -0.01, 0), (0.01, 0.01, 0.06), "core")]
    mesh = _in_air(parts, occ.Box((-0.1,) * 3, (0.1,) * 3), 0.03)
    mu = {"core": BHCurve(H, B), "coil": MU0, "air": MU0}
    problem = Magnetostatics(mesh, Coil(mesh, "coil", 5000.0), mu, p=2)
    problem.Solve()
    estimate = problem.Estimator().Estimate()
    return _seconds(lambda: estimate.Enclose(Force("core", (0, 0, 1))))


def _bound(problem: Inductance | Magnetostatics) -> float:
    return problem.Estimator().Estimate().bound


def _coil_rows(counts: tuple[int, ...]) -> list[list[object]]:
    """On one mesh, which holds them all."""
    side = math.ceil(math.sqrt(max(counts)))
    names = [f"coil{i}" for i in range(max(counts))]
    parts = [_frame(0.1 * (i % side), 0.1 * (i // side), name) for i, name in enumerate(names)]
    mesh = _in_air(parts, occ.Box((-0.1,) * 3, (0.1 * side, 0.1 * side, 0.1)), 0.2)
    coils = [Coil(mesh, name, 1.0) for name in names]
    rows: list[list[object]] = []
    for count in counts:
        seconds = []
        for problem in Inductance(mesh, coils[:count]), Magnetostatics(mesh, coils[:count], MU0):
            problem.Solve()
            seconds.append(_seconds(partial(_bound, problem)))
        rows.append([count, mesh.ne, *seconds])
    return rows


def _winding_row(maxh: float) -> list[object]:
    ngsolve.SetNumThreads(1)
    outer, bore = (occ.Cylinder((0, 0, 0), occ.Z, radius, 0.06) for radius in (0.1, 0.06))
    geometry = occ.OCCGeometry((outer - bore).mat("coil"))
    for size in 0.01, maxh:  # the first loads the kernels and the libraries
        mesh = ngsolve.Mesh(geometry.GenerateMesh(maxh=size)).Curve(2)
        started = time.process_time()
        megabytes = added_mb(partial(Coil, mesh, "coil", 1.0))
        seconds = time.process_time() - started
    return [mesh.ne, megabytes * 2**20 / 1000 / mesh.ne, seconds]


def _first_run_rows() -> list[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        command = [sys.executable, "-c", FIRST_RUN]
        return [
            [name, float(subprocess.check_output(command, env=environment))]
            for name in ("the first", "the second")
        ]


def run() -> None:
    ngsolve.SetNumThreads(1)
    curves = (20, 0.0), (60, 0.0), (20_000, 0.0), (20_000, 0.5)
    print_table(
        "A force's enclosure, by the rows of the B–H curve",
        ["rows", "noise in the slopes, %", "seconds"],
        ([rows, 100 * noise, _enclosure_seconds(rows, noise)] for rows, noise in curves),
    )
    print_table(
        "Seconds for an estimate, by the number of coils",
        ["coils", "elements", "`Inductance`", "`Magnetostatics`"],
        _coil_rows((5, 50)),
    )
    print_table(
        "Winding a curved ring",
        ["elements", "kB an element", "seconds"],
        [in_new_process(_winding_row, 0.0045)],
    )
    print_table("From the start to an estimate", ["process", "seconds"], _first_run_rows())
