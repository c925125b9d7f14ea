"""What `Estimate.Enclose` returns."""

import math

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..goals.evaluation import Evaluation
from ..goals.goal import Goal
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

    model_error = math.nan
    """Only in a pickle of format 2, which did not store it."""

    def __init__(
        self,
        goal: str,
        found: Evaluation,
        notes: list[tuple[str, str]],
        mesh: ngsolve.Mesh,
        watch: Watch,
    ) -> None:
        self._goal = goal
        self._marks: tuple[ngsolve.Mesh, Watch] | None = mesh, watch
        self.evaluation: Evaluation | None = found
        self.outcome = outcome = found.outcome
        self.may_get_interval = found.may_get_interval
        self.reasons: list[str] = [printable(reason) for reason in dict.fromkeys(found.reasons)]
        """For each hypothesis that fails: what, where, and what to do."""
        self.guaranteed: bool = not found.reasons
        self._notes = notes
        self.model_error = found.model_error
        self.value: float = float(outcome.value)
        """The best value that we have. It is usually far more accurate than the interval says."""
        self.low: float = outcome.low if self.guaranteed else -math.inf
        self.high: float = outcome.high if self.guaranteed else math.inf

    def __getstate__(self) -> dict[str, object]:
        """A pickle has the numbers, but not the mesh."""
        return vars(self) | {
            "_marks": None,
            "evaluation": None,
            "outcome": self.outcome._replace(squares=np.empty(0)),
        }

    def __setstate__(self, state: dict[str, object]) -> None:
        coverage = state.pop("_coverage", "")  # format 2 has this one note
        vars(self).update({"_notes": [("holds for", coverage)] if coverage else []} | state)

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
            return [*rows, *(("NOT guaranteed", reason) for reason in self.reasons), *self._notes]
        interval = "between {} and {}".format(*outwards(self.low, self.high))
        if not self.low <= 0 <= self.high:
            interval += f" (width {100 * (self.high - self.low) / abs(self.value):.3g} %)"
        return [*rows, ("guaranteed", interval), *self._notes]

    def __repr__(self) -> str:
        return plain_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())
