"""Permanent magnets and applied fields, against solutions that allow for the finite air ball."""

import ngsolve
import numpy as np
import pytest
from devices import ROTATION, mean, shells_field, shells_mesh, sphere_field, sphere_mesh
from shapes import cube, norm, solved

from ngs_curlest import MU0, CurlEstError, Estimator, Magnetostatics, RepairCurrent

OUTER = 2.5
# The exact fields are those of round spheres, which the curved mesh misses by a little.
GEOMETRY_SLACK = 0.02


@pytest.fixture(scope="module")
def spheres():
    return sphere_mesh(OUTER, maxh=0.8, curve=2)


def check_bounds(problem, estimate, exact, mu):
    mesh = problem.mesh
    error, energy = norm(problem.H - exact, mesh, mu), norm(exact, mesh, mu) ** 2 / 2
    assert estimate.guaranteed, estimate.reasons
    assert estimate.lower_bound <= (1 + GEOMETRY_SLACK) * error
    assert (1 - GEOMETRY_SLACK) * error <= estimate.bound <= 1.25 * error
    assert estimate.energy[0] <= energy <= estimate.energy[1]


def test_the_reference_solutions_tend_to_the_unbounded_ones(spheres):
    assert sphere_field(spheres, 1e4, False, mu_r=7, applied=2)[0] == pytest.approx(3 * 2 / 9)
    assert sphere_field(spheres, 1e4, False, magnetisation=6)[0] == pytest.approx(-2)
    assert shells_field(1e4, mu_r=4) == pytest.approx(0.146086956521739)
    assert shells_field(1e4, mu_r=1) == pytest.approx(0.21)


@pytest.mark.parametrize("dirichlet", ["", "wall"])
def test_magnetised_sphere(spheres, dirichlet):
    M = 8e5
    inside, exact = sphere_field(spheres, OUTER, dirichlet, magnetisation=M)
    magnet = {"sphere": (0, 0, MU0 * M)}
    problem, estimate = solved(spheres, None, mu=MU0, p=1, dirichlet=dirichlet, remanence=magnet)
    check_bounds(problem, estimate, exact, MU0)
    finer = Magnetostatics(spheres, None, MU0, 2, dirichlet, remanence=magnet).Solve()
    assert mean(spheres, finer[2], "sphere") == pytest.approx(inside, rel=0.01)
    assert mean(spheres, estimate.B[2], "sphere") == pytest.approx(MU0 * (inside + M), rel=0.02)


@pytest.mark.parametrize("dirichlet", ["", "wall"])
def test_permeable_sphere_in_an_applied_field(spheres, dirichlet):
    mu = spheres.MaterialCF({"sphere": 100 * MU0}, default=MU0)
    inside, exact = sphere_field(spheres, OUTER, dirichlet, mu_r=100, applied=50.0)
    problem, estimate = solved(
        spheres, None, mu=mu, p=1, dirichlet=dirichlet, applied_field=(0, 0, 50)
    )
    check_bounds(problem, estimate, exact, mu)
    finer = Magnetostatics(spheres, None, mu, 2, dirichlet, applied_field=(0, 0, 50)).Solve()
    assert mean(spheres, finer[2], "sphere") == pytest.approx(inside, rel=0.01)


def test_shielded_spherical_coil():
    """deal.II's step-97, on one octant. The formula crosses the meshed shell, so it is repaired."""
    mesh = shells_mesh(2.0, maxh=0.4, curve=3)
    J = RepairCurrent(mesh, ROTATION, "coil", terminals=["in", "out"], degree=2)
    mu = mesh.MaterialCF({"shield": 4.0}, default=1.0)
    problem, estimate = solved(mesh, J, mu=mu, p=2, dirichlet="z0")
    assert estimate.guaranteed and estimate.bound < 0.02 * estimate.norm
    assert mean(mesh, problem.H[2], "hole") == pytest.approx(shells_field(2.0, 4), rel=2e-3)


def test_a_forgotten_magnet_shows_in_the_bound():
    mesh, remanence = cube(2), ngsolve.CF((0, 0, ngsolve.z))
    without = Magnetostatics(mesh, (0, 0, 1), p=1).Solve()
    exact = Magnetostatics(mesh, (0, 0, 1), p=4, remanence=remanence).Solve()
    estimate = Estimator(without, J=(0, 0, 1), remanence=remanence).Estimate()
    assert estimate.lower_bound <= norm(without - exact, mesh) <= estimate.bound
    assert estimate.lower_bound > 0.5


@pytest.mark.parametrize(
    "arguments",
    [{"remanence": (0, 1)}, {"remanence": (0, 0, np.nan)}, {"applied_field": (0, 0, ngsolve.x)}],
)
def test_bad_magnets(arguments):
    with pytest.raises(CurlEstError, match=next(iter(arguments))):
        Magnetostatics(cube(1), None, **arguments).Solve()
