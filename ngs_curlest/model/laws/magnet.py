"""A magnet that follows a curve along its remanence, and is linear across it."""

from copy import copy

import numpy as np

from ...fields.frames import dots, lengths
from ...numerics.arrays import Floats
from ..curves.fitzpatrick import excess
from ..curves.law import BHCurve
from .interface import Inverse, Law, Tensors
from .isotropic import SHORTEST_CHORD, directions

_ANY_AXIS = np.array([1.0, 0.0, 0.0])


class EasyAxis(Law):
    """Along the axis, B − B_r = c(`origin` + H) − c(`origin`) for an odd `curve` c.

    `table` is the range of H that the user's points cover, and `across` the other permeability.
    """

    def __init__(
        self, curve: BHCurve, origin: float, across: float, table: tuple[float, float]
    ) -> None:
        self.curve = curve
        self._origin, self._across, self._table = origin, across, table
        self._height = float(curve(origin))
        self.bias = origin * self._height
        self._axis = _ANY_AXIS
        self.slope_range = min(curve.slope_range[0], across), max(curve.slope_range[1], across)

    def Magnetised(self, remanence: Floats) -> Law:
        law = copy(self)
        law._axis = directions(remanence, lengths(remanence))  # noqa: SLF001
        return law

    def _split(self, vectors: Floats) -> tuple[Floats, Floats]:
        along = dots(vectors, self._axis)
        return along, vectors - along[..., None] * self._axis

    def _rise(self, h: Floats) -> Floats:
        return self.curve(self._origin + h) - self._height

    def _inverse(self, b: Floats) -> Floats:
        return self.curve.Inverse(self._height + b) - self._origin

    def _primitive(self, h: Floats) -> Floats:
        whole = self.curve.Coenergy(self._origin + h) - self.curve.Coenergy(self._origin)
        return whole - self._height * h

    def _tensors(self, along: Floats) -> Tensors:
        axis = np.broadcast_to(self._axis, (*along.shape, 3))
        return Tensors(np.full(along.shape, self._across), [(along, axis)])

    def Flux(self, H: Floats) -> Floats:
        along, rest = self._split(H)
        return self._rise(along)[..., None] * self._axis + self._across * rest

    def Field(self, B: Floats) -> Floats:
        along, rest = self._split(B)
        return self._inverse(along)[..., None] * self._axis + rest / self._across

    def Coenergy(self, H: Floats) -> Floats:
        along, rest = self._split(H)
        return np.maximum(self._primitive(along), 0.0) + self._across / 2 * dots(rest, rest)

    def Energy(self, B: Floats) -> Floats:
        along, rest = self._split(B)
        h = self._inverse(along)
        return h * along - self._primitive(h) + dots(rest, rest) / (2 * self._across)

    def Tangent(self, H: Floats, reach: Floats | None = None) -> Tensors:
        h = dots(H, self._axis)
        slope = self.curve.Slope(self._origin + h)
        if reach is not None:
            reach = np.maximum(reach, SHORTEST_CHORD * np.maximum(np.abs(h), self._origin))
            slope = np.maximum(slope, (self._rise(h + reach) - self._rise(h - reach)) / (2 * reach))
        return self._tensors(slope)

    def Inverted(self, B: Floats) -> Inverse:
        H = self.Field(B)
        slope = self.curve.Slope(self._origin + dots(H, self._axis))
        return Inverse(H, self._tensors(slope).Inverted(), 1 / slope)

    def Excess(self, P: Floats, Q: Floats) -> Floats:
        """The two directions are independent. On a line, the odd curve is an isotropic law."""
        p, p_across = self._split(P)
        q, q_across = self._split(Q)
        on_line = (values[..., None] * _ANY_AXIS for values in (self._origin + p, self._height + q))
        misfit = q_across - self._across * p_across
        return excess(self.curve, *on_line) + dots(misfit, misfit) / (4 * self._across)

    def Overrun(self, H: Floats) -> Floats:
        h = dots(H, self._axis)
        return np.maximum(h / self._table[0], h / self._table[1])
