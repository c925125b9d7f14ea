"""Both steps of the solver on one state of a mesh."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..fields import export, pointwise
from ..fields.conforming import dofs_of
from ..fields.lifting import curl_lift, in_first_kind
from ..fields.spaces import as_mask, is_first_kind, nedelec_space
from ..model.model import Discretisation
from ..numerics.arrays import Floats
from ..numerics.parallel import petsc, sharing
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .dofs import Dofs
from .newton import Guess, Newton
from .projection import State, linear_projection, with_zero_outside
from .settings import Settings
from .source_field import LIFT_TOLERANCE, SourceField


class _Counts(NamedTuple):
    method: str
    """"direct" or "iterative"."""
    curl_iterations: int
    divergence_iterations: int


class SolveReport(_Counts):
    """How a solve went: `Magnetostatics.report`. As a tuple it has the first three attributes.

    Attributes:
        method: "direct" or "iterative".
        curl_iterations: Those for a field with the curl J; 0 where that needs no solve.
        divergence_iterations: Those for div B = 0, over all of Newton's steps.
        newton_steps: The linear solves for saturating iron; 0 without a `BHCurve`.
        uses_petsc: Whether PETSc has run the multigrid, under MPI.
    """

    newton_steps = 0
    uses_petsc = False


def _lifted(discretisation: Discretisation) -> Floats | None:
    """A field of N_p whose curl has the moments of J, if J is a coil or a curl of N_p."""
    source, p, ranks = discretisation.source, discretisation.p, discretisation.ranks
    assert source is not None
    degree = source.Degree(discretisation.sampler)
    if degree is None or (degree > p and source.given):
        return None
    current = discretisation.sampler.Polynomial(source.Density(), "J", degree, pointwise.CURRENT)
    order = min(degree, p)
    faces = operators.flux_moments(current)[:, :, : poly.dimension(order, 2)]
    cell = current[:, : poly.dimension(order)]
    lift = curl_lift(discretisation.domain, cell, faces)
    curl = operators.applied(operators.curl(order + 1), lift)
    lack = curl - cell if order == degree else operators.flux_moments(curl) - faces
    if ranks.Largest(np.abs(lack)) > LIFT_TOLERANCE * ranks.Largest(np.abs(current)):
        return None
    return in_first_kind(lift, p)


class FieldSolver:
    """The discrete problem in a Nédélec space of either kind."""

    def __init__(
        self, space: ngsolve.FESpace, discretisation: Discretisation, settings: Settings
    ) -> None:
        self._space, self._discretisation, self._settings = space, discretisation, settings
        self._free = as_mask(space.FreeDofs())
        self._direct = settings.IsDirect(
            int(self._free.sum()), discretisation.p, discretisation.ranks
        )

    def _source_field(self, start: Floats) -> tuple[Floats, int]:
        """It vanishes on Γ_T and on an open boundary."""
        discretisation, space = self._discretisation, self._space
        if is_first_kind(space) and (lift := _lifted(discretisation)) is not None:
            return lift, 0
        if discretisation.exterior is not None:
            space = nedelec_space(
                space.mesh, discretisation.domain, space.globalorder, is_first_kind(space)
            )
        assert discretisation.source is not None
        dofs = Dofs(space, discretisation.domain)
        field = export.grid_function(space)
        step = SourceField(dofs, discretisation.sampler, self._settings, self._direct)
        export.as_array(field.vec)[:], iterations = step.Solve(
            discretisation.source, start * dofs.free
        )
        return discretisation.sampler.Polynomial(
            field, "H", discretisation.p + 1, pointwise.FIELD
        ), iterations

    def Project(self, state: State, guess: Guess | None = None) -> tuple[State, int, int]:
        """The solution with the curl of `state`, the iterations, and Newton's steps."""
        discretisation = self._discretisation
        medium = self._discretisation.medium
        if medium.saturation is not None:
            return Newton(discretisation, self._settings, self._direct).Solve(state, guess)
        projection = linear_projection(discretisation, self._settings, self._direct)
        return *projection.Solve(state, lambda field: medium.Flux(field, 1), medium.offset_norm), 0

    def Solve(self, start: Floats, guess: Guess | None = None) -> tuple[Floats, SolveReport]:
        """H_h as a field. `start` are dofs to begin with."""
        discretisation = self._discretisation
        field, curl_iterations = self._source_field(start)
        if discretisation.circulations is not None:
            field = discretisation.circulations.Corrected(field)
        if discretisation.applied is not None:
            field += in_first_kind(discretisation.applied, discretisation.p)
        state, iterations, steps = self.Project(with_zero_outside(discretisation, field), guess)
        report = SolveReport("direct" if self._direct else "iterative", curl_iterations, iterations)
        report.newton_steps = steps
        ranks = discretisation.ranks
        report.uses_petsc = ranks.is_distributed and petsc.library(ranks) is not None
        return state.field, report

    def Dofs(self, field: Floats) -> Floats:
        """Those of a solution in the space."""
        values = dofs_of(self._space, self._discretisation.tets, field, pointwise.FIELD)
        if self._discretisation.applied is None:
            values *= self._free  # or round-off would be left on Γ_T
        return sharing.dofs_of(self._space).FromOwner(values)
