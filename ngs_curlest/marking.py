"""Choosing the elements to refine."""

import ngsolve
import numpy as np

from .arrays import Bools, Floats
from .fields.arguments import one_of, real_in

STRATEGIES = ("doerfler", "maximum")


def checked_marking(theta: float, strategy: str) -> tuple[float, str]:
    """The arguments, if they are valid."""
    return real_in(theta, "theta", 0.0, 1.0), one_of(strategy, "strategy", STRATEGIES)


def select(squares: Floats, theta: float, strategy: str) -> Bools:
    """From the squared indicators. An element whose indicator is zero is never chosen."""
    theta, strategy = checked_marking(theta, strategy)
    if strategy == "maximum":
        return (squares >= theta**2 * squares.max()) & (squares > 0)
    # Summing from the smallest upwards keeps the tail, which θ = 1 must not lose.
    order = np.argsort(squares, kind="stable")
    left_out = np.cumsum(squares[order])
    marked = np.zeros(len(squares), bool)
    marked[order] = left_out > (1 - theta**2) * left_out[-1]
    marked[order[-1]] = left_out[-1] > 0
    return marked


def set_flags(mesh: ngsolve.Mesh, marked: Bools) -> None:
    """Make `mesh.Refine()` bisect these elements."""
    mesh.ngmesh.Elements3D().NumPy()["refine"] = marked
    if mesh.GetNE(ngsolve.BND):
        mesh.ngmesh.Elements2D().NumPy()["refine"] = False
