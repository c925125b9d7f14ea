"""How a mesh relates to the shape that was drawn."""

import ngsolve
import numpy as np
from netgen import meshing, occ

from ..errors import CurlEstError
from ..numerics.arrays import Bools, Floats, add_up
from .distributed import DistributedMesh, distributed, has_whole
from .magnifying import curve
from .roundness import area_normals, round_triangles
from .topology.netgen_tables import SECOND_ORDER_NODES, node_counts, volume_elements
from .topology.surface import Surface
from .topology.tetmesh import read_mesh
from .twins import copy_of
from .whole import on_whole

FACET_SINES = 1e-3, 0.6
"""Without a geometry, triangles of one face that meet at such an angle stand for a round one."""
BOX_TOLERANCE = 0.2
"""A geometry is the mesh's own only if their bounding boxes agree to this share of the size."""


def has_geometry(mesh: ngsolve.Mesh) -> bool:
    """Whether `Curve` would follow the drawn shape.

    Netgen gives a loaded mesh the last geometry that it saw, and a scaled one keeps the old.
    """
    ngmesh = mesh.ngmesh
    geometry = mesh.ngmesh.GetGeometry()
    if type(geometry) is meshing.NetgenGeometry or not mesh.GetNE(ngsolve.BND):
        return False
    if (node_counts(volume_elements(ngmesh)) == SECOND_ORDER_NODES).any():
        return False
    if not isinstance(geometry, occ.OCCGeometry):  # only a mesh that was curved shows that it fits
        return mesh.GetCurveOrder() > 1
    if max(face.surfnr for face in ngmesh.FaceDescriptors()) > len(geometry.faces):
        return False
    drawn = np.array([(corner.x, corner.y, corner.z) for corner in geometry.shape.bounding_box])
    points = ngmesh.Coordinates()
    meshed = np.array([points.min(axis=0), points.max(axis=0)])
    return bool(np.abs(drawn - meshed).max() <= BOX_TOLERANCE * np.ptp(meshed, axis=0).max())


def _counted(mesh: ngsolve.Mesh, ignored: Surface | None) -> Bools:
    tets = read_mesh(mesh)
    faces = tets.triangle_faces
    return (faces >= 0) if ignored is None else (faces >= 0) & ~ignored.Faces(tets)[faces]


def _has_gentle_creases(mesh: ngsolve.Mesh, counted: Bools) -> bool:
    triangles = mesh.ngmesh.Elements2D().NumPy()[counted]
    corners = np.sort(triangles["nodes"][:, :3] - 1, axis=1)
    a, b, c = mesh.ngmesh.Coordinates()[corners.T]
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    keys = np.array(
        [corners[:, [0, 0, 1]].ravel(), corners[:, [1, 2, 2]].ravel(), triangles["index"].repeat(3)]
    )
    order = np.lexsort(keys)
    shared = np.flatnonzero(~np.diff(keys[:, order]).any(axis=0))
    one, other = order[shared] // 3, order[shared + 1] // 3
    sines = np.linalg.norm(np.cross(normals[one], normals[other]), axis=1)
    return bool(((FACET_SINES[0] < sines) & (sines < FACET_SINES[1])).any())


def has_round_faces(mesh: ngsolve.Mesh, ignored: Surface | None = None) -> bool:
    """Whether a surface, other than the `ignored` one, is not made of planes."""
    if not mesh.GetNE(ngsolve.BND) or not (curved := round_triangles(mesh)).any():
        return False
    curved = curved & _counted(mesh, ignored)
    if not curved.any():
        return False
    return has_geometry(mesh) or _has_gentle_creases(mesh, curved)


def is_faceted(mesh: ngsolve.Mesh, ignored: Surface | None = None) -> bool:
    """Whether a round part is known to be meshed with straight elements."""
    if read_mesh(mesh).may_be_curved or not has_whole(mesh):
        return False
    return on_whole(mesh, lambda whole: has_round_faces(whole, ignored))


def better_curved(mesh: ngsolve.Mesh) -> ngsolve.Mesh:
    """A copy with the next order of `Curve`, for a mesh that `has_geometry`.

    Under MPI it has the same parts, since METIS always divides a mesh in the same way.
    """
    if isinstance(mesh, DistributedMesh):
        copy = distributed(mesh.whole and better_curved(mesh.whole), mesh.comm.mpi4py)
        if not np.array_equal(copy.numbers, mesh.numbers):
            raise CurlEstError(
                "Netgen has divided a copy of the mesh differently. Use one process."
            )
        return copy
    copy = ngsolve.Mesh(copy_of(mesh.ngmesh))
    curve(copy, mesh.GetCurveOrder() + 1)
    return copy


def missed_depths(mesh: ngsolve.Mesh) -> Floats:
    """(element, 4): how far a round face is from the drawn one, on average.

    On tiny faces and at poles, Netgen fails alike in every order. But the solid's volume shows it.
    """
    tets = read_mesh(mesh)
    geometry = mesh.ngmesh.GetGeometry()
    cells = tets.cells
    is_round = round_triangles(mesh) & (tets.triangle_faces >= 0)
    areas = np.linalg.norm(area_normals(mesh.ngmesh), axis=1)
    if not (is_round.any() and isinstance(geometry, occ.OCCGeometry)):
        return np.zeros((tets.count, 4))
    drawn = np.array([solid.mass for solid in geometry.solids])
    meshed = np.array(ngsolve.Integrate(1, mesh, order=3 * tets.curve_order, region_wise=True))
    if len(drawn) != len(meshed):
        return np.zeros((tets.count, 4))
    by_slot = add_up(tets.triangle_faces[is_round], areas[is_round], cells.face_count)[cells.faces]
    solids = np.repeat(tets.materials, 4)
    surfaces = add_up(solids, by_slot, len(drawn))
    depths = (np.abs(drawn - meshed) / np.where(surfaces > 0, surfaces, 1.0))[solids]
    # Of the two solids at a face, the smaller has fewer other faces to blame.
    other = cells.Across(drawn[solids])
    depths = np.where((other > 0) & (other < drawn[solids]), cells.Across(depths), depths)
    return np.where(by_slot > 0, depths.reshape(-1, 4), 0.0)
