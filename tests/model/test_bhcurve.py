"""The law: its shape, its inverse and its two energies."""

import copy
import pickle
import sys
import warnings

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator

from ngs_curlest import CurlEstError, CurlEstWarning
from ngs_curlest.constants import MU0
from ngs_curlest.model.curves.law import BHCurve

H = np.array([0, 50, 100, 200, 500, 2000, 10000, 60000.0])
B = np.array([0, 0.1, 0.55, 1.05, 1.35, 1.55, 1.8, 2.1])
BOTH = pytest.mark.parametrize("interpolation", ["pchip", "linear"])


def rough_curves(interpolation, count=60):
    """Widths and slopes that jump by orders of magnitude."""
    random = np.random.default_rng(0)
    for _ in range(count):
        size = random.integers(1, 12)
        widths, slopes = 10 ** random.uniform(0, 5, size), MU0 * 10 ** random.uniform(0, 5, size)
        yield BHCurve(widths.cumsum(), (widths * slopes).cumsum(), interpolation=interpolation)


def samples(curve, count=400):
    ends = np.append(curve.H, 3 * curve.H[-1])
    return np.linspace(ends[:-1], ends[1:], count, endpoint=False).T.ravel()


@BOTH
def test_rises_through_its_points_and_goes_on_as_vacuum(interpolation):
    for curve in rough_curves(interpolation):
        h = samples(curve)
        assert curve(0) == 0 and (curve(curve.H) == curve.B).all()
        assert curve(np.nextafter(curve.H[1:], 0)) == pytest.approx(curve.B[1:], rel=1e-13)
        assert (np.diff(curve(h)) > 0).all()
        assert curve(5 * curve.H[-1]) == pytest.approx(curve.B[-1] + 4 * MU0 * curve.H[-1], 1e-14)
        assert curve.Slope(curve.H[-1]) == curve.Slope(1e12) == MU0


@BOTH
def test_slope_range_is_attained_and_positive(interpolation):
    for curve in rough_curves(interpolation):
        least, largest = curve.slope_range
        slopes = curve.Slope(np.append(samples(curve, 4000), np.nextafter(curve.H, 0)))
        assert 0 < least <= slopes.min() * (1 + 1e-9) and slopes.max() <= largest * (1 + 1e-9)
        assert (least, largest) == pytest.approx((slopes.min(), slopes.max()), rel=1e-2)


def test_is_pchip_but_for_its_flat_start():
    plain, curve = PchipInterpolator(H, B), BHCurve(H, B)
    assert plain(0, nu=1) == 0 and curve.Slope(0) == pytest.approx(B[1] / H[1] / 4)
    h = np.linspace(H[1], H[-2], 1000)
    assert curve(h) == pytest.approx(plain(h), rel=1e-13)
    assert BHCurve(H, B, interpolation="linear")(h) == pytest.approx(np.interp(h, H, B))


@BOTH
def test_a_straight_table_is_a_line(interpolation):
    mu = 1234.5 * MU0
    curve = BHCurve(H, mu * H, interpolation=interpolation)
    assert not curve.pieces[1][:, 2:].any() and len(set(curve.pieces[1][:-1, 1])) == 1
    assert curve.Coenergy(777) == pytest.approx(mu * 777**2 / 2, rel=1e-14)
    assert curve.Energy(3) == pytest.approx(9 / mu / 2, rel=1e-14)


@BOTH
def test_inverse_to_round_off(interpolation):
    for curve in rough_curves(interpolation):
        h = np.append(samples(curve), [1e-200, *np.nextafter(curve.H[1:], 0)])
        b = curve(h)
        error = np.abs(curve.Inverse(b) - h)
        assert (error <= 1e-14 * (h + b / curve.Slope(h))).all()


@BOTH
def test_energies_are_the_integrals(interpolation):
    curve = BHCurve(H, B, interpolation=interpolation)
    for h in 1e-3, 70, 3000, 2e5:
        b = curve(h)
        coenergy = quad(curve, 0, h, points=H[h > H], epsabs=0, epsrel=1e-12)[0]
        energy = quad(curve.Inverse, 0, b, points=B[b > B], epsabs=0, epsrel=1e-12)[0]
        assert curve.Coenergy(h) == pytest.approx(coenergy, rel=1e-11)
        assert curve.Energy(b) == pytest.approx(energy, rel=1e-10)


def test_pieces_are_the_curve():
    curve = BHCurve(H, B)
    knots, coefficients = curve.pieces
    h = samples(curve)
    piece = np.searchsorted(knots, h, "right") - 1
    powers = (h - knots[piece])[:, None] ** np.arange(4)
    assert (coefficients[piece] * powers).sum(axis=1) == pytest.approx(curve(h), rel=1e-14)


def test_shapes_and_signs():
    curve, x = BHCurve(H, B), np.linspace(0, 3, 24).reshape(2, 3, 4).T
    odd, even = [curve, curve.Inverse], [curve.Slope, curve.Coenergy, curve.Energy]
    for method in odd + even:
        assert isinstance(method(2), float) and method([]).shape == (0,)
        assert method(x).shape == x.shape and method(x)[3, 2, 1] == method(3)
        assert (method(-x) == (-1 if method in odd else 1) * method(x)).all()
        with pytest.raises(CurlEstError, match="real numbers"):
            method("2")


def test_cannot_be_changed_and_can_be_pickled():
    mine = B.copy()
    first = BHCurve(H, mine, interpolation="linear")
    mine[:] = 0
    for curve in first, pickle.loads(pickle.dumps(first)), copy.deepcopy(first):
        assert repr(curve) == "<BHCurve of 8 points up to 60000 A/m and 2.1 T, linear>"
        assert curve(75) == pytest.approx(0.325)
        assert not any(array.flags.writeable for array in (curve.H, curve.B, *curve.pieces))
        with pytest.raises(AttributeError):
            curve.B = mine


@pytest.mark.parametrize(
    "arrange",
    [lambda x: x[1:], lambda x: x[::-1], lambda x: x.repeat(2), lambda x: [*-x[:0:-1], *x]],
    ids=["no origin", "backwards", "repeated", "both signs"],
)
def test_other_arrangements(arrange):
    curve = BHCurve(arrange(H), arrange(B))
    assert np.array_equal(curve.H, H) and np.array_equal(curve.B, B)


@pytest.mark.parametrize(
    ("h", "b", "message"),
    [
        ([0, 100, 200], [0, 1, 0.9], r"B falls from \(100 A/m, 1 T\) at index 1"),
        ([100, 200], [1, 1], "B does not rise"),
        ([100, 100], [1, 2], "H does not rise"),
        ([100, 200], [0, 1], "B does not rise from the origin"),
        ([-9e5, -4e5, 0], [0, 0.7, 1.2], "permanent magnet"),
        ([0, 4e5, 9e5], [1.2, 0.7, 0], "permanent magnet"),
        ([0, 50, 900, 50, 0], [0, 0.5, 1.5, 1.1, 0.8], "hysteresis loop"),
        ([-900, 0, 50, 900], [-1.5, -0.8, -0.1, 1.5], "hysteresis loop"),
        ([0, 1], [0, np.nan], "not finite"),
        ([0, 1], [0], "one length"),
        ([[0, 1]], [[0, 1]], "flat lists"),
        ([], [], "besides the origin"),
        ([1, [2]], [1, 2], "real numbers"),
        ([1, 2], [1, 2j], "real numbers"),
        ([1e-300, 1], [1e300, 2e300], "too large"),
    ],
)
def test_refusals(h, b, message):
    with pytest.raises(CurlEstError, match=message):
        BHCurve(h, b)


def test_doubts():
    with pytest.raises(CurlEstError, match="interpolation must be"):
        BHCurve(H, B, interpolation="spline")
    with pytest.warns(CurlEstWarning, match=r"below μ₀.* from 2.1 T to 2.2 T, down to 0.5 μ₀"):
        BHCurve([*H, H[-1] + 0.2 / MU0], [*B, 2.2])
    with pytest.warns(CurlEstWarning, match="swapped"):
        BHCurve(B, H)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        BHCurve([*H, H[-1] + 0.1 / MU0], [*B, 2.2])


def test_plot(tmp_path):
    had_pyplot = "matplotlib.pyplot" in sys.modules
    figure = BHCurve(H, B).Plot(tmp_path / "curve.png")
    assert (figure.axes[0].lines[1].get_ydata() == B[1:]).all()
    assert figure.axes[1].lines[1].get_ydata()[-1] == 1
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert ("matplotlib.pyplot" in sys.modules) == had_pyplot
