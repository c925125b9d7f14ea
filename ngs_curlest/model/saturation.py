"""Materials with a nonlinear law, at the points of one Gauss rule.

w*(H) is the coenergy density and w(B) its conjugate. A flux stands for B − μ_b H₀, and a law
gives B − B_r.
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
from ..numerics.reference import closed_rule
from ..numerics.reference import polynomials as poly
from .laws.interface import Law, Line
from .material import Material

LEAST_POINTS, FINEST_RULE = 200_000, 20
"""Of the second rule. On few elements, two rules of like size may agree by chance."""
_ROWS, _COLUMNS = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])
"""Of the six components of a symmetric tensor."""


@dataclass(frozen=True)
class Block(Frames):
    """A few elements of one material."""

    law: Law
    rows: slice
    """Where they stand among all saturating elements."""
    offset: Floats
    """B_r − μ_b H₀"""

    def B(self, flux: Floats) -> Floats:
        """As the law takes it."""
        return self.Flux(flux) - self.offset

    def Projected(self, B: Floats, degree: int) -> Floats:
        """What the law gives, as a flux of this degree."""
        return self.Project(B + self.offset, pointwise.FLUX, degree)

    def Tangent(self, H: Floats, inverted: bool = False, reach: Floats | None = None) -> Floats:
        """(element, point, 6): dB/dH as G⁻¹, or its inverse as G. See `Law.Tangent`."""
        tangent = self.law.Tangent(H, reach)
        across, axes = tangent.Inverted() if inverted else tangent
        frames = self.jacobians if inverted else np.swapaxes(adjugates(self.jacobians), 2, 3)
        frames = np.ascontiguousarray(frames / np.sqrt(self.sizes)[..., None, None])
        result = across[..., None] * (np.swapaxes(frames, 2, 3) @ frames)[..., _ROWS, _COLUMNS]
        for along, direction in axes:
            pulled = direction.copy()
            pointwise.pull_back(0, len(H), pointwise.FIELD, frames, pulled)
            result += (along - across)[..., None] * pulled[..., _ROWS] * pulled[..., _COLUMNS]
        return result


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
        self._blocks: list[Block] = []
        first = 0
        for law in filter(None, dict.fromkeys(material.laws)):
            has_it = np.array([other is law for other in material.laws])[sampler.tets.materials]
            for part in frames_of(sampler, np.flatnonzero(has_it), rule):
                rows = slice(first, first := first + len(part.elements))
                closed = is_second and not sampler.curved[part.elements].any()
                remanence = self._remanence(part.elements, closed)
                offset = remanence if background is None else remanence - background
                own = law.Magnetised(remanence)
                self._blocks.append(
                    Block(part.elements, part.jacobians, rule, own, rows, offset, is_closed=closed)
                )
        self.elements: Ints = np.concatenate(
            [np.empty(0, int), *(b.elements for b in self._blocks)]
        )

    def _remanence(self, elements: Ints, is_closed: bool) -> Floats:
        """At the points of these elements, which have one law."""
        material, sampler = self._material, self._sampler
        if material.remanence is None:
            return np.zeros(3)
        if not material.has_magnet_curve[sampler.tets.materials[elements[0]]]:
            values = sampler.Values(
                material.remanence, "remanence", poly.gauss_rule(2)[0], elements
            )
            magnetised = values.any(axis=(1, 2))
            if magnetised.any():
                raise CurlEstError(
                    f"A material has both a BHCurve and a remanence, "
                    f"{sampler.tets.Where(elements[magnetised.argmax()])}. Give the remanence by "
                    "material, and a magnet its recoil permeability or a MagnetCurve as mu."
                )
            return np.zeros(3)
        points = poly.CENTROID
        if not material.is_piecewise_constant:
            points = closed_rule.rule(self.rule, is_closed)[0]
            points = poly.inset(points) if is_closed else points  # a direction may jump on a face
        values = sampler.Values(material.remanence, "remanence", points, elements)
        has_none = lengths(values).min(axis=1) == 0
        if has_none.any():
            raise CurlEstError(
                f"A MagnetCurve has no direction {sampler.tets.Where(elements[has_none.argmax()])}."
                " Give one as its remanence, such as (0, 0, 1)."
            )
        return values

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

    def OnLine(self, line_of: Callable[[Block], Line]) -> Callable[[float], float]:
        """The integral over all ranks of a density that depends on a number."""
        lines: dict[int, Line] = {}
        for_each(
            self._blocks, lambda b: lines.update({b.rows.start: line_of(b)}), "saturating iron"
        )
        total = self._sampler.ranks.Total
        return lambda t: total(self.Integrals(lambda block: lines[block.rows.start](t)))

    def Flux(self, field: Floats, about: Floats | None = None) -> Floats:
        """B(field), projected onto the field's degree; by the tangent at `about`, if given."""
        degree = poly.degree_of(field.shape[1])

        def flux(block: Block) -> Floats:
            H = block.H(field)
            if about is None:
                return block.Projected(block.law.Flux(H), degree)
            return block.Projected(block.law.Linearised(H, about[block.rows]), degree)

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
        """∫ w*(H), without the term of a remanence or an applied field."""
        return self.Integrals(lambda block: block.law.Coenergy(block.H(field)))

    def Gaps(self, flux: Floats, field: Floats) -> Floats:
        """∫ w*(H) + w(B) − H·B"""

        def gap(block: Block) -> Floats:
            H = block.H(field)
            B = block.B(flux)
            return block.law.Coenergy(H) + block.law.Energy(B) - dots(H, B)

        return np.maximum(self.Integrals(gap), 0.0)

    def ShareBeyondTable(self, field: Floats) -> float:
        """Of the volume: where |H| exceeds the curve's last point."""
        total = self._sampler.ranks.Total
        beyond = self.Integrals(lambda block: block.law.Overrun(block.H(field)) > 1)
        return total(beyond) / (total(self.Map(lambda block: block.weights.sum(axis=1))) or 1.0)

    def FurthestBeyondTable(self, field: Floats) -> tuple[float, str, bool]:
        """The largest |H| over its curve's last one, where that is, and whether in a magnet."""
        tets = self._sampler.tets
        ratios = np.zeros(tets.count)
        ratios[self.elements] = self.Map(
            lambda block: block.law.Overrun(block.H(field)).max(axis=1)
        )
        largest = tets.ranks.Largest(ratios)
        number = int(tets.ranks.Largest(tets.materials[ratios == largest]))
        return (
            largest,
            f"in {self._sampler.mesh.GetMaterials()[number]!r}, {tets.WhereMost(ratios)}",
            bool(self._material.has_magnet_curve[number]),
        )
