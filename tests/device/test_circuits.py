"""Windings in series, toroids, and inductances as goals."""

import math

import numpy as np
import pytest
from netgen.occ import Box
from round_devices import STEEL, ring
from scipy.special import ellipe, ellipk
from shapes import estimated

import ngs_curlest as est
from ngs_curlest import (
    MU0,
    CurlEstError,
    Device,
    FluxLinkage,
    Iron,
    LeakageInductance,
    Magnet,
    MeanB,
    MutualInductance,
    SelfInductance,
    Winding,
)

BROOKS = 50.981346e-9
pytestmark = pytest.mark.filterwarnings("ignore:The field goes beyond")


def solved(parts, goals, tol=0.01, **data):
    return Device(parts, scale=1e-3, **data).Solve(goals, tol, verbose=False)


def assert_encloses(found, exact, width=0.01):
    """The drawn device's value."""
    slack = 2 * found.model_error * abs(exact)
    assert found.guaranteed and found.low - slack <= exact <= found.high + slack
    assert found.high - found.low <= width * abs(found.value) and found.model_error < width


def mutual(first, second):
    """Of two coaxial rings (inner, outer, bottom, top) of one turn, by Maxwell's formula."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    lines = [
        1e-3 * (low + (high - low) * (nodes + 1) / 2)
        for low, high in (first[:2], first[2:], second[:2], second[2:])
    ]
    a, z, b, w = np.meshgrid(*lines, indexing="ij")
    m = 4 * a * b / ((a + b) ** 2 + (z - w) ** 2)
    values = MU0 * np.sqrt(a * b / m) * ((2 - m) * ellipk(m) - 2 * ellipe(m))
    return np.einsum("ijkl,i,j,k,l", values, *[weights / 2] * 4)


def test_a_brooks_coil_and_its_energy():
    parts = {"coil": Winding(ring(20, 40, 0, 20), 100)}
    found = solved(parts, {"L": SelfInductance("coil")}, 0.002)["L"]
    assert_encloses(found, 1e4 * BROOKS, 0.002)
    assert found.unit == "H" and " H" in repr(found)
    result = solved(parts, None, currents={"coil": 2})
    assert_encloses(result["energy"], 2e4 * BROOKS)
    assert result.history.steps[-1].energy_low == pytest.approx(result["energy"].low)


def test_a_weak_mutual_inductance_is_enclosed_to_its_own_size():
    near, far = (10, 14, 0, 4), (3, 5, 40, 43)
    parts = {"near": Winding(ring(*near), 20), "far": Winding(ring(*far), -30)}
    found = solved(parts, {"M": MutualInductance("near", "far")})["M"]
    assert_encloses(found, -600 * mutual(near, far))


def test_two_mirrored_coils_in_series_and_alone():
    upper, lower = (20, 40, 5, 25), (20, 40, -25, -5)
    M = mutual(upper, lower)
    parts = {
        "upper": Winding(ring(*upper), 1, circuit="phase"),
        "lower": Winding(ring(*lower), -1, circuit="phase"),
    }
    result = solved(parts, {"flux": FluxLinkage("phase")}, currents={"phase": 3})
    assert result.symmetry.copies == 48
    assert_encloses(result["flux"], 6 * (BROOKS - M))
    assert_encloses(result.Enclose(FluxLinkage("upper")), 3 * (BROOKS - M))
    # These two need the other parity as well, and so another solve.
    assert_encloses(result.Enclose(MutualInductance("upper", "lower")), -M)
    assert_encloses(result.Enclose(LeakageInductance("upper", "lower")), BROOKS - M**2 / BROOKS)


def pot_core(law):
    return {
        "core": Iron(ring(0, 12, -8, 8) - ring(5, 10, -6, 6), law),
        "inner": Winding(ring(5.5, 7, -5, 5), 10),
        "outer": Winding(ring(7.5, 9.5, -5, 5), 20),
    }


def test_a_leakage_far_below_the_inductances_is_that_of_opposed_currents():
    goals = {"leakage": LeakageInductance("inner", "outer"), "L": SelfInductance("inner")}
    result = solved(pot_core(5000), goals, {"leakage": 0.01, "L": 0.5})
    opposed = solved(pot_core(5000), None, 0.002, currents={"inner": 1, "outer": -0.5})["energy"]
    assert result["leakage"].high < 1e-3 * result["L"].value
    assert result["leakage"].guaranteed and result["leakage"].low < 2 * opposed.high
    assert result["leakage"].value == pytest.approx(2 * opposed.value, rel=0.002)


def rod(amperes, **goals):
    parts = {"rod": Iron(ring(0, 3, -15, 15), STEEL), "coil": Winding(ring(4, 8, -10, 10), 100)}
    return solved(parts, goals or None, 0.01, currents={"coil": amperes})


def test_under_bias_the_differential_inductance_is_the_slope_of_the_flux():
    tangent = SelfInductance("coil", differential=True)
    result = rod(60, secant=SelfInductance("coil"), tangent=tangent, flux=FluxLinkage("coil"))
    assert_encloses(result["secant"], result["flux"].value / 60)
    below, above = (rod(amperes, flux=FluxLinkage("coil"))["flux"].value for amperes in (56, 64))
    assert result["tangent"].value == pytest.approx((above - below) / 8, rel=0.02)
    assert result["tangent"].value < 0.6 * result["secant"].value
    assert not result["tangent"].guaranteed and "tangent" in result["tangent"].reasons[0]


def test_the_energy_with_a_straight_curve_is_that_of_the_linear_law():
    def energy(law):
        parts = {"rod": Iron(ring(0, 3, -15, 15), law), "coil": Winding(ring(4, 8, -10, 10), 100)}
        result = solved(parts, None, currents={"coil": 2})
        return result["energy"], result.history.steps[-1]

    found, step = energy(est.BHCurve([1e9], [50 * MU0 * 1e9], interpolation="linear"))
    linear = energy(50)[0]
    assert found.guaranteed and found.low < linear.high and linear.low < found.high
    assert found.high - found.low < min(
        0.01 * found.value, (step.energy_high - step.energy_low) / 5
    )


def test_flux_over_current_needs_a_single_source():
    parts = pot_core(STEEL) | {"bias": Magnet(ring(0, 3, 9, 11), (0, 0, 1))}
    with pytest.raises(CurlEstError, match="differential=True"):
        solved(parts, {"L": SelfInductance("inner")}, currents={"inner": 1})


@pytest.mark.parametrize(
    ("symmetry", "axis", "sign"), [("auto", None, 1), ("auto", (0, 0, -1), -1), (None, None, 1)]
)
def test_a_fully_wound_toroid(symmetry, axis, sign):
    """In the core H = N I / 2πr, whatever the winding's thickness."""
    parts = {
        "core": Iron(ring(10, 20, -5, 5), 50),
        "coil": Winding(ring(6, 24, -9, 9) - ring(10, 20, -5, 5), 30, axis=axis),
    }
    device = Device(parts, currents={"coil": 2}, scale=1e-3, symmetry=symmetry)
    result = device.Solve({"flux": FluxLinkage("coil")}, 0.03, verbose=False)
    assert result.H((0, 15, 1)) == pytest.approx((-sign * 60 / (0.03 * math.pi), 0, 0), abs=10)
    in_core = 50 * MU0 * 900 * 2 * 0.01 * math.log(2) / (2 * math.pi)
    assert in_core < result["flux"].value < 1.04 * in_core


def test_half_a_toroid_beside_a_part_that_breaks_the_other_planes():
    coil = Box((-20, -20, -8), (20, 20, 8)) - Box((-6, -6, -9), (6, 6, 9))
    core = Box((-17, -17, -5), (17, 17, 5)) - Box((-9, -9, -9), (9, 9, 9))
    parts = {"coil": Winding(coil - core, 30), "core": Iron(core, 50)}
    goal = {"flux": FluxLinkage("coil")}
    full = solved(parts, goal, 0.1, currents={"coil": 2})
    parts["bolt"] = Iron(Box((25, -2, 3), (29, 2, 9)), 2)
    half = solved(parts, goal, 0.1, currents={"coil": 2})
    assert (full.symmetry.copies, half.symmetry.copies) == (16, 2)
    assert half["flux"].value == pytest.approx(full["flux"].value, rel=0.02)
    assert half.B((13, 0, 0))[1] == pytest.approx(full.B((13, 0, 0))[1], rel=0.05)
    assert half.Enclose(MeanB("core", (0, 0, 1))).high < 1e-4


def test_a_winding_of_varying_section_gets_a_warning_and_a_square_one_none():
    def inductance(right):
        shape = Box((-10, -10, -2), (right, 10, 2)) - Box((-8, -8, -2), (8, 8, 2))
        return solved({"w": Winding(shape, 10)}, {"L": SelfInductance("w")}, 0.1)

    assert "warning" not in repr(inductance(10))
    with pytest.warns(est.CurlEstWarning, match="cross-section"):
        assert "cross-section" in repr(inductance(16))


def test_no_force_acts_on_a_winding_without_current():
    parts = {"coil": Winding(ring(4, 6, 0, 3), 9), "magnet": Magnet(ring(0, 3, 2, 5), (0, 0, 1))}
    found = solved(parts, {"F": est.Force("coil", (0, 0, 1))})["F"]
    assert found.guaranteed and found.low == found.high == 0


def test_people_who_hold_a_mesh_pass_coils():
    upper, lower = (20, 40, 5, 25), (20, 40, -25, -5)
    mesh = est.MeshParts({"a": ring(*upper), "b": ring(*lower)}, scale=1e-3, symmetry="xy")
    a, b = (est.Coil(mesh, name, 7, turns=2) for name in "ab")
    estimate = estimated(est.Magnetostatics(mesh, a, MU0, 2, open_boundary="far"))
    M = mutual(upper, lower)
    assert_encloses(estimate.Enclose(MutualInductance(a, b)), M, 0.05)
    assert_encloses(estimate.Enclose(SelfInductance([a, b])), 2 * (BROOKS + M), 0.05)
    assert_encloses(estimate.Enclose(FluxLinkage([a, b])), 3.5 * (BROOKS + M), 0.05)
    with pytest.raises(CurlEstError, match="only a Device"):
        estimate.Enclose(SelfInductance("a"))
    with pytest.raises(CurlEstError, match="name a circuit"):
        solved({"a": Winding(ring(*upper), 1)}, {"L": SelfInductance(a)})
