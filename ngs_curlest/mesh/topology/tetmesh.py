"""The one place that reads an NGSolve mesh, once for each state that the mesh is in."""

import copy
import zlib
from functools import cached_property
from typing import TypeAlias
from weakref import WeakValueDictionary

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...numerics.arrays import Floats, Ints
from ...numerics.parallel.ranks import ranks_of
from ...numerics.reference.polynomials import FACE_ORIENTATIONS
from . import adjacency
from .cells import Cells
from .contact import find_contact
from .distribution import read_part, require_closed
from .geometry import Geometry
from .gluing import glued
from .netgen_tables import (
    SECOND_ORDER_NODES,
    node_counts,
    timestamp,
    vertex_points,
    volume_elements,
)
from .repeats import Signs, periodic_pairs, ranking, refusal

# An element thinner than this, relative to its width, leaves no digits in its metric.
FLAT_TOLERANCE = 1e-12

_OTHER_SHAPES = {"pyramids": (5, 13), "prisms": (6, 12, 15), "hexahedra": (7, 8, 20)}
"""By their numbers of nodes."""


Fingerprint: TypeAlias = tuple[int, ...]


def checksums(mesh: ngsolve.Mesh) -> Fingerprint:
    """Of its points and regions."""
    arrays = [vertex_points(mesh), volume_elements(mesh.ngmesh)["index"]]
    if mesh.GetNE(ngsolve.BND):
        arrays.append(mesh.ngmesh.Elements2D().NumPy()["index"])
    return tuple(zlib.crc32(np.ascontiguousarray(array).ravel().data) for array in arrays)


def fingerprint(mesh: ngsolve.Mesh) -> Fingerprint:
    """A value that changes when the mesh is refined or curved, or its points or regions change."""
    counts = mesh.ne, mesh.nv, mesh.GetCurveOrder(), mesh.ngmesh.GetNrIdentifications()
    return timestamp(mesh.ngmesh), *counts, *checksums(mesh)


def tetrahedra_of(mesh: ngsolve.Mesh) -> Ints:
    """The number of nodes of each element, if there are some and all are tetrahedra."""
    if not ranks_of(mesh).Anywhere(mesh.ne):
        raise CurlEstError("The mesh has no volume elements. Generate a volume mesh first.")
    nodes = node_counts(volume_elements(mesh.ngmesh))
    if np.isin(nodes, (4, SECOND_ORDER_NODES)).all():
        return nodes
    counts = {name: int(np.isin(nodes, sizes).sum()) for name, sizes in _OTHER_SHAPES.items()}
    found = " and ".join(f"{count} {name}" for name, count in counts.items() if count)
    raise CurlEstError(
        f"The mesh has {found or 'elements that are not tetrahedra'}; only tetrahedra are "
        "supported. Mesh the domain with tetrahedra alone."
    )


def require_mesh(mesh: object) -> None:
    """Refuse what is not an undeformed 3D NGSolve mesh."""
    if not isinstance(mesh, ngsolve.Mesh):
        raise CurlEstError(
            f"Expected an ngsolve.Mesh, not {type(mesh).__name__}. Wrap a Netgen mesh in "
            "ngsolve.Mesh(...), or read a file with LoadMesh."
        )
    if mesh.dim != 3:
        raise CurlEstError(f"The mesh is {mesh.dim}D; only 3D meshes of tetrahedra are supported.")
    if mesh.deformation is not None:
        raise CurlEstError(
            "The mesh has a deformation set. Call mesh.UnsetDeformation(); for curved geometry "
            "use mesh.Curve(order)."
        )


class TetMesh:
    """An NGSolve mesh as arrays. Elements and vertices keep their NGSolve numbers."""

    signs: Signs = ()
    """With which its periodic faces are glued; see `Glued`."""

    def __init__(self, mesh: ngsolve.Mesh) -> None:
        self.ranks = ranks_of(mesh)
        nodes = tetrahedra_of(mesh)
        elements = volume_elements(mesh.ngmesh)
        self.state = fingerprint(mesh)
        self.points = np.array(vertex_points(mesh))
        self.materials = elements["index"] - 1
        self.pairs = np.empty((0, 3), int) if self.ranks.is_distributed else periodic_pairs(mesh)
        """With any of these, the corners ascend in their `ranking`, and not in their numbers."""
        corners, self.origins = _sorted(elements["nodes"][:, :4] - 1, self.points, self.pairs)
        """origins[element, i] is NGSolve's local number of the element's i-th lowest vertex."""
        self.count = len(corners)
        part = read_part(mesh, self.points, corners) if self.ranks.is_distributed else None
        self.cells = part or Cells(corners, mesh.nv)
        self.geometry = Geometry(self.points, corners)
        if not (self.geometry.fullness > FLAT_TOLERANCE).all():
            flat = int(np.argmin(self.geometry.fullness > FLAT_TOLERANCE))
            raise CurlEstError(f"The mesh has no volume {self.Where(flat)}. Mesh the domain again.")
        self.curve_order = int(self.ranks.Largest(mesh.GetCurveOrder()))  # rank 0 is not told
        self.may_be_curved = self.curve_order > 1 or self.ranks.Anywhere(
            nodes == SECOND_ORDER_NODES
        )
        self._triangles, self.triangle_regions = _read_triangles(mesh)
        if part is not None:
            require_closed(mesh, part, self.triangle_faces)
        self._unglued: TetMesh | None = None
        self._glued: WeakValueDictionary[Signs, TetMesh] = WeakValueDictionary()
        self.ranks.Agree()  # so that all ranks keep these arrays, or none

    def Glued(self, signs: Signs) -> "TetMesh":
        """The same arrays, with the periodic faces glued by these signs; by none, unglued."""
        plain = self._unglued or self
        if not any(signs):
            return plain
        tets = self._glued.get(signs)
        if tets is None:
            self.ranks.RequireSerial("A periodic boundary")
            tets = copy.copy(plain)
            vars(tets).update(signs=signs, _unglued=plain, contact=plain.contact)
            arrays = self.geometry, self.points, self.pairs
            tets.cells = glued(plain.cells, *arrays, signs, self.diameter)
            _require_apart_from_images(tets)
            self._glued[signs] = tets
        return tets

    def OutwardCorners(self, faces: Ints) -> Ints:
        """(face, 3), in the order that turns about the normal out of each face's first element."""
        slots = self.cells.face_slots[faces]
        corners = self.cells.FaceCorners(faces)
        inward = FACE_ORIENTATIONS[slots & 3] * self.geometry.determinants[slots >> 2] < 0
        corners[inward] = corners[inward, ::-1]
        return corners

    def NumberOrders(self) -> Ints:
        """For each element, a code for the order of its corners' numbers; 0 if they ascend."""
        if not len(self.pairs):
            return np.zeros(self.count, int)
        return (np.argsort(self.cells.corners, axis=1) ^ np.arange(4)) @ 4 ** np.arange(4)

    @cached_property
    def triangle_faces(self) -> Ints:
        """The face under each of the mesh's surface elements, or -1 under a stray one."""
        return self.cells.FindFaces(self._triangles)

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the bounding box."""
        ends = [self.ranks.Largest(side * x, -np.inf) for x in self.points.T for side in (1, -1)]
        return float(np.linalg.norm(np.add(ends[::2], ends[1::2])))

    @cached_property
    def contact(self) -> str:
        """In words, where parts meet without sharing faces; empty if nowhere."""
        cells = self.cells
        outer = self.OutwardCorners(np.flatnonzero(cells.exterior))
        parts = self.ranks.Everyones((self.points[outer], cells.whole_numbers[outer]))
        surface = map(np.concatenate, zip(*parts, strict=True))
        found = find_contact(self.points, cells.corners, cells.whole_numbers, *surface)
        places = [place for place in self.ranks.Everyones(found) if place is not None]
        if not places:
            return ""
        return (
            "Parts of the mesh touch or overlap without sharing faces, near "
            f"{point_text(places[0])}, so no field passes between them. Cut each part out of the "
            "air and join them with Glue before meshing, or use MeshParts; in Gmsh, use "
            "BooleanFragments."
        )

    def NativeFrames(self, elements: Ints) -> Floats:
        """(element, 3, 3): the derivative of NGSolve's reference coordinates by ours."""
        corners = np.eye(4)[:, :3][self.origins[elements]]
        return (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)

    def Where(self, element: int) -> str:
        """Words that lead a user to an element."""
        rank = f" of rank {self.ranks.rank}" if self.ranks.is_distributed else ""
        return f"in element {element}{rank} near {point_text(self.Centroid(element))}"

    def WhereMost(self, values: Floats) -> str:
        """`Where` for the element, on any rank, with the largest of these values."""
        found = [(float(values.max()), self.Where(int(values.argmax())))] if self.count else []
        return max(entry for entries in self.ranks.Everyones(found) for entry in entries)[1]

    def Centroid(self, element: int) -> Floats:
        return self.points[self.cells.corners[element]].mean(axis=0)


def point_text(point: Floats) -> str:
    """A point as it stands in messages."""
    return "({:.4g}, {:.4g}, {:.4g})".format(*point)


def _sorted(nodes: Ints, points: Floats, pairs: Ints) -> tuple[Ints, Ints]:
    """As `sort_corners`, but so that a periodic face and its image have the same order."""
    if not len(pairs):
        return adjacency.sort_corners(nodes)
    origins = adjacency.sort_corners(ranking(points, pairs)[nodes])[1]
    return np.take_along_axis(nodes, origins, axis=1), origins


def _require_apart_from_images(tets: TetMesh) -> None:
    """The next period may touch the mesh only in the faces that are glued."""
    cells = tets.cells
    outer = tets.OutwardCorners(np.flatnonzero(cells.exterior))
    names = cells.vertex_ties.masters
    for repeat in cells.repeats if len(outer) else ():
        for way in (repeat, repeat.Inverse()):
            moved = way.Moved(tets.points[outer])
            place = find_contact(tets.points, cells.corners, names, moved, names[outer])
            if place is not None:
                raise refusal(
                    f"near {point_text(place)} it touches or overlaps its own image, in faces that "
                    "do not match. Identify all faces of the cut before meshing, and refine with "
                    "ngs_curlest.Refine."
                )


def _read_triangles(mesh: ngsolve.Mesh) -> tuple[Ints, Ints]:
    if mesh.GetNE(ngsolve.BND) == 0:
        return np.empty((0, 3), np.int32), np.empty(0, np.int32)
    triangles = mesh.ngmesh.Elements2D().NumPy()
    regions = np.array([surface.bc - 1 for surface in mesh.ngmesh.FaceDescriptors()])
    return np.ascontiguousarray(triangles["nodes"][:, :3] - 1), regions[triangles["index"] - 1]


def is_current(tets: TetMesh, mesh: ngsolve.Mesh) -> bool:
    """Whether the arrays still describe the mesh."""
    return tets.state == fingerprint(mesh) and mesh.deformation is None


_in_use: WeakValueDictionary[Fingerprint, TetMesh] = WeakValueDictionary()


def read_mesh(mesh: ngsolve.Mesh) -> TetMesh:
    """The arrays of the mesh as it is now. They are read again only if nobody holds them."""
    require_mesh(mesh)
    state = fingerprint(mesh)
    tets = _in_use.get(state)
    if ranks_of(mesh).Anywhere(tets is None) or tets is None:
        tets = _in_use[state] = TetMesh(mesh)
    return tets
