"""The estimator for a vector potential A_h."""

import math
from dataclasses import replace
from functools import cached_property

import ngsolve

from ..certify.certificate import GAP_ROUND_OFF, ROUND_OFF, Certificate
from ..certify.field_checks import fold_reasons
from ..certify.mixes import Interval, Mix
from ..errors import CurlEstError
from ..fields import export, freshness, pointwise
from ..fields.spaces import (
    MAX_DEGREE,
    checked_degree,
    degree_of_space,
    dirichlet_surface,
    nedelec_space,
    require_nedelec,
)
from ..mesh.topology.regions import Exterior, RegionLike
from ..model.boundary import read_boundary
from ..model.doubts import doubts_about_data
from ..model.material import Material
from ..model.model import Discretisation, Model
from ..model.sources.source import Source
from ..numerics.parallel.ranks import ranks_of
from ..numerics.runtime.threads import serial_blas
from ..reconstruct.reconstruction import Reconstruction
from ..solve.settings import Settings
from ..solve.solver import FieldSolver
from .doubts import doubted
from .estimate import Estimate, on_first_use


class _PotentialCertificate(Certificate):
    """B_h is curl A_h. The field H_h is only a means, so its errors are not the user's."""

    flux_remedy = (
        "A×n must be zero on the Dirichlet boundary of A: clear its Dirichlet dofs. If they are "
        "zero, a huge gradient in A drowns its curl: regularise more."
    )

    @cached_property
    def flux_reasons(self) -> list[str]:
        """At a fold curl A_h jumps, whatever A is."""
        reasons, pair = super().flux_reasons, self.pair
        return [] if reasons and fold_reasons(pair.domain, pair.posed.model.mesh) else reasons

    @cached_property
    def gap(self) -> Interval:
        return self.GapTo(self.dual)

    def GapTo(self, dual: Mix) -> Interval:
        """Twice the duality gap of G and an induction."""
        assert self.repair is not None
        field, blur = (
            self.repair.field,
            GAP_ROUND_OFF * self.pair.scale**2 * bool(self.pair.medium.saturation),
        )
        low, high = self.rules.Sum(lambda medium: self.rules.Gaps(field, dual, medium))
        return low - blur, high + blur

    @cached_property
    def bound(self) -> float:
        if self.repair is None:
            return math.inf
        return max(self.pair.eta, math.sqrt(self.gap[1]) + self.repair.rest)

    @cached_property
    def osc(self) -> float:
        return math.sqrt(self.bound**2 - self.pair.eta**2)


class PotentialEstimate(Estimate):
    """An `Estimate` whose bounds are on ‖B − curl A_h‖_χ, and whose `B` is curl A_h."""

    def __init__(self, certificate: _PotentialCertificate, A: ngsolve.GridFunction) -> None:
        super().__init__(certificate, A)
        self._gaps, medium, flux = certificate, self._pair.medium, self._pair.flux
        squares = medium.FluxSquares(flux) + certificate.rules.OuterSquares(
            certificate.dual, medium
        )
        if medium.saturation is not None:
            squares[medium.saturation.elements] = 2 * medium.saturation.Gaps(flux, 0 * flux[:, :1])
        self.norm = certificate.ranks.Norm(squares)

    @on_first_use
    def lower_bound(self) -> float:
        """The error is at least this; 0 if a hypothesis fails."""
        certificate, pair = self._gaps, self._pair
        if certificate.repair is None:
            return 0.0
        equilibrated = Certificate(Reconstruction(pair.H, pair.posed, "condensed", is_solved=True))
        if equilibrated.flux_reasons:
            return 0.0
        squares = certificate.gap[0] - certificate.GapTo(equilibrated.dual)[1]
        # Unlike G + v, the field G is not orthogonal to the difference of the two.
        squares -= (
            2
            * certificate.repair.rest
            * certificate.rules.Norm(certificate.dual - equilibrated.dual)[1]
        )
        return max(0.0, math.sqrt(max(0.0, squares)) - ROUND_OFF * pair.scale)

    @on_first_use
    def solver_share(self) -> float:
        """Not available: the discrete problem of A, with its regularisation, is the user's."""
        raise CurlEstError(
            "solver_share is defined for a field H only. Use the residual of your solver."
        )


class PotentialEstimator:
    """Bounds ‖B − curl A_h‖_χ for a solution of curl χ(curl A − B_r) = J in any `HCurl` space.

    The Dirichlet boundary of A is Γ_N, and the rest is Γ_T. Each estimate solves for H in N_p; by
    default p is one more than the degree of curl A_h, so that H_h adds little to the bound.
    """

    def __init__(
        self,
        A: ngsolve.GridFunction,
        J: object,
        mu: object = 1.0,
        *,
        p: int | None = None,
        remanence: object = None,
        open_boundary: RegionLike | Exterior | None = None,
    ) -> None:
        require_nedelec(A, "A")
        mesh = A.space.mesh
        ranks_of(mesh).RequireSerial("PotentialEstimator")
        self._A = A
        self._curl_degree = (
            degree_of_space(A.space)
            if A.space.flags.ToDict().get("type1")
            else max(0, degree_of_space(A.space) - 1)
        )
        self._p = min(self._curl_degree + 1, MAX_DEGREE) if p is None else checked_degree(p)
        boundary = read_boundary(mesh, dirichlet_surface(A.space), None, None, open_boundary)
        boundary = replace(boundary, is_for_potential=True)
        self._model = Model(mesh, Material(mesh, mu, remanence), Source(mesh, J), boundary)
        self._model.RequireOpenAir()
        self._model = doubted(self._model, doubts_about_data(self._model))
        if boundary.open is not None or self._model.material.saturates.any():
            self._p = max(self._p, self._curl_degree - 2)  # p sets the rules that integrate curl A

    @serial_blas()
    def Estimate(self) -> PotentialEstimate:
        """For the mesh and the potential as they are now."""
        A, mesh = self._A, self._A.space.mesh
        freshness.require_current(A, "A")
        posed = Discretisation(self._model, self._p)
        try:
            flux = posed.sampler.Polynomial(
                ngsolve.curl(A), "curl A", self._curl_degree, pointwise.FLUX
            )
        except CurlEstError:
            if folds := fold_reasons(posed.domain, mesh):  # curl A changes its sign in a fold
                raise CurlEstError(f"{folds[0]} Then solve for A again.") from None
            raise
        H = export.grid_function(
            nedelec_space(mesh, self._model.boundary.WallsOn(posed.sampler.tets), self._p + 1), "H"
        )
        values = export.as_array(H.vec)
        solver = FieldSolver(H.space, posed, Settings())
        values[:] = solver.Dofs(solver.Solve(values)[0])
        pair = Reconstruction(H, posed, "condensed", flux)
        if pair.eta > math.sqrt(ROUND_OFF) * pair.scale and freshness.looks_prolongated(A):
            raise freshness.not_solved_again("A")
        return PotentialEstimate(_PotentialCertificate(pair), A)
