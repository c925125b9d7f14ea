"""The guaranteed quantities of one reconstruction, each computed when it is first needed."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.curlfree import CurlFreeFields
from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from ..reconstruct.reconstruction import Reconstruction
from . import field_checks, source_checks
from .assumptions import assumption_reasons
from .current import Current, polynomial_current, sampled_current
from .gradients import curl_free_part
from .material_checks import MaterialCheck, check_material
from .mixes import Mix, Rules
from .oscillation import Split, data_oscillation, split_residual
from .possible import missing_share
from .source_checks import Fault, Reason
from .wall import wall_part, wall_reasons

ROUND_OFF = 1e-13
"""Relative to the field: the margin by which `lower_bound` and `energy` allow for round-off."""
GAP_ROUND_OFF = 1e-14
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
LOST_DIGITS = "This is a loss of digits: mend the flattest elements, or lower the contrast of mu."


class Repair(NamedTuple):
    """G = H_h + w has the curl and the trace of the exact field, up to a field v."""

    field: Mix
    size: float
    """At least ‖w‖_μ."""
    rest: float
    """At least ‖v‖_μ."""


class Certificate:
    """Checks the hypotheses, and builds what the bounds consist of."""

    @property
    def flux_remedy(self) -> str:
        return LOST_DIGITS

    def __init__(self, reconstruction: Reconstruction) -> None:
        self.reconstruction = reconstruction
        self.discretisation = discretisation = reconstruction.discretisation
        self.sampler = discretisation.sampler
        self.tets = discretisation.tets
        self.domain = discretisation.domain
        self.boundary = discretisation.boundary
        self.source = discretisation.source
        self.medium = discretisation.medium
        self.ranks = discretisation.ranks
        self.field = Mix(reconstruction.field, outer=reconstruction.outer_field)
        """H_h"""
        self.dual = Mix(None, reconstruction.flux, 1.0, reconstruction.outer_flux)
        """M = χ(B_h − B_r)"""

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.medium, self.reconstruction.exterior)

    @cached_property
    def _reach(self) -> float:
        """Roughly the most that a current of unit L² norm adds to ‖H‖_μ."""
        mu_max = self.ranks.Largest(self.rules.fine.mu_max)
        return self.tets.diameter / np.pi * math.sqrt(mu_max)

    @cached_property
    def on_wall(self) -> Floats | None:
        """What H_h has too much on Γ_T."""
        return wall_part(self.reconstruction)

    @cached_property
    def _inner_field(self) -> Floats:
        """H_h with the right trace."""
        field = self.reconstruction.field
        return field if self.on_wall is None else operators.added(field, -self.on_wall)

    @cached_property
    def current(self) -> Current:
        assert self.source is not None
        reconstruction, sampler = self.reconstruction, self.sampler
        degree = self.source.Degree(sampler)
        least = poly.degree_of(self._inner_field.shape[1]) - 1
        if degree is not None and degree <= reconstruction.p + 2:
            return polynomial_current(sampler, self.source.Density(), max(degree, least))
        per_unit = self._reach * self.ranks.Norm(self.tets.geometry.volumes)
        wanted = QUADRATURE_SHARE * reconstruction.eta / per_unit
        return sampled_current(sampler, self.source, max(reconstruction.p + 2, least), wanted)

    @property
    def has_current(self) -> bool:
        """In the mesh, or on the wall of a tunnel."""
        circulations = self.discretisation.circulations
        return bool(self.current.size) or (circulations is not None and circulations.is_driven)

    @cached_property
    def data_oscillation(self) -> Floats:
        """For each element, the square of what `Mark` adds to η_K."""
        p, incidence = self.reconstruction.p, self.discretisation.incidence
        squares = np.zeros(self.tets.count) if incidence is None else incidence.squares
        if self.source is None or self.source.Degree(self.sampler) in range(p + 1):
            return squares
        return squares + data_oscillation(self.domain, self.medium, self.current, p)

    @property
    def blur(self) -> float:
        """At least the norm of a further remanence, which is orthogonal to all computed fields."""
        return 0.0 if self.medium.lift is None else self.medium.lift.tail

    @cached_property
    def material_check(self) -> MaterialCheck:
        """With the reasons of the libraries and the mesh. They put the lower bound in doubt too."""
        reasons, doubt = check_material(self.rules.fine, self.reconstruction.field)
        doubt += 0.0 if self.medium.lift is None else self.medium.lift.rest
        of_mesh = field_checks.mesh_reasons(self.domain, self.rules.fine)
        return MaterialCheck(assumption_reasons(self.ranks) + of_mesh + reasons, doubt)

    @cached_property
    def flux_reasons(self) -> list[str]:
        """Why B_h is not admissible."""
        reconstruction = self.reconstruction
        size = max(
            self.ranks.Largest(np.abs(flux))
            for flux in (reconstruction.magnitude, reconstruction.flux)
        )
        reasons = field_checks.flux_reasons(
            self.domain, reconstruction.flux, size, reconstruction.periods, self.flux_remedy
        )
        return reasons + field_checks.leak_reasons(reconstruction.lost_flux, size, self.flux_remedy)

    @cached_property
    def _local_reasons(self) -> list[Reason]:
        has_data = self.boundary.has_data
        prescribed = self._inner_field if has_data else None
        return source_checks.local_reasons(self.domain, self.current, prescribed)

    @cached_property
    def _split(self) -> Split:
        return split_residual(self.domain, self.rules.fine, self.current, self._inner_field)

    @cached_property
    def source_reasons(self) -> list[Reason]:
        """Why J is not known to be the curl of a field."""
        if self.source is None:
            return [Reason(Fault.UNKNOWN, NO_SOURCE)]
        if self.discretisation.circulations is not None and not self.current.is_exact:
            text = "J is no polynomial, and a tunnel's wall has a given current. Use a Coil."
            return [Reason(Fault.UNRESOLVED, text)]
        return self._local_reasons or source_checks.period_reasons(
            self.domain, self.current, self._split.mismatch, self._inner_field
        )

    @cached_property
    def impossibility(self) -> str:
        """In words, if no field comes near to having the curl J; else empty."""
        share = missing_share(self.reconstruction.solution) if self.source else 0.0
        reasons = self.source_reasons if share else []
        faults = [reason.text for reason in reasons if reason.kind is Fault.NO_CURL]
        if not faults:
            return ""
        return (
            f"No field has this current, which needs div J = 0: {100 * share:.0f} % of it or more "
            f"is no curl, and is left out of H. {' '.join(faults)}"
        )

    def _shrunk(self, lift: Floats) -> Floats:
        reconstruction = self.reconstruction
        medium = self.medium.mean
        size = self.ranks.Norm(medium.FieldSquares(lift))
        if size <= max(NEGLIGIBLE_LIFT * reconstruction.eta, ROUND_OFF * reconstruction.scale):
            return lift
        reduction = max(LIFT_ACCURACY * reconstruction.eta / size, ROUND_OFF)
        lowest = CurlFreeFields(self.domain, medium.inverse)
        return lift - curl_free_part(
            self.domain, medium, lowest, medium.Flux(lift), reduction, LIFT_STEPS
        )

    @cached_property
    def _outcome(self) -> tuple[Repair | None, list[str]]:
        reconstruction = self.reconstruction
        domain = self.domain
        reasons = field_checks.continuity_reasons(domain, reconstruction.field)
        reasons = reasons or [reason.text for reason in self.source_reasons]
        reasons += self.flux_reasons + self.material_check.reasons + self.discretisation.reasons
        reasons += wall_reasons(reconstruction, self.on_wall)
        if reasons:
            return None, reasons
        lift, remainder, mismatch = self._split
        del self._split  # it is as large as the field
        lift = lift if self.on_wall is None else operators.added(lift, -self.on_wall)
        circulations = self.discretisation.circulations
        if circulations is not None:
            lift = circulations.Corrected(lift, reconstruction.field, self.discretisation.applied)
        lift = self._shrunk(lift)
        size = self.rules.Norm(Mix(lift))[1]
        geometry = domain.tets.geometry
        unsure = self.current.flux_uncertainty + (np.abs(mismatch) / geometry.face_areas).max(
            axis=1
        )
        allowance = self._reach * self.ranks.Norm(geometry.volumes * unsure**2)
        sure = reconstruction.eta + remainder + size
        if allowance > max(ACCEPTED_SHARE * sure, ACCEPTED_FLOOR * reconstruction.scale):
            return None, [
                f"The quadrature of J leaves an error of {allowance:.1e} open, most "
                f"{domain.tets.WhereMost(unsure)}. Refine there, or use a Coil."
            ]
        rest = remainder + allowance + self.material_check.doubt
        return Repair(self.field + Mix(lift), size, rest), []

    @property
    def repair(self) -> Repair | None:
        """None if a hypothesis fails."""
        return self._outcome[0]

    @property
    def best_field(self) -> Mix:
        """G, or H_h if there is none."""
        return self.field if self.repair is None else self.repair.field

    @property
    def reasons(self) -> list[str]:
        return self._outcome[1]

    @cached_property
    def eta_at_most(self) -> float:
        """η with its margins."""
        reconstruction, rules = self.reconstruction, self.rules

        def squares(medium: Medium) -> Floats:
            return (
                reconstruction.squares
                if medium is rules.coarse
                else rules.Gaps(self.field, self.dual, medium)
            )

        # In iron the gap is a difference of energies, which round-off blurs.
        blur = GAP_ROUND_OFF * reconstruction.scale**2 if self.medium.saturation else 0.0
        return (
            max(reconstruction.eta, math.sqrt(rules.Sum(squares)[1] + blur))
            + self.material_check.doubt
            + self.blur
        )

    @cached_property
    def _field_osc(self) -> float:
        if self.repair is None:
            return math.inf
        unseen = self.repair.size + self.repair.rest
        return math.sqrt(unseen**2 + (self.eta_at_most**2 - self.reconstruction.eta**2))

    @property
    def field_bound(self) -> float:
        """Of H_h, also where `bound` is that of a potential."""
        return math.hypot(self.reconstruction.eta, self._field_osc)

    @property
    def osc(self) -> float:
        return self._field_osc

    @property
    def bound(self) -> float:
        return self.field_bound

    @property
    def sampled(self) -> list[str]:
        """The data that are known only at sample points."""
        discretisation = self.discretisation
        names = [f.name for f in discretisation.material.formulas if f.expression.degree != 0]
        return names if self.current.is_exact else ["J", *names]
