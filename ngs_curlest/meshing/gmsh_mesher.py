"""Gmsh for the faces and the solids, between Netgen's points on the edges.

It bears long, narrow triangles and thin gaps, on which Netgen fails. The result is a mesh of the
same geometry as Netgen's would be, so it is curved and refined in the same way. Gmsh's state is
global, so this runs only in a process of our own.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import numpy as np
from netgen import meshing

from ..mesh.twins import Twins, are_paired, identify, restore_kind, twins_of
from ..numerics.arrays import Floats, Ints
from .dividing import Division
from .netgen_mesher import MesherError, segments_of

_POINT, _LINE, _TRIANGLE, _TETRAHEDRON = 15, 1, 2, 4
_SAME_POINT = 1e-4
"""At the working size."""
_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "Mesh.MeshOnlyEmpty": 1,
    "Mesh.Renumber": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.AngleToleranceFacetOverlap": 1e-3,
}


def has_gmsh() -> bool:
    return find_spec("gmsh") is not None


def _started(division: Division) -> ModuleType:
    import gmsh

    if gmsh.isInitialized():  # by the user before the fork, or for the last job
        gmsh.finalize()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    for name, value in (_OPTIONS | {"Mesh.MeshSizeMax": division.largest}).items():
        gmsh.option.setNumber(name, value)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "geometry.brep"))
        division.geometry.shape.WriteBrep(path, withTriangles=False)
        gmsh.model.occ.importShapes(path)
    gmsh.model.occ.synchronize()
    return gmsh


def _oriented(triangles: Ints, model: Ints) -> Ints:
    """Three nodes each, turned so that they run round their face's rim as the model's do."""

    def sides(nodes: Ints) -> Ints:
        return nodes.reshape(-1, 3) << 32 | np.roll(nodes.reshape(-1, 3), 1, axis=1)

    rim = np.setdiff1d(sides(model), sides(model[::-1]))
    return triangles if np.isin(rim, sides(triangles)).all() else triangles[::-1]


class Gmsh:
    """It numbers the members of a shape as Netgen does, from 1. Nodes have Netgen's numbers too."""

    def __init__(self, division: Division) -> None:
        self._division = division
        self._model = _started(division).model
        self._numbers = np.empty(0, int)
        """By Gmsh's tag, the point of Netgen's mesh."""

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Gmsh raises no other kind
            blamed = self._model.mesh.getLastEntityError()
            faces = tuple(int(tag) - 1 for dimension, tag in blamed if dimension == 2)
            named = str(error).partition("surface ")[2].split()[:1]
            faces += tuple(int(word) - 1 for word in named if word.isdigit())
            raise MesherError(str(error), faces) from error

    def _give_segments(self, ngmesh: meshing.Mesh) -> None:
        geometry, mesh = self._division.geometry, self._model.mesh
        points = ngmesh.Coordinates()
        members = geometry.vertices, geometry.edges, geometry.faces, geometry.solids
        if any(len(self._model.getEntities(n)) != len(own) for n, own in enumerate(members)):
            raise MesherError("Gmsh reads other faces or edges than Netgen")
        for tag in range(1, len(members[0]) + 1):
            if np.abs(self._model.getValue(0, tag, []) - points[tag - 1]).max() > _SAME_POINT:
                raise MesherError("Gmsh reads other vertices than Netgen")
            mesh.addNodes(0, tag, [tag], points[tag - 1])
            mesh.addElementsByType(tag, _POINT, [], [tag])
        segments = ngmesh.Elements1D().NumPy()
        divided = [tag for tag, edge in enumerate(members[1], start=1) if edge.mass > 1e-10]
        is_paired = are_paired(twins_of(ngmesh), len(points))
        for tag, index in zip(divided, np.unique(segments["index"]), strict=True):
            ends = segments["nodes"][segments["index"] == index, :2]
            parameters = self._division.parameters[tag - 1]
            if is_paired[ends - 1].all():
                ends, parameters = self._along_edge(tag, ends, points)
            inner = ends[1:, 0]
            if len(inner):
                mesh.addNodes(1, tag, inner, points[inner - 1].ravel(), parameters)
            mesh.addElementsByType(tag, _LINE, [], ends.ravel())
        self._numbers = np.arange(-1, len(points))

    def _along_edge(self, tag: int, ends: Ints, points: Floats) -> tuple[Ints, Floats]:
        """Segments that Netgen may have copied from a twin, in its order; and their parameters."""
        parameters = self._model.getParametrization(1, tag, points[ends[1:, 0] - 1].ravel())
        start = self._model.getValue(1, tag, self._model.getParametrizationBounds(1, tag)[0])
        starts_elsewhere = np.abs(start - points[ends[0, 0] - 1]).max() > _SAME_POINT
        if starts_elsewhere or (np.diff(parameters) < 0).any():
            return ends[::-1, ::-1], parameters[::-1]
        return ends, parameters

    def _copy_sides(self, ngmesh: meshing.Mesh, twins: Twins) -> Ints:
        """Give each periodic face its twin's triangles. Returns the new pairs, by Gmsh's tags."""
        mesh = self._model.mesh
        matrix, shift = twins.Map(ngmesh.Coordinates())
        count = len(self._numbers)
        faces = [tag for _, tag in self._model.getEntities(2)]
        triangles = {tag: mesh.getElementsByType(_TRIANGLE, tag)[1].astype(int) for tag in faces}
        rims = {tag: frozenset(own[own < count].tolist()) for tag, own in triangles.items()}
        by_rim = {rim: tag for tag, rim in rims.items()}
        images = np.zeros(mesh.getMaxNodeTag() + 1, int)
        images[twins.sources + 1] = twins.images + 1
        pairs = [np.empty((2, 0), int)]
        for face in faces:
            other = by_rim.get(frozenset(images[list(rims[face])].tolist()), face)
            if other == face:
                continue
            inner, coordinates, _ = mesh.getNodes(2, face)
            images[inner] = mesh.getMaxNodeTag() + 1 + np.arange(len(inner))
            moved = (coordinates.reshape(-1, 3) @ matrix.T + shift).ravel()
            copied = _oriented(images[triangles[face]], triangles[other])
            mesh.clear([(2, other)])
            mesh.addNodes(
                2, other, images[inner], moved, self._model.getParametrization(2, other, moved)
            )
            mesh.addElementsByType(other, _TRIANGLE, [], copied)
            pairs.append(np.array([inner.astype(int), images[inner]]))
        return np.hstack(pairs)

    def _set_sizes(self) -> None:
        geometry, local = self._division.geometry, self._division.sizes.GetH
        limits = {
            (dimension, tag): shape.maxh
            for dimension, shapes in ((2, geometry.faces), (3, geometry.solids))
            for tag, shape in enumerate(shapes, start=1)
        }

        def size(dimension: int, tag: int, x: float, y: float, z: float, own: float) -> float:
            return min(own, local((x, y, z)), limits.get((dimension, tag), own))

        self._model.mesh.setSizeCallback(size)

    def _take_points(self, ngmesh: meshing.Mesh) -> None:
        tags, coordinates, _ = self._model.mesh.getNodes()
        numbers = np.full(max(int(tags.max()) + 1, len(self._numbers)), -1)
        numbers[: len(self._numbers)] = self._numbers
        is_new = numbers[tags] < 0
        numbers[tags[is_new]] = len(ngmesh.Points()) + np.arange(is_new.sum())
        ngmesh.AddPoints(coordinates.reshape(-1, 3)[is_new])
        self._numbers = numbers

    def _cells(self, kind: int, tag: int, corners: int) -> Ints:
        return self._numbers[self._model.mesh.getElementsByType(kind, tag)[1]].reshape(-1, corners)

    def _take_triangles(self, ngmesh: meshing.Mesh) -> None:
        points = ngmesh.Coordinates().copy()
        empty = []
        for tag, face in enumerate(self._division.geometry.faces, start=1):
            inner, outer, *_ = *sorted(map(int, self._model.getAdjacencies(2, tag)[0])), 0
            described = meshing.FaceDescriptor(surfnr=tag, domin=inner, domout=outer, bc=tag)
            if face.col:
                described.color = tuple(face.col)
            ngmesh.Add(described)
            ngmesh.SetBCName(tag - 1, face.name or "default")
            triangles = self._cells(_TRIANGLE, tag, 3)
            if len(triangles):
                ngmesh.AddElements(2, tag, triangles, project_geometry=True)  # for their (u, v)
            else:
                empty.append(tag - 1)
        ngmesh.Coordinates()[:] = points
        if empty:
            raise MesherError("a face is left empty", tuple(empty))

    def Surface(self) -> meshing.Mesh:
        ngmesh = segments_of(self._division)
        restore_kind(ngmesh)
        self._give_segments(ngmesh)
        self._set_sizes()
        with self._translating_errors():
            self._model.mesh.generate(1)  # the edges of no length, at poles
            self._model.mesh.generate(2)
            pairs = {twins.number: self._copy_sides(ngmesh, twins) for twins in twins_of(ngmesh)}
        self._take_points(ngmesh)
        identify(ngmesh, [Twins(number, *self._numbers[tags]) for number, tags in pairs.items()])
        self._take_triangles(ngmesh)
        return ngmesh

    def Fill(self, ngmesh: meshing.Mesh) -> None:
        surface = np.sort(self._cells(_TRIANGLE, -1, 3))
        with self._translating_errors():
            self._model.mesh.generate(3)
        self._take_points(ngmesh)
        filled = np.sort(self._cells(_TRIANGLE, -1, 3))
        if not np.array_equal(np.unique(surface, axis=0), np.unique(filled, axis=0)):
            raise MesherError("Gmsh has changed the triangles")
        for tag, solid in enumerate(self._division.geometry.solids, start=1):
            elements = self._cells(_TETRAHEDRON, tag, 4)
            if not len(elements):
                raise MesherError("a solid is left empty")
            ngmesh.AddElements(3, tag, elements[:, [0, 1, 3, 2]])  # Netgen's turn the other way
            ngmesh.SetMaterial(tag, solid.name or "default")
        ngmesh.Compress()
