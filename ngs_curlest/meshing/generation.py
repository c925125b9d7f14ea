"""Meshing a geometry, for the first time or again from a size field."""

from concurrent.futures import ThreadPoolExecutor

import ngsolve
import numpy as np
import pyngcore
from netgen import meshing, occ

from ..errors import CurlEstError, quoted
from ..mesh.roundness import round_triangles
from ..mesh.solids import OCC_ERRORS
from .folds import CUSP_ADVICE, mend_at_its_order, needs_mending
from .grading import SizeField, shown_sizes
from .quiet import silenced
from .regions import copy_names
from .splitting import curved_mesh, shorten_edges
from .surface import sample_surface

CURVE_ORDER = 3
GRADING = 0.7
"""How fast elements may grow with the distance from smaller ones."""
CURVATURE_SAFETY = 1.5
"""Elements to a radius of curvature."""
_ATTEMPTS = (1.0, 1.3, 2.0, 3.0)
"""Where Netgen fails, a finer mesh often succeeds."""
_VOLUME_TOLERANCE = 0.02
_FILL_VOLUME = 5
"""`MeshingStep.MESHVOLUME` is the step after this one, which only optimises."""


def first_mesh(geometry: occ.OCCGeometry, doubts: list[str]) -> ngsolve.Mesh:
    """A coarse, graded mesh. The geometry keeps the grading, for all later meshes."""
    for fineness in _ATTEMPTS:
        coarse = _surface_mesh(geometry, _parameters(fineness, GRADING))
        if coarse:
            break
    else:
        raise _failure(geometry)
    surface = sample_surface(coarse)
    for field in shown_sizes(geometry, surface):
        for point, size in zip(field.points.tolist(), field.sizes.tolist(), strict=True):
            geometry.RestrictH(meshing.Pnt(*point), size)
    order = CURVE_ORDER if surface.is_round.any() else 1
    mesh = _generate(geometry, order, None, GRADING, None)
    if mesh.GetCurveOrder() < order:
        doubts.append(
            f"Curve({order}) would fold some elements, so the parts have the rougher shape of "
            f"Curve({mesh.GetCurveOrder()}). {CUSP_ADVICE}"
        )
    return mesh


def rough_mesh(geometry: occ.OCCGeometry) -> ngsolve.Mesh:
    """With straight elements, as few as Netgen likes."""
    return _generate(geometry, 1, None, GRADING, None)


def remesh(
    mesh: ngsolve.Mesh, field: SizeField, grading: float = GRADING, reach: SizeField | None = None
) -> ngsolve.Mesh:
    """A new mesh of the same OCC geometry, with the same regions and the same order of `Curve`.

    The order is lower only where a cusp calls for it. The mesh is no coarser than `field` or the
    grading of `MeshParts`. The old one stays as it is, also when Netgen fails and this raises a
    CurlEstError. For `reach`, see `shorten_edges`.
    """
    geometry = mesh.ngmesh.GetGeometry()
    if not isinstance(geometry, occ.OCCGeometry):
        raise CurlEstError("Only a mesh of an OCC geometry can be made anew. Use MeshParts.")
    with silenced():
        new = _generate(geometry, mesh.GetCurveOrder(), field, grading, reach)
    copy_names(mesh, new)
    return new


def _parameters(fineness: float, grading: float) -> meshing.MeshingParameters:
    return meshing.MeshingParameters(
        grading=grading / fineness,
        curvaturesafety=CURVATURE_SAFETY * fineness,
        segmentsperedge=fineness,
        parallel_meshing=False,  # no threads but those of the user's TaskManager
    )


def _run_netgen(
    geometry: occ.OCCGeometry, parameters: meshing.MeshingParameters, **steps: object
) -> meshing.Mesh:
    """On a thread without a TaskManager, whose many short jobs crawl once a core is busy."""
    with pyngcore.SuspendTaskManager(), ThreadPoolExecutor(1) as thread:
        return thread.submit(geometry.GenerateMesh, parameters, **steps).result()


def _surface_mesh(
    geometry: occ.OCCGeometry, parameters: meshing.MeshingParameters
) -> meshing.Mesh | None:
    """None unless it is closed round each solid: Netgen would go on regardless, and crash."""
    try:
        ngmesh = _run_netgen(geometry, parameters, perfstepsend=meshing.MeshingStep.MESHSURFACE)
    except OCC_ERRORS:
        return None
    if not len(ngmesh.Elements2D()):
        return None
    triangles = ngmesh.Elements2D().NumPy()
    solids = np.array([(face.domin, face.domout) for face in ngmesh.FaceDescriptors()])
    starts = triangles["nodes"][:, :3].astype(np.int64)
    ends = np.roll(starts, 1, axis=1)
    count = starts.max() + 1
    inner, outer = solids[triangles["index"] - 1].T[:, :, None] * count**2
    forth, back = starts * count + ends, ends * count + starts
    one_way = np.append(inner + forth, outer + back)
    other_way = np.append(inner + back, outer + forth)
    return ngmesh if (np.sort(one_way) == np.sort(other_way)).all() else None


def _generate(
    geometry: occ.OCCGeometry,
    order: int,
    field: SizeField | None,
    grading: float,
    reach: SizeField | None,
) -> ngsolve.Mesh:
    for fineness in _ATTEMPTS:
        parameters = _parameters(fineness, grading)
        for x, y, z, size in [] if field is None else np.column_stack(field).tolist():
            parameters.RestrictH(x, y, z, size)
        ngmesh = _surface_mesh(geometry, parameters)
        if not ngmesh:
            continue
        try:
            _run_netgen(geometry, parameters, mesh=ngmesh, perfstepsstart=_FILL_VOLUME)
        except OCC_ERRORS:
            continue
        if not ngmesh.ne:
            continue
        is_shortened = reach is not None and len(reach.sizes) > 0
        if reach is not None and is_shortened:
            shorten_edges(ngmesh, reach)
        mesh = curved_mesh(ngmesh, order)
        if is_shortened and needs_mending(mesh):  # by a new vertex right behind a long arc
            return _generate(geometry, order, field, grading, None)
        if _fills(mesh, geometry):
            if mend_at_its_order(mesh) or order == 1:
                return mesh
            if fineness == _ATTEMPTS[0]:  # it may have been bad luck, and no cusp
                continue
            return _generate(geometry, order - 1, field, grading, reach)
    raise _failure(geometry)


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


def _failure(geometry: occ.OCCGeometry) -> CurlEstError:
    return CurlEstError(
        f"Netgen cannot mesh {quoted([solid.name for solid in geometry.solids])}. Look for parts "
        "that touch only in a point or along a line, and leave a gap there. Remove slivers, and "
        "blunt the tips of cones. Another maxh may help too."
    )
