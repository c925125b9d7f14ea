"""Choosing the elements to refine."""

import ngsolve
import numpy as np

from .arrays import Bools, Floats, Ints
from .fields.arguments import one_of, real_in
from .parallel import ranks
from .topology.netgen_tables import volume_elements

STRATEGIES = ("doerfler", "maximum")
_KEY_BITS = 62


def checked_marking(theta: float, strategy: str) -> tuple[float, str]:
    """The arguments, if they are valid."""
    return real_in(theta, "theta", 0.0, 1.0), one_of(strategy, "strategy", STRATEGIES)


def _doerfler(shares: Floats, numbers: Ints, theta: float) -> Bools:
    """Finds the threshold bit by bit, so that ranks need only add up two numbers."""
    # Indicators that agree to 7 digits go by element number. On a symmetric mesh, round-off
    # would otherwise choose.
    keys = shares.astype(np.float32).view(np.int32).astype(np.int64) << 32 | numbers
    order = np.argsort(keys)
    # Summing from the smallest upwards keeps the tail, which θ = 1 must not lose.
    ascending, sums = keys[order], np.cumsum(np.append(0.0, shares[order]))
    allowed, threshold = (1 - theta**2) * ranks.total(sums[-1]), 0
    for bit in range(_KEY_BITS - 1, -1, -1):
        below = np.searchsorted(ascending, threshold | 1 << bit)
        left_out, kept = ranks.total((sums[below], len(keys) - below))
        if kept and left_out <= allowed:
            threshold |= 1 << bit
    return keys >= threshold


def _element_numbers(mesh: ngsolve.Mesh) -> Ints:
    first = sum(ranks.everyones(mesh.ne)[: ranks.rank()])
    return getattr(mesh, "_numbers", first + np.arange(mesh.ne))


def mark(mesh: ngsolve.Mesh, squares: Floats, theta: float, strategy: str) -> Bools:
    """Set the flags from the squared indicators. One that is zero is never chosen."""
    theta, strategy = checked_marking(theta, strategy)
    shares = squares / (ranks.largest(squares) or 1.0)
    if strategy == "maximum":
        marked = shares >= theta**2
    else:
        marked = _doerfler(shares, _element_numbers(mesh), theta)
    marked &= squares > 0
    set_flags(mesh, marked)
    return marked


def set_flags(mesh: ngsolve.Mesh, marked: Bools) -> None:
    """Make `mesh.Refine()` bisect these elements."""
    volume_elements(mesh.ngmesh)["refine"] = marked
    if mesh.GetNE(ngsolve.BND):
        mesh.ngmesh.Elements2D().NumPy()["refine"] = False
