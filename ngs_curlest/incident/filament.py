"""`Filament`: a thin wire, which needs no mesh."""

import copy
import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import CurlEstError
from ..fields.frames import lengths
from ..mesh.topology.tetmesh import point_text
from ..numerics.arguments import circuit_name, real_in, uniform_vector, unit_vector
from ..numerics.frozen import Frozen
from .wires import Circle, Polyline, Wire

SAME_POINT = 1e-9
"""Of a path's extent."""
THINNEST = 1e-9
"""A wire's radius, likewise."""
_LARGEST = sys.float_info.max


def closed_polyline(points: object, noun: str) -> Polyline:
    """Points that repeat are left out."""
    try:
        corners = np.array(points, float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 3 or not np.isfinite(corners).all():
        raise CurlEstError(f"{noun} must be finite numbers in an array of the shape (n, 3).")
    tolerance = SAME_POINT * lengths(np.ptp(corners, axis=0)) if len(corners) else 0.0
    if len(corners) and lengths(corners[-1] - corners[0]) > tolerance:
        raise CurlEstError(
            f"{noun} is open: it starts at {point_text(corners[0])} and ends at "
            f"{point_text(corners[-1])}. A current must come back. Add its way back, and end with "
            "the first point."
        )
    corners = corners[:-1][lengths(np.diff(corners, axis=0)) > tolerance]
    if len(corners) < 3:
        raise CurlEstError(f"{noun} has under three different points, so it encloses nothing.")
    corners = np.vstack([corners, corners[0]])
    corners.flags.writeable = False
    return Polyline(corners)


class Filament(Frozen):
    """A thin wire along a closed path. It is a part of a `Device`, or a J, and is not meshed.

    Args:
        points: The corners of the path, of the shape (n, 3), in the order of the current. The last
            must be the first.
        turns: How many wires follow the path. A negative number reverses them.
        circuit: As for a `Winding`.
        radius: That of the wire, or of the bundle of its turns. Only the flux that it links of its
            own current depends on it, and is infinite without it.

    Attributes:
        turns, circuit, radius: As they were given.
    """

    turns: float
    circuit: str | None
    radius: float
    _path: Wire
    _amperes = 1.0

    def __init__(
        self,
        points: ArrayLike,
        *,
        turns: float = 1,
        circuit: str | None = None,
        radius: float = 0.0,
    ) -> None:
        path = points if isinstance(points, Wire) else closed_polyline(points, "A Filament's path")
        turns = real_in(turns, "turns", -_LARGEST, _LARGEST)
        if not turns:
            raise CurlEstError("turns is zero. For a wire without current, leave out currents.")
        if isinstance(radius, bool) or radius != 0:
            radius = real_in(radius, "radius", 0, _LARGEST)
            _require_thin(path, radius)
        self._set(_path=path, turns=turns, circuit=circuit_name(circuit), radius=float(radius))

    @classmethod
    def Circle(
        cls,
        centre: Sequence[float],
        axis: Sequence[float],
        r: float,
        *,
        turns: float = 1,
        circuit: str | None = None,
        radius: float = 0.0,
    ) -> "Filament":
        """Return a filament along an exact circle.

        Args:
            centre: That of the circle.
            axis: The current turns about it by the right-hand rule.
            r: The circle's radius.
            turns, circuit, radius: As for a `Filament`.
        """
        size = real_in(r, "r, the circle's radius,", 0, _LARGEST)
        path = Circle(uniform_vector(centre, "centre"), unit_vector(axis, "axis"), size)
        return along(path, turns, circuit, radius)

    def Carrying(self, amperes: float) -> "Filament":
        """Return the same wire with these `amperes` in each turn, to pass as J.

        As J, a filament otherwise carries one ampere. In a `Device`, use `currents` instead.
        """
        twin = copy.copy(self)
        twin._set(_amperes=real_in(amperes, "amperes", -_LARGEST, _LARGEST))  # noqa: SLF001
        return twin

    def __repr__(self) -> str:
        path = self._path
        shape = f"{len(path.lengths)} segments"
        if isinstance(path, Circle):
            shape = f"a circle of radius {path.radius:g} round {point_text(path.centre)}"
        circuit = f", in the circuit {self.circuit!r}" if self.circuit else ""
        return f"filament, {self.turns:g} turns along {shape}{circuit}"


def _require_thin(path: Wire, radius: float) -> None:
    extent = lengths(np.ptp(path.Outline(np.inf), axis=0))
    widest = path.radius if isinstance(path, Circle) else extent / 2
    if not THINNEST * extent <= radius < widest:
        raise CurlEstError(
            f"radius is {radius:g}, for a path that is {2 * widest:g} across. It is that of the "
            "wire itself, in the unit of the path."
        )


def along(path: Wire, turns: float, circuit: str | None, radius: float) -> Filament:
    return Filament(path, turns=turns, circuit=circuit, radius=radius)  # type: ignore[arg-type]


def path_of(filament: Filament) -> Wire:
    return filament._path  # noqa: SLF001


def amperes_of(filament: Filament) -> float:
    return filament._amperes  # noqa: SLF001
