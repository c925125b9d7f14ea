"""Sums, messages and errors among the ranks that hold a mesh. The only file that calls MPI.

A public call names its ranks once, with `among`. Inside, every function here is collective,
and first asks whether a rank has failed. A failing rank answers as it leaves `among`, so its
error reaches all the others and none waits for it.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ..arrays import Floats

_communicator: ContextVar[Any] = ContextVar("communicator", default=None)
_duplicates: dict[int, Any] = {}


def _mpi() -> Any:
    from mpi4py import MPI  # importing it starts MPI

    return MPI


def world() -> Any:
    """The communicator of all processes, or None if there is only one or mpi4py is missing."""
    try:
        communicator = _mpi().COMM_WORLD
    except (ImportError, RuntimeError):  # RuntimeError: mpi4py without an MPI library
        return None
    return communicator if communicator.size > 1 else None


def communicator_of(mesh: Any) -> Any:
    """None for a serial mesh, and for what is no mesh."""
    return mesh.comm.mpi4py if isinstance(mesh, ngsolve.Mesh) and mesh.comm.size > 1 else None


def require_serial(mesh: Any, feature: str) -> None:
    """Refuse a feature on a distributed mesh."""
    if communicator_of(mesh) is not None:
        raise CurlEstError(
            f"{feature} is not supported on a mesh that is distributed with MPI. "
            "Do without it, or run in one process."
        )


@contextmanager
def among(communicator: Any) -> Iterator[None]:
    """Make the functions of this module work on these ranks; None for one process alone."""
    if communicator is not None:  # a duplicate keeps our messages apart from the user's
        if communicator.py2f() not in _duplicates:
            _duplicates[communicator.py2f()] = communicator.Dup()
        communicator = _duplicates[communicator.py2f()]
    token = _communicator.set(communicator)
    try:
        yield
        agree()
    except Exception as error:
        if communicator is not None and not hasattr(error, "_on_all_ranks"):
            _first_failure(error)
            error._on_all_ranks = True  # type: ignore[attr-defined]
        raise
    finally:
        _communicator.reset(token)


def _wait(request: Any) -> None:
    """MPI would spin, which starves the other ranks where they outnumber the cores."""
    while not request.Test():
        time.sleep(0)


def _reduced(values: Any, operation: Any) -> Floats:
    result = np.array(values, float, order="C")
    _wait(_communicator.get().Iallreduce(_mpi().IN_PLACE, result, operation))
    return result


def _first_failure(error: Exception | None) -> str | None:
    communicator = _communicator.get()
    first = int(_reduced(communicator.size if error is None else communicator.rank, _mpi().MIN))
    if first == communicator.size:
        return None
    kind = "" if isinstance(error, CurlEstError) else f"{type(error).__name__}: "
    return communicator.bcast(f"On rank {first}: {kind}{error}", root=first)


def agree() -> None:
    """Raise the error of another rank. It must precede every collective call of NGSolve's."""
    if is_distributed() and (message := _first_failure(None)):
        error = CurlEstError(message)
        error._on_all_ranks = True  # type: ignore[attr-defined]
        raise error


def is_distributed() -> bool:
    return _communicator.get() is not None


def rank() -> int:
    return _communicator.get().rank if is_distributed() else 0


def total(values: Any) -> Any:
    """The sum over the ranks of a number, or of arrays of one shape."""
    agree()
    return _reduced(values, _mpi().SUM)[()] if is_distributed() else values


def largest(values: Any, least: float = 0.0) -> float:
    """The largest entry of the ranks' arrays, which may be empty, and `least`."""
    agree()
    local = np.max(values, initial=least)
    return float(_reduced(local, _mpi().MAX) if is_distributed() else local)


def anywhere(flags: Any) -> bool:
    """Whether any entry is true on any rank."""
    return largest(float(np.any(flags))) > 0


def count(flags: Any) -> int:
    """The number of true entries on all ranks."""
    return int(total(np.count_nonzero(flags)))


def everyones(value: Any) -> list[Any]:
    """A small value of each rank."""
    agree()
    return _communicator.get().allgather(value) if is_distributed() else [value]


def exchange(messages: dict[int, Floats]) -> dict[int, Floats]:
    """Send an array to each neighbour, and receive one from each."""
    agree()
    communicator = _communicator.get()
    requests = [communicator.isend(message, other) for other, message in messages.items()]
    received = {}
    for other in messages:
        while not communicator.iprobe(other):
            time.sleep(0)
        received[other] = communicator.recv(source=other)
    for request in requests:
        _wait(request)
    return received


def gathered(value: Any) -> list[Any] | None:
    """Each rank's value on rank 0, and None on the others."""
    agree()
    return _communicator.get().gather(value)


def scattered(values: list[Any] | None) -> Any:
    """This rank's entry of a list on rank 0."""
    agree()
    return _communicator.get().scatter(values)
