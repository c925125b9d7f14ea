"""The element sizes and the degree that should reach a given error at the least cost.

Making the elements r times smaller in a place divides its η² by r^(2·rate). It multiplies their
number by r³, but along a singular line, from which Netgen grades away, only by about r.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arrays import Floats, add_up
from .singularities import Singularities

COARSEST, FINEST, FINEST_AT_LINES = 0.6, 4.0, 16.0
"""Limits on r in one step."""
LINE_ELEMENTS = 40.0
"""What r = 2 at one segment of a singular line adds to the mesh."""
SMOOTH_GAIN = 0.2
"""The share of η² that one more degree leaves, away from the lines."""
MESHING = 1800.0
"""For one element, in the unit of `cost`."""
_LOG_RANGE = 200.0


def cost(p: int) -> float:
    """Of solving and estimating, for one element: a fit, in units of about 50 ns."""
    return 2500.0 + (p + 2.0) ** 6


@dataclass(frozen=True)
class Places:
    """The singular edges of a mesh, and then its elements."""

    squares: Floats
    rates: Floats
    """Infinite for the elements."""
    p: int

    def At(self, p: int) -> "Places":
        """A forecast for another degree."""
        at_lines = ((self.p + 2) / (p + 2)) ** (5 * np.minimum(self.rates, 1))
        gains = np.where(np.isfinite(self.rates), at_lines, SMOOTH_GAIN ** (p - self.p))
        return Places(self.squares * gains, self.rates, p)

    def Plan(self, target: float, most: float) -> "Plan":
        """The fewest elements that leave `target`, or else the best use of `most` elements."""
        is_line = np.isfinite(self.rates)
        rates = 2 * np.minimum(self.rates, self.p + 1)
        powers, weights = np.where(is_line, 1, 3), np.where(is_line, LINE_ELEMENTS, 1.0)
        finest = np.where(is_line, FINEST_AT_LINES, FINEST)
        worth = self.squares / self.squares.sum() * rates / (powers * weights)

        def plan(level: float) -> Plan:
            best = (np.exp(level) * worth) ** (1 / (rates + powers))
            # The geometry often forbids larger elements, so no saving is counted on.
            ratios = np.clip(np.maximum(best, np.minimum(best / COARSEST, 1)), COARSEST, finest)
            count = np.where(is_line, weights * (ratios - 1).clip(0), ratios.clip(1) ** 3).sum()
            return Plan(self.p, ratios, count, (self.squares * ratios**-rates).sum())

        def shortfall(level: float) -> float:
            found = plan(level)
            return min(found.error - target, (1 - found.elements / most) * found.error)

        if shortfall(-_LOG_RANGE) <= 0 or shortfall(_LOG_RANGE) >= 0:
            return plan(np.copysign(_LOG_RANGE, shortfall(-_LOG_RANGE) or -1))
        return plan(scipy.optimize.bisect(shortfall, -_LOG_RANGE, _LOG_RANGE, xtol=0.01))


@dataclass(frozen=True)
class Plan:
    """A forecast for a new mesh."""

    p: int
    ratios: Floats
    """r for each place."""
    elements: float
    error: float
    """The sum of the squares."""

    @property
    def cost(self) -> float:
        return self.elements * (cost(self.p) + MESHING)


def at_vertices(
    tets: TetMesh, lines: Singularities, squares: Floats, rounds: int = 1
) -> tuple[Floats, Floats]:
    """The error of the elements at a singular line, by vertex; and that of the others.

    An element's corners share alike at first, and in each further round by what they then have.
    """
    corners = tets.cells.corners
    count = len(tets.points)
    on_line = np.isfinite(lines.rates)
    valences = np.bincount(corners.ravel(), minlength=count)
    touches = on_line[corners].any(axis=1)
    on_lines = on_line * valences
    for _ in range(rounds):
        weights = (on_lines / valences.clip(1))[corners]
        sums = weights.sum(axis=1, keepdims=True)
        shares = np.divide(weights, sums, out=np.zeros(weights.shape), where=sums > 0)
        on_lines = add_up(corners, shares * squares[:, None], count)
    return on_lines, np.where(touches, 0.0, squares)


def places(tets: TetMesh, lines: Singularities, squares: Floats, p: int) -> Places:
    """The error of an element at a singular line counts for that line."""
    on_lines, elsewhere = at_vertices(tets, lines, squares)
    on_lines = on_lines / np.bincount(lines.edges.ravel(), minlength=len(on_lines)).clip(1)
    return Places(
        np.append(on_lines[lines.edges].sum(axis=1), elsewhere),
        np.append(lines.rates[lines.edges].max(axis=1), np.full(tets.count, np.inf)),
        p,
    )
