"""Iterations, bytes and memory as the partition grows. They are counted, not timed, so the ranks
may outnumber the cores. They run on what `make mpi` installs."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ngsolve
import numpy as np

from ngs_curlest import Distribute, Magnetostatics, Refine
from ngs_curlest.certify.certificate import Certificate
from ngs_curlest.demos import examples, team20
from ngs_curlest.mesh.topology.tetmesh import read_mesh
from ngs_curlest.meshing.marking import set_flags
from ngs_curlest.numerics.calls import working_on
from ngs_curlest.numerics.parallel.ranks import Ranks, is_first_process, ranks_of
from ngs_curlest.reconstruct.reconstruction import Reconstruction

from . import cases
from .measuring import peak_mb, print_table

PARTS = (2, 4, 8)
IRON_CUBES = (0.22, 0.082)
"""Netgen's maxh, for a mesh and one of ten times the elements."""
TRAFFIC = ((2, cases.MEDIUM), (8, cases.MEDIUM), (8, (0.1, 2)))
"""Parts, and the mesh."""
WITH_PETSC = Path(__file__).resolve().parents[1] / ".venv" / "mpi" / "bin"
ON_ONE_MACHINE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,sm",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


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


def _iterations(maxh: float) -> list[Any]:
    mesh, counts = Distribute(lambda: examples.iron_cube(maxh)), []
    J = ngsolve.CF((0, 0, ngsolve.cos(ngsolve.x)))  # a polynomial or a coil would need no solve
    for p in range(3):
        for contrast in (1.0, 1e4):
            problem = Magnetostatics(mesh, J, {"iron": contrast, "air": 1.0}, p)
            problem.Solve()
            counts.append(problem.report.divergence_iterations)
        counts.insert(-2, problem.report.curl_iterations)  # mu plays no part in it
    assert problem.report.uses_petsc
    return [int(mesh.comm.Sum(mesh.ne)), *counts]


def _traffic(maxh: float, refinements: int) -> list[Any]:
    mesh = Distribute(lambda: cases.refined_cube(maxh, refinements))
    with working_on(mesh) as ranks:
        ranks.Exchange = meter = _Meter(ranks)
        problem = cases.sine_problem(mesh, 0)
        part = read_mesh(mesh).cells
        meter.Read()
        problem.Solve()
        solve = meter.Read()
        reconstruction = Reconstruction(problem.H.watch.discretisation.Read(problem.H), "condensed")
        eta = meter.Read()
        assert not Certificate(reconstruction).reasons
        bound = meter.Read()
        solved = part.with_ghosts.star_start[part.vertex_count]
        return [
            int(ranks.Total(mesh.ne)),
            int(ranks.Largest(mesh.ne)),
            int(ranks.Largest(len(part.shared_vertices.rows))),
            ranks.Total(solved) / ranks.Total(4 * mesh.ne),
            *("{:,.0f} ({})".format(*reading) for reading in (eta, bound, solve)),
            ranks.Everyones(peak_mb())[0],
            max(ranks.Everyones(peak_mb())[1:]),
        ]


def _device(refinements: int) -> list[Any]:
    def make_mesh() -> ngsolve.Mesh:
        mesh = team20.make_mesh()
        for _ in range(refinements):
            set_flags(mesh, np.ones(mesh.ne, bool))
            Refine(mesh)
        return mesh

    problem = team20.make_problem(mesh := Distribute(make_mesh), 1000, p=0)
    problem.Solve()
    estimate, ranks = problem.Estimator().Estimate(), ranks_of(mesh)
    assert estimate.Enclose(team20.PULL).guaranteed
    in_coil = ranks.Count(np.array(mesh.GetMaterials())[read_mesh(mesh).materials] == "coil")
    first, *others = ranks.Everyones(peak_mb())
    return [estimate.elements, in_coil, first, max(others)]


def _launched(parts: int, job: str, *arguments: float) -> list[Any]:
    command = [
        WITH_PETSC / "mpiexec",
        "-n",
        parts + 1,
        WITH_PETSC / "python",
        "-m",
        "mpi4py",
        "-m",
        __name__,
        job,
    ]
    output = subprocess.check_output(
        list(map(str, [*command, *arguments])), text=True, env=ON_ONE_MACHINE | os.environ
    )
    return [parts, *json.loads(output.splitlines()[-1])]


def _iteration_rows() -> Iterator[list[Any]]:
    counts = []
    for maxh in IRON_CUBES:
        for parts in PARTS:
            yield (row := _launched(parts, "iterations", maxh))
            counts.append(row[2:])
    yield [
        "most / least",
        "",
        *(max(column) / min(column) for column in zip(*counts, strict=True)),
    ]


def run() -> None:
    if not (WITH_PETSC / "mpiexec").exists():
        print("\nRun `make mpi` for the tables of the distributed runs.")
        return
    headings = ["parts", "elements"]
    headings += [f"p = {p}: {step}" for p in range(3) for step in ("curl", "div, 1", "div, 10⁴")]
    print_table("Iterations, by step and contrast", headings, _iteration_rows())
    headings = ["parts", "elements", "largest part", "neighbours", "patch work / serial"]
    headings += ["`eta`", "`bound`", "solve", "rank 0, MB", "others, MB"]
    rows = (_launched(parts, "traffic", *mesh) for parts, mesh in TRAFFIC)
    print_table("p = 0: the most kB that a rank sends (rounds)", headings, rows)
    headings = ["parts", "elements", "in the coil", "rank 0, MB", "others, MB"]
    rows = (_launched(4, "device", refinements) for refinements in range(3))
    print_table("TEAM 20 with its force, at p = 0", headings, rows)


if __name__ == "__main__":
    ngsolve.SetNumThreads(1)
    found = {"iterations": _iterations, "traffic": _traffic, "device": _device}[sys.argv[1]](
        *map(json.loads, sys.argv[2:])
    )
    if is_first_process():
        print(json.dumps(found))
