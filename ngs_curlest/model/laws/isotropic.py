"""Soft iron without a preferred direction: B is parallel to H, and |B| = b(|H|)."""

from collections.abc import Callable

import numpy as np

from ...fields.frames import dots, lengths
from ...numerics.arrays import Floats
from ..curves.fitzpatrick import excess
from ..curves.law import BHCurve
from .interface import Inverse, Law, Line, Tensors

SHORTEST_CHORD = 1e-9
"""Relative to |H|. A shorter one is round-off."""
_EPS = float(np.finfo(float).eps)


def directions(vectors: Floats, sizes: Floats) -> Floats:
    """Of vectors with these lengths. A zero stays one."""
    return vectors / np.where(sizes, sizes, 1)[..., None]


def _line(start: Floats, step: Floats, secant: Callable[[Floats], Floats]) -> Line:
    ss, sd, dd = dots(start, start), dots(start, step), dots(step, step)
    return lambda t: secant(np.sqrt(np.maximum(ss + 2 * t * sd + t**2 * dd, 0.0))) * (sd + t * dd)


class Isotropic(Law):
    def __init__(self, curve: BHCurve) -> None:
        self.curve = curve
        self.slope_range = curve.slope_range

    def Secant(self, h: Floats) -> Floats:
        """b(h)/h"""
        h = np.maximum(h, _EPS * self.curve.H[1])
        return self.curve(h) / h

    def _reluctivity(self, b: Floats) -> Floats:
        """h/b"""
        b = np.maximum(b, _EPS * self.curve.B[1])
        return self.curve.Inverse(b) / b

    def Slopes(self, h: Floats, reach: Floats | None = None) -> tuple[Floats, Floats]:
        """The eigenvalues of `Tangent`, across H and along it."""
        across, along = self.Secant(h), self.curve.Slope(h)
        if reach is None:
            return across, along
        reach = np.maximum(reach, SHORTEST_CHORD * np.maximum(h, self.curve.H[1]))
        chord = (self.curve(h + reach) - self.curve(h - reach)) / (2 * reach)
        return np.maximum(across, self.Secant(h + reach)), np.maximum(along, chord)

    def Flux(self, H: Floats) -> Floats:
        return self.Secant(lengths(H))[..., None] * H

    def Field(self, B: Floats) -> Floats:
        return self._reluctivity(lengths(B))[..., None] * B

    def Coenergy(self, H: Floats) -> Floats:
        return self.curve.Coenergy(lengths(H))

    def Energy(self, B: Floats) -> Floats:
        return self.curve.Energy(lengths(B))

    def Tangent(self, H: Floats, reach: Floats | None = None) -> Tensors:
        h = lengths(H)
        across, along = self.Slopes(h, reach)
        return Tensors(across, [(along, directions(H, h))])

    def Inverted(self, B: Floats) -> Inverse:
        b = lengths(B)
        across = self._reluctivity(b)
        along = 1 / self.curve.Slope(across * b)
        tangent = Tensors(across, [(along, directions(B, b))])
        return Inverse(across[..., None] * B, tangent, np.maximum(across, along))

    def Excess(self, P: Floats, Q: Floats) -> Floats:
        return excess(self.curve, P, Q)

    def Overrun(self, H: Floats) -> Floats:
        return lengths(H) / self.curve.H[-1]

    def Linearised(self, H: Floats, about: Floats) -> Floats:
        h = lengths(about)
        secant, slope = self.Slopes(h)
        stretch = dots(H - about, about) / np.where(h, h * h, 1)
        return secant[..., None] * H + ((slope - secant) * stretch)[..., None] * about

    def CoenergySlope(self, H: Floats, step: Floats) -> Line:
        return _line(H, step, self.Secant)

    def EnergySlope(self, B: Floats, step: Floats) -> Line:
        return _line(B, step, self._reluctivity)
