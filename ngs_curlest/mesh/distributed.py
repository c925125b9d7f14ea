"""Distributing a mesh over MPI ranks."""

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

import netgen.config
import netgen.meshing
import ngsolve
import numpy as np
import scipy

from ..errors import CurlEstError
from ..numerics.arrays import Floats, Ints
from ..numerics.calls import working_on
from ..numerics.parallel.ranks import ranks_in, ranks_of, world
from .element_maps import mapped_points
from .lineage import Lineage, Recipe, lineage_of, with_lineage
from .magnifying import has_tiny_round_face
from .topology.netgen_tables import SECOND_ORDER_NODES, vertex_points, volume_elements
from .topology.tetmesh import Fingerprint, checksums, point_text, require_mesh, tetrahedra_of

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

SAME_SHAPE = 1e-7
"""Of the mesh's size: how well the curved parts must agree with the curved whole."""
_PROBE = np.array([[0.13, 0.21, 0.29, 0.37]])
_LAUNCHER_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")


class DistributedMesh(ngsolve.Mesh):
    """A part of a mesh that rank 0 also keeps whole, with what Netgen knows of its bisections."""

    whole: ngsolve.Mesh | None
    is_newest = True
    numbers: Ints
    """For each element, its number in the whole mesh."""
    as_dealt: Fingerprint
    """Its checksums, while it is a part of `whole`."""
    bisected_edges: int
    """The whole mesh keeps a dof for each. Counting them makes `max_ndof` act as it does there."""

    def Refine(self, *_: object, **__: object) -> None:
        """Refused: NGSolve would leave the new vertices between the parts unshared."""
        raise CurlEstError(
            "A distributed mesh cannot be refined in place. Call problem.Refine(), or "
            "mesh = ngs_curlest.Refine(mesh)."
        )

    def Curve(self, order: int) -> "DistributedMesh":
        """On all ranks at once. The whole mesh follows."""
        with working_on(self) as ranks:
            require_whole(self)
            whole = self.whole
            # The ranks cannot mend Netgen's dents in tiny faces, so the whole gets them too.
            if whole is not None and (whole.GetCurveOrder() != order or has_tiny_round_face(whole)):
                whole.Curve(order)
            geometry = ranks.FromFirst(lambda: self.whole and _geometry(self.whole))
            self.ngmesh.SetGeometry(geometry or netgen.meshing.NetgenGeometry())
            super().Curve(order)
            _require_same_shape(self)
        return self


def has_whole(mesh: ngsolve.Mesh) -> bool:
    """Whether rank 0 holds all of the mesh, as it does of a serial one."""
    return mesh.is_newest if isinstance(mesh, DistributedMesh) else mesh.comm.size == 1


def require_as_dealt(mesh: ngsolve.Mesh) -> None:
    """Or refining, and all else that rank 0 does, would return to the mesh before the change."""
    if isinstance(mesh, DistributedMesh) and ranks_of(mesh).Anywhere(
        checksums(mesh) != mesh.as_dealt
    ):
        raise CurlEstError(
            "The points or regions of this mesh have changed since it was distributed. Scale or "
            "edit it in the function that you pass to Distribute."
        )


def require_whole(mesh: ngsolve.Mesh) -> None:
    require_as_dealt(mesh)
    if not has_whole(mesh):
        raise CurlEstError(
            "Under MPI, refining, curving, a Coil or a goal needs the whole mesh on rank 0, and "
            "this one has none or was refined already. Make it with ngs_curlest.Distribute, and "
            "use the newest mesh."
        )


def _geometry(whole: ngsolve.Mesh) -> netgen.meshing.NetgenGeometry | None:
    """None for the empty one, which cannot be sent."""
    geometry = whole.ngmesh.GetGeometry()
    return None if type(geometry) is netgen.meshing.NetgenGeometry else geometry


def _require_same_shape(mesh: DistributedMesh) -> None:
    """A rank that lacks the triangle on a face projects onto the geometry in another way."""
    parts = ranks_of(mesh).Gathered((mesh.numbers, mapped_points(mesh, np.arange(mesh.ne), _PROBE)))
    if parts is None or mesh.whole is None:
        return
    allowed = SAME_SHAPE * np.ptp(vertex_points(mesh.whole), axis=0).max()
    for numbers, points in parts:
        off = np.abs(points - mapped_points(mesh.whole, numbers, _PROBE)) > allowed
        if off.any():
            raise CurlEstError(
                "Netgen curves the parts of the mesh otherwise than the whole, near "
                f"{point_text(points[off.any(axis=2)][0])}. Try another number of ranks, or "
                "Curve(2)."
            )


def _centroids(mesh: ngsolve.Mesh) -> Floats:
    return vertex_points(mesh)[volume_elements(mesh.ngmesh)["nodes"][:, :4] - 1].mean(axis=1)


def distributed(whole: ngsolve.Mesh | None, communicator: "Intracomm") -> DistributedMesh:
    """This rank's part of the mesh that rank 0 holds."""
    ranks = ranks_in(communicator)
    ranks.Agree()
    if whole is None:
        mesh = DistributedMesh(netgen.meshing.Mesh.Receive(communicator))
    else:
        mesh = DistributedMesh(whole.ngmesh.Copy().Distribute(communicator))
    edges = ngsolve.HCurl(mesh, order=0, autoupdate=False).ndofglobal
    parts = ranks.Gathered(_centroids(mesh))
    shares = None
    if parts is not None and whole is not None:
        # Netgen does not tell which elements it sent where.
        tree = scipy.spatial.KDTree(_centroids(whole))
        shares = [(tree.query(centroids)[1], whole.nedge - edges) for centroids in parts]
    mesh.whole = whole
    (mesh.numbers, mesh.bisected_edges) = ranks.Scattered(shares)
    mesh.as_dealt = checksums(mesh)
    is_thin = ranks.FromFirst(lambda: whole is not None and lineage_of(whole).recipe.is_thin)
    with_lineage(mesh, Lineage(mesh, recipe=Recipe(is_thin=is_thin)))
    order = ranks.FromFirst(lambda: whole.GetCurveOrder() if whole else 1)
    return mesh.Curve(order) if order > 1 else mesh


def is_one_of_many() -> bool:
    """Whether MPI has started several processes. Asking does not start MPI."""
    is_launched = any(int(os.environ.get(name, 1)) > 1 for name in _LAUNCHER_SIZES)
    return is_launched or ("mpi4py.MPI" in sys.modules and world() is not None)


def launched_world() -> "Intracomm | None":
    """The communicator of all processes, or None if this is the only one."""
    comm = world()
    if comm is None and any(int(os.environ.get(name, 1)) > 1 for name in _LAUNCHER_SIZES):
        raise CurlEstError(
            "This is one of several MPI processes, but mpi4py is missing or belongs to another "
            "MPI than the launcher. Install the extra [mpi]."
        )
    return comm


def Distribute(
    make_mesh: Callable[[], ngsolve.Mesh], comm: "Intracomm | None" = None
) -> ngsolve.Mesh:
    """Make a mesh on rank 0, and deal it out under MPI. Every rank must call it.

    Args:
        make_mesh: A function without arguments that returns the whole mesh.
        comm: An mpi4py communicator; by default that of all processes.

    Returns:
        This rank's part, which on rank 0 has no elements. In a single process it is `make_mesh()`,
        and needs no MPI.
    """
    if not callable(make_mesh) or isinstance(make_mesh, ngsolve.Mesh):
        raise CurlEstError("Distribute needs a function that makes the mesh: lambda: Mesh(...).")
    comm = launched_world() if comm is None else comm
    if comm is None or comm.size == 1:
        return make_mesh()
    if not netgen.config.USE_MPI:
        raise CurlEstError(
            "This NGSolve was built without MPI, as are its wheels for macOS and Windows. Run in "
            "one process, with threads: with ngsolve.TaskManager()."
        )
    with ranks_in(comm).Guard():
        whole = None
        if comm.rank == 0:
            whole = make_mesh()
            require_mesh(whole)
            if ranks_of(whole).is_distributed:
                raise CurlEstError("make_mesh must return a mesh that is not distributed yet.")
            if (tetrahedra_of(whole) == SECOND_ORDER_NODES).any():
                raise CurlEstError(
                    "Netgen cannot distribute elements with nodes on their edges. Mesh the "
                    "geometry with MeshParts, or with straight elements and Curve()."
                )
        return distributed(whole, comm)


def element_numbers(mesh: ngsolve.Mesh) -> Ints:
    """The numbers that this rank's elements have in the whole mesh."""
    if isinstance(mesh, DistributedMesh):
        return mesh.numbers
    ranks = ranks_of(mesh)
    return sum(ranks.Everyones(mesh.ne)[: ranks.rank]) + np.arange(mesh.ne)


def unknowns(space: ngsolve.FESpace) -> int:
    """As many as the space would have in a serial run."""
    mesh = space.mesh
    return space.ndofglobal + (mesh.bisected_edges if isinstance(mesh, DistributedMesh) else 0)
