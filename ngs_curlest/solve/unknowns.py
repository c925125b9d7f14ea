"""The curl-free fields of N_p, by a basis: gradients of potentials, and generators."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..fields import pointwise
from ..model.curlfree import edge_moments
from ..model.model import Discretisation
from ..numerics.arrays import Floats, Ints
from ..numerics.linalg.assembly import Assembler, from_blocks, selection
from ..numerics.linalg.multigrid import Matrix
from ..numerics.parallel import sharing
from ..numerics.products import each_times
from ..numerics.reference import polynomials as poly
from ..numerics.reference.lifts import potential_gradients
from ..numerics.runtime.threads import run_chunks

LARGEST_TABLE = 4
"""The degree up to which the products of all gradients are tabulated."""
TABLE_CHUNK = 128
CHUNK_ENTRIES = 1 << 16


class Varying(NamedTuple):
    """Elements whose tensor G⁻¹ is given at the points of `gauss_rule(rule)`."""

    elements: Ints
    tensors: Floats
    rule: int


@cache
def _products(degree: int) -> Floats:
    """(function of degree 2p and component of a tensor, pair of gradients of degree p)"""
    shapes = potential_gradients(degree + 1)
    size = shapes.shape[1]
    rule = 2 * degree + 1
    gradients = poly.basis_at_gauss(degree, rule) @ shapes.reshape(-1, 3 * size)
    gradients = gradients.reshape(-1, 3, size)
    table = np.zeros((poly.dimension(2 * degree), 6, size * size))
    for (row, column), component in np.ndenumerate(pointwise.SYMMETRIC):
        pairs = gradients[:, row, :, None] * gradients[:, column, None, :]
        table[:, component] += poly.projector(2 * degree, rule) @ pairs.reshape(len(pairs), -1)
    return table.reshape(-1, size * size)


class Unknowns:
    """In the order: free vertices, generators, the other free dofs.

    The potentials vanish on Γ_T, but not on an open boundary.
    """

    def __init__(self, discretisation: Discretisation) -> None:
        self._degree = discretisation.p
        domain = discretisation.domain
        self._potentials = discretisation.potentials
        self._cells, self._cohomology = cells, cohomology = domain.cells, domain.cohomology
        fixed = ~cohomology.free_vertices, cohomology.dirichlet_edges, domain.dirichlet
        self._free = free = ~self._potentials.On(*fixed) & self._potentials.is_used
        if discretisation.exterior is not None:
            free[discretisation.exterior.potential.dofs] = True
        self.vertex_count = int(free[: cells.vertex_count].sum())
        self.lowest_count = self.vertex_count + cohomology.count
        self.count = int(free.sum()) + cohomology.count
        self.numbers = np.where(free, np.cumsum(free) - 1, -1)
        """The unknown of each dof of the potentials, or −1."""
        self.numbers[cells.vertex_count :][free[cells.vertex_count :]] += cohomology.count
        self._generators = slice(self.vertex_count, self.lowest_count)
        self._assembler = Assembler(
            self.numbers[self._potentials.dofs], self.count, self._potentials.signs
        )
        self.shared = self._potentials.shared
        if domain.ranks.is_distributed:
            rows = {r: self.numbers[dofs[free[dofs]]] for r, dofs in self.shared.rows.items()}
            common = np.arange(self.vertex_count, self.lowest_count)
            self.shared = sharing.Sharing(domain.ranks, rows, common)

    def Field(self, values: Floats) -> Floats:
        """Of degree p."""
        field = self._potentials.Gradient(np.append(values, 0.0)[self.numbers])
        if self._cohomology.count:
            along_edges = self._cohomology.generators @ values[self._generators]
            field[:, 0] += along_edges[self._cells.edges[:, :3]] / poly.CONSTANT
        return field

    def Moments(self, flux: Floats) -> Floats:
        """(flux, z) for each basis field z."""
        moments = np.zeros(self.count)
        moments[self.numbers[self._free]] = self._potentials.Moments(flux)[self._free]
        if self._cohomology.count:
            moments[self._generators] = self._cohomology.generators.T @ edge_moments(
                self._cells, flux
            )
        return moments

    def _blocks(self, varying: Varying) -> Floats:
        if self._degree > LARGEST_TABLE:
            return self._blocks_by_points(varying)
        # The product of two gradients has the degree 2p, and sees no more of a tensor than that.
        projector = poly.projector(2 * self._degree, varying.rule)
        table = _products(self._degree)
        size = self._potentials.shapes.shape[1]
        blocks = np.empty((len(varying.elements), size * size))

        def work(first: int, last: int) -> None:
            moments = each_times(projector, varying.tensors[first:last])
            np.matmul(moments.reshape(last - first, len(table)), table, out=blocks[first:last])

        run_chunks(work, len(blocks), TABLE_CHUNK)
        return blocks.reshape(len(blocks), size, size)

    def _blocks_by_points(self, varying: Varying) -> Floats:
        shapes = self._potentials.shapes
        size = shapes.shape[1]
        scalars = len(shapes) // 3
        basis = poly.basis_at_gauss(poly.degree_of(scalars), varying.rule)
        gradients = (basis @ shapes.reshape(scalars, -1)).reshape(-1, 3, size)
        weighted = (poly.gauss_rule(varying.rule)[1][:, None, None] * gradients).reshape(-1, size)
        blocks = np.empty((len(varying.elements), size, size))

        def work(first: int, last: int) -> None:
            fluxes = np.empty((last - first, *gradients.shape))
            pointwise.multiply_all(varying.tensors[first:last], gradients, fluxes)
            np.matmul(
                weighted.T, fluxes.reshape(last - first, *weighted.shape), out=blocks[first:last]
            )

        run_chunks(work, len(blocks), 1 + CHUNK_ENTRIES // gradients.size)
        return blocks

    def Gram(self, inverse: Floats, *varying: Varying) -> Matrix:
        """(μz, z′). Later groups of `varying` override earlier ones, and those `inverse`."""
        cells = self._cells
        tables = self._potentials.Energies()
        rows = np.full(cells.count, -1)
        elements = np.concatenate([np.empty(0, int), *(v.elements for v in varying)])
        np.maximum.at(rows, elements, np.arange(len(elements)))
        blocks = np.concatenate([np.empty((0, *tables.shape[:2])), *map(self._blocks, varying)])
        matrix = self._assembler.Sum(inverse[:, 0], tables, rows, blocks)
        if not self._cohomology.count:
            return matrix
        # On an element, a generator is the gradient of the hat functions of its last three corners.
        generators = self._cohomology.generators.tocsr()
        cut = np.flatnonzero((generators.getnnz(axis=1) > 0)[cells.edges[:, :3]].any(axis=1))
        local = np.einsum("ijc,kc->kij", tables, inverse[cut, 0])
        local[rows[cut] >= 0] = blocks[rows[cut][rows[cut] >= 0]]
        edges = np.full((len(cut), len(tables)), -1)
        edges[:, 1:4] = cells.edges[cut, :3]
        placed = selection(np.arange(self.count)[self._generators], self.count)
        hats = selection(
            self.numbers[self._potentials.dofs[cut]], self.count, self._potentials.SignsOf(cut)
        )
        border = from_blocks(local, hats + selection(edges, cells.edge_count) @ generators @ placed)
        others = scipy.sparse.diags(1.0 - placed.getnnz(axis=0))
        return (matrix + (border - others @ border @ others)).tocsr()
