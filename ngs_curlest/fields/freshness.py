"""Noticing a field that was not solved again after `mesh.Refine()`."""

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..numerics.parallel.sharing import cumulate
from .export import as_array

SAMPLED_VERTICES = 24


def not_solved_again(name: str) -> CurlEstError:
    """The error for a field that belongs to an earlier mesh."""
    return CurlEstError(
        f"{name} has not been solved on the mesh as it is now: the mesh was refined or changed. "
        f"Solve again first; without autoupdate, call Update() on {name} and its space before that."
    )


def require_updated(field: ngsolve.GridFunction, name: str) -> None:
    """Refuse a field whose vector was made for a coarser mesh. NGSolve evaluates it as zero."""
    space = field.space
    mesh = field.space.mesh
    if len(field.vec) != space.ndof:
        raise not_solved_again(name)
    if isinstance(space, ngsolve.HCurl) and space.lospace is not None:
        outdated = space.lospace.ndof != mesh.nedge
    else:
        outdated = mesh.levels > 1 and as_array(field.vec).any()
        outdated = outdated and ngsolve.Integrate(field * field, mesh, order=2) == 0
    if outdated:
        raise not_solved_again(name)


def require_current(field: ngsolve.GridFunction, name: str) -> None:
    """Refuse a field whose vector does not belong to the present mesh, or is not finite."""
    require_updated(field, name)
    if not np.isfinite(as_array(field.vec)).all():
        raise CurlEstError(f"{name} holds NaN or infinite values. Check the solve that gave it.")
    cumulate(field, name)


def looks_prolongated(field: ngsolve.GridFunction) -> bool:
    """Whether the vector is as `Refine()` leaves it.

    NGSolve then sets all higher-order dofs to zero, and gives both halves of a bisected edge the
    same value to the last bit. A few of the newest vertices are enough to tell.
    """
    mesh = field.space.mesh
    values = as_array(field.vec)
    if mesh.levels < 2 or values[mesh.nedge :].any():
        return False
    halves_seen = not values.any()
    for number in range(mesh.nv - 1, max(-1, mesh.nv - 1 - SAMPLED_VERTICES), -1):
        parents = set(mesh.GetParentVertices(number))
        halves = [
            abs(values[edge.nr])
            for edge in mesh[ngsolve.NodeId(ngsolve.VERTEX, number)].edges
            if parents & {end.nr for end in mesh[edge].vertices}
        ]
        if len(halves) == 2:
            if halves[0] != halves[1]:
                return False
            halves_seen = True
    return halves_seen
