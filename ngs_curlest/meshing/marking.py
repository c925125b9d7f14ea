"""Choosing the elements to refine."""

import ngsolve
import numpy as np

from ..mesh.distributed import element_numbers
from ..mesh.topology.netgen_tables import volume_elements
from ..numerics.arguments import one_of, real_in
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.parallel.ranks import SERIAL, Ranks, ranks_of

STRATEGIES = ("doerfler", "maximum")
_KEY_BITS = 62


def checked_marking(theta: float, strategy: str) -> tuple[float, str]:
    """The arguments, if they are valid."""
    return real_in(theta, "theta", 0.0, 1.0), one_of(strategy, "strategy", STRATEGIES)


def _doerfler(shares: Floats, numbers: Ints, theta: float, ranks: Ranks) -> Bools:
    """Finds the threshold bit by bit, so that ranks need only add up two numbers."""
    # Indicators that agree to 7 digits go by element number. On a symmetric mesh, round-off
    # would otherwise choose.
    keys = shares.astype(np.float32).view(np.int32).astype(np.int64) << 32 | numbers
    order = np.argsort(keys)
    # Summing from the smallest upwards keeps the tail, which θ = 1 must not lose.
    ascending = keys[order]
    sums = np.cumsum(np.append(0.0, shares[order]))
    allowed = (1 - theta**2) * ranks.Total(sums[-1])
    threshold = 0
    for bit in range(_KEY_BITS - 1, -1, -1):
        below = np.searchsorted(ascending, threshold | 1 << bit)
        left_out, kept = ranks.Totals(np.array([sums[below], len(keys) - below]))
        if kept and left_out <= allowed:
            threshold |= 1 << bit
    return keys >= threshold


def select(
    squares: Floats, theta: float, strategy: str, numbers: Ints, ranks: Ranks = SERIAL
) -> Bools:
    """From the squared indicators of the elements `numbers`. A zero is never chosen."""
    theta, strategy = checked_marking(theta, strategy)
    largest = ranks.Largest(squares)
    if strategy == "maximum":
        return (squares >= theta**2 * largest) & (squares > 0)
    shares = np.ldexp(squares, -np.frexp(largest)[1])  # scaled without round-off
    return _doerfler(shares, numbers, theta, ranks) & (squares > 0)


def mark(mesh: ngsolve.Mesh, squares: Floats, theta: float, strategy: str) -> Bools:
    """Select, and set the mesh's flags."""
    set_flags(
        mesh, marked := select(squares, theta, strategy, element_numbers(mesh), ranks_of(mesh))
    )
    return marked


def set_flags(mesh: ngsolve.Mesh, marked: Bools) -> None:
    """Make `mesh.Refine()` bisect these elements."""
    volume_elements(mesh.ngmesh)["refine"] = marked
    if mesh.GetNE(ngsolve.BND):
        mesh.ngmesh.Elements2D().NumPy()["refine"] = False
