"""What `Sweep` returns: as text, as CSV and as curves."""

import csv
import io
import numbers
import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import CurlEstError, quoted
from ..io.atomic import checked_path, write_whole
from ..numerics.frozen import Frozen
from ..problems.enclosure import Enclosure
from ..problems.text import html_table, plain_table
from .summary import interval_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REASON = "reason"
_NO_TEXT = re.compile(r"\s*[-=+@\d.]|[\t\r]|(true|false)$", re.IGNORECASE)
"""What a spreadsheet would take for a formula, a number, a date or a truth value."""


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, numbers.Real) else str(value)


def _cell(value: object) -> object:
    if isinstance(value, numbers.Real):
        return value
    text = str(value)
    return f"'{text}" if _NO_TEXT.match(text) else text


class SweepTable(Frozen):
    """The results of a `Sweep`. It prints as a table, and can be pickled.

    Attributes:
        rows: A dict for each point, with its arguments, each goal's `Enclosure`, and "reason".
            That is empty unless the point fell short of its tolerance, lacks a guarantee, or
            failed. A point that failed has None for its goals.
    """

    rows: list[dict]
    _arguments: list[str]
    _goals: list[str]

    def __init__(self, rows: list[dict], arguments: list[str], goals: list[str]) -> None:
        self._set(rows=rows, _arguments=arguments, _goals=goals)

    def _unit(self, goal: str) -> str:
        return next((row[goal].unit for row in self.rows if row[goal]), "")

    def _headings(self) -> list[str]:
        return [*self._arguments, *(h for goal in self._goals for h in (goal, "guaranteed"))]

    def _cells(self) -> list[list[str]]:
        def cells(found: Enclosure | None) -> list[str]:
            return (
                [f"{found.value:.6g} {found.unit}", interval_text(found)]
                if found
                else ["failed", ""]
            )

        return [
            [_text(row[name]) for name in self._arguments]
            + [cell for goal in self._goals for cell in cells(row[goal])]
            for row in self.rows
        ]

    def _place(self, row: dict, names: Sequence[str]) -> str:
        return ", ".join(f"{name} = {_text(row[name])}" for name in names)

    def _notes(self) -> list[str]:
        places: dict[str, list[str]] = {}
        for row in self.rows:
            if row[REASON]:
                places.setdefault(row[REASON], []).append(self._place(row, self._arguments))
        return [f"At {'; '.join(where)}: {reason}" for reason, where in places.items()]

    def __repr__(self) -> str:
        return plain_table([self._headings(), *self._cells()], self._notes())

    def _repr_html_(self) -> str:
        return html_table(self._cells(), self._notes(), self._headings())

    def WriteCSV(self, path: str | os.PathLike[str]) -> None:
        """Write the file `path`: the arguments, each goal's value, low and high, and the reason.

        The headings have the units. Text that a spreadsheet would evaluate gets a leading '.
        """
        headings = list(self._arguments)
        for goal in self._goals:
            unit = self._unit(goal).replace("·", " ")  # a spreadsheet may not expect UTF-8
            headings += [f"{goal}{end} [{unit}]" for end in ("", " low", " high")]
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(_cell, [*headings, REASON]))
        for row in self.rows:
            cells = [row[name] for name in self._arguments]
            for found in (row[goal] for goal in self._goals):
                cells.append(found.value if found else "")
                cells += [found.low, found.high] if found and found.guaranteed else ["", ""]
            writer.writerow(map(_cell, [*cells, row[REASON]]))
        write_whole(checked_path(path), text.getvalue().encode())

    def _draw(self, axes: "Axes", x: str, goal: str) -> None:
        others = [name for name in self._arguments if name != x]
        is_numeric = all(isinstance(row[x], numbers.Real) for row in self.rows)
        curves: dict[str, list[dict]] = {}
        for row in sorted(self.rows, key=lambda row: row[x]) if is_numeric else self.rows:
            if row[goal]:
                curves.setdefault(self._place(row, others), []).append(row)
        for label, rows in curves.items():
            places = [row[x] if is_numeric else str(row[x]) for row in rows]
            ends = np.array([(row[goal].low, row[goal].high) for row in rows])
            (line,) = axes.plot(places, [row[goal].value for row in rows], ".-", label=label)
            low, high = np.ma.masked_invalid(ends).T
            axes.fill_between(places, low, high, color=line.get_color(), alpha=0.3, linewidth=0)
            axes.vlines(places, low, high, color=line.get_color())
            for place, row in zip(places, rows, strict=True):
                if row[REASON]:
                    axes.plot(place, row[goal].value, "o", color="black", fillstyle="none")
        axes.set(xlabel=x, ylabel=f"{goal} / {self._unit(goal)}")
        axes.grid(alpha=0.3)
        if others and curves:
            axes.legend()

    def Plot(self, x: str | None = None, *, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Return a figure of each goal with its band, and a curve for each of the other arguments.

        Args:
            x: The argument on the horizontal axis; by default the first.
            path: Where to save the figure too. No window opens.
        """
        from ..numerics.figures import NotebookFigure, save  # matplotlib is slow to import

        x = self._arguments[0] if x is None else x
        if x not in self._arguments:
            raise CurlEstError(f"The grid has no {x!r}. Name one of {quoted(self._arguments)}.")
        columns = min(len(self._goals), 3)
        lines = -(-len(self._goals) // columns)
        figure = NotebookFigure(figsize=(0.8 + 4.4 * columns, 3.8 * lines), layout="constrained")
        for number, goal in enumerate(self._goals, start=1):
            self._draw(figure.add_subplot(lines, columns, number), x, goal)
        troubled = sum(bool(row[REASON]) for row in self.rows)
        if troubled:
            note = (
                f"{troubled} of {len(self.rows)} points are ringed or left out: see their reasons"
            )
            figure.suptitle(note, fontsize="small")
        if path is not None:
            save(figure, path)
        return figure
