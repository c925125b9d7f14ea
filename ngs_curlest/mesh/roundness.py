"""Which faces are round: those on which the normal turns."""

import ngsolve
import numpy as np
from netgen import meshing

from ..numerics.arrays import Bools, Floats

FLAT = 1e-8
"""The angle by which the normal of a flat face seems to turn."""
_NEAR_CORNERS = [(0.1, 0.1), (0.8, 0.1), (0.1, 0.8)]


def area_normals(ngmesh: meshing.Mesh) -> Floats:
    """Of the straight surface elements, each as long as its triangle is large."""
    a, b, c = ngmesh.Coordinates()[ngmesh.Elements2D().NumPy()["nodes"][:, :3].T - 1]
    return np.cross(b - a, c - a) / 2


def unit_normals(ngmesh: meshing.Mesh) -> Floats:
    normals = area_normals(ngmesh)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(np.finfo(float).tiny)


def round_triangles(mesh: ngsolve.Mesh) -> Bools:
    """The surface elements of the faces that are no planes."""
    normals = unit_normals(mesh.ngmesh)
    faces = mesh.ngmesh.Elements2D().NumPy()["index"]
    of_face = np.zeros((faces.max() + 1, 3))
    of_face[faces] = normals
    turns = np.linalg.norm(np.cross(normals, of_face[faces]), axis=1) > FLAT
    if mesh.GetCurveOrder() > 1:  # the corners of a narrow round face may all lie in one plane
        rule = ngsolve.IntegrationRule(_NEAR_CORNERS, [1.0] * 3)
        sampled = ngsolve.specialcf.normal(3)(mesh.MapToAllElements(rule, ngsolve.BND))
        # Where a flat face is folded, its normal is only reversed.
        turned = np.cross(sampled.reshape(-1, 3, 3), normals[:, None])
        turns |= np.linalg.norm(turned, axis=2).max(axis=1) > FLAT
    return np.isin(faces, faces[turns])
