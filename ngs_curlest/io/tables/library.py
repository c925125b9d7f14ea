"""Which of a file's tables the user means."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...errors import CurlEstError, quoted
from .blocks import find_tables
from .cells import GIVE_LINEAR, Row, Sheet
from .choices import Choices
from .columns import Columns
from .formulas import hidden_tables
from .headings import read_headings
from .titles import Title, own_footer, read_titles

LISTED_TABLES = 60
NO_TABLE = (
    "It has no two rows with two numbers each. Give H and B in two columns, with their units in "
    "the headings."
)


@dataclass(frozen=True)
class Entry:
    """A table, and what it goes by."""

    number: int
    columns: Columns
    title: Title

    @property
    def sheet(self) -> Sheet:
        return self.columns.table.sheet

    @property
    def names(self) -> list[str]:
        stated = [] if self.sheet.is_material else self.title.names
        return [name for name in (self.sheet.name, *self.sheet.aliases, *stated) if name]

    @property
    def notes(self) -> str:
        return "\n".join([self.sheet.name, _text(self.title.own)])

    def __str__(self) -> str:
        if self.sheet.is_material and self.sheet.name:
            return f"{self.number}: {self.sheet.name!r}"
        title = "".join(f"{name[:60]!r} " for name in self.title.names[:1])
        return f"{self.number}: {title}{self.columns.table}"


class Library:
    """The tables of a file, and its materials that have none."""

    def __init__(self, sheets: Sequence[Sheet], choices: Choices) -> None:
        tables = [own_footer(table) for sheet in sheets for table in find_tables(sheet)]
        found = [Columns(table, read_headings(table), choices) for table in tables]
        found = [one for one in found if one.holding("H") or not one.holding("other")] or found
        titles = read_titles([one.table for one in found])
        self._entries = [
            Entry(number, *pair) for number, pair in enumerate(zip(found, titles, strict=True), 1)
        ]
        self._sheets = sheets
        taken = {id(one.table.sheet) for one in found}
        self._bare_sheets = [sheet for sheet in sheets if id(sheet) not in taken]
        self._refusals = {
            name: f"It has no B-H curve. {GIVE_LINEAR}" for title in titles for name in title.others
        }
        for sheet in self._bare_sheets:
            refusal = sheet.refusal or next(hidden_tables([sheet]), NO_TABLE)
            self._refusals |= dict.fromkeys([sheet.name, *sheet.aliases], refusal)

    def choose(self, table: int | str | None) -> tuple[Entry, list[str]]:
        """With the doubts about that choice."""
        if isinstance(table, str):
            return self._named(table)
        if not self._entries:
            raise CurlEstError(self._why_empty())
        chosen = self._entries[table - 1 : table] if table else self._entries
        if len(chosen) != 1:
            raise self._unclear(table, self._entries)
        return chosen[0], list(hidden_tables(self._bare_sheets))

    def _named(self, name: str) -> tuple[Entry, list[str]]:
        """A whole name wins over a part of one, even if its material has no curve."""
        spellings: list[Callable[[str], str]] = [str.strip, _folded]
        for spelt in spellings:
            whole = [one for one in self._entries if spelt(name) == spelt(one.sheet.name)]
            whole = whole or [one for one in self._entries if spelt(name) in map(spelt, one.names)]
            if whole:
                return self._single(name, whole), []
            for other, refusal in self._refusals.items():
                if spelt(name) == spelt(other):
                    raise CurlEstError(f"table={name!r} names {other!r}. {refusal}")

        part = _folded(name)
        bare = [other for other in self._refusals if part in _folded(other)]
        chosen = [one for one in self._entries if part in _folded(one.notes)]
        named = [one for one in chosen if one.sheet.is_material and part in _folded(one.sheet.name)]
        if bare and not chosen:
            raise CurlEstError(f"table={name!r} fits {bare[0]!r}. {self._refusals[bare[0]]}")
        entry = self._single(name, named or chosen)
        taken = f"Table {entry} is taken. If that is meant, pass table={entry.number}."
        if bare:
            return entry, [f"table={name!r} also fits {quoted(bare[:3])}, without a curve. {taken}"]
        if part not in _folded(f"{entry.sheet.name}\n{_text(entry.title.near)}"):
            return entry, [f"{name!r} stands far above a table, and may not be its title. {taken}"]
        return entry, []

    def _single(self, name: str, chosen: list[Entry]) -> Entry:
        if not self._entries:
            raise CurlEstError(self._why_empty())
        if len(chosen) != 1:
            likeliest = sorted(self._entries, key=lambda one: -_likeness(name, one))
            many = len(self._entries) > LISTED_TABLES
            raise self._unclear(name, chosen or (likeliest if many else self._entries))
        return chosen[0]

    def _why_empty(self) -> str:
        refusals = [sheet.refusal for sheet in self._sheets if sheet.refusal]
        return refusals[0] if refusals else NO_TABLE

    def _unclear(self, table: int | str | None, offered: list[Entry]) -> CurlEstError:
        usable = [one for one in offered if not one.sheet.refusal] or offered
        listed = "; ".join(map(str, usable[:LISTED_TABLES]))
        if len(usable) < len(self._entries) or len(usable) > LISTED_TABLES:
            listed += "; ..."
        cause = f"table={table!r} does not name one of its" if table else "It has"
        return CurlEstError(
            f"{cause} {len(self._entries)} tables ({listed}). Pass a number, or a name or title "
            f"or a part of one, such as table={usable[0].number}."
        )


def _text(rows: Sequence[Row]) -> str:
    return "\n".join(row.text for row in rows)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _likeness(name: str, entry: Entry) -> float:
    matchers = (difflib.SequenceMatcher(None, _folded(name), _folded(n)) for n in entry.names)
    return max((matcher.ratio() for matcher in matchers), default=0.0)
