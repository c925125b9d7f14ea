"""Refining a mesh on which models live, so that their data keep their values."""

import ngsolve

from ..errors import CurlEstError
from ..fields.carrying import Carried, Descent
from ..fields.sampling import Sampler
from ..fields.witness import identity
from ..mesh.refinement import bisect, bisect_distributed
from ..mesh.topology.tetmesh import require_mesh
from ..numerics.calls import working_on
from .formula import Formula


def Refine(mesh: ngsolve.Mesh) -> ngsolve.Mesh:
    """Bisect the marked elements, keep the order of `Curve`, and return the refined mesh.

    That is `mesh` itself in a serial run. Under MPI it is a new mesh, distributed anew. The
    GridFunctions in the data of all problems and estimators on the mesh keep their values.
    """
    require_mesh(mesh)
    with working_on(mesh) as ranks:
        if ranks.is_distributed:
            return bisect_distributed(mesh)
        holders = [formula for formula in list(Formula.in_use) if formula.LivesOn(mesh)]
        if holders:
            _bisect_carrying(mesh, holders)
        else:
            bisect(mesh)
        return mesh


def _bisect_carrying(mesh: ngsolve.Mesh, holders: list[Formula]) -> None:
    coarse, levels = Sampler(mesh), mesh.levels
    fields = {
        identity(field): (field, formula.name)
        for formula in holders
        for field in formula.FieldsOn(mesh)
    }
    carried = [Carried(field, name, coarse) for field, name in fields.values()]
    intact = [formula for formula in holders if formula.is_current]
    for formula in intact:
        formula.Accept()
    bisect(mesh)
    fine = Sampler(mesh)
    descent, faults = Descent(coarse.tets, mesh.levels - levels, fine), []
    for field in carried:
        try:
            field.Restore(descent, fine)
        except CurlEstError as fault:  # the others must not be lost with it
            faults.append(fault)
    if faults:
        raise faults[0]
    for formula in intact:
        formula.AcceptCarried()
