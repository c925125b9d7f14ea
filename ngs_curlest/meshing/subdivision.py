"""Splitting edges of a mesh at any point, in arrays. It needs no closure to stay conforming."""

import itertools
from dataclasses import dataclass

import numpy as np
from netgen import meshing

from ..mesh.topology.adjacency import components
from ..mesh.twins import Twins, identify, twins_of
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference.polynomials import EDGES

EDGE_FIRST = np.array([[*ends, *sorted({0, 1, 2, 3} - set(ends))] for ends in EDGES])
"""For each edge of an element, its ends and then the other corners."""
_DIMENSIONS = 1, 2, 3


def edge_keys(cells: Ints) -> Ints:
    """(cell, edge): a number for each pair of corners."""
    pairs = np.array(list(itertools.combinations(range(cells.shape[1]), 2)))
    first, second = (cells[:, side].astype(np.int64) for side in pairs.T)
    return np.minimum(first, second) << 32 | np.maximum(first, second)


def edge_ends(keys: Ints) -> Ints:
    """(2, …): the lower and the higher vertex."""
    return np.array([keys >> 32, keys & 0xFFFFFFFF])


def places_in(keys: Ints, wanted: Ints) -> Ints:
    """Where each of the wanted stands among the keys, or −1."""
    order = np.append(np.argsort(keys), -1)
    places = order[np.searchsorted(keys[order[:-1]], wanted)]
    return np.where(np.append(keys, 0)[places] == wanted, places, -1)


def _records(ngmesh: meshing.Mesh, dimension: int) -> np.ndarray:
    return getattr(ngmesh, f"Elements{dimension}D")().NumPy()


def corners_of(ngmesh: meshing.Mesh, dimension: int) -> Ints:
    """(cell, corner)"""
    return _records(ngmesh, dimension)["nodes"][:, : dimension + 1] - 1


def _split_cells(cells: Ints, edges: Ints, first_new: int) -> tuple[Ints, Ints]:
    """The children and their parents. All cells take the edges in one order, so their faces agree.

    A parent's row goes to one of its children.
    """
    order = np.argsort(edges)
    keys, ranks = np.append(edges[order], -1), np.append(order, len(edges))
    parents = rows = np.arange(len(cells))
    cells = cells.copy()
    while len(rows):
        own = edge_keys(cells[rows])
        places = np.searchsorted(keys[:-1], own)
        first = np.where(keys[places] == own, ranks[places], len(edges)).min(axis=1)
        rows = rows[first < len(edges)]
        first = first[first < len(edges), None]
        cells[rows], added = (
            np.where(cells[rows] == end, first_new + first, cells[rows])
            for end in edge_ends(edges[first])
        )
        parents = np.append(parents, parents[rows])
        rows = np.append(rows, len(cells) + np.arange(len(rows)))
        cells = np.vstack([cells, added])
    return cells, parents


@dataclass(frozen=True)
class Subdivision:
    """Of a mesh whose vertices keep their numbers."""

    points: Floats
    cells: dict[int, Ints]
    """The segments, triangles and tetrahedra, by dimension."""
    origins: dict[int, Ints]
    """For each of them, the one of the mesh in which it lies."""
    twins: tuple[Twins, ...] = ()
    """On periodic sides. An edge is split together with its twins."""

    @staticmethod
    def Of(ngmesh: meshing.Mesh) -> "Subdivision":
        """With nothing split."""
        cells = {dimension: corners_of(ngmesh, dimension) for dimension in _DIMENSIONS}
        origins = {dimension: np.arange(len(cells[dimension])) for dimension in _DIMENSIONS}
        return Subdivision(ngmesh.Coordinates().copy(), cells, origins, twins_of(ngmesh))

    def Lengths(self, edges: Ints) -> Floats:
        starts, ends = self.points[edge_ends(edges)]
        return np.linalg.norm(ends - starts, axis=-1)

    def EdgeTwins(self) -> list[tuple[Ints, Ints, Bools]]:
        """By identification: edges, their twins, and whether those run the other way."""
        edges = np.unique(edge_keys(self.cells[2]))
        found = []
        for twins in self.twins:
            ends = twins.Images(len(self.points))[edge_ends(edges)]
            images = edge_keys(ends.T)[:, 0]
            has_twin = np.isin(images, edges)
            found.append((edges[has_twin], images[has_twin], (ends[0] > ends[1])[has_twin]))
        return found

    def WithTwins(self, edges: Ints) -> Ints:
        """These edges and all their twins."""
        return self._alike(edges, np.zeros(len(edges)))[0] if self.twins else edges

    def _alike(self, edges: Ints, shares: Floats) -> tuple[Ints, Floats]:
        """With their twins, each right beside the first of its kind and split at the same place."""
        sources, images, is_reversed = map(np.concatenate, zip(*self.EdgeTwins(), strict=True))
        keys = np.unique(np.concatenate([edges, sources, images]))
        # The nodes of this graph are the ends of the edges: 2·edge, and one more for the higher.
        lower = np.array([2 * np.searchsorted(keys, ends) for ends in (sources, images)])
        lower[1] += is_reversed
        labels = components(np.hstack([lower, lower ^ 1]), 2 * len(keys)).reshape(-1, 2)
        kinds = labels.min(axis=1)
        given = np.searchsorted(keys, edges)
        chosen, first = np.unique(kinds[given], return_index=True)
        places = places_in(chosen, kinds)
        rows = np.flatnonzero(places >= 0)
        rows = rows[np.argsort(first[places[rows]], kind="stable")]
        leaders = first[places[rows]]
        is_along = labels[rows, 0] == labels[given[leaders], 0]
        return keys[rows], np.where(is_along, shares[leaders], 1 - shares[leaders])

    def _twins_after(self, edges: Ints) -> tuple[Twins, ...]:
        """With the vertices that split these edges."""
        found = []
        for twins, (sources, images, _) in zip(self.twins, self.EdgeTwins(), strict=True):
            places = np.array([places_in(edges, sources), places_in(edges, images)])
            found.append(twins.With(*len(self.points) + places[:, places[0] >= 0]))
        return tuple(found)

    def Split(self, edges: Ints, shares: Floats | float = 0.5) -> tuple["Subdivision", Ints]:
        """At these shares of the way from the lower vertex; and the parents of the tetrahedra.

        The longest go first, which avoids most obtuse angles.
        """
        order = np.argsort(-self.Lengths(edges), kind="stable")
        edges, shares = edges[order], np.broadcast_to(shares, len(edges))[order]
        twins = self.twins
        if twins:
            edges, shares = self._alike(edges, shares)
            twins = self._twins_after(edges)
        starts, ends = self.points[edge_ends(edges)]
        points = np.vstack([self.points, starts + shares[:, None] * (ends - starts)])
        cells, origins = {}, {}
        for dimension in _DIMENSIONS:
            cells[dimension], parents = _split_cells(self.cells[dimension], edges, len(self.points))
            origins[dimension] = self.origins[dimension][parents]
        return Subdivision(points, cells, origins, twins), parents

    def WriteTo(self, ngmesh: meshing.Mesh, is_round: Bools | None = None) -> Ints:
        """To the mesh that it is of, or a copy. Netgen's bisection must not have run on that.

        New vertices in the triangles that are round move onto the geometry. Returns our number
        of each element that the mesh then has.
        """
        old = len(ngmesh.Points())
        if len(self.points) == old:
            return np.arange(len(self.cells[3]))
        round_faces = [] if is_round is None else _records(ngmesh, 2)["index"][is_round]
        ngmesh.AddPoints(self.points[old:])
        for dimension, cells in self.cells.items():
            records = _records(ngmesh, dimension)
            count = len(records)
            origins = self.origins[dimension]
            records["nodes"][:, : dimension + 1] = cells[:count] + 1
            regions = records["index"][origins[count:]]
            for region in np.unique(regions):
                added = cells[count:][regions == region].astype(np.int32)
                ngmesh.AddElements(
                    dimension,
                    int(region),
                    added,
                    project_geometry=dimension == 2 and region in round_faces,
                )
        ngmesh.Coordinates()[:old] = self.points[:old]  # projecting has touched them too
        identify(ngmesh, self.twins)
        ngmesh.Compress()
        ngmesh.UpdateTopology()
        return np.append(np.arange(count), count + np.argsort(regions, kind="stable"))
