"""Subtracting from a field its curl-free part: a Poisson problem with one unknown more for each
generator."""

import ngsolve
import numpy as np
from ngsolve import dx

from ..fields.export import as_array
from ..fields.spaces import as_scipy
from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..numerics.linalg.cg import Operator, conjugate_gradients
from ..numerics.linalg.multigrid import bordered_multigrid, smoothed
from .cholesky import cholesky
from .dofs import Dofs
from .settings import ROUND_OFF, Settings

VARYING_BONUS = 6
# The curl-free part can be many times the result, and subtracting it costs as many digits.
# Each pass starts from the residual of the field itself and wins them back.
MAX_PASSES = 4
# What this step leaves is amplified by the estimator's cheapest way to make B_h admissible.
SAFETY = 1e-2


class Projection:
    """Makes μH + offset orthogonal to all curl-free fields of the space."""

    def __init__(self, dofs: Dofs, medium: Medium, settings: Settings, direct: bool) -> None:
        self._dofs, self._medium, self._settings, self._direct = dofs, medium, settings, direct
        u, v = dofs.space.TnT()
        measure = dx(bonus_intorder=VARYING_BONUS if len(medium.varying) else 0)
        mass = ngsolve.BilinearForm((medium.material.mu * u) * v * measure)
        self._mass = as_scipy(mass.Assemble().mat)
        self._offset = np.zeros(dofs.space.ndof)
        if medium.offset_function is not None:
            load = ngsolve.LinearForm(dofs.space)
            load += medium.offset_function * v * measure
            self._offset[:] = as_array(load.Assemble().vec)
        self._matrix = dofs.curl_free.T.tocsr() @ self._mass @ dofs.curl_free
        self._inverse = cholesky(self._matrix) if direct else self._Preconditioner()

    def _Preconditioner(self) -> Operator:
        matrix, count = self._matrix, self._dofs.lowest_count
        cohomology = self._dofs.domain.cohomology
        lowest = matrix[:count, :count]
        cycle = bordered_multigrid(lowest, cohomology.count, cohomology.shared_vertices)
        if not self._medium.ranks.Anywhere(count < matrix.shape[0]):
            return cycle

        def correction(rest: Floats) -> Floats:
            return np.append(cycle(rest[:count]), np.zeros(len(rest) - count))

        return smoothed(matrix, correction, self._dofs.shared_curl_free)

    def Norm(self, field: Floats) -> float:
        """‖field‖_μ"""
        return float(np.sqrt(max(self._medium.ranks.Total(field @ (self._mass @ field)), 0.0)))

    def Solve(self, field: Floats) -> tuple[Floats, int]:
        """The projected field, and the iterations."""
        settings, basis = self._settings, self._dofs.curl_free
        tol = ROUND_OFF if self._direct else max(ROUND_OFF, SAFETY * settings.tol)
        iterations, floor = 0, max(self._medium.offset_norm, ROUND_OFF * self.Norm(field))
        for _ in range(MAX_PASSES):
            size = max(self.Norm(field), floor)
            iterate = conjugate_gradients(
                self._matrix.dot,
                self._inverse,
                basis.T @ (self._mass @ field + self._offset),
                max_iterations=settings.max_iterations - iterations,
                target=tol * size,
                reduction=settings.reduction,
                task="div B = 0",
                ranks=self._medium.ranks,
            )
            field = field - basis @ iterate.solution
            iterations += iterate.iterations
            if settings.reduction or not iterate.iterations:
                break
        settings.RequireConverged(iterate._replace(iterations=iterations), size, "div B = 0")
        return field, iterations
