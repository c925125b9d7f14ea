"""Putting new vertices onto faces that are too small for Netgen to do it.

Its projection gives up where |∂x/∂u × ∂x/∂v| is below 3e-8, whatever the unit. In metres, that
leaves dents in a ball of less than a millimetre.
"""

import ngsolve
import numpy as np
from netgen import meshing, occ

from ..mesh.roundness import area_normals, round_triangles
from ..numerics.arrays import Floats

_TINY_AREA = 1e-4
"""Absolute, as Netgen's limit is. On a larger ball, that is met only right at the poles."""
_ITERATIONS = 30
_CONVERGED = 1e-8
"""Of the triangle's size."""
_LONGEST_STEP = 0.5


def project_new_vertices(mesh: ngsolve.Mesh, old_vertices: int) -> None:
    """After a bisection, and before `Curve`. No other face than a tiny, curved one pays."""
    ngmesh = mesh.ngmesh
    geometry = mesh.ngmesh.GetGeometry()
    if not isinstance(geometry, occ.OCCGeometry) or not mesh.GetNE(ngsolve.BND):
        return
    points = ngmesh.Coordinates()
    triangles = ngmesh.Elements2D().NumPy()
    corners = triangles["nodes"][:, :3] - 1
    sides = points[corners[:, 1:]] - points[corners[:, :1]]
    areas = np.bincount(triangles["index"], np.linalg.norm(area_normals(ngmesh), axis=1))
    tiny = (areas[triangles["index"]] < _TINY_AREA) & round_triangles(mesh)
    is_new = np.arange(len(points)) >= old_vertices
    if len(ngmesh.Elements1D()):
        is_new[ngmesh.Elements1D().NumPy()["nodes"][:, :2] - 1] = False  # edges have no such limit
    rows, columns = np.nonzero(tiny[:, None] & is_new[corners])
    vertices, first = np.unique(corners[rows, columns], return_index=True)
    faces = geometry.faces
    for vertex, row, column in zip(vertices, rows[first], columns[first], strict=True):
        triangle = ngmesh[meshing.ElementId2D(int(row))]
        surface = faces[ngmesh.FaceDescriptor(triangle.index).surfnr - 1].surf
        size = np.linalg.norm(sides[row], axis=1).max()
        points[vertex] = _projected(surface, points[vertex], np.array(triangle.uv[column]), size)


def _projected(surface: occ.Geom_Surface, point: Floats, uv: Floats, size: float) -> Floats:
    """By Gauss and Newton. The point itself, if that fails or it lies on the surface already."""
    for _ in range(_ITERATIONS):
        foot, *tangents = np.array([(v.x, v.y, v.z) for v in surface.D1(*uv)])
        if np.linalg.norm(point - foot) < _CONVERGED * size:
            break
        step = np.linalg.lstsq(np.transpose(tangents), point - foot, rcond=None)[0]
        if np.linalg.norm(step @ tangents) < _CONVERGED * size:
            return foot
        uv = uv + step.clip(-_LONGEST_STEP, _LONGEST_STEP)
    return point
