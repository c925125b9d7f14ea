"""Polynomials on a tetrahedron in Bernstein's form, whose coefficients enclose their values."""

import itertools
from functools import cache

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints

_SUBDIVISIONS = 4
_NODES = np.array([(a + b) / 2 for a, b in itertools.combinations_with_replacement(np.eye(4), 2)])
_EIGHTHS = _NODES[
    [
        [0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9],
        [1, 2, 3, 6], [1, 2, 5, 6], [2, 3, 6, 8], [2, 5, 6, 8],
    ]
]  # fmt: skip
"""(8, 4, 4): the corners of the tetrahedra of half the size."""


@cache
def _powers(degree: int) -> Ints:
    triples = itertools.product(range(degree + 1), repeat=3)
    return np.array([(*t, degree - sum(t)) for t in triples if sum(t) <= degree])


def lattice(degree: int) -> Floats:
    """(point, 4): equally spaced barycentric coordinates, as many as there are coefficients."""
    return _powers(degree) / degree


def _basis(degree: int, powers: Ints, points: Floats) -> Floats:
    monomials = (points[:, None] ** np.maximum(powers, 0)).prod(axis=2)
    # The factorial of a negative number counts as zero here, and so does its term.
    divisors = scipy.special.factorial(powers).prod(axis=1)
    return scipy.special.factorial(degree) * monomials / np.where(divisors > 0, divisors, np.inf)


@cache
def from_values(degree: int) -> Floats:
    """Takes the values on the `lattice` to the coefficients."""
    return np.linalg.inv(_basis(degree, _powers(degree), lattice(degree)))


def interpolation(degree: int, points: Floats) -> Floats:
    """Takes the values on the `lattice` to those at the points."""
    powers = _powers(degree)
    values = np.ones((len(points), len(powers)))
    for coordinate, own in zip(points.T, powers.T, strict=True):
        values *= np.vander(coordinate, degree + 1, increasing=True)[:, own]
    factors = scipy.special.factorial(degree) / scipy.special.factorial(powers).prod(axis=1)
    return values @ (factors[:, None] * from_values(degree))


@cache
def gradients(degree: int, at_degree: int) -> Floats:
    """(point, 3, node): from values on one lattice to derivatives by λ₀, λ₁, λ₂ on another."""
    lowered = [_powers(degree) - unit for unit in np.eye(4, dtype=int)]
    partial = np.stack([_basis(degree - 1, low, lattice(at_degree)) for low in lowered], axis=1)
    return degree * (partial[:, :3] - partial[:, 3:]) @ from_values(degree)


@cache
def _to_eighths(degree: int) -> Floats:
    """(coefficient, 8 × coefficient)"""
    values = [_basis(degree, _powers(degree), lattice(degree) @ corners) for corners in _EIGHTHS]
    return np.concatenate(from_values(degree) @ np.array(values)).T


def is_positive(degree: int, values: Floats) -> Bools:
    """Whether each polynomial, given as a row of values on the lattice, is proved positive."""
    positive: Bools = values.min(axis=1) > 0
    owners = np.flatnonzero(positive)
    coefficients = values[owners] @ from_values(degree).T
    at_corners = _powers(degree).max(axis=1) == degree
    for level in range(_SUBDIVISIONS + 1):
        if level:
            coefficients = (coefficients @ _to_eighths(degree)).reshape(8 * len(owners), -1)
            owners = np.repeat(owners, 8)
        positive[owners[(coefficients[:, at_corners] <= 0).any(axis=1)]] = False
        undecided = positive[owners] & (coefficients <= 0).any(axis=1)
        owners = owners[undecided]
        coefficients = coefficients[undecided]
        if not len(owners):
            break
    positive[owners] = False
    return positive
