"""The magnetostatic problem as the user sets it up."""

import math
from dataclasses import replace

import ngsolve

from ..certify.certificate import Certificate
from ..certify.possible import missing_share
from ..errors import CurlEstError, warn
from ..fields import export, freshness, spaces
from ..mesh.topology.domain import Domain, read_domain
from ..mesh.topology.regions import Exterior, RegionLike
from ..mesh.topology.surface import read_surface
from ..mesh.topology.tetmesh import read_mesh
from ..model.boundary import read_boundary
from ..model.doubts import doubts_about_data, doubts_about_mesh
from ..model.material import Material
from ..model.model import Discretisation, Model
from ..model.refining import Refine
from ..model.sources.source import Source
from ..numerics.arguments import integer_from, one_of, real_in
from ..numerics.calls import working_on
from ..numerics.parallel.ranks import ranks_of
from ..reconstruct.reconstruction import Reconstruction
from ..solve.settings import METHODS, Settings
from ..solve.solver import FieldSolver, SolveReport
from .doubts import doubted
from .estimate import Estimate
from .estimator import Estimator, checked_engine
from .solved import SolvedField
from .warm_start import WarmStart

RESIDUAL_BONUS = 8
NOTABLE_SHARE = 1e-3
"""Of the iron's volume. At a sharp corner a little of it is beyond any table."""
_BEYOND_TABLE = (
    "The field goes beyond the last point of a BHCurve, where the curve continues with the slope "
    "MU0. Extend the table if the material is not yet saturated there."
)


class Magnetostatics:
    """curl H = J and div B = 0 with B = μH + B_r, in the Nédélec space N_p, on any topology.

    H×n = 0 on `dirichlet` (Γ_T), and B·n = 0 on the rest of the boundary, unless that is
    `open_boundary`, beyond which lies unbounded air. `remanence` is B_r.
    With an `applied_field` H₀ these conditions hold for H − H₀, and for B less the induction of
    H₀ in `outer_medium`, which need be named only where the boundary leaves doubt. `solver` is
    "direct", "iterative", or "auto" to choose by size; `tol` and `max_iterations` steer the
    iterative one.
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
        solver: str = "auto",
        tol: float = 1e-10,
        max_iterations: int = 1000,
    ) -> None:
        self.p = spaces.checked_degree(p)
        self.model: Model
        self.H: SolvedField
        self._settings = Settings(
            one_of(solver, "solver", METHODS),
            real_in(tol, "tol", 0.0, 1.0),
            integer_from(max_iterations, "max_iterations", 1),
        )
        if solver == "direct":
            ranks_of(mesh).RequireSerial('solver="direct"')
        with working_on(mesh):
            self._domain = read_domain(mesh, dirichlet)
            walls = read_surface(mesh, dirichlet, "The Dirichlet boundary")
            self._start_on(
                Model(
                    mesh,
                    Material(mesh, mu, remanence),
                    Source(mesh, (0, 0, 0) if J is None else J),
                    read_boundary(mesh, walls, applied_field, outer_medium, open_boundary),
                )
            )
            opened, tets = self.model.boundary.open, self._domain.tets
            if opened and (opened.Faces(tets) & walls.Faces(tets)).any():
                raise CurlEstError(
                    "dirichlet and open_boundary have faces in common. Name the planes of symmetry "
                    "in the one, and the outside of the air in the other."
                )
            self.model.RequireOpenAir()
            doubts = doubts_about_mesh(self.model) + doubts_about_data(self.model)
            self.model = self.H.model = doubted(self.model, doubts)
        self._latest: WarmStart | None = None
        self.report: SolveReport | None = None
        """The method and the iterations of the last solve."""

    def _start_on(self, model: Model) -> None:
        self.model, self.mesh = model, model.mesh
        self._domain = model.boundary.WallsOn(read_mesh(self.mesh))
        self.H = SolvedField(spaces.nedelec_space(self.mesh, self._domain, self.p + 1), model)
        """The field: the same GridFunction for as long as `mesh` is the same object."""
        self._levels_seen = 1 if self.mesh.levels == 1 else -1  # see `export.grid_function`

    def Solve(self) -> ngsolve.GridFunction:
        """Solve on the mesh as it is now, and return `H`. If that fails, `H` is not overwritten."""
        with working_on(self.mesh) as ranks:
            posed = Discretisation(self.model, self.p)
            if ranks.Anywhere(self._domain.tets.state != posed.domain.tets.state):
                self._follow_mesh(self.model.boundary.WallsOn(posed.domain.tets))
            values = export.as_array(self.H.vec)
            solver = FieldSolver(self.H.space, posed, self._settings)
            iron, latest = posed.medium.discrete_law, self._latest
            guess = latest.On(posed.sampler, iron.elements) if iron and latest else None
            field, self.report = solver.Solve(values, guess)
            values[:] = solver.Dofs(field)
            self.H.solved_for = posed
            if iron is not None:
                self._latest = WarmStart(posed.sampler, field)
                if iron.ShareBeyondTable(field) > NOTABLE_SHARE:
                    warn(_BEYOND_TABLE)
            if missing_share(self.H, posed) and (
                fault := self.Estimator().Estimate().certificate.impossibility
            ):
                warn(fault)
            return self.H

    def _follow_mesh(self, domain: Domain) -> None:
        """Resize H. Its lowest-order part is carried over, as a starting guess, where it can be."""
        space, levels = self.H.space, self.mesh.levels
        previous = export.as_array(self.H.vec).copy()
        space.Update()
        self.H.Update()
        spaces.constrain(space, domain)
        self._domain = domain
        if self._levels_seen == levels - 1:
            self._levels_seen = levels
            if len(previous) < space.ndof:
                export.as_array(self.H.vec)[: len(previous)] = previous
                space.Prolongation().Prolongate(levels - 1, self.H.vec)

    def Refine(self) -> None:
        """Bisect the marked elements. Under MPI, `mesh` and `H` become new objects."""
        self.model.RequireRefinable()
        if (mesh := Refine(self.mesh)) is not self.mesh:
            self.MoveTo(mesh, self.p)

    def MoveTo(self, mesh: ngsolve.Mesh, p: int) -> None:
        """For `Adapt`: go to another mesh with the same regions. `H` becomes a new object."""
        assert self.model.source is not None
        self.H.is_replaced, self.p = True, p
        with working_on(mesh):
            self._start_on(replace(self.model, mesh=mesh, source=self.model.source.On(mesh)))

    def Estimator(self, engine: str = "condensed") -> Estimator:
        """An estimator for `H`, with this problem's data."""
        return _ProblemEstimator(self, engine)

    @property
    def curl_residual(self) -> float:
        """‖J − curl H_h‖ / ‖J‖. It falls with the mesh size unless J is not a curl."""
        with working_on(self.mesh):
            self.H.RequireSolved()
            freshness.require_current(self.H, "H")
        assert self.model.source is not None
        J = self.model.source.Density()
        residual = J - ngsolve.curl(self.H)
        squares = ngsolve.CF((residual * residual, J * J))
        error, size = ngsolve.Integrate(squares, self.mesh, order=2 * self.p + RESIDUAL_BONUS)
        return math.sqrt(error / size) if size else 0.0


class _ProblemEstimator(Estimator):
    """It shares the problem's model, and follows the problem to another mesh."""

    def __init__(self, problem: Magnetostatics, engine: str) -> None:
        self._problem, self._engine = problem, checked_engine(engine, problem.mesh)

    def Estimate(self) -> Estimate:
        H, model = self._problem.H, self._problem.model
        with working_on(model.mesh) as ranks:
            posed = H.RequireSolved()
            freshness.require_current(H, "H")
            stamp = model.Stamp(posed.sampler)
            if stamp.contents != posed.stamp.contents:
                raise CurlEstError(
                    "A GridFunction or a PlaceholderCF in J, mu or the remanence has changed since "
                    "H was solved, so H belongs to another problem. Call Solve() again."
                )
            if ranks.Anywhere(stamp.Differs(posed.stamp)):
                posed = Discretisation(model, posed.p)
            return Estimate(Certificate(Reconstruction(H, posed, self._engine, is_solved=True)), H)
