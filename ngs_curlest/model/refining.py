"""Refining a mesh on which models live."""

import ngsolve

from ..mesh.refinement import bisect, bisect_distributed
from ..mesh.topology.tetmesh import require_mesh
from ..numerics.parallel.ranks import ranks_of


def Refine(mesh: ngsolve.Mesh) -> ngsolve.Mesh:
    """Bisect the marked elements, keep the order of `Curve`, and return the refined mesh.

    That is `mesh` itself in a serial run. Under MPI it is a new mesh, distributed anew.
    """
    require_mesh(mesh)
    if ranks_of(mesh).is_distributed:
        return bisect_distributed(mesh)
    bisect(mesh)
    return mesh
