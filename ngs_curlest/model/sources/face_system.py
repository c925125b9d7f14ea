"""The equations for a potential on the faces of a conductor, whose unknowns are its moments."""

from functools import cache

import numpy as np

from ...mesh.topology.cells import Cells
from ...numerics.arrays import Bools, Floats, add_up
from ...numerics.linalg.assembly import Assembler
from ...numerics.linalg.block_matrix import BlockMatrix
from ...numerics.linalg.cg import Iterate, Operator, conjugate_gradients
from ...numerics.linalg.multigrid import multigrid
from ...numerics.reference import polynomials as poly

MAX_ITERATIONS = 1000
_PAIRS = np.array(poly.EDGES)
"""Of an element's four faces."""


@cache
def _hat_moments(degree: int) -> tuple[Floats, Floats]:
    """Of a face's hat functions (moment, 3), and of an element's (face·moment, 4)."""
    on_face = poly.projector(degree, degree + 1, 2) @ poly.gauss_rule(degree + 1, 2)[0]
    return on_face, np.vstack([on_face @ np.eye(4)[list(corners)] for corners in poly.FACES])


class FaceSystem:
    """The potential vanishes on the `terminals`. Their rows are those of the identity."""

    def __init__(self, cells: Cells, terminals: Bools, degree: int) -> None:
        self._cells, self._degree = cells, degree
        ties = cells.face_ties
        self._masters = np.flatnonzero(ties.is_master)
        self._rows = np.cumsum(ties.is_master, dtype=np.int32)[ties.masters] - 1
        """By face. Periodic twins share one."""
        self._terminals = terminals = terminals[self._masters]
        count = len(terminals)
        self._moments = moments = poly.dimension(degree, 2)
        # Each block off the diagonal comes from one element.
        pairs = self._rows[cells.faces][:, _PAIRS]
        rows = pairs.max(axis=2).ravel()
        order = np.argsort(rows, kind="stable")
        self._places = np.argsort(order).astype(np.int32).reshape(-1, len(_PAIRS))
        self._matrix = BlockMatrix(
            np.searchsorted(rows[order], np.arange(count + 1)),
            pairs.min(axis=2).ravel()[order].astype(np.int32),
            np.empty((len(rows), moments, moments)),
            np.zeros((count, moments, moments)),
        )
        self._matrix.diagonal[terminals] = np.eye(moments)
        self._load = np.zeros((count, moments))
        self._of_hats = np.empty((cells.count, 4, 4))

    def Add(self, elements: slice, matrices: Floats, loads: Floats) -> None:
        """Each element's matrix and load, over (face·moment). It must come once."""
        hats = _hat_moments(self._degree)[1]
        self._of_hats[elements] = hats.T @ matrices @ hats
        faces = self._rows[self._cells.faces[elements]]
        is_free = ~self._terminals[faces]
        blocks = matrices.reshape(len(faces), 4, self._moments, 4, -1).swapaxes(2, 3)
        element, face = np.nonzero(is_free)
        np.add.at(self._matrix.diagonal, faces[is_free], blocks[element, face, face])
        np.add.at(self._load, faces[is_free], loads.reshape(len(faces), 4, -1)[is_free])

        first, second = _PAIRS.T
        is_ascending = faces[:, first] < faces[:, second]
        rows = np.where(is_ascending, second, first)
        columns = np.where(is_ascending, first, second)
        couplings = blocks[np.arange(len(faces))[:, None], rows, columns]
        couplings[~(is_free[:, first] & is_free[:, second])] = 0.0
        are_twins = faces[:, first] == faces[:, second]
        within = couplings[are_twins]
        np.add.at(self._matrix.diagonal, faces[:, first][are_twins], within + within.swapaxes(1, 2))
        couplings[are_twins] = 0.0
        self._matrix.lower[self._places[elements]] = couplings

    def _correction(self) -> Operator:
        """Among the hat functions that vanish on the terminals."""
        cells = self._cells
        hats = _hat_moments(self._degree)[0]
        corners = cells.vertex_ties.masters[cells.FaceCorners(self._masters)]
        free = cells.vertex_ties.is_master.copy()
        free[corners[self._terminals]] = False
        count = int(free.sum())
        numbers = np.where(free, np.cumsum(free) - 1, -1)[cells.vertex_ties.masters]
        cycle = multigrid(Assembler(numbers[cells.corners], count).OfBlocks(self._of_hats))
        places = numbers[corners] + 1

        def apply(residual: Floats) -> Floats:
            load = add_up(places, residual.reshape(len(places), -1) @ hats, count + 1)
            return (np.append(0.0, cycle(load[1:]))[places] @ hats.T).ravel()

        return apply

    def Solve(self, target: float) -> Iterate:
        """Its solution is (face·moment)."""
        iterate = conjugate_gradients(
            self._matrix.Times,
            self._matrix.Smoothed(self._correction()),
            self._load.ravel(),
            MAX_ITERATIONS,
            target=target,
            task="div J = 0",
        )
        return iterate._replace(
            solution=iterate.solution.reshape(-1, self._moments)[self._rows].ravel()
        )
