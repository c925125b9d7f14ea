"""Points outside the mesh, gradients, line integrals, harmonics, and maps of the field."""

import pickle

import ngsolve
import numpy as np
import pytest
import sweep_readings
from cuboids import Magnet
from netgen import occ

import ngs_curlest as est
from ngs_curlest import MU0
from ngs_curlest.goals import shell
from ngs_curlest.numerics.treecode import field_at, tree_of

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")

UP = (0, 0, 1)
CUBE = occ.Box((-5, -5, -5), (5, 5, 5))
EXACT = Magnet(np.full(3, -5.0), np.full(3, 5.0), np.array(UP, float))


@pytest.fixture(scope="module", autouse=True)
def always_meshed():
    """These magnets have closed forms, by which a `Device` would do without a mesh."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ngs_curlest.device.device.without_mesh", lambda layout, request: None)
        yield


@pytest.fixture(scope="module")
def cube():
    return est.Device({"m": est.Magnet(CUBE, UP)}, scale=1e-3).Solve(tol=5e-4, verbose=False)


def estimated(problem):
    problem.Solve()
    return problem.Estimator().Estimate()


@pytest.mark.parametrize("seed", range(6))
def test_seeded_instruments(seed):
    outcomes = sweep_readings.run(seed)
    assert all(o.enclosure.guaranteed and sweep_readings.holds(o) for o in outcomes)


def test_a_rule_that_is_too_small_shows_on_an_exact_field(monkeypatch):
    monkeypatch.setattr(shell, "RULES", np.array([4, 4]))
    outcomes = sweep_readings.run(1)
    assert all(map(sweep_readings.holds, outcomes))
    monkeypatch.setattr(shell, "roughness", lambda values, rule: np.zeros(values.size // rule**3))
    assert not all(map(sweep_readings.holds, sweep_readings.run(1)))


@pytest.mark.parametrize("point", [(0, 0, 13), (-9, 30, -4), (300, -400, 900)])
def test_a_point_outside_the_box(point):
    device = est.Device({"m": est.Magnet(CUBE, UP)}, scale=1e-3)
    found = device.Solve({"B": est.PointB(point, UP)}, tol=1e-3, verbose=False)["B"]
    exact = EXACT.B(np.array(point, float))[2]
    assert found.low <= exact <= found.high and found.high - found.low <= 1e-3 * abs(exact)


def test_a_point_beyond_a_plane_of_a_mesh():
    mesh = est.MeshParts({"m": CUBE}, symmetry="xz")
    data = {"remanence": {"m": UP}, "open_boundary": "far"}
    estimate = estimated(est.Magnetostatics(mesh, None, 1, 3, "z0", **data))
    for point in np.array([(-3, 1, -8), (-30, 10, 20)], float):
        found = estimate.Enclose(est.PointB(point, (1, 0, 0)))
        assert found.low <= EXACT.B(point)[0] <= found.high
        assert found.value == pytest.approx(EXACT.B(point)[0], rel=0.01)
    with pytest.warns(est.CurlEstWarning, match="the mesh's unit"):
        estimate.Enclose(est.PointB((0, 0, 8000), UP))


def test_amperes_law_along_the_axis_of_a_coil():
    ring = occ.Cylinder((0, 0, -2), occ.Z, 12, 4) - occ.Cylinder((0, 0, -2), occ.Z, 8, 4)
    device = est.Device({"coil": est.Winding(ring, 50)}, currents={"coil": 2}, scale=1e-3)
    goal = est.IntegralB((0, 0, -1e5), (0, 0, 1e5), UP)
    found = device.Solve({"I": goal}, tol=1e-3, verbose=False)["I"]
    assert found.unit == "T·m" and found.high - found.low < 1e-3 * found.value
    assert found.low - 1e-7 * found.value <= 100 * MU0 <= found.high + 1e-7 * found.value


def test_harmonics_in_a_gap_and_those_that_symmetry_forbids():
    poles = {"upper": CUBE.Move((0, 0, 9)), "lower": CUBE.Move((0, 0, -9))}
    device = est.Device({name: est.Magnet(shape, UP) for name, shape in poles.items()}, scale=1e-3)
    frame = {"axis": (0, -1, 0), "x_axis": (1, 0, 0)}
    goals = {f"B{n}": est.Multipole(n, 2, **frame) for n in (1, 2, 3)}
    goals["A3"] = est.Multipole(3, 2, skew=True, **frame)
    result = device.Solve(goals, tol=1e-9, atol=5e-4, verbose=False)
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    outward = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    B = sum(EXACT.B(2 * outward + (0, 0, shift)) for shift in (9, -9))
    for n in 1, 3:
        exact = 2 * np.mean((B * outward).sum(axis=1) * np.sin(n * angles))
        assert result[f"B{n}"].low <= exact <= result[f"B{n}"].high < exact + 5e-4
    assert {(result[name].low, result[name].high) for name in ("B2", "A3")} == {(0, 0)}


def test_an_instrument_in_a_part_has_a_value_only(cube):
    through = cube.Enclose(est.IntegralB((0, 0, -3), (0, 0, 3), UP))
    assert not through.guaranteed and "not all in the air" in through.reasons[0]
    on_axis = 1 + EXACT.B(np.outer(np.linspace(-2.97, 2.97, 100), UP) + 1e-9)[:, 2]
    assert through.value == pytest.approx(6e-3 * on_axis.mean(), rel=0.01)
    assert not cube.Enclose(est.GradientB((1, 2, 3), UP, UP)).guaranteed
    assert not cube.Enclose(est.IntegralB((-1e4, 0, 0), (1e4 + 77, 0, 0), UP)).guaranteed


def test_a_hole_and_the_outside_of_a_box_are_refused():
    air = occ.Box((-9, -9, -9), (9, 9, 9))
    air.faces.name = "far"
    mesh = ngsolve.Mesh(occ.OCCGeometry(air - occ.Box((-1, -1, -1), (1, 1, 1))).GenerateMesh())
    for options, point in ({"open_boundary": "far"}, (0, 0, 0.5)), ({}, (0, 0, 20)):
        dirichlet = "" if options else "far"
        estimate = estimated(
            est.Magnetostatics(mesh, None, 1, 1, dirichlet, applied_field=UP, **options)
        )
        with pytest.raises(est.CurlEstError, match="not in the mesh"):
            estimate.Enclose(est.GradientB(point, UP, UP))
        with pytest.raises(est.CurlEstError, match="not in the mesh"):
            estimate.SampleB([point])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: est.Multipole(0, 1), "n "),
        (lambda: est.Multipole(2, -1), "radius"),
        (lambda: est.Multipole(2, 1, length=-1), "length"),
        (lambda: est.Multipole(2, 1, axis=(1, 0, 0)), "x_axis lies along axis"),
        (lambda: est.Multipole(2, 1, skew="yes"), "skew"),
        (lambda: est.IntegralB(UP, UP, UP), "same point"),
        (lambda: est.GradientB(UP, UP, (0, 0, 0)), "along is zero"),
    ],
)
def test_bad_instruments_are_refused(make, message):
    with pytest.raises(est.CurlEstError, match=message):
        make()


@pytest.mark.parametrize(
    ("near", "far", "accuracy"), [(5.1, 6, 0.02), (6, 12, 1e-3), (13, 1000, 2e-4)]
)
def test_a_map_reaches_everywhere(cube, near, far, accuracy):
    ways = np.random.default_rng(0).normal(size=(20, 10, 3))
    points = ways / np.abs(ways).max(axis=2, keepdims=True) * np.geomspace(near, far, 10)[:, None]
    exact = EXACT.B(points)
    for result in cube, pickle.loads(pickle.dumps(cube)):
        for B in result.B(points), MU0 * result.H(points):
            errors = np.linalg.norm(B - exact, axis=2) / np.linalg.norm(exact, axis=2)
            assert np.percentile(errors, 95) < accuracy
    assert cube.B((0, 0, 0))[2] == pytest.approx(2 / 3, rel=0.01)
    assert MU0 * cube.H((0, 0, 0))[2] == pytest.approx(-1 / 3, rel=0.01)
    assert cube.B(np.empty((0, 3))).shape == (0, 3)


def test_an_estimate_samples_an_applied_field_too():
    mesh = est.MeshParts({"ball": occ.Sphere((0, 0, 0), 1)}, symmetry="xy")
    data = {"applied_field": UP, "open_boundary": "far"}
    estimate = estimated(est.Magnetostatics(mesh, None, {"ball": 10, "air": 1}, 2, **data))
    points = [(0, 0, 0), (0, 0, -4), (-5, 0, 0)]
    outside = [1 + 2 * 0.75 / 4**3, 1 - 0.75 / 5**3]
    assert estimate.SampleH(points)[:, 2] == pytest.approx([0.25, *outside], abs=5e-3)
    assert estimate.SampleB(points)[1:, 2] - 1 == pytest.approx(np.subtract(outside, 1), rel=0.03)
    too_near = estimate.Enclose(est.PointB(points[1], UP))
    assert too_near.value == pytest.approx(outside[0], abs=1e-3)


def test_the_tree_gives_the_plain_sum():
    random = np.random.default_rng(0)
    sources = np.hstack([random.random((20_000, 3)) ** 3, 1 + random.random((20_000, 4))])
    points = random.uniform(-2, 3, (30, 3))
    arms = points[:, None] - sources[:, :3]
    terms = sources[:, 3:4] * arms + np.cross(sources[:, 4:], arms)
    plain = (terms / np.linalg.norm(arms, axis=2, keepdims=True) ** 3).sum(axis=1) / (4 * np.pi)
    errors = np.linalg.norm(field_at(tree_of(sources), points) - plain, axis=1)
    assert (errors < 2e-4 * np.linalg.norm(plain, axis=1)).all()


@pytest.mark.parametrize("options", [{"open_boundary": "far"}, {}])
def test_an_applied_field_is_not_reflected(options):
    mesh = est.MeshParts({"m": CUBE}, symmetry="z")
    data = {"remanence": {"m": UP}, "applied_field": (1, 0, 0)} | options
    estimate = estimated(est.Magnetostatics(mesh, None, 1, 2, "z0", **data))
    across = (1, 0, 0)
    for goal, exact in [
        (est.PointB((7, 0, 0), across), 1),
        (est.PointB((0, 0, -7), across), 1),
        (est.IntegralB((8, -2, 0), (8, 2, 0), across), 4),
    ]:
        found = estimate.Enclose(goal)
        assert found.low <= exact <= found.high and found.value == pytest.approx(exact, abs=0.1)
    for sample in estimate.SampleB, estimate.SampleH:
        assert sample([(0, 0, -9), (9, 0, 0)])[:, 0] == pytest.approx([1, 1], abs=0.05)


def test_a_very_long_line_holds_or_is_refused(cube):
    short, long = (cube.Enclose(est.IntegralB((-L, 0, 15), (L, 0, 15), UP)) for L in (1e5, 1e7))
    assert long.value == pytest.approx(short.value, rel=1e-6)
    assert long.high - long.low == pytest.approx(short.high - short.low, rel=0.01)
    for goal in est.IntegralB((-1e12, 0, 15), (1e12, 0, 15), UP), est.PointB((0, 0, 1e20), UP):
        with pytest.raises(est.CurlEstError, match="round-off"):
            cube.Enclose(goal)
    with pytest.raises(est.CurlEstError, match="too small"):
        cube.Enclose(est.Multipole(2, 1e-11, through=(0, 0, 15)))


def test_a_hole_beside_the_open_boundary_is_no_free_space():
    air = occ.Box((-10, -10, -10), (10, 10, 10))
    air.faces.name = "far"
    hole = occ.Box((8.6, -0.6, -0.6), (9.8, 0.6, 0.6))
    mesh = ngsolve.Mesh(occ.OCCGeometry(air - hole).GenerateMesh())
    estimate = estimated(
        est.Magnetostatics(mesh, None, 1, 0, applied_field=UP, open_boundary="far")
    )
    with pytest.raises(est.CurlEstError, match="not in the mesh"):
        estimate.Enclose(est.PointB((9.6, 0, 0), UP))


def test_values_without_an_interval_are_sensible(cube):
    slope = (EXACT.B(np.array([1e-3, 0, 2]))[0] - EXACT.B(np.array([-1e-3, 0, 2]))[0]) / 2e-6
    found = cube.Enclose(est.GradientB((0, 0, 2), (1, 0, 0), (1, 0, 0)))
    assert found.value == pytest.approx(slope, rel=0.2)
    lines = [cube.Enclose(est.IntegralB((-L, 0, 0), (L, 0, 0), UP)).value for L in (100, 1e4)]
    assert lines[1] == pytest.approx(lines[0], rel=0.05)
