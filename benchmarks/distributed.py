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
from ngs_curlest.numerics.parallel.ranks import Ranks
from ngs_curlest.reconstruct.reconstruction import Reconstruction

from . import cases
from .measuring import peak_mb, print_table

RUNS = ((3, cases.MEDIUM), (5, cases.MEDIUM), (9, cases.MEDIUM), (9, (0.15, 2)))
"""Ranks, of which the first holds no elements, and the mesh."""


class _Meter:
    """Stands in for `Ranks.Exchange`."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks, self._exchange, self.sizes = ranks, ranks.Exchange, []

    def __call__(self, messages: dict[int, Any]) -> dict[int, Any]:
        self.sizes.append(sum(message.nbytes for message in messages.values()))
        return self._exchange(messages)

    def Read(self) -> tuple[float, int]:
        """The most kB that a rank has sent since the last reading, and in how many rounds."""
        sizes, self.sizes = self.sizes, []
        return self._ranks.Largest(sum(sizes)) / 1e3, len(sizes)


def _measure(maxh: float, refinements: int) -> None:
    ngsolve.SetNumThreads(1)
    mesh = Distribute(lambda: cases.refined_cube(maxh, refinements))
    with working_on(mesh) as ranks:
        ranks.Exchange = meter = _Meter(ranks)
        problem = cases.sine_problem(mesh, 0)
        part = read_mesh(mesh).cells
        meter.Read()
        problem.Solve()
        solve = meter.Read()
        pair = Reconstruction(problem.H, problem.H.solved_for, "condensed")
        eta = meter.Read()
        assert not Certificate(pair).reasons
        bound = meter.Read()
        solved = part.with_ghosts.star_start[part.vertex_count]
        row = [
            int(ranks.Total(mesh.ne)),
            int(ranks.Largest(mesh.ne)),
            int(ranks.Largest(len(part.shared_vertices.rows))),
            ranks.Total(solved) / ranks.Total(4 * mesh.ne),
            *("{:,.0f} ({})".format(*reading) for reading in (eta, bound, solve)),
            "{1} + {2}".format(*problem.report),
            peak_mb(),
        ]
        if ranks.rank == 0:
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
