"""Bisecting a mesh, whether it is distributed or not."""

import ngsolve
import numpy as np
from netgen import meshing, occ

from ..mesh.lineage import lineage_of
from ..mesh.topology.netgen_tables import volume_elements
from ..mesh.whole import in_whole, successor, whole_of
from ..numerics.calls import working_on
from .bending import bisect_inheriting
from .folds import folded_elements, refine_unfolded
from .marking import set_flags

_ROUNDS = 8
_BOX_MISFIT = 0.45
"""Of the geometry's size. Facets, and the loose box of a round face, miss it by less."""


def _was_moved(mesh: ngsolve.Mesh) -> bool:
    """Whether a straight mesh was scaled or shifted, which leaves its geometry behind."""
    box = [(c.x, c.y, c.z) for c in mesh.ngmesh.GetGeometry().shape.bounding_box]
    points = mesh.ngmesh.Coordinates()
    size = np.ptp(box, axis=0).max()
    misfit = np.abs(np.array([points.min(axis=0), points.max(axis=0)]) - box).max()
    return mesh.GetCurveOrder() == 1 and bool(misfit > _BOX_MISFIT * size)


def _bisect_keeping_shape(mesh: ngsolve.Mesh) -> None:
    """A child of a thin, bent element may have its corners inside out. Its own children do not."""
    bisect_inheriting(mesh)
    for _ in range(_ROUNDS):
        inverted = folded_elements(mesh)
        if not inverted.any():
            return
        set_flags(mesh, inverted)
        bisect_inheriting(mesh)


def bisect(mesh: ngsolve.Mesh) -> None:
    """The marked elements of a serial mesh, in place. It keeps its curving, and has no fold."""
    if isinstance(mesh.ngmesh.GetGeometry(), occ.OCCGeometry) and _was_moved(mesh):
        mesh.ngmesh.SetGeometry(meshing.NetgenGeometry())  # new vertices would jump onto it
    if lineage_of(mesh).inherits_shape:
        _bisect_keeping_shape(mesh)
    else:
        refine_unfolded(mesh)


def bisect_distributed(mesh: ngsolve.Mesh) -> ngsolve.Mesh:
    """Rank 0 bisects the whole mesh, and deals it out anew."""
    with working_on(mesh):
        marked = in_whole(mesh, volume_elements(mesh.ngmesh)["refine"])
        whole = whole_of(mesh)
        mesh.is_newest = False
        if whole is not None:
            set_flags(whole, marked)
            bisect(whole)
        return successor(mesh, whole)
