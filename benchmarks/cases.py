"""The problem that is timed, and what NGSolve users do without this package."""

import ngsolve
from ngsolve import curl, dx
from ngsolve.krylovspace import CGSolver

from ngs_curlest import EXTERIOR, Estimate, Estimator, Magnetostatics
from ngs_curlest.demos import examples
from ngs_curlest.mesh.topology import tetmesh

SMALL, MEDIUM = (0.19, 1), (0.1, 1)
"""Netgen's maxh and the number of uniform refinements."""
REGULARISATION = 1e-6
STOCK_TOLERANCE = 1e-8


def refined_cube(maxh: float, refinements: int) -> ngsolve.Mesh:
    """An unstructured mesh of the unit cube, as `Refine()` leaves it."""
    mesh = examples.cube(maxh)
    for _ in range(refinements):
        mesh.Refine()
    return mesh


def sine_problem(mesh: ngsolve.Mesh, p: int) -> Magnetostatics:
    """The paper's cube example."""
    return Magnetostatics(mesh, examples.SINE_CURRENT, p=p, dirichlet=EXTERIOR)


def own_estimator(problem: Magnetostatics) -> Estimator:
    """For a sine problem. It inherits nothing from the solve."""
    return Estimator(problem.H, J=examples.SINE_CURRENT)


def forget(mesh: ngsolve.Mesh) -> None:
    """Drop the mesh's arrays, which the estimator would otherwise inherit from the solver."""
    tetmesh._in_use.clear()


def fresh_estimate(estimator: Estimator, mesh: ngsolve.Mesh) -> Estimate:
    """As on a mesh that was just refined."""
    forget(mesh)
    return estimator.Estimate()


def stock_solve(mesh: ngsolve.Mesh, p: int) -> ngsolve.GridFunction:
    """Assembly, and two CG solves with K + εM."""
    flags = {"order": p + 1, "type1": True} if p else {"order": 0}
    space = ngsolve.HCurl(mesh, dirichlet=".*", autoupdate=False, **flags)
    u, v = space.TnT()
    form = ngsolve.BilinearForm(curl(u) * curl(v) * dx + REGULARISATION * u * v * dx)
    preconditioner = ngsolve.Preconditioner(form, "bddc" if p else "hcurlamg")
    form.Assemble()
    load = ngsolve.LinearForm(examples.SINE_CURRENT * curl(v) * dx).Assemble().vec
    mass = ngsolve.BilinearForm(REGULARISATION * u * v * dx, nonassemble=True)
    inverse = CGSolver(form.mat, preconditioner.mat, tol=STOCK_TOLERANCE, maxiter=1000)
    H = ngsolve.GridFunction(space, autoupdate=False)
    H.vec.data = inverse * load
    mass.Apply(H.vec, load)  # what the first solve leaves of f − KH
    H.vec.data += inverse * load
    return H


def averaging_indicators(H: ngsolve.GridFunction, p: int) -> object:
    """Those of NGSolve's tutorials."""
    mesh = H.space.mesh
    B = ngsolve.GridFunction(ngsolve.HDiv(mesh, order=p + 1, autoupdate=False), autoupdate=False)
    B.Set(H)
    return ngsolve.Integrate((B - H) * (B - H), mesh, element_wise=True)
