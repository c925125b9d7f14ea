"""Rows of cells, and the numbers in them under either decimal mark."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ...errors import CurlEstError

Cell = str | float
"""Only workbooks and JSON hold floats."""

COMMENT = r"(?:#(?![A-Z/0]+[!?])|!|%|//)"
"""A spreadsheet's #REF! starts none."""
MISSING = ("", "-", "--", "n/a", "na", "nan", "#n/a")
GIVE_LINEAR = "Give a linear material by mu=, and a magnet by remanence= as well."
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d+|\.)?(?:[eEdD][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def plain(text: str) -> str:
    """Without typography. A superscript keeps a caret, so that 10³ does not become 103."""
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", re.sub("[\ufeff\u200b]", "", text))
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", text))


def cell_of(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return plain("" if value is None else str(value)).strip()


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
    unstored: frozenset[int] = frozenset()
    """The columns that are empty because a workbook lacks the value of a formula."""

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
    aliases: Sequence[str] = ()
    """Further names by which it may be chosen."""
    is_material: bool = False
    """Whether the format says that all of it describes one material."""
    usual_columns: tuple[int, int] | None = None
    """Those of H in A/m and of B in tesla, if the format lays them down."""
    coercivity: float = 0.0
    """In A/m: by how much a magnet's curve was shifted, so that it starts at the origin."""
    refusal: str = ""
    """Why it is no curve of soft iron, if the format tells."""
    doubts: Sequence[str] = ()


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
