import ngsolve
import numpy as np
import pytest
import shapes
from ngsolve import CF, div, dx, x, y, z

from ngs_curlest import EXTERIOR, CheckPeriods, Estimator, Generators
from ngs_curlest.demos import examples
from ngs_curlest.mesh.topology.cotree import integer_kernel
from ngs_curlest.mesh.topology.domain import read_domain

SOLID = np.ones((1, 1, 1), bool)


def in_hdiv(mesh, field, order=0):
    B = ngsolve.GridFunction(ngsolve.HDiv(mesh, order=order, autoupdate=False), autoupdate=False)
    B.Set(field, dual=True, bonus_intorder=20)
    return B


@pytest.mark.parametrize(
    ("solid", "dirichlet", "count"),
    [
        (SOLID, EXTERIOR, 0),
        (SOLID, "", 0),
        (SOLID, "x0|x1", 1),
        (SOLID, "x0|x1|y0|y1", 0),
        (shapes.block(1), EXTERIOR, 1),
        (shapes.block(1), "", 0),
        (shapes.block(3), EXTERIOR, 3),
        (shapes.plate(1), EXTERIOR, 0),
        (shapes.plate(1), "", 1),
        (shapes.plate(5), "", 5),
        (shapes.plate(2), "x0|x5", 3),
        (shapes.two_rings(), "", 2),
        (shapes.two_rings(), EXTERIOR, 0),
        (shapes.knotted_tunnel(), "", 1),
        (shapes.knotted_tunnel(), EXTERIOR, 1),
    ],
)
def test_the_periods_of_B_vanish(solid, dirichlet, count):
    mesh = shapes.renumbered(shapes.voxels(solid), 0)[0]
    _, estimate = shapes.solved(
        mesh, examples.SINE_CURRENT * 0, dirichlet=dirichlet, remanence=(1, 2, 3)
    )
    assert len(estimate.periods.values) == count
    assert estimate.periods.ok and estimate.guaranteed
    _, estimate = shapes.solved(mesh, CF((y, z * z, x)), dirichlet=dirichlet)
    assert estimate.periods.ok and CheckPeriods(estimate.B, dirichlet).ok
    assert estimate.periods.relative.max(initial=0) < 1e-12


@pytest.mark.parametrize("dirichlet", ["", EXTERIOR])
def test_a_knot_stalls_the_elimination_and_is_finished_exactly(dirichlet):
    mesh = shapes.voxels(shapes.knotted_tunnel())
    domain = read_domain(mesh, dirichlet)
    cells, cohomology = domain.cells, domain.cohomology
    if dirichlet == "":
        assert len(cohomology._tree.seeds) > cohomology.count
    generator = cohomology.generators.toarray()[:, 0]
    assert generator.any() and not cells.Circulations(generator).any()
    assert not generator[cohomology.dirichlet_edges].any()
    field = np.random.default_rng(0).normal(size=cells.edge_count) * ~cohomology.dirichlet_edges
    curl = cells.Circulations(field)
    assert cells.Circulations(cohomology.Lift(curl)) == pytest.approx(curl, abs=1e-9)


def test_integer_kernel_is_a_basis_of_the_lattice():
    kernel = integer_kernel(np.array([[6, 10, 15], [12, 20, 30]]))
    assert np.abs(np.cross(*kernel.T)).tolist() == [6, 10, 15]


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_fails_on_a_radial_field_round_a_cavity(scale):
    mesh = examples.hollow_cube(1.0)
    B = in_hdiv(mesh, scale * CF((x, y, z)) / (x * x + y * y + z * z) ** 1.5)
    periods = CheckPeriods(B, EXTERIOR, surfaces=["outer", "inner"])
    assert not periods.ok and "NOT" in str(periods)
    assert abs(periods.values[0]) == pytest.approx(4 * np.pi * scale, rel=1e-6)
    assert periods.surfaces["outer"] == pytest.approx(4 * np.pi * scale, rel=1e-6)
    assert CheckPeriods(in_hdiv(mesh, scale * CF((y, z, x)), 1), EXTERIOR).ok


def test_fails_on_a_field_that_circulates_in_a_torus():
    mesh = shapes.voxels(shapes.plate(1), n=2)
    inner = ngsolve.GridFunction(ngsolve.H1(mesh, autoupdate=False), autoupdate=False)
    distance = np.abs(mesh.ngmesh.Coordinates()[:, :2] - 1.5).max(axis=1)
    inner.vec.FV().NumPy()[:] = distance  # constant on the inner and on the outer wall
    B = in_hdiv(mesh, ngsolve.Cross(ngsolve.grad(inner), CF((0, 0, 1))))
    periods = CheckPeriods(B)
    assert shapes.norm(div(B), mesh) < 1e-12
    assert not periods.ok and abs(periods.values[0]) == pytest.approx(1.0)
    (generator,) = Generators(mesh)
    assert ngsolve.Integrate(B * generator, mesh) == pytest.approx(periods.values[0])


def test_fails_on_the_reconstruction_that_leaks():
    """A Dirichlet flag on the facet space frees faces on Γ_T that do not contain the vertex."""
    mesh = examples.hollow_cube(4)
    problem, estimate = shapes.solved(mesh, CF((y * y, z + x * x, x * y * y)), dirichlet=".*")
    H, normal = problem.H, ngsolve.specialcf.normal(3)
    spaces = [
        ngsolve.HDiv(mesh, order=2, RT=True, discontinuous=True, autoupdate=False),
        ngsolve.L2(mesh, order=2, autoupdate=False),
        ngsolve.FacetFESpace(mesh, order=2, dirichlet=".*", autoupdate=False),
    ]
    space = ngsolve.FESpace(spaces, autoupdate=False)
    (sigma, u, u_hat), (tau, v, v_hat) = space.TnT()
    skin = dx(element_boundary=True, bonus_intorder=2)
    matrix = (sigma * tau + div(sigma) * v + div(tau) * u - 1e-12 * u * v) * dx(bonus_intorder=2)
    matrix += -(sigma * normal * v_hat + tau * normal * u_hat) * skin
    solution = ngsolve.GridFunction(space, autoupdate=False)
    ngsolve.SetHeapSize(200_000_000)
    ngsolve.comp.PatchwiseSolve(matrix, H * normal * v_hat * skin, solution)
    leaking = in_hdiv(mesh, H + solution.components[0], order=2)
    assert shapes.norm(div(leaking), mesh) < 1e-8 * estimate.norm
    assert not CheckPeriods(leaking, ".*").ok
    assert CheckPeriods(estimate.B, ".*").ok


def test_a_harmonic_error_is_seen_by_eta():
    mesh = shapes.cube()
    problem, _ = shapes.solved(mesh, (0, 0, 1), p=1, dirichlet="left|right")
    H = shapes.own_copy(problem.H, "left|right")
    H.Set(problem.H + CF((0, 0.25, 0)), dual=True)
    estimate = Estimator(H, J=(0, 0, 1)).Estimate()
    assert estimate.periods.ok
    assert (estimate.lower_bound, estimate.bound) == pytest.approx((0.25, 0.25))
