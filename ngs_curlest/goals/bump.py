"""The weight (1 − r²)³ in the unit ball, and how well a Gauss rule integrates it.

It has a kink on the sphere, so two rules may agree by chance. Instead we bound its distance
from the polynomials that the rule integrates exactly.
"""

from functools import cache

import numpy as np
import scipy

from ..numerics.arrays import Floats, Ints
from ..numerics.reference.jacobi import gauss_jacobi

MASS = 64 * np.pi / 315
KEPT_MODES = 2 / 3
"""Of those that a rule can tell apart. It integrates three times as many."""
_NODES = 512
"""Of the Chebyshev interpolant whose coefficients give the distances."""


def bump(squares: Floats) -> Floats:
    """At these values of r²."""
    height = np.maximum(1 - squares, 0.0)
    return height * height * height


def distances_from_polynomials(nearest: Floats, furthest: Floats, degrees: Ints) -> Floats:
    """(range, degree): for r between two limits, some polynomial in r² is this near to the bump.

    `degrees` has a row for each range. The polynomial is the cut Chebyshev interpolant. The whole
    one is within 4V/(3π(N − 3)³), as the third derivative jumps by V (Trefethen, Approximation
    Theory and Approximation Practice, theorem 7.2).
    """
    middle = (furthest**2 + nearest**2)[:, None] / 2
    half = (furthest**2 - nearest**2)[:, None] / 2
    values = bump(middle + half * np.cos(np.linspace(0, np.pi, _NODES + 1)))
    coefficients = np.abs(scipy.fft.dct(values, type=1)) / _NODES
    left_out = np.cumsum(coefficients[:, ::-1], axis=1)[:, ::-1]
    has_kink = ((nearest < 1) & (furthest > 1))[:, None]
    of_interpolant = 8 * half**3 * has_kink / (np.pi * (_NODES - 3) ** 3)
    distances = np.take_along_axis(left_out, degrees + 1, axis=1) + of_interpolant
    return np.minimum(distances, bump(nearest**2)[:, None] / 2)  # that of a constant


@cache
def _smoothing(rule: int, level: int) -> tuple[Floats, Floats]:
    """The weights of one direction of the rule, and the projection on its lower modes."""
    nodes, weights = gauss_jacobi(rule, level)
    roots = np.sqrt(weights / weights.sum())
    modes = np.polynomial.legendre.legvander(nodes, int(KEPT_MODES * rule) - 1)
    basis = np.linalg.qr(roots[:, None] * modes)[0]
    return roots**2, (basis / roots[:, None]) @ (basis.T * roots)


def roughness(values: Floats, rule: int) -> Floats:
    """By element: the RMS distance of values at Gauss points from their lower modes.

    It stands in for the bound on curved elements, where r² has too high a degree. As a sum of
    squares, it cannot vanish by chance.
    """
    (first, by_first), (second, by_second), (third, by_third) = (
        _smoothing(rule, level) for level in range(3)
    )
    grid = values.reshape(-1, rule, rule, rule)
    smooth = by_second @ grid @ by_first.T
    smooth = (by_third @ smooth.reshape(-1, rule, rule * rule)).reshape(grid.shape)
    return np.sqrt((grid - smooth) ** 2 @ first @ second @ third)
