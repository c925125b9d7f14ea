"""Where the current of a winding should flow, from a cubic potential.

A *drop* is a curl-free field, given by its integrals along the edges, that falls by 1 round the
loop or between the terminals. Its product with a divergence-free current is the net current.
"""

from functools import cache

import numpy as np

from ...fields.pointwise import SYMMETRIC
from ...numerics.arrays import Bools, Floats, Ints, add_up
from ...numerics.linalg.assembly import Assembler
from ...numerics.linalg.cg import Operator, conjugate_gradients
from ...numerics.linalg.multigrid import Matrix, multigrid, smoothed
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.jit import kernel
from ..metric import multiply
from .conductor import RULE, Conductor

EVENING_STEPS = 5
EVEN_ENOUGH = 1e-6
"""A deviation of |J| at which no further step is taken."""
LARGEST_FACTOR = 3.0
"""For one step's change of the resistivity. In a dead end it would have no limit."""
TOLERANCE = 1e-7
REDUCTION = 1e-2
"""Of the residual, in each step but the first."""
MAX_ITERATIONS = 200


@cache
def _reference() -> tuple[Floats, Floats]:
    """Gradients of the basis, and its stiffness matrix for each point's metric."""
    points, weights = poly.gauss_rule(RULE)
    nodes = poly.inset(poly.lattice(3), 0.01)
    i, j = nodes.T[np.transpose(poly.EDGES)]
    values = np.vstack(
        [nodes.T, i * j, i * j * (i - j), nodes.T[np.array(poly.FACES)].prod(axis=1)]
    )
    derivatives = operators.gradient(3) @ np.linalg.solve(poly.basis(3, nodes), values.T)
    gradients = np.tensordot(poly.basis(2, points), derivatives.reshape(-1, 3, len(values)), 1)
    factors = weights, gradients, np.eye(6)[SYMMETRIC], gradients
    stiffness = np.einsum("q,qam,abc,qbn->qcmn", *factors, optimize=True)
    return gradients.reshape(-1, len(values)).T, stiffness.reshape(6 * len(points), -1)


def _nearby_order(points: Floats, groups: int) -> Ints:
    """In about that many compact groups, so that each finds its rows of the matrix in the cache."""
    cuts = int(np.ceil(np.cbrt(groups)))
    group = np.zeros(len(points), np.int64)
    for coordinates in points.T:
        order = np.lexsort((coordinates, group))
        group[order] = np.arange(len(points)) * (group.max() + 1) * cuts // len(points)
    return order


def _zero_matrix(unknowns: Ints, count: int) -> Matrix:
    """With a place for each entry of the elements' matrices."""
    size = unknowns.shape[1]
    rows = np.zeros(len(unknowns), np.int64)
    no_tables = np.zeros((0, 6)), np.zeros((0, 0, 6))
    return Assembler(unknowns, count).Sum(*no_tables, rows, np.zeros((1, size, size)))


@kernel
def _add_blocks(
    dofs: Ints, blocks: Floats, starts: Ints, columns: Ints, entries: Floats, spread: Floats
) -> None:
    """`spread` is zero before and after. Its last place takes the fixed dofs."""
    count, size = dofs.shape
    for k in range(count):
        for i in range(size):
            row = dofs[k, i]
            if row == len(spread) - 1:
                continue
            for j in range(size):
                spread[np.uint64(dofs[k, j])] += blocks[k, i, j]  # periodic twins share a dof
            for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                entries[at] += spread[np.uint64(columns[at])]
            for j in range(size):
                spread[np.uint64(dofs[k, j])] = 0.0


class _Potential:
    """A drop, plus a cubic function that vanishes on the terminals."""

    def __init__(self, conductor: Conductor, drop: Floats, terminals: Bools) -> None:
        self._conductor = conductor
        cells = conductor.cells
        faces = np.flatnonzero(terminals)
        starts = cells.vertex_count + cells.edge_count * np.arange(3)
        ties = cells.vertex_ties, cells.edge_ties, cells.edge_ties, cells.face_ties
        masters = np.hstack([own.masters + at for own, at in zip(ties, (0, *starts), strict=True)])
        free = masters == np.arange(len(masters))
        free[masters[cells.FaceCorners(faces) if len(faces) else 0]] = False
        free[masters[np.add.outer(starts[:2], cells.face_edges[faces])]] = False
        free[starts[2] + faces] = False
        self._hats, self._size = int(free[: cells.vertex_count].sum()), int(free.sum())
        numbers = np.where(free, np.cumsum(free) - 1, self._size)  # one more for all fixed ones
        higher = starts[0] + cells.edges, starts[1] + cells.edges, starts[2] + cells.faces
        self._dofs = numbers.astype(np.int32)[masters][np.hstack([cells.corners, *higher])]
        self._matrix = _zero_matrix(np.where(self._dofs < self._size, self._dofs, -1), self._size)
        self._order = _nearby_order(conductor.points[cells.corners[:, 0]], len(conductor.blocks))
        self._values = np.zeros(self._dofs.shape)
        self._values[:, 1:4] = drop[cells.edges[:, :3]]

    def _preconditioner(self, matrix: Matrix) -> Operator:
        hats = self._hats
        cycle = multigrid(matrix[:hats, :hats])
        rest = np.zeros(self._size - hats)
        return smoothed(matrix, lambda load: np.append(cycle(load[:hats]), rest))

    def _assemble(self, conductivity: Floats) -> tuple[Floats, float]:
        """Fill the matrix. Returns the present potential's residual, and its energy norm."""
        stiffness = _reference()[1]
        matrix = self._matrix
        matrix.data[:] = 0.0
        forces = np.empty(self._values.shape)
        spread = np.zeros(self._size + 1)
        for part in self._conductor.blocks:
            block = self._order[part]
            tensors = self._conductor.Metrics(block, conductivity)[1]
            local = (tensors.reshape(len(tensors), -1) @ stiffness).reshape(-1, 20, 20)
            forces[block] = np.einsum("kmn,kn->km", local, self._values[block])
            _add_blocks(
                self._dofs[block], local, matrix.indptr, matrix.indices, matrix.data, spread
            )
        residual = add_up(self._dofs, forces, self._size + 1)[:-1]
        return residual, np.sqrt(np.vdot(forces, self._values))

    def Solve(self, conductivity: Floats, reduction: float) -> None:
        """For a conductivity (element, point)."""
        if not self._size:
            return
        residual, size = self._assemble(conductivity)
        step = conjugate_gradients(
            self._matrix.dot,
            self._preconditioner(self._matrix),
            residual,
            MAX_ITERATIONS,
            target=TOLERANCE * size,
            reduction=reduction,
            task="winding the coil",
        )
        self._values -= np.append(step.solution, 0.0)[self._dofs]

    def Current(self, conductivity: Floats) -> Floats:
        """(element, point, 3)"""
        gradients = _reference()[0]
        current = np.empty((*conductivity.shape, 3))
        for block in self._conductor.blocks:
            tensors = self._conductor.Metrics(block, conductivity)[1]
            field = (self._values[block] @ gradients).reshape(len(tensors), -1, 3)
            current[block] = multiply(tensors, field)
        return current


def ideal_flow(conductor: Conductor, drop: Floats, terminals: Bools, steps: int) -> Floats:
    """(element, point, 3): a nearly divergence-free current, in the sense of the drop.

    It is a direct current. Each step raises the resistivity where the density is high, which evens
    it out. Unlike rescaling J, that leaves it the flow of a potential, which has no eddies even
    where it cannot be uniform.
    """
    potential = _Potential(conductor, drop, terminals)
    conductivity = np.ones(conductor.measure.shape)
    potential.Solve(conductivity, 0.0)
    for _ in range(steps):
        shares = conductor.Shares(potential.Current(conductivity))
        if np.abs(shares - 1).max() < EVEN_ENOUGH:
            break
        conductivity /= shares.clip(1 / LARGEST_FACTOR, LARGEST_FACTOR)
        potential.Solve(conductivity, REDUCTION)
    return potential.Current(conductivity)
