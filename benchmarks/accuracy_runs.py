"""Parts to interval with `Adapt`."""

import time
from typing import NamedTuple

import ngsolve
from netgen import occ

import ngs_curlest as est

from .accuracy_devices import MU_IRON, TURNS, Device, own_mesh

THREADS = 2
MAX_NDOF = 3e6
FIRST_DEGREE = 2


class Point(NamedTuple):
    """The state after one solve."""

    seconds: float
    """Since the parts were drawn."""
    width: float
    value: float
    elements: int
    p: int


def _adapted(
    mesh: ngsolve.Mesh, started: float, tol: float, open_boundary: str | None, remesh: bool
) -> list[Point]:
    mu = {name: est.MU0 * (MU_IRON if name == "core" else 1) for name in mesh.GetMaterials()}
    coil = est.Coil(mesh, "coil", TURNS, turns=TURNS)
    problem = est.Inductance(mesh, coil, mu, p=FIRST_DEGREE, open_boundary=open_boundary)
    points = []

    def note(result: est.InductanceEstimate) -> None:
        figures = result.width, float(result.matrix[0, 0]), result.elements
        points.append(Point(time.perf_counter() - started, *figures, problem.p))

    est.Adapt(problem, tol, MAX_NDOF, callback=note, verbose=False, remesh=remesh)
    return [*points[:-1], points[-1]._replace(seconds=time.perf_counter() - started)]


def on_own_mesh(device: Device, tol: float) -> list[Point]:
    """By bisection, in a closed box."""
    started = time.perf_counter()
    return _adapted(own_mesh(device), started, tol, open_boundary=None, remesh=False)


def from_parts(device: Device, tol: float) -> list[Point]:
    """With `MeshParts`, free space and `remesh=True`."""
    started = time.perf_counter()
    mesh = est.MeshParts(device.parts())
    return _adapted(mesh, started, tol, open_boundary="far", remesh=True)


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
