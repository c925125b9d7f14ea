"""The magnetostatic problem as the user sets it up."""

import math
from typing import Any
from weakref import WeakSet

import ngsolve

from ..fields import export, freshness, spaces
from ..fields.expressions import holds_grid_function
from ..mesh.refinement import Refine
from ..mesh.topology.domain import Domain, read_domain
from ..mesh.topology.regions import EXTERIOR, Exterior, RegionLike, as_region, region_mask
from ..model.arguments import is_one
from ..model.material import Material
from ..model.sources.source import Source
from ..numerics.arguments import integer_from, one_of, real_in
from ..numerics.calls import working_on
from ..numerics.parallel import ranks
from ..numerics.runtime.attachments import attachments
from ..reconstruct.reconstruction import medium_for
from ..solve.settings import METHODS, Settings
from ..solve.solver import FieldSolver, SolveReport
from .estimator import Estimator

RESIDUAL_BONUS = 8


class Magnetostatics:
    """curl H = J and div B = 0 with B = μH + B_r, in the Nédélec space N_p, on any topology.

    H×n = 0 on `dirichlet` (Γ_T), and B·n = 0 on the rest of the boundary. `remanence` is B_r.
    With an `applied_field` H₀ these conditions hold for H − H₀, and for B less the induction of
    H₀ in the air. `solver` is "direct", "iterative", or "auto" to choose by size; `tol` and
    `max_iterations` steer the iterative one.
    """

    def __init__(
        self,
        mesh: ngsolve.Mesh,
        J: Any,
        mu: Any = 1.0,
        p: int = 0,
        dirichlet: RegionLike | Exterior = "",
        *,
        remanence: Any = None,
        applied_field: Any = None,
        solver: str = "auto",
        tol: float = 1e-10,
        max_iterations: int = 1000,
    ) -> None:
        self.p = spaces.checked_degree(p)
        self._settings = Settings(
            one_of(solver, "solver", METHODS),
            real_in(tol, "tol", 0.0, 1.0),
            integer_from(max_iterations, "max_iterations", 1),
        )
        if solver == "direct":
            ranks.require_serial(mesh, 'solver="direct"')
        J = (0, 0, 0) if J is None else J
        self._data = {"mu": mu, "J": J, "remanence": remanence, "applied_field": applied_field}
        with working_on(mesh):
            self._start_on(mesh, dirichlet)
            self._material = Material(mesh, mu, remanence, applied_field)
            self._source = Source(mesh, J)
        self._estimators: WeakSet[Estimator] = WeakSet()
        self.report: SolveReport | None = None
        """The method and the iterations of the last solve."""

    def _start_on(self, mesh: ngsolve.Mesh, dirichlet: RegionLike | Exterior) -> None:
        domain = read_domain(mesh, dirichlet)
        self.mesh, self._dirichlet = mesh, dirichlet
        self.H = export.grid_function(spaces.nedelec_space(mesh, domain, self.p + 1), "H")
        """The field: the same GridFunction for as long as `mesh` is the same object."""
        self._space_state = domain.tets.state
        self._levels_seen = 1 if mesh.levels == 1 else -1  # see `export.grid_function`
        freshness.record_solve(self.H, False)
        attachments(self.H)["has unit mu"] = is_one(self._data["mu"])

    def Solve(self) -> ngsolve.GridFunction:
        """Solve on the mesh as it is now, and return `H`. If that fails, `H` is not overwritten."""
        with working_on(self.mesh):
            domain = read_domain(self.mesh, self._dirichlet)
            medium = medium_for(self.mesh, self._material, self.p)
            if self._space_state != domain.tets.state:
                self._follow_mesh(domain)
            solver = FieldSolver(self.H.space, domain, medium, self._settings)
            values = export.as_array(self.H.vec)
            values[:], self.report = solver.Solve(self._source, values)
            freshness.record_solve(self.H, True)
            return self.H

    def _follow_mesh(self, domain: Domain) -> None:
        """Resize H. Its lowest-order part is carried over, as a starting guess, where it can be."""
        space, levels = self.H.space, self.mesh.levels
        previous = export.as_array(self.H.vec).copy()
        space.Update()
        self.H.Update()
        spaces.constrain(space, domain)
        self._space_state = domain.tets.state
        if self._levels_seen == levels - 1:
            self._levels_seen = levels
            if len(previous) < space.ndof:
                export.as_array(self.H.vec)[: len(previous)] = previous
                space.Prolongation().Prolongate(levels - 1, self.H.vec)

    def Refine(self) -> None:
        """Bisect the marked elements. Under MPI, `mesh` and `H` become new objects."""
        if ranks.communicator_of(self.mesh) is None:
            Refine(self.mesh)
            return
        # As functions and masks, the data no longer refer to the old mesh's regions.
        data = {
            "mu": self._material.mu,
            "J": self._source.Density(),
            "remanence": self._material.remanence,
        }
        for name, function in data.items():
            if function is not None and holds_grid_function(function):
                ranks.require_serial(self.mesh, f"Refining with a GridFunction in {name}")
        dirichlet = self._dirichlet
        mask = None if dirichlet is EXTERIOR else region_mask(self.mesh, ngsolve.BND, dirichlet)
        mesh = Refine(self.mesh)
        if mask is not None:
            dirichlet = as_region(mesh, ngsolve.BND, mask) if mask.any() else ""
        freshness.record_replacement(self.H)
        with working_on(mesh):
            self._start_on(mesh, dirichlet)
        self._data |= data
        for estimator in self._estimators:
            estimator._watch(self.H)

    def Estimator(self, engine: str = "condensed") -> Estimator:
        """An estimator for `H`, with this problem's data."""
        estimator = Estimator(self.H, engine=engine, **self._data)
        self._estimators.add(estimator)
        return estimator

    @property
    def curl_residual(self) -> float:
        """‖J − curl H_h‖ / ‖J‖. It falls with the mesh size unless J is not a curl."""
        with working_on(self.mesh):
            freshness.require_current(self.H, "H")
        J = self._source.Density()
        residual = J - ngsolve.curl(self.H)
        squares = ngsolve.CF((residual * residual, J * J))
        error, size = ngsolve.Integrate(squares, self.mesh, order=2 * self.p + RESIDUAL_BONUS)
        return math.sqrt(error / size) if size else 0.0
