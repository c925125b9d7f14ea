"""Bytes and work on each rank as the partition grows. Both are counted, not timed, so the ranks
may outnumber the cores."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ngsolve

from ngs_curlest import Distribute
from ngs_curlest.certify.certificate import Certificate
from ngs_curlest.mesh.topology.tetmesh import read_mesh
from ngs_curlest.numerics.calls import working_on
from ngs_curlest.numerics.parallel import ranks
from ngs_curlest.reconstruct.reconstruction import Reconstruction

from . import cases
from .measuring import peak_mb, print_table

RUNS = ((3, cases.MEDIUM), (5, cases.MEDIUM), (9, cases.MEDIUM), (9, (0.15, 2)))
"""Ranks, of which the first holds no elements, and the mesh."""


class _Meter:
    """Stands in for `ranks.exchange`."""

    def __init__(self) -> None:
        self._exchange, self.sizes = ranks.exchange, []

    def __call__(self, messages: dict[int, Any]) -> dict[int, Any]:
        self.sizes.append(sum(message.nbytes for message in messages.values()))
        return self._exchange(messages)

    def Read(self) -> tuple[float, int]:
        """The most kB that a rank has sent since the last reading, and in how many rounds."""
        sizes, self.sizes = self.sizes, []
        return ranks.largest(sum(sizes)) / 1e3, len(sizes)


def _measure(maxh: float, refinements: int) -> None:
    ngsolve.SetNumThreads(1)
    mesh = Distribute(lambda: cases.refined_cube(maxh, refinements))
    ranks.exchange = meter = _Meter()
    with working_on(mesh):
        problem = cases.sine_problem(mesh, 0)
        part = read_mesh(mesh).cells
        meter.Read()
        problem.Solve()
        solve = meter.Read()
        pair = Reconstruction(problem.H, problem._material, "condensed")
        eta = meter.Read()
        assert not Certificate(pair, problem._source).reasons
        bound = meter.Read()
        solved = part.with_ghosts.star_start[part.vertex_count]
        row = [
            int(ranks.total(mesh.ne)),
            int(ranks.largest(mesh.ne)),
            int(ranks.largest(len(part.shared_vertices.rows))),
            ranks.total(solved) / ranks.total(4 * mesh.ne),
            *("{:,.0f} ({})".format(*reading) for reading in (eta, bound, solve)),
            "{1} + {2}".format(*problem.report),
            peak_mb(),
        ]
        if ranks.rank() == 0:
            print(json.dumps(row))


def _rows(launcher: str) -> Iterator[list[Any]]:
    for count, mesh in RUNS:
        command = [launcher, "-n", count, sys.executable, "-m", "mpi4py", "-m", __name__, *mesh]
        output = subprocess.check_output(list(map(str, command)), text=True)
        yield [count - 1, *json.loads(output.splitlines()[-1])]


def run() -> None:
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if launcher is None:
        print("\nNo mpiexec: install mpi4py and mpich for the table of the distributed runs.")
        return
    headings = ["parts", "elements", "largest part", "neighbours", "patch work / serial"]
    headings += ["`eta`", "`bound`", "solve", "iterations", "rank 0, MB"]
    print_table("p = 0: the most kB that a rank sends (rounds)", headings, _rows(launcher))


if __name__ == "__main__":
    _measure(float(sys.argv[1]), int(sys.argv[2]))
