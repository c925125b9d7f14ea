"""The inductance matrix of coils, with a guaranteed interval for each entry."""

from collections.abc import Sequence

import ngsolve

from ..constants import MU0
from ..errors import CurlEstError
from ..fields import spaces
from ..fields.sampling import Sampler
from ..mesh.topology.regions import Exterior, RegionLike
from ..mesh.topology.tetmesh import read_mesh
from ..model.doubts import doubts_about_data, doubts_about_mesh
from ..model.doubts.units import unit_doubts
from ..model.material import Material
from ..model.model import Model
from ..model.sources.coil import WoundCoil, wound
from ..model.sources.source import Source
from ..numerics.calls import working_on
from ..numerics.reference.polynomials import CENTROID
from ..reconstruct.equilibration.ahead import compile_ahead
from ..solve.settings import Settings
from .binding import Binding
from .currents import Coil, current_on
from .estimator import checked_engine
from .field_problem import FieldProblem, Problem, move
from .inductance_estimate import InductanceEstimate
from .magnetostatics import read_settings, read_walls

DOUBTFUL_MU = 1.0
"""In H/m: 800,000 times that of the vacuum, and the value of air as a relative permeability."""
DOUBTFUL_LENGTH = 20.0
"""In metres, for one turn. A coil of 3 mm radius has it if millimetres are read as metres."""


def _checked_coils(coils: Coil | Sequence[Coil]) -> list[Coil]:
    found = list(coils) if isinstance(coils, Sequence) else [coils]
    if not found or not all(isinstance(coil, Coil) for coil in found):
        raise CurlEstError(f"coils must be a Coil or a list of them, not {coils!r}.")
    return found


def _doubts_about_units(model: Model, coils: list[Coil]) -> list[str]:
    doubts = []
    sampler = Sampler(model.mesh)
    largest = sampler.ranks.Largest(
        model.material.Permeability(sampler, CENTROID, sampler.everywhere)
    )
    if largest >= DOUBTFUL_MU and not unit_doubts(model.material, sampler):
        doubts.append(
            f"mu reaches {largest:g}, which looks like a relative permeability. "
            "Multiply it by MU0 to get henries."
        )
    longest = max(wound(coil).figures.length for coil in coils)
    if longest > DOUBTFUL_LENGTH:
        doubts.append(
            f"One turn is {longest:.0f} m long. If the mesh is in millimetres, the inductance is "
            "1000 times too large: scale the geometry, or use LoadMesh(path, scale=1e-3)."
        )
    return doubts


class Inductance(Problem):
    """The self and mutual inductances of coils, in henries for a mesh in metres and μ in H/m.

    It solves once for each coil, with one ampere in its wire. It can be pickled.

    Args:
        mesh: A 3D mesh of tetrahedra.
        coils: A `Coil` or a list of them. Their `turns` count, their `ampere_turns` do not.
        mu, p, dirichlet, open_boundary, periodic, solver: As for `Magnetostatics`, but without a
            `BHCurve`.
    """

    def __init__(
        self,
        mesh: ngsolve.Mesh,
        coils: Coil | Sequence[Coil],
        mu: object = MU0,
        *,
        p: int = 1,
        dirichlet: RegionLike | Exterior = "",
        open_boundary: RegionLike | Exterior | None = None,
        periodic: int | Sequence[int] | None = None,
        solver: str = "auto",
    ) -> None:
        holders = _checked_coils(coils)
        p = spaces.checked_degree(p)
        settings = read_settings(mesh, solver, Settings.tol, Settings.max_iterations)
        with working_on(mesh) as ranks:
            compile_ahead(ranks)
            tets = read_mesh(mesh)
            boundary = read_walls(mesh, dirichlet, open_boundary, periodic=periodic)
            material = Material(mesh, mu)
            if material.saturates.any():
                raise CurlEstError(
                    "With a BHCurve the inductance depends on the currents. Solve Magnetostatics "
                    "at the working point, and divide estimate.Enclose(FluxLinkage(coil)) by the "
                    "current."
                )
            designs = [wound(holder).design for holder in holders]
            idle = tuple(design.tunnel for design in designs if design.tunnel)
            self._parts = []
            told: list[str] = []
            for holder in holders:
                coil = current_on(holder, mesh)
                assert isinstance(coil, WoundCoil)
                source = Source((coil.AtOneAmpere(idle),))
                binding = Binding(Model(mesh, material, source, boundary), [holder])
                model = binding.Bind()
                model.RequireOpenAir()
                doubts = doubts_about_data(model)
                if not self._parts:
                    doubts += doubts_about_mesh(model, tets) + _doubts_about_units(model, holders)
                binding.Doubt(doubts, told)
                told += doubts
                self._parts.append(FieldProblem(binding, p, settings))

    @property
    def H(self) -> list[ngsolve.GridFunction]:
        """The field of each coil at one ampere: the same GridFunctions while `mesh` is the same."""
        return [part.H for part in self._parts]

    def Solve(self) -> list[ngsolve.GridFunction]:
        """Solve on the mesh as it is now, and return `H`."""
        move(self, self.mesh, self.p)
        return [part.Solve() for part in self._parts]

    def Estimator(self, engine: str = "condensed") -> "InductanceEstimator":
        """Return an object whose `Estimate()` gives the inductances. It follows the problem.

        Args:
            engine: See `Estimator`.
        """
        return InductanceEstimator(self._parts, checked_engine(engine, self.mesh))


class InductanceEstimator:
    """Made by `Inductance.Estimator()`."""

    def __init__(self, parts: list[FieldProblem], engine: str) -> None:
        self._parts = parts
        self._engine = engine

    def Estimate(self) -> InductanceEstimate:
        """Return the inductances for the mesh and the fields as they are now."""
        estimates = [part.Estimate(self._engine) for part in self._parts]
        with working_on(estimates[0].mesh):
            return InductanceEstimate(estimates)
