"""Figures computed by a separate implementation, or known in closed form."""

import ngsolve
import numpy as np
import pytest
import shapes
from ngsolve import CF, x, y

from ngs_curlest import EXTERIOR, Adapt, CurlEstError, LoadMesh, Magnetostatics
from ngs_curlest.demos import examples
from ngs_curlest.demos.examples import L_PRISM_ENERGY, SINE_CURRENT, SINE_FIELD


@pytest.mark.parametrize(
    ("p", "ndof", "expected"),
    [
        (0, 279, (2.06314509e-01, 2.05768463e-01, 2.45202388e-02, 8.30175879e-02)),
        (1, 1314, (3.03287792e-02, 3.01473816e-02, 3.56370511e-03, 9.41127430e-03)),
        (2, 3591, (3.59979588e-03, 3.54214613e-03, 4.00380079e-04, 8.17731270e-04)),
    ],
)
def test_cube(p, ndof, expected):
    mesh = shapes.cube()
    problem = Magnetostatics(mesh, SINE_CURRENT, p=p, dirichlet=EXTERIOR)
    H = problem.Solve()
    estimate = problem.Estimator().Estimate()
    error_H, error_B = (shapes.norm(field - SINE_FIELD, mesh) for field in (H, estimate.B))
    assert H.space.ndof == ndof
    assert (error_H, estimate.eta, estimate.indicators.max(), error_B) == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize(
    ("dirichlet", "p", "norm", "eta", "periods"),
    [
        ("", 0, 1.97432548e-01, 6.89867899e-02, 0),
        ("", 1, 1.88333966e-01, 1.84098165e-02, 0),
        ("left|right", 1, 12**-0.5, 0.0, 1),
    ],
)
def test_cube_with_uniform_current(dirichlet, p, norm, eta, periods):
    _, estimate = shapes.solved(shapes.cube(), CF((0, 0, 1)), p=p, dirichlet=dirichlet)
    assert (estimate.norm, estimate.eta) == pytest.approx((norm, eta), rel=1e-8, abs=1e-13)
    assert len(estimate.periods.values) == periods
    assert estimate.guaranteed and estimate.osc < 1e-13


def test_cube_between_two_electric_walls():
    """The separate implementation has η = 0.0957480385 here. That is below the true error while
    osc is zero, which no admissible B_h allows, so the exact field and the oracle judge instead."""
    mesh = shapes.cube()
    problem, estimate = shapes.solved(mesh, CF((0, 0, 1)), dirichlet="left|right")
    error = shapes.norm(problem.H - CF((0, x - 0.5, 0)), mesh)
    error_of_B = shapes.norm(estimate.B - CF((0, x - 0.5, 0)), mesh)
    assert estimate.norm == pytest.approx(3.04201516e-01, rel=1e-8)
    assert len(estimate.periods.values) == 1 and estimate.osc < 1e-13
    assert 9.57480385e-02 < error < estimate.eta < 1.1 * error
    assert estimate.eta == pytest.approx(np.hypot(error, error_of_B), rel=1e-10)
    assert estimate.eta == pytest.approx(problem.Estimator("patchwise").Estimate().eta, rel=1e-10)


@pytest.mark.parametrize("p", [0, 1])
def test_l_prism(p):
    _, estimate = shapes.solved(examples.l_prism(0.28), (0, 0, 1), p=p)
    error = np.sqrt(estimate.norm**2 - 2 * L_PRISM_ENERGY)
    assert estimate.elements >= 650
    assert 1.04 < estimate.eta / error < 1.13
    assert 0.8 * error <= estimate.lower_bound <= error


@pytest.mark.parametrize(
    ("mu_r", "ours", "averaging"), [(1, 1.058, 0.83), (1e3, 1.052, 25.7), (1e6, 1.051, 829)]
)
def test_contrast(mu_r, ours, averaging):
    mesh = examples.iron_cube(0.5)
    mu = mesh.MaterialCF({"iron": mu_r}, default=1)
    problem, estimate = shapes.solved(mesh, (0, 0, 1), mu=mu)
    error = shapes.norm(
        problem.H - Magnetostatics(mesh, (0, 0, 1), mu=mu, p=3).Solve(), mesh, mu, 8
    )
    averaged = ngsolve.GridFunction(ngsolve.HDiv(mesh, order=1, autoupdate=False), autoupdate=False)
    averaged.Set(mu * problem.H)
    assert mesh.ne == 362
    assert estimate.eta / error == pytest.approx(ours, abs=1e-3)
    assert shapes.norm(averaged / mu - problem.H, mesh, mu) / error == pytest.approx(
        averaging, rel=0.01
    )


COIL_CURRENT = {"matcoil": CF((y, -x, 0)) / ngsolve.sqrt(x * x + y * y)}


@pytest.mark.parametrize(("p", "eta"), [(0, 2.81e-2), (1, 5.22e-3)])
def test_coil_file(shared_meshes, p, eta):
    mesh = LoadMesh(shared_meshes / "coil.vol")
    _, estimate = shapes.solved(mesh, COIL_CURRENT, p=p)
    assert estimate.eta == pytest.approx(eta, rel=3e-3)
    assert "J·n jumps" in " ".join(estimate.reasons)
    with pytest.raises(CurlEstError, match="220 interior faces"):
        Magnetostatics(mesh, COIL_CURRENT, dirichlet=".*")


def test_coil_file_adapts_past_100_000_unknowns(shared_meshes):
    problem = Magnetostatics(LoadMesh(shared_meshes / "coil.vol"), COIL_CURRENT, p=1)
    steps = Adapt(problem, tol=1e-6, max_ndof=100_000).steps
    assert steps[-1].ndof > 100_000
    assert steps[-1].eta < steps[0].eta * (steps[0].ndof / steps[-1].ndof) ** (1 / 3)


def test_prisms_and_pyramids_are_refused(shared_meshes):
    with pytest.raises(CurlEstError, match="10 pyramids and 22 prisms"):
        Magnetostatics(ngsolve.Mesh(str(shared_meshes / "coilshield.vol")), (0, 0, 1))


@pytest.mark.parametrize(
    ("name", "dirichlet", "periods"),
    [
        ("beams.msh", "", 1),
        ("beams.msh", EXTERIOR, 0),
        ("cuubat.msh", "", 0),
        ("quadratic_sphere_tet.msh", "", 0),
        ("cylinder_tet.msh", "", 0),
    ],
)
def test_other_peoples_meshes_adapt(shared_meshes, name, dirichlet, periods):
    mesh = LoadMesh(shared_meshes / name)
    source = {"J": (0, 0, 1)} if dirichlet == "" else {"J": None, "remanence": CF((x, 0, 0))}
    history = Adapt(Magnetostatics(mesh, dirichlet=dirichlet, **source), tol=1e-6, max_steps=2)
    assert len(history.estimate.periods.values) == periods
    assert history.steps[1].bound < history.steps[0].bound < np.inf
