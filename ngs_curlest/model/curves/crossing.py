"""The point of a curve at which a vector, with two components that depend on it, has length 1."""

from typing import TypeAlias

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.runtime.jit import inner, kernel
from .pieces import MAX_STEPS, ROUND_OFF

Mixing: TypeAlias = tuple[float, float, float, float]
"""α, β, γ, δ ≥ 0, where neither pair is zero."""


LAST_STEP = 1e-9
"""Relative to the distance from the knot. Such a step of Newton's leaves only round-off."""


@inner
def _is_beyond(x: float, y: float, h: float, b: float, mixing: Mixing) -> bool:
    first, second = mixing[0] * h + mixing[1] * b, mixing[2] * h + mixing[3] * b
    return (x * second) ** 2 + (y * first) ** 2 >= (first * second) ** 2


@kernel
def crossings(
    knots: Floats, cubics: Floats, xs: Floats, ys: Floats, mixing: Mixing
) -> tuple[Floats, Floats]:
    """The h, and b(h)/h there, with (x/(αh + βb))² + (y/(γh + δb))² = 1. That sum falls with h.

    Newton's method within a bracket, on the sum's power −½, which is linear for a straight curve.
    """
    alpha, beta, gamma, delta = mixing
    places, secants = np.empty(len(xs)), np.empty(len(xs))
    for index in range(len(xs)):
        x, y = xs[index], ys[index]
        piece, count = 0, len(knots)
        while count > 1:
            half = count // 2
            piece += half * _is_beyond(x, y, knots[piece + half], cubics[piece + half, 0], mixing)
            count -= half
        knot, start, linear = knots[piece], cubics[piece, 0], cubics[piece, 1]
        square, cube = cubics[piece, 2], cubics[piece, 3]
        low = 0.0
        high = knots[piece + 1] - knot if piece + 1 < len(knots) else np.inf
        if piece:
            t = high / 2 if high < np.inf else 0.0
        else:
            t = min(np.hypot(x / (alpha + beta * linear), y / (gamma + delta * linear)), high)
        if not piece and t <= ROUND_OFF * high:
            places[index], secants[index] = t, linear
            continue
        for _ in range(MAX_STEPS):
            h = knot + t
            b = start + t * (linear + t * (square + t * cube))
            slope = linear + t * (2 * square + 3 * t * cube)
            first, second = 1 / (alpha * h + beta * b), 1 / (gamma * h + delta * b)
            u, v = (x * first) ** 2, (y * second) ** 2
            rise = u * first * (alpha + beta * slope) + v * second * (gamma + delta * slope)
            misfit = 1 - np.sqrt(u + v)
            step = misfit * (u + v) / rise
            low, high = (low, t) if misfit > 0 else (t, high)
            if abs(step) <= LAST_STEP * t:
                t -= step
                break
            if abs(misfit) <= ROUND_OFF or high - low <= ROUND_OFF * t:
                break
            t = t - step if low < t - step < high else (low + high) / 2
        places[index] = knot + t
        secants[index] = (start + t * (linear + t * (square + t * cube))) / (knot + t)
    return places, secants
