"""From a path to the points of one curve, and the doubts about them."""

import os
import re
from pathlib import Path

import numpy as np

from ....errors import CurlEstError
from ....numerics.arrays import Floats
from ...constants import MU0
from ..points import low_slope, rising_points
from .blocks import find_tables, refuse_ragged
from .choices import Choices
from .columns import ASK_UNITS, Columns, Reading
from .headings import read_headings
from .sheets import read_sheets

HIGH_PERMEABILITY = 1e5
"""Few alloys exceed this μ_r, but most steels seem to if kA/m or Oe are taken for A/m."""
BENDS_UP = 1.5
"""Iron saturates: its last slope is not this many times B/H."""
LISTED_TABLES = 12


def read_points(path: str | os.PathLike[str], choices: Choices) -> tuple[Floats, Floats, list[str]]:
    if not isinstance(path, str | os.PathLike):
        raise CurlEstError(f"path must be a file name or a Path, not {type(path).__name__}.")
    file = Path(os.path.expanduser(os.fsdecode(path)))
    try:
        H, B, doubts = _points(_the_table(file, choices))
    except CurlEstError as error:
        raise CurlEstError(f"Cannot load '{file}': {error}") from error.__cause__
    return H, B, [f"In '{file}': {doubt}" for doubt in doubts]


def _the_table(file: Path, choices: Choices) -> Columns:
    tables = [table for sheet in read_sheets(file) for table in find_tables(sheet)]
    if not tables:
        raise CurlEstError(
            "It has no two rows with two numbers each. Give H and B in two columns, with "
            "their units in the headings."
        )
    found = [Columns(table, read_headings(table), choices) for table in tables]
    found = [one for one in found if one.holding("H") or not one.holding("other")] or found
    chosen = found
    if isinstance(choices.table, str):
        name = choices.table
        chosen = [one for one in found if name.lower() == one.table.sheet.name.lower()]
        chosen = chosen or [one for one in found if name.lower() in _notes(one).lower()]
    elif choices.table:
        chosen = found[choices.table - 1 : choices.table]
    if len(chosen) != 1:
        listed = "; ".join(f"{n}: {one.table}" for n, one in enumerate(found[:LISTED_TABLES], 1))
        cause = f"table={choices.table!r} does not name one of its" if choices.table else "It has"
        raise CurlEstError(
            f"{cause} {len(found)} tables ({listed}{'; ...' * (len(found) > LISTED_TABLES)}). "
            "Pass a number, or a part of the name or title, such as table=1."
        )
    return chosen[0]


def _notes(columns: Columns) -> str:
    return "\n".join([columns.table.sheet.name, *(row.text for row in columns.table.title)])


def _points(columns: Columns) -> tuple[Floats, Floats, list[str]]:
    refuse_ragged(columns.table)
    choices, notes = columns.choices, _notes(columns)
    if re.search(r"<H_c>\s*=\s*[0.]*[1-9]", notes):  # FEMM shifts such a curve to the origin
        raise CurlEstError(
            "Its H_c is not zero, so it is a permanent magnet's curve. Give a magnet by "
            "remanence= and its recoil permeability."
        )
    field, flux, reading = _the_reading(columns)
    is_settled = choices.quantity or columns.headings[flux].named
    if not is_settled and re.search(r"(?i:polari[sz]|intrinsic)|\b[JM] *(?:\(|\[|in )", notes):
        raise CurlEstError(
            "The text mentions a polarisation or magnetisation, but for no column. Pass "
            "quantity='J' or quantity='M' if the table holds that, else quantity='B'."
        )
    H, B = rising_points(reading.H, reading.B, [row.place for row in reading.rows])
    doubts = []
    if doubt := low_slope(H, B):
        if reading.quantity == "B" and not choices.quantity:
            doubt += " If the column is the polarisation J = μ₀M, and not B, pass quantity='J'."
        doubts.append(doubt)
    highest = (B[1:] / H[1:]).max() / MU0
    if highest > HIGH_PERMEABILITY and not (choices.units or columns.headings[field].unit):
        doubts.append(f"With H in A/m, μ_r reaches {highest:.2g}. Are the units right? {ASK_UNITS}")
    used = {row.place for row in reading.rows}
    halves = [r for r in columns.table.rows if r.place not in used and r.numeric & {field, flux}]
    if halves:
        doubts.append(
            f"H or B is missing in {len(halves)} of the rows, first at {halves[0].place}. "
            "They are left out."
        )
    return H, B, doubts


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
    H, B = reading.H[order], reading.B[order]
    rises = len(H) > 2 and H[0] >= 0 and (np.diff(H) > 0).all() and (np.diff(B) > 0).all()
    return bool(rises and (B[-1] - B[-2]) * H[-1] > BENDS_UP * B[-1] * (H[-1] - H[-2]))
