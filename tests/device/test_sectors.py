"""Which sector a device finds, and that its results are those of the whole."""

import math
import pickle

import couplings
import numpy as np
import pytest
import sweep_devices
from netgen.occ import Axes, Axis, Box, Cylinder, WorkPlane, X, Z

from ngs_curlest import (
    Device,
    FluxLinkage,
    Force,
    Iron,
    Magnet,
    PointB,
    Radial,
    Result,
    Torque,
    Winding,
)
from ngs_curlest.demos import motor
from ngs_curlest.device import cutting, mirrors
from ngs_curlest.device.device import layout_of
from ngs_curlest.device.search import find_groups
from ngs_curlest.errors import CurlEstError

AXIS = Axis((0, 0, 0), Z)
FIRST_MESH = sweep_devices.FIRST_MESH


def groups_of(device, bodies=()):
    return find_groups(layout_of(device), [], bodies).groups


def found(device, bodies=()):
    """The number of sectors, their sign, and the number of copies."""
    group = groups_of(device, bodies)[0]
    return group.chamber.sector, group.periodic, len(group.images)


def wheel(teeth, z=0.0, lengths=None):
    """Its teeth lean, so no plane through the axis is a mirror."""
    shape = Cylinder((0, 0, z - 1), Z, 8, 2)
    for k, length in enumerate(lengths or [11] * teeth):
        shape += Box((6, 0.5, z - 1), (length, 2, z + 1)).Rotate(AXIS, 360 * k / teeth)
    return shape


def with_field(parts, field=(0, 0, 1e4)):
    return Device(parts, applied_field=field, scale=1e-3)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: couplings.coupling(), (6, -1, 12)),
        (lambda: couplings.coupling(angle=0), (1, None, 24)),
        (lambda: with_field({"a": Iron(wheel(5), 9)}), (5, 1, 10)),
        (lambda: with_field({"a": Iron(wheel(6), 9), "b": Iron(wheel(9, 4), 9)}), (3, 1, 3)),
        (lambda: with_field({"a": Iron(wheel(6), 9)}, (1e4, 0, 0)), (2, -1, 4)),
        (lambda: with_field({"a": Iron(wheel(5), 9)}, (1e4, 0, 0)), (1, None, 2)),
        (lambda: with_field({"a": Iron(wheel(4), 9, stacking=0.9, across=(1, 0, 0))}), (2, 1, 4)),
        (lambda: Device({"a": Magnet(wheel(3), Radial(1))}, scale=1e-3), (3, 1, 6)),
        (lambda: Device({"a": Magnet(wheel(3), Radial(1, through=(1e-4, 0, 0)))}), (1, None, 2)),
    ],
)
@pytest.mark.filterwarnings("ignore:The device measures")
def test_the_smallest_part_is_found(make, expected):
    assert found(make()) == expected


def test_a_flaw_that_moments_and_corners_miss_is_found_by_laying_the_shapes_over(monkeypatch):
    """Two opposite teeth are shorter, so the centre stays where it was."""
    device = with_field({"a": Iron(wheel(6, lengths=[11, 11, 10.9999] * 2), 9)})
    assert found(device) == (2, 1, 4)
    monkeypatch.setattr(mirrors.Mirrors, "MapsShapes", lambda _, move, __: move.angle is not None)
    assert found(device)[0] == 6


def test_one_weaker_magnet_loses_the_sector():
    parts = dict(couplings.coupling().parts)
    block = Box(tuple(-couplings.BLOCK / 2), tuple(couplings.BLOCK / 2)).Move((16, 0, 0))
    for tesla, sectors in ((1.2, 6), (1.199999, 1)):
        parts["outer0"] = Magnet(block, (tesla, 0, 0))
        assert found(Device(parts, scale=1e-3))[0] == sectors


def test_the_motor_is_a_quarter_that_is_cut_between_its_coils():
    group = groups_of(motor.make_device(7))[0]
    assert (group.chamber.sector, group.periodic, len(group.images)) == (2, 1, 4)
    assert not any(name.startswith("coil") for name in group.cut_parts)


@pytest.mark.parametrize("angle", [3, 14, 29])
def test_the_sides_keep_away_from_all_corners(angle):
    x, y, _ = groups_of(couplings.coupling(angle))[0].chamber.frame[0]
    corners = np.degrees(np.arctan2([3, -3], [[8], [12], [14], [18]]))
    corners[:2] += angle
    apart = (corners - math.degrees(math.atan2(y, x)) + 30) % 60 - 30
    assert np.abs(apart).min() >= 60 / corners.size / 2


def test_a_single_body_is_not_cut():
    device = couplings.coupling()
    for body in ("inner1", "outer1"):
        group = groups_of(device, [{body}])[0]
        assert group.chamber.sector == 6 and body not in group.cut_parts
    wider = groups_of(device, [{"inner1"}, {"outer1"}])[0]
    assert wider.chamber.sector == 3 and not {"inner1", "outer1"} & set(wider.cut_parts)
    assert found(device, [{name} for name in device.parts]) == (1, None, 2)


@pytest.fixture(scope="module")
def coupled():
    return couplings.coupling().Solve({"torque": couplings.TORQUE}, verbose=False)


def test_a_couplings_torque_is_enclosed_to_one_percent(coupled):
    pytest.importorskip("magpylib")
    torque = coupled["torque"]
    exact = couplings.magpylib_torque()
    assert torque.guaranteed and torque.low < exact < torque.high
    assert torque.high - torque.low <= 0.01 * abs(exact)
    assert str(coupled.symmetry) == (
        "1/12 of the device, an antiperiodic sector of 60° about the axis z, is meshed, "
        "cut at z = 0 (B·n = 0)"
    )


def test_the_field_is_right_in_every_image(coupled):
    magpylib = pytest.importorskip("magpylib")
    points = np.random.default_rng(0).uniform(-25, 25, (300, 3))
    inner, outer = couplings.in_magpylib()
    exact = magpylib.getB(inner + outer, 1e-3 * points, sumup=True)
    assert np.linalg.norm(coupled.B(points) - exact) < 0.01 * np.linalg.norm(exact)


def crossed_coils():
    """No angle misses them: two rings of flat coils overlap, and a third ring stands upright."""
    flat = Box((12, -11, 8), (22, 11, 10)) - Box((14, -9, 7), (20, 9, 11))
    upright = Box((14, -12, -5), (17, 12, 5)) - Box((0, -10, -3), (30, 10, 3))
    parts = {}
    for k in range(4):
        outward = math.cos(k * math.pi / 2), math.sin(k * math.pi / 2), 0
        shape = upright.Rotate(AXIS, 90 * k)
        parts[f"upright{k}"] = Winding(shape, 100 * (-1) ** k, axis=outward, circuit="a")
        for name, lift, sign in (("upper", 0, 1), ("lower", -18, -1)):
            shape = flat.Move((0, 0, lift)).Rotate(AXIS, 90 * k + 35)
            parts[f"{name}{k}"] = Winding(shape, 100 * sign * (-1) ** k, circuit="b")
    return Device(parts, currents={"a": 5.0, "b": 3.0}, scale=1e-3)


@pytest.fixture(scope="module")
def crossed():
    goals = {
        "flux": FluxLinkage("upright1"),
        "torque": Torque("upright.*", (0, 0, 1)),
        "point": PointB((-3, -9, 2), (1, 2, 3)),
    }
    return goals, crossed_coils().Solve(goals, max_seconds=FIRST_MESH, verbose=False)


def test_windings_that_the_sides_cut_carry_the_current_of_the_whole(crossed):
    goals, result = crossed
    assert result.symmetry.copies == 8
    assert {"upright0", "upper0"} <= set(result._group.cut_parts)
    whole = crossed_coils().With(symmetry=None).Solve(goals, atol=0.1, verbose=False)
    for name in goals:
        assert result[name].guaranteed and sweep_devices.agree((result[name], whole[name]))
        assert result[name].value == pytest.approx(whole[name].value, rel=0.03)


def full_slots(sign):
    """Four tooth coils that touch their neighbours. Leaning teeth leave no mirrors."""

    def prism(inner, outer, height):
        plane = WorkPlane(Axes((0, 0, -height), n=Z, h=X)).MoveTo(inner[0], -inner[1])
        for corner in (outer[0], -outer[1]), outer, inner:
            plane.LineTo(*corner)
        return plane.Close().Face().Extrude(2 * height)

    coil = prism((10, 10), (14, 14), 8) - prism((9, 5), (15, 11), 4)
    parts = {}
    for k in range(4):
        outward = math.cos(k * math.pi / 2), math.sin(k * math.pi / 2), 0
        turns = 100 * sign**k
        parts[f"coil{k}"] = Winding(coil.Rotate(AXIS, 90 * k), turns, axis=outward, circuit="a")
        parts[f"tooth{k}"] = Iron(Box((3, 1, -2), (7, 2.5, 2)).Rotate(AXIS, 90 * k), 10)
    return Device(parts, currents={"a": 5.0}, scale=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_coils_that_touch_in_a_slot_are_not_shorted(sign):
    device = full_slots(sign)
    goals = {"B": PointB((17, 14, 0), (1, 0, 0))}
    sector, whole = (
        device.With(symmetry=symmetry).Solve(goals, atol=1e-3, verbose=False)
        for symmetry in ("auto", None)
    )
    assert sector.symmetry.copies == 8 and "coil0" in sector._group.cut_parts
    assert sector["B"].guaranteed and sweep_devices.agree((sector["B"], whole["B"]))


def test_a_stored_sector_gives_the_same_intervals(crossed, tmp_path):
    goals, result = crossed
    result.Save(tmp_path / "result.zip")
    for again in (Result.Load(tmp_path / "result.zip"), pickle.loads(pickle.dumps(result))):
        assert str(again.symmetry) == str(result.symmetry)
        torque = again.Enclose(goals["torque"])
        assert torque.guaranteed
        assert torque.low == pytest.approx(result["torque"].low, rel=1e-6)


def test_a_later_force_on_a_cut_part_is_solved_anew(crossed, monkeypatch):
    monkeypatch.setattr(Device, "Solve", lambda *_, **__: {"goal": "anew"})
    assert crossed[1].Enclose(Force("upright0", (1, 0, 0))) == "anew"
    assert crossed[1].Enclose(Force("upper.*", (0, 0, 1))).guaranteed


def test_a_sector_that_cannot_be_meshed_gives_way_to_the_planes(monkeypatch):
    mesh_solids = cutting.mesh_solids

    def fail_on_sectors(solids, surroundings, doubts):
        if surroundings.chamber.sector > 1:
            raise CurlEstError("Netgen has failed.")
        return mesh_solids(solids, surroundings, doubts)

    monkeypatch.setattr(cutting, "mesh_solids", fail_on_sectors)
    device = with_field({"a": Iron(wheel(3), 9)})
    groups = groups_of(device)
    assert [len(group.images) for group in groups] == [6, 6, 2, 1]
    assert cutting.first_cut(layout_of(device), groups).group is groups[2]
