"""Whether a table lacks something because a workbook stores formulas without their values."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from ...errors import CurlEstError
from .cells import Row, Sheet
from .columns import Columns
from .headings import parse_heading

RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."


def about_formulas(sheet: Sheet, rows: Sequence[Row]) -> str:
    """What to say of these rows, which hold such formulas."""
    return (
        f"The formulas in {len(rows)} of the rows of {sheet.name!r}, first at {rows[0].place}, "
        f"have no stored values. {RECALCULATE}"
    )


def hidden_tables(sheets: Sequence[Sheet]) -> Iterator[str]:
    """Rows that would make a table if their formulas had values."""
    for sheet in sheets:
        rows = [row for row in sheet.rows if len(row.numeric) < 2 <= len(_meant_numbers(row))]
        if len(rows) > 1:
            yield about_formulas(sheet, rows)


def formula_doubts(columns: Columns, field: int, flux: int) -> Iterator[str]:
    """Raises if points of the curve are lost. Formulas in columns of other things do no harm."""
    table = columns.table
    used = {field, flux}
    if not any(row.unstored for row in table.sheet.rows):
        return

    def is_lost_point(row: Row) -> bool:
        is_labelled = any(row.cell(c) != "" and c not in row.numeric for c in range(min(used)))
        return bool(row.unstored & used) and used <= _meant_numbers(row) and not is_labelled

    rows = [row for row in table.sheet.rows if not row.is_blank or row.unstored]
    if table.rows[0] not in rows or table.rows[-1] not in rows:  # it runs along the sheet's rows
        cut = [row for row in rows if row.unstored and row.numeric]
        if cut:
            yield about_formulas(table.sheet, cut)
        return
    first = rows.index(table.rows[0])
    last = rows.index(table.rows[-1])
    lost = [
        *reversed(list(takewhile(is_lost_point, reversed(rows[:first])))),
        *filter(is_lost_point, rows[first : last + 1]),
        *takewhile(is_lost_point, rows[last + 1 :]),
    ]
    if lost:
        raise CurlEstError(about_formulas(table.sheet, lost))

    beside = {column for row in table.rows for column in row.unstored}
    suspect = used | {column for column in beside if _may_be_meant(columns, column, flux)}
    doubtful = [row for row in rows if row.unstored & suspect]
    if doubtful:
        yield about_formulas(table.sheet, doubtful)


def _meant_numbers(row: Row) -> frozenset[int]:
    return row.numeric | row.unstored


def _may_be_meant(columns: Columns, column: int, flux: int) -> bool:
    """Whether this column might have been taken, had it values."""
    if columns.choices.columns:
        return False
    heading = " ".join(str(row.cell(column)) for row in columns.table.title[-2:])
    return parse_heading(heading).quantity in ("H", "B") or not columns.headings[flux].quantity
