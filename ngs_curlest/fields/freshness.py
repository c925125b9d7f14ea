"""Noticing a field that was not solved again after `mesh.Refine()`, and data that have changed."""

import zlib
from collections.abc import Sequence

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.topology.tetmesh import mesh_state
from ..numerics.parallel.sharing import cumulate
from ..numerics.reference.polynomials import gauss_rule
from ..numerics.runtime.attachments import attachments
from .export import as_array
from .expressions import may_change
from .sampling import Sampler

SAMPLED_VERTICES = 24


def not_solved_again(name: str) -> CurlEstError:
    """The error for a field that belongs to an earlier mesh."""
    return CurlEstError(
        f"{name} has not been solved on the mesh as it is now: the mesh was refined or changed. "
        f"Solve again first; without autoupdate, call Update() on {name} and its space before that."
    )


def record_solve(field: ngsolve.GridFunction, solved: bool) -> None:
    """Note that one of our own fields does, or does not, hold a solution for the present mesh."""
    attachments(field)["solved on"] = mesh_state(field.space.mesh) if solved else None


def record_replacement(field: ngsolve.GridFunction) -> None:
    """Note that the problem has moved on to another mesh, as it does under MPI."""
    attachments(field)["solved on"] = ()


def is_ours(field: ngsolve.GridFunction) -> bool:
    """Whether `record_solve` keeps track of the field."""
    return "solved on" in attachments(field)


def require_updated(field: ngsolve.GridFunction, name: str) -> None:
    """Refuse a field whose vector was made for a coarser mesh. NGSolve evaluates it as zero."""
    space, mesh = field.space, field.space.mesh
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
    state = mesh_state(field.space.mesh)
    solved_on = attachments(field).get("solved on", state)
    if solved_on is None:
        raise CurlEstError(f"{name} has not been solved yet. Call Solve() first.")
    if solved_on != state:
        raise not_solved_again(name)
    require_updated(field, name)
    if not np.isfinite(as_array(field.vec)).all():
        raise CurlEstError(f"{name} holds NaN or infinite values. Check the solve that gave it.")
    cumulate(field, name)


def looks_prolongated(field: ngsolve.GridFunction) -> bool:
    """Whether the vector is as `Refine()` leaves it.

    NGSolve then sets all higher-order dofs to zero, and gives both halves of a bisected edge the
    same value to the last bit. A few of the newest vertices are enough to tell.
    """
    mesh, values = field.space.mesh, as_array(field.vec)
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


def fingerprint(sampler: Sampler, functions: Sequence[ngsolve.CoefficientFunction | None]) -> int:
    """A number that changes when a `Parameter` or a GridFunction in these functions does."""
    points, result = gauss_rule(2)[0], 0
    for function in functions:
        if function is not None and may_change(function):
            for block in sampler.Blocks(sampler.everywhere, len(points), "reading the data"):
                values = sampler.Values(function, "J or mu", points, sampler.everywhere[block])
                result = zlib.crc32(values.tobytes(), result)
    return result
