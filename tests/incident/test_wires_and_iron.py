"""Filaments and magpylib's sources beside meshed parts."""

import pickle
from dataclasses import replace

import magpylib
import meshio
import numpy as np
import pytest
import sweep_wires
from netgen.occ import Box, Cylinder, Sphere, Z
from scipy.integrate import quad

import ngs_curlest as ce
from ngs_curlest import MU0, CurlEstError, Device, Filament
from ngs_curlest.demos.solenoid import STEEL
from ngs_curlest.model.incidence import incidence

UP = 0, 0, 1
BALL = Sphere((0, 0, 0), 1)
CUBE = Box((-1, -1, -1), (1, 1, 1))
SQUARE = np.array([(2, 2, 0.5), (-2, 2, 0.5), (-2, -2, 0.5), (2, -2, 0.5), (2, 2, 0.5)])


def assert_holds(found, exact, width, slack=0.0):
    slack = (slack + 2 * found.model_error) * abs(exact)
    assert found.guaranteed
    assert found.low - slack <= exact <= found.high + slack
    assert found.high - found.low <= width * abs(found.value)


def overlap(first, second):
    return first.low <= second.high and second.low <= first.high


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_sweep(seed):
    rows = sweep_wires.check(seed)
    assert not any(is_false for _, _, is_false in rows)
    assert sum(is_guaranteed for _, is_guaranteed, _ in rows) >= len(rows) - 2


def test_the_sweep_sees_a_wrong_lift(monkeypatch):
    right = incidence.lift_of

    def wrong(*arguments):
        lift = right(*arguments)
        return replace(lift, flux=0.8 * lift.flux)

    monkeypatch.setattr(incidence, "lift_of", wrong)
    assert any(is_false for _, _, is_false in sweep_wires.check(1))


@pytest.fixture(scope="module")
def ball_in_loop():
    parts = {"ball": ce.Iron(BALL, 1e4), "loop": Filament(SQUARE, turns=20, radius=0.01)}
    device = Device(parts, currents={"loop": 0.5}, scale=1e-2)
    return device.Solve({"B": ce.MeanB("ball", UP)}, 1e-3, verbose=False)


def test_a_ball_in_a_square_loop(ball_in_loop):
    in_air = magpylib.current.Polyline(current=10, vertices=SQUARE / 100).getB((0, 0, 0))[2]
    assert_holds(ball_in_loop["B"], 3e4 / 10_002 * in_air, 1e-3)
    assert ball_in_loop.symmetry.copies == 4
    assert ball_in_loop.B((0, 0, 0))[2] == pytest.approx(3e4 / 10_002 * in_air, rel=0.01)


def test_its_result_is_kept_and_written(ball_in_loop, tmp_path):
    ball_in_loop.Save(tmp_path / "result.zip")
    copy = ce.Result.Load(tmp_path / "result.zip")
    points = [(0, 0, 0), (0.3, -1.2, 0.2), (-1.9, 0, 0.5), (9, 9, -9)]
    assert copy.B(points) == pytest.approx(ball_in_loop.B(points), rel=1e-6, abs=1e-15)
    flux, energy = (
        copy.Enclose(goal) for goal in (ce.FluxLinkage("loop"), ce.SelfInductance("loop"))
    )
    assert flux.value == pytest.approx(0.5 * energy.value, rel=1e-6)
    ball_in_loop.WriteVTU(tmp_path / "ball.vtu")
    written = meshio.read(tmp_path / "ball.vtu")
    places = 100 * written.points
    rows = np.flatnonzero((np.linalg.norm(places, axis=1) > 1.05) & (places[:, 2] < -1.1))[::50]
    misfits = written.point_data["B_h"][rows] - ball_in_loop.B(places[rows])
    assert np.median(np.linalg.norm(misfits, axis=1)) < 0.01 * ball_in_loop["B"].value


def test_a_wire_through_a_saturating_ring():
    """Far from its way back, H = I/(2πr) in the ring as in the air."""
    steel = ce.BHCurve(*STEEL)
    ring = Cylinder((0, 0, -2), Z, 10, 4) - Cylinder((0, 0, -2), Z, 6, 4)
    far = 1e6
    wire = [(0, 0, -far), (0, 0, far), (far, 0, far), (far, 0, -far), (0, 0, -far)]
    search = [(4, 0, -4), (4, 0, 4), (12, 0, 4), (12, 0, -4), (4, 0, -4)]
    parts = {"ring": ce.Iron(ring, steel), "wire": Filament(wire), "search": Filament(search)}
    goals = {"flux": ce.FluxLinkage("search"), "M": ce.MutualInductance("wire", "search")}
    result = Device(parts, currents={"wire": 60.0}, scale=1e-3).Solve(goals, 0.01, verbose=False)

    def added(r):
        return steel(60 / (2 * np.pi * r)) - MU0 * 60 / (2 * np.pi * r)

    exact = 4e-3 * quad(added, 6e-3, 1e-2)[0] + 8e-3 * MU0 * 60 / (2 * np.pi) * np.log(3)
    assert_holds(result["flux"], exact, 0.01, slack=1e-5)
    assert_holds(result["M"], exact / 60, 0.01, slack=1e-5)


def test_a_winding_and_a_wire_link_each_other_alike():
    parts = {
        "core": ce.Iron(Box((-1, -1, -4), (1, 1, 4)), 500),
        "coil": ce.Winding(Cylinder((0, 0, 1), Z, 3, 2) - Cylinder((0, 0, 1), Z, 2, 2), 30),
        "loop": Filament.Circle((0, 0, -2), UP, 2.5, turns=7, radius=0.1),
    }
    both = Device(parts, currents={"coil": 1.0, "loop": 2.0}, scale=1e-2)
    goals = {
        "M": ce.MutualInductance("coil", "loop"),
        "W": ce.MutualInductance("loop", "coil"),
        "L": ce.SelfInductance("coil"),
        "flux": ce.FluxLinkage("coil"),
        "on parts": ce.Force("core|coil", UP),
        "on wire": ce.Force("loop", (0, 0, -1)),
    }
    result = both.Solve(goals, dict.fromkeys(goals, 0.03) | {"on parts": 0.3}, verbose=False)
    assert all(result[name].guaranteed for name in goals)
    assert overlap(result["M"], result["W"])
    assert overlap(result["on parts"], result["on wire"])
    assert result["flux"].value == pytest.approx(
        result["L"].value + 2 * result["M"].value, rel=1e-3
    )


def test_a_collection_of_magpylib_gets_its_iron():
    magnet = magpylib.magnet.Cylinder((0, 0.01, 0.025), None, (0.01, 0.01), (0, 0.5, 1))
    loop = magpylib.current.Circle((0, 0, -0.02), None, 0.05, 500)
    both = magpylib.Collection(magnet, loop)
    device = Device({"ball": ce.Iron(BALL, 50)}, applied_field=both, scale=1e-2)
    magnet.position = 0, 0, 1  # it has been read
    result = device.Solve({"B": ce.MeanB("ball", UP)}, 0.01, verbose=False)
    magnet.position = 0, 0.01, 0.025
    assert_holds(result["B"], 150 / 52 * both.getB((0, 0, 0))[2], 0.01)
    assert result.symmetry.copies == 2
    inside = result.B((0, 1, 2.5)) - MU0 * result.H((0, 1, 2.5))
    assert inside == pytest.approx((0, 0.5, 1), abs=1e-6)
    assert list(device.Solve(tol=0.1, verbose=False)) == ["interaction"]


def test_homogeneity_beside_a_wire():
    loop = Filament.Circle((0, 0, 4), UP, 3.0)
    mesh = ce.MeshParts({"magnet": CUBE}, symmetry="xy")
    magnets = {"magnet": (0, 0, 0.1)}
    problem = ce.Magnetostatics(
        mesh, loop.Carrying(1e5), MU0, 3, remanence=magnets, open_boundary="far"
    )
    goal = ce.Homogeneity((0, 0, 4), 0.5, UP)
    parts = {"loop": loop, "magnet": ce.Magnet(CUBE, magnets["magnet"])}
    exact = Device(parts, currents={"loop": 1e5}).Solve({"h": goal}, verbose=False)["h"].value
    history = ce.Adapt(problem, 0.1, goal=goal, remesh=True, verbose=False)
    assert_holds(history.enclosure, exact, 0.1)


@pytest.fixture(scope="module")
def cube():
    return ce.MeshParts({"iron": CUBE})


def on_cube(mesh, J, **arguments):
    arguments.setdefault("open_boundary", "far")
    return ce.Magnetostatics(mesh, J, {"iron": 100, "air": 1}, 1, **arguments)


def test_a_wire_that_is_too_near_has_no_guarantee_until_adapt_refines(cube):
    wire = Filament.Circle((0, 0, 1.7), (1, 0, 0), 0.6)
    problem = on_cube(cube, wire)
    problem.Solve()
    estimate = problem.Estimator().Estimate()
    assert "too closely" in estimate.reasons[0]
    assert not estimate.Enclose(ce.Force(wire, UP)).guaranteed
    history = ce.Adapt(problem, goal=ce.Force(wire, UP), max_steps=1, remesh=True, verbose=False)
    assert history.enclosure.high < 0
    assert history.estimate.energy == (0, np.inf)
    assert "energy   " not in str(history.estimate)
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.Estimator().Estimate().eta == pytest.approx(history.estimate.eta)


def test_bad_problems_are_refused(cube):
    wire = Filament(SQUARE)
    with pytest.raises(CurlEstError, match=r"enters 'iron', at \(0\.5, 0\.5, 0\.125\)"):
        on_cube(cube, Filament(SQUARE / 4))
    with pytest.raises(CurlEstError, match="overlaps 'iron'"):
        on_cube(cube, None, applied_field=magpylib.magnet.Cuboid(UP, None, (9, 9, 9), UP))
    with pytest.raises(CurlEstError, match="needs free space"):
        on_cube(cube, wire, open_boundary=None)
    problem = on_cube(cube, wire)
    problem.Solve()
    with pytest.raises(CurlEstError, match=r"Use problem\.Estimator"):
        ce.Estimator(problem.H, {"iron": 100, "air": 1}, open_boundary="far")
    estimate = problem.Estimator().Estimate()
    with pytest.raises(CurlEstError, match="not in J"):
        estimate.Enclose(ce.Force(Filament(2 * SQUARE), UP))
    assert "lies on a wire" in estimate.Enclose(ce.PointB((2, 0, 0.5), UP)).reasons[-1]
    half = ce.MeshParts({"iron": CUBE}, symmetry="x")
    for J, dirichlet in (wire, "x0"), (Filament(np.add(SQUARE, (1e-3, 0, 0))), ""):
        with pytest.raises(CurlEstError, match="does not have the plane of symmetry"):
            on_cube(half, J, dirichlet=dirichlet).Solve()


def test_a_wire_needs_room_for_its_radius():
    parts = {"ball": ce.Iron(BALL, 100), "loop": Filament.Circle((0, 0, 0), UP, 1.3, radius=0.5)}
    with pytest.raises(CurlEstError, match="with its radius, into 'ball'"):
        Device(parts).Solve({"L": ce.SelfInductance("loop")}, verbose=False)


def toroid():
    """48 circles round the leg at x = 3 of a ring. They have next to no field outside them."""
    angles = 2 * np.pi * (np.arange(48) + 0.5) / 48
    return {
        f"turn{k}": Filament.Circle((3 + 1.5 * c, 0, 1.5 * s), (-s, 0, c), 0.1, circuit="toroid")
        for k, (c, s) in enumerate(zip(np.cos(angles), np.sin(angles), strict=True))
    }


@pytest.mark.parametrize("driven", ["toroid", "ring"])
def test_a_toroid_links_a_winding_though_it_has_no_field_there(driven):
    """Its field alone has all of the winding's planes, and its potential has not."""
    ring = Cylinder((0, 0, -0.1), Z, 3.1, 0.2) - Cylinder((0, 0, -0.1), Z, 2.9, 0.2)
    device = Device({"ring": ce.Winding(ring, 1), **toroid()}, currents={driven: 1.0})
    goals = {"flux": ce.FluxLinkage("ring" if driven == "toroid" else "toroid")}
    found = device.Solve(goals, max_seconds=1e-9, verbose=False)["flux"]
    exact = 48 * MU0 * (1.5 - np.sqrt(1.5**2 - 0.1**2))
    sign = np.sign(found.value)
    assert found.guaranteed and found.low < sign * exact < found.high
    assert sign * found.value == pytest.approx(exact, rel=0.05)
