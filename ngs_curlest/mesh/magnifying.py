"""Working on a mesh in another unit, since Netgen's and OpenCASCADE's tolerances are absolute.

Netgen's projection gives up where |∂x/∂u × ∂x/∂v| is below 3e-8. In metres, `Curve` would leave
dents in every ball of less than 0.2 mm.
"""

import itertools

import ngsolve
import numpy as np
from netgen import meshing, occ

from ..numerics.arrays import Floats
from .bends import ORDER, scale_bends
from .roundness import area_normals, round_triangles
from .solids import WORKING_SIZE, box_of, longest_side, resized
from .surface_parameters import set_surface_parameters, surface_parameters

TINY_AREA = 1e-6
"""In the mesh's unit, as Netgen's limit is. A larger ball meets that only near its poles."""
_SAMPLES = 3


def magnification(geometry: occ.OCCGeometry) -> float:
    """To about the working size. It is a power of two, so that it can be undone exactly."""
    return float(2 ** np.round(np.log2(2 * WORKING_SIZE / longest_side(box_of(geometry.shape)))))


def magnified(geometry: occ.OCCGeometry, factor: float) -> occ.OCCGeometry:
    """A copy, whose faces have the same numbers."""
    return occ.OCCGeometry(resized(geometry.shape, factor, factor))


def _stretch(face: occ.Face, parameters: Floats, points: Floats, factor: float) -> Floats:
    """What takes these parameters to those of the points. A length scales, an angle does not."""
    surface = face.surf

    def misfit(stretch: Floats) -> float:
        found = (surface.Value(*uv) for uv in parameters * stretch)
        return float(np.abs([(p.x, p.y, p.z) for p in found] - points).max())

    return min(np.array(list(itertools.product((1.0, factor), repeat=2))), key=misfit)


def move_to(ngmesh: meshing.Mesh, geometry: occ.OCCGeometry, factor: float) -> None:
    """In place, onto a geometry that is this many times as large as its own. Curve it anew."""
    points = ngmesh.Coordinates()
    points *= factor
    ngmesh.SetGeometry(geometry)
    triangles = ngmesh.Elements2D().NumPy()
    parameters = surface_parameters(ngmesh)
    faces = geometry.faces
    for number, descriptor in enumerate(ngmesh.FaceDescriptors(), start=1):
        own = np.flatnonzero(triangles["index"] == number)
        some = own[:: 1 + len(own) // _SAMPLES]
        corners = points[triangles["nodes"][some, :3] - 1].reshape(-1, 3)
        if len(some):
            face = faces[descriptor.surfnr - 1]
            parameters[own] *= _stretch(face, parameters[some].reshape(-1, 2), corners, factor)
    set_surface_parameters(ngmesh, parameters)


def has_tiny_round_face(mesh: ngsolve.Mesh) -> bool:
    if not mesh.GetNE(ngsolve.BND):
        return False
    faces = mesh.ngmesh.Elements2D().NumPy()["index"]
    areas = np.bincount(faces, np.linalg.norm(area_normals(mesh.ngmesh), axis=1))
    is_tiny = areas[faces] < TINY_AREA
    return bool(is_tiny.any() and (is_tiny & round_triangles(mesh)).any())


def curve(mesh: ngsolve.Mesh, order: int) -> None:
    """As `mesh.Curve`, but right on tiny faces too."""
    ngmesh = mesh.ngmesh
    geometry = ngmesh.GetGeometry()
    is_ours = isinstance(geometry, occ.OCCGeometry) and mesh.comm.size == 1
    if not (is_ours and order >= ORDER and has_tiny_round_face(mesh)):
        mesh.Curve(order)
        return
    factor = magnification(geometry)
    parameters = surface_parameters(ngmesh)
    move_to(ngmesh, magnified(geometry, factor), factor)
    try:
        mesh.Curve(order)
    finally:
        ngmesh.Coordinates()[:] /= factor
        ngmesh.SetGeometry(geometry)
        set_surface_parameters(ngmesh, parameters)
    scale_bends(mesh, 1 / factor)
