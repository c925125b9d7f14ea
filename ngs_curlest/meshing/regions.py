"""Whether a mesh is still that of its geometry, and a new one has the same regions."""

import ngsolve
import numpy as np
import scipy
from netgen import occ

from ..errors import CurlEstError
from ..mesh.roundness import area_normals
from ..mesh.topology.netgen_tables import node_counts, volume_elements
from ..mesh.topology.tetmesh import read_mesh
from ..numerics.arrays import Floats

_SAME_POINT = 1e-6
"""Of the mesh's diameter."""
_SAME_AREA = 0.2
"""Coarse facets lose less of a round face."""


def _sides(mesh: ngsolve.Mesh) -> list[tuple[int, int, int]]:
    return [(face.surfnr, face.domin, face.domout) for face in mesh.ngmesh.FaceDescriptors()]


def _areas(mesh: ngsolve.Mesh) -> Floats:
    triangles = mesh.ngmesh.Elements2D().NumPy()
    areas = np.linalg.norm(area_normals(mesh.ngmesh), axis=1)
    return np.bincount(triangles["index"] - 1, areas, len(_sides(mesh)))


def _keeps_its_solids(mesh: ngsolve.Mesh) -> bool:
    """False if elements were handed to another material after meshing."""
    tets = read_mesh(mesh)
    cells = tets.cells
    solids = np.append(tets.materials + 1, 0)
    found = np.sort(solids[np.array([cells.face_slots, cells.opposite[cells.face_slots]]) >> 2], 0)
    drawn = np.sort(np.array(_sides(mesh))[mesh.ngmesh.Elements2D().NumPy()["index"] - 1, 1:])
    is_bare = np.isin(np.arange(cells.face_count), tets.triangle_faces, invert=True)
    is_same = (found.T[tets.triangle_faces] == drawn).all()
    return bool(is_same and (found[0] == found[1])[is_bare].all())


def can_remesh(mesh: ngsolve.Mesh) -> bool:
    """Netgen gives a loaded mesh the last geometry that it saw, and a scaled one keeps the old."""
    geometry = mesh.ngmesh.GetGeometry()
    tets = read_mesh(mesh)
    if not isinstance(geometry, occ.OCCGeometry) or tets.ranks.is_distributed:
        return False
    if len(_sides(mesh)) != len(geometry.faces) or not mesh.GetNE(ngsolve.BND):
        return False
    if (node_counts(volume_elements(mesh.ngmesh)) != 4).any():
        return False
    corners = [(vertex.p.x, vertex.p.y, vertex.p.z) for vertex in geometry.vertices]
    distances = scipy.spatial.KDTree(tets.points).query(np.reshape(corners, (-1, 3)))[0]
    return bool((distances < _SAME_POINT * tets.diameter).all()) and _keeps_its_solids(mesh)


def copy_names(old: ngsolve.Mesh, new: ngsolve.Mesh) -> None:
    """Give the new mesh's regions the numbers and names that those of the old one have now."""
    if _sides(old) != _sides(new) or not np.allclose(_areas(old), _areas(new), _SAME_AREA, atol=0):
        raise CurlEstError("The faces of the mesh are not those of its geometry.")
    for number, name in enumerate(old.GetMaterials(), start=1):
        new.ngmesh.SetMaterial(number, name)
    if [f.bc for f in old.ngmesh.FaceDescriptors()] != [f.bc for f in new.ngmesh.FaceDescriptors()]:
        raise CurlEstError("The boundaries of the mesh are not numbered as its geometry's are.")
    for number, name in enumerate(old.GetBoundaries()):
        new.ngmesh.SetBCName(number, name)
    for codimension, rename in ((2, new.ngmesh.SetCD2Name), (3, new.ngmesh.SetCD3Name)):
        for number, name in enumerate(old.ngmesh.GetRegionNames(codim=codimension), start=1):
            rename(number, name)
