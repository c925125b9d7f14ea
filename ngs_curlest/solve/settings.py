"""How the linear systems are solved, and what happens when that fails."""

from dataclasses import dataclass

from ..errors import CurlEstError
from ..numerics.linalg.cg import Iterate
from ..numerics.parallel.ranks import Ranks

METHODS = ("auto", "direct", "iterative")
DIRECT_LIMIT = 10_000
"""Unknowns up to which a factorisation is the faster method at p=0. It grows with the degree."""
ROUND_OFF = 1e-14
"""The relative error that a factorisation is iterated to."""


@dataclass(frozen=True)
class Settings:
    """`tol` is relative to the solution."""

    method: str = "auto"
    tol: float = 1e-10
    max_iterations: int = 1000

    def IsDirect(self, unknowns: int, p: int, ranks: Ranks) -> bool:
        if self.method == "auto":
            return unknowns <= DIRECT_LIMIT * (p + 1) and not ranks.is_distributed
        return self.method == "direct"

    def RequireConverged(self, iterate: Iterate, size: float, step: str) -> None:
        """Raise unless the residual is small against `size`, the norm of the solution."""
        if not iterate.residual <= self.tol * size:
            raise CurlEstError(
                f"The solver did not converge: {step} has a relative residual of "
                f"{iterate.residual / size:.1e} after {iterate.iterations} iterations, and the "
                f"tolerance is {self.tol:.1e}. The field was left as it was. Raise max_iterations "
                "or tol, use solver='direct', or improve the worst elements of the mesh."
            )
