"""The harmonics of one circle, in units of 10⁻⁴ of the main one."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..goals.goal import Harmonic
from .enclosure import Enclosure, harmonic_in
from .text import outwards

UNITS = 1e4
HEADINGS = "harmonic", "value", "guaranteed"


class Entry(NamedTuple):
    harmonic: Harmonic
    found: Enclosure


class Family(NamedTuple):
    """Two or more harmonics of one circle or cylinder, by order."""

    entries: list[Entry]

    @property
    def main(self) -> Entry:
        return max(self.entries, key=lambda entry: abs(entry.found.value))

    @property
    def title(self) -> str:
        harmonic = self.main.harmonic
        return f"Harmonics on {harmonic.place}, in units of 1e-4 of {harmonic.symbol}:"

    def _interval(self, found: Enclosure) -> str:
        main = self.main.found
        if not (found.guaranteed and main.guaranteed) or main.low <= 0 <= main.high:
            return "NO"
        if found is main:
            return "by definition"
        if found.low == found.high == 0:
            return "zero by symmetry"
        ratios = [UNITS * a / b for a in (found.low, found.high) for b in (main.low, main.high)]
        return "{} to {}".format(*outwards(min(ratios), max(ratios)))

    @property
    def rows(self) -> list[tuple[str, ...]]:
        main = self.main.found.value
        return [
            (
                harmonic.symbol.lower(),
                f"{UNITS * found.value / main + 0.0:.3f}",
                self._interval(found),
            )
            for harmonic, found in self.entries
        ]


def families_in(enclosures: Iterable[Enclosure]) -> Iterator[Family]:
    """Those that have a main harmonic other than zero."""
    by_circle: dict[tuple[float, ...], dict[tuple[int, bool], Entry]] = {}
    for found in enclosures:
        harmonic = harmonic_in(found)
        if harmonic is not None:
            entries = by_circle.setdefault(harmonic.circle, {})
            entries[harmonic.order, harmonic.is_skew] = Entry(harmonic, found)
    for entries in by_circle.values():
        family = Family([entries[key] for key in sorted(entries)])
        if len(entries) > 1 and family.main.found.value:
            yield family
