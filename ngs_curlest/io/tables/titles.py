"""Which of the text above a table is its own, and the names in it.

In a library, the text between two tables may also describe materials that have no table.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from .blocks import Table
from .cells import COMMENT, Row
from .headings import parse_heading

_NAMING = re.compile(
    r"""(?i)\W*((?:(?:block|material)[ _]?)?name|material|grade|werkstoff)["'>]?"""
    r"\s*(?:[=:;,\t]|\s(?=\D))\s*(\S.*)"
)
_CLOSING = re.compile(r"(?i)\s*(?:end|\$end\s.*|<end\w+>|</material>|\[/\w+\])\s*")


@dataclass(frozen=True)
class Title:
    own: list[Row]
    """Without the rows that surely describe another material."""
    near: list[Row]
    """Those of them that stand no farther above the table than titles do in this file."""
    others: list[str]
    """The names of those other materials."""

    @property
    def names(self) -> list[str]:
        """The likeliest first."""
        stated = [_stated_name(row) for row in self.own]
        plain = [_bare(row.text) for row in self.near if not _is_heading(row)]
        cells = [
            _bare(str(cell)) for row in self.near if not _is_heading(row) for cell in row.cells
        ]
        return [name for name in (*stated, *plain, *cells) if name]


def read_titles(tables: Sequence[Table]) -> list[Title]:
    own = [_own_rows(table) for table in tables]
    paragraphs = [_paragraphs(table, rows) for table, rows in zip(tables, own, strict=True)]
    usual = max(1, min(map(len, paragraphs))) if len(tables) > 1 else 1
    titles = []
    for table, rows, parts in zip(tables, own, paragraphs, strict=True):
        foreign = table.title[: len(table.title) - len(rows)]
        others = [name for name in map(_stated_name, foreign) if name]
        is_delimited = table.sheet.is_material or any(map(_stated_name, rows))
        near = rows if is_delimited else [row for part in parts[-usual:] for row in part]
        titles.append(Title(rows, near, others))
    return titles


def own_footer(table: Table) -> Table:
    """Without the text on the next material, whose units may be others."""
    last = next(row for row in reversed(table.sheet.rows) if not row.is_blank)
    if last in table.footer:
        return table
    return replace(table, footer=list(takewhile(lambda row: not _stated_name(row), table.footer)))


def _own_rows(table: Table) -> list[Row]:
    """After the last end of a block, and from the last of several names that are stated alike."""
    if table.sheet.is_material:
        return table.title
    start = 0
    keys: set[str] = set()
    for index, row in enumerate(table.title):
        naming = _NAMING.fullmatch(row.text)
        if _CLOSING.fullmatch(row.text):
            start = index + 1
            keys.clear()
        elif naming:
            start = index if naming[1].lower() in keys else start
            keys.add(naming[1].lower())
    return table.title[start:]


def _paragraphs(table: Table, rows: list[Row]) -> list[list[Row]]:
    """Runs between blank rows. Headings alone belong to the run before them."""
    starts = {row.place for above, row in pairwise(table.sheet.rows) if above.is_blank}
    paragraphs: list[list[Row]] = []
    for row in rows:
        if not paragraphs or (row.place in starts and not _is_heading(row)):
            paragraphs.append([])
        paragraphs[-1].append(row)
    return paragraphs


def _is_heading(row: Row) -> bool:
    return sum(bool(parse_heading(part).quantity) for part in re.split(r"[\s;,|]+", row.text)) > 1


def _stated_name(row: Row) -> str:
    naming = _NAMING.fullmatch(row.text)
    return _bare(naming[2]) if naming else ""


def _bare(text: str) -> str:
    """Without the marks of a comment, empty cells, quotes and the brackets of a section."""
    text = re.sub(rf"^\s*{COMMENT}+", "", text).strip(" \t;,:=*\"'")
    return text[1:-1] if re.fullmatch(r"\[[^][]*\]", text) else text
