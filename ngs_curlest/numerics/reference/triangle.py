"""Polynomials on a face, for the fields beyond an open boundary.

The triangle is face 3 of the reference tetrahedron, with the coordinates x and y.
"""

from functools import cache
from itertools import combinations

import numpy as np

from ..arrays import Floats, Ints
from . import operators
from . import polynomials as poly
from .lifts import potential_basis

SIDES = tuple(combinations(range(3), 2))
SIDE_ORIENTATIONS = np.array([1.0, -1.0, 1.0])
_NORMALS = np.array([[0.0, -1.0], [-1.0, 0.0], [1.0, 1.0]])
"""Outward, and each as long as its side."""


@cache
def derivatives(degree: int) -> Floats:
    """(function of one degree less, direction, function)"""
    spatial = operators.gradient(degree).reshape(-1, 3, poly.dimension(degree))[:, :2]
    extension = operators.right_inverse(operators.trace(degree)[3])
    return np.einsum(
        "mi,icj,jn->mcn", operators.trace(degree - 1)[3], spatial, extension, optimize=True
    )


@cache
def potentials_on_faces(degree: int) -> Ints:
    """(face, function): those of `potential_basis` that have a trace, in one order on all faces."""
    on_edge = degree - 1
    on_face = poly.dimension(degree - 3, 2)
    rows = []
    for face, corners in enumerate(poly.FACES):
        edges = np.array([poly.EDGES.index(ends) for ends in combinations(corners, 2)])
        of_edges = 4 + on_edge * edges[:, None] + np.arange(on_edge)
        rows.append(
            [*corners, *of_edges.ravel(), *4 + 6 * on_edge + on_face * face + np.arange(on_face)]
        )
    return np.array(rows)


@cache
def potentials(degree: int) -> Floats:
    """(function, potential): their traces."""
    return operators.trace(degree)[3] @ potential_basis(degree)[:, potentials_on_faces(degree)[3]]


def _conditions(degree: int, moments: int) -> tuple[Floats, Floats]:
    """For vectors of this degree: moments of the outflow through each side, and the divergence.

    The triangle counts as having the area 1, so the net outflow is the mean of the divergence.
    """
    nodes = poly.gauss_rule(degree + 1, 1)[0]
    outflows = []
    for ends, normal in zip(SIDES, _NORMALS, strict=True):
        points = poly.inset(nodes @ np.eye(3)[list(ends)], np.finfo(float).tiny ** 0.5)
        along = poly.projector(moments - 1, degree + 1, 1) @ poly.basis(degree, points)
        outflows.append(np.kron(along, 2 * normal))
    return np.vstack(outflows), derivatives(degree).transpose(0, 2, 1).reshape(
        -1, 2 * poly.dimension(degree, 2)
    )


@cache
def currents(degree: int, highest: int) -> Floats:
    """(function of degree highest + 1, 2, current): a basis of vector fields on the triangle.

    It spans all of `degree`, and bubbles for each divergence up to `highest`. First come those
    with one moment on one side and a constant divergence, then bubbles without a divergence, and
    last those with one moment of it, from the second on.
    """
    outflows, divergence = _conditions(degree, degree + 1)
    conditions = np.vstack([outflows, divergence[1:]])
    dual = operators.right_inverse(conditions)
    low = np.hstack(
        [dual[:, : len(outflows)], operators.kernel_of(conditions), dual[:, len(outflows) :]]
    )
    groups = [low]
    size = 2 * poly.dimension(highest + 1, 2)
    for order in range(degree + 1, highest + 2):
        outflows, divergence = _conditions(order, order + 1)
        # Of least norm on the regular triangle, so that the numbering of the corners cannot matter.
        regular = np.kron(
            np.eye(poly.dimension(order, 2)), np.linalg.inv(poly.SYMMETRIC_FRAME[:2, :2])
        )
        bubbles = regular @ operators.right_inverse(np.vstack([outflows, divergence[1:]]) @ regular)
        groups.append(bubbles[:, -order:])
    padded = [np.pad(group, ((0, size - len(group)), (0, 0))) for group in groups]
    return np.hstack(padded).reshape(size // 2, 2, -1)
