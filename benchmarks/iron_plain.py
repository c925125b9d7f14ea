"""NGSolve's nonlinear A-formulation, by Newton's method with damping. It has no error bound."""

import time

import ngsolve
import numpy as np
from ngsolve import CF, IfPos, curl, dx, grad
from ngsolve.krylovspace import CGSolver

from ngs_curlest import MU0
from ngs_curlest.numerics.arrays import Floats

from .iron_devices import MM, MU_MAGNET, REMANENCE, STEEL, Device, Probe, Pull, Result, Winding
from .iron_mesh import Setting, graded_mesh

GAUGE = 0.1
"""The mass term over the reluctivity, in 1/m²."""
MU_GAUGE = 1000
"""The steel's relative permeability in that term."""
NEWTON_TOLERANCE = 1e-5
"""For the energy that a step gains, over that of the first step."""
CG_TOLERANCE = 0.01
MOST_STEPS = 40
MOST_HALVINGS = 20
CHORDS = 3
"""Lines for each piece of the steel's curve, so that all solvers have the same steel."""
HIGHEST_B = 1e3
"""In tesla. The table must reach beyond the first step's overshoot."""
TINY_B = 1e-9
INSIDE = 1e-9
"""In metres. It moves a point off the planes of symmetry."""


def steel_table() -> tuple[Floats, Floats]:
    """B and H, to be joined by lines."""
    count = len(STEEL.B)
    places = np.linspace(0, count - 1, CHORDS * (count - 1) + 1)
    B = np.append(np.interp(places, np.arange(count), STEEL.B), HIGHEST_B)
    return B, STEEL.Inverse(B)


def _density(winding: Winding) -> CF:
    """Uniform, and along the racetrack."""
    beyond = [
        place - MM * corner
        for place, corner in zip((ngsolve.x, ngsolve.y, ngsolve.z), winding.corner, strict=True)
    ]
    outwards = CF(tuple(IfPos(distance, distance, 0) for distance in beyond))
    along = ngsolve.Cross(CF(winding.axis), outwards)
    return winding.ampere_turns / (winding.section * MM**2) * along / ngsolve.Norm(along)


class _Equations:
    """The energy at the current `A`, and its first two derivatives."""

    def __init__(self, device: Device, A: ngsolve.GridFunction, order: int) -> None:
        self.A = A
        mesh = A.space.mesh
        u, v = A.space.TnT()
        self.steel = mesh.Materials(device.steel)
        self.rule_order = 2 * order

        nu = mesh.MaterialCF({"magnet": 1 / (MU_MAGNET * MU0)}, default=1 / MU0)
        mass = GAUGE / MU0 * mesh.MaterialCF({device.steel: 1 / MU_GAUGE}, default=1)
        form = nu * curl(u) * curl(v) * dx(~self.steel) + mass * u * v * dx
        self.linear = ngsolve.BilinearForm(form, symmetric=True).Assemble().mat
        if device.winding:
            source = _density(device.winding) * v * dx("coil", bonus_intorder=2)
        else:
            source = nu * CF(REMANENCE) * curl(v) * dx("magnet")
        self.load = ngsolve.LinearForm(source).Assemble().vec

        B_table, H_table = steel_table()
        law = ngsolve.BSpline(2, [0, *B_table], list(H_table))
        B = curl(A)
        size = ngsolve.sqrt(B * B + TINY_B**2)
        secant = law(size) / size
        excess = (law.Differentiate()(size) - secant) / size**2
        tangent = secant * ngsolve.Id(3) + excess * ngsolve.OuterProduct(B, B)
        rule = ngsolve.IntegrationRule(ngsolve.TET, self.rule_order)
        in_steel = dx(self.steel, intrules={ngsolve.TET: rule})
        self.energy_density = law.Integrate()(size).Compile()
        self.steel_force = ngsolve.LinearForm((secant * B).Compile() * curl(v) * in_steel)
        self.tangent = ngsolve.BilinearForm(
            form + (tangent.Compile() * curl(u)) * curl(v) * in_steel, symmetric=True
        )
        self.preconditioner = ngsolve.Preconditioner(self.tangent, "bddc", inverse="sparsecholesky")

    def energy(self) -> float:
        mesh, A = self.A.space.mesh, self.A.vec
        steel = ngsolve.Integrate(
            self.energy_density, mesh, order=self.rule_order, definedon=self.steel
        )
        rest = (0.5 * (self.linear * A) - self.load).Evaluate()
        return steel + ngsolve.InnerProduct(rest, A)

    def residual(self) -> ngsolve.BaseVector:
        return (self.load - self.linear * self.A.vec - self.steel_force.Assemble().vec).Evaluate()

    def inverse(self) -> ngsolve.BaseMatrix:
        self.tangent.Assemble()
        return CGSolver(self.tangent.mat, self.preconditioner.mat, tol=CG_TOLERANCE, maxiter=1000)


def _newton(equations: _Equations) -> int:
    """Return the number of steps. Each is halved until the energy falls."""
    A = equations.A
    gains = []
    for steps in range(1, MOST_STEPS + 1):
        residual = equations.residual()
        step = (equations.inverse() * residual).Evaluate()
        gains.append(ngsolve.InnerProduct(step, residual))
        before = equations.energy()
        A.vec.data += step
        if gains[-1] < NEWTON_TOLERANCE * gains[0]:
            return steps
        for _ in range(MOST_HALVINGS):
            if equations.energy() < before:
                break
            step *= 0.5
            A.vec.data -= step
    raise RuntimeError("Newton's method did not converge in the A-formulation.")


def _pull(B: CF, mesh: ngsolve.Mesh, goal: Pull, order: int) -> float:
    """Maxwell's stress in an eggshell: the layer of elements that touch the body."""
    space = ngsolve.H1(mesh, order=1)
    weight = ngsolve.GridFunction(space)
    weight.vec[space.GetDofs(mesh.Materials(goal.body))] = 1
    stress = (ngsolve.OuterProduct(B, B) - 0.5 * (B * B) * ngsolve.Id(3)) / MU0
    density = -(stress * grad(weight)) * CF(goal.direction)
    return ngsolve.Integrate(
        density.Compile(), mesh, order=2 * order, definedon=mesh.Materials("air")
    )


def _probed(B: CF, mesh: ngsolve.Mesh, goal: Probe) -> float:
    point = mesh(*(place + INSIDE for place in goal.point))
    return float(np.dot(B(point), goal.direction))


def solve(device: Device, setting: Setting) -> Result:
    """From the parts on."""
    started = time.perf_counter()
    mesh = graded_mesh(device, setting)
    mesh.Curve(3)
    space = ngsolve.HCurl(mesh, order=setting.order, nograds=True, dirichlet="wall")
    A = ngsolve.GridFunction(space)
    steps = _newton(_Equations(device, A, setting.order))
    if isinstance(device.goal, Pull):
        value = _pull(curl(A), mesh, device.goal, setting.order)
    else:
        value = _probed(curl(A), mesh, device.goal)
    return Result(time.perf_counter() - started, device.copies * value, space.ndof, steps)
