"""A field H_h and an admissible induction B_h beside it, as arrays: all that η needs."""

from functools import cached_property

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..fields import pointwise
from ..model.curlfree import CurlFreeFields
from ..model.model import Discretisation
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from .equilibration import ENGINES
from .equilibration.defect import make_compatible
from .periods import Periods, periods_of


class Reconstruction:
    """B_h is the paper's, unless the caller has an admissible `flux` already."""

    def __init__(
        self,
        H: ngsolve.GridFunction,
        posed: Discretisation,
        engine: str,
        flux: Floats | None = None,
    ) -> None:
        self.H, self.posed, self.p = H, posed, posed.p
        self.domain, self.medium = posed.domain, posed.medium
        medium = self.medium
        self.curl_free = CurlFreeFields(self.domain, medium.inverse)
        self.field = medium.sampler.Polynomial(H, "H", self.p + 1, pointwise.FIELD)
        self.norm = self.domain.ranks.Norm(medium.FieldSquares(self.field))
        self.scale = max(self.norm, medium.offset_norm)
        """What round-off is relative to."""
        self.defect = 0.0
        """The distance of H_h from Galerkin orthogonality at the lowest order."""
        if flux is None:
            induction = medium.Flux(self.field, offset=1)
            induction, self.defect = make_compatible(
                self.domain, medium, self.curl_free, induction, self.scale
            )
            flux = ENGINES[engine](self.domain, medium, induction)
        self.flux = flux
        self.squares = medium.MismatchSquares(flux, self.field)
        """η_K²"""
        self.eta = self.domain.ranks.Norm(self.squares)
        if not np.isfinite(self.eta):
            where = self.domain.tets.WhereMost(~np.isfinite(self.squares))
            raise CurlEstError(
                f"The local problems overflow {where}. Use units in which H, mu and the lengths "
                "are of moderate size, and mend flat elements."
            )

    @cached_property
    def reduced(self) -> Floats:
        """H_h less the applied field."""
        applied = self.posed.applied
        return self.field if applied is None else operators.added(self.field, -applied)

    @cached_property
    def magnitude(self) -> Floats:
        """A flux as large as those that B_h was made from, which may cancel in it."""
        return (
            self.medium.Flux(self.field)
            if self.norm >= self.medium.offset_norm
            else self.medium.Flux(0 * self.field, offset=1)
        )

    @cached_property
    def periods(self) -> Periods:
        return periods_of(self.domain, self.flux, self.magnitude)
