"""The estimator for a vector potential A_h."""

import math
from dataclasses import replace
from functools import cached_property

import ngsolve

from ..certify.certificate import ROUND_OFF
from ..certify.field_checks import fold_reasons
from ..certify.potential import PotentialCertificate
from ..errors import CurlEstError
from ..fields import export, freshness, pointwise
from ..fields.periodic_spaces import signs_of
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
from ..numerics.parallel.ranks import ranks_of
from ..numerics.runtime.threads import serial_blas
from ..reconstruct.reconstruction import Reconstruction
from ..solve.settings import Settings
from ..solve.solver import FieldSolver
from .assessment import Assessment
from .binding import Binding
from .currents import read_source
from .estimate import Estimate
from .pickling import LivesOnMesh


class PotentialEstimate(Estimate):
    """An `Estimate` whose bounds are on ‖B − curl A_h‖_χ, and whose `B` is curl A_h."""

    def __init__(
        self, certificate: PotentialCertificate, H: ngsolve.GridFunction, A: ngsolve.GridFunction
    ) -> None:
        super().__init__(Assessment(certificate, H, A))
        self._certificate = certificate
        self.norm = certificate.Norm()

    @cached_property
    def lower_bound(self) -> float:
        """The error is at least this; 0 if a hypothesis fails."""
        with self._assessment.Unchanged("lower_bound"):
            return self._certificate.LowerBound()

    @cached_property
    def solver_share(self) -> float:
        """Not available: the discrete problem of A, with its regularisation, is the user's."""
        raise CurlEstError(
            "solver_share is defined for a field H only. Use the residual of your solver."
        )


class PotentialEstimator(LivesOnMesh):
    """Bounds ‖B − curl A_h‖_χ for a solution of curl χ(curl A − B_r) = J from any solver.

    Args:
        A: A real `HCurl` GridFunction, in T·m. Its Dirichlet boundary is Γ_N, and the rest Γ_T.
            Its space may be `Periodic`, with the phases 1 and −1.
        J, mu, remanence, open_boundary: As for `Magnetostatics`.
        p: Each estimate solves for H in N_p. By default p is one more than the degree of curl A_h,
            so that H_h adds little to the bound.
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
        boundary = read_boundary(
            mesh,
            dirichlet_surface(A.space),
            None,
            None,
            open_boundary,
            periodic=signs_of(A.space) or (0,),
        )
        boundary = replace(boundary, is_for_potential=True)
        material = Material(mesh, mu, remanence)
        source, holders = read_source(mesh, J)
        self._binding = Binding(Model(mesh, material, source, boundary), holders)
        model = self._binding.Bind()
        model.RequireOpenAir()
        self._binding.Doubt(doubts_about_data(model))
        if boundary.open is not None or material.saturates.any():
            self._p = max(self._p, self._curl_degree - 2)  # p sets the rules that integrate curl A

    @serial_blas()
    def Estimate(self) -> PotentialEstimate:
        """Return the estimate for the mesh and the potential as they are now."""
        A = self._A
        mesh = self._A.space.mesh
        freshness.require_current(A, "A")
        discretisation = Discretisation(self._binding.Bind(), self._p)
        try:
            flux = discretisation.sampler.Polynomial(
                ngsolve.curl(A), "curl A", self._curl_degree, pointwise.FLUX
            )
        except CurlEstError:
            folds = fold_reasons(discretisation.domain, mesh)
            if folds:  # curl A changes its sign in a fold
                raise CurlEstError(f"{folds[0]} Then solve for A again.") from None
            raise
        walls = discretisation.boundary.WallsOn(discretisation.tets)
        H = export.grid_function(nedelec_space(mesh, walls, self._p + 1), "H")
        values = export.as_array(H.vec)
        solver = FieldSolver(H.space, discretisation, Settings())
        values[:] = solver.Dofs(solver.Solve(values)[0])
        reconstruction = Reconstruction(discretisation.Read(H), "condensed", flux)
        is_exact = reconstruction.eta <= math.sqrt(ROUND_OFF) * reconstruction.scale
        if not is_exact and freshness.looks_prolongated(A):
            raise freshness.not_solved_again("A")
        return PotentialEstimate(PotentialCertificate(reconstruction), H, A)
