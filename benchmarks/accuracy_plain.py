"""The inductance from NGSolve's A-formulation, as its tutorials solve it, with no error bound."""

import time
from typing import NamedTuple

import ngsolve
from ngsolve import curl, dx
from ngsolve.krylovspace import CGSolver

from .accuracy_devices import MU_IRON, TURNS, Device, boxed

MU0 = 4e-7 * ngsolve.pi
GAUGE = 1e-3
"""The mass term over the reluctivity, in 1/m². It moves the inductance by less than 0.01 %."""
SOLVER_TOLERANCE = 1e-3
"""The energy's error is its square."""


class Setting(NamedTuple):
    """Sizes are in millimetres."""

    order: int
    at_gap: float
    at_edges: float
    grading: float
    safety: float
    """Netgen's `curvaturesafety`."""


def solve(device: Device, setting: Setting) -> tuple[float, float, int]:
    """The seconds from the parts on, the inductance, and the number of elements."""
    started = time.perf_counter()
    parts = device.parts()
    for edge in parts["core"].edges if "core" in parts else parts["coil"].edges:
        is_at_gap = all(abs(vertex.p.z) < 0.002 for vertex in edge.vertices)
        edge.maxh = 1e-3 * (setting.at_gap if is_at_gap else setting.at_edges)
    centre, side = device.box
    geometry = boxed(device._replace(box=(centre, 2 * side)), parts)  # so that it hardly matters
    mesh = ngsolve.Mesh(
        geometry.GenerateMesh(
            grading=setting.grading, curvaturesafety=setting.safety, parallel_meshing=False
        )
    )
    mesh.Curve(3)

    space = ngsolve.HCurl(mesh, order=setting.order, nograds=True, dirichlet="far")
    u, v = space.TnT()
    nu = mesh.MaterialCF({"core": 1 / (MU_IRON * MU0)}, default=1 / MU0)
    J = TURNS * device.density
    form = nu * curl(u) * curl(v) * dx + GAUGE * nu * u * v * dx
    a = ngsolve.BilinearForm(form, symmetric=True)
    preconditioner = ngsolve.Preconditioner(a, "bddc", inverse="sparsecholesky")
    a.Assemble()
    load = ngsolve.LinearForm(J * v * dx("coil", bonus_intorder=2)).Assemble()
    A = ngsolve.GridFunction(space)
    solver = CGSolver(a.mat, preconditioner.mat, tol=SOLVER_TOLERANCE, maxiter=1000)
    A.vec.data = solver * load.vec
    inductance = ngsolve.Integrate(nu * curl(A) * curl(A), mesh, order=2 * setting.order)
    return time.perf_counter() - started, inductance, mesh.ne
