"""The divergence-free current that is nearest to a given one, and stays inside the conductor.

Each element has divergence-free polynomials; a potential on the faces makes their fluxes agree.
What the iteration leaves is carried off along a spanning tree, so exactness does not rest on it.
"""

from functools import cache

import numpy as np

from ...errors import CurlEstError
from ...fields.pointwise import SYMMETRIC
from ...mesh.topology import adjacency, elimination
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly
from .conductor import RULE, Conductor
from .face_system import FaceSystem

TOLERANCE = 1e-10
"""For the error of the iteration, relative to the driving field."""
ACCEPTED_ERROR = 1e-6


@cache
def _reference(degree: int) -> tuple[Floats, Floats, Floats]:
    """A divergence-free basis, its flux moments, and its mass matrix for each point's metric."""
    basis = operators.kernel_of(operators.divergence(degree)) if degree else np.eye(3)
    traces = operators.normal_trace(degree).reshape(-1, len(basis)) @ basis
    vectors = np.tensordot(
        poly.basis_at_gauss(degree, RULE), basis.reshape(-1, 3, basis.shape[1]), 1
    )
    weights = poly.gauss_rule(RULE)[1]
    symmetric = np.eye(6)[SYMMETRIC]
    masses = np.einsum("q,qam,abc,qbn->qcmn", weights, vectors, symmetric, vectors, optimize=True)
    return basis, traces, masses


class Solenoidal:
    """The currents of a degree that cross the conductor's skin only at the `terminals` faces."""

    def __init__(self, conductor: Conductor, terminals: Bools, degree: int) -> None:
        self._conductor, self._terminals, self._degree = conductor, terminals, degree
        self._cells = cells = conductor.cells
        self._moments = poly.dimension(degree, 2)
        # The graph of the elements. One more node stands for what lies beyond the terminals.
        self._open = (~cells.exterior | terminals) & cells.face_ties.is_master
        self._opposite = cells.Across(np.arange(1, 4 * cells.count + 1, dtype=np.int32)) - 1
        """For each slot, the one on its other side, also across a periodic cut; or −1."""
        slots = cells.face_slots[self._open]
        beyond = np.where(self._opposite[slots] < 0, cells.count, self._opposite[slots] >> 2)
        ends = np.column_stack([slots >> 2, beyond]).astype(np.int32)
        outside = np.arange(cells.count + 1) == cells.count
        links = adjacency.invert(ends.ravel(), len(outside))
        order, parents = elimination.spanning_forest(ends, *links, outside)
        self._forest = ends, order, parents
        self._is_root = parents[:-1] < 0
        """One element of each piece that has no terminal."""

    def _masses(self, block: slice) -> Floats:
        return np.tensordot(self._conductor.Metrics(block)[0], _reference(self._degree)[2], 2)

    def _potential(self, loads: Floats, tol: float) -> Floats:
        """(face, moment): it cancels the jumps in the flux that the loads drive."""
        traces = _reference(self._degree)[1]
        system = FaceSystem(self._cells, self._terminals, self._degree)
        square = 0.0
        for block in self._conductor.blocks:
            inverses = np.linalg.inv(self._masses(block))
            local = np.einsum("kmn,kn->km", inverses, loads[block])
            square += np.vdot(local, loads[block])
            matrices = traces @ inverses @ traces.T
            matrices[self._is_root[block], 0, 0] *= 2  # fixes the constant in the potential
            system.Add(block, matrices, local @ traces.T)
        size = np.sqrt(square)
        iterate = system.Solve(tol * size)
        if not iterate.residual <= max(tol, ACCEPTED_ERROR) * size:
            raise CurlEstError(
                f"The current in {self._conductor.region} has not converged after "
                f"{iterate.iterations} iterations. Improve the conductor's flattest elements."
            )
        return iterate.solution.reshape(-1, self._moments)

    def _balanced(self, outflows: Floats) -> Floats:
        """(element, face·moment): nearly the same moments, but with nothing lost anywhere."""
        cells = self._cells
        outflows = outflows.reshape(-1, self._moments)
        first = cells.face_slots[self._open]
        second = self._opposite[first]
        inner = second >= 0
        flows = outflows[first]
        flows[inner] = (flows[inner] - outflows[second[inner]]) / 2
        ends, order, parents = self._forest
        surplus = elimination.inflows(ends, flows[:, 0].copy(), len(order))
        flows[:, 0] -= elimination.carry_to_roots(ends, order, parents, surplus)
        balanced = np.zeros(outflows.shape)
        balanced[first] = flows
        balanced[second[inner]] = -flows[inner]
        return balanced.reshape(cells.count, -1)

    def Driven(self, field: Floats, tol: float = TOLERANCE) -> Floats:
        """The current that a field (element, function, 3) drives, which is its L² projection."""
        basis, traces, _ = _reference(self._degree)
        loads = field.reshape(len(field), -1) @ basis
        loads -= self._potential(loads, tol)[self._cells.faces].reshape(len(field), -1) @ traces
        local = np.empty(loads.shape)
        for block in self._conductor.blocks:  # keeping the inverses would double the memory
            local[block] = np.linalg.solve(self._masses(block), loads[block, :, None])[:, :, 0]
        outflows = local @ traces.T
        local += (self._balanced(outflows) - outflows) @ operators.right_inverse(traces).T
        return (local @ basis.T).reshape(field.shape)
