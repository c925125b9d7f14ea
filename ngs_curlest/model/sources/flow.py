"""Where the current of a winding should flow, from a cubic potential.

A *drop* is a curl-free field, given by its integrals along the edges, that falls by 1 round the
loop or between the terminals. Its product with a divergence-free current is the net current.
"""

from functools import cache

import numpy as np

from ...fields.pointwise import SYMMETRIC
from ...numerics.arrays import Bools, Floats
from ...numerics.linalg.assembly import Assembler
from ...numerics.linalg.cg import Operator, conjugate_gradients
from ...numerics.linalg.multigrid import Matrix, multigrid, smoothed
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly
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


class _Potential:
    """A drop, plus a cubic function that vanishes on the terminals."""

    def __init__(self, conductor: Conductor, drop: Floats, terminals: Bools) -> None:
        self._conductor = conductor
        cells = conductor.cells
        faces = np.flatnonzero(terminals)
        starts = cells.vertex_count + cells.edge_count * np.arange(3)
        free = np.ones(starts[2] + cells.face_count, bool)
        free[cells.FaceCorners(faces) if len(faces) else 0] = False
        free[np.add.outer(starts[:2], cells.face_edges[faces])] = free[starts[2] + faces] = False
        self._hats, self._size = int(free[: cells.vertex_count].sum()), int(free.sum())
        numbers = np.where(free, np.cumsum(free) - 1, self._size)  # one more for all fixed ones
        higher = starts[0] + cells.edges, starts[1] + cells.edges, starts[2] + cells.faces
        self._dofs = numbers[np.hstack([cells.corners, *higher])]
        self._assembler = Assembler(np.where(self._dofs < self._size, self._dofs, -1), self._size)
        self._values = np.zeros(self._dofs.shape)
        self._values[:, 1:4] = drop[cells.edges[:, :3]]

    def _preconditioner(self, matrix: Matrix) -> Operator:
        hats = self._hats
        cycle = multigrid(matrix[:hats, :hats])
        rest = np.zeros(self._size - hats)
        return smoothed(matrix, lambda load: np.append(cycle(load[:hats]), rest))

    def Current(self, conductivity: Floats, reduction: float) -> Floats:
        """(element, point, 3), for a conductivity (element, point)."""
        gradients, stiffness = _reference()
        tensors = self._conductor.inverse_at * conductivity[:, :, None]
        count = len(conductivity)
        local = (tensors.reshape(count, -1) @ stiffness).reshape(count, 20, 20)
        forces = np.einsum("kmn,kn->km", local, self._values)
        if self._size:
            matrix = self._assembler.OfBlocks(local)
            step = conjugate_gradients(
                matrix.dot,
                self._preconditioner(matrix),
                np.bincount(self._dofs.ravel(), forces.ravel())[: self._size],
                MAX_ITERATIONS,
                target=TOLERANCE * np.sqrt(np.vdot(forces, self._values)),
                reduction=reduction,
                task="winding the coil",
            )
            self._values -= np.append(step.solution, 0.0)[self._dofs]
        return multiply(tensors, (self._values @ gradients).reshape(count, -1, 3))


def ideal_flow(conductor: Conductor, drop: Floats, terminals: Bools, steps: int) -> Floats:
    """(element, point, 3): a nearly divergence-free current, in the sense of the drop.

    It is a direct current. Each step raises the resistivity where the density is high, which evens
    it out. Unlike rescaling J, that leaves it the flow of a potential, which has no eddies even
    where it cannot be uniform.
    """
    potential = _Potential(conductor, drop, terminals)
    conductivity = np.ones(conductor.measure.shape)
    current = potential.Current(conductivity, 0.0)
    for _ in range(steps):
        shares = conductor.Shares(current)
        if np.abs(shares - 1).max() < EVEN_ENOUGH:
            break
        conductivity /= shares.clip(1 / LARGEST_FACTOR, LARGEST_FACTOR)
        current = potential.Current(conductivity, REDUCTION)
    return current
