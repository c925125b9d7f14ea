"""Running compiled kernels on as many threads as NGSolve's `SetNumThreads` allows."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache

import ngsolve
import pyngcore
from threadpoolctl import ThreadpoolController

from .progress import progress_bar

LIGHT_CHUNK = 8192
"""Elements a chunk for work of under a microsecond each."""


@cache
def _blas(with_scipys: bool) -> ThreadpoolController:
    """A controller sees only the libraries that are loaded, so it is renewed for SciPy's."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """BLAS threads ignore `SetNumThreads` and fight the spinning workers of `TaskManager`."""
    with _blas("scipy.linalg" in sys.modules).limit(limits=1):
        yield


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    before = ngsolve.ngsglobals.numthreads
    ngsolve.SetNumThreads(count)
    try:
        yield
    finally:
        ngsolve.SetNumThreads(before)


def chunks(count: int, size: int) -> list[tuple[int, int]]:
    """Consecutive ranges that cover `range(count)`."""
    size = max(1, size)
    return [(first, min(first + size, count)) for first in range(0, count, size)]


def _taken(waiting: deque[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Each range goes to one thread, since `popleft` is atomic."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def run_chunks(
    work: Callable[..., None], count: int, size: int, *arguments: object, task: str = "working"
) -> None:
    """Call `work(first, last, *arguments)` on ranges that cover `range(count)`.

    The ranges do not depend on the number of threads, so neither does the result. Ctrl-C takes
    effect between them. `work` must not call NGSolve.
    """
    ranges = chunks(count, size)
    if len(ranges) <= 1:
        work(0, count, *arguments)
        return
    waiting = deque(ranges)

    def drain(report: Callable[[], object] = lambda: None) -> None:
        try:
            for bounds in _taken(waiting):
                work(*bounds, *arguments)
                report()
        finally:
            waiting.clear()  # after an error or Ctrl-C, the other threads stop too

    # The caller works too. Woken after each chunk instead, it would take a core from the others.
    threads = min(ngsolve.ngsglobals.numthreads, len(ranges))
    with (
        pyngcore.SuspendTaskManager(),
        progress_bar(task, len(ranges), "chunks") as bar,
        ThreadPoolExecutor(max(1, threads)) as pool,
    ):
        others = [pool.submit(drain) for _ in range(threads - 1)]
        drain(lambda: bar.update(len(ranges) - len(waiting) - bar.n))
        for other in others:
            other.result()
