"""The curl-free fields of lowest order, which are constant on each element, in the μ-norm."""

from functools import cached_property

import numpy as np
import scipy.sparse

from ..fields.pointwise import SYMMETRIC
from ..mesh.topology.cells import Cells
from ..mesh.topology.domain import Domain
from ..numerics.arrays import Floats, add_up
from ..numerics.linalg.cg import Operator, conjugate_gradients
from ..numerics.linalg.multigrid import Matrix, bordered_multigrid
from ..numerics.reference import polynomials as poly

MAX_ITERATIONS = 200


def edge_weights(cells: Cells, inverse_metric: Floats) -> Floats:
    """Weights w with ‖z‖²_μ = Σ_e w_e z_e² for a curl-free z with the edge integrals z_e."""
    per_component = np.zeros((6, len(poly.EDGES)))
    for edge, (a, b) in enumerate(poly.EDGES):
        products = np.outer(poly.HAT_GRADIENTS[a], poly.HAT_GRADIENTS[b])
        np.add.at(per_component[:, edge], SYMMETRIC, -products / 6)
    shares = inverse_metric[:, 0] @ per_component
    return add_up(cells.edges, shares, cells.edge_count)


def gram_matrix(basis: Matrix, weights: Floats) -> Matrix:
    """The inner products of curl-free fields, given as columns of edge integrals."""
    return (basis.T @ (scipy.sparse.diags(weights) @ basis)).tocsr()


def edge_moments(cells: Cells, flux: Floats) -> Floats:
    """Moments m with (flux, z) = Σ_e m_e z_e for a curl-free z."""
    means = flux[:, 0] / poly.CONSTANT
    return add_up(cells.edges[:, :3], means, cells.edge_count)


class CurlFreeFields:
    """The span of the gradients of hat functions and the generators, all zero on Γ_T."""

    def __init__(self, domain: Domain, inverse_metric: Floats) -> None:
        self._domain, self._inverse_metric = domain, inverse_metric

    @cached_property
    def _system(self) -> tuple[Matrix, Operator]:
        cohomology = self._domain.cohomology
        weights = edge_weights(self._domain.cells, self._inverse_metric)
        matrix = gram_matrix(cohomology.curl_free_basis, weights)
        return matrix, bordered_multigrid(matrix, cohomology.count, cohomology.shared_vertices)

    def Nearest(self, flux: Floats, reduction: float) -> Floats:
        """(element, 1, 3): the member nearest to χ·flux, with its error reduced by that factor."""
        cells = self._domain.cells
        basis = self._domain.cohomology.curl_free_basis
        matrix, preconditioner = self._system
        load = basis.T @ edge_moments(cells, flux)
        iterate = conjugate_gradients(
            matrix.dot,
            preconditioner,
            load,
            MAX_ITERATIONS,
            reduction=reduction,
            task="projecting",
            ranks=cells.ranks,
        )
        return (basis @ iterate.solution)[cells.edges[:, None, :3]] / poly.CONSTANT
