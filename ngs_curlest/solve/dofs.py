"""How the dofs of a Nédélec space relate to our edges, and which combinations are curl-free."""

import ngsolve
import numpy as np
import scipy.sparse

from ..fields.export import as_array, grid_function
from ..fields.spaces import as_mask, as_scipy
from ..mesh.topology.domain import Domain
from ..numerics.arrays import Floats, Ints
from ..numerics.linalg.multigrid import Matrix
from ..numerics.parallel import sharing


def entries_at(matrix: Matrix, rows: Ints, columns: Ints) -> Floats:
    """matrix[rows, columns] as an array, which SciPy does not give if they are empty."""
    return np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.empty(0, matrix.dtype)


class Dofs:
    """NGSolve's basis has one Whitney function for each edge, and its higher-order gradients
    are basis functions themselves."""

    def __init__(self, space: ngsolve.FESpace, domain: Domain) -> None:
        self.space, self.domain = space, domain
        cells, cohomology = domain.cells, domain.cohomology
        domain.ranks.Agree()
        matrix, self.potentials = space.CreateGradient()
        self.gradient = as_scipy(matrix)
        self.free = as_mask(space.FreeDofs())

        # After refinement NGSolve also keeps dofs for edges that are gone.
        low = self.gradient[: space.mesh.nedge, : cells.vertex_count]
        rows = np.flatnonzero(np.diff(low.indptr) == 2)
        ends = low[rows].indices.reshape(-1, 2)
        shape = (cells.vertex_count,) * 2
        by_ends = scipy.sparse.csr_matrix((rows, (ends.min(axis=1), ends.max(axis=1))), shape=shape)
        self.edges = entries_at(by_ends, *cells.edge_ends.T)
        """The dof of each of our edges."""
        entries = np.ones(cells.edge_count), (self.edges, np.arange(cells.edge_count))
        self.from_edges = scipy.sparse.csr_matrix(entries, shape=(space.ndof, cells.edge_count))

        higher = self.gradient[:, cells.vertex_count :].tocsc()
        higher.eliminate_zeros()
        is_free = higher.T @ self.free > 0
        higher = higher[:, is_free]
        lowest = self.from_edges @ cohomology.curl_free_basis
        self.curl_free = scipy.sparse.hstack([lowest, higher], format="csr")
        """(dof, field): a basis of the curl-free fields, those of lowest order first."""
        self.lowest_count = lowest.shape[1]
        self.rotational = self.free & (higher.getnnz(axis=1) == 0)
        """The free dofs whose functions have a curl."""

        self.shared = sharing.dofs_of(space)
        beyond_vertices = np.append(np.zeros(cells.vertex_count, bool), is_free)
        self.shared_curl_free = sharing.joined(
            domain.ranks,
            [
                (cohomology.shared_vertices, self.lowest_count - cohomology.count, 1),
                (None, cohomology.count, 1),
                (sharing.dofs_of(self.potentials).Restricted(beyond_vertices), higher.shape[1], 1),
            ],
        )

    def Uniform(self, vector: Floats) -> Floats:
        """A uniform field, as the gradient of the interpolant of its potential."""
        tets, potential = self.domain.tets, grid_function(self.potentials)
        if tets.may_be_curved:
            position = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))
            potential.Set(ngsolve.CF(tuple(vector)) * position, dual=True)
        else:
            as_array(potential.vec)[: len(tets.points)] = tets.points @ vector
        return self.gradient @ as_array(potential.vec)
