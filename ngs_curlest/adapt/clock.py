"""The time that the loop has taken. All ranks read the same."""

import time
from contextlib import AbstractContextManager

from numba.core import event

from ..numerics.parallel.ranks import Ranks


class Clock:
    def __init__(self, ranks: Ranks, began: float | None = None) -> None:
        self._ranks = ranks
        self._lap = time.perf_counter()
        self.start = self._lap if began is None else began
        self._compiling = 0.0

    @property
    def spent(self) -> float:
        return self._ranks.Largest(time.perf_counter() - self.start)

    def _note(self, seconds: float) -> None:
        self._compiling += seconds

    def NotingCompilation(self) -> AbstractContextManager[None]:
        return event.install_timer("numba:compile", self._note)

    def Lap(self) -> tuple[float, float]:
        """The seconds since the last lap; and those less compiling, which does not recur."""
        now = time.perf_counter()
        seconds = now - self._lap
        working = seconds - self._compiling
        self._lap = now
        self._compiling = 0.0
        return self._ranks.Largest(seconds), self._ranks.Largest(working)
