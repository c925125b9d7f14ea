"""Bisecting a mesh, whether it is distributed or not."""

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..numerics.calls import working_on
from .distributed import DistributedMesh, distributed
from .folds import refine_unfolded
from .marking import set_flags
from .topology.netgen_tables import volume_elements


def bisect(mesh: ngsolve.Mesh) -> None:
    """The marked elements of a serial mesh, in place. It keeps its curving, and has no fold."""
    refine_unfolded(mesh)


def bisect_distributed(mesh: ngsolve.Mesh) -> ngsolve.Mesh:
    """Rank 0 bisects the whole mesh, and deals it out anew."""
    with working_on(mesh) as ranks:
        if not isinstance(mesh, DistributedMesh) or not mesh.is_newest:
            raise CurlEstError(
                "Refining under MPI needs the whole mesh on rank 0, and this one has none or was "
                "refined already. Make it with ngs_curlest.Distribute, and refine the newest mesh."
            )
        chosen = ranks.Gathered(mesh.numbers[volume_elements(mesh.ngmesh)["refine"]])
        whole, mesh.whole, mesh.is_newest = mesh.whole, None, False
        if chosen is not None and whole is not None:
            set_flags(whole, np.isin(np.arange(whole.ne), np.concatenate(chosen)))
            bisect(whole)
        return distributed(whole, mesh.comm.mpi4py)
