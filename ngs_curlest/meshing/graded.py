"""Netgen's own kind of mesh: well shaped, and finer at every short edge, bend and gap.

It suits a device that was drawn for the computation. Lengths here are at about the working size.
"""

import ngsolve
import numpy as np
from netgen import meshing, occ

from ..mesh.bends import ORDER
from ..mesh.element_maps import determinants, edge_vectors
from ..mesh.roundness import round_triangles
from ..mesh.solids import OCC_ERRORS, resized
from ..mesh.twins import restore_kind
from .dividing import divided, limit_faces
from .folds import mend_at_its_order, needs_mending
from .grading import SizeField, joined, shown_sizes
from .isolation import announce
from .netgen_mesher import EDGES, ELEMENTS_A_TRIANGLE, FILL, SURFACE, unclosed_sides
from .splitting import curved_mesh, shorten_edges
from .subdivision import corners_of
from .surface import sample_surface
from .task import Made, Task, Trouble

GRADING = 0.7
"""How fast elements may grow with the distance from smaller ones."""
CURVATURE_SAFETY = 1.5
"""Elements to a radius of curvature."""
MANY_SEGMENTS = 400
DETAILED = 1.4
"""With many segments, and this many times those of a coarse mesh, most elements serve details."""
MANY_TRIANGLES = 2500
"""Beyond those that a `maxh` asks for: long round wires, which Netgen is slow to fill."""
THIN = 1e-3
"""A flat element's height over its breadth, about."""
_FINENESSES = (1.0, 1.3, 2.0, 3.0)
"""Where Netgen fails, a finer mesh often succeeds."""
_HASTY_ATTEMPTS = 2
_VOLUME_TOLERANCE = 0.02


def _parameters(fineness: float, grading: float, field: SizeField) -> meshing.MeshingParameters:
    parameters = meshing.MeshingParameters(
        grading=grading / fineness,
        curvaturesafety=CURVATURE_SAFETY * fineness,
        segmentsperedge=fineness,
        parallel_meshing=False,
    )
    for x, y, z, size in np.column_stack(field).tolist():
        parameters.RestrictH(x, y, z, size)
    return parameters


def has_flat_elements(ngmesh: meshing.Mesh) -> bool:
    edges = edge_vectors(ngmesh.Coordinates(), corners_of(ngmesh, 3))
    longest = np.linalg.norm(edges, axis=2).max(axis=1)
    return bool((np.abs(determinants(edges)) < THIN * longest**3).any())


def _is_detailed(geometry: occ.OCCGeometry, segments: int) -> bool:
    if segments <= MANY_SEGMENTS:
        return False
    copy = occ.OCCGeometry(resized(geometry.shape, 1.0, 1.0))
    division = divided(copy, limit_faces(copy), joined([]))
    return segments > DETAILED * sum(len(inner) + 1 for inner in division.parameters)


def _surface_mesh(
    task: Task, parameters: meshing.MeshingParameters, shuns_detail: bool = False
) -> meshing.Mesh | None:
    """None unless it is closed round each solid."""
    geometry = task.geometry
    announce("meshing the faces", task.expected)
    try:
        ngmesh = geometry.GenerateMesh(parameters, perfstepsend=EDGES)
        if shuns_detail and _is_detailed(geometry, len(ngmesh.Elements1D())):
            raise Trouble("")
        geometry.GenerateMesh(
            parameters, mesh=ngmesh, perfstepsstart=SURFACE, perfstepsend=SURFACE + 1
        )
    except OCC_ERRORS:
        return None
    restore_kind(ngmesh)
    return ngmesh if len(ngmesh.Elements2D()) and not len(unclosed_sides(ngmesh)) else None


def _filled(task: Task, parameters: meshing.MeshingParameters) -> meshing.Mesh | None:
    ngmesh = _surface_mesh(task, parameters)
    if not ngmesh:
        return None
    announce("filling the solids", task.expected + ELEMENTS_A_TRIANGLE * len(ngmesh.Elements2D()))
    try:
        task.geometry.GenerateMesh(parameters, mesh=ngmesh, perfstepsstart=FILL)
    except OCC_ERRORS:
        return None
    return ngmesh if ngmesh.ne else None


def _fills(mesh: ngsolve.Mesh, geometry: occ.OCCGeometry) -> bool:
    """Netgen does not always tell when it has left a solid empty, or filled a cavity."""
    drawn = np.array([solid.mass for solid in geometry.solids])
    is_faceted = mesh.GetCurveOrder() == 1 and round_triangles(mesh).any()
    if is_faceted:
        mesh.Curve(2)
    meshed = np.array(ngsolve.Integrate(1, mesh, order=3, region_wise=True))
    if is_faceted:
        mesh.Curve(1)
    return len(meshed) == len(drawn) and np.allclose(meshed, drawn, _VOLUME_TOLERANCE, atol=0)


def _generated(task: Task, order: int, is_patient: bool) -> ngsolve.Mesh:
    for fineness in _FINENESSES if is_patient else _FINENESSES[:_HASTY_ATTEMPTS]:
        ngmesh = _filled(task, _parameters(fineness, task.grading, task.field))
        if not ngmesh:
            continue
        if not (is_patient or task.order) and has_flat_elements(ngmesh):
            raise Trouble("")  # Netgen puts vertices into a thin gap, which blunts the bound
        if len(task.reach.sizes):
            shorten_edges(ngmesh, task.reach)
        mesh = curved_mesh(ngmesh, order)
        if len(task.reach.sizes) and needs_mending(mesh):  # by a new vertex behind a long arc
            return _generated(task._replace(reach=joined([])), order, is_patient)
        if not _fills(mesh, task.geometry):
            continue
        if mend_at_its_order(mesh) or order == 1:
            return mesh
        if not is_patient:
            raise Trouble("curved elements fold")
        if fineness != _FINENESSES[0]:  # else it may have been bad luck, and no cusp
            return _generated(task, order - 1, is_patient)
    raise Trouble("it leaves faces open or solids empty")


def graded_mesh(task: Task, is_patient: bool) -> Made:
    """A patient one takes any detail, tries more sizes, and at last lowers the order of `Curve`."""
    if task.order:
        return Made(_generated(task, task.order, is_patient), False, joined([]))
    for fineness in _FINENESSES:
        is_first = fineness == _FINENESSES[0]
        parameters = _parameters(fineness, GRADING, task.field)
        if rough := _surface_mesh(task, parameters, shuns_detail=is_first and not is_patient):
            break
    else:
        raise Trouble("it leaves faces open")
    if not is_patient and len(rough.Elements2D()) > MANY_TRIANGLES + task.expected:
        raise Trouble("")
    surface = sample_surface(rough)
    shown = joined(shown_sizes(task.geometry, surface))
    order = ORDER if surface.is_round.any() else 1
    return Made(_generated(task._replace(field=shown), order, is_patient), False, shown)
