"""Which dofs of a Nédélec space carry a curl."""

import ngsolve
import numpy as np
import scipy.sparse

from ..fields.conforming import edge_numbers, face_functions
from ..fields.spaces import as_mask, as_scipy
from ..mesh.topology.domain import Domain
from ..mesh.topology.gluing import GluedCells
from ..numerics.linalg.multigrid import Matrix
from ..numerics.parallel import sharing

ROUND_OFF = 1e-11
"""In the matrices that turn the basis of a face. Their other entries are near 1."""


class Dofs:
    """NGSolve's basis has one Whitney function for each edge, and its higher-order gradients
    are basis functions themselves."""

    def __init__(self, space: ngsolve.FESpace, domain: Domain) -> None:
        self.space = space
        self.domain = domain
        cells = domain.cells
        self.edges = edge_numbers(space.mesh, domain.tets)
        """The dof of each of our edges."""
        # NGSolve's edges run from the lower number to the higher.
        self._senses = np.sign(np.diff(cells.edge_ends, axis=1)[:, 0]).astype(float)
        entries = self._senses, (self.edges, np.arange(cells.edge_count))
        self.from_edges = scipy.sparse.csr_matrix(entries, shape=(space.ndof, cells.edge_count))
        self.rotational = self.free = as_mask(space.FreeDofs())
        """The free dofs whose functions have a curl."""
        if space.globalorder:
            domain.ranks.Agree()
            higher = as_scipy(space.CreateGradient()[0])[:, cells.vertex_count :]
            self.rotational = self.free & (abs(higher) @ np.ones(higher.shape[1]) == 0)
        self.shared = sharing.dofs_of(space)
        self.spread: Matrix | None = None
        """On a periodic mesh: from the masters' dofs to all, but for the gradients on edges."""
        if cells.repeats:
            self._tie()

    def _tie(self) -> None:
        cells = self.domain.cells
        assert isinstance(cells, GluedCells)
        ties = cells.edge_ties
        masters = ties.masters[ties.copies]
        rows, columns = [self.edges[ties.copies]], [self.edges[masters]]
        entries = [(ties.signs * self._senses)[ties.copies] * self._senses[masters]]
        if self.space.globalorder:
            slots = np.append(cells.cut.slots, cells.cut.images)
            dofs, traces = face_functions(self.space, self.domain.tets, slots)
            (sources, images), (of_sources, of_images) = np.split(dofs, 2), np.split(traces, 2)
            blocks = cells.cut.signs[:, None, None] * np.linalg.pinv(of_images) @ of_sources
            rows.append(np.broadcast_to(images[:, :, None], blocks.shape).ravel())
            columns.append(np.broadcast_to(sources[:, None], blocks.shape).ravel())
            entries.append(np.where(np.abs(blocks) > ROUND_OFF, blocks, 0.0).ravel())
        copies = np.concatenate(rows)
        is_master = np.ones(self.space.ndof, bool)
        is_master[copies] = False
        to_copies = scipy.sparse.csr_matrix(
            (np.concatenate(entries), (copies, np.concatenate(columns))), (len(is_master),) * 2
        )
        self.spread = (scipy.sparse.diags(1.0 * is_master) + to_copies).tocsr()
        self.rotational = self.rotational & is_master
        self.rotational[self.edges[self.domain.cohomology.dirichlet_edges]] = False
