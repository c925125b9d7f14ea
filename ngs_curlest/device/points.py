"""One point of a sweep: what it asks, how a worker solves it, and how a folder keeps it."""

import hashlib
import json
import pickle
import threading
import warnings
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import ngsolve

from ..adapt.history import History
from ..adapt.stopping import Kind, Stop
from ..errors import CurlEstWarning
from ..io.atomic import write_whole
from ..numerics.parallel.ranks import SERIAL
from ..numerics.runtime.threads import using_threads
from ..problems.enclosure import as_record
from .layout import Layout
from .records import digest, digest_without_currents
from .solving import Request, solve
from .storage import VERSION
from .unmeshed import without_mesh

_ONE_AT_A_TIME = threading.Lock()
"""Netgen and NGSolve have global state, and an executor may have threads."""


class Point(NamedTuple):
    layout: Layout
    request: Request
    family: str
    """The same for points that differ only in their currents."""
    key: str
    """The same only for those that differ in nothing but their limits."""


def _release() -> str:
    """A later one may have corrected a result."""
    try:
        return metadata.version("ngs_curlest")
    except metadata.PackageNotFoundError:
        return ""


def point_of(layout: Layout, request: Request) -> Point:
    goals = {
        name: hashlib.sha256(pickle.dumps(g, 4)).hexdigest() for name, g in request.goals.items()
    }
    asked = goals, request.tol, request.atol
    family = digest([digest_without_currents(layout), asked, _release()])
    return Point(layout, request, family, digest([family, layout.currents]))


class Answer(NamedTuple):
    """Plain data."""

    enclosures: dict[str, dict]
    reason: str
    """Why it failed, or fell short of its tolerance."""
    doubts: list[str]
    stop: str = ""
    """The name of its `Kind`."""


def failure(error: BaseException) -> Answer:
    return Answer({}, f"{type(error).__name__}: {error}", [])


def _solved(
    point: Point, start: bytes | None, has_next: bool
) -> tuple[History, Stop, bytes | None]:
    known = without_mesh(point.layout, point.request)
    if known is not None:
        return known.history, known.stop, None
    before = pickle.loads(start) if start else None
    solved = solve(point.layout, point.request, SERIAL, False, before)
    # A value without an interval takes two refinements to settle, from any mesh.
    is_handed_on = has_next and all(e.guaranteed for e in solved.history.enclosures.values())
    return solved.history, solved.stop, pickle.dumps(solved.start) if is_handed_on else None


def answer(
    job: bytes, start: bytes | None, has_next: bool, threads: int
) -> tuple[Answer, bytes | None]:
    """For a pickled `Point`; and the start for the next one, pickled too."""
    with _ONE_AT_A_TIME, using_threads(threads), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CurlEstWarning)
        point = pickle.loads(job)
        try:
            with ngsolve.TaskManager():
                history, stop, following = _solved(point, start, has_next)
        except Exception as error:
            return failure(error), None
    records = {str(name): as_record(found) for name, found in history.enclosures.items()}
    reasons = [why for found in history.enclosures.values() for why in found.reasons]
    is_met = stop.kind in (Kind.TOLERANCE, Kind.EXACT)
    if not is_met:
        reasons.insert(0, history.stop_reason)
    doubts = [str(each.message) for each in caught if issubclass(each.category, CurlEstWarning)]
    reason = " ".join(dict.fromkeys(reasons))
    return Answer(records, reason, doubts, stop.kind.name), following


def _file(folder: Path, point: Point) -> Path:
    return folder / f"{point.key[:32]}.json"


def keep(folder: Path, point: Point, found: Answer) -> None:
    content = {"version": VERSION, "key": point.key, "answer": found, "sum": digest(found)}
    content["limits"] = point.request.max_seconds, point.request.max_memory
    write_whole(_file(folder, point), json.dumps(content).encode())


def kept(folder: Path, point: Point) -> Answer | None:
    """None if it is not there, is damaged, or was cut short by other limits."""
    try:
        content = json.loads(_file(folder, point).read_bytes())
        is_own = content["version"] <= VERSION and content["key"] == point.key
        found = Answer(*content["answer"])
        if found.stop in (Kind.TIME.name, Kind.MEMORY.name):
            is_own &= content["limits"] == [point.request.max_seconds, point.request.max_memory]
            is_own &= found.stop == Kind.TIME.name or point.request.max_memory is not None
        return found if is_own and content["sum"] == digest(found) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
