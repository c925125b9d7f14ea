"""The divergence-free current that is nearest to a given one, and stays inside the conductor.

Each element has divergence-free polynomials; a potential on the faces makes their fluxes agree.
What the iteration leaves is carried off along a spanning tree, so exactness does not rest on it.
"""

from functools import cache, cached_property

import numpy as np
import scipy.sparse

from ...errors import CurlEstError
from ...fields.pointwise import SYMMETRIC
from ...mesh.topology import adjacency, elimination
from ...numerics.arrays import Bools, Floats, Ints, add_up
from ...numerics.linalg.assembly import Assembler
from ...numerics.linalg.cg import conjugate_gradients
from ...numerics.linalg.multigrid import Matrix, multigrid, smoothed
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly
from .conductor import RULE, Conductor

TOLERANCE = 1e-10
"""For the error of the iteration, relative to the driving field."""
ACCEPTED_ERROR = 1e-6
MAX_ITERATIONS = 1000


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
        self._open = ~cells.exterior | terminals
        slots = cells.face_slots[self._open]
        beyond = np.where(cells.opposite[slots] < 0, cells.count, cells.opposite[slots] >> 2)
        ends = np.column_stack([slots >> 2, beyond]).astype(np.int32)
        outside = np.arange(cells.count + 1) == cells.count
        links = adjacency.invert(ends.ravel(), len(outside))
        order, parents = elimination.spanning_forest(ends, *links, outside)
        self._forest = ends, order, parents
        self._roots = np.flatnonzero(parents[:-1] < 0)
        """One element of each piece that has no terminal."""

    @cached_property
    def _unknowns(self) -> Ints:
        """(element, face·moment): their numbers, and −1 on the terminals."""
        faces = self._cells.faces[:, :, None]
        numbers = np.cumsum(~self._terminals) - 1
        unknowns = numbers[faces] * self._moments + np.arange(self._moments)
        return np.where(self._terminals[faces], -1, unknowns).reshape(len(faces), -1)

    @cached_property
    def _hat_traces(self) -> Matrix:
        """The moments of the hat functions that vanish on the terminals."""
        cells = self._cells
        rule = self._degree + 1
        corners = cells.FaceCorners(np.flatnonzero(~self._terminals))
        hats = poly.projector(self._degree, rule, 2) @ poly.gauss_rule(rule, 2)[0]
        rows = len(corners) * self._moments
        columns = np.repeat(corners, self._moments, axis=0).ravel()
        entries = np.tile(hats.ravel(), len(corners)), columns, 3 * np.arange(rows + 1)
        free = np.ones(cells.vertex_count, bool)
        free[cells.FaceCorners(np.flatnonzero(self._terminals))] = False
        return scipy.sparse.csr_matrix(entries, shape=(rows, len(free)))[:, free]

    def _potential(self, blocks: Floats, outflows: Floats, size: float, tol: float) -> Floats:
        """(element, face·moment): through each element's block, it cancels the flux jumps."""
        unknowns, hats = self._unknowns, self._hat_traces
        blocks[self._roots, 0, 0] *= 2  # fixes the constant in the potential
        count = hats.shape[0]
        matrix = Assembler(unknowns, count).OfBlocks(blocks)
        restriction = hats.T.tocsr()
        cycle = multigrid(restriction @ matrix @ hats)
        iterate = conjugate_gradients(
            matrix.dot,
            smoothed(matrix, lambda rest: hats @ cycle(restriction @ rest)),
            add_up(unknowns + 1, outflows, count + 1)[1:],
            MAX_ITERATIONS,
            target=tol * size,
            task="div J = 0",
        )
        if not iterate.residual <= max(tol, ACCEPTED_ERROR) * size:
            raise CurlEstError(
                f"The current in {self._conductor.region} has not converged after "
                f"{iterate.iterations} iterations. Improve the conductor's flattest elements."
            )
        return np.append(iterate.solution, 0.0)[unknowns]

    def _balanced(self, outflows: Floats) -> Floats:
        """(element, face·moment): nearly the same moments, but with nothing lost anywhere."""
        cells = self._cells
        outflows = outflows.reshape(-1, self._moments)
        first = cells.face_slots[self._open]
        second = cells.opposite[first]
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
        basis, traces, masses = _reference(self._degree)
        inverses = np.linalg.inv(np.tensordot(self._conductor.metric_at, masses, 2))
        loads = field.reshape(len(field), -1) @ basis
        local = np.einsum("kmn,kn->km", inverses, loads)
        size = np.sqrt(np.vdot(local, loads))
        responses = inverses @ traces.T
        potential = self._potential(traces @ responses, local @ traces.T, size, tol)
        local -= np.einsum("kmf,kf->km", responses, potential)
        outflows = local @ traces.T
        local += (self._balanced(outflows) - outflows) @ operators.right_inverse(traces).T
        return (local @ basis.T).reshape(field.shape)
