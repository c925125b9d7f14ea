"""A field H_h and an admissible induction B_h beside it, as arrays: all that η needs."""

from functools import cached_property

import numpy as np

from ..errors import CurlEstError
from ..model.curlfree import CurlFreeFields
from ..model.model import Solution
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..solve.projection import Projection, State
from ..solve.settings import Settings
from .equilibration import ENGINES
from .equilibration.defect import make_compatible
from .flat import sharpened
from .periods import Periods, periods_of
from .polish import polished

CORRECTION_REDUCTION = 1e-6
CORRECTION_TARGET = 1e-10


class Reconstruction:
    """B_h is the paper's, unless the caller has an admissible `flux` already.

    `is_solved` says that H is the Galerkin solution. It affects only how sharp the bounds are.
    """

    def __init__(
        self,
        solution: Solution,
        engine: str,
        flux: Floats | None = None,
        is_solved: bool = False,
    ) -> None:
        self.solution = solution
        self.discretisation = discretisation = solution.discretisation
        self.field = solution.field
        self.p = discretisation.p
        self.sampler = discretisation.sampler
        self.tets = discretisation.tets
        self.domain = discretisation.domain
        self.boundary = discretisation.boundary
        self.exterior = discretisation.exterior
        self.medium = medium = discretisation.medium
        self.ranks = ranks = discretisation.ranks
        self.metric = medium.TangentMetric(self.field)
        """That of the patches. Any gives an admissible B_h."""
        self.curl_free = CurlFreeFields(self.domain, self.metric.inverse)
        self.norm = ranks.Norm(medium.Sizes(self.field))
        self.scale = max(self.norm, medium.offset_norm)
        """What round-off is relative to."""
        self.beyond_table = (
            medium.discrete_law.ShareBeyondTable(self.field) if medium.discrete_law else 0.0
        )
        self.defect = 0.0
        """The distance of H_h from Galerkin orthogonality at the lowest order."""
        self.trace = np.empty(0)
        if self.exterior is not None:
            self.trace = self.exterior.potential.Fitted(self.less_applied)
        self.correction: State | None = None
        """In free space: H_h less the Galerkin solution with its curl."""
        if flux is None:
            flux = self._equilibrated(medium.Induction(self.field), engine, is_solved)
        self.flux = flux
        self.squares = medium.GapSquares(flux, self.field)
        """η_K²"""
        self.outer_field = self.outer_flux = None
        self.lost_flux = 0.0
        if self.exterior is not None:
            self.outer_field = self.exterior.potential.Values(self.trace)
            self.outer_flux, self.lost_flux = self.exterior.Flux(flux)
            self.squares += self.exterior.Squares(self.outer_field - self.outer_flux)
            inside = medium.Sizes(self.field, self.reduced)
            self.norm = ranks.Norm(inside + self.exterior.Squares(self.outer_field))
        self.eta = ranks.Norm(self.squares)
        if not np.isfinite(self.eta):
            where = self.domain.tets.WhereMost(~np.isfinite(self.squares))
            raise CurlEstError(
                f"The local problems overflow {where}. Use units in which H, mu and the lengths "
                "are of moderate size, and mend flat elements."
            )

    def _equilibrated(self, induction: Floats, engine: str, is_solved: bool) -> Floats:
        if self.exterior is not None and not is_solved:
            # A field from a closed box is wrong everywhere, which no patch can see.
            projection = Projection(self.discretisation, Settings(), False)
            projection.Linearise(self.metric.inverse)
            target = CORRECTION_TARGET * self.scale
            self.correction = projection.Step(induction, self.trace, target, CORRECTION_REDUCTION)[
                0
            ]
            induction = operators.added(induction, -self.metric.Flux(self.correction.field))
        induction, self.defect = make_compatible(
            self.domain, self.metric, self.curl_free, induction, self.scale
        )
        flux = ENGINES[engine](self.domain, self.metric, induction)
        flux = sharpened(self.discretisation, self.metric, flux, induction)
        laws = filter(None, self.discretisation.material.laws)
        if not (self.beyond_table or any(law.bends for law in laws)):
            return flux
        return polished(self.medium, flux, self.field, self.scale)

    @cached_property
    def less_applied(self) -> Floats:
        """H_h less the uniform applied field."""
        applied = self.discretisation.applied
        return self.field if applied is None else operators.added(self.field, -applied)

    def LessLift(self, field: Floats) -> Floats:
        lift = self.medium.lift
        return field if lift is None else operators.added(field, -lift.Spread(lift.field))

    @cached_property
    def reduced(self) -> Floats:
        """The computed H less the applied field, and in the air less any incident one."""
        return self.LessLift(self.less_applied)

    @cached_property
    def induction(self) -> Floats:
        """The same for B. It differs from `flux` beside a perfect conductor, and by a lift."""
        lift, screening = self.medium.lift, self.medium.screening
        if lift is not None:
            return operators.added(self.flux, -lift.Spread(lift.flux))
        return self.flux if screening is None else operators.added(self.flux, -screening.flux)

    @cached_property
    def magnitude(self) -> Floats:
        """A flux as large as those that B_h was made from, which may cancel in it."""
        if self.scale > self.medium.offset_norm:
            return self.metric.Flux(self.field)
        return self.medium.Flux(0 * self.field[:, :1], offset=1)

    @cached_property
    def periods(self) -> Periods:
        return periods_of(self.domain, self.flux, self.magnitude)
