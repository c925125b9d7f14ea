"""One rank's part of a distributed complex: its border, the elements beyond, and the whole."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.parallel.sharing import Sharing
from .cells import Cells

Whole = TypeVar("Whole")
Share = TypeVar("Share")


class Placement(NamedTuple):
    """The numbers that the vertices, edges and faces of a part have in the whole."""

    vertices: Ints
    edges: Ints
    faces: Ints
    owned_edges: Bools
    owned_faces: Bools


def _matched(corners: Ints, candidates: Bools, vertices: Sharing, vertex_count: int) -> Sharing:
    """Those edges or faces among the candidates that a neighbour has too."""
    near = np.flatnonzero(candidates & vertices.Border(vertex_count)[corners].all(axis=1))
    keys, items = {}, {}
    for other, rows in vertices.rows.items():
        places = np.full(vertex_count, -1)
        places[rows] = np.arange(len(rows))
        items[other] = near[(places[corners[near]] >= 0).all(axis=1)]
        shape = (len(rows),) * corners.shape[1]
        keys[other] = np.ravel_multi_index(tuple(places[corners[items[other]]].T), shape)
    return Sharing(
        vertices.ranks,
        {
            other: items[other][np.intersect1d(keys[other], theirs, return_indices=True)[1]]
            for other, theirs in vertices.ranks.Exchange(keys).items()
        },
    )


def _renumbered(local: Ints, in_whole: Ints, count: int) -> Ints:
    numbers = np.empty(count, np.int32)
    numbers[local] = in_whole
    return numbers


class Part(Cells):
    """Netgen numbers the vertices of each part in the order that they have in the whole mesh.

    So ascending corners give an edge or a face the same direction on every rank.
    """

    def __init__(self, corners: Ints, vertex_count: int, vertices: Sharing) -> None:
        super().__init__(corners, vertex_count)
        self.shared_vertices = vertices
        self.ranks = vertices.ranks
        every_edge = np.ones(self.edge_count, bool)
        self.shared_edges = _matched(self.edge_ends, every_edge, vertices, vertex_count)
        unpaired = self.opposite[self.face_slots] < 0
        triangles = self.FaceCorners(np.arange(self.face_count))
        self.shared_faces = _matched(triangles, unpaired, vertices, vertex_count)
        self.exterior = unpaired & ~self.shared_faces.Border(self.face_count)
        self._whole_vertex_count = int(self.ranks.Largest(self.whole_numbers)) + 1

    def Across(self, values: Floats) -> Floats:
        across = super().Across(values)
        slots = {other: self.face_slots[faces] for other, faces in self.shared_faces.rows.items()}
        messages = {other: values[chosen] for other, chosen in slots.items()}
        for other, received in self.ranks.Exchange(messages).items():
            across[slots[other]] = received
        return across

    @cached_property
    def _wanted(self) -> dict[int, Ints]:
        """For each neighbour, the elements that lie in a patch of its vertices."""
        near = np.flatnonzero(self.shared_vertices.Border(self.vertex_count)[self.corners].any(1))
        return {
            other: near[np.isin(self.corners[near], vertices).any(axis=1)]
            for other, vertices in self.shared_vertices.rows.items()
        }

    def WithGhosts(self, values: Floats) -> Floats:
        """Values by element, followed by those of the neighbours' elements at the border."""
        messages = {other: values[elements] for other, elements in self._wanted.items()}
        return np.concatenate([values, *self.ranks.Exchange(messages).values()])

    @cached_property
    def with_ghosts(self) -> Cells:
        """This part, under the same numbers, and the elements that complete its patches."""
        corners = self.WithGhosts(self.whole_numbers[self.corners])
        numbers = np.concatenate([self.whole_numbers, np.setdiff1d(corners, self.whole_numbers)])
        order = np.argsort(numbers)
        local = order[np.searchsorted(numbers, corners, sorter=order)]
        return Cells(local.astype(np.int32), len(numbers))

    @cached_property
    def _whole(self) -> tuple[Cells, list[Placement]] | None:
        """On rank 0."""
        owned = self.shared_edges.Owned(self.edge_count), self.shared_faces.Owned(self.face_count)
        numbers = self.whole_numbers.astype(np.int32)
        parts = self.ranks.Gathered(
            (numbers[self.corners], numbers, self.edges, self.faces, *owned)
        )
        if parts is None:
            return None
        whole = Cells(np.concatenate([part[0] for part in parts]), self._whole_vertex_count)
        placements = []
        first = 0
        for corners, vertices, edges, faces, owned_edges, owned_faces in parts:
            rows = slice(first, first := first + len(corners))
            edges = _renumbered(edges, whole.edges[rows], len(owned_edges))
            faces = _renumbered(faces, whole.faces[rows], len(owned_faces))
            placements.append(Placement(vertices, edges, faces, owned_edges, owned_faces))
        return whole, placements

    def PieceCount(self) -> int:
        whole = self._whole
        return self.ranks.FromFirst(lambda: whole[0].PieceCount() if whole else 0)

    def FromWhole(
        self,
        compute: Callable[[Cells, Bools], Whole],
        dirichlet: Bools,
        share: Callable[[Whole, Placement], Share],
    ) -> Share:
        """This part's `share` of what rank 0 computes from the whole connectivity and Γ_T."""
        faces_of_parts = self.ranks.Gathered(np.flatnonzero(dirichlet))
        if self._whole is None or faces_of_parts is None:
            return self.ranks.Scattered(None)
        whole, placements = self._whole
        on_dirichlet = np.zeros(whole.face_count, bool)
        for placement, faces in zip(placements, faces_of_parts, strict=True):
            on_dirichlet[placement.faces[faces]] = True
        result = compute(whole, on_dirichlet)
        return self.ranks.Scattered([share(result, placement) for placement in placements])
