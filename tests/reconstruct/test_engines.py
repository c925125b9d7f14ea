"""The condensed engine against its oracle, and B_h against NGSolve's own integration."""

import ngsolve
import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from netgen import occ
from ngsolve import CF, x, y, z
from scipy.spatial import ConvexHull

from ngs_curlest import EXTERIOR, Estimator, Magnetostatics
from ngs_curlest.demos import examples
from ngs_curlest.demos.examples import SINE_CURRENT, SINE_FIELD
from ngs_curlest.fields.conforming import conforming
from ngs_curlest.fields.pointwise import FLUX
from ngs_curlest.fields.sampling import Sampler

J = CF((y * z, 1 + x * x, ngsolve.sin(x)))


def refined():
    mesh = shapes.cube(1)
    for _ in range(2):
        mesh.SetRefinementFlags([number == 0 for number in range(mesh.ne)])
        mesh.Refine()
    return mesh


CASES = {
    "cube": (lambda: shapes.cube(2), {"dirichlet": "left|top", "p": 1}),
    "p=3": (lambda: shapes.cube(1), {"dirichlet": "left|right", "p": 3, "mu": shapes.TENSOR}),
    "holes": (lambda: shapes.voxels(shapes.plate(2)), {"p": 1, "mu": shapes.TENSOR}),
    "torus": (lambda: shapes.voxels(shapes.plate(1)), {"p": 2, "dirichlet": EXTERIOR}),
    "cavity": (lambda: examples.hollow_cube(4), {"dirichlet": EXTERIOR}),
    "half a cavity": (lambda: examples.hollow_cube(4), {"dirichlet": "inner"}),
    "two pieces": (lambda: shapes.voxels(shapes.two_rings()), {"dirichlet": "x0|x3"}),
    "refined": (refined, {"dirichlet": "back|front"}),
    "contrast": (lambda: examples.iron_cube(1), {"mu": {"iron": 1e6, "air": 1}}),
    "magnet": (lambda: examples.iron_cube(1), {"remanence": {"iron": (0, 1, 2)}}),
}


def disagreement(problem):
    fast, slow = (problem.Estimator(engine).Estimate() for engine in ("condensed", "patchwise"))
    assert slow.periods.ok and not any("B_h" in reason for reason in slow.reasons)
    return np.abs(fast.indicators - slow.indicators).max() / slow.eta


@pytest.mark.parametrize("name", CASES)
def test_engines_agree(name):
    make, options = CASES[name]
    problem = Magnetostatics(make(), J, **options)
    problem.Solve()
    assert disagreement(problem) < 1e-8


@pytest.mark.parametrize("name", CASES)
def test_B_is_admissible_and_gives_the_indicators(name):
    make, options = CASES[name]
    mesh = make()
    problem, estimate = shapes.solved(mesh, J, **options)
    B, material = estimate.B, problem._parts[0].model.material
    chi = 1 / material.mu if material.mu.dim == 1 else ngsolve.Inv(material.mu)
    size = shapes.norm(B, mesh)
    assert isinstance(B.space, ngsolve.HDiv)
    assert shapes.norm(ngsolve.div(B), mesh) < 1e-10 * size
    dirichlet = options.get("dirichlet", "")
    if dirichlet is not EXTERIOR and len(mesh.GetMaterials()) == 1:
        flux = (B * ngsolve.specialcf.normal(3)) ** 2
        assert (
            ngsolve.Integrate(flux, mesh, definedon=~mesh.Boundaries(dirichlet)) < 1e-24 * size**2
        )
        assert not dirichlet or ngsolve.Integrate(flux, mesh, ngsolve.BND) > 1e-6 * size**2
    gap = B - material.mu * problem.H - (material.remanence or CF((0, 0, 0)))
    squares = ngsolve.Integrate((chi * gap) * gap, mesh, order=12, element_wise=True)
    assert np.sqrt(np.array(squares)) == pytest.approx(estimate.indicators, abs=1e-9 * estimate.eta)
    drawn = ngsolve.Integrate(estimate.indicator_field, mesh, element_wise=True)
    volumes = ngsolve.Integrate(CF(1), mesh, element_wise=True)
    assert np.array(drawn) / np.array(volumes) == pytest.approx(estimate.indicators)


@pytest.mark.parametrize(("degree", "thickness"), [(0, 1.0), (1, 1.0), (2, 1e-4), (8, 1.0)])
def test_B_keeps_its_digits_on_slivers_and_at_high_degree(degree, thickness):
    points, tets, _ = shapes.voxel_arrays(np.ones((1, 1, 1)))
    turned = (points * (thickness, 1, 1)) @ np.linalg.qr(shapes.TENSOR)[0]
    mesh, _ = shapes.renumbered(shapes.from_arrays(turned, tets), seed=degree)
    sampler, field = Sampler(mesh), CF((y**degree, (x + z) ** degree, (1 - x) ** degree))
    B = conforming(sampler, sampler.Polynomial(field, "B", degree, FLUX), np.array([1, 2, 3]), "B")
    assert shapes.norm(B - field - CF((1, 2, 3)), mesh, order=16) < 1e-9 * shapes.norm(B, mesh)


@pytest.mark.parametrize(
    "flags", [{"order": 0}, {"order": 1}, {"order": 2}, {"order": 2, "type1": True}]
)
def test_a_users_own_field_of_either_family(flags):
    mesh = shapes.cube(4)
    H = shapes.regularised_solution(
        ngsolve.HCurl(mesh, dirichlet=".*", autoupdate=False, **flags), SINE_CURRENT
    )
    estimate, error = Estimator(H, J=SINE_CURRENT).Estimate(), shapes.norm(H - SINE_FIELD, mesh)
    assert 0.9 * estimate.eta < estimate.lower_bound <= error <= estimate.bound < 1.25 * error
    assert estimate.solver_share < 1e-4


def test_engines_agree_on_a_field_that_is_no_solution():
    space = ngsolve.HCurl(shapes.voxels(shapes.plate(1)), order=1, dirichlet="x0", autoupdate=False)
    H = ngsolve.GridFunction(space, autoupdate=False)
    H.vec.FV().NumPy()[:] = np.random.default_rng(0).normal(size=space.ndof) * list(
        space.FreeDofs()
    )
    fast, slow = (Estimator(H, engine=engine).Estimate() for engine in ("condensed", "patchwise"))
    assert fast.indicators == pytest.approx(slow.indicators, abs=1e-8 * slow.eta)


@pytest.fixture(scope="module")
def iron_cube():
    return examples.iron_cube(1)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 1000),
    length=st.sampled_from([1e-6, 1e-3, 1.0, 1e3]),
    unit=st.sampled_from([4e-7 * np.pi, 1.0]),
    contrast=st.sampled_from([1.0, 1e3, 1e6]),
    p=st.integers(0, 1),
    solver=st.sampled_from(["direct", "iterative"]),
)
def test_units_numbering_and_orientation_do_not_matter(
    iron_cube, seed, length, unit, contrast, p, solver
):
    def estimate_on(mesh, length, unit, solver):
        J = CF((0, 0, ngsolve.cos(x / length) / length))
        mu = {"iron": unit * contrast, "air": unit}
        return shapes.solved(mesh, J, mu=mu, p=p, solver=solver, tol=1e-12)[1]

    expected = estimate_on(iron_cube, 1.0, 1.0, "direct")
    other, order = shapes.renumbered(iron_cube, seed, length)
    estimate, factor = estimate_on(other, length, unit, solver), np.sqrt(unit * length**3)
    assert estimate.indicators / factor == pytest.approx(
        expected.indicators[order], abs=1e-8 * expected.eta
    )
    assert estimate.bound / factor == pytest.approx(expected.bound, rel=1e-3)
    assert estimate.lower_bound / factor == pytest.approx(expected.lower_bound, rel=1e-2)


@pytest.mark.parametrize(
    ("length", "unit"), [(1e-6, 4e-7 * np.pi), (1e3, 1.0), (1e3, 4e-7 * np.pi)]
)
def test_the_patchwise_engine_keeps_its_digits_in_any_units(length, unit):
    mesh = shapes.renumbered(shapes.cube(2), 1, length)[0]
    problem = Magnetostatics(mesh, (0, 0, 1), mu=unit, dirichlet="left|right")
    problem.Solve()
    assert disagreement(problem) < 1e-8


def test_any_number_of_threads_gives_the_same_bits(two_threads):
    problem = Magnetostatics(shapes.cube(12), (0, 0, 1))
    problem.Solve()
    results = []
    for threads in (1, 2, 3):
        ngsolve.SetNumThreads(threads)
        with ngsolve.TaskManager():
            results.append(problem.Estimator().Estimate().indicators)
    assert np.array_equal(results[0], results[1]) and np.array_equal(results[0], results[2])


def test_a_vertex_with_hundreds_of_elements():
    turns = np.arange(202) + 0.5
    heights, angles = 1 - 2 * turns / len(turns), np.pi * (1 + 5**0.5) * turns
    radii = np.sqrt(1 - heights**2)
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
    tets = np.pad(ConvexHull(points).simplices, ((0, 0), (0, 1)), constant_values=len(points))
    mesh = shapes.from_arrays(np.vstack([points, [0, 0, 0]]), tets)
    problem, estimate = shapes.solved(mesh, (0, 0, 1), remanence=CF((x, 0, 0)))
    finer = Magnetostatics(mesh, (0, 0, 1), p=3, remanence=CF((x, 0, 0))).Solve()
    error = shapes.norm(problem.H - finer, mesh)
    assert mesh.ne == 400
    assert error <= estimate.bound < 1.3 * error


def ball(maxh, order, corner=(-2, -2, -2)):
    """The part of the unit ball beyond a corner."""
    mesh = examples.meshed(occ.Sphere((0, 0, 0), 1) * occ.Box(corner, (2, 2, 2)), maxh)
    mesh.Curve(order)
    return mesh


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: ball(0.8, 2, (0, 0, 0)), {}),
        (lambda: ball(0.8, 3, (0, 0, 0)), {"dirichlet": EXTERIOR}),
        (lambda: shapes.cube(2), {"mu": 2 + x * y, "p": 1, "dirichlet": "top"}),
        (
            lambda: shapes.cube(2),
            {"mu": CF((2 + x, y / 2, 0, y / 2, 2, 0, 0, 0, 1 + z), dims=(3, 3))},
        ),
    ],
)
def test_engines_agree_where_the_metric_varies(make, options):
    problem = Magnetostatics(make(), J, **options)
    problem.Solve()
    assert disagreement(problem) < 1e-5


@pytest.mark.parametrize("p", [0, 1])
def test_optimal_rate_on_a_sphere(p):
    r2 = x * x + y * y + z * z
    exact = CF((-y, x, 0)) * ngsolve.cos(r2 + z)  # tangential to every sphere, and solenoidal
    sizes, errors = [], []
    for maxh in (0.25, 0.15):
        mesh = ball(maxh, p + 2)
        problem, estimate = shapes.solved(mesh, shapes.curl_of(exact), p=p)
        sizes.append(mesh.ne)
        errors.append(shapes.norm(problem.H - exact, mesh, order=10))
        assert 0.9 < estimate.eta / errors[-1] < 1.2
        assert estimate.lower_bound < errors[-1] < estimate.bound < 1.25 * errors[-1]
        assert 0 < len(estimate._assessment.certificate.reconstruction.medium.varying) < mesh.ne
    assert -3 * np.log(errors[1] / errors[0]) / np.log(sizes[1] / sizes[0]) > 0.8 * (p + 1)


@pytest.mark.parametrize("p", [0, 1])
def test_mu_that_varies_inside_the_elements(p):
    mesh, mu = shapes.cube(5), ngsolve.exp(2 * x + y)  # div μH stays zero: H has no x or y part
    problem, estimate = shapes.solved(
        mesh, SINE_CURRENT, mu=mu, p=p, dirichlet="back|front|left|right|top|bottom"
    )
    error = shapes.norm(problem.H - SINE_FIELD, mesh, mu)
    assert 0.8 * error < estimate.lower_bound < error < estimate.bound < 1.15 * error
    assert estimate.energy[0] < shapes.norm(SINE_FIELD, mesh, mu) ** 2 / 2 < estimate.energy[1]
