"""The second problem of a goal: the same materials, or their tangents, and no source but it."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..certify import field_checks
from ..certify.certificate import LOST_DIGITS, Certificate
from ..certify.mixes import Mix
from ..model.metric import multiply
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..reconstruct.equilibration.condensed import equilibrate_all
from ..reconstruct.equilibration.defect import make_compatible
from ..reconstruct.flat import sharpened
from ..reconstruct.periods import periods_of
from ..solve.projection import Problem, Projection, State, with_zero_outside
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

    def _problem(self, functional: Functional) -> Problem:
        reconstruction = self._reconstruction
        remanence = functional.flux
        start = np.zeros(reconstruction.field.shape)
        if functional.field is not None:
            start = operators.added(start, functional.field)
        size = 0.0
        if remanence is not None:
            size = reconstruction.ranks.Norm(reconstruction.metric.FluxSquares(remanence))
        state = with_zero_outside(reconstruction.discretisation, start)
        return Problem(state, partial(self._induction, remanence=remanence), size)

    def _magnitude(self, state: State, remanence: Floats | None) -> Floats:
        return self._reconstruction.metric.Flux(state.field) if remanence is None else remanence

    def _compatible(self, state: State, remanence: Floats | None) -> Floats:
        reconstruction = self._reconstruction
        metric = reconstruction.metric
        size = reconstruction.ranks.Norm(metric.FluxSquares(self._magnitude(state, remanence)))
        induction = self._induction(state.field, remanence)
        return make_compatible(
            reconstruction.domain, metric, reconstruction.curl_free, induction, size
        ).induction

    def _checked(
        self, state: State, remanence: Floats | None, induction: Floats, flux: Floats
    ) -> Second:
        reconstruction = self._reconstruction
        domain, ranks = reconstruction.domain, reconstruction.ranks
        flux = sharpened(reconstruction.discretisation, reconstruction.metric, flux, induction)
        magnitude = self._magnitude(state, remanence)
        largest = max(ranks.Largest(np.abs(part)) for part in (magnitude, flux))
        periods = periods_of(domain, flux, magnitude)
        reasons = field_checks.flux_reasons(domain, flux, largest, periods, LOST_DIGITS)
        outer_field = outer_flux = None
        if reconstruction.exterior is not None:
            outer_field = reconstruction.exterior.potential.Values(state.trace)
            outer_flux, lost = reconstruction.exterior.Flux(flux)
            reasons += field_checks.leak_reasons(lost, largest, LOST_DIGITS)
        dual = flux if remanence is None else operators.added(flux, -remanence)
        return Second(
            Mix(state.field, outer=outer_field), Mix(None, dual, 0.0, outer_flux), flux, reasons
        )

    def SolveAll(self, functionals: Sequence[Functional]) -> list[Second]:
        """As a block: they pass through the matrix and through each patch together."""
        if not functionals:
            return []
        reconstruction = self._reconstruction
        remanences = [functional.flux for functional in functionals]
        states = self._projection.SolveAll(list(map(self._problem, functionals)), TOLERANCE)
        degree = reconstruction.p + 1
        inductions = np.stack(
            [operators.raised(one, degree) for one in map(self._compatible, states, remanences)]
        )
        fluxes = equilibrate_all(reconstruction.domain, reconstruction.metric, inductions)
        return list(map(self._checked, states, remanences, inductions, fluxes))

    def Solve(self, functional: Functional) -> Second:
        return self.SolveAll([functional])[0]
