"""Refining a mesh on which models live, so that their data keep their values."""

import ngsolve

from ..fields.carrying import Carried, Descent
from ..fields.export import as_array
from ..fields.sampling import Sampler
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
        holders = {formula: formula.FieldsOn(mesh) for formula in list(Formula.in_use)}
        holders = {formula: fields for formula, fields in holders.items() if fields}
        if not holders:
            bisect(mesh)
            return mesh
        coarse, levels, carried = Sampler(mesh), mesh.levels, {}
        intact = [formula for formula in holders if formula.is_current]
        for formula, fields in holders.items():
            for field in fields:
                key = as_array(field.vec).ctypes.data, len(field.vec)  # its wrappers differ
                if key not in carried:
                    carried[key] = Carried(field, formula.name, coarse)
        bisect(mesh)
        fine = Sampler(mesh)
        descent = Descent(coarse.tets, mesh.levels - levels, fine)
        for field in carried.values():
            field.Restore(descent, fine)
        for formula in intact:
            formula.Accept()
        return mesh
