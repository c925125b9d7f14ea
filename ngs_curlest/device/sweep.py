"""`Sweep`: a device over a grid of its parameters."""

import math
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from inspect import signature
from itertools import product
from pathlib import Path

import numpy as np

from ..errors import CurlEstError, quoted, warn
from ..goals.goal import Goal
from ..io.atomic import checked_path
from ..numerics.memory import free_bytes
from ..numerics.runtime.progress import progress_bar
from ..problems.enclosure import from_record
from .device import Device, layout_of
from .points import Answer, Point, answer, failure, keep, kept, point_of
from .solving import ENERGY, read_request
from .table import REASON, SweepTable
from .workers import Workers, core_count

Goals = Mapping[str, Goal] | None


def _arguments(grid: object, functions: Sequence[object]) -> list[dict[str, object]]:
    if not isinstance(grid, Mapping) or not grid:
        raise CurlEstError(f"grid must be a dict such as {{'gap': [1, 2]}}, not {grid!r}.")
    lists = []
    for name, values in grid.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        lists.append(list(values) if is_list else [])
        if not lists[-1]:
            raise CurlEstError(f"grid[{name!r}] must be a list of values, not {values!r}.")
    for function in filter(callable, functions):
        try:
            signature(function).bind(**grid)
        except TypeError as error:
            raise CurlEstError(
                f"The grid has {quoted(list(grid))}, which are not the arguments of "
                f"{getattr(function, '__name__', function)}: {error}."
            ) from error
    return [dict(zip(grid, values, strict=True)) for values in product(*lists)]


def _folder(folder: object) -> Path | None:
    if folder is None:
        return None
    path = checked_path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CurlEstError(f"Cannot make the folder {path}: {error.strerror}.") from error
    return path


def _chains(points: Sequence[Point], workers: int) -> list[list[Point]]:
    """Each point starts from the one before it. Long chains are cut, so that no worker idles."""
    families: dict[str, list[Point]] = {}
    for point in points:
        families.setdefault(point.family, []).append(point)
    length = math.ceil(len(points) / workers)
    return [
        [family[n] for n in numbers]
        for family in families.values()
        for numbers in np.array_split(np.arange(len(family)), math.ceil(len(family) / length))
    ]


def _answers(
    chains: list[list[Point]], executor: Executor, threads: int
) -> Iterator[tuple[Point, Answer]]:
    """As they are finished."""
    running: dict[Future, list[Point]] = {}

    def submit(chain: list[Point], start: bytes | None) -> None:
        try:
            future = executor.submit(answer, pickle.dumps(chain[0]), start, len(chain) > 1, threads)
        except RuntimeError as error:  # the executor is broken
            future = Future()
            future.set_exception(error)
        running[future] = chain

    try:
        for chain in chains:
            submit(chain, None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                point, *rest = running.pop(future)
                error = future.exception()
                found, start = (failure(error), None) if error else future.result()
                yield point, found
                if rest:
                    submit(rest, start)
    finally:
        for future in running:
            future.cancel()


def _solved(
    points: list[Point], executor: Executor | None, folder: Path | None
) -> dict[str, Answer]:
    """By key."""
    stored = {point.key: folder and kept(folder, point) for point in points}
    answers = {key: found for key, found in stored.items() if found}
    asked = {point.key: point for point in points if point.key not in answers}
    left = list(asked.values())
    if not left:
        return answers
    with ExitStack() as stack:
        threads = 1
        workers = getattr(executor, "_max_workers", None) or min(core_count(), len(left))
        if executor is None:
            executor = stack.enter_context(Workers(workers))
            threads = core_count() // workers
            left = [_sharing_memory(point, workers) for point in left]
        bar = stack.enter_context(progress_bar("sweep", len(left), "points"))
        for point, found in _answers(_chains(left, workers), executor, threads):
            answers[point.key] = found
            if folder and found.enclosures:
                keep(folder, asked[point.key], found)
            bar.update()
    return answers


def _sharing_memory(point: Point, workers: int) -> Point:
    if point.request.max_memory is not None:
        return point
    return point._replace(request=replace(point.request, max_memory=free_bytes() / workers))


def Sweep(
    make_device: Callable[..., Device],
    grid: Mapping[str, Iterable[object]],
    goals: Goals | Callable[..., Goals],
    tol: float | Mapping[str, float] = 0.01,
    *,
    executor: Executor | None = None,
    folder: str | os.PathLike[str] | None = None,
    atol: float | Mapping[str, float] = 0.0,
    max_seconds: float | None = None,
    max_memory: float | None = None,
) -> SweepTable:
    """Solve a device at every point of a grid. A point that fails is a row with its reason.

    Points that differ only in their currents start from each other's mesh and field.

    Args:
        make_device: A function that returns a `Device`. It runs in this process.
        grid: A list of values for each of its arguments. All combinations are solved.
        goals: As for `Device.Solve`, or a function of the same arguments that returns them.
        tol, atol, max_seconds, max_memory: As for `Device.Solve`, for each point.
        executor: Any `concurrent.futures.Executor`, whose workers then use one thread each. By
            default there is a process on each core.
        folder: Where each finished point is kept. One that is found there is not solved again.

    Returns:
        One row for each point, with the last argument varying fastest.
    """
    if not callable(make_device):
        raise CurlEstError("make_device must be a function that returns a Device.")
    if executor is not None and not hasattr(executor, "submit"):
        raise CurlEstError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    if hasattr(executor, "get_executor"):  # Dask's client
        executor = executor.get_executor()  # type: ignore[union-attr]
    arguments = _arguments(grid, [make_device, goals])

    def point_at(values: dict[str, object]) -> Point | Exception:
        try:
            device = make_device(**values)
            if not isinstance(device, Device):
                raise CurlEstError(f"make_device must return a Device, not {device!r}.")
            wanted = goals(**values) if callable(goals) else goals
            request = read_request(layout_of(device), wanted, tol, atol, max_seconds, max_memory)
            return point_of(layout_of(device), request)
        except Exception as error:
            return error

    posed = [point_at(values) for values in arguments]
    points = [point for point in posed if isinstance(point, Point)]
    if not points:  # the fault lies with the call, and not with a point
        raise CurlEstError(f"No point of the grid can be posed. The first: {posed[0]}")
    names = list(dict.fromkeys(name for p in points for name in p.request.goals or [ENERGY]))
    clashes = [name for name in [*names, REASON] if [*grid, *names, REASON].count(name) > 1]
    if clashes:
        raise CurlEstError(f"Two columns would be named {quoted(clashes)}. Rename one.")

    answers = _solved(points, executor, _folder(folder))
    for doubt in dict.fromkeys(doubt for found in answers.values() for doubt in found.doubts):
        warn(doubt)
    rows = []
    for values, point in zip(arguments, posed, strict=True):
        found = answers[point.key] if isinstance(point, Point) else failure(point)
        enclosures = {name: from_record(record) for name, record in found.enclosures.items()}
        rows.append(values | dict.fromkeys(names) | enclosures | {REASON: found.reason})
    return SweepTable(rows, list(grid), names)
