"""Real spherical harmonics, with a mean square of one on the sphere, and a rule for such means.

They are ordered by degree: those of the degree l have the numbers l² to (l + 1)² − 1.
"""

import math
from functools import cache

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import kernel


def count(degree: int) -> int:
    """Of the harmonics up to a degree."""
    return (degree + 1) ** 2


def degree_of(harmonics: int) -> int:
    """The inverse of `count`."""
    return math.isqrt(harmonics) - 1


def of_degree(degree: int) -> slice:
    return slice(degree**2, count(degree))


def degrees(highest: int) -> Ints:
    """That of each harmonic."""
    return np.repeat(np.arange(highest + 1), 2 * np.arange(highest + 1) + 1)


@kernel
def _tabulate(x: Floats, y: Floats, z: Floats, lowest: int, highest: int, result: Floats) -> None:
    """Each is a polynomial in z, by Legendre's recurrence, times a part of (x + iy)^order."""
    size = len(z)
    real, imaginary = np.ones(size), np.zeros(size)
    this, last = np.empty(size), np.empty(size)
    first = 1.0
    for order in range(highest + 1):
        if order:
            first *= math.sqrt((2 * order + 1) / (2 * order) * (2 if order == 1 else 1))
            for i in range(size):
                turned = real[i] * x[i] - imaginary[i] * y[i]
                imaginary[i] = real[i] * y[i] + imaginary[i] * x[i]
                real[i] = turned
        this[:] = first
        last[:] = 0.0
        for degree in range(order, highest + 1):
            if degree > order:
                gap = degree**2 - order**2
                a = math.sqrt((4 * degree**2 - 1) / gap)
                b = math.sqrt((2 * degree + 1) * (gap - 2 * degree + 1) / abs(2 * degree - 3) / gap)
                for i in range(size):
                    following = a * z[i] * this[i] - b * last[i]
                    last[i] = this[i]
                    this[i] = following
            if degree >= lowest:
                middle = degree * (degree + 1) - lowest**2
                for i in range(size):
                    result[middle - order, i] = this[i] * imaginary[i]
                for i in range(size):
                    result[middle + order, i] = this[i] * real[i]


def harmonics(directions: Floats, highest: int, lowest: int = 0) -> Floats:
    """(harmonic, point) at unit vectors (point, 3), for these degrees and all between."""
    result = np.empty((count(highest) - lowest**2, len(directions)))
    x, y, z = (np.ascontiguousarray(part) for part in directions.T)
    _tabulate(x, y, z, lowest, highest, result)
    return result


@cache
def rule(degree: int) -> tuple[Floats, Floats]:
    """Unit vectors and weights that give the mean of a polynomial up to this degree."""
    heights, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    angles = 2 * np.pi * np.arange(degree + 1) / (degree + 1)
    radii = np.sqrt(1 - heights**2)[:, None]
    columns = np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights[:, None])
    return np.dstack(columns).reshape(-1, 3), np.repeat(weights / 2 / len(angles), len(angles))
