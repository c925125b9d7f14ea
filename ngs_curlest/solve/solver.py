"""Both steps of the solver on one state of a mesh."""

from functools import cached_property
from typing import NamedTuple

import ngsolve

from ..model.model import Discretisation
from ..numerics.arrays import Floats
from .dofs import Dofs
from .projection import Projection
from .settings import Settings
from .source_field import SourceField


class SolveReport(NamedTuple):
    """How a solve went."""

    method: str
    """"direct" or "iterative"."""
    curl_iterations: int
    divergence_iterations: int


class FieldSolver:
    """The discrete problem in a Nédélec space of either kind."""

    def __init__(self, space: ngsolve.FESpace, posed: Discretisation, settings: Settings) -> None:
        self._dofs = Dofs(space, posed.domain)
        self._model, self._medium, self._settings = posed.model, posed.medium, settings
        self._direct = settings.IsDirect(int(self._dofs.free.sum()), posed.p, posed.domain.ranks)

    @cached_property
    def projection(self) -> Projection:
        return Projection(self._dofs, self._medium, self._settings, self._direct)

    def Solve(self, start: Floats) -> tuple[Floats, SolveReport]:
        """The dofs of H_h. `start` is a guess; without a source its curl is kept."""
        applied, source = self._model.boundary.applied_field, self._model.source
        lifting = 0.0 * start if applied is None else self._dofs.Uniform(applied)
        field, curl_iterations = (start - lifting) * self._dofs.free, 0
        if source is not None:
            step = SourceField(self._dofs, self._medium.sampler, self._settings, self._direct)
            field, curl_iterations = step.Solve(source, field)
            del step  # its matrix is as large as the next one
        field, divergence_iterations = self.projection.Solve(field + lifting)
        method = "direct" if self._direct else "iterative"
        return field, SolveReport(method, curl_iterations, divergence_iterations)
