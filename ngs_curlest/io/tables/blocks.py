"""Where the tables of a sheet begin and end."""

import re
from dataclasses import dataclass
from itertools import takewhile

from ...errors import CurlEstError
from .cells import MISSING, Row, Sheet, is_number, number

SHORTEST_ROW = 4
"""So many numbers in a row are not part of a title."""


@dataclass
class Table:
    """`title` is all text above the rows, headings included, and `footer` that below them."""

    sheet: Sheet
    title: list[Row]
    rows: list[Row]
    footer: list[Row]

    @property
    def columns(self) -> list[int]:
        """Those that hold numbers."""
        return sorted(set().union(*(row.numeric for row in self.rows)))

    def __str__(self) -> str:
        where = f"{self.sheet.name!r} " * bool(self.sheet.name)
        return f"{where}from {self.rows[0].place} to {self.rows[-1].place}"


def find_tables(sheet: Sheet) -> list[Table]:
    """Runs of rows with numbers in the same columns. A damaged row stays in, to be refused."""
    tables: list[Table] = []
    gap: list[Row] = []
    for row in sheet.rows:
        if len(row.numeric) < 2:
            gap.append(row)
            continue
        if tables and _goes_on(tables[-1], gap, row):
            repeated = {above.text for above in tables[-1].title} if gap else set()
            gap = [r for r in gap if not (r.is_blank or r.is_comment or r.text in repeated)]
            tables[-1].rows += [*gap, row]
            gap.clear()
        else:
            if tables and len(tables[-1].rows) == 1:  # a title with numbers in it
                lone = tables.pop()
                gap = [*lone.title, *lone.rows, *gap]
            tables.append(Table(sheet, gap, [row], []))
        gap = tables[-1].footer = []
    return [_tidied(table) for table in tables if len(table.rows) > 1]


def _goes_on(table: Table, gap: list[Row], row: Row) -> bool:
    last = table.rows[-1]
    shared = sorted(last.numeric & row.numeric)
    is_odd = len(last.numeric) < SHORTEST_ROW and not last.numeric <= row.numeric
    if len(shared) < 2 or (len(table.rows) == 1 and is_odd and _words(last) > _words(row)):
        return False
    if all(_is_damaged(between) for between in gap):
        return True
    return all(_size(row, column) >= _size(last, column) for column in shared[:2])


def _words(row: Row) -> int:
    return sum(map(bool, row.cells)) - len(row.numeric)


def _size(row: Row, column: int) -> float:
    return number(row.cell(column), ".") or number(row.cell(column), ",") or 0.0


def _is_damaged(row: Row) -> bool:
    """Not a title or a footer: it starts with a number, or all its cells are meant as numbers."""
    if row.is_comment:
        return False
    filled = [cell for cell in row.cells if cell != ""]
    if len(row.cells) > 1 and row.numeric:
        texts = [str(cell).lower() for cell in filled if str(cell).lower() not in MISSING]
        return is_number(filled[0]) or all(re.match(r".?[.,]?\d|#|-?inf$", text) for text in texts)
    return re.fullmatch(r"[-+\s]*\d[\d.,eE+-]*[\s,;|]+[-+.]?\d\S*\s*", row.text) is not None


def _tidied(table: Table) -> Table:
    title = [row for row in table.title if not row.is_blank]
    footer = [row for row in table.footer if not row.is_blank]
    first, *rest = table.rows
    start = min(first.numeric)
    if _size(first, start) == len(rest) > 2 and _size(rest[0], start) == 0:
        title.append(first)  # the number of rows, as Opera writes it
        table.rows = rest
    if len(table.rows) <= len(table.columns) / 2 and len(table.rows) <= 4:
        return _transposed(Table(table.sheet, title, table.rows, footer))
    before = list(takewhile(_is_cut_off, title[::-1]))[::-1]
    after = list(
        takewhile(lambda row: _is_cut_off(row) or is_number(row.text.strip(" \t,;")), footer)
    )
    rows = [*before, *table.rows, *after]
    return Table(table.sheet, title[: len(title) - len(before)], rows, footer[len(after) :])


def _is_cut_off(row: Row) -> bool:
    return len(row.numeric) < 2 and _is_damaged(row)


def _transposed(table: Table) -> Table:
    """For a table whose quantities run along rows, each after its name."""
    names = [" ".join(map(str, row.cells[: min(row.numeric)])).strip() for row in table.rows]
    spaced = table.sheet.separator == " "
    values = [row.cells[min(row.numeric) if spaced else table.columns[0] :] for row in table.rows]
    if len({max(row.numeric) - min(row.numeric) for row in table.rows}) > 1:
        raise CurlEstError(f"The rows {table} differ in length. Give each the same entries.")
    rows = [
        Row(f"entry {index} of {table.rows[0].place}", " ".join(map(str, cells)), cells)
        for index, cells in enumerate(zip(*values, strict=False), 1)
    ]
    heading = Row(table.rows[0].place, "\t".join(names), names)
    return Table(table.sheet, [*table.title, heading], rows, table.footer)


def refuse_ragged(table: Table) -> None:
    """Spaces and commas also occur within numbers, where they would shift the columns."""
    full = [row for row in table.rows if len(row.numeric) > 1]
    for row in full if table.sheet.separator in (" ", ",") else []:
        padded = table.sheet.separator == "," and len(row.cells) == len(full[0].cells)
        if not padded and max(row.numeric) != max(full[0].numeric):
            raise CurlEstError(
                f"{row.text.strip()!r:.60} at {row.place} has another number of entries than "
                f"{full[0].place}. Separate the columns by semicolons or tabs."
            )
