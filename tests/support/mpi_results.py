"""One script for any number of processes. Each rank writes what it found to <prefix><rank>.json."""

import json
import sys

import ngsolve
import numpy as np
import shapes
from mpi4py import MPI
from ngsolve import CF, x, y, z

from ngs_curlest import EXTERIOR, Adapt, CheckPeriods, Distribute, Estimator, Magnetostatics
from ngs_curlest.demos import examples

SINE = examples.SINE_CURRENT
CASES = {
    "cube": (lambda: shapes.cube(4), SINE, {"dirichlet": EXTERIOR}),
    "cube, p=2": (lambda: examples.cube(0.4), SINE, {"dirichlet": EXTERIOR, "p": 2}),
    "cavity": (lambda: examples.hollow_cube(1), SINE, {"dirichlet": EXTERIOR, "p": 1}),
    "mixed": (lambda: examples.cube(0.25), SINE, {"dirichlet": "bottom|top", "p": 1}),
    "knot": (lambda: shapes.voxels(shapes.knotted_tunnel()), (0, 0, 1), {}),
    "magnet": (
        lambda: examples.iron_cube(0.6),
        None,
        {
            "mu": {"iron": 1e3 * shapes.TENSOR, "air": 1},
            "remanence": {"iron": (0, 1, 0)},
            "applied_field": (1, 0, 0),
            "p": 1,
        },
    ),
    "six elements": (lambda: shapes.cube(1), (0, 0, 1), {}),
    "leaking": (lambda: shapes.cube(3), CF((x, 0, 0)), {}),
    "net current": (lambda: shapes.cube(3), (0, 0, 1), {"dirichlet": "left|right|back|front"}),
}


def summary(problem, estimate):
    mesh, difference = problem.mesh, estimate.B - problem.H
    weight = ngsolve.Integrate(estimate.indicator_field * (1 + x + 2 * y * z), mesh)
    return {
        "numbers": [
            *(estimate.eta, estimate.bound, estimate.lower_bound, estimate.norm, *estimate.energy),
            *(weight, ngsolve.Integrate(difference * difference, mesh, order=8)),
        ],
        "counts": [estimate.elements, len(estimate.periods.values), len(estimate.reasons)],
        "periods": estimate.periods.relative.tolist(),
        "own elements": [len(estimate.indicators), mesh.ne],
    }


def estimates():
    for name, (make_mesh, J, options) in CASES.items():
        yield name, summary(*shapes.solved(Distribute(make_mesh), J, **options))


def interpolant():
    """A user's own field, which is far from the Galerkin solution."""
    mesh = Distribute(lambda: examples.cube(0.3))
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=0, dirichlet="top|bottom"))
    for edge in mesh.edges:
        start, end = (np.array(mesh[v].point) for v in sorted(edge.vertices, key=lambda v: v.nr))
        H.vec.FV().NumPy()[edge.nr] = (
            np.sin(np.pi * (start + end)[:2] / 2).prod() * (end - start)[2]
        )
    H.vec.SetParallelStatus(ngsolve.la.PARALLEL_STATUS.CUMULATED)
    estimate = Estimator(H, J=SINE).Estimate()
    # A uniform applied field sends a known flux from bottom to top.
    B = shapes.solved(mesh, None, dirichlet="top|bottom", applied_field=(0, 0, 3))[1].B
    periods = CheckPeriods(B, "top|bottom", surfaces="top")
    assert abs(periods.surfaces["top"] - 3) < 1e-8 and not periods.ok
    numbers = [estimate.eta, estimate.bound, abs(periods.values[0])]
    return {"numbers": numbers, "share": estimate.solver_share}


def on_some_ranks():
    """Before all of them start PETSc."""
    world = MPI.COMM_WORLD
    group = world.Split(int(world.rank < 2))
    mesh = Distribute(shapes.cube, group) if world.rank < 2 else None
    return world.bcast(mesh and shapes.solved(mesh, SINE)[1].eta)


def adaptive(make_mesh, region, strategy):
    mesh = Distribute(make_mesh)
    dirichlet = mesh.Boundaries(region) if region else ""
    problem = Magnetostatics(mesh, (0, 0, 1), dirichlet=dirichlet)
    history = Adapt(problem, tol=0.01, max_steps=3, strategy=strategy)
    return [[step.elements, step.ndof, step.eta, step.bound] for step in history.steps]


if __name__ == "__main__":
    ngsolve.SetNumThreads(1)
    np.seterr(all="raise", under="ignore")
    results = {
        "on some ranks": on_some_ranks(),
        "estimates": dict(estimates()),
        "interpolant": interpolant(),
        "petsc": shapes.solved(Distribute(shapes.cube), SINE)[0].report.uses_petsc,
        "adaptive": [
            adaptive(lambda: examples.l_prism(0.6), None, "doerfler"),
            adaptive(lambda: shapes.cube(2), "left", "doerfler"),
            adaptive(lambda: examples.l_prism(0.6), None, "maximum"),
        ],
    }
    with open(f"{sys.argv[1]}{MPI.COMM_WORLD.rank}.json", "w") as file:
        json.dump(results, file)
