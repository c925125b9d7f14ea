"""Which dofs of a Nédélec space carry a curl."""

import ngsolve
import numpy as np
import scipy.sparse

from ..fields.conforming import edge_numbers
from ..fields.spaces import as_mask, as_scipy
from ..mesh.topology.domain import Domain
from ..numerics.parallel import sharing


class Dofs:
    """NGSolve's basis has one Whitney function for each edge, and its higher-order gradients
    are basis functions themselves."""

    def __init__(self, space: ngsolve.FESpace, domain: Domain) -> None:
        self.space = space
        self.domain = domain
        cells = domain.cells
        self.edges = edge_numbers(space.mesh, domain.tets)
        """The dof of each of our edges."""
        entries = np.ones(cells.edge_count), (self.edges, np.arange(cells.edge_count))
        self.from_edges = scipy.sparse.csr_matrix(entries, shape=(space.ndof, cells.edge_count))
        self.rotational = self.free = as_mask(space.FreeDofs())
        """The free dofs whose functions have a curl."""
        if space.globalorder:
            domain.ranks.Agree()
            higher = as_scipy(space.CreateGradient()[0])[:, cells.vertex_count :]
            self.rotational = self.free & (abs(higher) @ np.ones(higher.shape[1]) == 0)
        self.shared = sharing.dofs_of(space)
