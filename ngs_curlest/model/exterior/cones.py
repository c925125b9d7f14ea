"""The space beyond Γ, as one endless cone over each face, and quadrature on it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...mesh.element_maps import determinants
from ...mesh.topology.geometry import adjugates
from ...numerics.arrays import Floats
from ...numerics.reference import polynomials as poly
from .radial import Radial
from .shape import Shape

LEAST_POWERS, MOST_POWERS = 4, 9
REACH = 1.0
"""The highest power is about this times the number of polynomials along a radius' length of Γ."""
FAR, TIGHT = 2.0, 6.0
"""Of `Shape.Nearness`. Each factor √2 by which it is below the second spares one power."""
_TIE = 1e-6
"""So that round-off does not choose the count for a regular box."""


def _powers(shape: Shape, p: int, spared: int) -> Floats:
    """Multipoles fall as s⁻², s⁻³, ...; rougher traces need a few powers, each twice the last."""
    corners = shape.net.points[shape.net.corners] - shape.centre
    sizes = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    highest = REACH * (p + 2) * (np.linalg.norm(corners, axis=2).max(axis=1) / sizes).max()
    count = 3 + np.ceil(np.log2(highest / 2) - _TIE) - spared
    count = np.clip(count, LEAST_POWERS + (p > 1 and not spared), MOST_POWERS)
    return np.append(2.0, 2 + 2 ** np.arange(count - 1))


class Cones:
    """Those over this rank's faces."""

    def __init__(self, shape: Shape, mu: float, p: int) -> None:
        nearness = shape.Nearness()
        spared = int(2 * np.log2(TIGHT / np.clip(nearness, FAR, TIGHT)) + _TIE)
        self.shape = shape
        self._root = np.sqrt(mu)
        self.radial = Radial(_powers(shape, p, spared))
        self.is_far = nearness < FAR * (1 + _TIE)
        """Whether the field on Γ is weak and smooth."""
        is_curved = shape.ranks.Anywhere(shape.sampler.curved[shape.elements])
        self.rules = [p + 5, p + 6] if is_curved else [p + 5]
        """The first is exact on flat faces. The second gives the margin on curved ones."""
        self._frames = [shape.Frames(poly.gauss_rule(rule, 2)[0]) for rule in self.rules]

    def _basis(self, maps: list[Floats], reference: Callable[[int], Floats]) -> "Basis":
        for index, rule in enumerate(self.rules):
            sizes = np.abs(determinants(self._frames[index])) / 2
            maps[index] *= np.sqrt(poly.gauss_rule(rule, 2)[1] / sizes)[..., None, None]
        tables = [reference(rule).reshape(-1, rule**2, 3) for rule in self.rules]
        return Basis(self.radial, maps, tables)

    def OfFields(self, reference: Callable[[int], Floats]) -> "Basis":
        """`reference` gives (a or b, function, point, 3) for a rule."""
        factors = self._root / 2 * self.shape.signs[:, None, None, None]
        return self._basis([factors * adjugates(F).swapaxes(2, 3) for F in self._frames], reference)

    def OfFluxes(self, reference: Callable[[int], Floats]) -> "Basis":
        """The same for χ times fluxes."""
        return self._basis([frames / self._root for frames in self._frames], reference)


class Basis(NamedTuple):
    """Scaled so that the sum of the squares of a field's values is its squared μ-norm."""

    radial: Radial
    maps: list[Floats]
    """For each rule, (face, point, 3, 3)."""
    tables: list[Floats]
    """For each rule, ((a or b)·function, point, 3)."""

    def Matrices(self, faces: slice) -> Floats:
        """See `Radial.Matrices`."""
        table = self.tables[0]
        vectors = self.maps[0][faces] @ np.ascontiguousarray(table.transpose(1, 2, 0))
        vectors = vectors.reshape(len(vectors), table[0].size, len(table))
        return self.radial.Matrices(vectors.swapaxes(1, 2) @ vectors)

    def Values(self, coefficients: Floats) -> Floats:
        """(rule, face, value), filled up with zeros, from (face, function, mode)."""
        weights = self.radial.Weights(coefficients)
        modes = self.radial.count
        values = np.zeros((len(self.maps), len(weights), modes * self.tables[-1][0].size))
        for result, maps, table in zip(values, self.maps, self.tables, strict=True):
            mapped = maps @ np.tensordot(weights, table, 1).transpose(0, 2, 3, 1)
            result[:, : modes * table[0].size] = mapped.reshape(len(maps), modes * table[0].size)
        return values
