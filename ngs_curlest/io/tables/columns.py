"""Which columns of a table hold H and B, and their values in A/m and tesla."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...constants import MU0
from ...errors import CurlEstError, quoted
from ...numerics.arrays import Floats
from .blocks import Table
from .cells import MISSING, Row, decimal_mark, number
from .choices import Choices
from .headings import Heading
from .points import MOST_POLARISATION
from .units import AMPERES_PER_METRE, SPELLINGS, TESLA, Unit, units_in

SAME_VALUES = 0.02
"""How well, relatively, one quantity agrees with itself in another unit, after rounding."""
ASK_COLUMNS = "Pass those of H and of B, counted from 1, such as columns=(1, 2)."
ASK_UNITS = "Pass those of H and of B, such as units=('kA/m', 'T') or units=('Oe', 'G')."


@dataclass(frozen=True)
class Reading:
    H: Floats
    B: Floats
    rows: list[Row]
    quantity: str

    @property
    def is_plausible(self) -> bool:
        return bool((np.abs(self.B) - MU0 * np.abs(self.H)).max() <= MOST_POLARISATION)


@dataclass(frozen=True)
class Columns:
    table: Table
    headings: dict[int, Heading]
    choices: Choices

    def holding(self, quantity: str) -> list[int]:
        found = [column for column, h in self.headings.items() if h.quantity == quantity]
        return [column for column in found if self.headings[column].named] or found

    def pairs(self) -> list[tuple[int, int]]:
        """The columns that may be H and B: one pair, or both orders of two without headings."""
        if self.choices.columns:
            field, flux = map(self._chosen, self.choices.columns)
            if field != flux:
                return [(field, flux)]
            raise CurlEstError(f"columns names one column twice. {ASK_COLUMNS}")
        kinds = [self.choices.quantity or "B", "B", "J", "M", "mu_r"]
        fields = self.holding("H")
        fluxes = next(filter(None, map(self.holding, kinds)), [])
        unknown = self.holding("")
        if len(self.headings) > 2:
            unknown = [column for column in unknown if not self._counts_rows(column)]
        if not fields and not fluxes and len(unknown) == 2:
            return [(unknown[0], unknown[1]), (unknown[1], unknown[0])]
        if bool(fields) != bool(fluxes):
            fields, fluxes = fields or unknown, fluxes or unknown
        pairs = [(field, flux) for field in fields for flux in fluxes]
        if len(pairs) == 1 or (pairs and self._differ_in_units_only(pairs)):
            return pairs[:1]
        raise CurlEstError(f"It is not clear which columns to take of {self}. {ASK_COLUMNS}")

    def read(self, field: int, flux: int) -> Reading:
        """Without the rows in which either value is missing."""
        rows = [row for row in self.table.rows if not _missing(row, field, flux)]
        if not rows:
            raise CurlEstError(f"No row has numbers in both columns. {ASK_COLUMNS}")
        given = self.choices.decimal or ("." if self.table.sheet.separator == "," else None)
        if any("," in str(row.cell(column)) for row in rows for column in (field, flux)):
            given = self.choices.decimal
        mark = decimal_mark(rows, (field, flux), given)
        H, B = (np.array([number(row.cell(c), mark) for row in rows]) for c in (field, flux))
        quantity = self.choices.quantity or self.headings[flux].quantity
        quantity = quantity if quantity in ("J", "M", "mu_r") else "B"
        with np.errstate(all="ignore"):  # what overflows is refused as not finite
            H = H * self.unit(field, "H").amperes_per_metre
            B = B * (MU0 * H if quantity == "mu_r" else self.unit(flux, quantity).tesla)
            return Reading(H, B + MU0 * H if quantity in "JM" else B, rows, quantity)

    def unit(self, column: int, quantity: str) -> Unit:
        heading = self.headings[column]
        if self.choices.units:
            text = self.choices.units[quantity != "H"]
            units, rest = units_in(text)
            if len(units) != 1 or rest.strip() or (quantity == "B" and not units[0].of_flux):
                names = quoted([unit.name for unit in SPELLINGS])
                raise CurlEstError(f"{text!r} is no unit of {quantity} among {names}. {ASK_UNITS}")
            return units[0]
        of_flux = quantity in "BJ"
        fits = heading.unit is None or heading.unit.of_flux == of_flux
        fits = fits or (heading.named and heading.quantity == quantity != "B")
        if heading.obscure or not fits:
            raise CurlEstError(f"{heading.text!r} has no known unit of {quantity}. {ASK_UNITS}")
        return heading.unit or self._unit_in_notes(quantity, of_flux)

    def _unit_in_notes(self, quantity: str, of_flux: bool) -> Unit:
        """A title may say "H in Oe". A unit that it mentions in another way is a doubt."""
        default = TESLA if of_flux else AMPERES_PER_METRE
        notes = "\n".join(row.text for row in self.table.title + self.table.footer)
        stated = re.findall(rf"\b{quantity}\b(?: +in +| *[(\[:=/] *)([\w/]+)", notes)
        units = units_in(", ".join(stated))[0]
        if len(units) == 1 and units[0].of_flux == of_flux:
            return units[0]
        for unit in units_in(notes)[0]:
            if unit.of_flux == of_flux and unit != default and unit.name not in ("G", "kG"):
                raise CurlEstError(f"The text mentions {unit.name}, but for no column. {ASK_UNITS}")
        if quantity == "M":
            raise CurlEstError(f"The magnetisation may be in A/m or in tesla. {ASK_UNITS}")
        return default

    def _chosen(self, choice: int | str) -> int:
        if isinstance(choice, str):
            texts = {column: h.text.lower() for column, h in self.headings.items()}
            found = [column for column, text in texts.items() if choice.lower() == text]
            found = found or [column for column, text in texts.items() if choice.lower() in text]
        else:
            found = [column for column in self.headings if column + 1 == choice]
        if len(found) != 1:
            raise CurlEstError(f"{choice!r} does not name one of the columns {self}. {ASK_COLUMNS}")
        return found[0]

    def _counts_rows(self, column: int) -> bool:
        counts = [number(row.cell(column), ".") for row in self.table.rows]
        return any(counts == list(range(first, first + len(counts))) for first in (0, 1))

    def _differ_in_units_only(self, pairs: list[tuple[int, int]]) -> bool:
        if len({(self.headings[h].unit, self.headings[b].unit) for h, b in pairs}) == len(pairs):
            with suppress(CurlEstError, ValueError):
                ends = np.array([(r.H[-1], r.B[-1]) for r in (self.read(*p) for p in pairs)])
                return np.allclose(ends, ends[0], rtol=SAME_VALUES, atol=0)
        return False

    def __str__(self) -> str:
        return ", ".join(
            f"{column + 1}" + f" ({heading.text!r})" * bool(heading.text)
            for column, heading in self.headings.items()
        )


def _missing(row: Row, *columns: int) -> bool:
    cells = [row.cell(column) for column in columns]
    absent = [str(cell).lower() in MISSING for cell in cells]
    return any(absent) and all(
        gone or column in row.numeric for gone, column in zip(absent, columns, strict=True)
    )
