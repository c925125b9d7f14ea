"""With an open boundary, the bounds hold for the field in all of space."""

import ngsolve
import numpy as np
import pytest
import shapes
from netgen import occ
from ngsolve import CF, x

from ngs_curlest import (
    EXTERIOR,
    MU0,
    Adapt,
    Coil,
    CurlEstError,
    CurlEstWarning,
    Estimator,
    Inductance,
    Magnetostatics,
    MeshParts,
    PotentialEstimator,
)
from ngs_curlest.demos import examples

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")
UP = {"magnet": (0, 0, 1)}
BROOKS = 50.981346e-9


def cube(side=1.0):
    return occ.Box((-side / 2,) * 3, (side / 2,) * 3)


def in_air(part, air, maxh=2.0):
    air.faces.name = "far"
    return examples.meshed(occ.Glue([(air - part).mat("air"), part.mat("magnet")]), maxh)


def magnet(mesh, p=1, **options):
    return Magnetostatics(mesh, None, p=p, remanence=UP, open_boundary="far", **options)


def error_of(estimate, exact=1 / 3):
    """H_h is the projection of H, so Pythagoras gives the error."""
    return np.sqrt(exact - estimate.norm**2)


def brooks_coil():
    outer, bore = (occ.Cylinder((0, 0, -10), occ.Z, radius, 20) for radius in (40, 20))
    return outer - bore


@pytest.mark.parametrize(("side", "p"), [(1.2, 2), (1.5, 1), (3, 0), (3, 3)])
def test_the_cube_magnet_in_any_box(side, p):
    ratios = []

    def check(estimate):
        assert estimate.energy[0] < 1 / 6 < estimate.energy[1]
        assert 0.5 * error_of(estimate) < estimate.lower_bound < error_of(estimate) < estimate.bound
        ratios.append(estimate.bound / error_of(estimate))

    Adapt(magnet(in_air(cube(), cube(side)), p), 0, max_steps=2, callback=check, verbose=False)
    assert ratios[-1] < 1.25


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize(
    "air",
    [
        lambda: occ.Sphere((0.1, 0, 0), 1.2),
        lambda: occ.Cylinder((0, 0, -1), occ.Z, 1, 2.5),
        lambda: cube(3) - occ.Box((1, 1, 1), (2, 2, 2)),
    ],
)
def test_air_of_other_shapes(air, solver):
    estimate = shapes.estimated(magnet(in_air(cube(), air()).Curve(2), solver=solver))
    assert estimate.energy[0] < 1 / 6 < estimate.energy[1]
    assert error_of(estimate) < estimate.bound < 1.3 * error_of(estimate)


@pytest.mark.parametrize(
    ("symmetry", "dirichlet"), [("x", ""), ("z", "z0"), ("xy", ""), ("yz", "z0"), ("xyz", "z0")]
)
def test_a_part_has_its_share_of_the_whole(symmetry, dirichlet):
    mesh, share = MeshParts({"magnet": cube()}, symmetry=symmetry), 0.5 ** len(symmetry)
    estimate = shapes.estimated(magnet(mesh, 2, dirichlet=dirichlet))
    assert 0.96 * share / 6 < estimate.energy[0] < share / 6 < estimate.energy[1]
    assert estimate.bound < 1.25 * error_of(estimate, share / 3)


def test_units_do_not_matter():
    mesh = in_air(cube(), cube(2))
    small = shapes.renumbered(mesh, 0, 1e-5)[0]
    energies = [
        shapes.estimated(problem).energy for problem in (magnet(mesh), magnet(small, mu=MU0))
    ]
    assert np.array(energies[1]) * MU0 / 1e-15 == pytest.approx(energies[0], rel=1e-6)


@pytest.mark.parametrize("mu_r", [0.1, 100])
def test_the_permeable_sphere(mu_r):
    mesh = MeshParts({"ball": occ.Sphere((0, 0, 0), 1)}, symmetry="xy")
    mu, inside = {"ball": mu_r, "air": 1}, 3 / (mu_r + 2)
    problem = Magnetostatics(mesh, None, mu, 2, applied_field=(0, 0, 1), open_boundary="far")
    estimate = shapes.estimated(problem)
    exact = np.pi / 6 * (mu_r + 2) * (1 - inside) ** 2
    assert estimate.energy[0] * 0.999 < exact < estimate.energy[1] * 1.001 < 1.01 * exact
    assert problem.H(mesh(0.1, 0.1, 0.1))[2] == pytest.approx(inside, rel=0.02)


def test_an_applied_field_in_curved_air_of_a_higher_order_than_the_field():
    mesh = in_air(cube(), occ.Sphere((0, 0, 0), 2)).Curve(3)
    estimate = shapes.estimated(magnet(mesh, 1, applied_field=(0.1, 0, 0.2)))
    assert 0.12 < estimate.energy[0] < 1 / 6 < estimate.energy[1] < 0.2


def test_a_cut_that_suits_only_air_is_refused_once_the_air_has_become_iron():
    mesh, mu = MeshParts({"iron": cube()}, symmetry="xyz"), ngsolve.Parameter(1)
    data = {"applied_field": (0, 0, 1), "open_boundary": "far"}
    problem = Magnetostatics(mesh, None, {"iron": mu, "air": 1}, **data)
    problem.Solve()
    estimator = Estimator(problem.H, {"iron": mu, "air": 1}, (0, 0, 0), **data)
    mu.Set(100)
    for call in (problem.Solve, estimator.Estimate):
        with pytest.raises(CurlEstError, match="does not have the symmetry"):
            call()


def test_the_magnetised_sphere():
    estimate = shapes.estimated(magnet(MeshParts({"magnet": occ.Sphere((0, 0, 0), 1)}), 2))
    exact, slack = 2 * np.pi / 9, estimate.model_error
    assert (
        0.99 * exact < estimate.energy[0] * (1 - slack) < exact < estimate.energy[1] * (1 + slack)
    )


def test_the_brooks_coil():
    mesh = MeshParts({"coil": brooks_coil()}, scale=1e-3)
    problem = Inductance(mesh, Coil(mesh, "coil", 1), p=2, open_boundary="far")
    result = Adapt(problem, tol=1e-3, verbose=False).estimate
    slack = result.model_error
    assert result.width <= 1e-3 and slack <= 5e-4
    assert result.low[0, 0] * (1 - slack) < BROOKS < result.high[0, 0] * (1 + slack)
    assert "free space" in repr(result)


@pytest.mark.parametrize("dirichlet", ["", "far"])
def test_how_wrong_the_box_made_a_users_field(dirichlet):
    mesh = in_air(cube(), cube(1.5), 0.5)
    H = shapes.own_copy(
        Magnetostatics(mesh, None, 1, 2, dirichlet, remanence=UP).Solve(), dirichlet
    )
    boxed, free = (
        Estimator(H, J=(0, 0, 0), remanence=UP, open_boundary=part).Estimate()
        for part in (None, "far")
    )
    assert not boxed.energy[0] < 1 / 6 < boxed.energy[1] and "closed box" in str(boxed)
    assert free.energy[0] < 1 / 6 < free.energy[1] and "free space" in str(free)
    # ‖H − H_h‖² = ‖H‖² + ‖H_h‖² + 2 (B_r, H_h)
    work = ngsolve.Integrate(H[2], mesh, definedon=mesh.Materials("magnet"))
    error = np.sqrt(1 / 3 + free.norm**2 + 2 * work)
    assert 0.95 * error < free.lower_bound < error < free.bound < 1.05 * error


@pytest.mark.parametrize("dirichlet", ["", "far"])
def test_how_wrong_the_box_made_a_users_potential(dirichlet):
    mesh = in_air(cube(), cube(1.5), 0.5)
    space = ngsolve.HCurl(mesh, order=2, dirichlet=dirichlet, autoupdate=False)
    A = shapes.regularised_solution(space, mesh.MaterialCF(UP, default=(0, 0, 0)))
    estimate = PotentialEstimator(A, (0, 0, 0), remanence=UP, open_boundary="far").Estimate()
    work = ngsolve.Integrate(ngsolve.curl(A)[2], mesh, definedon=mesh.Materials("magnet"))
    error = np.sqrt(2 / 3 + estimate.norm**2 - 2 * work)
    assert 0.9 * error < estimate.lower_bound < error < estimate.bound < 1.1 * error
    assert estimate.energy[0] < 1 / 6 < estimate.energy[1]


def test_a_field_whose_trace_is_no_gradient():
    mesh = in_air(cube(), cube(2))
    H = shapes.own_copy(magnet(mesh).Solve(), "")
    H.vec.FV().NumPy()[:] *= np.random.default_rng(0).uniform(0.9, 1.1, len(H.vec))
    estimate = Estimator(H, J=(0, 0, 0), remanence=UP, open_boundary=EXTERIOR).Estimate()
    assert estimate.osc > 0 and 0.1 < estimate.energy[0] < 1 / 6 < estimate.energy[1]


def test_our_own_field_in_an_estimator_of_its_own():
    problem = magnet(in_air(cube(), cube(2)))
    wanted = shapes.estimated(problem).bound
    data = {"J": (0, 0, 0), "remanence": UP}
    assert Estimator(problem.H, open_boundary="far", **data).Estimate().bound == pytest.approx(
        wanted
    )
    with pytest.warns(CurlEstWarning, match="solved in free space"):
        Estimator(problem.H, **data)


def touching():
    return in_air(occ.Box((0, 0, 0), (1, 0.5, 0.5)), cube(2))


@pytest.mark.parametrize(
    ("make", "options", "words"),
    [
        (touching, {"remanence": UP}, "A magnet reaches open_boundary in 'magnet'"),
        (touching, {"J": {"magnet": (1, 0, 0)}}, "current reaches open_boundary in 'magnet'"),
        (touching, {"mu": {"magnet": 100, "air": 1}}, "Iron.* reaches open_boundary in 'magnet'"),
        (lambda: shapes.cube(2), {"mu": 1000 * MU0}, "Iron"),
        (lambda: shapes.cube(2), {"mu": 1 + x}, "another mu"),
        (lambda: shapes.cube(2), {"mu": shapes.TENSOR}, "another mu"),
        (lambda: shapes.cube(2), {"open_boundary": "top"}, "no planes through one point"),
        (lambda: shapes.cube(2), {"open_boundary": "top|bottom"}, "falls into pieces"),
        (lambda: shapes.cube(2), {"dirichlet": "top"}, "faces in common"),
        (lambda: examples.hollow_cube(3), {}, "cavity"),
        (lambda: examples.hollow_cube(3), {"open_boundary": "inner"}, "not star-shaped"),
        (lambda: examples.torus(3), {}, "handle"),
        (lambda: examples.iron_cube(1), {"open_boundary": "default"}, "interior faces"),
    ],
)
def test_what_the_method_cannot_take_is_refused_by_name(make, options, words):
    with pytest.raises(CurlEstError, match=words):
        Magnetostatics(make(), **({"J": None, "open_boundary": EXTERIOR} | options))


def test_a_current_given_as_a_formula():
    """The field vanishes outside a ball."""
    bump = 0.8 - (x * x + ngsolve.y**2 + ngsolve.z**2)
    exact = shapes.curl_of(ngsolve.IfPos(bump, bump**7, 0) * CF((0, 0, 1)))
    mesh = examples.meshed(cube(2), 0.4)
    problem = Magnetostatics(mesh, shapes.curl_of(exact).Compile(), p=2, open_boundary=EXTERIOR)
    estimate = shapes.estimated(problem)
    error = shapes.norm(problem.H - exact.Compile(), mesh)
    assert estimate.lower_bound < 1.01 * error and error < estimate.bound < 0.5 * estimate.norm
