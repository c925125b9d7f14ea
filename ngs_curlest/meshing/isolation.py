"""Running OpenCASCADE and the meshers in a process of their own, which may crash or hang.

Linux forks it for each job. Elsewhere, in other threads and under MPI, a new Python serves one job
after the other. This process only waits, so Ctrl-C works at once.
"""

import atexit
import faulthandler
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, NamedTuple, TypeVar, cast

import psutil

from ..errors import CurlEstError
from ..mesh.distributed import is_one_of_many
from .forking import prepare_for_forks

PATIENCE = 20.0
"""The seconds of the processor that any stage of a job may take,"""
SECONDS_AN_ELEMENT = 2e-3
"""and those for each element that it is expected to make."""
MEMORY = 1.5e9
BYTES_AN_ELEMENT = 5e3
FREE_SHARE = 0.8
"""Of the machine's free memory: more is never taken."""
IDLE_SECONDS = 30.0
"""A job that does not compute for so long waits for something that will never come."""
_POLL = 0.05
_ORPHAN_FACTOR = 10
"""Should we be killed, a job ends itself after this many times what we allow it."""

Value = TypeVar("Value")


class Breakdown(CurlEstError):
    """A job has crashed, hung or run away. The text is a clause, such as "crashed while ..."."""


class Stage(NamedTuple):
    doing: str
    elements: float

    @property
    def seconds(self) -> float:
        return PATIENCE + SECONDS_AN_ELEMENT * self.elements


class _Answer(NamedTuple):
    pickled: bytes
    is_error: bool


_answers: list[IO[bytes]] = []
"""In a job's process, the way back."""


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _end_after(seconds: int) -> None:
    """Or never, for 0. After a fork, faulthandler's timer might wait for a thread that is gone."""
    if sys.platform != "win32":
        signal.alarm(min(seconds, 2**31 - 1))
    elif seconds:
        faulthandler.dump_traceback_later(seconds, exit=True, file=2)
    else:
        faulthandler.cancel_dump_traceback_later()


def announce(doing: str, elements: float = 0.0) -> None:
    """Begin a stage of a job, with limits of its own. `doing` follows the word "while"."""
    stage = Stage(doing, elements)
    for stream in _answers:
        _send(stream, stage)
        _end_after(math.ceil(_ORPHAN_FACTOR * stage.seconds))


def _answer(job: Callable[[], object]) -> None:
    try:
        # On a thread that has no TaskManager: a fork has lost its workers.
        with ThreadPoolExecutor(1) as thread:
            answer = _Answer(thread.submit(lambda: pickle.dumps(job())).result(), False)
    except CurlEstError as error:
        answer = _Answer(pickle.dumps(error), True)
    except Exception as error:  # the libraries raise all kinds, some of which cannot be pickled
        answer = _Answer(pickle.dumps(Breakdown(f"failed ({error!r})")), True)
    _end_after(0)
    _send(_answers[0], answer)


def _become_worker(answers: IO[bytes]) -> None:
    _answers.append(answers)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.disable()
    warnings.simplefilter("ignore")
    if sys.platform != "win32":
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)


def serve() -> None:
    """The life of a new Python. Jobs arrive on its input, until that is closed."""
    _become_worker(os.fdopen(os.dup(1), "wb"))
    _answers[0].write(b"\0")  # after all that importing may have printed
    with suppress(EOFError):
        while True:
            pickled = pickle.load(sys.stdin.buffer)
            _answer(lambda pickled=pickled: pickle.loads(pickled)())  # type: ignore[misc]


class _Worker:
    """The other process, seen from this one."""

    def __init__(self, pid: int, answers: IO[bytes], started: subprocess.Popen | None) -> None:
        self.owner = os.getpid()
        self.process = psutil.Process(pid)
        self.started = started
        self.messages: queue.SimpleQueue[Stage | _Answer | None] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, args=[answers], daemon=True)
        self._listener.start()

    def _listen(self, answers: IO[bytes]) -> None:
        with answers, suppress(EOFError, OSError, pickle.UnpicklingError):
            while self.started and answers.read(1) not in (b"\0", b""):
                pass
            while True:
                self.messages.put(pickle.load(answers))
        self.messages.put(None)

    def Used(self) -> tuple[float, float]:
        """Seconds of the processor, and bytes."""
        times = self.process.cpu_times()
        return times.user + times.system, self.process.memory_info().rss

    def End(self) -> None:
        if self.owner != os.getpid():  # a fork of the user's has inherited it
            return
        with suppress(psutil.Error):
            self.process.kill()
        if self.started:
            self.started.wait()
            with suppress(OSError):
                cast(IO[bytes], self.started.stdin).close()
        else:
            with suppress(ChildProcessError):
                os.waitpid(self.process.pid, 0)
        self._listener.join(_POLL)


_idle: list[_Worker] = []


def may_fork() -> bool:
    """A fork takes milliseconds, and a new Python a second."""
    is_main = threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main and not is_one_of_many()


def _forked(job: Callable[[], object]) -> _Worker:
    prepare_for_forks()
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the job needs none of our threads
        pid = os.fork()
    if not pid:
        try:
            os.close(reading)
            _become_worker(os.fdopen(writing, "wb"))
            _answer(job)
        finally:
            os._exit(0)
    os.close(writing)
    return _Worker(pid, os.fdopen(reading, "rb"), None)


def _new_python() -> _Worker:
    command = [sys.executable, "-c", f"import {__name__} as it; it.serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    pipe = subprocess.PIPE
    started = subprocess.Popen(
        command, env=environment, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    )
    worker = _Worker(started.pid, cast(IO[bytes], started.stdout), started)
    atexit.register(worker.End)
    return worker


def _spawned(job: Callable[[], object]) -> _Worker:
    pickled = pickle.dumps(job)
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _new_python()
            break
        if worker.owner == os.getpid() and worker.messages.empty():  # else it has died
            break
    with suppress(OSError):  # the wait will tell
        _send(cast(IO[bytes], cast(subprocess.Popen, worker.started).stdin), pickled)
    return worker


def _awaited(worker: _Worker, stage: Stage) -> _Answer:
    """Time is counted on the processor, so a busy machine changes nothing."""
    free = FREE_SHARE * psutil.virtual_memory().available
    began, at_first = seconds, memory = worker.Used()
    idle = 0.0
    while True:
        with suppress(queue.Empty):
            message = worker.messages.get(timeout=_POLL)
            if isinstance(message, _Answer):
                return message
            if message is None:
                raise Breakdown(f"crashed while {stage.doing}")
            stage, began = message, seconds
        before = seconds
        with suppress(psutil.Error):  # it has just ended
            seconds, memory = worker.Used()
        idle = idle + _POLL if seconds == before else 0.0
        if seconds - began > stage.seconds or idle > IDLE_SECONDS:
            waited = max(seconds - began, idle)
            raise Breakdown(f"was stopped after {waited:.0f} s while {stage.doing}")
        if memory - at_first > min(free, MEMORY + BYTES_AN_ELEMENT * stage.elements):
            taken = (memory - at_first) / 1e9
            raise Breakdown(f"was stopped at {taken:.1f} GB while {stage.doing}")


def isolated(job: Callable[[], Value], doing: str, elements: float = 0.0) -> Value:
    """The job's value, its CurlEstError, or a `Breakdown`. The job and its value must pickle.

    `doing` and `elements` are as for `announce`.
    """
    if _answers:
        announce(doing, elements)
        return job()
    try:
        worker = _forked(job) if may_fork() else _spawned(job)
    except OSError as error:
        raise CurlEstError(
            f"Meshing needs a process of its own, and none can be started: {error}. Free some "
            "memory, or raise the limit on processes."
        ) from error
    try:
        answer = _awaited(worker, Stage(doing, elements))
    except BaseException:
        worker.End()
        raise
    if worker.started:
        _idle.append(worker)
    else:
        worker.End()
    value = pickle.loads(answer.pickled)
    if answer.is_error:
        raise value
    return cast(Value, value)
