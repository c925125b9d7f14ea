"""Under MPI, rank 0 changes the whole mesh as a serial run would, and deals it out once a step."""

from collections.abc import Callable
from dataclasses import replace

from ..mesh.topology.tetmesh import fingerprint
from ..mesh.whole import in_whole, successor, whole_of
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of
from .state import MeshState

Refiner = Callable[[MeshState, Floats], MeshState]
"""Takes a serial mesh's state, and values by element, to the next state."""


def refined(state: MeshState, refiner: Refiner, values: Floats) -> MeshState:
    """The next state. Under MPI the mesh and `values` are this rank's."""
    mesh = state.mesh
    ranks = ranks_of(mesh)
    if not ranks.is_distributed:
        return refiner(state, values)
    values = in_whole(mesh, values)
    whole = whole_of(mesh)

    def on_first_rank() -> tuple[MeshState, bool]:
        nonlocal whole
        before = fingerprint(whole)
        result = refiner(replace(state, mesh=whole), values)
        whole = result.mesh
        return replace(result, mesh=None), fingerprint(whole) != before

    mesh.is_newest = False  # a failure may leave the whole mesh half changed
    result, is_new = ranks.FromFirst(on_first_rank)
    mesh.is_newest = not is_new
    return replace(result, mesh=successor(mesh, whole) if is_new else mesh)
