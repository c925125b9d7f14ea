"""A rising piecewise cubic, as knots (n,) and coefficients (n, 4) of (h − knot)⁰ to ³."""

import numpy as np

from ...constants import MU0
from ...numerics.arrays import Floats
from ...numerics.runtime.jit import kernel

STEEPEST = 2.9
"""A cubic rises strictly if its end slopes are between 0 and 3 times its chord's."""
FLATTEST_START = 0.25
"""The least slope at the origin, over the first chord's. PCHIP alone may give zero."""
ROUND_OFF = 4 * float(np.finfo(float).eps)
MAX_STEPS = 100
"""Of the search for a root, which takes about five. Halving alone would need 53."""


def interpolate(H: Floats, B: Floats, smooth: bool) -> Floats:
    """The coefficients through points that rise from the origin. The last piece is vacuum's."""
    widths = np.diff(H)
    chords = np.diff(B) / widths
    coefficients = np.zeros((len(H), 4))
    coefficients[:, 0] = B
    coefficients[:, 1] = *chords, MU0
    if np.allclose(B[-1] / H[-1] * H, B, rtol=ROUND_OFF, atol=0):
        coefficients[:-1, 1] = B[-1] / H[-1]
    elif smooth:
        slopes = _knot_slopes(H, B, chords)
        left, right = slopes[:-1] - chords, slopes[1:] - chords
        coefficients[:-1, 1] = slopes[:-1]
        coefficients[:-1, 2] = -(2 * left + right) / widths
        coefficients[:-1, 3] = (left + right) / widths**2
    return coefficients


def _knot_slopes(H: Floats, B: Floats, chords: Floats) -> Floats:
    from scipy.interpolate import PchipInterpolator  # slow to import

    slopes = PchipInterpolator(H, B)(H, nu=1)
    slopes[0] = max(slopes[0], FLATTEST_START * chords[0])
    slopes[-1] = max(slopes[-1], min(MU0, chords[-1]))
    slopes[1:-1] = np.minimum(slopes[1:-1], STEEPEST * np.minimum(chords[:-1], chords[1:]))
    return slopes


def extreme_slopes(knots: Floats, coefficients: Floats) -> tuple[float, float]:
    """Each piece's slope is a parabola: extreme at an end, or at its vertex."""
    widths = np.append(np.diff(knots), 0)
    _, linear, square, cube = coefficients.T
    vertex = np.divide(-square, 3 * cube, out=np.zeros(len(knots)), where=cube != 0)
    t = np.array([0 * widths, widths, vertex.clip(0, widths)])
    slopes = linear + t * (2 * square + 3 * t * cube)
    return float(slopes.min()), float(slopes.max())


@kernel
def invert(knots: Floats, coefficients: Floats, values: Floats) -> Floats:
    """Where the cubic takes these values (m,) ≥ 0, by Newton's method within a bracket."""
    starts = coefficients[:, 0].copy()
    places = np.empty(len(values))
    for index in range(len(values)):
        piece = np.searchsorted(starts, values[index], side="right") - 1
        rise = values[index] - starts[piece]
        linear, square = coefficients[piece, 1], coefficients[piece, 2]
        cube = coefficients[piece, 3]
        t = rise / linear
        if square != 0 or cube != 0:
            low, high = 0.0, knots[piece + 1] - knots[piece]
            t = rise / (starts[piece + 1] - starts[piece]) * high
            for _ in range(MAX_STEPS):
                excess = t * (linear + t * (square + t * cube)) - rise
                step = excess / (linear + t * (2 * square + 3 * t * cube))
                low, high = (low, t) if excess > 0 else (t, high)
                if abs(excess) <= ROUND_OFF * rise or high - low <= ROUND_OFF * high:
                    t -= step
                    break
                t = t - step if low < t - step < high else (low + high) / 2
        places[index] = knots[piece] + t
    return places
