"""The material as the reference element sees it: norms and μH for arrays of coefficients."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from ..fields import pointwise
from ..fields.sampling import Sampler
from ..numerics.arrays import Floats, Ints
from ..numerics.products import each_times
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.threads import run_chunks
from .conductors import Screening
from .incidence.lift import Lift
from .material import Material
from .metric import Metric, metrics, multiply, quadratic_forms
from .saturation import Saturation

CONSTANT_TOLERANCE = 1e-13
CHUNK_POINTS = 1 << 14
LEAST_PROBES = 400_000
PROBE_DEGREES = range(4, 31)
"""Of the lattices on which μ is compared to find out whether it is constant in an element."""


@cache
def _lattice(degree: int) -> Floats:
    return poly.inset(poly.lattice(degree), 1e-6)


def probes(element_count: int) -> Floats:
    """A plane cannot pass between them. Coarse meshes get more, so that a small inclusion shows."""
    enough = (n for n in PROBE_DEGREES if element_count * poly.dimension(n) >= LEAST_PROBES)
    return _lattice(next(enough, PROBE_DEGREES[-1]))


class Medium(Metric):
    """The metric of every element, and the offset B_r − μ_b H₀, with any `screening` or `lift`.

    On most elements it is constant. The `varying` ones, curved or with a varying material, have
    it at the points of `gauss_rule(rule)`; `metric` and `inverse` then hold its mean.
    """

    def __init__(
        self,
        sampler: Sampler,
        material: Material,
        rule: int,
        background: Floats | None = None,
        screening: Screening | None = None,
        is_second: bool = False,
        lift: Lift | None = None,
    ) -> None:
        self.sampler, self.material, self.rule = sampler, material, rule
        self.background = background
        self.screening = screening
        self.lift = lift
        self.offset_function = material.Offset(background)
        straight = sampler.tets.geometry.jacobians[:, None]
        metric, inverse, self.offset = self._sample(straight, poly.CENTROID, sampler.everywhere)
        super().__init__(sampler, metric, inverse)
        varies = sampler.curved | self._material_varies()
        if lift is not None:
            varies[lift.interface.layer] = True
            self.offset = np.zeros((len(metric), 1, 3)) if self.offset is None else self.offset
        self.varying = np.flatnonzero(varies if screening is None else varies | screening.layer)
        self.saturation = None
        if material.saturates.any():
            self.saturation = Saturation(sampler, material, rule, background, is_second)
        points, weights = poly.gauss_rule(rule)
        self.metric_at = np.empty((len(self.varying), len(points), 6))
        self.inverse_at = np.empty_like(self.metric_at)
        self.offset_at = np.zeros((len(self.varying), len(points), 3))
        for block in sampler.Blocks(self.varying, 4 * len(points), "reading mu"):
            elements = self.varying[block]
            jacobians = sampler.Jacobians(points, elements)
            metric, inverse, offset = self._sample(jacobians, points, elements)
            self.metric_at[block], self.inverse_at[block] = metric, inverse
            self.metric[elements, 0] = 6 * weights @ metric
            self.inverse[elements, 0] = 6 * weights @ inverse
            if offset is not None:
                self.offset_at[block] = offset
            if screening is not None:
                self.offset_at[block] += self._at_points(screening.flux[elements])
        if lift is not None:
            rows = np.searchsorted(self.varying, lift.interface.layer)
            self.offset_at[rows] += self._at_points(lift.flux)
            self.offset_at[rows] -= multiply(self.inverse_at[rows], self._at_points(lift.field))

    @property
    def mean(self) -> Metric:
        """Enough wherever any metric will do, and cheaper."""
        return Metric(self.sampler, self.metric, self.inverse)

    def Finer(self) -> "Medium":
        """With the next rule."""
        rule = self.rule + 1
        offsets = self.background, self.screening
        return Medium(self.sampler, self.material, rule, *offsets, is_second=True, lift=self.lift)

    def Screened(self, field: Floats) -> float:
        """The product of a field with the induction that perfect conductors keep out, or with F."""
        if self.lift is not None:
            return self.lift.OfFlux(field)
        return 0.0 if self.screening is None else self.Pairing(self.screening.flux, field)

    def _sample(
        self, jacobians: Floats, points: Floats, elements: Ints
    ) -> tuple[Floats, Floats, Floats | None]:
        probed = poly.CENTROID if self.material.is_piecewise_constant else points
        count = len(points)
        mu = self.material.Permeability(self.sampler, probed, elements)
        mu = np.repeat(mu, count // len(probed), axis=1)
        offset = None
        if self.offset_function is not None:
            offset = self.sampler.Values(self.offset_function, "remanence", probed, elements)
            offset = np.repeat(offset, count // len(probed), axis=1)
            pointwise.pull_back(0, len(offset), pointwise.FLUX, jacobians, offset)
        return *metrics(jacobians, mu), offset

    def Coefficients(self, points: Floats, elements: Ints) -> Iterator[Floats]:
        """Samples of μ and, if there is one, of the remanence."""
        yield self.material.Permeability(self.sampler, points, elements)
        if self.material.remanence is not None:
            yield self.sampler.Values(self.material.remanence, "remanence", points, elements)

    def _material_varies(self) -> Floats:
        everywhere = self.sampler.everywhere
        varies = np.zeros(len(everywhere), bool)
        if not self.material.is_piecewise_constant:
            points = probes(int(self.ranks.Total(len(everywhere))))
            for block in self.sampler.Blocks(everywhere, len(points), "reading mu"):
                for values in self.Coefficients(points, everywhere[block]):
                    spread = np.abs(values - values[:, :1]).max(axis=(1, 2))
                    varies[block] |= spread > CONSTANT_TOLERANCE * np.abs(values[:, 0]).max(axis=1)
        return varies

    def _on_varying(self, result: Floats, compute: Callable[[slice, Ints], Floats]) -> Floats:
        """Overwrite the rows of the varying elements with what `compute` gives, block by block."""

        def work(first: int, last: int) -> None:
            result[self.varying[first:last]] = compute(slice(first, last), self.varying[first:last])

        if len(self.varying):
            run_chunks(work, len(self.varying), CHUNK_POINTS // self.rule**3)
        return result

    def _at_points(self, coefficients: Floats) -> Floats:
        basis = poly.basis_at_gauss(poly.degree_of(coefficients.shape[1]), self.rule)
        return each_times(basis, coefficients)

    def _integral(self, tensors: Floats, values: Floats) -> Floats:
        return quadratic_forms(tensors, values * np.sqrt(poly.gauss_rule(self.rule)[1])[:, None])

    def _constant_flux(self, field: Floats, offset: float) -> Floats:
        flux = multiply(self.inverse, field)
        if offset and self.offset is not None:
            flux[:, :1] += offset * self.offset / poly.CONSTANT
        return flux

    def _varying_flux(self, field: Floats, offset: float, block: slice) -> Floats:
        values = multiply(self.inverse_at[block], self._at_points(field[self.varying[block]]))
        return (
            values + offset * self.offset_at[block]
            if offset and self.offset is not None
            else values
        )

    def Flux(self, field: Floats, offset: float = 0.0) -> Floats:
        """μ·field plus that share of the offset, projected onto the field's degree."""
        degree = poly.degree_of(field.shape[1])
        return self._on_varying(
            self._constant_flux(field, offset),
            lambda block, _: each_times(
                poly.projector(degree, self.rule), self._varying_flux(field, offset, block)
            ),
        )

    def Field(self, flux: Floats, offset: float = 0.0) -> Floats:
        """χ(flux − that share of the offset), projected onto the flux's degree."""
        share = 0.0 if self.offset is None else offset
        constant = flux.copy()
        if self.offset is not None:
            constant[:, :1] -= share * self.offset / poly.CONSTANT
        projector = poly.projector(poly.degree_of(flux.shape[1]), self.rule)

        def varying(block: slice, elements: Ints) -> Floats:
            values = self._at_points(flux[elements]) - share * self.offset_at[block]
            return each_times(projector, multiply(self.metric_at[block], values))

        return self._on_varying(multiply(self.metric, constant), varying)

    def _norms(self, constant: Floats, varying: Floats, coefficients: Floats) -> Floats:
        return self._on_varying(
            quadratic_forms(constant, coefficients),
            lambda block, rows: self._integral(varying[block], self._at_points(coefficients[rows])),
        )

    def FieldSquares(self, field: Floats) -> Floats:
        """‖field‖²_μ on each element."""
        return self._norms(self.inverse, self.inverse_at, field)

    def FluxSquares(self, flux: Floats) -> Floats:
        """‖flux‖²_χ on each element."""
        return self._norms(self.metric, self.metric_at, flux)

    def MismatchSquares(self, flux: Floats, field: Floats, offset: float = 1.0) -> Floats:
        """‖flux − μ·field − that share of the offset‖²_χ on each element."""
        flux = operators.raised(flux, poly.degree_of(max(flux.shape[1], field.shape[1])))

        def varying(block: slice, elements: Ints) -> Floats:
            mismatch = self._at_points(flux[elements]) - self._varying_flux(field, offset, block)
            return self._integral(self.metric_at[block], mismatch)

        return self._on_varying(
            quadratic_forms(self.metric, flux, self._constant_flux(field, offset)), varying
        )

    def GapSquares(self, flux: Floats, field: Floats) -> Floats:
        """Twice the duality gap on each element. For a linear law that is `MismatchSquares`."""
        squares = self.MismatchSquares(flux, field)
        if self.saturation is not None:
            squares[self.saturation.elements] = 2 * self.saturation.Gaps(flux, field)
        return squares

    def Sizes(self, field: Floats, linear: Floats | None = None) -> Floats:
        """2∫ w*(field) without any offset; where the law is linear, of `linear` if given."""
        squares = self.FieldSquares(field if linear is None else linear)
        if self.saturation is not None:
            squares[self.saturation.elements] = 2 * self.saturation.Coenergies(field)
        return squares

    @cached_property
    def discrete_law(self) -> Saturation | None:
        """The coarser rule with which the discrete problem sees the curves."""
        return self.saturation and self.saturation.WithRule(self.rule - 2)

    def Induction(self, field: Floats, about: Floats | None = None) -> Floats:
        """B(field) − μ_b H₀, projected onto the field's degree; see `Saturation.Flux`."""
        flux = self.Flux(field, offset=1)
        iron = self.discrete_law
        if iron is not None and poly.degree_of(field.shape[1]) >= iron.rule:
            iron = self.saturation
        if iron is not None:
            flux[iron.elements] = iron.Flux(field, about)
        return flux

    def TangentMetric(self, field: Floats) -> Metric:
        """The mean of dB/dH at this field on each element."""
        iron = self.discrete_law
        if iron is None:
            return self.mean
        metric, inverse = self.metric.copy(), self.inverse.copy()
        metric[iron.elements, 0] = iron.MeanTangents(field, inverted=True)
        inverse[iron.elements, 0] = iron.MeanTangents(field, inverted=False)
        return Metric(self.sampler, metric, inverse)

    @cached_property
    def offset_norm(self) -> float:
        """‖offset‖_χ, raised by the `bias` of the laws, since round-off is relative to it."""
        if self.offset is None:
            return 0.0
        zero = np.zeros(self.offset.shape)
        tets = self.sampler.tets
        biases = np.array([law.bias if law else 0.0 for law in self.material.laws])
        squares = self.MismatchSquares(zero, zero) + biases[tets.materials] * tets.geometry.volumes
        return self.ranks.Norm(squares)

    @cached_property
    def mu_max(self) -> Floats:
        """For each element, a bound on the eigenvalues of μ as carried to the straight element."""

        def varying(block: slice, elements: Ints) -> Floats:
            sampled = self.Eigenvalues(self.inverse_at[block], elements)
            # Gauss points keep away from the boundary, where the extremes are.
            return sampled.max(axis=1) + np.ptp(sampled, axis=1)

        return self._on_varying(self.Eigenvalues(self.inverse, slice(None))[:, 0], varying)
