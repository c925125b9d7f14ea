"""Pickling a mesh so that it arrives as it left."""

from typing import NamedTuple

import ngsolve

from ..numerics.parallel.ranks import ranks_of
from .drawn import has_geometry
from .lineage import Lineage, lineage_of, with_lineage

_ARRIVED = "_curlest_has_arrived"


class Travelling(NamedTuple):
    """It is unpickled as the mesh itself, with its lineage."""

    mesh: ngsolve.Mesh

    def __reduce__(self) -> tuple[object, ...]:
        mesh = self.mesh
        ranks_of(mesh).RequireSerial("Pickling what lives on a mesh")
        # NGSolve stores the curving by the numbers of edges, which bisection leaves with gaps.
        must_curve = mesh.levels > 1 and mesh.GetCurveOrder() > 1 and has_geometry(mesh)
        return _arrived, (mesh, lineage_of(mesh), must_curve)


def _arrived(mesh: ngsolve.Mesh, lineage: Lineage, must_curve: bool) -> ngsolve.Mesh:
    if must_curve and not hasattr(mesh, _ARRIVED):
        mesh.Curve(mesh.GetCurveOrder())
        setattr(mesh, _ARRIVED, True)
    return with_lineage(mesh, lineage)
