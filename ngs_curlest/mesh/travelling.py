"""Pickling a mesh so that it arrives as it left."""

from typing import NamedTuple

import ngsolve

from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of
from .bends import bends_of, set_bends
from .drawn import has_geometry
from .lineage import Lineage, lineage_of, with_lineage
from .magnifying import curve
from .surface_parameters import set_surface_parameters, surface_parameters
from .twin_table import renew_table

_ARRIVED = "_curlest_has_arrived"


class Travelling(NamedTuple):
    """It is unpickled as the mesh itself, with its lineage."""

    mesh: ngsolve.Mesh

    def __reduce__(self) -> tuple[object, ...]:
        mesh = self.mesh
        ranks_of(mesh).RequireSerial("Pickling what lives on a mesh")
        # NGSolve stores the curving by the numbers of edges, which bisection leaves with gaps.
        must_curve = mesh.levels > 1 and mesh.GetCurveOrder() > 1 and has_geometry(mesh)
        lineage = lineage_of(mesh)
        bends = bends_of(mesh) if must_curve and lineage.inherits_shape else None
        return _arrived, (mesh, lineage, surface_parameters(mesh.ngmesh), must_curve, bends)


def _arrived(
    mesh: ngsolve.Mesh, lineage: Lineage, parameters: Floats, must_curve: bool, bends: Floats | None
) -> ngsolve.Mesh:
    set_surface_parameters(mesh.ngmesh, parameters)
    if must_curve and not hasattr(mesh, _ARRIVED):
        if bends is None:
            curve(mesh, mesh.GetCurveOrder())
        else:
            set_bends(mesh, bends)
        setattr(mesh, _ARRIVED, True)
    renew_table(mesh)
    return with_lineage(mesh, lineage)
