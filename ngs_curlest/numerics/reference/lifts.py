"""Right inverses of the curl that fit together across faces, and a basis of potentials.

Both are of least norm on the regular tetrahedron. Its symmetry is what makes their traces on a
face independent of the element that they are taken from.
"""

from functools import cache
from itertools import combinations

import numpy as np
import scipy

from ..arrays import Floats
from . import operators
from . import polynomials as poly

_FIELD_FRAME = np.linalg.inv(poly.SYMMETRIC_FRAME).T


def _frame(matrix: Floats, degree: int) -> Floats:
    return np.kron(np.eye(poly.dimension(degree)), matrix)


@cache
def whitney() -> Floats:
    """(3·function of degree 1, edge): the fields whose integral is 1 along one edge."""
    points = poly.gauss_rule(2)[0]
    gradients = poly.HAT_GRADIENTS
    values = [
        np.outer(points[:, a], gradients[b]) - np.outer(points[:, b], gradients[a])
        for a, b in poly.EDGES
    ]
    return (poly.projector(1, 2) @ np.array(values)).reshape(6, -1).T


def _without_trace(degree: int, faces: list[int]) -> Floats:
    """Fields with no tangential trace on these faces, orthonormal on the regular tetrahedron."""
    from_regular = _frame(poly.SYMMETRIC_FRAME.T, degree)
    traces = np.vstack(list(operators.tangential_trace(degree)[faces]))
    return from_regular @ operators.kernel_of(traces @ from_regular)


@cache
def face_lifts(degree: int) -> Floats:
    """(3·function of degree + 1, face·moment): the curl has that one flux moment and no other.

    The columns of the net fluxes are zero: those belong to the edges.
    """
    lifts = []
    for face in range(4):
        fields = _without_trace(degree + 1, [other for other in range(4) if other != face])
        moments = operators.normal_trace(degree)[face] @ operators.curl(degree + 1) @ fields
        lifts.append(fields @ operators.right_inverse(moments))
    return np.hstack(lifts)


@cache
def cell_lift(degree: int) -> Floats:
    """From a current of this degree to the field without trace whose curl is nearest to it."""
    fields = _without_trace(degree + 1, [0, 1, 2, 3])
    to_regular = _frame(poly.SYMMETRIC_FRAME, degree)
    curls = to_regular @ operators.curl(degree + 1) @ fields
    return fields @ operators.right_inverse(curls) @ to_regular


def _bubbles(vertices: tuple[int, ...], degree: int) -> Floats:
    """Scalars that vanish on every face which lacks one of these vertices."""
    points = poly.gauss_rule(degree + 1)[0][:, vertices]
    spare = degree - len(vertices)
    if spare < 0:
        return np.empty((poly.dimension(degree), 0))
    factors = np.ones((len(points), 1))
    if len(vertices) > 1:
        factors = poly.basis(spare, points)
    return poly.projector(degree, degree + 1) @ (points.prod(axis=1)[:, None] * factors)


_PARTS = [*combinations(range(4), 1), *poly.EDGES, *poly.FACES, (0, 1, 2, 3)]


@cache
def first_kind(degree: int) -> Floats:
    """Takes a field of this degree to Nédélec's first space, less a gradient of bubbles.

    It keeps the curl, tangential continuity, and a trace that is zero.
    """
    higher, lower = (poly.dimension(d) for d in (degree + 1, degree))
    tops = []
    for part in _PARTS[4:]:
        below = poly.dimension(degree - len(part), len(part) - 1)
        tops.append(_bubbles(part, degree + 1)[:, below:])
    gradients = operators.gradient(degree + 1) @ np.hstack(tops)
    # The fields of that space are those for which x·v has no terms of the highest degree.
    radial = np.stack([operators.times_hat(degree, c + 1)[lower:] for c in range(3)], axis=2)
    radial = radial.reshape(higher - lower, 3 * lower)
    return np.eye(3 * lower) - gradients @ np.linalg.solve(radial @ gradients, radial)


@cache
def potential_gradients(degree: int) -> Floats:
    """(3·function of degree − 1, potential): the gradients of `potential_basis`."""
    return operators.gradient(degree) @ potential_basis(degree)


@cache
def potential_basis(degree: int) -> Floats:
    """(function, potential): a conforming basis.

    It runs through the vertices, edges, faces and the cell. Except at the vertices, each group
    is orthonormal in energy and orthogonal to the groups around it, which suits Jacobi's method.
    """
    gradient = operators.gradient(degree)
    energy = _frame(_FIELD_FRAME, degree - 1) @ gradient
    bubbles = {part: _bubbles(part, degree) for part in _PARTS}
    groups = []
    for part, functions in bubbles.items():
        if len(part) > 1 and functions.size:
            around = np.hstack(
                [functions[:, :0], *(bubbles[o] for o in _PARTS if set(part) < set(o))]
            )
            if around.size:
                overlap = np.linalg.lstsq(energy @ around, energy @ functions, rcond=None)[0]
                functions = functions - around @ overlap
            factor = np.linalg.cholesky((energy @ functions).T @ (energy @ functions))
            functions = scipy.linalg.solve_triangular(factor, functions.T, lower=True).T
        groups.append(functions)
    return np.hstack(groups)


@cache
def trace_parts(degree: int) -> tuple[Floats, Floats]:
    """Matrices (edge or face, 3·function, 3·function) that give the part of a field on each.

    A part has no tangential trace on the faces that lack its edge or face, and the parts of a
    conforming field are conforming. Together they have the field's whole trace.
    """
    nodes = poly.gauss_rule(degree + 1, 1)[0]
    bubbles = potential_gradients(degree + 1)[:, 4 : 4 + 6 * degree].reshape(-1, 6, degree)
    lowest = np.pad(whitney(), ((0, len(bubbles) - len(whitney())), (0, 0)))
    of_edges = []
    for edge, (a, b) in enumerate(poly.EDGES):
        points = poly.inset(nodes @ np.eye(4)[[a, b]], np.finfo(float).tiny ** 0.5)
        along = np.kron(poly.basis(degree, points), poly.VERTICES[b] - poly.VERTICES[a])
        fields = np.column_stack([lowest[:, edge], bubbles[:, edge]])
        of_edges.append(fields @ np.linalg.solve(along @ fields, along))
    rest = np.eye(len(bubbles)) - sum(of_edges)
    of_faces = []
    for face, trace in enumerate(operators.tangential_trace(degree)):
        fields = _without_trace(degree, [other for other in range(4) if other != face])
        of_faces.append(fields @ operators.right_inverse(trace @ fields) @ trace @ rest)
    return np.array(of_edges), np.array(of_faces)
