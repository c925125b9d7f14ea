"""Materials with a B–H curve, at the points of one Gauss rule.

w*(H) is the coenergy density and w(B) its conjugate. With an applied field a flux stands for
B − μ_b H₀, which adds −μ_b H₀·H to w*.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..fields.sampling import Sampler
from ..mesh.topology.geometry import adjugates
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from .curves.law import BHCurve
from .material import Material

SHORTEST_CHORD = 1e-9
"""Relative to |H|. A shorter one is round-off."""
LEAST_POINTS, FINEST_RULE = 200_000, 20
"""Of the second rule. On few elements, two rules of like size may agree by chance."""
_ROWS, _COLUMNS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])
"""Of the six components of a symmetric tensor."""


@dataclass(frozen=True)
class Block(Frames):
    """A few elements of one material."""

    curve: BHCurve
    rows: slice
    """Where they stand among all saturating elements."""
    background: Floats

    def B(self, flux: Floats) -> Floats:
        return self.Flux(flux) + self.background

    def Secant(self, h: Floats) -> Floats:
        """b(h)/h"""
        h = np.maximum(h, np.finfo(float).eps * self.curve.H[1])
        return self.curve(h) / h

    def Linearised(self, H: Floats, about: Floats) -> Floats:
        """B by the tangent at another field."""
        h = lengths(about)
        secant = self.Secant(h)
        stretch = dots(H - about, about) / np.where(h, h * h, 1)
        return secant[..., None] * H + ((self.curve.Slope(h) - secant) * stretch)[..., None] * about

    def Projected(self, B: Floats, degree: int) -> Floats:
        """As a flux of this degree."""
        return self.Project(B - self.background, pointwise.FLUX, degree)

    def Tangent(self, H: Floats, inverted: bool = False, reach: Floats | None = None) -> Floats:
        """(element, point, 6): dB/dH as G⁻¹, or its inverse as G.

        With a `reach` in |H| at each point, it is at least as steep as the chords that far.
        """
        h = lengths(H)
        across = self.Secant(h)
        along = self.curve.Slope(h)
        direction = H / np.where(h, h, 1)[..., None]
        if reach is not None:
            reach = np.maximum(reach, SHORTEST_CHORD * np.maximum(h, self.curve.H[1]))
            chord = (self.curve(h + reach) - self.curve(h - reach)) / (2 * reach)
            along, across = np.maximum(along, chord), np.maximum(across, self.Secant(h + reach))
        frames = self.jacobians if inverted else np.swapaxes(adjugates(self.jacobians), 2, 3)
        if inverted:
            across, along = 1 / across, 1 / along
        frames = frames / np.sqrt(self.sizes)[..., None, None]
        unit = (np.swapaxes(frames, 2, 3) @ frames)[..., _ROWS, _COLUMNS]
        pointwise.pull_back(0, len(H), pointwise.FIELD, np.ascontiguousarray(frames), direction)
        return (
            across[..., None] * unit
            + (along - across)[..., None] * direction[..., _ROWS] * direction[..., _COLUMNS]
        )


class Saturation:
    """Results have one row for each of `elements`.

    A rule that `is_second` gives the margin of another, and serves for `Integrals` only. It is
    closed on straight elements, since the field may pass a knee of the curve in a corner alone.
    Curved elements may degenerate there.
    """

    def __init__(
        self,
        sampler: Sampler,
        material: Material,
        rule: int,
        background: Floats | None,
        is_second: bool = False,
    ) -> None:
        if is_second:
            count = sampler.ranks.Count(material.saturates[sampler.tets.materials])
            rule = max(rule, min(FINEST_RULE, int(np.cbrt(LEAST_POINTS / max(count, 1)))))
        self._sampler, self._material, self.rule = sampler, material, rule
        self._background = background
        materials = sampler.tets.materials
        curves = {id(curve): curve for curve in material.curves if curve is not None}
        self._blocks: list[Block] = []
        offset = np.zeros(3) if background is None else background
        first = 0
        for curve in curves.values():
            has_it = np.array([other is curve for other in material.curves])[materials]
            for part in frames_of(sampler, np.flatnonzero(has_it), rule):
                rows = slice(first, first := first + len(part.elements))
                closed = is_second and not sampler.curved[part.elements].any()
                self._blocks.append(
                    Block(
                        part.elements, part.jacobians, rule, curve, rows, offset, is_closed=closed
                    )
                )
        self.elements: Ints = np.concatenate(
            [np.empty(0, int), *(b.elements for b in self._blocks)]
        )
        if material.remanence is not None:
            remanence = sampler.Values(
                material.remanence, "remanence", poly.gauss_rule(2)[0], self.elements
            )
            magnetised = remanence.any(axis=(1, 2))
            if magnetised.any():
                raise CurlEstError(
                    f"A material has both a BHCurve and a remanence, "
                    f"{sampler.tets.Where(self.elements[magnetised.argmax()])}. Give the remanence "
                    "by material, and a magnet its recoil permeability as mu."
                )

    def WithRule(self, rule: int) -> "Saturation":
        return Saturation(self._sampler, self._material, rule, self._background)

    def Map(self, compute: Callable[[Block], Floats], *shape: int) -> Floats:
        """What `compute` gives for each block, with this shape for each element."""
        result = np.empty((len(self.elements), *shape))

        def work(block: Block) -> None:
            result[block.rows] = compute(block)

        for_each(self._blocks, work, "saturating iron")
        return result

    def Integrals(self, density: Callable[[Block], Floats]) -> Floats:
        return self.Map(lambda block: block.Integrals(density(block)))

    def Flux(self, field: Floats, about: Floats | None = None) -> Floats:
        """B(field), projected onto the field's degree; by the tangent at `about`, if given."""
        degree = poly.degree_of(field.shape[1])

        def flux(block: Block) -> Floats:
            H = block.H(field)
            if about is None:
                return block.Projected(block.Secant(lengths(H))[..., None] * H, degree)
            return block.Projected(block.Linearised(H, about[block.rows]), degree)

        return self.Map(flux, field.shape[1], 3)

    def Values(self, field: Floats) -> Floats:
        """(element, point, 3)"""
        return self.Map(lambda block: block.H(field), self.rule**3, 3)

    def Tangents(self, values: Floats, reach: Floats | None = None) -> Floats:
        """(element, point, 6); see `Block.Tangent`."""

        def tangent(block: Block) -> Floats:
            rows = block.rows
            return block.Tangent(values[rows], reach=None if reach is None else reach[rows])

        return self.Map(tangent, self.rule**3, 6)

    def MeanTangents(self, field: Floats, inverted: bool) -> Floats:
        """(element, 6)"""
        weights = 6 * poly.gauss_rule(self.rule)[1]
        return self.Map(lambda block: weights @ block.Tangent(block.H(field), inverted), 6)

    def Coenergies(self, field: Floats) -> Floats:
        """∫ w*(H), without the term of an applied field."""
        return self.Integrals(lambda block: block.curve.Coenergy(lengths(block.H(field))))

    def Gaps(self, flux: Floats, field: Floats) -> Floats:
        """∫ w*(H) + w(B) − H·B"""

        def gap(block: Block) -> Floats:
            H = block.H(field)
            B = block.B(flux)
            return block.curve.Coenergy(lengths(H)) + block.curve.Energy(lengths(B)) - dots(H, B)

        return np.maximum(self.Integrals(gap), 0.0)

    def ShareBeyondTable(self, field: Floats) -> float:
        """Of the volume: where |H| exceeds the curve's last point."""
        total = self._sampler.ranks.Total
        beyond = self.Integrals(lambda block: lengths(block.H(field)) > block.curve.H[-1])
        return total(beyond) / (total(self._sampler.tets.geometry.volumes[self.elements]) or 1.0)

    def FurthestBeyondTable(self, field: Floats) -> tuple[float, str]:
        """The largest |H| over its curve's last one, and where that is."""
        tets = self._sampler.tets
        ratios = np.zeros(tets.count)
        ratios[self.elements] = self.Map(
            lambda block: lengths(block.H(field)).max(axis=1) / block.curve.H[-1]
        )
        largest = tets.ranks.Largest(ratios)
        number = int(tets.ranks.Largest(tets.materials[ratios == largest]))
        return (
            largest,
            f"in {self._sampler.mesh.GetMaterials()[number]!r}, {tets.WhereMost(ratios)}",
        )
