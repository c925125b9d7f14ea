"""Fitzpatrick's function of a B–H curve: Φ(P, Q) = max of X·Q + P·Y − X·Y over its points (X, Y).

For |X| = r the best direction n is that of b(r) P + r Q, which leaves f(r) = |b P + r Q| − r b.
It may have many maxima. But f″ ≥ b″ (n·P − r) − 2b′, so branch and bound misses none.
"""

import numpy as np

from ..fields.frames import dots
from ..model.curves.law import BHCurve
from ..numerics.arrays import Floats
from ..numerics.runtime.jit import inner, kernel

TOLERANCE = 1e-6
"""Of Φ − P·Q. The result errs upwards."""
ROUND_OFF = 1e-15
"""Of |P||Q|."""
MOST_CUTS = 200
"""Of one piece of the curve. What they leave open is included."""
LEAST_SHARE = 0.05
"""Of an interval, for each of the two that it is cut into."""


@inner
def _objective(
    r: float, piece: int, knots: Floats, cubics: Floats, pp: float, pq: float, qq: float
) -> float:
    t = r - knots[piece]
    b = cubics[piece, 0] + t * (cubics[piece, 1] + t * (cubics[piece, 2] + t * cubics[piece, 3]))
    return np.sqrt(max(b * b * pp + 2 * b * r * pq + r * r * qq, 0.0)) - r * b


@inner
def _concavity(low: float, high: float, piece: int, cubics: Floats, lever: float) -> float:
    """At least −f″ between two places in a piece, where `lever` is at least |n·P − r|."""
    c1, c2, c3 = cubics[piece, 1], cubics[piece, 2], cubics[piece, 3]
    slope = c1 + max(low * (2 * c2 + 3 * low * c3), high * (2 * c2 + 3 * high * c3))
    bend = max(abs(2 * c2 + 6 * low * c3), abs(2 * c2 + 6 * high * c3))
    return 2 * (slope + 0.75 * max(-c3, 0.0) * (high - low) ** 2) + bend * lever


@kernel
def _maxima(knots: Floats, cubics: Floats, products: Floats, stack: Floats, result: Floats) -> None:
    last = len(knots) - 1
    for i in range(len(result)):
        pp, pq, qq = products[0, i], products[1, i], products[2, i]
        p, q = np.sqrt(pp), np.sqrt(qq)
        cosine = pq / (p * q) if p * q > 0 else -1.0
        # f rises while r < |P| cos and b < |Q| cos, and falls once r > |P| and b > |Q|.
        piece, beyond = 0, last + 1
        while beyond - piece > 1:
            middle = (piece + beyond) // 2
            if knots[middle] <= p * cosine and cubics[middle, 0] <= q * cosine:
                piece = middle
            else:
                beyond = middle
        best = ceiling = max(pq, 0.0)
        while piece <= last and (knots[piece] < p or cubics[piece, 0] < q):
            low = start = knots[piece]
            high = knots[min(piece + 1, last)]
            if piece == last:
                high = max(p, start + max(q - cubics[last, 0], 0.0) / cubics[last, 1])
            left = _objective(low, piece, knots, cubics, pp, pq, qq)
            right = _objective(high, piece, knots, cubics, pp, pq, qq)
            best, waiting, cuts = max(best, left, right), 0, 0
            while True:  # f lies below a parabola through its values at `low` and `high`
                lever = max(p - low, high - p * cosine)
                arch = _concavity(low - start, high - start, piece, cubics, lever)
                arch *= (high - low) ** 2 / 2
                share = min(max(0.5 + (right - left) / (2 * arch), 0.0), 1.0) if arch > 0 else 0.0
                top = left + share * (right - left + (1 - share) * arch)
                if top > best + TOLERANCE * (best - pq) + ROUND_OFF * p * q and cuts < MOST_CUTS:
                    r = low + (high - low) * min(max(share, LEAST_SHARE), 1 - LEAST_SHARE)
                    value = _objective(r, piece, knots, cubics, pp, pq, qq)
                    if left > right:
                        stack[waiting, 0], stack[waiting, 1] = r, high
                        stack[waiting, 2], stack[waiting, 3] = value, right
                        high, right = r, value
                    else:
                        stack[waiting, 0], stack[waiting, 1] = low, r
                        stack[waiting, 2], stack[waiting, 3] = left, value
                        low, left = r, value
                    best, waiting, cuts = max(best, value), waiting + 1, cuts + 1
                    continue
                ceiling = max(ceiling, top, best)
                if not waiting:
                    break
                waiting -= 1
                low, high = stack[waiting, 0], stack[waiting, 1]
                left, right = stack[waiting, 2], stack[waiting, 3]
            piece += 1
        result[i] = ceiling - pq


def excess(curve: BHCurve, P: Floats, Q: Floats) -> Floats:
    """Φ(P, Q) − P·Q, which is zero on the curve; ¼ χ|Q − μP|² if that is straight."""
    products = np.array([dots(P, P), dots(P, Q), dots(Q, Q)])
    result = np.empty(products[0].size)
    _maxima(*curve.pieces, products.reshape(3, -1), np.empty((MOST_CUTS, 4)), result)
    return result.reshape(products.shape[1:])
