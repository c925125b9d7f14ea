"""Refining a mesh on which models live, so that their data keep their values."""

import ngsolve

from ..errors import CurlEstError
from ..fields.carrying import Carried, Descent
from ..fields.sampling import Sampler
from ..fields.witness import identity
from ..mesh.topology.tetmesh import require_mesh
from ..meshing.refinement import bisect, bisect_distributed
from ..numerics.calls import working_on
from .custody import Custody


def Refine(mesh: ngsolve.Mesh) -> ngsolve.Mesh:
    """Bisect the marked elements, keep the order of `Curve`, and return the refined mesh.

    That is `mesh` itself in a serial run. Under MPI it is a new mesh, distributed anew. The
    GridFunctions in the data of all problems and estimators on the mesh keep their values.

    Args:
        mesh: A mesh whose flags are set, as by `Estimate.Mark`.
    """
    require_mesh(mesh)
    with working_on(mesh) as ranks:
        if ranks.is_distributed:
            return bisect_distributed(mesh)
        holders = [custody for custody in list(Custody.in_use) if custody.LivesOn(mesh)]
        if holders:
            _bisect_carrying(mesh, holders)
        else:
            bisect(mesh)
        return mesh


def _bisect_carrying(mesh: ngsolve.Mesh, holders: list[Custody]) -> None:
    coarse = Sampler(mesh)
    levels = mesh.levels
    fields = {
        identity(field): (field, custody.formula.name)
        for custody in holders
        for field in custody.FieldsOn(mesh)
    }
    carried = [Carried(field, name, coarse) for field, name in fields.values()]
    intact = [custody for custody in holders if custody.is_current]
    for custody in intact:
        custody.Accept()
    bisect(mesh)
    fine = Sampler(mesh)
    descent = Descent(coarse.tets, mesh.levels - levels, fine)
    faults = []
    for field in carried:
        try:
            field.Restore(descent, fine)
        except CurlEstError as fault:  # the others must not be lost with it
            faults.append(fault)
    if faults:
        raise faults[0]
    for custody in intact:
        custody.AcceptCarried()
