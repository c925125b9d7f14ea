"""Reading and setting the cubic shape of each element, which `Curve` gives only at the surfaces.

Netgen has no call to bend an inner edge, but its archive of a mesh holds the coefficients. We
write them there, load the archive into the same mesh, and check what comes out.
"""

import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import ngsolve
import numpy as np
from netgen import meshing

from ..errors import CurlEstError
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference.polynomials import EDGES, FACES
from .element_maps import mapped_points
from .surface_parameters import set_surface_parameters, surface_parameters
from .topology.netgen_tables import path_for_netgen, update_view, volume_elements

ORDER = 3
STRAIGHT = 1e-13
SAME_SHAPE = 1e-10
"""Both are relative to the largest coordinate."""

CORNERS = np.eye(4)
_THIRDS = np.array(
    [(2 * CORNERS[a] + CORNERS[b]) / 3 for edge in EDGES for a, b in (edge, edge[::-1])]
)
NODES = np.vstack([_THIRDS, [CORNERS[list(face)].mean(axis=0) for face in FACES]])
"""With the corners, they determine a cubic."""
SIDES = np.array([[set(edge) < set(face) for edge in EDGES] for face in FACES], float)
_ITEM_SIZES = 4, 4, 4, 4, 24, 24
"""Of the orders, the first coefficients and the coefficients; each for edges and for faces."""
_UNKNOWN = "This Netgen stores curved elements in an unknown way."


class _Archive:
    """Of a curved mesh, with the place of its curving."""

    def __init__(self, mesh: ngsolve.Mesh, path: Path) -> None:
        self._mesh = mesh
        self._path = path
        mesh.ngmesh.Save(str(path))
        data = path.read_bytes()
        wanted = [mesh.nedge, mesh.nface, mesh.nedge + 1, mesh.nface + 1]
        start = len(data)
        while (start := data.rfind(struct.pack("q", mesh.nedge), 0, start + 7)) > 0:
            sizes, end = self._arrays_from(data, start)
            if sizes[:4] == wanted:
                self._before = data[:start]
                self._curving = data[start:end]
                self._sizes = sizes
                self._after = data[end:]
                return
        raise CurlEstError(_UNKNOWN)

    @staticmethod
    def _arrays_from(data: bytes, place: int) -> tuple[list[int], int]:
        sizes: list[int] = []
        for item in _ITEM_SIZES:
            if not 0 <= place <= len(data) - 8:
                return [], 0
            sizes += struct.unpack_from("q", data, place)
            place += 8 + item * sizes[-1]
        return sizes, place

    def Load(self, edges: Floats, faces: Floats, least: float, elements: Bools) -> None:
        """With these coefficients, (edge, 2, 3) and (face, 1, 3), in these elements.

        Those below `least` are left out.
        """
        bent = [np.abs(part).max(axis=(1, 2)) > least for part in (edges, faces)]
        arrays = [np.where(flags, ORDER, 1).astype(np.int32) for flags in bent]
        for flags, each in zip(bent, (2, 1), strict=True):
            arrays.append(np.append(0, each * np.cumsum(flags)).astype(np.int32))
        arrays += [edges[bent[0]].reshape(-1, 3), faces[bent[1]].reshape(-1, 3)]
        curving = b"".join(struct.pack("q", len(array)) + array.tobytes() for array in arrays)
        self._LoadWith(curving, elements)

    def LoadScaled(self, factor: float) -> None:
        """With all coefficients multiplied."""
        curving = bytearray(self._curving)
        ends = np.cumsum(8 + np.multiply(_ITEM_SIZES, self._sizes))
        for start, count in zip(ends[3:5] + 8, self._sizes[4:], strict=True):
            np.frombuffer(curving, float, 3 * count, start)[:] *= factor
        self._LoadWith(bytes(curving), volume_elements(self._mesh.ngmesh)["curved"].copy())

    def _LoadWith(self, curving: bytes, elements: Bools) -> None:
        self._path.write_bytes(self._before + curving + self._after)
        ngmesh = self._mesh.ngmesh
        ngmesh.Load(path_for_netgen(self._path))
        volume_elements(ngmesh)["curved"] = elements
        ngmesh.Elements2D().NumPy()["curved"] = True
        update_view(self._mesh)


def bends_of(mesh: ngsolve.Mesh) -> Floats:
    """(element, node, 3): each map less its straight part, at the `NODES`."""
    corners = mesh.ngmesh.Coordinates()[volume_elements(mesh.ngmesh)["nodes"][:, :4] - 1]
    return mapped_points(mesh, np.arange(mesh.ne), NODES) - NODES @ corners


def _numbers(values: Floats, unit: float, count: int) -> Ints:
    """From (number + 1) times the unit."""
    numbers = np.rint(values / unit).astype(int) - 1 if unit else np.full(values.shape, -1)
    if not ((numbers >= 0) & (numbers < count)).all():
        raise CurlEstError(_UNKNOWN)
    return numbers


def _bend(mesh: ngsolve.Mesh, archive: _Archive, bends: Floats) -> None:
    size = np.abs(mesh.ngmesh.Coordinates()).max()

    def trial(edges: Floats, faces: Floats) -> Floats:
        archive.Load(size * edges, size * faces, 0.0, np.ones(mesh.ne, bool))
        return bends_of(mesh) / size

    # Trials show Netgen's scaling of the even, the odd and the bubble function, and its numbers.
    edges = np.tile(np.eye(3)[:2], (mesh.nedge, 1, 1))
    faces = np.tile(np.eye(3)[2:], (mesh.nface, 1, 1))
    units = trial(edges, faces)
    of_even = units[0, 0, 0]
    of_odd = units[:, :12:2, 1:2]
    of_bubble = units[0, 12, 2]
    edges[:, 0, 0] += np.arange(mesh.nedge)
    faces[:, 0, 2] += np.arange(mesh.nface)
    numbered = trial(edges, faces)
    edge_numbers = _numbers(numbered[:, :12:2, 0], of_even, mesh.nedge)
    face_numbers = _numbers(numbered[:, 12:, 2], of_bubble, mesh.nface)

    first = bends[:, :12:2]
    second = bends[:, 1:12:2]
    even = (first + second) / 2
    edges[:] = faces[:] = 0.0
    edges[edge_numbers, 0] = even / of_even
    edges[edge_numbers, 1] = (first - second) / (2 * of_odd)
    faces[face_numbers, 0] = (bends[:, 12:] - SIDES @ even / 2) / of_bubble
    archive.Load(edges, faces, STRAIGHT * size, np.abs(bends).max(axis=(1, 2)) > 0)
    if np.abs(bends_of(mesh) - bends).max() > SAME_SHAPE * size:
        raise CurlEstError(_UNKNOWN)


@contextmanager
def without_geometry(mesh: ngsolve.Mesh) -> Iterator[None]:
    """While its own archive is loaded into it, which would replace the geometry by a copy."""
    geometry = mesh.ngmesh.GetGeometry()
    parameters = surface_parameters(mesh.ngmesh)
    mesh.ngmesh.SetGeometry(None)
    try:
        yield
    finally:
        set_surface_parameters(mesh.ngmesh, parameters)
        mesh.ngmesh.SetGeometry(None if type(geometry) is meshing.NetgenGeometry else geometry)


@contextmanager
def _archive_of(mesh: ngsolve.Mesh, order: int | None = None) -> Iterator[_Archive]:
    """With the mesh's own curving, or with none but that of straight elements of this order."""
    with without_geometry(mesh), tempfile.TemporaryDirectory() as folder:
        if order:
            mesh.Curve(order)
        yield _Archive(mesh, Path(folder, "mesh.vol.bin"))


def set_bends(mesh: ngsolve.Mesh, bends: Floats) -> None:
    """In place, so that `bends_of` gives these. The mesh then has the order `ORDER`."""
    with _archive_of(mesh, ORDER) as archive:
        _bend(mesh, archive, bends)


def scale_bends(mesh: ngsolve.Mesh, factor: float) -> None:
    """In place, at any order. Netgen leaves them as they are when it scales the vertices."""
    with _archive_of(mesh) as archive:
        archive.LoadScaled(factor)
