"""Homogeneity, blocks of goals, the table of harmonics, and maps near parts and in a box."""

import math
import pickle
import re

import magpylib
import ngsolve
import numpy as np
import pytest
import scipy
import sweep_readings
from netgen import occ

import ngs_curlest as est
from ngs_curlest import MU0
from ngs_curlest.demos import halbach
from ngs_curlest.goals import homogeneity, maps, spread
from ngs_curlest.goals.evaluation import Spare
from ngs_curlest.goals.on_sphere import OnSphere, allowed_patterns
from ngs_curlest.goals.readings import Reading
from ngs_curlest.goals.whole import Image
from ngs_curlest.numerics.reference import spherical
from ngs_curlest.problems.estimate import assessment_of

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")

UP = np.array([0.0, 0.0, 1.0])
ORIGIN = np.zeros(3)
CUBE = occ.Box((-5, -5, -5), (5, 5, 5))
POLES = {"upper": CUBE.Move((0, 0, 13)), "lower": CUBE.Move((0, 0, -13))}
OF_POLES = magpylib.Collection(
    [
        magpylib.magnet.Cuboid(position=(0, 0, z), dimension=(10, 10, 10), polarization=UP)
        for z in (13, -13)
    ]
).getB


def field_of(getB):
    return lambda points: getB(points).reshape(-1, 3)


@pytest.fixture(scope="module")
def poles():
    """An eighth of two cubes, on a mesh that is fine enough for instruments between them."""
    mesh = est.MeshParts({"upper": POLES["upper"]}, symmetry="xyz")
    data = {"remanence": {"upper": tuple(UP)}, "open_boundary": "far"}
    problem = est.Magnetostatics(mesh, None, 1, 2, "z0", **data)
    return est.Adapt(problem, 0.2, goal=est.Homogeneity(ORIGIN, 2, UP), verbose=False).estimate


def test_the_harmonics_are_orthonormal():
    directions, weights = spherical.rule(40)
    values = spherical.harmonics(directions, 20)
    assert values * weights @ values.T == pytest.approx(np.eye(21**2), abs=1e-12)
    zonal = math.sqrt(15) * scipy.special.eval_legendre(7, directions[:, 2])
    assert spherical.harmonics(directions, 7, 7)[7] == pytest.approx(zonal, abs=1e-12)


@pytest.mark.parametrize("degree", [0, 1, 4])
def test_the_closed_form_of_a_harmonic_is_the_sum_of_its_terms(degree):
    random = np.random.default_rng(degree)
    ball = spread.Ball(random.normal(size=3), 0.5, np.array([0.6, 0, 0.8]))
    reading = OnSphere(ball, random.normal(size=2 * degree + 1))
    turn = scipy.spatial.transform.Rotation.from_rotvec([0, 0, 1.0]).as_matrix()
    images = [Image(np.eye(3), ORIGIN, 1, {}), Image(-turn, np.ones(3), -1, {})]
    points = 8 + random.normal(size=(3, 20))
    by_terms = Reading.Potentials(reading, images, 10.0, 3.0)(points)
    closed = reading.Potentials(images, 10.0, 3.0)(points)
    assert np.abs(closed - by_terms).max() < 1e-7 * np.abs(closed).max()


def test_three_mirrors_leave_only_the_even_harmonics():
    signs = np.array(np.meshgrid(*[[1, -1]] * 3)).reshape(3, -1).T
    images = [Image(np.diag(row), ORIGIN, row[2], {}) for row in signs]

    def counts(ball):
        return [len(allowed_patterns(ball, images, 1.0, degree)) for degree in range(5)]

    assert counts(spread.Ball(ORIGIN, 1.0, UP)) == [1, 0, 2, 0, 3]
    assert counts(spread.Ball(np.ones(3), 1.0, UP)) == [1, 3, 5, 7, 9]


@pytest.mark.parametrize("distance", [1.4, 3, 300])
def test_the_spread_of_a_charges_field_has_a_closed_form(distance):
    """Its least value is taken on a whole circle if the charge is near."""

    def B(points):
        arms = points + distance * UP
        return arms / np.linalg.norm(arms, axis=1, keepdims=True) ** 3

    heights = np.linspace(-1, 1, 400_001)
    values = (distance + heights) / (1 + distance**2 + 2 * distance * heights) ** 1.5
    exact = np.ptp(values) * distance**2
    found = spread.homogeneity_of(spread.expansion_of(B, spread.Ball(ORIGIN, 1.0, UP), distance))
    assert found.low - 1e-10 <= exact <= found.high
    assert found.high - found.low < (1e-3 if distance < 2 else 1e-6) * exact


@pytest.mark.parametrize("seed", range(4))
def test_the_spread_holds_for_every_choice_within_the_doubts(seed):
    random = np.random.default_rng(seed)
    coefficients = random.normal(size=49) * 0.5 ** spherical.degrees(6)
    doubts = 0.05 * np.eye(49)[random.choice(49, 3)]
    found = spread.spread_of(spread.Expansion(coefficients, doubts))
    values = spherical.harmonics(spherical.rule(301)[0], 6)
    corners = np.array(np.meshgrid(*[[1, -1]] * 3)).reshape(3, -1).T
    spreads = np.ptp((coefficients + corners @ doubts) @ values, axis=1)
    assert found.low - 1e-2 <= spreads.min() and spreads.max() <= found.high
    assert found.high - found.low < 2.5 * np.ptp(spreads)


@pytest.mark.parametrize(("centre", "radius"), [((0, 0, 0), 2), ((0, 0, 80), 5)])
def test_homogeneity_against_magpylib(poles, centre, radius):
    found = poles.Enclose(est.Homogeneity(centre, radius, -UP))
    exact = sweep_readings.homogeneity(field_of(OF_POLES), np.array(centre, float), radius, UP)
    assert found.low <= exact <= found.high < 1.2 * exact and found.unit == ""
    assert found.value == pytest.approx(exact, rel=2e-3)


def test_after_the_deadline_a_homogeneity_is_wider_and_still_holds(poles):
    goal = est.Homogeneity((1, 2, 80), 20, UP)
    exact = sweep_readings.homogeneity(field_of(OF_POLES), np.array([1.0, 2, 80]), 20, UP)
    ((late, _),) = assessment_of(poles).EncloseAll([goal], Spare(deadline=-math.inf))
    assert late.low <= exact <= late.high
    assert late.high > 1.5 * exact


def test_without_the_upper_harmonics_bound_the_interval_would_be_false(poles, monkeypatch):
    monkeypatch.setattr(homogeneity, "HIGHEST_DEGREE", 1)
    goal = est.Homogeneity((0, 0, 80), 20, UP)
    exact = sweep_readings.homogeneity(field_of(OF_POLES), 80 * UP, 20, UP)
    found = poles.Enclose(goal)
    assert found.low <= exact <= found.high
    monkeypatch.setattr(homogeneity.Upper, "Rest", lambda self, degree: 0.0)
    assert poles.Enclose(goal).high < exact


def test_the_homogeneity_of_an_exact_field_in_a_box():
    (outcome,) = sweep_readings.run(1, ["Homogeneity"])
    found = outcome.enclosure
    assert sweep_readings.holds(outcome) and found.high - found.low < 1e-3 * found.value


def test_homogeneity_beside_saturating_iron():
    curve, applied = est.BHCurve([200, 1000, 1e4, 1e5, 1e7], [0.6, 1.3, 1.8, 2.1, 14.6]), 6e5
    inside = scipy.optimize.brentq(lambda h: curve(h) + 2 * MU0 * h - 3 * MU0 * applied, 0, applied)
    device = est.Device(
        {"ball": est.Iron(occ.Sphere((0, 0, 0), 1), curve)}, applied_field=applied * UP
    )
    found = device.Solve({"h": est.Homogeneity(8 * UP, 1, UP)}, 0.1, verbose=False)["h"]
    near, middle, far = applied + 2 * (applied - inside) / np.array([7, 8, 9]) ** 3
    assert found.low <= (near - far) / middle <= found.high < 1.11 * found.low


def test_a_halbach_cylinder_against_magpylib(monkeypatch):
    segments = [
        magpylib.magnet.TriangularMesh.from_ConvexHull(
            points=[(*xy, z * halbach.LENGTH / 2) for xy in halbach.outline(n) for z in (1, -1)],
            polarization=halbach.remanence(n),
        )
        for n in range(halbach.SEGMENTS)
    ]
    B = field_of(magpylib.Collection(segments).getB)
    exact = sweep_readings.homogeneity(B, ORIGIN, 8, np.eye(3)[0])
    monkeypatch.setattr("ngs_curlest.device.device.without_mesh", lambda layout, request: None)
    goals = {"h": halbach.HOMOGENEITY}
    found = halbach.make_device(mu_r=1).Solve(goals, atol=0.05, verbose=False)["h"]
    assert found.low <= exact <= found.high and exact == pytest.approx(6e-3, rel=0.05)
    assert found.value == pytest.approx(exact, rel=0.01)


def test_a_ball_that_has_no_interval_says_why(poles):
    found = poles.Enclose(est.Homogeneity((0, 0, 0), 9, UP))
    assert not found.guaranteed and "not all in the air" in found.reasons[0]
    assert "too near" in poles.Enclose(est.Homogeneity((0, 0, 0), 7.95, UP)).reasons[0]
    with pytest.raises(est.CurlEstError, match="zero at the centre"):
        poles.Enclose(est.Homogeneity((0, 0, 0), 2, (1, 0, 0)))
    for radius in 0, -1, math.nan, "2":
        with pytest.raises(est.CurlEstError, match="radius"):
            est.Homogeneity((0, 0, 0), radius, UP)


def test_a_homogeneity_of_some_ppm_is_not_taken_for_zero():
    ball = est.Iron(occ.Sphere((0, 0, 0), 1), 100)
    goals = {"h": est.Homogeneity(30 * UP, 0.3, UP)}
    result = est.Device({"ball": ball}, applied_field=UP).Solve(goals, 0.05, verbose=False)
    near, middle, far = 1 + 2 * 99 / 102 / np.array([29.7, 30, 30.3]) ** 3
    assert result.stop_reason.startswith("tolerance")
    assert result["h"].value == pytest.approx((near - far) / middle, rel=0.01)


def test_a_component_that_the_planes_forbid_is_refused_on_a_coarse_mesh_too():
    magnets = {name: est.Magnet(shape, UP, mu_r=1.05) for name, shape in POLES.items()}
    with pytest.raises(est.CurlEstError, match="zero at the centre"):
        est.Device(magnets, scale=1e-3).Solve({"h": est.Homogeneity(ORIGIN, 7, (1, 0, 0))})


def test_a_block_gives_what_its_goals_give_alone(poles):
    frame = {"axis": (0, -1, 0), "x_axis": (1, 0, 0)}
    goals = [est.Multipole(n, 2, **frame) for n in (1, 2, 3)]
    goals += [est.PointB((x, 1, 2), UP) for x in (0, 1, 2, 50, 60, 70)]
    goals += [est.PointB((0, 0, 13), UP), est.MeanB("upper", UP), est.Force("upper", UP)]
    assessment = assessment_of(poles)
    alone = assessment.EncloseAll(goals, Spare(memory=0))
    for (one, _), (other, _) in zip(alone, assessment.EncloseAll(goals), strict=True):
        assert one.reasons == other.reasons
        for end in "low", "value", "high":
            accuracy = 1e-3 * (one.high - one.low) if one.guaranteed else 1e-12
            assert getattr(other, end) == pytest.approx(getattr(one, end), abs=accuracy, rel=0)


def test_harmonics_need_no_atol_and_print_as_a_table(tmp_path, monkeypatch):
    monkeypatch.setattr("ngs_curlest.device.device.without_mesh", lambda layout, request: None)
    device = est.Device({name: est.Magnet(shape, UP) for name, shape in POLES.items()}, scale=1e-3)
    goals = {f"B{n}": est.Multipole(n, 1, axis=(0, -1, 0)) for n in range(1, 10)}
    result = device.Solve(goals, tol=0.2, verbose=False)
    assert result.stop_reason.startswith("tolerance")
    result.Save(tmp_path / "result")
    text = repr(result)
    assert text == repr(est.Result.Load(tmp_path / "result"))
    assert text == repr(pickle.loads(pickle.dumps(result)))
    assert "1e-4 of B_1" in text and "b_9" in result._repr_html_()
    assert re.search(r"^b_4 +0.000 +zero by symmetry$", text, re.M)

    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    outward = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    radial = (OF_POLES(outward) * outward).sum(axis=1)
    for n in 3, 5, 7, 9:
        exact = 1e4 * (radial @ np.sin(n * angles)) / (radial @ np.sin(angles))
        value, low, high = map(
            float, re.search(rf"^b_{n} +(\S+) +(\S+) to (\S+)", text, re.M).groups()
        )
        assert low <= exact <= high < low + 25 and value == pytest.approx(exact, abs=0.5)


def test_a_map_in_a_closed_box_is_far_better_than_the_field():
    """The walls take their data from a charge outside."""
    box = occ.Box((-1, -1, -1), (1, 1, 1))
    box.faces.name = "wall"
    mesh = ngsolve.Mesh(occ.OCCGeometry(box).GenerateMesh(maxh=0.5))
    arm = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z + 2))
    potential = ngsolve.GridFunction(ngsolve.H1(mesh, order=2, dirichlet="wall"))
    potential.Set(-1 / ngsolve.Norm(arm), ngsolve.BND)
    u, v = potential.space.TnT()
    form = ngsolve.BilinearForm(ngsolve.grad(u) * ngsolve.grad(v) * ngsolve.dx).Assemble()
    potential.vec.data -= form.mat.Inverse(potential.space.FreeDofs()) * (form.mat * potential.vec)
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=2, type1=True, dirichlet="wall"))
    H.Set(ngsolve.grad(potential))
    estimate = est.Estimator(H, mu=1, J=(0, 0, 0), trace="data").Estimate()
    points = np.random.default_rng(0).uniform(-0.7, 0.7, (100, 3))
    arms = points + 2 * UP
    exact = arms / np.linalg.norm(arms, axis=1, keepdims=True) ** 3
    raw = assessment_of(estimate).Sample(points, is_B=True, is_smoothed=False)
    for sample in estimate.SampleB, estimate.SampleH:
        assert np.linalg.norm(sample(points) - exact) < 0.2 * np.linalg.norm(raw - exact)


def test_a_map_in_a_shield_keeps_the_errors_outside_out(monkeypatch):
    mu = 3000
    shell = est.Iron(occ.Sphere((0, 0, 0), 5) - occ.Sphere((0, 0, 0), 4), mu)
    result = est.Device({"shell": shell}, applied_field=UP / MU0).Solve(verbose=False)
    inside = 9 * mu / ((2 * mu + 1) * (mu + 2) - 2 * 0.8**3 * (mu - 1) ** 2)
    points = np.random.default_rng(0).uniform(-0.6, 0.6, (20, 3))
    assert result.B(points)[:, 2] == pytest.approx(inside, rel=3e-3)
    monkeypatch.setattr(maps, "TRUSTED", 1e9)
    assert result.B(points)[:, 2] != pytest.approx(inside, rel=3e-3)
