"""The largest less the least value of a harmonic function in a ball, enclosed. It knows no mesh.

Both are taken on the sphere. There the function is a sum of spherical harmonics, with coefficients
that are known to within intervals, plus a bounded rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..incident.integrals import Enclosed
from ..numerics.arrays import Floats
from ..numerics.reference import spherical

SEARCH_SHARE = 1e-2
"""Of the other uncertainties: what may be left open between the samples."""
SEARCH_FLOOR = 1e-7
"""The same, of the function's variation."""
MOST_ENTRIES, ENTRIES_AT_ONCE = 400_000_000, 1_000_000
"""Of the harmonics at the samples of one round. A maximum along a whole curve needs so many."""
NEGLIGIBLE_REST = 1e-9
"""Of the variation of a known field."""
ROUND_OFF = 1e-13
HIGHEST_DEGREE = 60
OUTER_SPHERE = 0.8
"""The logarithm of its radius lies this share of the way from the ball's to the sources'."""
OUTER_MARGIN = 2.0
"""On the root mean square that a rule finds on that sphere."""
WIDEST = 100.0
"""Of the ball's radius. Sources that lie further away are taken to be there."""


class Ball(NamedTuple):
    """And the component of B whose spread is wanted."""

    centre: Floats
    radius: float
    direction: Floats

    def Scaled(self, factor: float) -> "Ball":
        return Ball(factor * self.centre, factor * self.radius, self.direction)


@dataclass(frozen=True)
class Expansion:
    """On the sphere, the function is Σ `coefficients` Y + Σ t_k Σ `doubts`[k] Y + r.

    Here |t_k| ≤ 1 and |r| ≤ `rest`, and r has the mean zero. So the first harmonic alone gives the
    value at the centre.
    """

    coefficients: Floats
    doubts: Floats = field(default_factory=lambda: np.empty((0, 1)))
    rest: float = 0.0

    def Raised(self, count: int) -> "Expansion":
        """With so many harmonics."""
        coefficients = np.pad(self.coefficients, (0, count - len(self.coefficients)))
        doubts = np.pad(self.doubts, ((0, 0), (0, count - self.doubts.shape[1])))
        return Expansion(coefficients, doubts, self.rest)

    @property
    def count(self) -> int:
        return max(len(self.coefficients), self.doubts.shape[1])

    def __add__(self, other: "Expansion") -> "Expansion":
        count = max(self.count, other.count)
        first, second = self.Raised(count), other.Raised(count)
        doubts = np.vstack([first.doubts, second.doubts])
        return Expansion(first.coefficients + second.coefficients, doubts, self.rest + other.rest)


def beyond(degree: int, ratio: float, in_ball: bool) -> float:
    """The most that the harmonics above a degree can add up to, on a sphere `ratio` times as large.

    That is for a root mean square of one on the unit sphere, or in the unit ball.
    """
    orders = np.arange(degree + 1, degree + 2 + math.ceil(40 / -math.log(ratio)))
    factors = (2 * orders + 1) * ((2 * orders + 3) / 3 if in_ball else 1)
    return math.sqrt(factors @ ratio ** (2.0 * orders))


def expansion_of(B: Callable[[Floats], Floats], ball: Ball, reach: float) -> Expansion:
    """Of a field that is known at any points (point, 3), and whose sources lie `reach` or further
    from the centre. That must be more than the radius."""
    assert reach > ball.radius

    def values(radius: float, directions: Floats) -> Floats:
        return np.reshape(B(ball.centre + radius * directions), (-1, 3)) @ ball.direction

    ratio = max(ball.radius / reach, 1 / WIDEST) ** OUTER_SPHERE
    rests = [2 * (n + 2) * beyond(n, ratio, in_ball=False) for n in range(HIGHEST_DEGREE + 1)]
    degree = min(int((np.array(rests) > NEGLIGIBLE_REST * ratio**4).sum()), HIGHEST_DEGREE)
    directions, weights = spherical.rule(2 * degree + 1)
    middle = float(values(0.0, np.zeros((1, 3)))[0])
    on_sphere = values(ball.radius, directions) - middle
    coefficients = spherical.harmonics(directions, degree) @ (weights * on_sphere)
    coefficients[0] = middle
    outer = math.sqrt(weights @ (values(ball.radius / ratio, directions) - middle) ** 2)
    blur = ROUND_OFF * (abs(middle) + np.abs(on_sphere).max())
    return Expansion(coefficients, np.array([[blur]]), OUTER_MARGIN * outer * rests[degree] + blur)


def _bounds_by_degree(expansion: Expansion) -> Floats:
    """On the size of each degree's part, whatever the t_k."""
    degree = spherical.degree_of(expansion.count)
    orders = np.arange(degree + 1)
    rows = np.vstack([expansion.coefficients, expansion.doubts])
    norms = np.sqrt(np.add.reduceat(rows**2, orders**2, axis=1))
    return np.sqrt(2 * orders + 1) * norms.sum(axis=0)


def _tops(expansion: Expansion, directions: Floats) -> Floats:
    harmonics = spherical.harmonics(directions, spherical.degree_of(expansion.count))
    return expansion.coefficients @ harmonics + np.abs(expansion.doubts @ harmonics).sum(axis=0)


def _largest(expansion: Expansion, accuracy: float) -> tuple[float, Floats]:
    """At least the largest value without the rest, and a direction in which it is nearly taken.

    The sphere is covered by squares on a cube. The slope vanishes at the maximum, and Bernstein's
    inequality bounds the second derivative. So a square whose middle is too low cannot hold it.
    """
    degree = spherical.degree_of(expansion.count)
    bend = np.arange(degree + 1) ** 2 @ _bounds_by_degree(expansion)
    axes = np.repeat(np.arange(3), 2)
    middles = np.eye(3)[axes] * np.tile([1.0, -1.0], 3)[:, None]
    corners = np.array([[0, 1, 1], [0, 1, -1], [0, -1, 1], [0, -1, -1]])
    steps = np.array([np.roll(corners, axis, axis=1) for axis in range(3)])
    half = 1.0
    while True:
        directions = middles / lengths(middles)[:, None]
        parts = np.array_split(directions, 1 + len(directions) * expansion.count // ENTRIES_AT_ONCE)
        tops = np.concatenate([_tops(expansion, part) for part in parts])
        between = bend * half**2  # no point of a square is over √2 · half from its middle
        kept = tops + between >= tops.max()
        if between <= accuracy or 4 * kept.sum() * expansion.count > MOST_ENTRIES:
            return float(tops.max() + between), directions[tops.argmax()]
        half /= 2
        middles = (middles[kept, None] + half * steps[axes[kept]]).reshape(-1, 3)
        axes = np.repeat(axes[kept], 4)


def spread_of(expansion: Expansion) -> Enclosed:
    """The largest less the least value."""
    expansion = expansion.Raised(expansion.count)
    varies = np.arange(expansion.count) > 0
    coefficients, doubts = varies * expansion.coefficients, varies * expansion.doubts
    size = float(np.linalg.norm(coefficients))
    unsure = expansion.rest + float(np.linalg.norm(doubts))
    if not size and not doubts.any():
        return Enclosed(0.0, 0.0, 2 * expansion.rest)
    accuracy = max(SEARCH_SHARE * unsure, SEARCH_FLOOR * size)
    sides = [sign * coefficients for sign in (1, -1)]
    at_most = sum(_largest(Expansion(side, doubts), accuracy)[0] for side in sides)
    places = np.eye(3)[:2]
    if size:
        places = np.array([_largest(Expansion(side, doubts[:0]), accuracy)[1] for side in sides])
    differences = spherical.harmonics(places, spherical.degree_of(expansion.count)) @ [1, -1]
    value = max(float(coefficients @ differences), 0.0)
    slack = 2 * expansion.rest + ROUND_OFF * size
    low = value - float(np.abs(doubts @ differences).sum()) - slack
    return Enclosed(max(low, 0.0), value, max(at_most + slack, value))


def at_centre(expansion: Expansion) -> Enclosed:
    value, doubt = float(expansion.coefficients[0]), float(np.abs(expansion.doubts[:, 0]).sum())
    return Enclosed(value - doubt, value, value + doubt)


def homogeneity_of(expansion: Expansion) -> Enclosed:
    """The spread over the size of the value at the centre. It is unbounded if that may be zero."""
    spread, centre = spread_of(expansion), at_centre(expansion)
    least = max(centre.low, -centre.high, 0.0)
    sizes = max(-centre.low, centre.high), abs(centre.value), least
    return Enclosed(*(float(a / b) if b else math.inf for a, b in zip(spread, sizes, strict=True)))
