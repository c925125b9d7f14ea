"""Derivatives, traces and products as matrices on coefficients of polynomials."""

from functools import cache

import numpy as np

from ..arrays import Floats
from . import polynomials as poly

# The matrices here have singular values near 1 or near round-off, nothing in between.
RANK_TOLERANCE = 1e-9


def kernel_of(matrix: Floats) -> Floats:
    """Orthonormal columns that span the null space."""
    _, singular, rows = np.linalg.svd(matrix)
    return rows[np.count_nonzero(singular > RANK_TOLERANCE * singular.max(initial=0)) :].T


def right_inverse(matrix: Floats) -> Floats:
    """Takes a right-hand side to the least-squares solution of least norm."""
    return np.linalg.pinv(matrix, RANK_TOLERANCE)


@cache
def trace(degree: int) -> Floats:
    """(face, face function, function): scalar polynomials restricted to each face."""
    points = poly.gauss_rule(degree + 1, 2)[0]
    project = poly.projector(degree, degree + 1, 2)
    return np.array([project @ poly.basis(degree, poly.on_face(f, points)) for f in range(4)])


@cache
def normal_trace(degree: int) -> Floats:
    """(face, moment, 3·function): moments of the outward flux. The first is the net flux."""
    moments = np.einsum("fmi,fc->fmic", trace(degree), poly.AREA_NORMALS)
    return moments.reshape(4, poly.dimension(degree, 2), -1)


@cache
def tangential_trace(degree: int) -> Floats:
    """(face, 2·moment, 3·function): the components along two edges of each face."""
    corners = poly.VERTICES[np.array(poly.FACES)]
    moments = np.einsum("fmi,ftc->fmtic", trace(degree), corners[:, 1:] - corners[:, :1])
    return moments.reshape(4, 2 * poly.dimension(degree, 2), -1)


@cache
def _derivatives(degree: int) -> Floats:
    """(function of one degree less, direction, function).

    Integration by parts leaves only the boundary term wherever the degree drops.
    """
    boundary = np.einsum("fmi,fc,fmj->icj", trace(degree), poly.AREA_NORMALS, trace(degree))
    degrees = np.array([poly.degree_of(i + 1) for i in range(poly.dimension(degree))])
    return (boundary * (degrees[:, None, None] < degrees))[: poly.dimension(degree - 1)]


def gradient(degree: int) -> Floats:
    """From scalars of this degree to vectors of one less."""
    return _derivatives(degree).reshape(-1, poly.dimension(degree))


def divergence(degree: int) -> Floats:
    """From vectors of this degree to scalars of one less."""
    return _derivatives(degree).transpose(0, 2, 1).reshape(-1, 3 * poly.dimension(degree))


@cache
def curl(degree: int) -> Floats:
    """From vectors of this degree to vectors of one less."""
    permutation = np.cross(np.eye(3)[:, None], np.eye(3)[None, :])
    matrix = np.einsum("abc,iaj->icjb", permutation, _derivatives(degree))
    return matrix.reshape(-1, 3 * poly.dimension(degree))


def times_hat(degree: int, vertex: int) -> Floats:
    """Multiplies a scalar of this degree by the hat function of a vertex."""
    count = degree + 2
    hat = poly.gauss_rule(count)[0][:, vertex, None]
    return poly.projector(degree + 1, count) @ (hat * poly.basis_at_gauss(degree, count))


def raised(coefficients: Floats, degree: int) -> Floats:
    """Fields (element, function, 3) in the basis of a degree at least their own."""
    missing = poly.dimension(degree) - coefficients.shape[1]
    return np.pad(coefficients, ((0, 0), (0, missing), (0, 0))) if missing else coefficients


def added(first: Floats, second: Floats) -> Floats:
    """The sum of two fields of any degrees."""
    lower, higher = sorted((first, second), key=lambda field: field.shape[1])
    result = higher.copy()
    result[:, : lower.shape[1]] += lower
    return result


def applied(matrix: Floats, coefficients: Floats) -> Floats:
    """A matrix from vector fields to vector fields, applied on every element."""
    count = len(coefficients)
    flat = coefficients.reshape(count, matrix.shape[1])
    return (flat @ matrix.T).reshape(count, len(matrix) // 3, 3)


def flux_moments(coefficients: Floats) -> Floats:
    """(element, face, moment): `normal_trace` applied on every element."""
    matrix = normal_trace(poly.degree_of(coefficients.shape[1]))
    flat = coefficients.reshape(len(coefficients), matrix.shape[2])
    return (flat @ matrix.reshape(-1, matrix.shape[2]).T).reshape(len(flat), *matrix.shape[:2])
