"""The guaranteed quantities of one reconstruction, each computed when it is first needed."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..reconstruct.reconstruction import Reconstruction
from . import field_checks, source_checks
from .current import Current, polynomial_current, sampled_current
from .gradients import curl_free_part
from .material_checks import MaterialCheck, check_material
from .oscillation import data_oscillation, split_residual
from .wall import wall_part

ROUND_OFF = 1e-13
"""Relative to the field: the margin by which `lower_bound` and `energy` allow for round-off."""
NEGLIGIBLE_LIFT = 1e-5
"""A lift below this share of η changes only the tenth digit of the bound, and is not shrunk."""
LIFT_ACCURACY = 1e-9
"""Relative to η. It makes the bound independent of the spanning tree that the lift came from."""
LIFT_STEPS = 6
QUADRATURE_SHARE = 1e-4
"""The share of η that the quadrature of J should leave uncertain."""
ACCEPTED_SHARE = 0.1
ACCEPTED_FLOOR = 1e-7
"""What quadrature leaves uncertain may be that share of the bound, or this of the field."""

NO_SOURCE = (
    "J was not given, so the error in curl H = J cannot be bounded. Pass J to the Estimator; "
    "J=(0, 0, 0) if there is no current."
)


class Repair(NamedTuple):
    """H_h + lift has the curl of the exact field, up to a part whose effect is at most `rest`."""

    lift: Floats
    rest: float


class Certificate:
    """Checks the hypotheses, and builds what the bounds consist of."""

    flux_remedy = (
        "This is a loss of digits: mend the flattest elements, or lower the contrast of mu."
    )

    def __init__(self, pair: Reconstruction) -> None:
        self.pair, self.source, self.ranks = pair, pair.posed.model.source, pair.domain.ranks

    @cached_property
    def medium(self) -> Medium:
        """Where quadrature is needed, a finer rule than that of η, to judge it by."""
        coarse = self.pair.medium
        return (
            Medium(coarse.sampler, coarse.material, coarse.rule + 1, coarse.background)
            if len(coarse.varying)
            else coarse
        )

    @cached_property
    def _reach(self) -> float:
        """Roughly the most that a current of unit L² norm adds to ‖H‖_μ."""
        return (
            self.pair.domain.tets.diameter
            / np.pi
            * math.sqrt(self.ranks.Largest(self.medium.mu_max))
        )

    @cached_property
    def current(self) -> Current:
        assert self.source is not None
        pair, sampler = self.pair, self.pair.medium.sampler
        density, degree = self.source.Density(), self.source.Degree(sampler)
        if degree is not None and degree <= pair.p + 2:
            return polynomial_current(sampler, density, max(degree, pair.p))
        per_unit = self._reach * self.ranks.Norm(pair.domain.tets.geometry.volumes)
        return sampled_current(sampler, density, pair.p + 2, QUADRATURE_SHARE * pair.eta / per_unit)

    @cached_property
    def data_oscillation(self) -> Floats:
        """For each element, the square of what `Mark` adds to η_K."""
        pair = self.pair
        if self.source is None or self.source.Degree(pair.medium.sampler) in range(pair.p + 1):
            return np.zeros(len(pair.squares))
        return data_oscillation(pair.domain, pair.medium, self.current, pair.p)

    @cached_property
    def eta_slack(self) -> float:
        """What quadrature leaves uncertain in η²."""
        if self.medium is self.pair.medium:
            return 0.0
        finer = self.medium.MismatchSquares(self.pair.flux, self.pair.field)
        return self.rule_margin * self.ranks.Norm(np.abs(finer - self.pair.squares)) ** 2

    @property
    def rule_margin(self) -> int:
        """Times the difference of the two rules, it covers errors that fall as slowly as 1/rule."""
        return self.medium.rule

    @cached_property
    def material_check(self) -> MaterialCheck:
        """With the mesh's reasons. They put the lower bound in doubt too."""
        reasons, doubt = check_material(self.medium, self.pair.field)
        return MaterialCheck(
            field_checks.mesh_reasons(self.pair.domain, self.medium) + reasons, doubt
        )

    @cached_property
    def flux_reasons(self) -> list[str]:
        """Why B_h is not admissible."""
        pair = self.pair
        size = max(self.ranks.Largest(np.abs(flux)) for flux in (pair.magnitude, pair.flux))
        return field_checks.flux_reasons(
            pair.domain, pair.flux, size, pair.periods, self.flux_remedy
        )

    def _shrunk(self, lift: Floats) -> Floats:
        pair, medium = self.pair, self.medium
        size = self.ranks.Norm(medium.FieldSquares(lift))
        if size <= max(NEGLIGIBLE_LIFT * pair.eta, ROUND_OFF * pair.scale):
            return lift
        reduction = max(LIFT_ACCURACY * pair.eta / size, ROUND_OFF)
        return lift - curl_free_part(
            pair.domain, medium, pair.curl_free, medium.Flux(lift), reduction, LIFT_STEPS
        )

    @cached_property
    def _outcome(self) -> tuple[Repair | None, list[str]]:
        pair, domain = self.pair, self.pair.domain
        on_wall, wall_reasons = wall_part(pair)
        reasons = self.flux_reasons + self.material_check.reasons + wall_reasons
        if self.source is None:
            return None, [NO_SOURCE, *reasons]
        current = self.current
        if reasons := source_checks.local_reasons(domain, current) + reasons:
            return None, reasons
        field = pair.field if on_wall is None else pair.field - on_wall
        lift, remainder, mismatch = split_residual(domain, self.medium, current, field)
        if reasons := source_checks.period_reasons(domain, current, mismatch, field):
            return None, reasons
        if on_wall is not None:
            lift[:, : on_wall.shape[1]] -= on_wall
        lift = self._shrunk(lift)

        geometry = domain.tets.geometry
        unsure = current.flux_uncertainty + (np.abs(mismatch) / geometry.face_areas).max(axis=1)
        allowance = self._reach * self.ranks.Norm(geometry.volumes * unsure**2)
        sure = pair.eta + remainder + self.ranks.Norm(self.medium.FieldSquares(lift))
        if allowance > max(ACCEPTED_SHARE * sure, ACCEPTED_FLOOR * pair.scale):
            return None, [
                f"The quadrature of J leaves an error of {allowance:.1e} open, most "
                f"{domain.tets.WhereMost(unsure)}. Refine there, or use a Coil."
            ]
        return Repair(lift, remainder + allowance + self.material_check.doubt), []

    @property
    def repair(self) -> Repair | None:
        """None if a hypothesis fails."""
        return self._outcome[0]

    @property
    def reasons(self) -> list[str]:
        return self._outcome[1]

    @cached_property
    def repaired_field(self) -> Floats:
        """H_h + w"""
        assert self.repair is not None
        return (
            operators.raised(self.pair.field, poly.degree_of(self.repair.lift.shape[1]))
            + self.repair.lift
        )

    def Distance(self, flux: Floats) -> float:
        """‖H_h + w − χ·flux‖_μ"""
        return self.ranks.Norm(self.medium.MismatchSquares(flux, self.repaired_field))

    @cached_property
    def osc(self) -> float:
        if self.repair is None:
            return math.inf
        unseen = self.ranks.Norm(self.medium.FieldSquares(self.repair.lift)) + self.repair.rest
        # The doubt about the material also concerns the part of the error that η bounds.
        doubt = self.material_check.doubt
        return math.sqrt(unseen**2 + self.eta_slack + doubt * (2 * self.pair.eta + doubt))

    @property
    def bound(self) -> float:
        return math.hypot(self.pair.eta, self.osc)
