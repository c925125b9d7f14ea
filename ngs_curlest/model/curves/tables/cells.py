"""Rows of cells, and the numbers in them under either decimal mark."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ....errors import CurlEstError

Cell = str | float
"""Only a workbook holds floats."""

COMMENT = r"(?:#(?![A-Z/0]+[!?])|!|%|//)"
"""A spreadsheet's #REF! starts none."""
MISSING = ("", "-", "--", "n/a", "na", "nan", "#n/a")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d+|\.)?(?:[eEdD][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def number(cell: Cell, mark: str) -> float | None:
    """With `mark` as the decimal mark; the other one, spaces and apostrophes group thousands."""
    if isinstance(cell, float):
        return cell
    if not _NUMBER[mark].fullmatch(cell):
        return None
    plain = re.sub(rf"[^\d{mark}ed+-]", "", cell.lower())
    return float(plain.replace(mark, ".").replace("d", "e"))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or any(form.fullmatch(cell) for form in _NUMBER.values())


@dataclass(frozen=True)
class Row:
    place: str
    text: str
    cells: Sequence[Cell]

    @cached_property
    def numeric(self) -> frozenset[int]:
        """The columns that hold numbers."""
        if self.is_comment:
            return frozenset()
        return frozenset(index for index, cell in enumerate(self.cells) if is_number(cell))

    @property
    def is_comment(self) -> bool:
        return re.match(rf"\s*{COMMENT}", self.text) is not None

    @property
    def is_blank(self) -> bool:
        """Empty, or a rule of dashes."""
        return re.search(r"[^\W_]", self.text) is None

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Sequence[Row]
    separator: str = ""


def decimal_mark(rows: Sequence[Row], columns: Sequence[int], given: str | None) -> str:
    """The one mark under which all cells of these columns are numbers."""
    cells = [(row.place, row.cell(column)) for row in rows for column in columns]
    misfits = {
        mark: [(place, cell) for place, cell in cells if number(cell, mark) is None]
        for mark in given or ".,"
    }
    mark = min(misfits, key=lambda mark: len(misfits[mark]))
    for place, cell in misfits[mark][:1]:
        reason = f" with the decimal mark {mark!r}" if is_number(cell) else ""
        raise CurlEstError(f"{cell!r:.40} at {place} is not a number{reason}. Correct it.")
    if not given and not any(misfits.values()):
        for place, cell in cells:
            if number(cell, ".") != number(cell, ","):
                raise CurlEstError(
                    f"{cell!r} at {place} may have a decimal mark or a separator of thousands. "
                    "Pass decimal='.' or decimal=','."
                )
    return mark
