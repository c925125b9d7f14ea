"""The second problem of a goal: the same materials, or their tangents, and no source but it."""

from typing import NamedTuple

import numpy as np

from ..certify import field_checks
from ..certify.certificate import Certificate
from ..certify.mixes import Mix
from ..model.metric import multiply
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..reconstruct.equilibration import ENGINES
from ..reconstruct.equilibration.defect import make_compatible
from ..reconstruct.flat import sharpened
from ..reconstruct.periods import periods_of
from ..solve.projection import Projection, with_zero_outside
from ..solve.settings import Settings
from ..solve.unknowns import Varying
from .goal import Functional

TOLERANCE = 1e-6
"""What the iteration leaves only widens the interval."""


class Second(NamedTuple):
    """H* less the goal's field is curl-free, and F* plus its flux is admissible."""

    field: Mix
    """H*"""
    dual: Mix
    """χF*, which is near to H*."""
    admissible: Floats
    """B*"""
    reasons: list[str]


class SecondSolver:
    """All goals of one certificate share its matrix."""

    def __init__(self, certificate: Certificate) -> None:
        self._reconstruction = reconstruction = certificate.reconstruction
        medium = reconstruction.medium
        self._remedy = Certificate.flux_remedy
        self._iron: list[Varying] = []
        iron = medium.discrete_law
        if iron is not None:
            self._iron.append(
                Varying(iron.elements, iron.Tangents(iron.Values(reconstruction.field)), iron.rule)
            )
        self._projection = Projection(reconstruction.discretisation, Settings(), direct=False)
        curved = Varying(medium.varying, medium.inverse_at, medium.rule)
        self._projection.Linearise(medium.inverse, curved, *self._iron)

    def _induction(self, field: Floats, remanence: Floats | None) -> Floats:
        degree = self._reconstruction.p + 1
        flux = self._reconstruction.medium.Flux(field)[:, : poly.dimension(degree)]
        for elements, tangents, rule in self._iron:
            values = poly.basis_at_gauss(poly.degree_of(field.shape[1]), rule) @ field[elements]
            flux[elements] = poly.projector(degree, rule) @ multiply(tangents, values)
        return flux.copy() if remanence is None else flux + remanence[:, : flux.shape[1]]

    def Solve(self, functional: Functional) -> Second:
        reconstruction = self._reconstruction
        remanence = functional.flux
        domain, metric, ranks = reconstruction.domain, reconstruction.metric, reconstruction.ranks
        start = np.zeros(reconstruction.field.shape)
        if functional.field is not None:
            start = operators.added(start, functional.field)
        size = 0.0 if remanence is None else ranks.Norm(metric.FluxSquares(remanence))
        state = self._projection.Solve(
            with_zero_outside(reconstruction.discretisation, start),
            lambda field: self._induction(field, remanence),
            size,
            TOLERANCE,
        )[0]
        induction = self._induction(state.field, remanence)
        magnitude = metric.Flux(state.field) if remanence is None else remanence
        size = ranks.Norm(metric.FluxSquares(magnitude))
        induction = make_compatible(
            domain, metric, reconstruction.curl_free, induction, size
        ).induction
        flux = ENGINES["condensed"](domain, metric, induction)
        flux = sharpened(reconstruction.discretisation, metric, flux, induction)
        largest = max(ranks.Largest(np.abs(part)) for part in (magnitude, flux))
        periods = periods_of(domain, flux, magnitude)
        reasons = field_checks.flux_reasons(domain, flux, largest, periods, self._remedy)
        outer_field = outer_flux = None
        if reconstruction.exterior is not None:
            outer_field = reconstruction.exterior.potential.Values(state.trace)
            outer_flux, lost = reconstruction.exterior.Flux(flux)
            reasons += field_checks.leak_reasons(lost, largest, self._remedy)
        dual = flux if remanence is None else operators.added(flux, -remanence)
        return Second(
            Mix(state.field, outer=outer_field), Mix(None, dual, 0.0, outer_flux), flux, reasons
        )
