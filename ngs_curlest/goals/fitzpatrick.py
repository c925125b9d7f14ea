"""Fitzpatrick's function of a B–H curve: Φ(P, Q) = max of X·Q + P·Y − X·Y over its points (X, Y).

For |X| = r the best direction is that of b(r) P + r Q, which leaves f(r) = |b P + r Q| − r b.
"""

import numpy as np

from ..fields.frames import dots
from ..model.curves.law import BHCurve
from ..numerics.arrays import Floats
from ..numerics.runtime.jit import inner, kernel

PARTS = 2
"""Of each piece of the curve, in which f may have one maximum."""
ROOT_STEPS = 40
ROOT_TOLERANCE = 1e-10
"""Of |P||Q|. What the search leaves open is added."""


@inner
def _objective(
    r: float, piece: int, knots: Floats, cubics: Floats, pp: float, pq: float, qq: float
) -> tuple[float, float]:
    """f and its derivative."""
    t, c1, c2, c3 = r - knots[piece], cubics[piece, 1], cubics[piece, 2], cubics[piece, 3]
    b, slope = cubics[piece, 0] + t * (c1 + t * (c2 + t * c3)), c1 + t * (2 * c2 + 3 * t * c3)
    norm = np.sqrt(max(b * b * pp + 2 * b * r * pq + r * r * qq, 0.0))
    if norm == 0:
        return -r * b, np.sqrt(max(slope * slope * pp + 2 * slope * pq + qq, 0.0)) - b - r * slope
    return norm - r * b, (slope * (b * pp + r * pq) + b * pq + r * qq) / norm - b - r * slope


@kernel
def _maxima(knots: Floats, cubics: Floats, products: Floats, result: Floats) -> None:
    last = len(knots) - 1
    for i in range(len(result)):
        pp, pq, qq = products[0, i], products[1, i], products[2, i]
        p, q = np.sqrt(pp), np.sqrt(qq)
        cosine = max(pq, 0.0) / (p * q) if p * q > 0 else 0.0
        # f rises while r < |P| cos and b < |Q| cos, and falls once r > |P| and b > |Q|.
        piece, beyond = 0, last + 1
        while beyond - piece > 1:
            middle = (piece + beyond) // 2
            if knots[middle] <= p * cosine and cubics[middle, 0] <= q * cosine:
                piece = middle
            else:
                beyond = middle
        best = 0.0
        while piece <= last:
            start = knots[piece]
            end = knots[min(piece + 1, last)]
            if piece == last:
                end = max(p, start + max(q - cubics[last, 0], 0.0) / cubics[last, 1])
            value, rising = _objective(start, piece, knots, cubics, pp, pq, qq)
            best = max(best, value)
            if start >= p and cubics[piece, 0] >= q:
                break
            for part in range(PARTS):
                low, high = (
                    start + (end - start) * part / PARTS,
                    start + (end - start) * (part + 1) / PARTS,
                )
                value, next_rising = _objective(high, piece, knots, cubics, pp, pq, qq)
                best = max(best, value)
                up, down, side, unsure = rising, next_rising, 0, 0.0
                for _ in range(ROOT_STEPS if up > 0 > down else 0):  # the Illinois method
                    r = low + (high - low) * up / (up - down)
                    value, slope = _objective(r, piece, knots, cubics, pp, pq, qq)
                    if slope > 0:
                        low, up, down, side = r, slope, down / (1 + (side > 0)), 1
                    else:
                        high, down, up, side = r, slope, up / (1 + (side < 0)), -1
                    unsure = abs(slope) * (high - low)
                    if unsure <= ROOT_TOLERANCE * p * q:
                        break
                best, rising = max(best, value + unsure), next_rising
            piece += 1
        result[i] = best - pq


def excess(curve: BHCurve, P: Floats, Q: Floats) -> Floats:
    """Φ(P, Q) − P·Q, which is zero on the curve; ¼ χ|Q − μP|² if that is straight."""
    products = np.array([dots(P, P), dots(P, Q), dots(Q, Q)])
    result = np.empty(products[0].size)
    _maxima(*curve.pieces, products.reshape(3, -1), result)
    return result.reshape(products.shape[1:])
