"""The record of an adaptive run: as text, as a table, as CSV and as a plot."""

import csv
import math
import os
from dataclasses import astuple, dataclass, field, fields, replace
from typing import TYPE_CHECKING, TypeAlias

from ..errors import CurlEstError
from ..problems.enclosure import Enclosure
from ..problems.estimate import Estimate
from ..problems.inductance_estimate import InductanceEstimate
from ..problems.text import html_table
from ..spelling import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AnyEstimate: TypeAlias = Estimate | InductanceEstimate

HEADINGS = ("step", "elements", "unknowns", "eta", "bound", "relative", "judged by", "seconds")
_WIDTHS = (4, 10, 10, 10, 10, 10, 11, 8, 12, 12, 12)


@dataclass(frozen=True)
class Step:
    """One solve of `Adapt`, and its estimate.

    Attributes:
        step: Its number, from 0.
        elements, ndof, eta, bound: Those of the estimate. `bound` is infinite without a guarantee.
        energy_low, energy_high: Its `energy`, in J.
        relative: The number that was compared with `tol`.
        quantity: What that number is: "bound", "eta", "inductance", "goal", or "change" for
            that of a value without an interval.
        seconds: For the step's mesh, solve, estimate and goal.
        goal_low, goal_value, goal_high: The goal's enclosure, or None.
    """

    step: int
    elements: int
    ndof: int
    eta: float
    bound: float
    energy_low: float
    energy_high: float
    relative: float
    quantity: str
    seconds: float
    goal_low: float | None = None
    goal_value: float | None = None
    goal_high: float | None = None


def _headings(step: Step) -> tuple[str, ...]:
    return HEADINGS if step.goal_value is None else (*HEADINGS, "at least", "value", "at most")


def _cells(step: Step) -> tuple[str, ...]:
    ends = step.goal_low, step.goal_value, step.goal_high
    return (
        str(step.step),
        f"{step.elements:,}",
        f"{step.ndof:,}",
        f"{step.eta:.3e}",
        f"{step.bound:.3e}" if math.isfinite(step.bound) else "none",
        f"{100 * step.relative:.3g} %",
        step.quantity,
        f"{step.seconds:.2f}",
        *(f"{end:.6g}" for end in ends if end is not None),
    )


def printed_step(step: Step) -> str:
    """Its line of the table, and above the first one the headings."""
    rows = [_cells(step)] if step.step else [_headings(step), _cells(step)]
    return "\n".join(map(_line, rows))


def estimates_in(result: AnyEstimate) -> list[Estimate]:
    return result.estimates if isinstance(result, InductanceEstimate) else [result]


def _line(cells: tuple[str, ...]) -> str:
    """One line of the printed table."""
    return " ".join(cell.rjust(width) for cell, width in zip(cells, _WIDTHS, strict=False))


@dataclass(repr=False)
class History:
    """What `Adapt` returns. It prints as a table, and can be pickled without its estimate.

    Attributes:
        steps: One `Step` for each solve.
        stop_reason: Begins with "tolerance", "size", "time", "memory", "steps", "exact",
            "impossible" or "zero".
        estimate: That of the last step, on the mesh as `Adapt` left it.
        enclosure: That of the goal, or of the first of several, in the last step; or None.
        enclosures: Those of all goals, by their names or their places in the list.
    """

    steps: list[Step] = field(default_factory=list)
    stop_reason: str = ""
    estimate: AnyEstimate | None = None
    _writes: bool = True
    """Under MPI all ranks have the history, and one writes the files."""

    enclosure: Enclosure | None = None
    enclosures: dict[object, Enclosure] = field(default_factory=dict)

    @property
    def _headings(self) -> tuple[str, ...]:
        return _headings(self.steps[0]) if self.steps else HEADINGS

    def __repr__(self) -> str:
        lines = [_line(self._headings), *(_line(_cells(step)) for step in self.steps)]
        return printable("\n".join([*lines, self.stop_reason]))

    def _repr_html_(self) -> str:
        return html_table([_cells(step) for step in self.steps], [self.stop_reason], self._headings)

    def __getstate__(self) -> dict[str, object]:
        """A pickle has the steps, but not the estimate, which lives on its mesh."""
        return vars(self) | {"estimate": None, "_writes": True}

    def __setstate__(self, state: dict[str, object]) -> None:
        state.pop("writes", None)  # of formats 1 and 2
        only = state.get("enclosure")
        vars(self).update({"enclosures": {0: only} if only else {}} | state)

    def __copy__(self) -> "History":
        return replace(self)

    def __deepcopy__(self, memo: dict[int, object]) -> "History":
        """It shares the estimate."""
        return replace(self, steps=list(self.steps))

    def WriteCSV(self, path: str | os.PathLike[str]) -> None:
        """Write the file `path`, with one row a step and one column for each field of `Step`."""
        if not self._writes:
            return
        try:
            with open(path, "w", newline="", encoding="utf-8") as file:
                writer = csv.writer(file)
                writer.writerow(column.name for column in fields(Step))
                writer.writerows(map(astuple, self.steps))
        except OSError as error:
            raise CurlEstError(
                f"Cannot write {path}: {error.strerror}. Choose another path."
            ) from error

    def Plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Return a figure of η and the bound against the unknowns, beside the energy or the goal.

        It opens no window. With a `path`, the figure is saved there too.
        """
        from ..numerics.figures import save  # matplotlib is slow to import
        from ..output.plots import convergence_figure

        figure = convergence_figure(self.steps)
        if path is not None and self._writes:
            save(figure, path)
        return figure
