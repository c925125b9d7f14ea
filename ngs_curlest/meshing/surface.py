"""The faces of a geometry as points with normals, from a first coarse mesh of them."""

from dataclasses import dataclass

import ngsolve
import numpy as np
from netgen import meshing

from ..mesh.roundness import round_triangles
from ..numerics.arrays import Bools, Floats, Ints

STEPS = 6
"""Each side of a triangle is cut into this many."""
_GRID = np.array([(i, j, STEPS - i - j) for i in range(STEPS + 1) for j in range(STEPS + 1 - i)])
_INSET = 0.02
"""Keeps the points off the tip of a cone, where there is no normal."""
SIDES = np.array([np.flatnonzero(_GRID[:, corner] == 0) for corner in range(3)])
"""(3, STEPS + 1): the points on the side opposite each corner."""


@dataclass(frozen=True)
class Surface:
    corners: Ints
    """(triangle, 3)"""
    faces: Ints
    """(triangle): its face in the geometry."""
    regions: Ints
    """(triangle, 2): the solids on either side, from 1; 0 is the outside."""
    points: Floats
    """(triangle, point, 3)"""
    normals: Floats
    """(triangle, point, 3)"""
    areas: Floats
    diameters: Floats
    curvatures: Floats
    """(triangle): about the largest."""
    is_round: Bools


def sample_surface(ngmesh: meshing.Mesh) -> Surface:
    """From a mesh that has its surface elements."""
    mesh = ngsolve.Mesh(ngmesh)
    mesh.Curve(3)
    triangles = ngmesh.Elements2D().NumPy()
    corners, index = triangles["nodes"][:, :3] - 1, triangles["index"] - 1
    described = np.array([(f.surfnr - 1, f.domin, f.domout) for f in ngmesh.FaceDescriptors()])

    def sample(function: ngsolve.CoefficientFunction, weights: Floats) -> Floats:
        rule = ngsolve.IntegrationRule([tuple(w[:2]) for w in weights], [1.0] * len(weights))
        return function(mesh.MapToAllElements(rule, ngsolve.BND)).reshape(len(corners), -1, 3)

    points = sample(ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z)), _GRID / STEPS)
    normals = sample(ngsolve.specialcf.normal(3), (1 - _INSET) * _GRID / STEPS + _INSET / 3)
    normals = np.nan_to_num(normals)
    first, last = SIDES[:, 0], SIDES[:, -1]
    sides = points[:, last] - points[:, first]
    lengths = np.linalg.norm(sides, axis=2)
    turns = np.linalg.norm(normals[:, last] - normals[:, first], axis=2)
    return Surface(
        corners=corners,
        faces=described[index, 0],
        regions=described[index, 1:],
        points=points,
        normals=normals,
        areas=np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2,
        diameters=lengths.max(axis=1),
        curvatures=(turns / lengths).max(axis=1),
        is_round=round_triangles(mesh),
    )
