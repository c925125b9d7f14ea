"""The state of a problem for one field: its model, its degree, and `H`."""

import ngsolve

from ..certify.certificate import Certificate
from ..certify.possible import missing_share
from ..errors import CurlEstError, warn
from ..fields import export, freshness, spaces
from ..fields.carrying import from_ascending
from ..fields.sampling import Sampler
from ..mesh.topology.domain import Domain
from ..mesh.topology.tetmesh import read_mesh
from ..model.model import Discretisation, Model, Solution
from ..model.saturation import Saturation
from ..numerics.arrays import Floats
from ..numerics.calls import working_on
from ..reconstruct.reconstruction import Reconstruction
from ..solve.settings import Settings
from ..solve.solver import FieldSolver, SolveReport
from .assessment import Assessment
from .binding import Binding
from .estimate import Estimate
from .refining import Refine
from .solved import SolvedField
from .warm_start import WarmStart
from .watch import Watch

NOTABLE_SHARE = 1e-3
"""Of the iron's volume. At a sharp corner a little of it is beyond any table."""


def _warn_beyond_table(iron: Saturation, field: Floats) -> bool:
    share = iron.ShareBeyondTable(field)
    if share > NOTABLE_SHARE:
        ratio, where, is_magnet = iron.FurthestBeyondTable(field)
        of_magnet = (
            f"The field leaves the table of a MagnetCurve in {100 * share:.3g} % of the nonlinear "
            f"materials. H reaches {ratio:.3g} times the table's end, {where}. The curve is a "
            "guess there: extend the table."
        )
        of_iron = (
            f"The field goes beyond the last point of a BHCurve in {100 * share:.3g} % of the "
            f"iron. |H| reaches {ratio:.2g} times that point's, {where}. The curve continues with "
            "the slope MU0: extend the table if the material is not yet saturated there."
        )
        warn(of_magnet if is_magnet else of_iron)
    return share > NOTABLE_SHARE


class FieldProblem:
    """`Magnetostatics` shows one of these to the user, and `Inductance` one for each coil."""

    def __init__(self, binding: Binding, p: int, settings: Settings) -> None:
        self.binding = binding
        self._settings = settings
        self._has_warned = False
        self._latest: WarmStart | None = None
        self.report: SolveReport | None = None
        self._start(p)

    def __reduce__(self) -> tuple[object, ...]:
        """The field travels by element, since a loaded mesh may number its edges otherwise."""
        field = None
        if self.H.is_solved and not self.H.RequireSolved().DataChanges()[1]:
            field = self.H.RequireSolved().discretisation.Read(self.H).field
        return _unpickled, (self.binding, self.p, self._settings, field, self.report)

    @property
    def model(self) -> Model:
        return self.binding.model

    @property
    def mesh(self) -> ngsolve.Mesh:
        return self.model.mesh

    def _start(self, p: int) -> None:
        self.p = p
        self._domain = self.model.boundary.WallsOn(read_mesh(self.mesh))
        self.H = SolvedField(spaces.nedelec_space(self.mesh, self._domain, p + 1), self.model)
        self._levels_seen = 1 if self.mesh.levels == 1 else -1  # see `export.grid_function`

    def MoveTo(self, mesh: ngsolve.Mesh, p: int) -> None:
        """Go on with a mesh that was made from this one, or another degree. `H` is then new."""
        if mesh is self.mesh and p == self.p:
            return
        with working_on(mesh):
            self.H.is_replaced = True
            self.binding.Bind(mesh)
            self._start(p)

    def Solve(self) -> ngsolve.GridFunction:
        with working_on(self.mesh) as ranks:
            if self.H.is_replaced:  # a move was interrupted
                self._start(self.p)
            discretisation = Discretisation(self.binding.Bind(), self.p)
            if ranks.Anywhere(self._domain.tets.state != discretisation.tets.state):
                self._follow_mesh(discretisation.boundary.WallsOn(discretisation.tets))
            solver = FieldSolver(self.H.space, discretisation, self._settings)
            iron = discretisation.medium.discrete_law
            guess = None
            if iron and self._latest:
                guess = self._latest.On(discretisation.sampler, iron.elements)
            field, self.report = solver.Solve(export.as_array(self.H.vec), guess)
            solution = Solution(discretisation, field)
            self.Store(solution, solver)
            if iron is not None and not self._has_warned:
                self._has_warned = _warn_beyond_table(iron, field)
            if missing_share(solution):
                fault = self.Assess("condensed").certificate.impossibility
                if fault:
                    warn(fault)
            return self.H

    def Store(self, solution: Solution, solver: FieldSolver) -> None:
        """Write it into `H`."""
        discretisation = solution.discretisation
        export.as_array(self.H.vec)[:] = solver.Dofs(solution.field)
        self.H.model = discretisation.model
        self.H.watch = Watch(discretisation, self.H)
        if discretisation.medium.saturation is not None:
            self._latest = WarmStart(discretisation.sampler, solution.field)

    def Adopt(self, field: Floats) -> None:
        """Take it for the solution, which it was of an equal problem."""
        discretisation = Discretisation(self.binding.Bind(), self.p)
        solver = FieldSolver(self.H.space, discretisation, self._settings)
        self.Store(Solution(discretisation, field), solver)

    def StartFrom(self, field: Floats) -> None:
        """The solution of a like problem on this mesh, as the guess for Newton's method."""
        self._latest = WarmStart(Sampler(self.mesh), field)

    def _follow_mesh(self, domain: Domain) -> None:
        """Resize H. Its lowest-order part is carried over, as a starting guess, where it can be."""
        space = self.H.space
        levels = self.mesh.levels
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

    def Assess(self, engine: str) -> Assessment:
        """Of `H` as it is now."""
        with working_on(self.mesh) as ranks:
            watch = self.H.RequireSolved()
            freshness.require_current(self.H, "H")
            has_new_contents, has_changed = watch.DataChanges()
            if has_new_contents:
                raise CurlEstError(
                    "A GridFunction or a PlaceholderCF in J, mu or the remanence has changed since "
                    "H was solved, so H belongs to another problem. Call Solve() again."
                )
            discretisation = watch.discretisation
            if ranks.Anywhere(has_changed):
                discretisation = Discretisation(self.binding.Bind(), self.p)
            reconstruction = Reconstruction(discretisation.Read(self.H), engine, is_solved=True)
            return Assessment(Certificate(reconstruction), self.H, self.H)

    def Estimate(self, engine: str) -> Estimate:
        with working_on(self.mesh):
            return Estimate(self.Assess(engine))


def _unpickled(
    binding: Binding, p: int, settings: Settings, field: Floats | None, report: SolveReport | None
) -> FieldProblem:
    problem = FieldProblem(binding, p, settings)
    problem.report = report
    if field is not None:
        if "periodic" not in vars(binding.model.boundary):  # it was stored before there was any
            field = from_ascending(read_mesh(problem.mesh), field)
        problem.Adopt(field)
    return problem


class Problem:
    """What `Adapt` refines: one or more fields on one mesh."""

    _parts: list[FieldProblem]

    @property
    def mesh(self) -> ngsolve.Mesh:
        """The mesh. `Adapt(remesh=True)` and refining under MPI replace it."""
        return self._parts[0].mesh

    @property
    def p(self) -> int:
        """The degree: H lies in N_p. `Adapt(remesh=True)` may raise it."""
        return self._parts[0].p

    def Refine(self) -> None:
        """Bisect the marked elements. Under MPI, `mesh` and `H` become new objects."""
        self._parts[0].model.RequireRefinable()
        move(self, Refine(self.mesh), self.p)


def parts_of(problem: Problem) -> list[FieldProblem]:
    return problem._parts  # noqa: SLF001


def model_of(problem: Problem) -> Model:
    """The coils of an inductance share their materials and boundaries."""
    return parts_of(problem)[0].model


def move(problem: Problem, mesh: ngsolve.Mesh, p: int) -> None:
    """Its first part goes last, so that an interrupted move can be taken back."""
    for part in reversed(parts_of(problem)):
        part.MoveTo(mesh, p)
