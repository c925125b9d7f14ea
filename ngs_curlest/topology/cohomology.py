"""The curl-free fields of lowest order: gradients, and generators of H¹(Ω, Γ_T).

Fields are given by their integrals along the edges.
"""

from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse

from ..arrays import Bools, Floats, Ints
from . import adjacency, elimination
from .cells import Cells


def integer_kernel(rows: Ints) -> Ints:
    """Columns that are a basis of the integer solutions of rows·x = 0, by Euclid's algorithm."""
    columns = np.eye(rows.shape[1], dtype=object)
    for row in rows.astype(object):
        values = row @ columns
        while len(nonzero := np.flatnonzero(values)) > 1:
            pivot = nonzero[np.argmin(np.abs(values[nonzero]))]
            multiples = values // values[pivot]
            multiples[pivot] = 0
            columns = columns - np.outer(columns[:, pivot], multiples)
            values = values - multiples * values[pivot]
        columns = np.delete(columns, nonzero, axis=1)
    return columns.astype(np.int64)


class Cohomology:
    """A spanning forest relative to Γ_T, and what it tells about curl-free fields.

    A field that vanishes on Γ_T and on the forest is fixed by its curl and by its values on a
    few seed edges. The faces that the elimination did not use put conditions on the seeds; the
    combinations that meet them are the generators.
    """

    def __init__(self, cells: Cells, dirichlet: Bools) -> None:
        self._cells = cells
        self.dirichlet_edges = np.zeros(cells.edge_count, bool)
        self.dirichlet_edges[cells.face_edges[np.flatnonzero(dirichlet)]] = True
        self.dirichlet_vertices = np.zeros(cells.vertex_count, bool)
        self.dirichlet_vertices[cells.edge_ends[np.flatnonzero(self.dirichlet_edges)]] = True
        edges_at = adjacency.invert(cells.edge_ends.ravel(), cells.vertex_count)
        self._order, self._parent_edges = elimination.spanning_forest(
            cells.edge_ends, *edges_at, self.dirichlet_vertices
        )
        self.free_vertices = self._parent_edges >= 0
        """Their hat functions' gradients are a basis of the gradients."""
        self._forest = self._parent_edges[self.free_vertices]
        known = self.dirichlet_edges.copy()
        known[self._forest] = True
        faces_at = adjacency.invert(cells.face_edges.ravel(), cells.edge_count)
        self._edges, self._faces = elimination.eliminate_edges(cells.face_edges, *faces_at, known)
        self._seeds = self._edges[self._faces < 0]
        self.generators = scipy.sparse.csc_matrix((cells.edge_count, 0))
        """(edge, generator), in integers."""
        self._combinations: Ints = np.empty((len(self._seeds), 0), np.int64)
        if len(self._seeds):
            self._combine_seeds()
        self.count = self.generators.shape[1]

    def _combine_seeds(self) -> None:
        cells = self._cells
        edges, seeds, values = elimination.spread_seeds(
            cells.face_edges, self._edges, self._faces, cells.edge_count
        )
        shape = cells.edge_count, len(self._seeds)
        fields = scipy.sparse.csr_matrix((values, (edges, seeds)), shape=shape)
        touched = np.flatnonzero((np.diff(fields.indptr) > 0)[cells.face_edges].any(axis=1))
        sides = cells.face_edges[touched]
        curls = fields[sides[:, 0]] - fields[sides[:, 1]] + fields[sides[:, 2]]
        violated = np.flatnonzero(curls.getnnz(axis=1))
        self._conditions, first = np.unique(curls[violated].toarray(), axis=0, return_index=True)
        self._condition_faces = touched[violated[first]]
        self._combinations = integer_kernel(self._conditions)
        combined = fields @ scipy.sparse.csr_matrix(self._combinations)
        self.generators = combined.astype(float).tocsc()

    @cached_property
    def curl_free_basis(self) -> scipy.sparse.csr_matrix:
        """(edge, field): the gradients of the free vertices' hat functions, then the generators."""
        gradients = self._cells.gradient[:, self.free_vertices]
        return scipy.sparse.hstack([gradients, self.generators], format="csr")

    @cached_property
    def gauge_edges(self) -> Ints:
        """Edges on which exactly one curl-free field takes any given values."""
        if not self.count:
            return self._forest
        pivots = scipy.linalg.qr(self._combinations.T.astype(float), pivoting=True)[2]
        return np.concatenate([self._forest, self._seeds[pivots[: self.count]]])

    def Lift(self, circulations: Floats) -> Floats:
        """A field that vanishes on Γ_T and has these circulations round the faces, if any has."""
        cells = self._cells
        steps = cells.face_edges, self._edges, self._faces, circulations
        values = np.zeros(cells.edge_count)
        elimination.substitute(*steps, values)
        if len(self._seeds) > self.count:
            lack = (circulations - cells.Circulations(values))[self._condition_faces]
            values = np.zeros(cells.edge_count)
            values[self._seeds] = np.linalg.lstsq(self._conditions, lack, rcond=None)[0]
            elimination.substitute(*steps, values)
        return values

    def Concentrate(self, moments: Floats) -> Floats:
        """Moments on the forest and the seeds alone that act as these do on curl-free fields."""
        on_seeds = np.zeros(len(moments))
        if self.count:
            periods = self.generators.T @ moments
            on_seeds[self._seeds] = np.linalg.lstsq(self._combinations.T, periods, rcond=None)[0]
        forest = self._cells.edge_ends, self._order, self._parent_edges
        return on_seeds + elimination.carry_to_roots(*forest, moments - on_seeds)
