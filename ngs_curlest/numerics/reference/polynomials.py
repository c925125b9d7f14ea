"""Orthonormal polynomials and quadrature on the reference tetrahedron and its faces.

The reference tetrahedron has the vertices 0, e_x, e_y, e_z; face f lies opposite vertex f. Points
are barycentric. A polynomial vector field is an array (dimension(degree), 3) of coefficients in
the L²-orthonormal basis, which is ordered by degree: cutting the array is an L² projection.
Matrices act on such arrays flattened.
"""

from functools import cache
from itertools import combinations, product
from math import comb, factorial

import numpy as np

from ..arrays import Floats
from .jacobi import gauss_jacobi, jacobi

EDGES = tuple(combinations(range(4), 2))
FACES = tuple(tuple(v for v in range(4) if v != f) for f in range(4))
VERTICES = np.vstack([np.zeros(3), np.eye(3)])
HAT_GRADIENTS = np.vstack([-np.ones(3), np.eye(3)])
AREA_NORMALS = -HAT_GRADIENTS / 2
"""Outward normals, each as long as its face is large."""
FACE_ORIENTATIONS = np.array([1.0, -1.0, 1.0, -1.0])
"""+1 where the vertices of a face, in ascending order, turn about the outward normal."""
CONSTANT = np.sqrt(6.0)
"""The value of the first basis function."""
CENTROID = np.full((1, 4), 0.25)
SYMMETRIC_FRAME = np.linalg.cholesky(np.eye(3) + 1.0).T
"""Maps the reference tetrahedron to a regular one, on which all faces are alike."""

# Barycentric distance from the boundary at which a function that jumps across a face has the
# value of one side for certain, and a smooth one has barely changed.
INSET = 1e-11


def dimension(degree: int, space: int = 3) -> int:
    """The number of scalar polynomials up to a degree."""
    return comb(degree + space, space) if degree >= 0 else 0


def degree_of(count: int) -> int:
    """The inverse of `dimension` on the tetrahedron."""
    return next(degree for degree in range(count) if dimension(degree) >= count)


@cache
def gauss_rule(count: int, space: int = 3) -> tuple[Floats, Floats]:
    """Points and weights, `count` in each direction, exact up to degree 2·count − 1.

    The weights add up to the volume on the tetrahedron, and to 1 on the triangle.
    """
    return collapsed([gauss_jacobi(count, level) for level in range(space)])


def collapsed(rules: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """A rule on the simplex, from rules on (−1, 1) for the weights 1, 1 − x, (1 − x)²."""
    points, weights = np.ones((1, 1)), np.ones(1)
    for nodes, factors in rules:
        heights = np.repeat((nodes + 1) / 2, len(points))[:, None]
        points = np.hstack([(1 - heights) * np.tile(points, (len(nodes), 1)), heights])
        weights = np.outer(factors, weights).ravel()
    return points, weights / weights.sum() / (factorial(3) if len(rules) == 3 else 1)


def _indices(degree: int, space: int) -> list[tuple[int, ...]]:
    everything = product(range(degree + 1), repeat=space)
    return sorted((index for index in everything if sum(index) <= degree), key=sum)


def basis(degree: int, points: Floats) -> Floats:
    """Dubiner's basis, (points, functions), orthonormal for `gauss_rule` on the same simplex."""
    space = points.shape[1] - 1
    partial_sums = np.cumsum(points, axis=1)
    columns = []
    for index in _indices(degree, space):
        column = np.ones(len(points))
        below = 0
        for level, order in enumerate(index):
            size = partial_sums[:, level + 1]
            height = 2 * points[:, level + 1] / size - 1
            column = column * size**order * jacobi(order, 2 * below + level, height)
            below += order
            column = column * np.sqrt(2 * below + level + 1)
        columns.append(column if space == 3 else column / np.sqrt(factorial(space)))
    return np.array(columns).reshape(-1, len(points)).T.copy()


@cache
def basis_at_gauss(degree: int, count: int, space: int = 3) -> Floats:
    """`basis` at the points of `gauss_rule(count)`."""
    return basis(degree, gauss_rule(count, space)[0])


@cache
def projector(degree: int, count: int, space: int = 3) -> Floats:
    """Takes values at the points of `gauss_rule(count)` to the coefficients of their projection."""
    return (basis_at_gauss(degree, count, space) * gauss_rule(count, space)[1][:, None]).T.copy()


def on_face(face: int, points: Floats) -> Floats:
    """Points of the triangle as points of the tetrahedron."""
    return np.insert(points, face, 0.0, axis=1)


def inset(points: Floats, distance: float = INSET) -> Floats:
    """The points, moved towards the centroid."""
    return (1 - 4 * distance) * points + distance


def lattice(degree: int) -> Floats:
    """Equidistant points, vertices included, that determine a polynomial of this degree."""
    if degree == 0:
        return CENTROID
    tails = np.array(_indices(degree, 3)) / degree
    return np.column_stack([1 - tails.sum(axis=1), tails])


def componentwise(matrix: Floats) -> Floats:
    """A matrix on scalar coefficients as one on flattened vector fields."""
    return np.kron(matrix, np.eye(3))
