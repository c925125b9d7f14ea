"""Fitzpatrick's function of a B–H curve: Φ(P, Q) = max of X·Q + P·Y − X·Y over its points (X, Y).

For |X| = r the best direction n is that of b(r) P + r Q, which leaves f(r) = |b P + r Q| − r b.
It may have many maxima. But f″ ≥ b″ (n·P − r) − 2b′, so branch and bound misses none. A run of
pieces is ruled out at once: its chord has b″ = 0, and a curve that is e above the chord has an f
that is at most e (n·P − r) above the chord's.
"""

from typing import TypeAlias

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.runtime.jit import inner, kernel
from .law import BHCurve, distances_from_chords

TOLERANCE = 1e-6
"""Of Φ − P·Q. The result errs upwards."""
ROUND_OFF = 1e-15
"""Of |P||Q|."""
MOST_CUTS = 200
"""Of one piece of the curve. What they leave open is included."""
LEAST_SHARE = 0.05
"""Of an interval, for each of the two that it is cut into."""
MOST_RUNS = 192
"""That wait at once: three for each bit of the number of pieces."""

Cubic: TypeAlias = tuple[float, float, float, float, float]
"""A piece's knot and coefficients."""
Pair: TypeAlias = tuple[float, float, float, float, float, float]
"""P·P, P·Q, Q·Q, the largest and the least n·P, and the round-off in f."""


@inner
def _objective(r: float, b: float, pair: Pair) -> float:
    return np.sqrt(max(b * b * pair[0] + 2 * b * r * pair[1] + r * r * pair[2], 0.0)) - r * b


@inner
def _value(r: float, cubic: Cubic) -> float:
    t = r - cubic[0]
    return cubic[1] + t * (cubic[2] + t * (cubic[3] + t * cubic[4]))


@inner
def _concavity(low: float, high: float, cubic: Cubic, lever: float) -> float:
    """At least −f″ between two places in a piece, where `lever` is at least |n·P − r|."""
    knot, _, c1, c2, c3 = cubic
    low, high = low - knot, high - knot
    slope = c1 + max(low * (2 * c2 + 3 * low * c3), high * (2 * c2 + 3 * high * c3))
    bend = max(abs(2 * c2 + 6 * low * c3), abs(2 * c2 + 6 * high * c3))
    return 2 * (slope + 0.75 * max(-c3, 0.0) * (high - low) ** 2) + bend * lever


@inner
def _summit(left: float, right: float, arch: float) -> tuple[float, float]:
    """Where in [0, 1] a parabola with these ends and the second derivative −2·arch is highest."""
    share = min(max(0.5 + (right - left) / (2 * arch), 0.0), 1.0) if arch > 0 else 1.0
    return share, max(left, left + share * (right - left + (1 - share) * arch))


@inner
def _is_open(top: float, best: float, pair: Pair) -> bool:
    return top > best + TOLERANCE * (best - pair[1]) + pair[5]


@inner
def _in_piece(
    cubic: Cubic, high: float, left: float, right: float, pair: Pair, best: float, stack: Floats
) -> tuple[float, float]:
    """The best value so far, and a bound on f up to `high`, from its values at the two ends."""
    low = cubic[0]
    ceiling = best
    waiting = cuts = 0
    while True:  # f lies below a parabola through its values at `low` and `high`
        lever = max(pair[3] - low, high - pair[4])
        arch = _concavity(low, high, cubic, lever) * (high - low) ** 2 / 2
        share, top = _summit(left, right, arch)
        if _is_open(top, best, pair) and cuts < MOST_CUTS:
            r = low + (high - low) * min(max(share, LEAST_SHARE), 1 - LEAST_SHARE)
            value = _objective(r, _value(r, cubic), pair)
            if left > right:
                stack[waiting, 0], stack[waiting, 1] = r, high
                stack[waiting, 2], stack[waiting, 3] = value, right
                high, right = r, value
            else:
                stack[waiting, 0], stack[waiting, 1] = low, r
                stack[waiting, 2], stack[waiting, 3] = left, value
                low, left = r, value
            best = max(best, value)
            waiting += 1
            cuts += 1
            continue
        ceiling = max(ceiling, top)
        if not waiting:
            return best, max(ceiling, best)
        waiting -= 1
        low, high = stack[waiting, 0], stack[waiting, 1]
        left, right = stack[waiting, 2], stack[waiting, 3]


@inner
def _candidates(
    knots: Floats, cubics: Floats, p: float, q: float, cosine: float
) -> tuple[int, int]:
    """Two knots. f rises while r < |P| cos and b < |Q| cos, and falls once r > |P| and b > |Q|.

    The second is one too many if f may still rise at the last knot.
    """
    first = last = 0
    count = len(knots)
    while count > 1:
        half = count // 2
        first += half * (
            (knots[first + half] <= p * cosine) & (cubics[first + half, 0] <= q * cosine)
        )
        last += half * ((knots[last + half] < p) | (cubics[last + half, 0] < q))
        count -= half
    return first, last + 1


@kernel
def _maxima(
    knots: Floats,
    cubics: Floats,
    distances: Floats,
    P: Floats,
    Q: Floats,
    runs: Ints,
    at_knots: Floats,
    stack: Floats,
    result: Floats,
) -> None:
    last = len(knots) - 1
    for i in range(len(result)):
        pp = pq = qq = 0.0
        for c in range(3):
            pp += P[i, c] * P[i, c]
            pq += P[i, c] * Q[i, c]
            qq += Q[i, c] * Q[i, c]
        p, q = np.sqrt(pp), np.sqrt(qq)
        cosine = pq / (p * q) if p * q > 0 else -1.0
        pair = pp, pq, qq, p, p * cosine, ROUND_OFF * p * q
        first, beyond = _candidates(knots, cubics, p, q, cosine)

        # Cover the candidates by the longest runs that there are.
        at_knots[first] = _objective(knots[first], cubics[first, 0], pair)
        best = max(pq, 0.0, at_knots[first])
        waiting = 0
        if beyond > last:
            runs[0, 0], runs[0, 1] = last, 1
            waiting = 1
        while first < min(beyond, last):
            size = 1
            while not first & size and first + 2 * size <= min(beyond, last):
                size *= 2
            runs[waiting, 0], runs[waiting, 1] = first, size
            waiting += 1
            first += size
            at_knots[first] = _objective(knots[first], cubics[first, 0], pair)
            best = max(best, at_knots[first])

        ceiling = best
        while waiting:
            waiting -= 1
            first, size = runs[waiting, 0], runs[waiting, 1]
            low, left = knots[first], at_knots[first]
            if size == 1:
                cubic = low, cubics[first, 0], cubics[first, 1], cubics[first, 2], cubics[first, 3]
                if first == last:
                    high = max(p, low + max(q - cubic[1], 0.0) / cubic[2])
                    right = _objective(high, _value(high, cubic), pair)
                else:
                    high, right = knots[first + 1], at_knots[first + 1]
                best, top = _in_piece(cubic, high, left, right, pair, max(best, right), stack)
                ceiling = max(ceiling, top)
                continue
            high, right = knots[first + size], at_knots[first + size]
            half = size // 2
            middle = first + half
            arch = (cubics[first + size, 0] - cubics[first, 0]) * (high - low)
            above = distances[middle, 0] * (p - low)
            below = distances[middle, 1] * (high - p * cosine)
            top = _summit(left, right, arch)[1] + max(above, below, 0.0)
            if not _is_open(top, best, pair):
                ceiling = max(ceiling, top)
                continue
            at_knots[middle] = _objective(knots[middle], cubics[middle, 0], pair)
            best = max(best, at_knots[middle])
            # The more promising half comes first, so that its values rule out the other.
            sooner, later = (first, middle) if left > right else (middle, first)
            runs[waiting, 0], runs[waiting, 1] = later, half
            runs[waiting + 1, 0], runs[waiting + 1, 1] = sooner, half
            waiting += 2
        result[i] = max(ceiling, best) - pq


def excess(curve: BHCurve, P: Floats, Q: Floats) -> Floats:
    """Φ(P, Q) − P·Q, which is zero on the curve; ¼ χ|Q − μP|² if that is straight."""
    assert P.shape == Q.shape
    fields, fluxes = (np.ascontiguousarray(array, float).reshape(-1, 3) for array in (P, Q))
    scratch = np.empty((MOST_RUNS, 2), np.int64), np.empty(len(curve.H)), np.empty((MOST_CUTS, 4))
    result = np.empty(len(fields))
    _maxima(*curve.pieces, distances_from_chords(curve), fields, fluxes, *scratch, result)
    return result.reshape(P.shape[:-1])
