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

Result: TypeAlias = Estimate | InductanceEstimate

HEADINGS = ("step", "elements", "unknowns", "eta", "bound", "relative", "judged by", "seconds")
_WIDTHS = (4, 10, 10, 10, 10, 10, 11, 8, 12, 12, 12)


@dataclass(frozen=True)
class Step:
    """One solve and its estimate."""

    step: int
    elements: int
    ndof: int
    eta: float
    bound: float
    """`math.inf` where there is no guarantee."""
    energy_low: float
    energy_high: float
    relative: float
    """The number that was compared with `tol`."""
    quantity: str
    """What that number is: "bound", "eta", "inductance" or "goal"."""
    seconds: float
    goal_low: float | None = None
    goal_value: float | None = None
    goal_high: float | None = None

    def Headings(self) -> tuple[str, ...]:
        return HEADINGS if self.goal_value is None else (*HEADINGS, "at least", "value", "at most")

    def Cells(self) -> tuple[str, ...]:
        """The texts under its `Headings`."""
        bound = f"{self.bound:.3e}" if math.isfinite(self.bound) else "none"
        sizes = str(self.step), f"{self.elements:,}", f"{self.ndof:,}"
        return (
            *sizes,
            f"{self.eta:.3e}",
            bound,
            f"{100 * self.relative:.3g} %",
            self.quantity,
            f"{self.seconds:.2f}",
            *(
                f"{end:.6g}"
                for end in (self.goal_low, self.goal_value, self.goal_high)
                if end is not None
            ),
        )


def table_line(cells: tuple[str, ...]) -> str:
    """One line of the printed table."""
    return " ".join(cell.rjust(width) for cell, width in zip(cells, _WIDTHS, strict=False))


@dataclass(repr=False)
class History:
    """What `Adapt` returns."""

    steps: list[Step] = field(default_factory=list)
    stop_reason: str = ""
    """Begins with "tolerance", "size", "steps", "exact", "impossible" or "zero"."""
    estimate: Result | None = None
    """The estimate of the last step, on the mesh as `Adapt` left it."""
    writes: bool = True
    """Under MPI all ranks have the history, and one writes the files."""

    enclosure: Enclosure | None = None
    """That of the goal in the last step."""

    @property
    def _headings(self) -> tuple[str, ...]:
        return self.steps[0].Headings() if self.steps else HEADINGS

    def __repr__(self) -> str:
        lines = [table_line(self._headings), *(table_line(step.Cells()) for step in self.steps)]
        return printable("\n".join([*lines, self.stop_reason]))

    def _repr_html_(self) -> str:
        return html_table([step.Cells() for step in self.steps], [self.stop_reason], self._headings)

    def __getstate__(self) -> dict[str, object]:
        """A pickle has the steps, but not the estimate, which lives on its mesh."""
        return vars(self) | {"estimate": None, "writes": True}

    def __copy__(self) -> "History":
        return replace(self)

    def __deepcopy__(self, memo: dict[int, object]) -> "History":
        """It shares the estimate."""
        return replace(self, steps=list(self.steps))

    def WriteCSV(self, path: str | os.PathLike[str]) -> None:
        """One row a step, one column for each field of `Step`."""
        if not self.writes:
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
        """η and the bound against the unknowns, beside the energy or the goal. Opens no window."""
        from ..numerics.figures import save  # matplotlib is slow to import
        from ..output.plots import convergence_figure

        figure = convergence_figure(self.steps)
        if path is not None and self.writes:
            save(figure, path)
        return figure
