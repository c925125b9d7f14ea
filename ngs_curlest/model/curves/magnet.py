"""`MagnetCurve`: the demagnetisation curve of a permanent magnet, as a value of `mu`."""

import os
import sys
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...constants import MU0
from ...errors import CurlEstWarning
from ...io.tables.choices import Choices
from ...io.tables.demagnetisation import magnet_doubts, magnet_points
from ...io.tables.points import real_numbers
from ...io.tables.read import read_magnet
from ...numerics.arguments import real_in
from ...numerics.arrays import Floats
from .law import BHCurve, unchecked_curve

SHORTEST_EXTENSION = 1e-6
"""Of the table's width."""

State = tuple[Floats, Floats, str, float]


def _centre(H: Floats, B: Floats) -> tuple[float, float]:
    """Where the first chord's line loses the polarisation; at most the table's width further."""
    width = H[-1] - H[0]
    slope = (B[1] - B[0]) / (H[1] - H[0])
    polarisation = max(B[0] - MU0 * H[0], 0.0)
    reach = polarisation / (slope - MU0) if polarisation < (slope - MU0) * width else width
    reach = max(reach, SHORTEST_EXTENSION * width)
    return H[0] - reach, B[0] - reach * slope


class MagnetCurve:
    """The demagnetisation curve of a magnet. Pass it as `mu`, with a `remanence` for its direction.

    Along the magnetisation B follows the curve, and across it B is linear in H. Calling the curve
    gives B in T at a field H in A/m, for numbers or arrays. It cannot be changed, and can be
    pickled.

    Args:
        H: Field strengths in A/m, from a negative one up to 0 or beyond, in either order.
        B: The flux density in T at each of them. It must rise strictly with H.
        mu_r_across: The relative permeability across the magnetisation. By default it is the
            table's slope just below H = 0.
        interpolation: As for `BHCurve`.
    """

    __slots__ = ("_centre", "_odd", "_state")

    def __init__(
        self,
        H: ArrayLike,
        B: ArrayLike,
        *,
        mu_r_across: float | None = None,
        interpolation: str = "pchip",
    ) -> None:
        self._fill(*magnet_points(H, B), interpolation, mu_r_across)
        for doubt in magnet_doubts(self.H, self.B, "add MU0 * H to it"):
            warnings.warn(doubt, CurlEstWarning, stacklevel=2)

    @classmethod
    def Load(
        cls,
        path: str | os.PathLike[str],
        *,
        table: int | str | None = None,
        columns: tuple[int | str, int | str] | None = None,
        units: tuple[str, str] | None = None,
        quantity: str | None = None,
        decimal: str | None = None,
        mu_r_across: float | None = None,
        interpolation: str = "pchip",
    ) -> "MagnetCurve":
        """Return the demagnetisation curve in a file.

        Args:
            path, table, columns, units, quantity, decimal: As for `BHCurve.Load`.
            mu_r_across, interpolation: As for `MagnetCurve`.
        """
        H, B, doubts = read_magnet(path, Choices(table, columns, units, quantity, decimal))
        curve = cls.__new__(cls)
        curve._fill(H, B, interpolation, mu_r_across)  # noqa: SLF001
        for doubt in doubts:
            warnings.warn(doubt, CurlEstWarning, stacklevel=2)
        return curve

    def _fill(self, H: Floats, B: Floats, interpolation: str, across: float | None) -> None:
        if across is None:
            last = np.flatnonzero(H < 0)[-1]
            across = (B[last + 1] - B[last]) / (H[last + 1] - H[last]) / MU0
        across = real_in(across, "mu_r_across", 0.0, sys.float_info.max)
        self.__setstate__((H, B, interpolation, across))

    def __getstate__(self) -> State:
        return self._state

    def __setstate__(self, state: State) -> None:
        H, B = (np.frombuffer(np.asarray(column, float).tobytes()) for column in state[:2])
        self._state: State = H, B, state[2], state[3]
        self._centre: tuple[float, float] = _centre(H, B)
        width = H[-1] - H[0]
        rise = width * (B[-1] - B[-2]) / (H[-1] - H[-2])
        fields = np.array([self._centre[0], *H, H[-1] + width])
        fluxes = np.array([self._centre[1], *B, B[-1] + rise])
        self._odd: BHCurve = unchecked_curve(fields - fields[0], fluxes - fluxes[0], state[2])

    @property
    def H(self) -> Floats:
        """The table's field strengths in A/m, rising."""
        return self._state[0]

    @property
    def B(self) -> Floats:
        """The table's flux densities in tesla."""
        return self._state[1]

    @property
    def mu_r_across(self) -> float:
        """The relative permeability across the magnetisation."""
        return self._state[3]

    @property
    def remanence(self) -> float:
        """B at H = 0, in tesla."""
        return float(self(0.0))

    def __call__(self, h: ArrayLike) -> Floats:
        """Return B in T at the field `h` in A/m, both along the magnetisation."""
        return self._odd(real_numbers(h, "h") - self._centre[0]) + self._centre[1]

    def __repr__(self) -> str:
        return (
            f"<MagnetCurve of {len(self.H)} points from {self.H[0]:g} A/m, with a remanence of "
            f"{self.remanence:g} T, {self._state[2]}>"
        )


def about_its_centre(curve: MagnetCurve) -> tuple[BHCurve, float]:
    """The curve is odd about one of its points. That odd curve, and where H = 0 lies on it."""
    return curve._odd, -curve._centre[0]  # noqa: SLF001
