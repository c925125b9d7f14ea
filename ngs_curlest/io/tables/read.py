"""From a path to the points of one curve, and the doubts about them."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...constants import MU0
from ...errors import CurlEstError
from ...numerics.arrays import Floats
from .blocks import refuse_ragged
from .choices import Choices
from .columns import ASK_UNITS, Columns, Reading
from .demagnetisation import is_mirrored, magnet_doubts, magnet_points
from .femm import MAGNET
from .formulas import RECALCULATE, formula_doubts, hidden_tables
from .library import Entry, Library
from .points import low_slope, rising_points
from .sheets import read_sheets
from .stacking import fill_doubts, stated_fill

HIGH_PERMEABILITY = 1e5
"""Few alloys exceed this μ_r, but most steels seem to if kA/m or Oe are taken for A/m."""
BENDS_UP = 1.5
"""Iron saturates: its last slope is not this many times B/H."""


@contextmanager
def _opened(path: str | os.PathLike[str], choices: Choices) -> Iterator[tuple[Entry, list[str]]]:
    """The chosen table, and a list of doubts. Those and any error get the file's name."""
    if not isinstance(path, str | os.PathLike):
        raise CurlEstError(f"path must be a file name or a Path, not {type(path).__name__}.")
    file = Path(os.path.expanduser(os.fsdecode(path)))
    sheets = []
    try:
        sheets = read_sheets(file)
        entry, doubts = Library(sheets, choices).choose(choices.table)
        yield entry, doubts
    except CurlEstError as error:
        hidden = next(hidden_tables(sheets), "")
        if hidden and RECALCULATE not in str(error):  # the likelier cause
            raise CurlEstError(f"Cannot load '{file}': {hidden} As it stands: {error}") from None
        raise CurlEstError(f"Cannot load '{file}': {error}") from error.__cause__
    doubts[:] = [f"In '{file}': {doubt}" for doubt in [*doubts, *entry.sheet.doubts]]


def read_points(path: str | os.PathLike[str], choices: Choices) -> tuple[Floats, Floats, list[str]]:
    """Of soft iron."""
    with _opened(path, choices) as (entry, doubts):
        H, B = _of_iron(entry, doubts)
        doubts += fill_doubts(_text_about(entry))
    return H, B, doubts


def read_stack(
    path: str | os.PathLike[str], choices: Choices
) -> tuple[Floats, Floats, float, list[str]]:
    """With the fill factor."""
    with _opened(path, choices) as (entry, doubts):
        H, B = _of_iron(entry, doubts)
        fill = stated_fill(_text_about(entry))
        if fill is None:
            raise CurlEstError(
                "It states no fill factor beside the curve. Give one, as in "
                "Laminated(BHCurve.Load(path), 0.95)."
            )
    return H, B, fill, doubts


def read_magnet(path: str | os.PathLike[str], choices: Choices) -> tuple[Floats, Floats, list[str]]:
    """Of a demagnetisation curve."""
    with _opened(path, choices) as (entry, doubts):
        shift = entry.sheet.coercivity
        if entry.sheet.refusal and not shift:
            raise CurlEstError(entry.sheet.refusal)
        field, flux, reading = _settled_reading(entry, doubts)
        H, B = reading.H - shift, reading.B
        if reading.quantity in ("J", "M") and is_mirrored(H, B - MU0 * H):
            H, B = -H, B - 2 * MU0 * H  # μ₀H was added with the wrong sign
        H, B = magnet_points(H, B, [row.place for row in reading.rows])
        doubts += magnet_doubts(H, B, "pass quantity='J'")
        doubts += _half_rows(entry.columns, field, flux, reading)
    return H, B, doubts


def _text_about(entry: Entry) -> str:
    """Text below a table is the next one's title, unless no numbers follow."""
    table = entry.columns.table
    last = next(row for row in reversed(entry.sheet.rows) if not row.is_blank)
    footer = table.footer if last in table.footer else []
    return "\n".join(row.text for row in [*entry.title.own, *table.rows, *footer])


def _settled_reading(entry: Entry, doubts: list[str]) -> tuple[int, int, Reading]:
    """The columns of H and B, and their values. It adds to the doubts."""
    columns = entry.columns
    choices = columns.choices
    notes = entry.notes
    refuse_ragged(columns.table)
    field, flux, reading = _the_reading(columns)
    doubts += formula_doubts(columns, field, flux)
    is_settled = choices.quantity or columns.headings[flux].named
    if not is_settled and re.search(r"(?i:polari[sz]|intrinsic)|\b[JM] *(?:\(|\[|in )", notes):
        raise CurlEstError(
            "The text mentions a polarisation or magnetisation, but for no column. Pass "
            "quantity='J' or quantity='M' if the table holds that, else quantity='B'."
        )
    return field, flux, reading


def _of_iron(entry: Entry, doubts: list[str]) -> tuple[Floats, Floats]:
    """It adds to the doubts."""
    columns = entry.columns
    choices = columns.choices
    if entry.sheet.refusal:
        raise CurlEstError(entry.sheet.refusal)
    if re.search(r"<H_c>\s*=\s*[0.]*[1-9]", entry.notes):  # a piece of a FEMM file, with no name
        raise CurlEstError(MAGNET)
    field, flux, reading = _settled_reading(entry, doubts)
    H, B = rising_points(reading.H, reading.B, [row.place for row in reading.rows])
    doubt = low_slope(H, B)
    if doubt:
        if reading.quantity == "B" and not choices.quantity:
            doubt += " If the column is the polarisation J = μ₀M, and not B, pass quantity='J'."
        doubts.append(doubt)
    highest = (B[1:] / H[1:]).max() / MU0
    is_usual = (field, flux) == entry.sheet.usual_columns
    has_unit = choices.units or columns.headings[field].unit or is_usual
    if highest > HIGH_PERMEABILITY and not has_unit:
        doubts.append(f"With H in A/m, μ_r reaches {highest:.2g}. Are the units right? {ASK_UNITS}")
    doubts += _half_rows(columns, field, flux, reading)
    return H, B


def _half_rows(columns: Columns, field: int, flux: int, reading: Reading) -> Iterator[str]:
    used = {row.place for row in reading.rows}
    halves = [r for r in columns.table.rows if r.place not in used and r.numeric & {field, flux}]
    if halves:
        yield (
            f"H or B is missing in {len(halves)} of the rows, first at {halves[0].place}. "
            "They are left out."
        )


def _the_reading(columns: Columns) -> tuple[int, int, Reading]:
    readings = [(*pair, columns.read(*pair)) for pair in columns.pairs()]
    if len(readings) == 1 and (columns.choices.units or readings[0][2].is_plausible):
        return readings[0]
    if len(readings) == 1:
        raise CurlEstError(
            f"B would reach {np.abs(readings[0][2].B).max():g} T, so the units or the columns "
            f"seem wrong. {ASK_UNITS} If the columns are swapped, pass columns=."
        )
    likely = [one for one in readings if one[2].is_plausible]
    for field, flux, reading in likely:
        if (field, flux) == columns.table.sheet.usual_columns:
            return field, flux, reading
    if len(likely) == 1 and not _bends_up(likely[0][2]):
        return likely[0]
    raise CurlEstError(
        "No heading says which column is H, and the values do not tell in these units. Pass "
        "the columns of H and of B and their units, such as columns=(2, 1), units=('Oe', 'G'), "
        "and quantity='mu_r' for a relative permeability."
    )


def _bends_up(reading: Reading) -> bool:
    """As H over B does. What does not rise is refused later, in better words."""
    order = np.argsort(reading.H)
    H = reading.H[order]
    B = reading.B[order]
    rises = len(H) > 2 and H[0] >= 0 and (np.diff(H) > 0).all() and (np.diff(B) > 0).all()
    return bool(rises and (B[-1] - B[-2]) * H[-1] > BENDS_UP * B[-1] * (H[-1] - H[-2]))
