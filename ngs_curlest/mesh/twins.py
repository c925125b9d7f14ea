"""The vertices that Netgen's periodic identifications pair, which every change of a mesh must keep.

The *twin* of a vertex, an edge or a triangle on one side is its image on the other side.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from netgen import meshing

from ..numerics.arrays import Bools, Floats, Ints

PERIODIC = meshing.IdentificationType.PERIODIC
ON_AXIS = 1e-8
"""Of the mesh's size: a vertex that the map moves by less is its own twin."""


class Twins(NamedTuple):
    """Those of one identification."""

    number: int
    sources: Ints
    images: Ints

    def Images(self, count: int) -> Ints:
        """For each of this many vertices its twin, or −1."""
        images = np.full(count, -1)
        images[self.sources] = self.images
        return images

    def With(self, sources: Ints, images: Ints) -> "Twins":
        return Twins(self.number, np.append(self.sources, sources), np.append(self.images, images))

    def Map(self, points: Floats) -> tuple[Floats, Floats]:
        """The rotation and the shift that take the sources nearest to their images."""
        sources = points[self.sources]
        images = points[self.images]
        left, _, right = np.linalg.svd((images - images.mean(0)).T @ (sources - sources.mean(0)))
        matrix = left * [1, 1, np.linalg.det(left @ right)] @ right
        return matrix, images.mean(0) - matrix @ sources.mean(0)


def _pairs(ngmesh: meshing.Mesh) -> Ints:
    """(pair, 3): two vertices and the number of their identification, in a fixed order."""
    rows = [(a.nr - 1, b.nr - 1, number) for a, b, number in ngmesh.GetIdentifications()]
    return np.unique(np.array(rows, int).reshape(-1, 3), axis=0)


def _with_axis(twins: Twins, points: Floats) -> Twins:
    matrix, shift = twins.Map(points)
    moves = np.abs(points @ matrix.T + shift - points).max(axis=1)
    on_axis = np.flatnonzero(moves < ON_AXIS * np.ptp(points, axis=0).max())
    unpaired = np.setdiff1d(on_axis, twins.sources)
    return twins.With(unpaired, unpaired)


def twins_of(ngmesh: meshing.Mesh) -> tuple[Twins, ...]:
    """A vertex on the axis of a rotation is its own twin."""
    if not ngmesh.GetNrIdentifications():
        return ()
    pairs = _pairs(ngmesh)
    return tuple(
        _with_axis(Twins(number, *pairs[pairs[:, 2] == number, :2].T), ngmesh.Coordinates())
        for number in np.unique(pairs[:, 2]).tolist()
        if ngmesh.GetIdentificationType(number) == PERIODIC
    )


def identify(
    ngmesh: meshing.Mesh, twins: Iterable[Twins], kind: meshing.IdentificationType = PERIODIC
) -> None:
    """Add these pairs. Netgen takes them only one by one."""
    for number, sources, images in twins:
        for pair in np.column_stack([sources + 1, images + 1]).tolist():
            ngmesh.AddPointIdentification(*map(meshing.PointId, pair), number, kind)


def restore_kind(ngmesh: meshing.Mesh) -> None:
    """After meshing the faces of a geometry. A pickled one has forgotten that they are periodic."""
    pairs = _pairs(ngmesh)
    for source, image, number in pairs[np.unique(pairs[:, 2], return_index=True)[1]].tolist():
        if not ngmesh.GetIdentificationType(number).value:
            identify(ngmesh, [Twins(number, np.array([source]), np.array([image]))])


def copy_of(ngmesh: meshing.Mesh) -> meshing.Mesh:
    """Netgen's own copy loses the identifications."""
    copy = ngmesh.Copy()
    identify(copy, twins_of(ngmesh))
    return copy


def are_paired(twins: Iterable[Twins], count: int) -> Bools:
    """For each of this many vertices, whether it has a twin or is one."""
    paired = np.zeros(count, bool)
    for _, sources, images in twins:
        paired[sources] = paired[images] = True
    return paired


def evened(twins: tuple[Twins, ...], values: Floats, choose: np.ufunc) -> Floats:
    """Values by vertex, with the same for all twins. `choose` is `np.maximum` or `np.minimum`."""
    values = values.copy()
    for _, sources, images in twins * len(twins):  # a corner has twins of twins
        choose.at(values, sources, values[images])
        choose.at(values, images, values[sources])
    return values
