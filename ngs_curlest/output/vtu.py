"""An estimate's fields for ParaView."""

import os

import numpy as np

from ..fields.sampling import POSITION, Sampler
from ..io import vtu
from ..numerics.calls import working_on
from ..problems.estimate import Estimate
from .named import mesh_of, named_field


def WriteVTU(estimate: Estimate, path: str | os.PathLike[str]) -> None:
    """Write an estimate's fields for ParaView.

    The point data are "H" and "B_h", and the cell data "eta_K" and "material", which indexes
    `mesh.GetMaterials()`. Cell k is element k, as a quadratic tetrahedron with ten points of its
    own, so the fields keep their jumps.

    Args:
        estimate: That of one field, whose mesh and field have not changed since.
        path: A .vtu or .pvtu file. Under MPI, or for a .pvtu, each rank writes a piece beside a
            .pvtu file, and the cell data "element" gives the elements' numbers.
    """
    mesh = mesh_of(estimate)
    with working_on(mesh):
        file = vtu.checked_path(path)
        sampler = Sampler(mesh)
        functions = {name: named_field(estimate, name) for name in ("H", "B_h")}
        functions["points"] = POSITION
        values = {name: np.empty((mesh.ne, len(vtu.NODES), 3)) for name in functions}
        for block in sampler.Blocks(sampler.everywhere, len(vtu.NODES), f"writing {file.name}"):
            elements = sampler.everywhere[block]
            for name, function in functions.items():
                values[name][block] = sampler.Values(function, name, vtu.NODES, elements)
        points = values.pop("points")
        by_element = {"eta_K": estimate.indicators, "material": sampler.tets.materials}
        vtu.write(file, mesh, points, values, by_element)
