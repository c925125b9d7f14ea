"""The magnetostatic problem as the user sets it up."""

import math
from collections.abc import Sequence

import ngsolve

from ..errors import CurlEstError
from ..fields import freshness, spaces
from ..mesh.topology.regions import Exterior, RegionLike
from ..mesh.topology.surface import read_surface
from ..mesh.topology.tetmesh import read_mesh
from ..model.boundary import Boundary, read_boundary
from ..model.doubts import doubts_about_data, doubts_about_mesh
from ..model.material import Material
from ..model.model import Discretisation, Model
from ..model.periodic import read_signs
from ..numerics.arguments import integer_from, one_of, real_in
from ..numerics.calls import working_on
from ..numerics.parallel.ranks import ranks_of
from ..reconstruct.equilibration.ahead import compile_ahead
from ..solve.settings import METHODS, Settings
from ..solve.solver import SolveReport
from .binding import Binding
from .currents import read_incident, read_source
from .estimate import Estimate
from .estimator import Estimator, checked_engine
from .field_problem import FieldProblem, Problem

RESIDUAL_BONUS = 8


def read_settings(mesh: ngsolve.Mesh, solver: str, tol: float, max_iterations: int) -> Settings:
    method = one_of(solver, "solver", METHODS)
    tol = real_in(tol, "tol", 0.0, 1.0)
    max_iterations = integer_from(max_iterations, "max_iterations", 1)
    if method == "direct":
        ranks_of(mesh).RequireSerial('solver="direct"')
    return Settings(method, tol, max_iterations)


def read_walls(
    mesh: ngsolve.Mesh,
    dirichlet: RegionLike | Exterior,
    open_boundary: RegionLike | Exterior | None,
    applied_field: object = None,
    outer_medium: RegionLike | None = None,
    periodic: object = None,
) -> Boundary:
    """The boundary of a problem that is to be solved."""
    signs = read_signs(mesh, periodic)
    tets = read_mesh(mesh).Glued(signs)
    walls = read_surface(mesh, dirichlet, "The Dirichlet boundary")
    boundary = read_boundary(
        mesh, walls, applied_field, outer_medium, open_boundary, periodic=signs
    )
    if boundary.open and (boundary.open.Faces(tets) & walls.Faces(tets)).any():
        raise CurlEstError(
            "dirichlet and open_boundary have faces in common. Name the planes of symmetry "
            "in the one, and the outside of the air in the other."
        )
    return boundary


class Magnetostatics(Problem):
    """curl H = J and div B = 0 with B = μH + B_r, in the Nédélec space N_p, on any topology.

    Any consistent units will do; those below are SI, for a mesh in metres. The arguments are read
    once. A problem can be pickled, with its field.

    Args:
        mesh: A 3D mesh of tetrahedra.
        J: The current density in A/m²: a vector, a dict of those by material, a `Coil`, a
            `Filament`, or a list of the last two. None is no current.
        mu: The permeability in H/m: a number, a function, a 3×3 tensor, a `BHCurve`, a `Laminated`,
            a `MagnetCurve`, or a dict of those that covers every material.
        p: The degree, from 0 to 6.
        dirichlet: The boundary Γ_T, where H×n = 0. The rest has B·n = 0, unless it is open.
        remanence: B_r in T: a vector, or a dict of those by material.
        applied_field: A uniform H₀ in A/m. The outer conditions then hold for H − H₀ and
            B − μ_b H₀. In free space it may be a source or a collection of magpylib.
        open_boundary: The boundary beyond which lies unbounded air.
        outer_medium: The material that has μ_b. It is needed only where the boundary leaves doubt.
        periodic: +1 if the field repeats across the faces that Netgen has identified, and −1 if it
            changes its sign there; or a list with one for each identification. With 0 those faces
            are walls.
        solver: "direct", "iterative", or "auto" to choose by size.
        tol, max_iterations: The relative accuracy and the limit of the iterative solver.
    """

    def __init__(
        self,
        mesh: ngsolve.Mesh,
        J: object,
        mu: object = 1.0,
        p: int = 0,
        dirichlet: RegionLike | Exterior = "",
        *,
        remanence: object = None,
        applied_field: object = None,
        open_boundary: RegionLike | Exterior | None = None,
        outer_medium: RegionLike | None = None,
        periodic: int | Sequence[int] | None = None,
        solver: str = "auto",
        tol: float = 1e-10,
        max_iterations: int = 1000,
    ) -> None:
        p = spaces.checked_degree(p)
        settings = read_settings(mesh, solver, tol, max_iterations)
        with working_on(mesh) as ranks:
            compile_ahead(ranks)
            signs = read_signs(mesh, periodic)
            tets = read_mesh(mesh).Glued(signs)  # held, so that it is read once
            incident, J, applied_field = read_incident(J, applied_field)
            boundary = read_walls(
                mesh, dirichlet, open_boundary, applied_field, outer_medium, periodic
            )
            material = Material(mesh, mu, remanence)
            source, holders = read_source(mesh, (0, 0, 0) if J is None else J)
            binding = Binding(Model(mesh, material, source, boundary, incident=incident), holders)
            model = binding.Bind()
            model.RequireOpenAir()
            binding.Doubt(doubts_about_mesh(model, tets) + doubts_about_data(model))
            self._parts = [FieldProblem(binding, p, settings)]

    @property
    def H(self) -> ngsolve.GridFunction:
        """The field in A/m: the same `HCurl` GridFunction while `mesh` and `p` are the same.

        With filaments or magpylib's sources it is the field only in the parts; see `SampleH`.
        """
        return self._parts[0].H

    @property
    def report(self) -> SolveReport | None:
        """The method and the iterations of the last solve."""
        return self._parts[0].report

    def Solve(self) -> ngsolve.GridFunction:
        """Solve on the mesh as it is now, and return `H`. If that fails, `H` is not overwritten."""
        return self._parts[0].Solve()

    def Estimator(self, engine: str = "condensed") -> Estimator:
        """Return an estimator for `H` with this problem's data. It follows the problem.

        Args:
            engine: "condensed", or "patchwise" for the same result by NGSolve's `PatchwiseSolve`.
        """
        return _ProblemEstimator(self._parts[0], checked_engine(engine, self.mesh))

    @property
    def curl_residual(self) -> float:
        """‖J − curl H_h‖ / ‖J‖. It falls with the mesh size unless J is not a curl."""
        part = self._parts[0]
        with working_on(self.mesh):
            part.H.RequireSolved()
            freshness.require_current(part.H, "H")
            model = part.binding.Bind()
            source = Discretisation(model, self.p).source if model.incident else model.source
        assert source is not None
        J = source.Density()
        residual = J - ngsolve.curl(self.H)
        squares = ngsolve.CF((residual * residual, J * J))
        error, size = ngsolve.Integrate(squares, self.mesh, order=2 * self.p + RESIDUAL_BONUS)
        return math.sqrt(error / size) if size else 0.0


class _ProblemEstimator(Estimator):
    def __init__(self, problem: FieldProblem, engine: str) -> None:
        self._problem = problem
        self._engine = engine

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return _ProblemEstimator, (self._problem, self._engine)

    def Estimate(self) -> Estimate:
        """Return the `Estimate` for the problem's mesh and field as they are now."""
        return self._problem.Estimate(self._engine)
