"""Netgen's bisection, with the two sides of a periodic mesh kept alike.

Netgen tries that itself, but leaves out the triangles that touch the axis of a rotation, and may
cut a triangle and its image differently. So we hide the pairs, and do the closure ourselves.
"""

import ngsolve
import numpy as np
from netgen import meshing

from ..errors import CurlEstError
from ..mesh.topology.netgen_tables import update_view, volume_elements
from ..mesh.twin_table import renew_table
from ..mesh.twins import Twins, identify, twins_of
from ..numerics.arrays import Bools, Ints
from ..numerics.reference.polynomials import FACES
from .marking import set_flags
from .subdivision import corners_of, edge_keys, places_in

JITTER = 1e-6
"""Of the shortest edge on a surface. It is far above round-off, and far below any real length."""
_ROUNDS = 100


def _break_ties(mesh: ngsolve.Mesh, twins: tuple[Twins, ...]) -> None:
    """The first bisection fixes how each triangle will ever be cut, by its longest edge.

    Between equal edges round-off would decide, and differently on the two sides. So it is run on
    a mesh whose twins are shifted alike, with no element marked.
    """
    ngmesh = mesh.ngmesh
    points = ngmesh.Coordinates().copy()
    triangles = points[corners_of(ngmesh, 2)]
    shortest = np.linalg.norm(triangles - np.roll(triangles, 1, axis=1), axis=2).min()
    shifted = points + JITTER * shortest * np.random.default_rng(0).normal(size=points.shape)
    for own in twins:
        on_axis = own.sources[own.sources == own.images]
        shifted[on_axis] = points[on_axis]
    for own in twins * len(twins):
        matrix, shift = own.Map(points)
        shifted[own.images] = shifted[own.sources] @ matrix.T + shift
    marked = volume_elements(ngmesh)["refine"].copy()
    ngmesh.Coordinates()[:] = shifted
    set_flags(mesh, np.zeros(mesh.ne, bool))
    mesh.Refine()
    ngmesh.Coordinates()[:] = points
    set_flags(mesh, marked)


class _Sides:
    """The faces of one identification, while the mesh is bisected."""

    def __init__(self, mesh: ngsolve.Mesh, twins: Twins) -> None:
        self._mesh = mesh
        self.twins = twins
        triangles = corners_of(mesh.ngmesh, 2)
        self._faces = [
            np.unique(self._indices[np.isin(triangles, ends).all(axis=1)])
            for ends in (twins.sources, twins.images)
        ]

    @property
    def _indices(self) -> Ints:
        return self._mesh.ngmesh.Elements2D().NumPy()["index"]

    def _unpaired(self, side: int) -> tuple[Ints, Ints]:
        """The vertices without a twin, and the ends of the edges that they have halved."""
        triangles = corners_of(self._mesh.ngmesh, 2)[np.isin(self._indices, self._faces[side])]
        vertices = np.setdiff1d(triangles, self.twins[1 + side])
        parents = np.array([self._mesh.GetParentVertices(v) for v in vertices.tolist()], int)
        is_new = parents.reshape(-1, 2).min(axis=1) >= 0
        return vertices[is_new], parents.reshape(-1, 2)[is_new]

    def Pair(self) -> Ints:
        """The new vertices. Returns the edges that are still whole, though their twins are not."""
        count = self._mesh.nv
        sources, source_parents = self._unpaired(0)
        images, image_parents = self._unpaired(1)
        while True:
            mapped = self.twins.Images(count)[source_parents]
            places = places_in(edge_keys(image_parents)[:, 0], edge_keys(mapped)[:, 0])
            found = places >= 0
            if not found.any():
                break
            self.twins = self.twins.With(sources[found], images[places[found]])
            sources, source_parents = sources[~found], source_parents[~found]
            images = np.delete(images, places[found])
            image_parents = np.delete(image_parents, places[found], axis=0)
        backwards = Twins(0, self.twins.images, self.twins.sources).Images(count)
        ends = np.vstack([mapped, backwards[image_parents]])
        return edge_keys(ends[ends.min(axis=1) >= 0])[:, 0]


def _beside(mesh: ngsolve.Mesh, edges: Ints) -> Bools:
    """The elements that have one of these edges in a face on a surface."""
    corners = corners_of(mesh.ngmesh, 3)
    triangles = corners_of(mesh.ngmesh, 2)
    triangles = np.sort(triangles[np.isin(edge_keys(triangles), edges).any(axis=1)])
    near = np.flatnonzero(np.isin(corners, triangles).sum(axis=1) >= 3)
    faces = np.sort(corners[near][:, FACES]).reshape(-1, 3)
    numbers = np.unique(np.vstack([faces, triangles]), axis=0, return_inverse=True)[1].ravel()
    is_beside = np.isin(numbers[: len(faces)], numbers[len(faces) :]).reshape(-1, 4).any(axis=1)
    return np.isin(np.arange(mesh.ne), near[is_beside])


def _bisect_with_closure(mesh: ngsolve.Mesh, twins: tuple[Twins, ...], once: bool) -> None:
    sides = [_Sides(mesh, own) for own in twins]
    identify(mesh.ngmesh, twins, meshing.IdentificationType.UNDEFINED)
    if mesh.levels == 1:
        _break_ties(mesh, twins)
    mesh.Refine(onlyonce=once)
    for _ in range(_ROUNDS):
        marked = _beside(mesh, np.concatenate([side.Pair() for side in sides]))
        if not marked.any():
            break
        set_flags(mesh, marked)
        mesh.Refine(onlyonce=True)
    if marked.any() or not all(_are_alike(mesh, side.twins) for side in sides):
        raise CurlEstError(
            "The two periodic sides of the mesh cannot be bisected alike, as mesh.Refine() has run "
            "on it. Make the mesh anew, and refine it only with ngs_curlest.Refine or Adapt."
        )
    identify(mesh.ngmesh, [side.twins for side in sides])
    mesh.ngmesh.Update()  # or NGSolve would not read the pairs again
    mesh.ngmesh.UpdateTopology()
    update_view(mesh)


def _are_alike(mesh: ngsolve.Mesh, twins: Twins) -> bool:
    triangles = corners_of(mesh.ngmesh, 2)
    mapped = twins.Images(mesh.nv)[triangles]
    return bool(np.isin(edge_keys(mapped[mapped.min(axis=1) >= 0]), edge_keys(triangles)).all())


def refine_alike(mesh: ngsolve.Mesh, once: bool = False) -> None:
    """As `mesh.Refine`. It may add several levels."""
    renew_table(mesh)
    twins = twins_of(mesh.ngmesh)
    if twins:
        _bisect_with_closure(mesh, twins, once)
    else:
        mesh.Refine(onlyonce=once)
