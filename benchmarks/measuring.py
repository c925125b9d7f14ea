"""Clocks, memory and tables."""

import ctypes
import multiprocessing
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ngsolve
import numpy as np
import scipy.linalg

from ngs_curlest.numerics.arrays import Floats
from ngs_curlest.numerics.runtime.threads import serial_blas

MOST_REPEATS = 9
ENOUGH_SECONDS = 2.0
ROUNDS = 5
"""On a shared host one run varies by a quarter."""


def best_seconds(work: Callable[[Any], object], prepare: Callable[[], Any] = lambda: None) -> float:
    """The shortest of a few runs of `work(prepare())`; only `work` is timed."""
    times: list[float] = []
    enough = time.perf_counter() + ENOUGH_SECONDS
    while not times or (len(times) < MOST_REPEATS and time.perf_counter() < enough):
        prepared = prepare()
        started = time.perf_counter()
        work(prepared)
        times.append(time.perf_counter() - started)
    return min(times)


def seconds_in_turns(*jobs: tuple[int, Callable[[], object]]) -> Floats:
    """(round, job): the times of each (threads, work). Call it outside any TaskManager.

    They take turns, so that their ratios hold on a machine whose speed drifts.
    """
    times = np.empty((ROUNDS, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        threads, work = jobs[job]
        with on_threads(threads):
            started = time.perf_counter()
            work()
            times[turn, job] = time.perf_counter() - started
    return times


def _status_mb(key: str) -> float:
    found = re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) / 1024 if found else np.nan


def peak_mb() -> float:
    """The most memory that this process has held. Linux only."""
    return _status_mb("VmHWM")


def added_mb(work: Callable[[], object]) -> float:
    """The peak during `work`, less what the process held before."""
    ctypes.CDLL("libc.so.6").malloc_trim(0)  # or memory freed earlier would be reused unseen
    Path("/proc/self/clear_refs").write_text("5")
    before = _status_mb("VmRSS")
    work()
    return peak_mb() - before


@contextmanager
def on_threads(threads: int) -> Iterator[None]:
    """Inside a TaskManager."""
    ngsolve.SetNumThreads(threads)
    with ngsolve.TaskManager():
        yield


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` with memory of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def cholesky_gflops(size: int) -> float:
    """LAPACK's rate on one core."""
    matrix = np.asfortranarray(np.eye(size) * size + 1.0)
    count = max(1, 10**8 // size**3)
    with serial_blas():
        seconds = best_seconds(lambda _: [scipy.linalg.lapack.dpotrf(matrix) for _ in range(count)])
    return count * size**3 / 3 / seconds / 1e9


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if isinstance(cell, int) or cell >= 100 else f"{cell:.3g}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """In Markdown, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{' --- |' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_text, row))} |", flush=True)
