"""Fitzpatrick's function of long tables, whose pieces are ruled out in runs."""

import numpy as np
import pytest

from ngs_curlest import MU0, BHCurve
from ngs_curlest.model.curves.fitzpatrick import excess
from ngs_curlest.model.curves.law import distances_from_chords

pytestmark = pytest.mark.filterwarnings("ignore::ngs_curlest.errors.CurlEstWarning")


def table(rows, noise, interpolation):
    """Steel whose slopes are off by factors of up to 10^noise."""
    H = np.geomspace(5, 3e5, rows)
    factors = 10 ** np.random.default_rng(rows).uniform(-noise, noise, rows)
    B = np.cumsum(np.diff(MU0 * H + 1.9 * H / (H + 400), prepend=0) * factors)
    return BHCurve(H, B, interpolation=interpolation)


def brute_force(curve, P, Q):
    """On a grid, and then on finer ones round its best point."""
    r = np.append(np.linspace(curve.H[:-1], curve.H[1:], 30), np.geomspace(1e-3, 1e12, 4000))
    r = np.unique(r)
    for _ in range(3):
        b = curve(r)
        values = np.sqrt(np.abs(b * b * (P @ P) + 2 * b * r * (P @ Q) + r * r * (Q @ Q))) - r * b
        best = values.argmax()
        r = np.linspace(r[max(best - 1, 0)], r[min(best + 1, len(r) - 1)], 101)
    return values.max() - P @ Q


@pytest.mark.parametrize("interpolation", ["pchip", "linear"])
@pytest.mark.parametrize(("rows", "noise"), [(2, 0), (31, 3), (64, 1), (777, 0), (1025, 2)])
def test_it_is_above_every_point_of_the_curve_and_close_to_the_best(rows, noise, interpolation):
    curve = table(rows, noise, interpolation)
    random = np.random.default_rng(0)
    h = 10 ** random.uniform(0, 6, (200, 1))
    spread = 10 ** random.uniform(-2, 1, (200, 1))
    P, Q = (size * ([0, 0, 1] + spread * random.normal(size=(200, 3))) for size in (h, curve(h)))
    P[0] = Q[1] = 0
    Q[2] = -curve(h[2]) / h[2] * P[2]
    ratios = [brute_force(curve, p, q) for p, q in zip(P, Q, strict=True)] / excess(curve, P, Q)
    assert ratios.max() <= 1 + 1e-9
    assert ratios.min() > 0.99 and np.median(ratios) > 1 - 1e-5


def test_it_vanishes_at_the_rows_of_the_table():
    curve = table(300, 1, "pchip")
    P, Q = (np.outer(column, [0.6, 0, 0.8]) for column in (curve.H, curve.B))
    assert (np.abs(excess(curve, P, Q)) <= 1e-13 * curve.H * curve.B).all()


@pytest.mark.parametrize("interpolation", ["pchip", "linear"])
def test_each_run_stays_within_its_distances_from_the_chord(interpolation):
    curve = table(45, 2, interpolation)
    for size in 2, 4, 8, 16, 32:
        for first in range(0, len(curve.H) - size, size):
            knots = curve.H[first : first + size + 1]
            h = np.linspace(knots[:-1], knots[1:], 50)
            gaps = curve(h) - np.interp(h, knots[[0, -1]], curve(knots[[0, -1]]))
            above, below = distances_from_chords(curve)[first + size // 2] + 1e-14 * curve.B[-1]
            assert -below <= gaps.min() and gaps.max() <= above
