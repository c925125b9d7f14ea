"""The curl-free fields of lowest order: gradients, and generators of H¹(Ω, Γ_T).

Fields are given by their integrals along the edges.
"""

import copy
from functools import cached_property

import numpy as np
import scipy.sparse

from ...numerics.arrays import Bools, Floats, Ints, add_up
from ...numerics.parallel import sharing
from . import elimination
from .cells import Cells
from .cotree import cotree, with_ties


class Cohomology:
    """What the tree–cotree pass tells about curl-free fields.

    Where a chain of its steps runs through several ranks, they take turns until nothing changes.
    """

    def __init__(self, cells: Cells, dirichlet: Bools) -> None:
        self._cells = cells
        self._tree = cotree(cells, dirichlet)
        self._face_edges = with_ties(cells)
        self.dirichlet_edges = self._tree.dirichlet_edges
        self.dirichlet_vertices = self._tree.dirichlet_vertices
        self.free_vertices = self._tree.free_vertices
        """Their hat functions' gradients are a basis of the gradients."""
        self.generators = self._tree.generators
        """(edge, generator), in integers."""
        self.count = self.generators.shape[1]
        self.on_seeds = self._tree.combinations

    def Restricted(self, kept: Floats) -> "Cohomology":
        """With only these combinations (generator, new one). Lifts and gauges stay as they are."""
        part = copy.copy(self)
        vars(part).pop("curl_free_basis", None)
        part.generators = (self.generators @ scipy.sparse.csr_matrix(kept)).asformat(
            self.generators.format
        )
        part.count = kept.shape[1]
        part.on_seeds = self.on_seeds @ kept
        return part

    @cached_property
    def curl_free_basis(self) -> scipy.sparse.csr_matrix:
        """(edge, field): the gradients of the free vertices' hat functions, then the generators."""
        cells = self._cells
        if cells.repeats:
            gradients = cells.gradient @ cells.vertex_ties.Basis(self.free_vertices)
        else:
            gradients = cells.gradient[:, self.free_vertices]
        return scipy.sparse.hstack([gradients, self.generators], format="csr")

    @cached_property
    def shared_vertices(self) -> sharing.Sharing:
        """Among the free vertices."""
        return self._cells.shared_vertices.Restricted(self.free_vertices)

    @cached_property
    def gauge_edges(self) -> Ints:
        """Edges on which exactly one curl-free field takes any given values."""
        tree = self._tree
        forest = tree.parent_edges[self.free_vertices]
        count = tree.generators.shape[1]
        if not count:
            return forest
        pivots = scipy.linalg.qr(tree.combinations.T.astype(float), pivoting=True)[2]
        return np.concatenate([forest, tree.seeds[pivots[:count]]])

    def Periods(self, moments: Floats) -> Floats:
        """What additive moments give on each generator."""
        return self._cells.ranks.Totals(self.generators.T @ moments)

    def _on_seeds(self, values: Floats) -> Floats:
        field = np.zeros(self._cells.edge_count)
        seeds = self._tree.seeds
        field[seeds[seeds >= 0]] = values[seeds >= 0]
        return field

    def _substituted(self, circulations: Floats, on_seeds: Floats) -> Floats:
        tree = self._tree
        shared = self._cells.shared_edges
        own = np.append(self._on_seeds(on_seeds), 0.0)
        values = own.copy()
        while True:
            values[tree.edges] = 0.0
            elimination.substitute(self._face_edges, tree.edges, tree.faces, circulations, values)
            if not shared.is_distributed:
                return values
            own[tree.edges] = values[tree.edges]
            used = values
            values = shared.Sum(own)
            if not self._cells.ranks.Anywhere(not np.array_equal(used, values, equal_nan=True)):
                return values

    def Lift(self, circulations: Floats) -> Floats:
        """A field that vanishes on Γ_T and has these circulations round the faces, if any has."""
        tree = self._tree
        circulations = np.append(circulations, np.zeros(len(self._face_edges) - len(circulations)))
        values = self._substituted(circulations, np.zeros(len(tree.seeds)))
        if len(tree.seeds) == tree.generators.shape[1]:
            return values[:-1]
        is_own = tree.condition_faces >= 0
        faces = tree.condition_faces[is_own]
        lack = np.zeros(len(is_own))
        lack[is_own] = circulations[faces] - values[self._face_edges[faces]] @ (1.0, -1.0, 1.0)
        wanted = self._cells.ranks.Totals(lack)
        on_seeds = np.linalg.lstsq(tree.conditions, wanted, rcond=None)[0]
        return self._substituted(circulations, on_seeds)[:-1]

    def Concentrate(self, moments: Floats) -> Floats:
        """Moments on the forest and the seeds alone that act as these do on curl-free fields."""
        cells = self._cells
        tree = self._tree
        result = np.zeros(len(moments))
        if self.count:
            periods = self.Periods(moments)
            result = self._on_seeds(np.linalg.lstsq(self.on_seeds.T, periods, rcond=None)[0])
        surplus = elimination.inflows(cells.edge_ends, moments - result, cells.vertex_count)
        ties = cells.vertex_ties
        surplus = add_up(ties.masters, ties.signs * surplus, cells.vertex_count)
        forest = cells.edge_ends, ties.masters, ties.signs, tree.order, tree.parent_edges
        while self._cells.ranks.Anywhere(surplus[self.free_vertices]):
            surplus = np.where(tree.parent_edges >= 0, cells.shared_vertices.Sum(surplus), 0.0)
            result += elimination.carry_with_ties(*forest, surplus)
        return result
