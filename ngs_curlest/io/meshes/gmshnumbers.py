"""The numbers of one section of a Gmsh file, alike for text and binary files."""

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from ...numerics.arrays import Floats
from .content import damaged, parse_numbers

_LONGEST_RUN = 4096


class Numbers:
    """A layout has a letter for each number of a record: i for int, s for size_t, d for double."""

    def __init__(self, name: str, body: bytes, binary: dict[str, str]) -> None:
        self.name = name
        self.is_binary = bool(binary)
        self._types = binary
        self._position = 0
        self._data: Floats = (
            np.frombuffer(body, np.uint8) if binary else parse_numbers(body, f"${name}")
        )

    def peek(self, layout: str, count: int) -> Floats:
        """At most `count` records, as rows."""
        rest = self._data[self._position :]
        size = self._size(layout)
        rest = rest[: size * min(count, len(rest) // size)]
        if not self.is_binary:
            return rest.reshape(-1, size)
        with np.errstate(invalid="ignore"):
            return structured_to_unstructured(rest.view(self._record(layout)), float)

    def table(self, layout: str, count: int) -> Floats:
        rows = self.peek(layout, max(count, 0))
        integers = rows[:, [letter != "d" for letter in layout]]
        if len(rows) != count or (integers != integers.round().clip(-(2**53), 2**53)).any():
            raise self._miscounted()
        self._position += count * self._size(layout)
        return rows

    def take(self, layout: str) -> list[int]:
        """One record of integers."""
        return [int(value) for value in self.table(layout, 1)[0]]

    def ahead(self, layout: str) -> list[int]:
        """The integers of the next record, which stays unread."""
        row = self.table(layout, 1)[0]
        self._position -= self._size(layout)
        return [int(value) for value, letter in zip(row, layout, strict=True) if letter != "d"]

    def run(self, layout: str, alike: list[int], most: int) -> Floats:
        """The next records, as long as they agree in the columns that fix their layout."""
        keys = self.peek(layout, min(most, _LONGEST_RUN))[:, alike]
        return self.table(layout, max(1, int((keys == keys[:1]).all(axis=1).cumprod().sum())))

    def finish(self, announced: int, found: int) -> None:
        rest = self._data[self._position :].tobytes()
        if announced != found or (rest.strip() if self.is_binary else rest):
            raise self._miscounted()

    def _record(self, layout: str) -> np.dtype[np.void]:
        return np.dtype([("", self._types[letter]) for letter in layout])

    def _size(self, layout: str) -> int:
        return self._record(layout).itemsize if self.is_binary else len(layout)

    def _miscounted(self) -> Exception:
        return damaged(f"${self.name} does not hold as many {self.name.lower()} as it announces")
