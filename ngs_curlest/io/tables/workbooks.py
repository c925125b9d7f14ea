"""The sheets of an xlsx workbook, and the formulas whose values it does not store."""

import io
import warnings
import zipfile

from ...errors import CurlEstError
from .cells import Row, Sheet, cell_of

MAX_UNPACKED_BYTES = 20_000_000

Position = tuple[int, int]
"""Row and column, from 0."""


def workbook_sheets(content: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES / 1e6:g} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and charts
            stored = _cells(content, data_only=True)
            written = _cells(content, data_only=False)
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise CurlEstError(
            f"It cannot be read as an xlsx workbook ({error}). Save the table as CSV."
        ) from error
    return [_sheet(name, stored[name], written[name]) for name in stored]


def _cells(content: bytes, data_only: bool) -> dict[str, list[list[tuple[str, object]]]]:
    """The type and the value of each cell. openpyxl gives formulas or their values, not both."""
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    cells = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write wrong ones
        cells[sheet.title] = [[(cell.data_type, cell.value) for cell in row] for row in sheet.rows]
    return cells


def _sheet(
    name: str, stored: list[list[tuple[str, object]]], written: list[list[tuple[str, object]]]
) -> Sheet:
    formulas = {
        (row, column): stored[row][column]
        for row, cells in enumerate(written)
        for column, (kind, _) in enumerate(cells)
        if kind == "f"
    }
    unstored = _unstored(formulas)
    rows = []
    for index, typed in enumerate(stored):
        lacking = frozenset(column for column in range(len(typed)) if (index, column) in unstored)
        cells = ["" if c in lacking else cell_of(value) for c, (_, value) in enumerate(typed)]
        rows.append(Row(f"row {index + 1}", "\t".join(map(str, cells)), cells, lacking))
    return Sheet(name, rows)


def _unstored(formulas: dict[Position, tuple[str, object]]) -> set[Position]:
    """Libraries that write formulas do not compute them. They store nothing, or zero for all."""
    spans_rows = len({row for row, _ in formulas}) > 1
    if spans_rows and all(value == 0 for _, value in formulas.values()):
        return set(formulas)
    # The type "str" marks a formula that was computed, and gave an empty text.
    return {place for place, (kind, value) in formulas.items() if value is None and kind != "str"}
