"""Work on the whole of a mesh. Under MPI rank 0 does it, with the code of a serial run."""

from collections.abc import Callable
from typing import TypeVar

import ngsolve
import numpy as np

from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of
from .distributed import DistributedMesh, distributed, require_whole
from .lineage import lineage_of, with_lineage

Value = TypeVar("Value")


def whole_of(mesh: ngsolve.Mesh) -> ngsolve.Mesh | None:
    """None on all ranks but the first."""
    require_whole(mesh)
    return mesh.whole if isinstance(mesh, DistributedMesh) else mesh


def on_whole(mesh: ngsolve.Mesh, compute: Callable[[ngsolve.Mesh], Value]) -> Value:
    """Its result, on all ranks."""
    whole = whole_of(mesh)
    return ranks_of(mesh).FromFirst(lambda: compute(whole))


def in_whole(mesh: ngsolve.Mesh, values: Floats) -> Floats:
    """Values by element, for the whole mesh on rank 0. The other ranks get no rows."""
    require_whole(mesh)
    if not isinstance(mesh, DistributedMesh):
        return values
    parts = ranks_of(mesh).Gathered((mesh.numbers, values)) or []
    joined = np.empty((mesh.whole.ne if mesh.whole else 0, *values.shape[1:]), values.dtype)
    for numbers, rows in parts:
        joined[numbers] = rows
    return joined


def by_element(
    mesh: ngsolve.Mesh, compute: Callable[[ngsolve.Mesh], Floats | None]
) -> Floats | None:
    """This rank's rows of what `compute` gives for the elements of the whole mesh."""
    whole = whole_of(mesh)
    ranks = ranks_of(mesh)
    if not isinstance(mesh, DistributedMesh):
        return compute(mesh)
    parts = ranks.Gathered(mesh.numbers)
    if parts is None:
        return ranks.Scattered(None)
    values = compute(whole)
    return ranks.Scattered([None if values is None else values[numbers] for numbers in parts])


def successor(mesh: DistributedMesh, whole: ngsolve.Mesh | None) -> DistributedMesh:
    """The parts of `whole`, which has replaced that of `mesh` or is the same, changed."""
    mesh.whole, mesh.is_newest = None, False
    return with_lineage(distributed(whole, mesh.comm.mpi4py), lineage_of(mesh))
