"""Finding and mending folded elements, whose map from the reference element turns inside out.

Netgen curves only the edges and faces on a surface, and puts new vertices onto the geometry,
whatever lies behind. We move vertices nearby out of the way. An element with two faces on one
smooth surface cannot be helped so, and is bisected first.
"""

import ngsolve
import numpy as np
from netgen import meshing

from ..numerics.arrays import Bools
from .element_maps import ElementMaps, determinants, edge_vectors
from .marking import set_flags
from .topology.netgen_tables import node_counts, vertex_points, volume_elements
from .untangling import freedoms, untangle

MARGIN = 0.05
"""Where det DF falls below this share of its mean, an element is as good as folded."""
_ROUNDS = 6


def folded_elements(mesh: ngsolve.Mesh) -> Bools:
    """Elements on which det DF is not proved to keep the sign that their neighbours call for.

    The straight tetrahedron of an element's vertices must have that sign too.
    """
    return ElementMaps(mesh).Folded()


def refine_unfolded(mesh: ngsolve.Mesh) -> None:
    """Bisect the marked elements in place, keep the order of `Curve`, and mend all folds.

    Netgen's `parentelements` lead from each element to the old one that it came from.
    """
    old_vertices = mesh.nv
    _bisect(mesh)
    mend(mesh, old_vertices)


def mend(mesh: ngsolve.Mesh, old_vertices: int = 0) -> None:
    """Leave no fold, if that is possible. The first `old_vertices` move only if they must."""
    if not _may_need_mending(mesh):
        return
    for attempt in range(_ROUNDS):
        maps = ElementMaps(mesh)
        if not (poor := maps.Folded(MARGIN)).any():
            return
        free = freedoms(mesh, maps.points)
        free[: old_vertices if attempt < 2 else 0] = 0
        if untangle(maps, free, poor):
            mesh.Curve(mesh.GetCurveOrder())  # tells all who keep data that the mesh has changed
        folded = maps.Folded()
        if not folded.any():
            return
        if attempt < _ROUNDS - 1:
            set_flags(mesh, folded)
            _bisect(mesh)


def _bisect(mesh: ngsolve.Mesh) -> None:
    order = mesh.GetCurveOrder()
    mesh.Refine()
    if order > 1:
        mesh.Curve(order)  # Refine() leaves all elements straight


def _may_need_mending(mesh: ngsolve.Mesh) -> bool:
    """Without a geometry, children lie in their parent. Nodes on edges fix a shape for good."""
    elements = volume_elements(mesh.ngmesh)
    if type(mesh.ngmesh.GetGeometry()) is meshing.NetgenGeometry or mesh.deformation is not None:
        return False
    if not len(elements) or not mesh.GetNE(ngsolve.BND) or (node_counts(elements) != 4).any():
        return False
    if mesh.GetCurveOrder() > 1:
        return True
    volumes = determinants(edge_vectors(vertex_points(mesh), elements["nodes"][:, :4] - 1))
    return bool(np.ptp(np.sign(volumes)))  # Netgen orients all elements alike
