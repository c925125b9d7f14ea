"""How the dofs of a Nédélec space relate to our edges, and which combinations are curl-free."""

import ngsolve
import numpy as np
import scipy.sparse

from ..arrays import Floats
from ..fields.spaces import as_mask, as_scipy
from ..topology.domain import Domain


class Dofs:
    """NGSolve's basis has one Whitney function for each edge, and its higher-order gradients
    are basis functions themselves."""

    def __init__(self, space: ngsolve.FESpace, domain: Domain) -> None:
        self.space, self.domain = space, domain
        cells, cohomology = domain.cells, domain.cohomology
        matrix, self.potentials = space.CreateGradient()
        self.gradient = as_scipy(matrix)
        self.free = as_mask(space.FreeDofs())

        # After refinement NGSolve also keeps dofs for edges that are gone.
        low = self.gradient[: space.mesh.nedge, : cells.vertex_count]
        rows = np.flatnonzero(np.diff(low.indptr) == 2)
        ends = low[rows].indices.reshape(-1, 2)
        shape = (cells.vertex_count,) * 2
        by_ends = scipy.sparse.csr_matrix((rows, (ends.min(axis=1), ends.max(axis=1))), shape=shape)
        self.edges = np.asarray(by_ends[cells.edge_ends[:, 0], cells.edge_ends[:, 1]]).ravel()
        """The dof of each of our edges."""
        entries = np.ones(cells.edge_count), (self.edges, np.arange(cells.edge_count))
        self.from_edges = scipy.sparse.csr_matrix(entries, shape=(space.ndof, cells.edge_count))

        higher = self.gradient[:, cells.vertex_count :].tocsc()
        higher.eliminate_zeros()
        higher = higher[:, higher.T @ self.free > 0]
        lowest = self.from_edges @ cohomology.curl_free_basis
        self.curl_free = scipy.sparse.hstack([lowest, higher], format="csr")
        """(dof, field): a basis of the curl-free fields, those of lowest order first."""
        self.lowest_count = lowest.shape[1]
        self.rotational = self.free & (higher.getnnz(axis=1) == 0)
        """The free dofs whose functions have a curl."""

    def Gradient(self, potential: ngsolve.CoefficientFunction) -> Floats:
        """The gradient of the interpolant of a potential."""
        function = ngsolve.GridFunction(self.potentials, autoupdate=False)
        function.Set(potential, dual=True)
        return self.gradient @ function.vec.FV().NumPy()
