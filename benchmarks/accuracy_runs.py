"""Parts to interval with `Adapt`. As a program it times whichever release it imports."""

import json
import sys
import time
from typing import NamedTuple

import ngsolve
from netgen import occ

import ngs_curlest as est

from .accuracy_devices import DEVICES, MU_IRON, TURNS, Device, own_mesh

THREADS = 2
MAX_NDOF = 3e6


class Point(NamedTuple):
    """The state after one solve."""

    seconds: float
    """Since the parts were drawn."""
    width: float
    value: float
    elements: int
    p: int


def _adapted(
    mesh: ngsolve.Mesh, started: float, tol: float, p: int, posing: dict, adapting: dict
) -> list[Point]:
    mu = {name: est.MU0 * (MU_IRON if name == "core" else 1) for name in mesh.GetMaterials()}
    problem = est.Inductance(mesh, est.Coil(mesh, "coil", TURNS, turns=TURNS), mu, p=p, **posing)
    points = []

    def note(result: object) -> None:
        figures = result.width, float(result.matrix[0, 0]), result.elements
        points.append(Point(time.perf_counter() - started, *figures, getattr(problem, "p", p)))

    est.Adapt(problem, tol, MAX_NDOF, callback=note, verbose=False, **adapting)
    return [*points[:-1], points[-1]._replace(seconds=time.perf_counter() - started)]


def on_own_mesh(device: Device, tol: float, p: int, **adapting: object) -> list[Point]:
    """By bisection, in a closed box."""
    started = time.perf_counter()
    return _adapted(own_mesh(device), started, tol, p, {}, adapting)


def from_parts(device: Device, tol: float, **adapting: object) -> list[Point]:
    """With `MeshParts`, p = 2, free space and `remesh=True`."""
    started = time.perf_counter()
    mesh = est.MeshParts(device.parts())
    return _adapted(mesh, started, tol, 2, {"open_boundary": "far"}, {"remesh": True} | adapting)


def two_cubes(gap: float, tol: float) -> list[Point]:
    """The force between two magnets of 10 mm, without any symmetry, in the way of `from_parts`."""
    started = time.perf_counter()
    cubes = {
        "lower": occ.Box((-5, -5, -10), (5, 5, 0)),
        "upper": occ.Box((-5, -5, gap), (5, 5, gap + 10)),
    }
    mesh, magnets = est.MeshParts(cubes, scale=1e-3), {"lower|upper": (0, 0, 1)}
    problem = est.Magnetostatics(mesh, None, est.MU0, 2, remanence=magnets, open_boundary="far")
    pull = est.Force("lower", (0, 0, 1))
    steps = est.Adapt(problem, tol, goal=pull, remesh=True, verbose=False).steps
    seconds = time.perf_counter() - started
    return [Point(seconds, s.relative, s.goal_value, s.elements, problem.p) for s in steps]


if __name__ == "__main__":
    device, tol, p = DEVICES[sys.argv[1]], float(sys.argv[2]), int(sys.argv[3])
    est.SetProgress(False)
    ngsolve.SetNumThreads(THREADS)
    with ngsolve.TaskManager():
        on_own_mesh(device, 0, p, max_steps=2)  # warms the kernels
        print(json.dumps({"package": est.__file__, "points": on_own_mesh(device, tol, p)}))
