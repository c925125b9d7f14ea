"""Which planes a device finds, and that its results are those of the whole."""

import numpy as np
import pytest
import round_devices
import sweep_devices
from cuboids import Magnet as Cuboid
from netgen import occ
from netgen.occ import Axis, Box, Cylinder, Sphere, Z
from round_devices import STEEL, ring

from ngs_curlest import MU0, Device, Force, Iron, Magnet, MeanB, PointB, Radial, Torque, Winding
from ngs_curlest.device import mirrors
from ngs_curlest.device.device import layout_of
from ngs_curlest.device.search import find_groups
from ngs_curlest.meshing import assembly

UP = (0, 0, 1)
CUBE = Box((-5, -5, -5), (5, 5, 5))


def group_of(parts, **data):
    return find_groups(layout_of(Device(parts, scale=1e-3, **data)), []).groups[0]


def copies(parts, **data):
    return len(group_of(parts, **data).images)


def pair(upper, lower):
    return {"upper": upper(CUBE.Move((0, 0, 6))), "lower": lower(CUBE.Move((0, 0, -6)))}


def magnet(*remanence, **data):
    return lambda shape: Magnet(shape, remanence, **data)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (pair(magnet(*UP), magnet(*UP)), 16),
        (pair(magnet(*UP), magnet(0, 0, -1)), 16),
        (pair(magnet(*UP), magnet(0, 0, 1.000001)), 8),
        (pair(magnet(*UP), magnet(*UP, mu_r=1.05)), 8),
        (pair(magnet(1, 0, 0), magnet(*UP)), 2),
        (pair(magnet(1, 2, 3), magnet(*UP)), 1),
        (pair(lambda shape: Iron(shape, 100), lambda shape: Iron(shape, STEEL)), 8),
        ({"ball": Magnet(Sphere((3, 4, 5), 2), (1, 1, 0))}, 48),
        ({"ring": Magnet(ring(3, 5, 0, 2), Radial(1))}, 48),
        ({"ring": Magnet(ring(3, 5, 0, 2), Radial(1, through=(0.1, 0, 0)))}, 4),
    ],
)
def test_laws_and_sources_decide(parts, expected):
    assert copies(parts) == expected


def test_the_sources_set_the_conditions():
    assert group_of(pair(magnet(*UP), magnet(*UP))).dirichlet == ["z0"]
    assert group_of(pair(magnet(*UP), magnet(0, 0, -1))).dirichlet == []
    assert copies({"cube": Iron(CUBE, 9)}, applied_field=(1, 0, 0)) == 16
    assert copies({"cube": Iron(CUBE, 9)}, applied_field=(1, 2, 0)) == 2


@pytest.mark.parametrize("offset", [0.1, 1e-3, 1e-5])
def test_a_part_out_of_line_loses_its_planes(offset):
    shapes = round_devices.solenoid(3)
    assert copies({name: Iron(shape, 50) for name, shape in shapes.items()}) == 24
    shapes["plunger"] = shapes["plunger"].Move((offset, 0, 0))
    assert copies({name: Iron(shape, 50) for name, shape in shapes.items()}) <= 2


def test_a_flaw_that_hardly_moves_the_centre_is_seen():
    assert copies({"cube": Magnet(CUBE - Sphere((1, 2, 3), 0.01), UP)}) <= 2


def test_a_pinwheel_has_the_moments_of_a_mirror_image_and_is_none():
    notch = Box((3, 1, -9), (9, 2, 9))
    wheel = CUBE
    for quarter in range(4):
        wheel = wheel - notch.Rotate(Axis((0, 0, 0), Z), 90 * quarter)
    assert group_of({"wheel": Magnet(wheel, UP)}).chamber.names == ["z0"]


def test_a_ball_slightly_out_of_line_loses_its_planes():
    parts = {
        "ring": Magnet(ring(8, 10, -2, 2), UP),
        "ball": Iron(Sphere((1.6e-5, 1.2e-5, 0), 5), 9),
    }
    assert copies(parts) <= 4


def test_free_form_faces_are_compared_without_intersecting_them():
    egg = occ.Ellipsoid(occ.Axes((0, 0, 0), Z, occ.X), 6, 3, 4)
    assert copies({"egg": Iron(egg, 9), "ring": Magnet(ring(8, 10, -2, 2), UP)}) in (4, 8)
    angles = np.radians(np.arange(0, 360, 10))
    radii = 5 + 0.5 * np.cos(3 * angles) + 0.3 * np.sin(6 * angles)
    points = [(r * np.cos(a), r * np.sin(a), 0) for r, a in zip(radii, angles, strict=True)]
    wheel = occ.Face(occ.Wire(occ.SplineInterpolation(points, periodic=True))).Extrude(2)
    assert copies({"wheel": Magnet(wheel, UP)}) <= 2


def test_a_cut_that_loses_a_part_gives_way_to_another(monkeypatch):
    kept = assembly._kept

    def losing(pieces, chamber, doubts):
        found = kept(pieces, chamber, doubts)
        return [piece for piece in found if piece[0] != "pin" or chamber.wedge == 2]

    monkeypatch.setattr(assembly, "_kept", losing)
    parts = {"ring": Magnet(ring(8, 10, -2, 2), UP), "pin": Iron(ring(0, 3, -4, 4), 9)}
    result = Device(parts, scale=1e-3).Solve({"B": MeanB("pin", UP)}, 0.5, verbose=False)
    assert result.symmetry.copies == 8 and result["B"].high < 0


def test_three_arms_have_a_wedge_of_sixty_degrees():
    arms = [Box((5, -1, 0), (9, 1, 2)).Rotate(Axis((0, 0, 0), Z), 10 + 120 * n) for n in range(3)]
    assert copies({f"arm {n}": Magnet(arm, UP) for n, arm in enumerate(arms)}) == 12


def test_currents_and_senses_decide():
    def coils(turns, axis):
        return {
            "a": Winding(ring(5, 8, 1, 4), 10),
            "b": Winding(ring(5, 8, -4, -1), turns, axis=axis),
        }

    assert group_of(coils(10, None), currents={"a": 1, "b": 1}).dirichlet == ["z0"]
    assert group_of(coils(-5, (0, 0, -1)), currents={"a": 1, "b": 2}).dirichlet == ["z0"]
    opposed = group_of(coils(10, (0, 0, -1)), currents={"a": 1, "b": 1})
    assert len(opposed.images) == 48 and not opposed.dirichlet
    assert copies(coils(10, None), currents={"a": 1}) == 24


@pytest.fixture(scope="module")
def far_cubes():
    """Two magnets along x, far from the origin."""
    centre = np.array([100.0, -40.0, 7.0])
    shapes = {
        "left": CUBE.Move(tuple(centre - (6, 0, 0))),
        "right": CUBE.Move(tuple(np.add(centre, (6, 0, 0)))),
    }
    device = Device({name: Magnet(shape, (1, 0, 0)) for name, shape in shapes.items()}, scale=1e-3)
    result = device.Solve({"pull": Force("left", (1, 0, 0))}, tol=0.03, verbose=False)
    exact = [
        Cuboid(np.add(centre, (x - 5, -5, -5)), np.add(centre, (x + 5, 5, 5)), np.eye(3)[0])
        for x in (-6, 6)
    ]
    return result, centre, exact


def test_the_force_on_one_of_two_mirrored_bodies(far_cubes):
    result = far_cubes[0]
    assert result.symmetry.copies == 16 and "x = 100 (H×n = 0)" in repr(result.symmetry)
    assert result["pull"].low < 14.6725335 < result["pull"].high and result["pull"].unit == "N"
    other = result.Enclose(Force("right", (1, 1, 0)))
    assert other.low < -14.6725335 / 2**0.5 < other.high < 0


def test_a_torque_about_any_axis(far_cubes):
    result, centre, _ = far_cubes
    found = result.Enclose(Torque("left", UP, np.add(centre, (0, 20, 0))))
    assert 0 < found.low < 0.02 * 14.6725335 < found.high and found.unit == "N·m"


def test_what_cancels_is_exactly_zero(far_cubes):
    result, centre, _ = far_cubes
    goals = Force("left|right", (1, 2, 3)), MeanB("left", UP), PointB(centre, UP)
    for found in map(result.Enclose, goals):
        assert found.guaranteed and found.low == found.value == found.high == 0


def test_fields_on_either_side_of_each_plane(far_cubes):
    result, centre, exact = far_cubes
    signs = np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, 2, 4).T
    points = centre + signs * (14, 2, 3)
    B = sum(cuboid.B(points.reshape(-1, 3)) for cuboid in exact).reshape(points.shape)
    assert result.B(points) == pytest.approx(B, abs=0.02 * np.abs(B).max())
    assert MU0 * result.H(points) == pytest.approx(B, abs=0.04 * np.abs(B).max())
    assert np.abs(result.B(np.add(centre, (13, 0, 0)))[1:]).max() < 1e-12
    found = result.Enclose(PointB(points[0, 0], (0, 1, 0)))
    assert found.low < B[0, 0, 1] < found.high
    assert found.value == pytest.approx(B[0, 0, 1], rel=0.01)


def test_a_point_on_the_axis_of_a_wedge():
    device = Device(
        {"coil": Winding(ring(20, 40, -10, 10), 1000)}, currents={"coil": 1}, scale=1e-3
    )
    result = device.Solve({"centre": PointB((0, 0, 0), UP)}, tol=0.003, verbose=False)
    found = result["centre"]
    assert result.symmetry.copies == 48 and found.high - found.low < 0.003 * found.value
    assert (
        found.value == pytest.approx(20.454189e-3, rel=2e-4) and found.low < 20.4542e-3 < found.high
    )


def test_a_ball_in_a_slanting_field():
    H = 1000 * np.array([1.0, 2.0, 2.0])
    device = Device({"ball": Iron(Sphere((5, 0, 0), 3), 4)}, applied_field=H, scale=1e-3)
    result = device.Solve({"mean": MeanB("ball", H)}, verbose=False)
    assert result["mean"].value == pytest.approx(2 * MU0 * 3000, rel=1e-3)
    assert result.B((4, -1, 1)) == pytest.approx(2 * MU0 * H, rel=0.02)


def test_a_radial_magnet_agrees_with_the_whole():
    parts = {
        "ring": Magnet(ring(3, 6, 0, 4), Radial(1.2)),
        "pin": Iron(Cylinder((0, 0, 6), Z, 2, 4), 5),
    }
    device = Device(parts, scale=1e-3)
    goal = {"mean": MeanB("pin", UP)}
    wedge = device.Solve(goal, tol=0.05, verbose=False)["mean"]
    whole = device.With(symmetry=None).Solve(goal, max_seconds=1e-9, verbose=False)["mean"]
    assert (
        wedge.guaranteed and wedge.value == pytest.approx(whole.value, rel=0.03) and wedge.high < 0
    )


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_seeded_devices_agree_with_the_whole(seed):
    outcome = sweep_devices.run(seed)
    assert outcome.copies > 1 and outcome.field_misfit < 0.1
    assert all(map(sweep_devices.agree, outcome.pairs.values()))


def test_a_body_slides_on_a_plane_that_is_flat_only_to_the_kernels_tolerance():
    draft = sweep_devices.Draft(32)
    device = draft.Device()
    result = device.Solve({"F": draft.Goals(device)["force"]}, max_seconds=1e-9, verbose=False)
    assert result.symmetry.copies == 2 and result["F"].guaranteed


@pytest.mark.filterwarnings("ignore::ngs_curlest.CurlEstWarning")
def test_a_wrong_plane_would_be_noticed(monkeypatch):
    monkeypatch.setattr(mirrors, "_are_equal", lambda *_: True)
    monkeypatch.setattr(sweep_devices.warnings, "simplefilter", lambda *_: None)
    parts = pair(magnet(*UP), magnet(*UP))
    wrong = Device(parts, scale=1e-3).Solve({"pull": Force("lower", UP)}, 0.1, verbose=False)
    assert not wrong["pull"].low < 14.6725335 < wrong["pull"].high
