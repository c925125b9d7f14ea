"""The inductance matrix of coils, with a guaranteed interval for each entry."""

from collections.abc import Sequence

import ngsolve

from ..errors import CurlEstError
from ..fields.sampling import Sampler
from ..mesh.topology.regions import Exterior, RegionLike
from ..model.constants import MU0
from ..model.doubts.units import unit_doubts
from ..model.model import Model
from ..model.refining import Refine
from ..model.sources.coil import Coil, OneAmpere
from ..numerics.calls import working_on
from ..numerics.reference.polynomials import CENTROID
from .doubts import doubted
from .estimator import Estimator
from .inductance_estimate import InductanceEstimate
from .magnetostatics import Magnetostatics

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
    doubts, sampler = [], Sampler(model.mesh)
    largest = sampler.ranks.Largest(
        model.material.Permeability(sampler, CENTROID, sampler.everywhere)
    )
    if largest >= DOUBTFUL_MU and not unit_doubts(model.material, sampler):
        doubts.append(
            f"mu reaches {largest:g}, which looks like a relative permeability. "
            "Multiply it by MU0 to get henries."
        )
    longest = max(coil.length for coil in coils)
    if longest > DOUBTFUL_LENGTH:
        doubts.append(
            f"One turn is {longest:.0f} m long. If the mesh is in millimetres, the inductance is "
            "1000 times too large: scale the geometry, or use LoadMesh(path, scale=1e-3)."
        )
    return doubts


class Inductance:
    """The self and mutual inductances of `coils`, in henries for a mesh in metres and μ in H/m.

    It solves once for each coil, with one ampere in its wire: a coil's `turns` count, its
    `ampere_turns` do not. The other arguments are those of `Magnetostatics`.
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
        solver: str = "auto",
    ) -> None:
        self.mesh, self._coils = mesh, _checked_coils(coils)
        self._problems = [
            Magnetostatics(
                mesh,
                OneAmpere(coil, self._coils),
                mu,
                p,
                dirichlet,
                open_boundary=open_boundary,
                solver=solver,
            )
            for coil in self._coils
        ]
        if self._problems[0].model.material.saturates.any():
            raise CurlEstError(
                "With a BHCurve the inductance depends on the currents. Solve Magnetostatics at "
                "the working point, and divide estimate.Enclose(FluxLinkage(coil)) by the "
                "current."
            )
        first = self._problems[0]
        first.model = doubted(first.model, _doubts_about_units(first.model, self._coils))

    @property
    def H(self) -> list[ngsolve.GridFunction]:
        """The field of each coil at one ampere: the same GridFunctions while `mesh` is the same."""
        return [problem.H for problem in self._problems]

    @property
    def p(self) -> int:
        """The degree of the fields."""
        return self._problems[0].p

    def Solve(self) -> list[ngsolve.GridFunction]:
        """Solve on the mesh as it is now, and return `H`."""
        return [problem.Solve() for problem in self._problems]

    def Refine(self) -> None:
        """Bisect the marked elements. Under MPI, `mesh` and `H` become new objects."""
        self._problems[0].model.RequireRefinable()
        if (mesh := Refine(self.mesh)) is not self.mesh:
            self.MoveTo(mesh, self.p)

    def MoveTo(self, mesh: ngsolve.Mesh, p: int) -> None:
        """For `Adapt`: go to another mesh with the same regions."""
        self.mesh = mesh
        for problem in self._problems:
            problem.MoveTo(mesh, p)

    def Estimator(self, engine: str = "condensed") -> "InductanceEstimator":
        """Its `Estimate()` gives the inductances on the mesh of the last solve."""
        return InductanceEstimator(self._coils, [part.Estimator(engine) for part in self._problems])


class InductanceEstimator:
    """Made by `Inductance.Estimator()`."""

    def __init__(self, coils: list[Coil], estimators: list[Estimator]) -> None:
        self._coils, self._estimators = coils, estimators

    def Estimate(self) -> InductanceEstimate:
        """For the mesh and the fields as they are now."""
        estimates = [part.Estimate() for part in self._estimators]
        with working_on(estimates[0].mesh):
            return InductanceEstimate(self._coils, estimates)
