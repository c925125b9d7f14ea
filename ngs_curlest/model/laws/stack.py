"""Thin sheets of steel with gaps between them. Proofs: docs/theory/saturation.md.

H along the sheets and B across them are the same in both layers. The other components are means,
weighted by the layers' shares of the volume.
"""

from typing import NamedTuple

import numpy as np

from ...constants import MU0
from ...fields.frames import dots, lengths
from ...numerics.arrays import Floats
from ..curves.crossing import Mixing, crossings
from ..curves.law import BHCurve
from .interface import Inverse, Law, Tensors
from .isotropic import Isotropic, directions


class _InSteel(NamedTuple):
    """The field in the sheets."""

    along: Floats
    """(..., 3)"""
    normal: Floats
    size: Floats
    secant: Floats


def mean_slopes(mu: float, fill: float) -> tuple[float, float]:
    """Across and along a stack of linear sheets: the harmonic and the arithmetic mean."""
    return 1 / (fill / mu + (1 - fill) / MU0), fill * mu + (1 - fill) * MU0


class Stack(Law):
    """The steel has the share `fill` < 1 of the volume, and the sheets have this unit `normal`."""

    def __init__(self, curve: BHCurve, fill: float, normal: Floats) -> None:
        self.curve = curve
        self._steel = Isotropic(curve)
        self._fill, self._gap, self._normal = fill, 1 - fill, normal
        least, largest = curve.slope_range
        self.slope_range = mean_slopes(least, fill)[0], mean_slopes(largest, fill)[1]

    def _split(self, vectors: Floats) -> tuple[Floats, Floats]:
        normal = vectors @ self._normal
        return vectors - normal[..., None] * self._normal, normal

    def _joined(self, along: Floats, normal: Floats) -> Floats:
        return along + normal[..., None] * self._normal

    def _crossing(self, along: Floats, normal: Floats, mixing: Mixing) -> tuple[Floats, Floats]:
        size, secant = crossings(*self.curve.pieces, lengths(along).ravel(), normal.ravel(), mixing)
        return size.reshape(normal.shape), secant.reshape(normal.shape)

    def _at_field(self, H: Floats) -> _InSteel:
        along, normal = self._split(H)
        size, secant = self._crossing(along, normal, (1.0, 0.0, self._fill, self._gap / MU0))
        return _InSteel(along, normal / (self._fill + self._gap / MU0 * secant), size, secant)

    def _at_flux(self, B: Floats) -> _InSteel:
        along, normal = self._split(B)
        size, secant = self._crossing(along, normal, (self._gap * MU0, self._fill, 0.0, 1.0))
        along /= self._mean(secant)[..., None]
        return _InSteel(along, normal / secant, size, secant)

    def _mean(self, mu: Floats) -> Floats:
        return self._fill * mu + self._gap * MU0

    def _flux(self, steel: _InSteel) -> Floats:
        along = self._mean(steel.secant)[..., None] * steel.along
        return self._joined(along, steel.secant * steel.normal)

    def _field(self, steel: _InSteel) -> Floats:
        ratio = self._fill + self._gap / MU0 * steel.secant
        return self._joined(steel.along, ratio * steel.normal)

    def _tangent(self, steel: _InSteel, across: Floats, along: Floats) -> Tensors:
        """From the steel's eigenvalues. It couples only the normal and the direction of H_t."""
        size = lengths(steel.along)
        sheetwise = directions(steel.along, size)
        whole = np.maximum(np.hypot(size, steel.normal), np.finfo(float).tiny)
        cosine, sine = size / whole, steel.normal / whole
        steel_nn = across + (along - across) * sine**2
        coupling = self._fill * (along - across) * sine * cosine / steel_nn
        # With B_n held fixed, and with H_t held fixed.
        held = self._mean(across * np.where(steel.size > 0, along, across) / steel_nn)
        nn = 1 / (self._fill / steel_nn + self._gap / MU0)
        tn = coupling * nn
        tt = held + coupling * tn
        larger = (tt + nn) / 2 + np.hypot((tt - nn) / 2, tn)
        angle = np.arctan2(2 * tn, tt - nn)[..., None] / 2
        cosine, sine = np.cos(angle), np.sin(angle)
        axes = [
            (larger, cosine * sheetwise + sine * self._normal),
            (held * nn / larger, cosine * self._normal - sine * sheetwise),
        ]
        return Tensors(self._mean(across), axes)

    def Flux(self, H: Floats) -> Floats:
        return self._flux(self._at_field(H))

    def Field(self, B: Floats) -> Floats:
        return self._field(self._at_flux(B))

    def _in_steel(self, steel: _InSteel) -> tuple[Floats, Floats]:
        """|H_t|², and the steel's share of the coenergy."""
        square = dots(steel.along, steel.along)
        return square, self._fill * self.curve.Coenergy(np.sqrt(square + steel.normal**2))

    def Coenergy(self, H: Floats) -> Floats:
        """The least over all splits of H_n, so an error in the split counts only as its square."""
        steel = self._at_field(H)
        square, coenergy = self._in_steel(steel)
        in_gap = (dots(H, self._normal) - self._fill * steel.normal) / self._gap
        return coenergy + self._gap * MU0 / 2 * (square + in_gap**2)

    def Energy(self, B: Floats) -> Floats:
        """The largest over all fields in the steel, which is as insensitive."""
        steel = self._at_flux(B)
        square, coenergy = self._in_steel(steel)
        normal = dots(B, self._normal)
        work = dots(steel.along, B) + self._fill * steel.normal * normal
        return work - coenergy + self._gap / 2 * (normal**2 / MU0 - MU0 * square)

    def Tangent(self, H: Floats, reach: Floats | None = None) -> Tensors:
        steel = self._at_field(H)
        return self._tangent(steel, *self._steel.Slopes(steel.size, reach))

    def Linearised(self, H: Floats, about: Floats) -> Floats:
        steel = self._at_field(about)
        tangent = self._tangent(steel, steel.secant, self.curve.Slope(steel.size))
        return self._flux(steel) + tangent.Times(H - about)

    def Inverted(self, B: Floats) -> Inverse:
        steel = self._at_flux(B)
        slope = self.curve.Slope(steel.size)
        tangent = self._tangent(steel, steel.secant, slope).Inverted()
        return Inverse(self._field(steel), tangent, 1 / self._mean(np.minimum(slope, steel.secant)))

    def Excess(self, P: Floats, Q: Floats) -> Floats:
        """The mean of the layers' own. Any split gives a bound; each is split as the law does."""
        fill, gap = self._fill, self._gap
        field = self._at_field(P)
        along, normal = self._split(Q)
        gap_along = MU0 * self._at_flux(Q).along
        gap_normal = (dots(P, self._normal) - fill * field.normal) / gap
        in_steel = self._steel.Excess(
            self._joined(field.along, field.normal),
            self._joined((along - gap * gap_along) / fill, normal),
        )
        misfit = self._joined(gap_along - MU0 * field.along, normal - MU0 * gap_normal)
        return fill * in_steel + gap * dots(misfit, misfit) / (4 * MU0)

    def Overrun(self, H: Floats) -> Floats:
        return self._at_field(H).size / self.curve.H[-1]
