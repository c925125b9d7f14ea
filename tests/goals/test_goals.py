"""Forces, torques, fluxes and field values against exact ones."""

import csv
import math
import pickle

import ngsolve
import numpy as np
import pytest
import shapes
from cuboids import Magnet
from netgen.occ import Box, Cylinder, OCCGeometry, Sphere, Z
from ngsolve import CF, pi, sin, x, y, z
from scipy.optimize import brentq
from shapes import estimated

import ngs_curlest as est
from ngs_curlest import MU0, Adapt, Coil, FluxLinkage, Force, MeanB, PointB, Torque
from ngs_curlest.demos.team20 import STEEL
from ngs_curlest.goals.bump import bump, distances_from_polynomials
from ngs_curlest.model.curves.fitzpatrick import excess

UP = np.array([0, 0, 1.0])
PULL = Force("lower", UP)
FORCES = {1: 20.3597096, 2: 14.6725335, 5: 6.5682932}
"""Between two cubes, by their gap in mm."""


def in_free_space(parts, symmetry, mu=MU0, p=2, **data):
    mesh = est.MeshParts(parts, scale=1e-3, symmetry=symmetry)
    return est.Magnetostatics(mesh, None, mu, p, open_boundary="far", **data)


def cubes(gap, magnets="lower|upper", **options):
    parts = {
        "lower": Box((-5, -5, 0), (5, 5, 10)),
        "upper": Box((-5, -5, 10 + gap), (5, 5, 20 + gap)),
    }
    return in_free_space(parts, "xy", remanence={magnets: (0, 0, 1.0)}, **options)


def exact_cubes(gap):
    return [
        Magnet(np.array([-5, -5, z]) / 1e3, np.array([5, 5, z + 10]) / 1e3, UP)
        for z in (0, 10 + gap)
    ]


def ring(inner, outer, bottom, height):
    return Cylinder((0, 0, bottom), Z, outer, height) - Cylinder((0, 0, bottom), Z, inner, height)


def assert_encloses(found, exact, width=math.inf, error=math.inf):
    assert found.guaranteed, found.reasons
    assert found.low <= exact <= found.high
    assert (found.high - found.low) / abs(exact) <= width
    assert abs(found.value / exact - 1) <= error


def assert_bare(found, words):
    assert not found.guaranteed and words in found.reasons[0] and words in repr(found)
    assert (found.low, found.high) == (-math.inf, math.inf) and math.isfinite(found.value)


def adapted(problem, tol, goal, exact, **options):
    history = Adapt(problem, tol, 200_000, goal=goal, verbose=False, **options)
    assert history.stop_reason.startswith("tolerance")
    assert all(step.goal_low <= exact <= step.goal_high for step in history.steps)
    return history


@pytest.mark.parametrize("gap", FORCES)
def test_two_cubes_are_enclosed_at_every_step(gap):
    exact, (lower, upper) = FORCES[gap], exact_cubes(gap)
    assert lower.Wrench(upper.B, 0)[0][2] / MU0 == pytest.approx(exact, rel=1e-6)
    history = adapted(cubes(gap), 0.1, PULL, exact / 4)
    assert len(history.steps) > 1
    assert_encloses(history.enclosure, exact / 4, 0.101, 0.005)
    assert_encloses(history.estimate.Enclose(Force("upper", 3 * UP)), -exact / 4, error=0.01)


@pytest.mark.parametrize("region", ["lower", "a Region"])
def test_remeshing_for_a_goal(region):
    problem = cubes(2)
    first = problem.mesh
    goal = Force(first.Materials("lower") if region == "a Region" else region, UP)
    history = adapted(problem, 0.03, goal, FORCES[2] / 4, remesh=True)
    assert problem.mesh is not first and history.steps[-1].quantity == "goal"


def test_the_record_of_a_goal(tmp_path):
    history = adapted(cubes(2), 0.0, PULL, FORCES[2] / 4, atol=0.5)
    found = history.enclosure
    assert found.high - found.low <= 0.5 and "atol" in history.stop_reason
    history.WriteCSV(tmp_path / "steps.csv")
    with open(tmp_path / "steps.csv", encoding="utf-8") as file:
        headings, *_, last = csv.reader(file)
    assert headings[-3:] == ["goal_low", "goal_value", "goal_high"]
    assert list(map(float, last[-3:])) == [found.low, found.value, found.high]
    lines = history.Plot(tmp_path / "steps.png").axes[1].lines
    ends = {line.get_label(): line.get_ydata()[-1] for line in lines}
    assert ends == {"at least": found.low, "value": found.value, "at most": found.high}
    copy = pickle.loads(pickle.dumps(history))
    assert repr(copy) == repr(history) and repr(copy.enclosure) == repr(found)
    assert repr(pickle.loads(pickle.dumps(PULL))) == repr(PULL)
    with pytest.raises(est.CurlEstError, match="no mesh"):
        copy.enclosure.Mark()
    assert 0 < found.Mark().sum() < history.steps[-1].elements


def test_torque_on_a_magnet_in_a_uniform_field():
    parts, remanence = {"magnet": Box((-5, -5, -5), (5, 5, 5))}, {"magnet": (1.0, 0, 0)}
    problem = in_free_space(parts, "z", remanence=remanence, applied_field=(0, 1e6, 0))
    history = adapted(problem, 0.1, Torque("magnet", UP, (0.001, 0, 0)), 0.5)
    assert_encloses(history.enclosure, 0.5, error=0.005)
    force = history.estimate.Enclose(Force("magnet", (1, 1, 0)))
    assert force.low < 0 < force.high


@pytest.mark.parametrize(("length", "exact"), [(10, 2 / 3), (20, 1 - 0.198316153)])
def test_mean_field_in_a_magnet(length, exact):
    parts = {"magnet": Box((-5, -5, -length / 2), (5, 5, length / 2))}
    problem = in_free_space(parts, "xyz", dirichlet="z0", remanence={"magnet": (0, 0, 1.0)})
    assert_encloses(adapted(problem, 0.005, MeanB("magnet", UP), exact).enclosure, exact, 0.005)


def test_field_at_the_centre_of_a_brooks_coil():
    mesh = est.MeshParts({"coil": ring(20, 40, -10, 20)}, scale=1e-3, symmetry="xyz")
    problem = est.Magnetostatics(mesh, Coil(mesh, "coil", 500), MU0, 2, "z0", open_boundary="far")
    found = adapted(problem, 0.001, PointB((0, 0, 0), UP), 20.454189e-3).enclosure
    assert_encloses(found, 20.454189e-3, 0.001, 2e-4)


def test_field_in_a_narrow_gap():
    point = np.array([0, 0, 0.0105])
    exact = sum(magnet.B(point)[2] for magnet in exact_cubes(1))
    history = adapted(cubes(1), 0.15, PointB(point, UP), exact)
    assert history.steps[-1].elements < 4000
    assert_encloses(history.enclosure, exact, error=1e-3)


def two_coils(gap):
    parts = {"lower": ring(10, 20, 0, 10), "upper": ring(10, 20, 10 + gap, 10)}
    mesh = est.MeshParts(parts, scale=1e-3, symmetry="xy")
    return mesh, [Coil(mesh, "lower", 30, turns=10), Coil(mesh, "upper", 40, turns=20)]


def inductances(gap):
    return estimated(est.Inductance(*two_coils(gap), p=3, open_boundary="far"))


def test_linkage_and_force_of_two_coils():
    mesh, coils = two_coils(10)
    known = estimated(est.Inductance(mesh, coils, p=3, open_boundary="far"))
    estimate = estimated(est.Magnetostatics(mesh, coils, MU0, 3, open_boundary="far"))
    assert_encloses(estimate.Enclose(FluxLinkage(coils[1])), known.matrix[1] @ (3, 2), 0.02, 0.005)
    slope = (inductances(11).matrix[0, 1] - inductances(9).matrix[0, 1]) / 0.002
    force = estimate.Enclose(PULL)
    assert force.high - force.low < 0.005 * force.value
    assert force.value == pytest.approx(-3 * 2 * slope, rel=0.005)  # the quotient's own error


def test_a_search_coil_follows_a_new_mesh():
    mesh, (driven, idle) = two_coils(10)
    problem = est.Magnetostatics(mesh, driven, MU0, 2, open_boundary="far")
    history = Adapt(problem, 1e-3, 30_000, 2, goal=FluxLinkage(idle), remesh=True, verbose=False)
    first, *_, last = history.steps
    assert problem.mesh is not mesh and first.goal_low < last.goal_value < first.goal_high


def test_linkage_of_an_applied_field():
    mesh, (coil, _) = two_coils(10)
    problem = est.Magnetostatics(
        mesh, None, MU0, applied_field=(0, 0, 1 / MU0), open_boundary="far"
    )
    mean_area = np.pi * (0.02**3 - 0.01**3) / (3 * 0.01)
    found = estimated(problem).Enclose(FluxLinkage(coil))
    assert found.value == pytest.approx(10 * mean_area / 4, rel=0.01)

    mesh = shapes.cube(2)
    wire = Coil(mesh, "default", 1, terminals=("bottom", "top"))
    estimate = estimated(est.Magnetostatics(mesh, wire, applied_field=(1, 0, 0)))
    with pytest.raises(est.CurlEstError, match="how it is closed"):
        estimate.Enclose(FluxLinkage(wire))


def test_goals_round_a_tunnel():
    core = Cylinder((0, 0, 0), Z, 1, 1)
    core.faces.name = "inner"
    line = Cylinder((0, 0, 0), Z, 2, 1) - core
    line.faces.Min(Z).name, line.faces.Max(Z).name = "bottom", "top"
    mesh = ngsolve.Mesh(OCCGeometry(line).GenerateMesh(maxh=0.8))
    mesh.Curve(3)
    coil = Coil(mesh, "inner", 2, terminals=("bottom", "top"))
    estimate = estimated(est.Magnetostatics(mesh, coil, p=2))
    assert estimate.Enclose(FluxLinkage(coil)).value == pytest.approx(math.log(2) / pi, rel=1e-3)
    assert_encloses(estimate.Enclose(PointB((1.5, 0, 0), (0, 1, 0))), 1 / (1.5 * pi), 0.15, 0.005)
    assert_bare(estimate.Enclose(PointB((1, 0, 0), (0, 1, 0))), "on an interface or the boundary")


def test_a_straight_curve_gives_the_linear_force():
    line = est.BHCurve([1e8], [50e8 * MU0], interpolation="linear")
    linear, curved = (
        estimated(cubes(2, "upper", mu={"lower": law, "upper|air": MU0})).Enclose(PULL)
        for law in (50 * MU0, line)
    )
    assert_encloses(curved, linear.value, error=1e-3)
    assert curved.high - curved.low == pytest.approx(linear.high - linear.low, rel=0.05)


@pytest.mark.filterwarnings("ignore:The field goes beyond")
def test_mean_field_in_a_saturated_sphere():
    steel, applied = est.BHCurve(*STEEL), 6e5
    inside = brentq(lambda h: steel(h) + 2 * MU0 * h - 3 * MU0 * applied, 0, 3 * applied)
    parts, mu = {"ball": Sphere((0, 0, 0), 5)}, {"ball": steel, "air": MU0}
    problem = in_free_space(parts, "xyz", mu, dirichlet="z0", applied_field=(0, 0, applied))
    assert_encloses(estimated(problem).Enclose(MeanB("ball", UP)), steel(inside), 0.1, 0.005)


@pytest.mark.parametrize("interpolation", ["pchip", "linear"])
@pytest.mark.parametrize(
    "table",
    [STEEL, ([100, 1e5], [1.5, 2]), ([100, 110, 1000, 1010, 1e4], [0.1, 0.8, 0.81, 1.6, 1.7])],
)
def test_fitzpatricks_function_against_brute_force(table, interpolation):
    curve, random = est.BHCurve(*table, interpolation=interpolation), np.random.default_rng(0)
    h, noise = 10 ** random.uniform(0, 5.5, (300, 1)), 10 ** random.uniform(-2, 0.5, (300, 1))
    P, Q = (size * (UP + noise * random.normal(size=(300, 3))) for size in (h, curve(h)))
    P[0] = Q[1] = 0
    r = np.append(np.linspace(curve.H[:-1], curve.H[1:], 100), np.geomspace(1e-3, 1e8, 8000))
    b = curve(r)
    brute = [
        (np.linalg.norm(np.outer(b, p) + np.outer(r, q), axis=1) - r * b).max() - p @ q
        for p, q in zip(P, Q, strict=True)
    ]
    ratios = np.array(brute) / excess(curve, P, Q)
    assert ratios.max() <= 1 + 1e-9 and np.percentile(ratios, 10) > 0.99
    assert (excess(curve, h * UP, curve(h) * UP) <= 1e-13 * (h * curve(h))[:, 0]).all()


@pytest.mark.parametrize(("n", "p"), [(1, 0), (2, 0), (2, 2)])
@pytest.mark.parametrize("mu", [1.0, 2 + x, np.diag([3.0, 2.0, 1.0]) + 0.2])
def test_an_unresolved_source_widens_the_interval(n, p, mu):
    mu = CF(tuple(mu.ravel()), dims=(3, 3)) if isinstance(mu, np.ndarray) else CF(mu)
    H, mesh = CF((0, 0, sin(pi * x) * sin(pi * y))), shapes.cube(n)
    B = CF((y, z, 1 + x))
    problem = est.Magnetostatics(mesh, shapes.curl_of(H), mu, p, est.EXTERIOR, remanence=B - mu * H)
    estimate = estimated(problem)
    found = estimate.Enclose(MeanB("default", UP))
    assert found.low <= 1.5 <= found.high
    assert found.guaranteed == estimate.guaranteed and (n == 1 or p == 0 or found.guaranteed)


def test_touching_bodies_get_the_limit_of_small_gaps():
    lower, upper = exact_cubes(1e-7)
    history = Adapt(cubes(0), 0.05, goal=PULL, verbose=False)
    assert_bare(history.enclosure, "touches")
    exact = lower.Wrench(upper.B, 0)[0][2] / MU0
    assert history.enclosure.value == pytest.approx(exact / 4, rel=0.02)
    assert_bare(history.estimate.Enclose(Force("lower|upper", (1, 0, 0))), "wall")
    both = history.estimate.Enclose(Force("lower|upper", UP))
    assert both.guaranteed and both.low < 0 < both.high


def test_iron_that_touches_a_magnet():
    mu = {"lower": 100 * MU0, "upper|air": MU0}
    touching, near, far = (
        Adapt(cubes(gap, "upper", mu=mu), 0.03, 20_000, goal=PULL, verbose=False).enclosure
        for gap in (0, 0.1, 0.2)
    )
    assert_bare(touching, "touches")
    assert touching.value == pytest.approx(2 * near.value - far.value, rel=0.05)


def test_points_without_a_ball_of_air():
    estimate, (lower, upper) = estimated(cubes(2, p=3)), exact_cubes(2)
    point = np.array([0.001, 0.002, 0.005])
    found = estimate.Enclose(PointB(point, UP))
    assert_bare(found, "not in the air")
    assert found.value == pytest.approx(1 + lower.B(point)[2] + upper.B(point)[2], rel=0.02)
    assert_bare(estimate.Enclose(PointB((0.001, 0.002, 0.01), UP)), "The point")
    mirrored = estimate.Enclose(PointB((-0.001, 0.002, 0.005), UP))
    assert mirrored.value == pytest.approx(found.value)


def test_a_goal_that_is_zero_by_symmetry():
    goal = Force("lower|upper", UP)
    history = Adapt(cubes(2), 0.1, 100_000, goal=goal, verbose=False)
    assert history.stop_reason.startswith("zero") and "atol" in history.stop_reason
    history = adapted(cubes(2), 0.1, goal, 0.0, atol=1.0)
    assert history.enclosure.high - history.enclosure.low <= 1.0


def boxed_cubes():
    """The outer boundary lies in a medium of its own."""
    names = np.full((5, 5, 7), "wall", object)
    names[1:4, 1:4, 1:6], names[2, 2, 2], names[2, 2, 4] = "air", "lower", "upper"
    points, tets, owners = shapes.voxel_arrays(np.ones(names.shape, bool))
    return shapes.from_arrays(points, tets, names[tuple(owners.T)].astype(str), lambda _: "far")


def test_air_is_not_a_weak_diamagnet():
    mu = {"air|wall|upper": MU0, "lower": 0.999994 * MU0}
    estimate = estimated(
        est.Magnetostatics(boxed_cubes(), None, mu, remanence={"upper": (0, 0, 1)})
    )
    assert estimate.Enclose(PULL).guaranteed


def test_an_applied_field_in_another_medium_than_air():
    mu, mesh = {"air|upper": 1, "lower": 50, "wall": 5}, boxed_cubes()
    data = {"remanence": {"upper": (0, 0, 1)}, "applied_field": (0, 0, 1)}
    given = estimated(est.Magnetostatics(mesh, None, mu, 1, **data)).Enclose(PULL)
    # On Γ_N the applied field only prescribes B·n = 5, as this remanence does.
    data = {"remanence": {"upper": (0, 0, -4), "air|lower|wall": (0, 0, -5)}}
    H = est.Magnetostatics(mesh, None, mu, 1, **data).Solve()
    psi = ngsolve.GridFunction(ngsolve.H1(mesh, autoupdate=False), autoupdate=False)
    psi.vec.FV().NumPy()[:] = (np.abs(mesh.ngmesh.Coordinates() - 2.5) < 0.6).all(axis=1)
    g = ngsolve.grad(psi)
    stress = ngsolve.Integrate(H * H * g[2] / 2 - H[2] * (H * g), mesh, order=4)
    assert_encloses(given, stress, width=20, error=0.3)


@pytest.mark.parametrize("order", [1, 2])
def test_a_vector_potential_of_ones_own(order):
    problem, remanence = cubes(2), {"lower|upper": (0, 0, 1.0)}
    mesh = problem.mesh
    space = ngsolve.HCurl(mesh, order=order, dirichlet="far|x0|y0", nograds=True, autoupdate=False)
    u, v = space.TnT()
    matrix = ngsolve.BilinearForm((ngsolve.curl(u) * ngsolve.curl(v) + 1e-3 * u * v) * ngsolve.dx)
    load = ngsolve.LinearForm(ngsolve.curl(v)[2] * ngsolve.dx("lower|upper")).Assemble()
    A = ngsolve.GridFunction(space, autoupdate=False)
    A.vec.data = matrix.Assemble().mat.Inverse(space.FreeDofs(), "sparsecholesky") * load.vec
    space = ngsolve.HCurl(mesh, order=order, dirichlet="x0|y0", nograds=True, autoupdate=False)
    own = ngsolve.GridFunction(space, autoupdate=False)
    own.vec.data = A.vec
    estimate = est.PotentialEstimator(
        own, (0, 0, 0), MU0, remanence=remanence, open_boundary="far"
    ).Estimate()
    magnets, point = exact_cubes(2), np.array([0, 0, 0.011])
    assert_encloses(estimate.Enclose(PULL), FORCES[2] / 4)
    assert_encloses(estimate.Enclose(PointB(point, UP)), sum(m.B(point)[2] for m in magnets))
    mean = sum(magnets[0].Mean(magnet.A)[2] for magnet in magnets)
    assert_encloses(estimate.Enclose(MeanB("lower", UP)), mean, 1.0)


def test_without_a_source_the_stress_keeps_clear_of_currents():
    mesh, coils = two_coils(10)
    problem = est.Magnetostatics(mesh, coils, MU0, 2, open_boundary="far")
    known = estimated(problem).Enclose(PULL)
    found = est.Estimator(problem.H, MU0, open_boundary="far").Estimate().Enclose(PULL)
    assert_bare(found, "J was not given")
    assert found.value == pytest.approx(known.value, rel=0.01)


@pytest.mark.parametrize("law", [MU0, est.BHCurve(*STEEL)])
def test_no_field_at_all(law):
    problem = est.Magnetostatics(boxed_cubes(), None, {"lower": law, "air|wall|upper": MU0})
    estimate = estimated(problem)
    for goal in (PULL, MeanB("lower", UP), PointB((0.5, 0.5, 0.5), UP), Torque("upper", UP)):
        found = estimate.Enclose(goal)
        assert found.guaranteed and found.low <= 0 <= found.high and found.high - found.low < 1e-6


def test_bad_goals():
    problem = est.Magnetostatics(shapes.cube(1), (0, 0, 1))
    for words, call in {
        "zero": lambda: Force("default", (0, 0, 0)),
        "needs a Coil": lambda: FluxLinkage(5),
        "Pass a Coil": lambda: estimated(problem).Enclose(FluxLinkage("coil")),
        "must be a Force": lambda: estimated(problem).Enclose("default"),
        "magnet": lambda: estimated(problem).Enclose(MeanB("magnet", UP)),
        "atol": lambda: Adapt(problem, atol=1.0),
    }.items():
        with pytest.raises(est.CurlEstError, match=words):
            call()


@pytest.mark.parametrize("seed", range(3))
def test_points_of_an_exact_field(seed):
    """No η hides a fault of the quadrature."""
    mesh, random = shapes.cube(2), np.random.default_rng(seed)
    field = CF((2 * x + y * z, -2 * y + x * z, x * y))
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=3, type1=True, dirichlet=".*"))
    H.Set(field)
    estimate = est.Estimator(H, J=(0, 0, 0), trace="data").Estimate()
    for point in random.uniform(0.03, 0.97, (6, 3)):
        found = estimate.Enclose(PointB(point, UP))
        assert found.low <= point[0] * point[1] <= found.high
    assert_encloses(estimate.Enclose(PointB((0.45, 0.5, 0.55), UP)), 0.225, 0.02, 1e-6)


def test_the_distance_of_the_bump_from_polynomials():
    nearest, furthest = np.array([0, 0.7, 0.2, 0.99]), np.array([1.5, 1.1, 0.9, 4])
    claimed = distances_from_polynomials(nearest, furthest, np.tile([4, 9], (4, 1)))
    for low, high, distances in zip(nearest, furthest, claimed, strict=True):
        squares = np.linspace(low**2, high**2, 2001)
        for degree, distance in zip((4, 9), distances, strict=True):
            fit = np.polynomial.Chebyshev.fit(squares, bump(squares), degree)
            misfit = fit(squares) - bump(squares)
            assert misfit.std() - 1e-14 <= distance <= 2 * np.abs(misfit).max() + 1e-14
