"""Planes of symmetry, and the faces in which one cuts through a part that it does not merely touch.

Those have a colour of their own, as in a CAD program's section. Netgen keeps that through copies,
files and new meshes.
"""

import ngsolve
import numpy as np

from ..numerics.arrays import Bools, Floats
from .topology.regions import region_names
from .topology.surface import Surface
from .topology.tetmesh import TetMesh

CUTS = ("x0", "y0", "z0")
"""The names that `MeshParts` gives to the planes."""
ON_PLANE = 1e-7
"""Relative to the mesh's diameter."""
SECTION_COLOUR = (0.875, 0.3125, 0.1875)


def sections(mesh: ngsolve.Mesh) -> Bools:
    """For each boundary of a serial mesh, whether it is one."""
    found = np.zeros(len(mesh.GetBoundaries()), bool)
    for face in mesh.ngmesh.FaceDescriptors():
        if np.allclose(tuple(face.color)[:3], SECTION_COLOUR):
            found[face.bc - 1] = True
    return found


def faces_in_plane(tets: TetMesh, faces: Bools, normal: Floats, point: Floats) -> Bools:
    """Those of these faces that lie in it."""
    heights = (tets.points[tets.cells.FaceCorners(np.flatnonzero(faces))] - point) @ normal
    found = faces.copy()
    found[faces] = np.abs(heights).max(axis=1) <= ON_PLANE * tets.diameter
    return found


def named_cuts(mesh: ngsolve.Mesh, tets: TetMesh) -> list[Floats]:
    """The normals of the boundaries that are named, and lie, as the planes of `MeshParts`."""
    names = np.array(region_names(mesh, ngsolve.BND), str)
    normals = []
    for name, normal in zip(CUTS, np.eye(3), strict=True):
        faces = Surface(names == name).Faces(tets) & tets.cells.exterior
        is_off = faces & ~faces_in_plane(tets, faces, normal, np.zeros(3))
        if tets.ranks.Anywhere(faces) and not tets.ranks.Anywhere(is_off):
            normals.append(normal)
    return normals
