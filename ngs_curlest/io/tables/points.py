"""Which lists of points are the curve of a soft magnetic material."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...constants import MU0
from ...errors import CurlEstError
from ...numerics.arrays import Floats, Ints

SLOPE_TOLERANCE = 1e-3
"""A slope counts as below μ₀ if it is so by this share: tables are rounded."""
SYMMETRY_TOLERANCE = 1e-6
"""How well, relatively, a table's negative half must mirror its positive half."""
MOST_POLARISATION = 5.0
"""In tesla, twice that of cobalt iron. Beyond it, B − μ₀H points to a wrong unit or column."""
MOST_PERMEABILITY = 2e6
"""Relative, and twice that of the softest alloys."""
SOFTEST = 15.0, 1.5
"""No steel passes this B in tesla below this H in A/m."""
BENT = 0.5
"""A table whose last slope is more of its largest stands for a linear law, and may end anywhere."""


def real_numbers(values: ArrayLike, name: str) -> Floats:
    """As an array of floats, of any shape."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "iuf":
            return array.astype(float, copy=False)
    except ValueError:
        pass
    raise CurlEstError(f"{name} must consist of real numbers, not {values!r:.60}.")


def finite_points(
    H: ArrayLike, B: ArrayLike, places: Sequence[str]
) -> tuple[Floats, Floats, Ints, Callable[[int], str]]:
    """H and B, the rows that do not repeat the last, and what names a row in a message."""
    h, b = real_numbers(H, "H"), real_numbers(B, "B")
    if h.ndim != 1 or h.shape != b.shape:
        raise CurlEstError(
            f"H and B must be flat lists of one length, not of the shapes {h.shape} and {b.shape}."
        )

    def point(index: int) -> str:
        place = places[index] if places else f"index {index}"
        return f"({h[index]:g} A/m, {b[index]:g} T) at {place}"

    finite = np.isfinite(h) & np.isfinite(b)
    if not finite.all():
        raise CurlEstError(f"The point {point(int(finite.argmin()))} is not finite. Remove it.")
    is_new = np.ones(len(h), bool)
    is_new[1:] = (np.diff(h) != 0) | (np.diff(b) != 0)
    return h, b, np.flatnonzero(is_new), point


def rising_points(H: ArrayLike, B: ArrayLike, places: Sequence[str] = ()) -> tuple[Floats, Floats]:
    """New arrays that start at the origin and rise strictly. `places` name points in messages."""
    h, b, kept, point = finite_points(H, B, places)
    if not (h.any() or b.any()):
        raise CurlEstError("A B-H curve needs a point besides the origin. Add one.")
    if (np.diff(h[kept]) <= 0).all():
        kept = kept[::-1]
    if _is_odd(h[kept]) and _is_odd(b[kept]) and (np.diff(h[kept]) > 0).all():
        kept = kept[len(kept) // 2 :]
    _refuse_hysteresis(h[kept], b[kept])
    kept = kept[1:] if h[kept[0]] == b[kept[0]] == 0 else kept
    fields, fluxes = np.append(0.0, h[kept]), np.append(0.0, b[kept])
    for name, steps in ("H", np.diff(fields)), ("B", np.diff(fluxes)):
        if (steps <= 0).any():
            first = int((steps <= 0).argmax())
            raise CurlEstError(
                f"{name} {'falls' if steps[first] else 'does not rise'} from "
                f"{point(kept[first - 1]) if first else 'the origin'} to {point(kept[first])}. "
                "A B-H curve must rise strictly: correct or remove that point."
            )
    return fields, fluxes


def _is_odd(values: Floats) -> bool:
    return np.allclose(values, -values[::-1], rtol=SYMMETRY_TOLERANCE, atol=0)


def _refuse_hysteresis(h: Floats, b: Floats) -> None:
    up, down = ((sign * np.diff(h) > 0) & (sign * np.diff(b) >= 0) for sign in (1, -1))
    returns = (up[1:] & up[:-1]).any() and (down[1:] & down[:-1]).any()
    if returns or (((h < 0) & (b > 0)).any() and ((h > 0) & (b < 0)).any()):
        raise CurlEstError(
            "H runs both up and down, so this looks like a hysteresis loop, or its rows are out "
            "of order. Give a single rising curve: the initial or the anhysteretic one."
        )
    mirrored = len(h) > 2 and (np.diff(b) < 0).all() and b[-1] == 0
    if ((h <= 0) & (b > 0)).any() or mirrored:
        raise CurlEstError(
            f"B {'falls to zero as H rises' if mirrored else 'is positive where H is not'}, so "
            "this looks like the demagnetisation curve of a permanent magnet, or a branch of a "
            "hysteresis loop. Soft iron starts at the origin. A magnet's curve is a MagnetCurve: "
            "use MagnetCurve.Load for a file."
        )
    if ((h > 0) & (b < 0)).any() and h.min() < 0:
        raise CurlEstError(
            "B is negative where H is positive, so this looks like a branch of a hysteresis "
            "loop. Give the initial or the anhysteretic curve."
        )


def low_slope(H: Floats, B: Floats) -> str:
    """What to say if the table is anywhere flatter than vacuum, else nothing."""
    slopes = np.diff(B) / np.diff(H) / MU0
    low = np.flatnonzero(slopes < 1 - SLOPE_TOLERANCE)
    if not len(low):
        return ""
    return (
        f"The slope dB/dH is below μ₀ (mu0) in {len(low)} of the intervals from {B[low[0]]:g} T "
        f"to {B[low[-1] + 1]:g} T, down to {slopes.min():.2g} μ₀, which no real iron's is. "
        "The points are used as given; without them the curve would go on with the slope μ₀."
    )


def look_swapped(H: Floats, B: Floats) -> bool:
    """H has the size of a flux density, and B that of a field strength."""
    return bool(H[-1] < MOST_POLARISATION < B[-1] / 100)


def wrong_unit(H: Floats, B: Floats) -> str:
    """What to say if a table that saturates is not in A/m and tesla, else nothing."""
    slopes = np.diff(B) / np.diff(H)
    if slopes[-1] > BENT * slopes.max():
        return ""
    polarisation = (B - MU0 * H).max()
    if polarisation > MOST_POLARISATION:
        return (
            f"A BHCurve has B − μ₀H = {polarisation:g} T, which no iron reaches. If B is in mT or "
            "gauss, convert it to tesla."
        )
    permeability = (B[1:] / H[1:]).max() / MU0
    if permeability > MOST_PERMEABILITY or (B[SOFTEST[0] > H] > SOFTEST[1]).any():
        return (
            f"A BHCurve has a relative permeability of {permeability:.2g}, which no such iron has. "
            "If H is in kA/m or oersted, convert it to A/m."
        )
    return ""
