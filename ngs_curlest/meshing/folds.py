"""Finding and mending folded elements, whose map from the reference element turns inside out.

Netgen curves only the edges and faces on a surface, and puts new vertices onto the geometry,
whatever lies behind. We move vertices nearby out of the way. An element with two faces on one
smooth surface cannot be helped so, and is bisected first.
"""

import warnings

import ngsolve
import numpy as np
from netgen import meshing

from ..errors import CurlEstWarning
from ..mesh.element_maps import ElementMaps, determinants, edge_vectors
from ..mesh.magnifying import curve
from ..mesh.topology.netgen_tables import node_counts, vertex_points, volume_elements
from ..numerics.arrays import Bools
from .marking import set_flags
from .tiny_faces import project_new_vertices
from .twin_bisection import refine_alike
from .untangling import freedoms, untangle

MARGIN = 0.05
"""Where det DF falls below this share of its mean, an element is as good as folded."""
CUSP_ADVICE = "Where a round face is tangent to another, leave a gap or let them meet at an angle."
_ROUNDS = 12
_PATIENCE = 3
"""Bisections in a row that may leave no fewer folds. In a cusp they never do."""


def folded_elements(mesh: ngsolve.Mesh) -> Bools:
    """Elements on which det DF is not proved to keep the sign that their neighbours call for.

    The straight tetrahedron of an element's vertices must have that sign too.
    """
    return ElementMaps(mesh).Folded()


def needs_mending(mesh: ngsolve.Mesh) -> bool:
    """Whether a serial mesh has folds of the kind that `refine_unfolded` removes."""
    return _may_need_mending(mesh) and bool(folded_elements(mesh).any())


def refine_unfolded(mesh: ngsolve.Mesh) -> None:
    """Bisect the marked elements in place, keep the order of `Curve`, and mend all folds.

    Netgen's `parentelements` lead from each element to the old one that it came from.
    """
    old_vertices = mesh.nv
    order = mesh.GetCurveOrder()
    _bisect(mesh, once=False)
    mend(mesh, old_vertices)
    if mesh.GetCurveOrder() < order:
        warnings.warn(
            f"Curve({order}) folds some elements however they are refined, so the mesh has "
            f"Curve({mesh.GetCurveOrder()}) now. {CUSP_ADVICE}",
            CurlEstWarning,
            stacklevel=2,
        )


def mend(mesh: ngsolve.Mesh, old_vertices: int = 0) -> None:
    """Leave no fold: move vertices, then bisect, and only then lower the order of `Curve`.

    If no order helps, the mesh keeps its own, and its folds.
    """
    order = mesh.GetCurveOrder()
    if mend_at_its_order(mesh, old_vertices):
        return
    for lower in range(order - 1, 0, -1):
        curve(mesh, lower)
        if mend_at_its_order(mesh, old_vertices):
            return
    curve(mesh, order)


def mend_at_its_order(mesh: ngsolve.Mesh, old_vertices: int = 0) -> bool:
    """Whether that succeeds. The first `old_vertices` move only if the others do not suffice."""
    counts: list[int] = []
    while _may_need_mending(mesh) and (folded := _after_moving(mesh, old_vertices)).any():
        counts.append(folded.sum())
        if len(counts) - np.argmin(counts) > _PATIENCE or len(counts) > _ROUNDS:
            return False
        set_flags(mesh, folded)
        _bisect(mesh, once=not _has_inverted_corners(mesh))  # those are far too large
    return True


def _after_moving(mesh: ngsolve.Mesh, old_vertices: int) -> Bools:
    """The folds that are left once vertices have moved out of the way."""
    maps = ElementMaps(mesh)
    folded = maps.Folded()
    if not folded.any():
        return folded
    free = freedoms(mesh, maps.points)
    before = maps.points.copy()
    for first in sorted({old_vertices, 0}, reverse=True):
        if folded.any():
            may_move = np.arange(len(free)) >= first
            untangle(maps, free * may_move[:, None, None], folded)
            folded = maps.Folded()
    if (maps.points != before).any():
        curve(mesh, mesh.GetCurveOrder())  # tells all who keep data that the mesh has changed
    return folded


def _bisect(mesh: ngsolve.Mesh, once: bool) -> None:
    order = mesh.GetCurveOrder()
    old_vertices = mesh.nv
    refine_alike(mesh, once)
    if order > 1 and _may_need_mending(mesh):
        project_new_vertices(mesh, old_vertices)
    if order > 1:
        curve(mesh, order)  # Refine() leaves all elements straight


def _may_need_mending(mesh: ngsolve.Mesh) -> bool:
    """Without a geometry, children lie in their parent. Nodes on edges fix a shape for good."""
    elements = volume_elements(mesh.ngmesh)
    if type(mesh.ngmesh.GetGeometry()) is meshing.NetgenGeometry or mesh.deformation is not None:
        return False
    if not len(elements) or not mesh.GetNE(ngsolve.BND) or (node_counts(elements) != 4).any():
        return False
    return mesh.GetCurveOrder() > 1 or _has_inverted_corners(mesh)


def _has_inverted_corners(mesh: ngsolve.Mesh) -> bool:
    corners = volume_elements(mesh.ngmesh)["nodes"][:, :4] - 1
    volumes = determinants(edge_vectors(vertex_points(mesh), corners))
    return bool(np.ptp(np.sign(volumes)))  # Netgen orients all elements alike
