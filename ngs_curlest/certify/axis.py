"""A field with a part along the axis of an antiperiodic sector, where it should have none.

NGSolve's `Periodic` space leaves that part free. It counts as an error, like a trace on Γ_T.
"""

import numpy as np

from ..mesh.topology.cells import Cells
from ..mesh.topology.gluing import GluedCells
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..numerics.reference.lifts import trace_parts

ROUND_OFF = 1e-11
"""Relative to the field's largest coefficient."""


def axis_part(cells: Cells, field: Floats) -> Floats | None:
    """A field in the elements at the axis, without which this one is continuous there."""
    if not (isinstance(cells, GluedCells) and cells.edge_ties.vanishes.any()):
        return None
    degree = poly.degree_of(field.shape[1])
    of_edges, of_faces = trace_parts(degree)
    flat = field.reshape(cells.count, -1)
    part = np.zeros(flat.shape)
    for matrix, chosen in zip(of_edges, cells.edge_ties.vanishes[cells.edges].T, strict=True):
        part[chosen] += flat[chosen] @ matrix.T
    if np.abs(part).max() <= ROUND_OFF * np.abs(flat).max():
        return None
    # Our functions of an edge differ from NGSolve's by some of its faces.
    cut = cells.cut
    is_at_axis = cells.edge_ties.vanishes[cells.face_edges[cells.faces.ravel()[cut.slots]]].any(1)
    slots = np.array([cut.slots, cut.images])[:, is_at_axis]
    traces = operators.tangential_trace(degree)
    rest = flat[slots >> 2] - part[slots >> 2]
    here, there = np.einsum("skmi,ski->skm", traces[slots & 3], rest)
    jumps = there - cut.signs[is_at_axis, None] * here
    lifts = of_faces @ np.array([operators.right_inverse(trace) for trace in traces])
    np.add.at(part, slots[1] >> 2, np.einsum("kim,km->ki", lifts[slots[1] & 3], jumps))
    return part.reshape(field.shape)
