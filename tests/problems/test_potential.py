import ngsolve
import numpy as np
import pytest
import shapes
from ngsolve import CF, curl, dx, x, y

from ngs_curlest import CurlEstError, PotentialEstimator
from ngs_curlest.demos import examples

UP = CF((0, 0, 1))


def tutorial_solution(mesh, J, order, dirichlet=".*", mu=1.0, A=None, remanence=None):
    if A is None:
        A = ngsolve.GridFunction(
            ngsolve.HCurl(mesh, order=order, nograds=True, dirichlet=dirichlet)
        )
    u, v = A.space.TnT()
    a = ngsolve.BilinearForm(1 / mu * curl(u) * curl(v) * dx + 1e-6 / mu * u * v * dx)
    preconditioner = ngsolve.Preconditioner(a, "bddc")
    f = ngsolve.LinearForm(A.space)
    f += J * v * dx(bonus_intorder=8)
    if remanence is not None:
        f += remanence / mu * curl(v) * dx
    a.Assemble(), f.Assemble()
    ngsolve.solvers.CG(a.mat, f.vec, preconditioner.mat, A.vec, tol=1e-8, printrates=False)
    return A


@pytest.mark.parametrize("order", [0, 1, 2, 3])
@pytest.mark.parametrize("dirichlet", ["", "back|front|left|right"])
def test_cube(order, dirichlet):
    mesh = shapes.cube(4)
    exact = examples.SINE_CURRENT if dirichlet else examples.SINE_FIELD
    if dirichlet:  # A×n = 0 on the four sides, and H×n = 0 on top and bottom
        exact = exact * ngsolve.sin(np.pi * ngsolve.z)
    J = shapes.curl_of(exact)
    A = tutorial_solution(mesh, J, order, dirichlet)
    estimate, error = PotentialEstimator(A, J).Estimate(), shapes.norm(curl(A) - exact, mesh)
    assert 0.8 * error <= estimate.lower_bound <= error <= estimate.bound <= 1.5 * error
    assert estimate.bound == pytest.approx(np.hypot(estimate.eta, estimate.osc))
    assert estimate.energy[0] < shapes.norm(exact, mesh) ** 2 / 2 < estimate.energy[1]
    assert shapes.norm(estimate.B - curl(A), mesh) < 1e-11


@pytest.mark.parametrize("order", [1, 2])
def test_l_prism_in_a_loop(order):
    mesh = examples.l_prism(0.5)
    A = tutorial_solution(mesh, UP, order)
    estimator, errors = PotentialEstimator(A, UP), []
    for _ in range(3):
        estimate = estimator.Estimate()
        cross = ngsolve.Integrate(UP * A, mesh, order=6)
        errors.append(
            np.sqrt(2 * examples.L_PRISM_ENERGY - 2 * cross + shapes.norm(curl(A), mesh) ** 2)
        )
        assert estimate.lower_bound <= errors[-1] <= estimate.bound <= 1.5 * errors[-1]
        estimate.Mark()
        mesh.Refine()
        with pytest.raises(CurlEstError, match="Solve again"):
            estimator.Estimate()
        tutorial_solution(mesh, UP, order, A=A)
    assert errors[-1] < 0.75 * errors[0]


def test_a_magnet_in_iron():
    mesh = examples.iron_cube(0.6)
    mu = mesh.MaterialCF({"iron": 20}, default=1)
    remanence = mesh.MaterialCF({"iron": UP}, default=CF((0, 0, 0)))
    A, finer = (tutorial_solution(mesh, 0 * UP, k, "", mu, remanence=remanence) for k in (1, 4))
    estimate = PotentialEstimator(A, (0, 0, 0), mu, remanence=remanence).Estimate()
    error = shapes.norm(curl(A) - curl(finer), mesh, 1 / mu)
    assert error < estimate.bound < 1.5 * error


def test_untagged_faces_are_electric_walls():
    points, tets, _ = shapes.voxel_arrays(np.ones((1, 1, 1), bool), [np.linspace(0, 1, 3)] * 3)

    def name(face):
        return None if shapes.side_name(points[face])[0] == "y" else "wall"

    mesh = shapes.from_arrays(points, tets, None, name)
    A = tutorial_solution(mesh, UP, 1, "wall")
    estimate = PotentialEstimator(A, UP).Estimate()
    assert estimate.bound == pytest.approx(shapes.norm(curl(A) - CF((0, x - 0.5, 0)), mesh))


def test_boundary_values_of_A_void_the_guarantee():
    A = ngsolve.GridFunction(ngsolve.HCurl(shapes.cube(2), order=1, dirichlet=".*"))
    A.Set(CF((-y, x, 0)))
    assert "A×n must be zero" in PotentialEstimator(A, UP).Estimate().reasons[0]
