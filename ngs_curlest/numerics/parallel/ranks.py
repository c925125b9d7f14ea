"""Sums, messages and errors among the ranks that hold a mesh. The only file that calls MPI."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING, TypeVar

import ngsolve
import numpy as np
from numpy.typing import ArrayLike

from ...errors import CurlEstError
from ..arrays import Floats

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Op, Request

Value = TypeVar("Value")

PATIENCE = 10.0
"""Seconds for which a rank that has failed inside a library waits for the others to come out."""
_STAGGER = 0.1
"""Seconds more for each rank, so that only the first of several reports."""


def _mpi() -> ModuleType:
    from mpi4py import MPI  # importing it starts MPI

    return MPI


def _wait(request: "Request", seconds: float = math.inf) -> bool:
    """Whether it ends in time. MPI would spin, which starves ranks that share a core."""
    deadline = time.monotonic() + seconds
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0)
    return True


class Ranks:
    """The processes that hold a mesh. Without a communicator, every operation is the serial one.

    Each operation is collective, and first asks whether a rank has failed. A failing rank answers
    as it leaves `Guard`, so its error reaches all the others and none waits for it.
    """

    def __init__(self, communicator: "Intracomm | None" = None) -> None:
        # A duplicate keeps our messages apart from the user's.
        self._duplicate = None if communicator is None else communicator.Dup()
        self.is_distributed = communicator is not None
        self.rank = 0 if communicator is None else communicator.rank
        self._shared_error: Exception | None = None

    @property
    def communicator(self) -> "Intracomm":
        assert self._duplicate is not None
        return self._duplicate

    def WorldOrSelf(self, may_be_world: bool) -> "Intracomm":
        """The communicator of all processes if these ranks are all; else that of this one."""
        is_all = self.communicator.size == _mpi().COMM_WORLD.size
        return _mpi().COMM_WORLD if is_all and may_be_world else _mpi().COMM_SELF

    def RequireSerial(self, feature: str) -> None:
        """Refuse a feature on a distributed mesh."""
        if self.is_distributed:
            raise CurlEstError(
                f"{feature} is not supported on a mesh that is distributed with MPI. "
                "Do without it, or run in one process."
            )

    @contextmanager
    def Guard(self) -> Iterator[None]:
        """An error inside is raised on all ranks."""
        try:
            yield
            self.Agree()
        except Exception as error:
            if self.is_distributed and error is not self._shared_error:
                self._first_failure(error)
                self._shared_error = error
            raise

    @contextmanager
    def Inside(self, library: str, remedy: str) -> Iterator[None]:
        """Round a library's collective calls, in which the others may wait for a failed rank.

        If they come out, the error is raised on all. Otherwise it ends the run.
        """
        self.Agree()
        fault = None
        try:
            yield
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            fault = CurlEstError(f"{library} has failed ({cause}). {remedy}")
        patience = math.inf if fault is None else PATIENCE + _STAGGER * self.rank
        if not _wait(self.communicator.Ibarrier(), patience):
            print(f"CurlEstError: On rank {self.rank}: {fault}", file=sys.stderr, flush=True)
            self.communicator.Abort(1)
        if fault is not None:
            raise fault

    def _reduced(self, values: ArrayLike, operation: "Op") -> Floats:
        result = np.array(values, float, order="C")
        _wait(self.communicator.Iallreduce(_mpi().IN_PLACE, result, operation))
        return result

    def _first_failure(self, error: Exception | None) -> str | None:
        size = self.communicator.size
        first = int(self._reduced(size if error is None else self.rank, _mpi().MIN))
        if first == size:
            return None
        kind = "" if isinstance(error, CurlEstError) else f"{type(error).__name__}: "
        return self.communicator.bcast(f"On rank {first}: {kind}{error}", root=first)

    def Agree(self) -> None:
        """Raise the error of another rank. It must precede every collective call of NGSolve's."""
        if self.is_distributed and (message := self._first_failure(None)):
            self._shared_error = CurlEstError(message)
            raise self._shared_error

    def Totals(self, values: Floats) -> Floats:
        """The sum over the ranks of arrays of one shape."""
        self.Agree()
        return self._reduced(values, _mpi().SUM) if self.is_distributed else values

    def Total(self, values: ArrayLike) -> float:
        """The sum of all entries on all ranks."""
        return float(self.Totals(np.asarray(np.sum(values))))

    def Norm(self, squares: Floats) -> float:
        """The norm over the mesh from the squared norms over its elements."""
        return float(np.sqrt(self.Total(squares)))

    def Largest(self, values: ArrayLike, least: float = 0.0) -> float:
        """The largest entry of the ranks' arrays, which may be empty, and `least`."""
        self.Agree()
        local = np.max(values, initial=least)
        return float(self._reduced(local, _mpi().MAX) if self.is_distributed else local)

    def Anywhere(self, flags: ArrayLike) -> bool:
        """Whether any entry is true on any rank."""
        return self.Largest(float(np.any(flags))) > 0

    def Count(self, flags: ArrayLike) -> int:
        """The number of true entries on all ranks."""
        return int(self.Total(np.count_nonzero(flags)))

    def Everyones(self, value: Value) -> list[Value]:
        """The value of each rank."""
        self.Agree()
        return self.communicator.allgather(value) if self.is_distributed else [value]

    def Exchange(self, messages: dict[int, Value]) -> dict[int, Value]:
        """Send an array to each neighbour, and receive one from each."""
        self.Agree()
        requests = [self.communicator.isend(sent, other) for other, sent in messages.items()]
        received = {}
        for other in messages:
            while not self.communicator.iprobe(other):
                time.sleep(0)
            received[other] = self.communicator.recv(source=other)
        for request in requests:
            _wait(request)
        return received

    def Gathered(self, value: Value) -> list[Value] | None:
        """Each rank's value on rank 0, and None on the others."""
        self.Agree()
        return self.communicator.gather(value) if self.is_distributed else [value]

    def Scattered(self, values: list[Value] | None) -> Value:
        """This rank's entry of a list on rank 0."""
        self.Agree()
        return self.communicator.scatter(values)

    def FromFirst(self, compute: Callable[[], Value]) -> Value:
        """What rank 0 computes, on all ranks."""
        if not self.is_distributed:
            return compute()
        value = None if self.rank else compute()
        self.Agree()
        return self.communicator.bcast(value)

    def Joined(self, rows: Floats) -> Floats:
        """The rows of all ranks, one after another, on each rank."""
        return np.concatenate(self.Everyones(rows))

    def Centrally(self, compute: Callable[[Floats], Floats], rows: Floats) -> Floats:
        """Rank 0 computes new rows from those of all ranks, and each gets back its own."""
        if not self.is_distributed:
            return compute(rows)
        parts = self.Gathered(rows)
        if parts is None:
            return self.Scattered(None)
        ends = np.cumsum([len(part) for part in parts])
        return self.Scattered(np.split(compute(np.concatenate(parts)), ends[:-1]))


SERIAL = Ranks()
_by_handle: dict[int, Ranks] = {}


def ranks_in(communicator: "Intracomm") -> Ranks:
    """One object for each communicator, since making one is collective."""
    if communicator.py2f() not in _by_handle:
        _by_handle[communicator.py2f()] = Ranks(communicator)
    return _by_handle[communicator.py2f()]


def ranks_of(mesh: object) -> Ranks:
    """SERIAL for a serial mesh, and for what is no mesh."""
    distributed = isinstance(mesh, ngsolve.Mesh) and mesh.comm.size > 1
    return ranks_in(mesh.comm.mpi4py) if distributed else SERIAL  # type: ignore[attr-defined]


def world() -> "Intracomm | None":
    """The communicator of all processes, or None if there is only one or mpi4py is missing."""
    try:
        communicator = _mpi().COMM_WORLD
    except (ImportError, RuntimeError):  # RuntimeError: mpi4py without an MPI library
        return None
    return communicator if communicator.size > 1 else None


def is_open_mpi() -> bool:
    """Whether mpi4py runs on Open MPI, whose handles differ from those of MPICH and its kin."""
    return bool(_mpi().get_vendor()[0] == "Open MPI")


def is_first_process() -> bool:
    """Whether this is the one that shows progress. Asking does not start MPI."""
    return (
        "mpi4py.MPI" not in sys.modules or not _mpi().Is_initialized() or not _mpi().COMM_WORLD.rank
    )
