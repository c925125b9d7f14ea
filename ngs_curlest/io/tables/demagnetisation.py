"""Which lists of points are the demagnetisation curve of a permanent magnet."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...constants import MU0
from ...errors import CurlEstError
from ...numerics.arrays import Floats
from .points import MOST_POLARISATION, finite_points

NEAR_ZERO = 0.02
"""Of the table's width. One that ends this near to H = 0 is continued to there."""
FLATTEST = 0.9
"""Times μ₀. Tables that are read off a diagram dip below μ₀, but a polarisation is far flatter."""
MOST_RECOIL = 50.0
"""Relative. AlNiCo has up to 7, and semi-hard alloys about 20."""
LEAST_COERCIVITY = 2e3
"""In A/m. No magnet has less, and none has more in kA/m."""


def is_mirrored(H: Floats, B: Floats) -> bool:
    """Whether H is the size of the opposing field, as in many data sheets."""
    return bool(H.min() >= 0 and B[H.argmax()] < B[H.argmin()])


def magnet_points(H: ArrayLike, B: ArrayLike, places: Sequence[str] = ()) -> tuple[Floats, Floats]:
    """New arrays that rise strictly, from a negative H to 0 or beyond."""
    h, b, kept, point = finite_points(H, B, places)
    if len(kept) < 2:
        raise CurlEstError("A demagnetisation curve needs two points. Add one.")
    h = 0.0 - h if is_mirrored(h, b) else h
    if h[kept[0]] > h[kept[-1]]:
        kept = kept[::-1]
    fields, fluxes = h[kept], b[kept]
    if fields.min() >= 0:
        raise CurlEstError(
            "H is nowhere negative, so this is no demagnetisation curve. Soft iron is a BHCurve. "
            "If the curve was shifted by the coercivity, take that from H."
        )
    for name, steps in ("H", np.diff(fields)), ("B", np.diff(fluxes)):
        if (steps <= 0).any():
            first = int((steps <= 0).argmax())
            raise CurlEstError(
                f"{name} {'falls' if steps[first] else 'does not rise'} from {point(kept[first])} "
                f"to {point(kept[first + 1])}. A demagnetisation curve must rise strictly: give "
                "one branch of a loop, and B rather than the polarisation."
            )
    if fields[-1] < NEAR_ZERO * fields[0]:
        raise CurlEstError(
            f"The table ends at {point(kept[-1])}. Add the remanence, which is B at H = 0."
        )
    if fields[-1] < 0:
        slope = (fluxes[-1] - fluxes[-2]) / (fields[-1] - fields[-2])
        fields, fluxes = np.append(fields, 0.0), np.append(fluxes, fluxes[-1] - slope * fields[-1])
    remanence = np.interp(0.0, fields, fluxes)
    if not 0 < remanence <= MOST_POLARISATION:
        raise CurlEstError(
            f"B is {remanence:g} at H = 0, which is no magnet's remanence in tesla. Soft iron is "
            "a BHCurve. Give the upper branch of a loop, with H in A/m and B in tesla."
        )
    return fields, fluxes


def magnet_doubts(H: Floats, B: Floats, if_polarisation: str) -> list[str]:
    """What to say if the table is probably not B in tesla over H in A/m."""
    last = np.flatnonzero(H < 0)[-1]
    slopes = np.diff(B) / np.diff(H) / MU0
    if slopes[last] > MOST_RECOIL or (B[0] <= 0 and -H[0] < LEAST_COERCIVITY):
        return [
            f"The curve has the slope {slopes[last]:.3g} μ₀ at H = 0, which no magnet's has. If H "
            "is in kA/m or oersted, convert it to A/m."
        ]
    if slopes.min() < FLATTEST:
        return [
            f"The slope dB/dH falls to {slopes.min():.2g} μ₀, which no real magnet's does. If B is "
            f"the polarisation J, {if_polarisation}."
        ]
    return []
