"""What the solver, the bounds and the goals ask of a nonlinear material.

A law is the gradient of a strictly convex coenergy density w*, with w*(0) = 0 and B(0) = 0. So in
a magnet, B stands for B − B_r. Vectors are arrays (..., 3), in A/m and tesla.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ...fields.frames import dots
from ...numerics.arrays import Floats
from ..curves.law import BHCurve

Line: TypeAlias = Callable[[float], Floats]


class Tensors(NamedTuple):
    """A symmetric tensor at each point, by its eigenvalues."""

    across: Floats
    """The eigenvalue at right angles to all `axes`."""
    axes: list[tuple[Floats, Floats]]
    """The other eigenvalues, each with its direction. Those are orthonormal, or zero."""

    def Times(self, vectors: Floats) -> Floats:
        result = self.across[..., None] * vectors
        for along, direction in self.axes:
            result += ((along - self.across) * dots(direction, vectors))[..., None] * direction
        return result

    def Inverted(self) -> "Tensors":
        return Tensors(1 / self.across, [(1 / along, direction) for along, direction in self.axes])


class Inverse(NamedTuple):
    """A law at a given B."""

    H: Floats
    tangent: Tensors
    """dH/dB"""
    stiffest: Floats
    """The largest dH/dB of what saturates, without the share of what is linear."""


class Law(ABC):
    """A new material implements the abstract methods. The others may be made faster."""

    curve: BHCurve
    """The table that it is made of."""
    slope_range: tuple[float, float]
    """Bounds on the eigenvalues of dB/dH, over all H."""
    bias: float = 0.0
    """In J/m³. Its energies are differences of numbers of this size, even at H = 0."""

    def Magnetised(self, remanence: Floats) -> "Law":
        """The law at points with this remanence. Only a magnet's depends on it."""
        return self

    @abstractmethod
    def Flux(self, H: Floats) -> Floats:
        """B(H)"""

    @abstractmethod
    def Field(self, B: Floats) -> Floats:
        """H(B)"""

    @abstractmethod
    def Coenergy(self, H: Floats) -> Floats:
        """w*(H)"""

    @abstractmethod
    def Energy(self, B: Floats) -> Floats:
        """w(B), the conjugate of w*."""

    @abstractmethod
    def Tangent(self, H: Floats, reach: Floats | None = None) -> Tensors:
        """dB/dH. With a `reach` in |H|, it is at least as steep as the chords that far."""

    @abstractmethod
    def Inverted(self, B: Floats) -> Inverse: ...

    @abstractmethod
    def Excess(self, P: Floats, Q: Floats) -> Floats:
        """At least Fitzpatrick's function less P·Q: the largest (P − H)·(B(H) − Q) over all H."""

    @abstractmethod
    def Overrun(self, H: Floats) -> Floats:
        """Above 1 where the table is left, by that factor in H."""

    @property
    def bends(self) -> bool:
        """Within its table."""
        return bool(np.ptp(self.curve.pieces[1][:-1, 1]))

    def Linearised(self, H: Floats, about: Floats) -> Floats:
        """B by the tangent at another field."""
        return self.Flux(about) + self.Tangent(about).Times(H - about)

    def CoenergySlope(self, H: Floats, step: Floats) -> Line:
        """The derivative of w*(H + t step), as a function of t."""
        return lambda t: dots(self.Flux(H + t * step), step)

    def EnergySlope(self, B: Floats, step: Floats) -> Line:
        """The derivative of w(B + t step), as a function of t."""
        return lambda t: dots(self.Field(B + t * step), step)
