"""Distributing a mesh over MPI ranks, and refining a mesh whether it is distributed or not."""

import os
from collections.abc import Callable
from typing import Any

import netgen.meshing
import ngsolve
import numpy as np
import scipy

from ..errors import CurlEstError
from ..numerics.arrays import Floats, Ints
from ..numerics.calls import working_on
from ..numerics.parallel import ranks
from .marking import set_flags
from .topology.netgen_tables import vertex_points, volume_elements
from .topology.tetmesh import read_mesh, require_mesh

_LAUNCHER_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")


class DistributedMesh(ngsolve.Mesh):
    """A part of a mesh that rank 0 also keeps whole, with what Netgen knows of its bisections."""

    _whole: ngsolve.Mesh | None
    _numbers: Ints
    """For each element, its number in the whole mesh."""
    _bisected_edges: int
    """The whole mesh keeps a dof for each. Counting them makes `max_ndof` act as it does there."""

    def Refine(self, *_: Any, **__: Any) -> None:
        """Refused: NGSolve would leave the new vertices between the parts unshared."""
        raise CurlEstError(
            "A distributed mesh cannot be refined in place. Call problem.Refine(), or "
            "mesh = ngs_curlest.Refine(mesh)."
        )


def _centroids(mesh: ngsolve.Mesh) -> Floats:
    return vertex_points(mesh)[volume_elements(mesh.ngmesh)["nodes"][:, :4] - 1].mean(axis=1)


def _distributed(whole: ngsolve.Mesh | None, communicator: Any) -> DistributedMesh:
    ranks.agree()
    if whole is None:
        mesh = DistributedMesh(netgen.meshing.Mesh.Receive(communicator))
    else:
        mesh = DistributedMesh(whole.ngmesh.Copy().Distribute(communicator))
    parts, shares = ranks.gathered(_centroids(mesh)), None
    if parts is not None and whole is not None:
        with ranks.among(None):
            bisected = whole.nedge - read_mesh(whole).cells.edge_count
        # Netgen does not tell which elements it sent where.
        tree = scipy.spatial.KDTree(_centroids(whole))
        shares = [(tree.query(centroids)[1], bisected) for centroids in parts]
    mesh._whole, (mesh._numbers, mesh._bisected_edges) = whole, ranks.scattered(shares)
    return mesh


def Distribute(make_mesh: Callable[[], ngsolve.Mesh], comm: Any = None) -> ngsolve.Mesh:
    """Call `make_mesh` on rank 0, and give each rank of `comm` (by default, all) its part.

    In a single process this is `make_mesh()`, and needs no MPI.
    """
    if not callable(make_mesh) or isinstance(make_mesh, ngsolve.Mesh):
        raise CurlEstError("Distribute needs a function that makes the mesh: lambda: Mesh(...).")
    comm = ranks.world() if comm is None else comm
    if comm is None and any(int(os.environ.get(name, 1)) > 1 for name in _LAUNCHER_SIZES):
        raise CurlEstError(
            "This is one of several MPI processes, but mpi4py is missing or belongs to another "
            "MPI than the launcher. Install the extra [mpi]."
        )
    if comm is None or comm.size == 1:
        return make_mesh()
    with ranks.among(comm):
        whole = None
        if comm.rank == 0:
            with ranks.among(None):
                whole = make_mesh()
                require_mesh(whole)
                if ranks.communicator_of(whole) is not None:
                    raise CurlEstError("make_mesh must return a mesh that is not distributed yet.")
                if read_mesh(whole).may_be_curved:
                    raise CurlEstError("A curved mesh is not supported under MPI. Omit Curve().")
        return _distributed(whole, comm)


def Refine(mesh: ngsolve.Mesh) -> ngsolve.Mesh:
    """Bisect the marked elements, keep the order of `Curve`, and return the refined mesh.

    That is `mesh` itself in a serial run. Under MPI it is a new mesh, distributed anew.
    """
    require_mesh(mesh)
    if (communicator := ranks.communicator_of(mesh)) is None:
        order = mesh.GetCurveOrder()
        mesh.Refine()
        if order > 1:
            mesh.Curve(order)  # Refine() leaves all elements straight
        return mesh
    with working_on(mesh):
        if not hasattr(mesh, "_whole"):
            raise CurlEstError(
                "Refining under MPI needs the whole mesh on rank 0, and this one has none or was "
                "refined already. Make it with ngs_curlest.Distribute, and refine the newest mesh."
            )
        whole, chosen = (
            mesh._whole,
            ranks.gathered(mesh._numbers[volume_elements(mesh.ngmesh)["refine"]]),
        )
        del mesh._whole
        if chosen is not None:
            set_flags(whole, np.isin(np.arange(whole.ne), np.concatenate(chosen)))
            whole.Refine()
        return _distributed(whole, communicator)
