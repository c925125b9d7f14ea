"""What `Estimate.Enclose` returns."""

import math
from collections.abc import Callable

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..goals.goal import BareValue, Goal
from ..goals.interval import Outcome, enclose
from ..goals.second import SecondSolver
from ..mesh import marking
from ..numerics.arrays import Bools
from ..numerics.calls import working_on
from ..spelling import printable
from .text import html_table, outwards, plain_table
from .watch import Watch


def checked_goal(goal: object) -> Goal:
    if not isinstance(goal, Goal):
        raise CurlEstError(
            f"The goal must be a Force, Torque, FluxLinkage, MeanB or PointB, not {goal!r}."
        )
    return goal


class Enclosure:
    """A number with an interval round its exact value."""

    def __init__(
        self,
        goal: Goal,
        certificate: Certificate,
        solver: Callable[[], SecondSolver],
        watch: Watch,
        coverage: Callable[[], str],
    ) -> None:
        self._goal = repr(goal)
        self._marks: tuple[ngsolve.Mesh, Watch] | None = certificate.pair.posed.model.mesh, watch
        functional, reasons = goal.Linearised(certificate), list(certificate.reasons)
        self.may_get_interval = True
        """False if no refinement would bring one."""
        if isinstance(functional, BareValue):
            reasons.append(functional.reason)
            squares, self.may_get_interval = (
                certificate.pair.squares,
                functional.too_coarse is not None,
            )
            squares = squares if functional.too_coarse is None else 1.0 * functional.too_coarse
            outcome = Outcome(-math.inf, functional.value, math.inf, squares, 0.0)
        else:
            second = solver().Solve(functional)
            outcome, reasons = enclose(certificate, functional, second), reasons + second.reasons
        self.outcome = outcome
        self.reasons: list[str] = [printable(reason) for reason in dict.fromkeys(reasons)]
        """For each hypothesis that fails: what, where, and what to do."""
        self.guaranteed: bool = not reasons
        self._coverage = coverage() if self.guaranteed else ""
        self.value: float = float(outcome.value)
        """The best value that we have. It is usually far more accurate than the interval says."""
        self.low: float = outcome.low if self.guaranteed else -math.inf
        self.high: float = outcome.high if self.guaranteed else math.inf

    def __getstate__(self) -> dict[str, object]:
        """A pickle has the numbers, but not the mesh."""
        return vars(self) | {"_marks": None, "outcome": self.outcome._replace(squares=np.empty(0))}

    def Mark(self, theta: float = 0.5, strategy: str = "doerfler") -> Bools:
        """As `Estimate.Mark`, for the elements' shares of the interval's width."""
        if self._marks is None:
            raise CurlEstError("A copy of an Enclosure has no mesh to mark. Ask the original.")
        mesh, watch = self._marks
        with working_on(mesh):
            watch.RequireSameMesh("Mark()")
            return marking.mark(mesh, self.outcome.squares, theta, strategy)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("goal", self._goal), ("value", f"{self.value:.6g}")]
        if not self.guaranteed:
            return [*rows, *(("NOT guaranteed", reason) for reason in self.reasons)]
        interval = "between {} and {}".format(*outwards(self.low, self.high))
        if not self.low <= 0 <= self.high:
            interval += f" (width {100 * (self.high - self.low) / abs(self.value):.3g} %)"
        return [*rows, ("guaranteed", interval), ("holds for", self._coverage)]

    def __repr__(self) -> str:
        return plain_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())
