"""Continuous piecewise polynomials, and their gradients as arrays."""

import numpy as np

from ..mesh.topology.cells import Cells
from ..numerics.arrays import Bools, Floats, Ints, add_up
from ..numerics.parallel import sharing
from ..numerics.reference import polynomials as poly
from ..numerics.reference.lifts import potential_gradients
from ..numerics.runtime.threads import run_chunks
from .pointwise import SYMMETRIC

CHUNK_ENTRIES = 1 << 16


class Potentials:
    """The dofs run through the vertices, edges, faces and cells.

    On a periodic mesh, an element has the dofs of the masters, and `signs`. The others are unused.
    """

    def __init__(self, cells: Cells, degree: int) -> None:
        self._cells = cells
        self.shapes = potential_gradients(degree)
        self._chunk = CHUNK_ENTRIES // len(self.shapes)
        self._each = 1, degree - 1, poly.dimension(degree - 3, 2), poly.dimension(degree - 4)
        entities = cells.corners, cells.edges, cells.faces, np.arange(cells.count)[:, None]
        counts = cells.vertex_count, cells.edge_count, cells.face_count, cells.count
        firsts = np.cumsum([0, *np.multiply(counts, self._each)])
        groups = zip(firsts, entities, self._each, strict=False)
        self.dofs = np.hstack(
            [
                (first + each * numbers[:, :, None].astype(np.int64) + np.arange(each)).reshape(
                    cells.count, numbers.shape[1] * each
                )
                for first, numbers, each in groups
            ]
        )
        """(element, function)"""
        self.count = int(firsts[-1])
        self.signs: Floats | None = None
        """(element, function), unless all are +1."""
        self.is_used = np.ones(self.count, bool)
        if cells.repeats:
            self._tie(firsts)
        borders = cells.shared_vertices, cells.shared_edges, cells.shared_faces
        self.shared = sharing.joined(
            cells.ranks, list(zip(borders, counts, self._each, strict=False))
        )

    def _tie(self, firsts: Ints) -> None:
        cells = self._cells
        masters = np.arange(self.count)
        signs = np.ones(self.count)
        all_ties = cells.vertex_ties, cells.edge_ties, cells.face_ties
        for first, ties, each in zip(firsts, all_ties, self._each, strict=False):
            copies = first + each * ties.copies[:, None] + np.arange(each)
            masters[copies] = first + each * ties.masters[ties.copies, None] + np.arange(each)
            signs[copies] = ties.signs[ties.copies, None]
            self.is_used[copies] = False
        self.signs = signs[self.dofs] if (signs < 0).any() else None
        self.dofs = masters[self.dofs]

    def SignsOf(self, elements: Ints) -> Floats:
        """(element, function)"""
        if self.signs is None:
            return np.ones((len(elements), self.dofs.shape[1]))
        return self.signs[elements]

    def On(self, vertices: Bools, edges: Bools, faces: Bools) -> Bools:
        """The dofs of these."""
        masks = vertices, edges, faces, np.zeros(self._cells.count, bool)
        return np.concatenate(list(map(np.repeat, masks, self._each)))

    def Gathered(self, shares: Floats) -> Floats:
        """The sum for each dof, from (element, function)."""
        return add_up(self.dofs, shares, self.count)

    def Gradient(self, potential: Floats) -> Floats:
        field = np.empty((len(self.dofs), len(self.shapes)))

        def work(first: int, last: int) -> None:
            values = potential[self.dofs[first:last]]
            if self.signs is not None:
                values *= self.signs[first:last]
            np.matmul(values, self.shapes.T, out=field[first:last])

        run_chunks(work, len(field), self._chunk)
        return field.reshape(len(field), len(self.shapes) // 3, 3)

    def Moments(self, flux: Floats) -> Floats:
        """(flux, ∇φ) for each basis function."""
        count = len(self.shapes) // 3
        shares = np.empty(self.dofs.shape)
        flat = flux[:, :count].reshape(len(flux), 3 * count)

        def work(first: int, last: int) -> None:
            np.matmul(flat[first:last], self.shapes, out=shares[first:last])

        run_chunks(work, len(flux), self._chunk)
        return self.Gathered(shares if self.signs is None else shares * self.signs)

    def Energies(self) -> Floats:
        """(function, function, 6): the element matrix for each component of a tensor."""
        by_component = self.shapes.reshape(-1, 3, self.shapes.shape[1])
        products = np.einsum("iaj,ibk->jkab", by_component, by_component)
        return np.ascontiguousarray(np.tensordot(products, np.eye(6)[SYMMETRIC], 2))
