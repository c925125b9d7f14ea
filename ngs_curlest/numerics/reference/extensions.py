"""Extensions into an element of a normal flux, and of a potential, that are given on its faces.

Each mode of the data is extended with its own degree, so that smooth data give a smooth extension.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from . import operators
from . import polynomials as poly
from .lifts import potential_basis, whitney

EDGES_OF_FACES = np.array(
    [[e for e, ends in enumerate(poly.EDGES) if set(ends) < set(face)] for face in poly.FACES]
)
"""In the order of `Cells.face_edges`."""


def _least_fluxes(degree: int) -> Floats:
    """(3·function, face, moment): without divergence, of least norm on the regular tetrahedron."""
    from_regular = np.kron(np.eye(poly.dimension(degree)), np.linalg.inv(poly.SYMMETRIC_FRAME))
    traces = np.vstack(list(operators.normal_trace(degree)))
    conditions = np.vstack([traces, operators.divergence(degree)]) @ from_regular
    fluxes = from_regular @ operators.right_inverse(conditions)[:, : len(traces)]
    return fluxes.reshape(len(fluxes), 4, -1)


@cache
def flux_extension(degree: int) -> Floats:
    """(3·function, face, moment): it has that one moment. Those of the net fluxes are zero."""
    result = np.zeros((3 * poly.dimension(degree), 4, poly.dimension(degree, 2)))
    if degree:
        lower = flux_extension(degree - 1)
        rows, _, known = lower.shape
        result[:rows, :, :known] = lower
        result[:, :, known:] = _least_fluxes(degree)[:, :, known:]
    return result


@cache
def _bubbles(degree: int) -> tuple[Floats, Floats]:
    """(function, edge or face, bubble): the highest of `potential_basis` at each degree."""
    count = poly.dimension(degree)
    if degree == 1:
        return np.empty((count, 6, 0)), np.empty((count, 4, 0))
    groups = []
    first = 4
    for lower, each in zip(
        _bubbles(degree - 1), (degree - 1, poly.dimension(degree - 3, 2)), strict=True
    ):
        rows, parts, known = lower.shape
        own = potential_basis(degree)[:, first : first + parts * each].reshape(count, parts, each)
        groups.append(
            np.dstack([np.pad(lower, ((0, count - rows), (0, 0), (0, 0))), own[:, :, known:]])
        )
        first += parts * each
    return groups[0], groups[1]


class FieldExtension(NamedTuple):
    """For a field that is a Whitney field plus the gradient of bubbles on the edges and faces.

    An edge's dofs are its circulation and then its bubbles.
    """

    shapes: Floats
    """(3·function, dof): of the six edges, and then of the four faces."""
    of_edge: Floats
    """(dof, node): from the component along an edge at the nodes of its Gauss rule."""
    of_face: Floats
    """(face, dof, tangential moment and then dof of its edges): the nearest trace."""
    potentials: Floats
    """(face, moment, dof of its edges and then its own): zero at the face's first corner."""


@cache
def field_extension(degree: int, rule: int) -> FieldExtension:
    """For fields of this degree, and so many nodes on an edge."""
    on_edges, on_faces = _bubbles(degree + 1)
    gradient = operators.gradient(degree + 1)
    face_shapes = np.tensordot(gradient, on_faces, 1)
    lowest = np.pad(whitney(), ((0, len(gradient) - len(whitney())), (0, 0)))
    edge_shapes = np.dstack([lowest, np.tensordot(gradient, on_edges, 1)])

    nodes, weights = poly.gauss_rule(rule, 1)
    basis = poly.basis(degree, poly.inset(nodes @ np.eye(4)[:2], np.finfo(float).tiny ** 0.5))
    along = basis @ edge_shapes[::3, 0]  # the first edge runs along the first axis
    of_edge = np.linalg.solve(along.T * weights @ along, along.T * weights)

    of_face, potentials = [], []
    for face, edges in enumerate(EDGES_OF_FACES):
        trace = operators.tangential_trace(degree)[face]
        nearest = np.linalg.pinv(trace @ face_shapes[:, face])
        known = trace @ edge_shapes[:, edges].reshape(len(gradient), -1)
        of_face.append(np.hstack([nearest, -nearest @ known]))
        values = operators.trace(degree + 1)[face, : poly.dimension(degree, 2)]
        # The third edge's circulation follows from the others.
        hats = values @ potential_basis(degree + 1)[:, poly.FACES[face]] @ np.eye(3, k=-1)
        of_edges = np.dstack([hats, np.tensordot(values, on_edges[:, edges], 1)])
        potentials.append(
            np.hstack([of_edges.reshape(len(values), -1), values @ on_faces[:, face]])
        )
    shapes = np.hstack([each.reshape(len(gradient), -1) for each in (edge_shapes, face_shapes)])
    return FieldExtension(shapes, of_edge, np.array(of_face), np.array(potentials))
