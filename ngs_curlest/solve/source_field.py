"""A field whose curl is the L² projection of J on curl V_h."""

import ngsolve
import numpy as np
import scipy.sparse
from ngsolve import curl, dx

from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.sampling import Sampler
from ..fields.spaces import as_scipy
from ..model.curlfree import edge_weights, gram_matrix
from ..model.metric import metrics
from ..model.sources.source import Source
from ..numerics.arrays import Floats, add_up
from ..numerics.linalg.cg import Operator, conjugate_gradients
from ..numerics.linalg.cholesky import cholesky
from ..numerics.linalg.multigrid import Matrix, multigrid, smoothed
from ..numerics.reference import polynomials as poly
from .dofs import Dofs
from .load import CURVED_BONUS, load_vector
from .settings import ROUND_OFF, Settings

DIRECT_ITERATIONS = 8
# A guess with a smaller relative residual is exact but for round-off.
LIFT_TOLERANCE = 1e-11
# Of J. Where less of it is a curl, the tolerance refers to this share: the load's round-off lies
# outside the range of the matrix, and iterating on it diverges.
LEAST_SHARE = 1e-2


class SourceField:
    """The singular system (curl H, curl v) = (J, curl v). μ plays no part in it."""

    def __init__(self, dofs: Dofs, sampler: Sampler, settings: Settings, direct: bool) -> None:
        self._dofs, self._sampler, self._settings, self._direct = dofs, sampler, settings, direct
        bonus = CURVED_BONUS if sampler.curved.any() else 0
        u, v = dofs.space.TnT()
        form = ngsolve.BilinearForm(curl(u) * curl(v) * dx(bonus_intorder=bonus))
        unknown = dofs.rotational.copy()
        if direct:
            gauge = dofs.domain.cells.edge_ties.masters[dofs.domain.cohomology.gauge_edges]
            unknown[dofs.edges[gauge]] = False
        self._unknowns = np.flatnonzero(unknown)
        self._rows = as_scipy(form.Assemble().mat)
        if dofs.spread is not None:
            self._rows = (dofs.spread.T @ self._rows @ dofs.spread).tocsr()
        diagonal = self._rows.diagonal()[unknown] if len(unknown) else np.empty(0)
        self._rows = self._rows[self._unknowns]
        self._rows.eliminate_zeros()
        self._shared = dofs.shared.Restricted(unknown)
        self._weights = self._shared.Owned(len(diagonal)) / self._shared.Sum(diagonal)

    def _Preconditioner(self, matrix: Matrix) -> Operator:
        """Hiptmair and Xu's auxiliary space method. Its gradient part has no effect on the curl."""
        dofs = self._dofs
        tets, cells, cohomology = dofs.domain.tets, dofs.domain.cells, dofs.domain.cohomology
        jacobians = tets.geometry.jacobians[:, None]
        weights = edge_weights(cells, metrics(jacobians, np.ones((tets.count, 1, 1)))[1])
        masses = add_up(cells.corners, np.repeat(tets.geometry.volumes / 4, 4), cells.vertex_count)
        inside = ~cohomology.dirichlet_vertices & (cells.shared_vertices.Sum(masses) > 0)
        inside &= ~cells.VerticesOf(faces=cells.on_cut)
        gradient = cells.gradient[:, inside]
        shift = scipy.sparse.diags(masses[inside] / tets.diameter**2)
        laplacian = (gram_matrix(gradient, weights) + shift).tocsr()
        cycle = multigrid(laplacian, cells.shared_vertices.Restricted(inside))
        tangents = cells.gradient @ tets.points
        to_unknowns = dofs.from_edges[self._unknowns]
        interpolations = [
            to_unknowns @ (scipy.sparse.diags(tangents[:, c] / 2) @ abs(gradient)) for c in range(3)
        ]
        interpolation = scipy.sparse.hstack(interpolations, format="csr")
        restriction = interpolation.T.tocsr()

        def correction(residual: Floats) -> Floats:
            loads = (restriction @ residual).reshape(3, gradient.shape[1])
            return interpolation @ np.concatenate([cycle(load) for load in loads])

        return smoothed(matrix, correction, self._shared)

    def _Lifted(self, values: Floats) -> Floats:
        """The answer without any solve, if J, with these values, is a lowest-order curl."""
        sampler = self._sampler
        domain = self._dofs.domain
        values = sampler.PullBack(values, pointwise.CURRENT, poly.CENTROID, sampler.everywhere)
        fluxes = values[:, 0] @ poly.AREA_NORMALS.T * poly.FACE_ORIENTATIONS
        circulations = fluxes.ravel()[domain.cells.face_slots]
        return self._dofs.from_edges @ domain.cohomology.Lift(circulations)

    def _Size(self, residual: Floats) -> float:
        return float(
            np.sqrt(self._sampler.ranks.Total(self._weights @ self._shared.Sum(residual) ** 2))
        )

    def Solve(self, source: Source, start: Floats) -> tuple[Floats, int]:
        """The field, from the best of `start`, zero and the lifted J; and the iterations."""
        load = load_vector(self._dofs.space, self._sampler, source)
        spread = self._dofs.spread
        if spread is None:
            return self._solved(source, load, start)
        field, iterations = self._solved(source, spread.T @ load, np.zeros(len(start)))
        return spread @ field, iterations

    def _solved(self, source: Source, load: Floats, start: Floats) -> tuple[Floats, int]:
        sampler = self._sampler
        values = sampler.Values(source.Density(), "J", poly.CENTROID, sampler.everywhere)
        norm = sampler.ranks.Norm(sampler.tets.geometry.volumes * (values**2).sum(axis=(1, 2)))
        guesses = [start, np.zeros(len(start)), self._Lifted(values)]
        load = load[self._unknowns]
        if not np.isfinite(load).all():
            raise CurlEstError(
                "J is NaN or infinite in a part of the mesh. Make it finite everywhere."
            )
        if not self._sampler.ranks.Anywhere(load):
            return (
                start if not self._sampler.ranks.Anywhere(self._rows @ start) else guesses[1]
            ), 0
        residuals = [load - self._rows @ guess for guess in guesses]
        best = int(np.argmin([self._Size(residual) for residual in residuals]))
        field = guesses[best].copy()
        residual = residuals[best]
        settings = self._settings
        tol = min(settings.tol, ROUND_OFF) if self._direct else settings.tol
        if self._Size(residual) <= min(settings.tol, LIFT_TOLERANCE) * self._Size(load):
            return field, 0
        matrix = self._rows[:, self._unknowns]
        inverse = cholesky(matrix) if self._direct else self._Preconditioner(matrix)
        size = max(abs(sampler.ranks.Total(load @ inverse(load))) ** 0.5, LEAST_SHARE * norm)
        iterate = conjugate_gradients(
            matrix.dot,
            inverse,
            residual,
            max_iterations=DIRECT_ITERATIONS if self._direct else settings.max_iterations,
            target=tol * size,
            task="curl H = J",
            ranks=self._sampler.ranks,
        )
        settings.RequireConverged(iterate, size, "curl H = J")
        field[self._unknowns] += iterate.solution
        return field, iterate.iterations
