"""What an estimator returns."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..certify.coenergy import coenergy
from ..certify.deviation import Deviation
from ..certify.energy import energy
from ..certify.lower import lower_bound
from ..certify.model_error import ModelError, model_error
from ..certify.solver_error import solver_error
from ..errors import warn
from ..fields import export
from ..fields.conforming import conforming
from ..goals.evaluation import evaluate
from ..goals.goal import Goal
from ..goals.second import SecondSolver
from ..mesh import marking
from ..mesh.distributed import unknowns
from ..numerics.arrays import Bools, Floats
from ..numerics.calls import working_on
from ..reconstruct.periods import Periods
from ..spelling import printable
from .enclosure import Enclosure, checked_goal
from .summary import about_model, coverage, summary
from .text import html_table, plain_table
from .watch import Watch

Value = TypeVar("Value")
_REPLICATED = "periods", "bound", "lower_bound", "energy", "coenergy", "model_error"
_IN_WORDS = {"_verdict": "its bound", "_data_oscillation": "marks"}


class on_first_use(Generic[Value]):
    """A property that is computed once, and only while mesh and field are those of the estimate."""

    def __init__(self, compute: Callable[..., Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, estimate: "Estimate | None", owner: type | None = None) -> Value:
        if estimate is None:
            return self  # type: ignore[return-value]
        name = self._compute.__name__
        with working_on(estimate.mesh):
            estimate.watch.RequireSame(_IN_WORDS.get(name, name.lstrip("_")))
            value = vars(estimate)[name] = self._compute(estimate)
        return value


class Estimate:
    """The error of one field on one mesh. Made by `Estimator.Estimate()`.

    `eta` and `indicators` are there at once. The rest is computed on first use, and raises a
    `CurlEstError` if the mesh, the field or the data have changed by then. Errors are in the
    norm ‖·‖_μ.
    """

    def __init__(self, certificate: Certificate, watched: ngsolve.GridFunction) -> None:
        self.certificate, self._pair = certificate, certificate.pair
        self.mesh, self.watch = self._pair.posed.model.mesh, Watch(self._pair.posed, watched)
        self.eta: float = self._pair.eta
        """The paper's estimator η = ‖H_h − χB_h‖_μ."""
        self.indicators: Floats = np.sqrt(self._pair.squares)
        """η_K by element number; under MPI, of this rank's elements."""
        self.norm: float = self._pair.norm
        """‖H_h‖_μ, which relative errors refer to."""
        self.ndof: int = unknowns(watched.space)
        self.elements: int = int(certificate.ranks.Total(len(self.indicators)))
        self.about_model = about_model(self._pair.posed)
        # Or asking on one rank alone would wait for the others.
        for name in _REPLICATED if certificate.ranks.is_distributed else ():
            getattr(self, name)

    @on_first_use
    def _B(self) -> ngsolve.GridFunction:
        medium = self._pair.medium
        return conforming(medium.sampler, self._pair.induction, medium.background, "B_h")

    @property
    def B(self) -> ngsolve.GridFunction:
        """The reconstructed induction B_h, a conforming `HDiv` GridFunction."""
        self.watch.RequireSameMesh("B")
        return self._B

    @property
    def indicator_field(self) -> ngsolve.GridFunction:
        """η_K for `Draw` and `VTKOutput`."""
        self.watch.RequireSameMesh("indicator_field")
        if "_indicator_field" not in self.__dict__:
            with working_on(self.mesh):
                self._indicator_field = export.elementwise(self.mesh, self.indicators, "eta_K")
        return self._indicator_field

    @on_first_use
    def periods(self) -> Periods:
        """The period check of B_h."""
        return self._pair.periods

    @on_first_use
    def _verdict(self) -> tuple[float, float, list[str]]:
        return self.certificate.osc, self.certificate.bound, self.certificate.reasons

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

    @on_first_use
    def lower_bound(self) -> float:
        """The error is at least this. It holds without the hypotheses on J."""
        return lower_bound(self.certificate)

    @on_first_use
    def energy(self) -> tuple[float, float]:
        """(low, high), enclosing the exact ½‖H‖²_μ; (0, inf) if a hypothesis fails."""
        return energy(self.certificate)

    @on_first_use
    def coenergy(self) -> tuple[float, float]:
        """(low, high), enclosing the exact ∫ w*(H); (−inf, inf) if a hypothesis fails."""
        return coenergy(self.certificate)

    @on_first_use
    def solver_share(self) -> float:
        """The distance from the exact discrete solution, over `bound` (or η without one).

        An estimate, not a bound. Below 0.1, more iterations gain less than half a percent.
        """
        total = self.bound if self.guaranteed else self.eta
        return solver_error(self.certificate) / total if total else 0.0

    @on_first_use
    def deviation(self) -> Deviation:
        return Deviation(self._pair.posed)

    @on_first_use
    def _model_error(self) -> ModelError:
        return model_error(self._pair, self.deviation)

    @property
    def model_error(self) -> float:
        """About how much, relatively, the drawn device's energy differs from the meshed model's.

        An estimate, not a bound, of what facets, the order of `Curve` and the coils' density cost.
        """
        return self._model_error.relative

    @property
    def model_error_details(self) -> ModelError:
        """`model_error`, with where it arises and whether the drawn shape is known."""
        return self._model_error

    @on_first_use
    def _data_oscillation(self) -> Floats:
        return self.certificate.data_oscillation

    @on_first_use
    def _second_solver(self) -> SecondSolver:
        return SecondSolver(self.certificate)

    def Enclose(self, goal: Goal) -> Enclosure:
        """A `Force`, `Torque`, `FluxLinkage`, `MeanB` or `PointB`, with its interval."""
        goal = checked_goal(goal)
        with working_on(self.mesh):
            self.watch.RequireSame(f"the {goal!r}")
            doubts = goal.Doubts(self._pair.domain.tets)
            for doubt in doubts:
                warn(doubt)
            found = evaluate(goal, self.certificate, lambda: self._second_solver, self.deviation)
            rows = [("holds for", coverage(self, lambda: found.model_error, "the value"))]
            rows = [] if found.reasons else rows
            rows += self.about_model + [("warning", doubt) for doubt in doubts]
            return Enclosure(repr(goal), found, rows, self.mesh, self.watch)

    def Mark(self, theta: float = 0.5, strategy: str = "doerfler") -> Bools:
        """Set the mesh's refinement flags, and return them.

        "doerfler" takes the fewest elements with Σ_M η_K² ≥ θ² Σ η_K²; "maximum" those with
        η_K ≥ θ max η_K. Where J was given, its local oscillation is added to η_K².
        """
        marking.checked_marking(theta, strategy)
        with working_on(self.mesh):
            self.watch.RequireSameMesh("Mark()")
            return marking.mark(self.mesh, self.MarkingSquares(), theta, strategy)

    def MarkingSquares(self) -> Floats:
        """What `Mark` goes by."""
        return self._pair.squares + self._data_oscillation

    def Impossibility(self) -> str:
        """Why no field has this current, if that is so."""
        return "" if self.guaranteed else self.certificate.impossibility

    def Accuracy(self) -> tuple[str, float]:
        """What `Adapt` compares with its tolerance, and the name of that quantity."""
        if self.guaranteed:
            quantity, error = "bound", self.bound
        else:  # η can be tiny while the mesh does not yet see the source
            quantity, error = (
                "eta",
                max(self.eta, self.certificate.ranks.Norm(self._data_oscillation)),
            )
        size = self.norm or self._pair.scale
        return quantity, error / size if size else math.inf if error else 0.0

    def __str__(self) -> str:
        return plain_table(summary(self))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} eta={self.eta:.3e} ndof={self.ndof}>"

    def _repr_html_(self) -> str:
        return html_table(summary(self))
