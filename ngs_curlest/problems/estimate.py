"""What an estimator returns."""

from functools import cached_property

import ngsolve
import numpy as np
from numpy.typing import ArrayLike

from ..certify.coenergy import coenergy
from ..certify.energy import energy
from ..certify.lower import lower_bound
from ..certify.model_error import ModelError
from ..certify.solver_error import solver_error
from ..errors import CurlEstError
from ..fields import export
from ..fields.conforming import conforming
from ..goals.demagnetisation import Demagnetisation, demagnetisation
from ..goals.goal import Goal, checked_goal
from ..mesh.distributed import unknowns
from ..mesh.topology.regions import RegionLike
from ..meshing import marking
from ..numerics.arrays import Bools, Floats
from ..numerics.calls import working_on
from ..reconstruct.periods import Periods
from ..spelling import printable
from .assessment import Assessment
from .enclosure import Enclosure
from .pickling import LivesOnMesh
from .text import html_table, outwards, plain_table
from .whole_fields import whole_functions

MISFIT_FACTOR = 100.0
"""An η this many times the field is more likely a slip in the input than an error."""
_REPLICATED = "periods", "bound", "lower_bound", "energy", "coenergy", "model_error"


class Estimate(LivesOnMesh):
    """The error of one field on one mesh. Made by `Estimator.Estimate()`.

    Errors are in the norm ‖v‖_μ = (∫ μv·v)^½, which is in √J for SI units. The attributes below are
    there at once. The rest is computed on first use, and raises a `CurlEstError` if the mesh, the
    field or the data have changed by then.

    Attributes:
        eta: The paper's estimator η = ‖H_h − χB_h‖_μ.
        indicators: η_K by element number; under MPI, of this rank's elements.
        norm: ‖H_h‖_μ, which relative errors refer to.
        mesh, elements, ndof: The mesh, its number of elements, and the field's unknowns.
    """

    def __init__(self, assessment: Assessment) -> None:
        self._assessment = assessment
        reconstruction = assessment.certificate.reconstruction
        self.mesh: ngsolve.Mesh = assessment.mesh
        self.eta: float = reconstruction.eta
        self.indicators: Floats = np.sqrt(reconstruction.squares)
        self.norm: float = reconstruction.norm
        self.ndof: int = unknowns(assessment.given.space)
        self.elements = int(reconstruction.ranks.Total(len(self.indicators)))
        if reconstruction.ranks.is_distributed:  # or asking on one rank would wait for the others
            for name in _REPLICATED:
                getattr(self, name)

    @cached_property
    def _B(self) -> ngsolve.GridFunction:
        with self._assessment.Unchanged("B") as certificate:
            if certificate.discretisation.incidence is not None:
                return whole_functions(certificate)[0]
            flux = certificate.reconstruction.induction
            return conforming(certificate.sampler, flux, certificate.medium.background, "B_h")

    @property
    def B(self) -> ngsolve.GridFunction:
        """The reconstructed induction B_h in T, a conforming `HDiv` GridFunction.

        With filaments or magpylib's sources it is a discontinuous one, for pictures.
        """
        self._assessment.watch.mesh.Require("B")
        return self._B

    @cached_property
    def _indicator_field(self) -> ngsolve.GridFunction:
        with working_on(self.mesh):
            return export.elementwise(self.mesh, self.indicators, "eta_K")

    @property
    def indicator_field(self) -> ngsolve.GridFunction:
        """η_K as a GridFunction, for `Draw` and `VTKOutput`."""
        self._assessment.watch.mesh.Require("indicator_field")
        return self._indicator_field

    @cached_property
    def periods(self) -> Periods:
        """The period check of B_h."""
        with self._assessment.Unchanged("periods") as certificate:
            return certificate.reconstruction.periods

    @cached_property
    def _verdict(self) -> tuple[float, float, list[str]]:
        with self._assessment.Unchanged("its bound") as certificate:
            return certificate.osc, certificate.bound, certificate.reasons

    @property
    def osc(self) -> float:
        """A bound on the part of the error that η does not see, or `math.inf`."""
        return self._verdict[0]

    @property
    def bound(self) -> float:
        """√(η² + osc²), which the error does not exceed; `math.inf` if a hypothesis fails."""
        return self._verdict[1]

    @property
    def reasons(self) -> list[str]:
        """For each hypothesis that fails: what, where, and what to do."""
        return [printable(reason) for reason in self._verdict[2]]

    @property
    def guaranteed(self) -> bool:
        """Whether every hypothesis of the bound was checked and holds."""
        return not self.reasons

    @cached_property
    def lower_bound(self) -> float:
        """The error is at least this. It holds without the hypotheses on J."""
        with self._assessment.Unchanged("lower_bound") as certificate:
            return lower_bound(certificate)

    @cached_property
    def energy(self) -> tuple[float, float]:
        """(low, high) in J, enclosing the exact ½‖H‖²_μ; (0, inf) if a hypothesis fails."""
        with self._assessment.Unchanged("energy") as certificate:
            return energy(certificate)

    @cached_property
    def coenergy(self) -> tuple[float, float]:
        """(low, high) in J, enclosing the exact ∫ w*(H); (−inf, inf) if a hypothesis fails."""
        with self._assessment.Unchanged("coenergy") as certificate:
            return coenergy(certificate)

    @cached_property
    def solver_share(self) -> float:
        """The distance from the exact discrete solution, over `bound` (or η without one).

        An estimate, not a bound. Below 0.1, more iterations gain less than half a percent.
        """
        with self._assessment.Unchanged("solver_share") as certificate:
            total = self.bound if self.guaranteed else self.eta
            return solver_error(certificate, self._assessment.H) / total if total else 0.0

    @property
    def model_error(self) -> float:
        """About how much, relatively, the drawn device's energy differs from the meshed model's.

        An estimate, not a bound, of what facets, the order of `Curve` and the coils' density cost.
        """
        return self._assessment.model_error.relative

    @property
    def model_error_details(self) -> ModelError:
        """`model_error`, with where it arises and whether the drawn shape is known."""
        return self._assessment.model_error

    def Enclose(self, goal: Goal) -> Enclosure:
        """Compute one number with its interval. It costs about one more solve.

        Args:
            goal: Such as a `Force`, a `FluxLinkage`, a `PointB` or a `Multipole`.

        Returns:
            The value, and an interval that holds or the reasons why there is none.
        """
        return self._assessment.Enclose(checked_goal(goal))[0]

    def Demagnetised(self, region: RegionLike, coercivity: float) -> Demagnetisation:
        """Return where, and in how much of some magnets, the opposing field passes a limit.

        Args:
            region: The magnets, as for a `Force`.
            coercivity: The limit in A/m, as a positive number.
        """
        with self._assessment.Unchanged("the demagnetised share") as certificate:
            return demagnetisation(certificate, region, coercivity)

    def SampleB(self, points: ArrayLike) -> Floats:
        """Return B, without an interval, at `points` of the shape (..., 3) in the mesh's unit.

        They may lie in the parts, beyond planes of symmetry, and in the free space round the mesh.
        """
        return self._assessment.Sample(points, is_B=True)

    def SampleH(self, points: ArrayLike) -> Floats:
        """Return H at `points`, as `SampleB` does B."""
        return self._assessment.Sample(points, is_B=False)

    def Mark(self, theta: float = 0.5, strategy: str = "doerfler") -> Bools:
        """Set the mesh's refinement flags. Where J was given, its oscillation is added to η_K².

        Args:
            theta: From 0 to 1.
            strategy: "doerfler" takes the fewest elements with Σ_M η_K² ≥ θ² Σ η_K², and
                "maximum" those with η_K ≥ θ max η_K.

        Returns:
            The flags, by element number.
        """
        marking.checked_marking(theta, strategy)
        with working_on(self.mesh):
            self._assessment.watch.mesh.Require("Mark()")
            return marking.mark(self.mesh, self._assessment.marking_squares, theta, strategy)

    def _relative(self, error: float) -> str:
        share = f" ({100 * error / self.norm:.3g} % of the field)" if self.norm else ""
        return f"{error:.3e}{share}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("unknowns", f"{self.ndof:,} on {self.elements:,} elements")]
        if self.eta > MISFIT_FACTOR * self.norm > 0:
            rows.append(("note", "The field does not fit these data. Check mu, J and their units."))
        unsure = [
            ("error about", f"{self._relative(self.eta)}, NOT guaranteed"),
            ("energy about", f"{self.norm**2 / 2:.6g}"),
        ]
        try:
            if self.guaranteed:
                unsure = []
                self._add_guarantees(rows)
            rows += unsure + [("because", reason) for reason in self.reasons]
        except CurlEstError as error:
            rows += [*unsure, ("no more is known", str(error))]
        return rows + self._assessment.notes

    def _add_guarantees(self, rows: list[tuple[str, str]]) -> None:
        """One by one, since a later one may no longer be had."""
        certificate = self._assessment.certificate
        rows.append(("error at most", f"{self._relative(self.bound)}, guaranteed"))
        has_energy = certificate.discretisation.incidence is None
        if has_energy:
            rows.append(("energy", "between {} and {}".format(*outwards(*self.energy))))
        if has_energy and certificate.medium.saturation is not None:
            rows.append(("coenergy", "between {} and {}".format(*outwards(*self.coenergy))))
        share = certificate.reconstruction.beyond_table
        if share:
            rows.append(("note", f"|H| is beyond the B-H table in {100 * share:.2g} % of the iron"))
        rows.append(("holds for", self._assessment.Coverage()))
        if certificate.sampled:
            names = ", ".join(certificate.sampled)
            rows.append(("only sampled", f"{names}: a feature between all points is missed"))

    def __str__(self) -> str:
        return plain_table(self._rows())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} eta={self.eta:.3e} ndof={self.ndof}>"

    def _repr_html_(self) -> str:
        return html_table(self._rows())


def assessment_of(estimate: Estimate) -> Assessment:
    return estimate._assessment  # noqa: SLF001
