"""osc, bound, lower_bound, energy and the solver's share."""

import ngsolve
import numpy as np
import pytest
import shapes
from ngsolve import CF, x, y, z

from ngs_curlest import EXTERIOR, Adapt, Estimator, Magnetostatics
from ngs_curlest.demos import examples
from ngs_curlest.demos.examples import L_PRISM_ENERGY, SINE_CURRENT, SINE_FIELD
from ngs_curlest.fields.expressions import read_expression


def unstructured_cube(maxh):
    return ngsolve.Mesh(ngsolve.unit_cube.GenerateMesh(maxh=maxh))


@pytest.mark.parametrize("p", [0, 1, 2])
@pytest.mark.parametrize("make", [lambda: shapes.cube(5), lambda: unstructured_cube(0.2)])
def test_sharp_on_the_cube(make, p):
    mesh = make()
    problem, estimate = shapes.solved(mesh, SINE_CURRENT, p=p, dirichlet=EXTERIOR)
    error = shapes.norm(problem.H - SINE_FIELD, mesh)
    assert estimate.bound == pytest.approx(np.hypot(estimate.eta, estimate.osc))
    assert 0.8 * error <= estimate.lower_bound <= error <= estimate.bound <= 1.15 * error
    assert estimate.energy[0] < 1 / 8 < estimate.energy[1]


def test_holds_where_eta_alone_is_far_too_small():
    mesh = shapes.cube(1)
    problem, estimate = shapes.solved(mesh, SINE_CURRENT, dirichlet=EXTERIOR)
    error = shapes.norm(problem.H - SINE_FIELD, mesh, order=30)
    assert 3 * estimate.eta < error < estimate.bound


@pytest.mark.parametrize("k", [2, 4, 6])
def test_osc_alone_bounds_a_field_that_the_mesh_cannot_see(k):
    exact = CF((0, 0, ngsolve.sin(k * np.pi * x) * ngsolve.sin(k * np.pi * y)))
    zero = ngsolve.GridFunction(ngsolve.HCurl(shapes.cube(2), order=0, dirichlet=".*"))
    estimate = Estimator(zero, J=shapes.curl_of(exact)).Estimate()
    assert estimate.eta == 0 and 0.5 <= estimate.osc < np.inf


@pytest.mark.parametrize(
    ("p", "J"), [(0, CF((1, 2, 3))), (1, CF((y, z, x))), (2, CF((y * z, x**2, 1)))]
)
def test_polynomial_sources_have_no_oscillation_and_are_not_sampled(p, J):
    _, estimate = shapes.solved(examples.iron_cube(1), J, mu={"iron": 100, "air": 1}, p=p)
    assert estimate.osc < 1e-12 * estimate.norm
    assert estimate._assessment.certificate.current.is_exact


@pytest.mark.parametrize(
    ("function", "degree"),
    [
        (CF((1, 2.5e-7, ngsolve.Parameter(2) / 3)), 0),
        (CF([CF((x, 0, 0)), None, CF((0, y * z, 0))]), 2),
        (ngsolve.Cross(CF((x, y, z)), CF((x**3, 1, 0))) / ngsolve.sqrt(ngsolve.Parameter(2)), 4),
        (ngsolve.Id(3) * CF((x, y, 0)), 1),
        (3 * CF((x * y, 0, 0)), 2),
        (CF((0, 0, 0)), 0),
        (3 * ngsolve.GridFunction(ngsolve.H1(shapes.cube(1))), None),
        (ngsolve.sin(x).Compile(), None),
        (1 / (1 + x), None),
        (x**2.5, None),
        (ngsolve.IfPos(x, 1, 2), None),
        (ngsolve.sin(x) * 2, None),
        (ngsolve.specialcf.mesh_size, None),
    ],
)
def test_degrees_are_read_from_the_expression(function, degree):
    assert read_expression(function).degree == degree


def test_every_step_on_the_l_prism_encloses_the_energy():
    steps = Adapt(
        Magnetostatics(examples.l_prism(1), (0, 0, 1), p=2), tol=0.0099, verbose=False
    ).steps
    assert all(step.energy_low < L_PRISM_ENERGY < step.energy_high for step in steps)
    assert steps[-1].energy_high - steps[-1].energy_low < 1e-4 * L_PRISM_ENERGY


def test_an_iteration_that_is_stopped_early():
    mesh, ratios, shares = shapes.cube(5), [], []
    galerkin = Magnetostatics(mesh, SINE_CURRENT, p=1, dirichlet=".*").Solve()
    for tol in (0.3, 1e-2, 1e-4, 1e-8):
        problem, estimate = shapes.solved(
            mesh, SINE_CURRENT, p=1, dirichlet=".*", solver="iterative", tol=tol
        )
        error = shapes.norm(problem.H - SINE_FIELD, mesh)
        assert estimate.lower_bound <= error <= estimate.bound
        share = shapes.norm(problem.H - galerkin, mesh) / estimate.bound
        assert estimate.solver_share == pytest.approx(share, rel=0.02, abs=1e-6)
        ratios.append(estimate.bound / error)
        shares.append(share)
    assert max(ratios) < 1.3 and ratios[-1] < 1.03
    assert shares[0] > 0.7 and shares[-1] < 1e-4


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("dual", [False, True])
def test_an_interpolant(order, dual):
    mesh = unstructured_cube(0.25)
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=order, dirichlet=".*"))
    H.Set(SINE_FIELD, dual=dual)
    estimate, error = Estimator(H, J=SINE_CURRENT).Estimate(), shapes.norm(H - SINE_FIELD, mesh)
    assert estimate.lower_bound <= error <= estimate.bound < 1.5 * error
    assert estimate.energy[0] < 1 / 8 < estimate.energy[1]


@pytest.mark.parametrize("level", [1e-9, 1e-5, 1e-2, 10.0])
@pytest.mark.parametrize("on_the_wall_too", [False, True])
def test_a_solution_plus_noise(level, on_the_wall_too):
    mesh = shapes.cube(4)
    H = shapes.own_copy(
        Magnetostatics(mesh, (0, 0, 1), p=1, dirichlet="left|right").Solve(), "left|right"
    )
    noise = level * np.random.default_rng(1).normal(size=len(H.vec))
    H.vec.FV().NumPy()[:] += noise * (on_the_wall_too or np.array(list(H.space.FreeDofs())))
    estimate, error = (
        Estimator(H, J=(0, 0, 1)).Estimate(),
        shapes.norm(H - CF((0, x - 0.5, 0)), mesh),
    )
    assert estimate.lower_bound <= error <= estimate.bound < 1.3 * error
    assert estimate.energy[0] <= 1 / 24 <= estimate.energy[1]


def test_printing_is_for_an_engineer():
    _, estimate = shapes.solved(shapes.cube(3), (0, 0, 1), p=1)
    text = str(estimate)
    low, high = (float(word) for word in text.split("between ")[1].splitlines()[0].split(" and "))
    assert f"{100 * estimate.bound / estimate.norm:.3g} % of the field), guaranteed" in text
    assert low <= estimate.energy[0] < estimate.energy[1] <= high < 1.02 * low
    assert "NOT guaranteed" in str(shapes.solved(shapes.cube(1), CF((x, 0, 0)))[1])
