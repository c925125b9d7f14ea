"""Processes on all cores. They need no guard in a script, and a crash ends only its own job."""

import queue
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import loky

IDLE_SECONDS = 20
"""After which a worker ends, also one whose parent was killed."""
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_NO_LEAK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
"""loky would take a larger mesh for a leak, and warn."""


def core_count() -> int:
    """Those that this process may use."""
    import loky  # slow to import

    return int(loky.cpu_count())


class Workers(Executor):
    def __init__(self, count: int) -> None:
        self._max_workers = count
        self._threads = ThreadPoolExecutor(count)
        self._pools: list[loky.ProcessPoolExecutor] = []
        self._idle: queue.SimpleQueue[loky.ProcessPoolExecutor | None] = queue.SimpleQueue()
        for _ in range(count):
            self._idle.put(None)

    def _run(self, function: Callable[..., object], *arguments: object) -> object:
        import loky

        pool = self._idle.get()
        if pool is None:
            pool = loky.ProcessPoolExecutor(1, timeout=IDLE_SECONDS, env=_ONE_THREAD | _NO_LEAK)
            self._pools.append(pool)
        try:
            return pool.submit(function, *arguments).result()
        except BrokenExecutor:
            pool = None
            raise
        finally:
            self._idle.put(pool)

    def submit(self, function: Callable[..., object], /, *arguments: object) -> Future:  # type: ignore[override]
        return self._threads.submit(self._run, function, *arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Jobs that still run, as after Ctrl-C, are ended at once."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        is_busy = self._idle.qsize() < self._max_workers
        for pool in self._pools:
            pool.shutdown(kill_workers=is_busy)
        self._threads.shutdown(wait=wait)
