"""How far a piecewise cubic strays from its chords, over runs of 2, 4, 8, … pieces."""

import numpy as np

from ...numerics.arrays import Floats

_THIRDS = np.arange(4) / 3


def _control_values(widths: Floats, coefficients: Floats) -> Floats:
    """(piece, 4): each cubic is a weighted mean of its Bernstein coefficients."""
    start = coefficients[:, 0]
    linear = coefficients[:, 1] * widths
    square = coefficients[:, 2] * widths * widths
    cube = coefficients[:, 3] * widths * widths * widths  # the widths' own cubes may overflow
    rises = [0 * start, linear / 3, (2 * linear + square) / 3, linear + square + cube]
    return start[:, None] + np.transpose(rises)


def chord_distances(knots: Floats, coefficients: Floats) -> Floats:
    """(n, 2): at least how far the curve is above, and below, the chord of a run.

    A run of 2ᵏ pieces starts at a multiple of 2ᵏ, and its row is the knot in its middle. The last
    piece, which has no end, is in no run.
    """
    widths = np.diff(knots)
    values = _control_values(widths, coefficients[:-1])
    distances = np.zeros((len(knots), 2))
    size = 2
    while size <= len(widths):
        count = len(widths) // size * size
        places, heights = knots[: count + 1 : size], coefficients[: count + 1 : size, 0]
        slopes = np.diff(heights) / np.diff(places)
        run = np.arange(count) // size
        offsets = (knots[:count] - places[run])[:, None] + np.outer(widths[:count], _THIRDS)
        above = values[:count] - heights[run, None] - slopes[run, None] * offsets
        above = above.reshape(len(slopes), -1)
        distances[size // 2 : count : size, 0] = above.max(axis=1)
        distances[size // 2 : count : size, 1] = -above.min(axis=1)
        size *= 2
    return distances
