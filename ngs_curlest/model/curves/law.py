"""`BHCurve`: the isotropic law |B| = b(|H|), with its inverse, energy and coenergy."""

import os
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...errors import CurlEstError, CurlEstWarning
from ...io.tables.choices import Choices
from ...io.tables.points import look_swapped, low_slope, real_numbers, rising_points, wrong_unit
from ...io.tables.read import read_points
from ...numerics.arguments import one_of
from ...numerics.arrays import Floats
from .chords import chord_distances
from .pieces import extreme_slopes, interpolate, invert

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INTERPOLATIONS = ("pchip", "linear")


class BHCurve:
    """The law |B| = b(|H|) of a soft magnetic material. Pass it as `mu`, or in its dict.

    Beyond the last point the slope is μ₀. Calling the curve gives b. That and the methods take
    numbers or arrays of any shape, and b(−h) = −b(h). It cannot be changed, and can be pickled.

    Args:
        H: Field strengths in A/m, strictly rising. The origin is added if it is missing.
        B: The flux density in T at each of them, strictly rising.
        interpolation: "pchip" joins the points by rising cubics, and "linear" by lines.
    """

    __slots__ = (
        "_coefficients",
        "_distances",
        "_flux",
        "_interpolation",
        "_knots",
        "_primitive",
        "_slope_range",
    )

    def __init__(self, H: ArrayLike, B: ArrayLike, *, interpolation: str = "pchip") -> None:
        self.__setstate__((*rising_points(H, B), interpolation))
        doubt = low_slope(self.H, self.B)
        if doubt:
            doubt += " If B is the polarisation J, add MU0 * H to it."
        elif look_swapped(self.H, self.B):
            doubt = f"{self!r} looks swapped: pass H in A/m first, and B in tesla second."
        else:
            doubt = wrong_unit(self.H, self.B)
        if doubt:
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
        interpolation: str = "pchip",
    ) -> "BHCurve":
        """Return the curve in a text file, a library, JSON or an xlsx workbook of up to 5 MB.

        The keywords settle what the file leaves open, and an error names the one that is needed.

        Args:
            path: The file.
            table: Which of several curves: a number from 1, a material's name, or a part of a
                sheet's name or of a title.
            columns: Those of H and of B, as numbers from 1 or parts of headings.
            units: Those of the two columns, such as ("Oe", "kG"). By default the file's, or else
                A/m and T.
            quantity: What stands for B: "B", the polarisation "J", the magnetisation "M" or "mu_r".
            decimal: The decimal mark, "." or ",".
            interpolation: As for `BHCurve`.
        """
        H, B, doubts = read_points(path, Choices(table, columns, units, quantity, decimal))
        curve = cls.__new__(cls)
        curve.__setstate__((H, B, interpolation))
        for doubt in doubts:
            warnings.warn(doubt, CurlEstWarning, stacklevel=2)
        return curve

    def __getstate__(self) -> tuple[Floats, Floats, str]:
        return self.H, self.B, self._interpolation

    def __setstate__(self, state: tuple[Floats, Floats, str]) -> None:
        from scipy.interpolate import PPoly  # slow to import

        H, B, interpolation = state
        self._interpolation: str = one_of(interpolation, "interpolation", INTERPOLATIONS)
        try:
            with np.errstate(all="raise"):
                coefficients = interpolate(H, B, smooth=interpolation == "pchip")
                self._flux = PPoly(coefficients.T[::-1].copy(), np.append(H, 2 * H[-1]))
        except FloatingPointError:
            raise CurlEstError(
                "The points are too large, too small or too close to compute with. "
                "Give H in A/m and B in tesla."
            ) from None
        self._primitive = self._flux.antiderivative()
        self._knots: Floats = _frozen(H)
        self._coefficients: Floats = _frozen(coefficients)
        self._distances: Floats = _frozen(chord_distances(H, coefficients))
        self._slope_range: tuple[float, float] = extreme_slopes(H, coefficients)

    @property
    def H(self) -> Floats:
        """The table's field strengths in A/m, from 0."""
        return self._knots

    @property
    def B(self) -> Floats:
        """The table's flux densities in tesla, from 0."""
        return self._coefficients[:, 0]

    @property
    def pieces(self) -> tuple[Floats, Floats]:
        """Knots (n,) and coefficients (n, 4) of (h − knot)⁰ to ³. The last piece has no end."""
        return self._knots, self._coefficients

    @property
    def slope_range(self) -> tuple[float, float]:
        """The least and the largest db/dh over all h, in H/m."""
        return self._slope_range

    def __call__(self, h: ArrayLike) -> Floats:
        """Return |B| in T at the field strength `h` in A/m."""
        h = real_numbers(h, "h")
        return np.copysign(self._flux(np.abs(h)), h)

    def Slope(self, h: ArrayLike) -> Floats:
        """Return db/dh in H/m at the field strength `h` in A/m; at a kink, the slope beyond it."""
        return self._flux(np.abs(real_numbers(h, "h")), nu=1)[()]

    def Inverse(self, b: ArrayLike) -> Floats:
        """Return |H| in A/m at the flux density `b` in T."""
        b = real_numbers(b, "b")
        return np.copysign(invert(*self.pieces, np.abs(b).ravel()).reshape(b.shape), b)

    def Coenergy(self, h: ArrayLike) -> Floats:
        """Return w*(h) = ∫ b dh in J/m³, from 0 to the field strength `h` in A/m."""
        return self._primitive(np.abs(real_numbers(h, "h")))[()]

    def Energy(self, b: ArrayLike) -> Floats:
        """Return w(b) = ∫ h db in J/m³, from 0 to the flux density `b` in T."""
        h = self.Inverse(b)
        return h * b - self.Coenergy(h)

    def Plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Return a matplotlib figure of the curve and its relative permeability. Opens no window.

        Args:
            path: A file to save it to, whose ending chooses the format.
        """
        from ...numerics.figures import save  # matplotlib is slow to import
        from .figure import curve_figure

        figure = curve_figure(self.H, self, self.Slope)
        if path is not None:
            save(figure, path)
        return figure

    def __repr__(self) -> str:
        return (
            f"<BHCurve of {len(self.H)} points up to {self.H[-1]:g} A/m and {self.B[-1]:g} T, "
            f"{self._interpolation}>"
        )


def unchecked_curve(H: Floats, B: Floats, interpolation: str) -> BHCurve:
    """Through points that rise from the origin, and whose doubts have been told."""
    curve = BHCurve.__new__(BHCurve)
    curve.__setstate__((H, B, interpolation))
    return curve


def distances_from_chords(curve: BHCurve) -> Floats:
    """See `chord_distances`."""
    return curve._distances  # noqa: SLF001


def _frozen(array: Floats) -> Floats:
    """A copy that cannot be made writeable again."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)
