"""The divergence step beside NGSolve's solvers for the same H¹ problem, and curved elements."""

import warnings
from collections.abc import Iterator

import ngsolve
import numpy as np
from netgen import occ
from ngsolve import dx, grad
from ngsolve.krylovspace import CGSolver

from ngs_curlest import MU0, Magnetostatics
from ngs_curlest.demos import examples, team20
from ngs_curlest.model.model import Discretisation
from ngs_curlest.numerics.calls import working_on
from ngs_curlest.numerics.reference.polynomials import dimension
from ngs_curlest.solve.projection import with_zero_outside
from ngs_curlest.solve.settings import Settings
from ngs_curlest.solve.solver import FieldSolver

from .measuring import best_seconds, on_threads, print_table

MU = {"yoke|pole": 1000 * MU0, "coil|air": MU0}
REMANENCE = {"coil": (0, 0, 1)}
TOLERANCE = 1e-10
STOCK_METHODS = ("sparsecholesky", "bddc", "h1amg")


def graded_mesh(steps: int) -> ngsolve.Mesh:
    """TEAM 20's quarter, refined where the error is."""
    problem = Magnetostatics(team20.make_mesh(), None, MU, 1, remanence=REMANENCE)
    for _ in range(steps):
        problem.Solve()
        problem.Estimator().Estimate().Mark(0.8)
        problem.Refine()
    return problem.mesh


def stock_potential(mesh: ngsolve.Mesh, p: int, method: str) -> None:
    """Assembly and solve, with bubbles condensed."""
    space = ngsolve.H1(mesh, order=p + 1, dirichlet="far", autoupdate=False)
    (u, v), mu = space.TnT(), mesh.MaterialCF(MU)
    condense = p > 2 and method != "h1amg"  # h1amg crashes on a condensed matrix
    form = ngsolve.BilinearForm(
        mu * grad(u) * grad(v) * dx, condense=condense, symmetric=method != "h1amg"
    )
    preconditioner = None if method == "sparsecholesky" else ngsolve.Preconditioner(form, method)
    form.Assemble()
    remanence = mesh.MaterialCF(REMANENCE, default=(0, 0, 0))
    load = ngsolve.LinearForm(remanence * grad(v) * dx).Assemble().vec
    if preconditioner is None:
        inverse = form.mat.Inverse(space.FreeDofs(condense), inverse=method)
    else:
        inverse = CGSolver(form.mat, preconditioner.mat, tol=TOLERANCE, maxiter=2000)
    load.CreateVector().data = inverse * load


def _divergence_rows() -> Iterator[list[object]]:
    mesh = graded_mesh(1)
    for p in (1, 2, 3):
        problem = Magnetostatics(mesh, None, MU, p, "far", remanence=REMANENCE)

        def ours(_: object, problem: Magnetostatics = problem) -> None:
            with working_on(mesh):
                discretisation = Discretisation(problem.H.model, problem.p)
                zero = with_zero_outside(
                    discretisation, np.zeros((mesh.ne, dimension(problem.p + 1), 3))
                )
                FieldSolver(problem.H.space, discretisation, Settings()).Project(zero)

        stock = {
            m: best_seconds(lambda _, p=p, m=m: stock_potential(mesh, p, m)) for m in STOCK_METHODS
        }
        seconds, best = best_seconds(ours), min(stock, key=stock.__getitem__)
        yield [p, mesh.ne, seconds, best, stock[best], seconds / stock[best]]


def _curved_rows() -> Iterator[list[object]]:
    """The same mesh, straight and curved. The difference goes to the curved elements."""
    shell = occ.Sphere((0, 0, 0), 1) - occ.Sphere((0, 0, 0), 0.8)
    for p, order in ((1, 2), (2, 3)):
        costs = []
        for curving in (1, order):
            mesh = examples.meshed(shell, 0.13).Curve(curving)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "A curved part is meshed with straight")
                problem = Magnetostatics(mesh, None, p=p, remanence=(0, 0, 1))
            problem.Solve()
            eta = best_seconds(lambda _, problem=problem: problem.Estimator().Estimate())
            both = best_seconds(lambda _, problem=problem: problem.Estimator().Estimate().bound)
            costs.append(np.array([eta, both]))
        share = len(problem.H.watch.discretisation.medium.varying) / mesh.ne
        ratios = 1 + (costs[1] - costs[0]) / share / costs[0]
        yield [p, order, mesh.ne, 100 * share, 1e6 * costs[0][1] / mesh.ne, *ratios]


@on_threads(2)
def run() -> None:
    headings = ["p", "elements", "ours, s", "NGSolve's best", "its s", "ratio"]
    print_table("The divergence step", headings, _divergence_rows())
    headings = [
        "p",
        "curving",
        "elements",
        "% curved",
        "straight, µs",
        "curved / straight: η",
        "η and bound",
    ]
    print_table("Curved elements", headings, _curved_rows())
