"""What the package does to the process that uses it: import, cache, progress and Ctrl-C."""

import _thread
import ctypes
import io
import shutil
import signal
import sys
import threading

import numpy as np
import pytest
import screens
import shapes

from ngs_curlest import Magnetostatics, SetProgress
from ngs_curlest.numerics.parallel.ranks import SERIAL
from ngs_curlest.numerics.runtime import progress
from ngs_curlest.numerics.runtime.jit import kernel
from ngs_curlest.numerics.runtime.threads import using_threads
from ngs_curlest.reconstruct.equilibration import ahead, condensed

IMPORT = """
import os, sys, threading, warnings
import ngsolve, numba, numpy, scipy.sparse

def settings():
    return numpy.geterr(), ngsolve.ngsglobals.numthreads, dict(os.environ), threading.active_count()

before = settings()
import ngs_curlest
assert settings() == before
assert not {"netgen.gui", "tkinter", "matplotlib.pyplot", "mpi4py"} & set(sys.modules)
assert not {"scipy.linalg", "scipy.special", "scipy.spatial"} & set(sys.modules)  # slow to import
"""

CACHE = """
import os, sys
os.environ["XDG_CACHE_HOME"] = os.path.abspath("cache")
os.environ.pop("NUMBA_CACHE_DIR", None)
import numpy
from ngs_curlest.mesh.topology import adjacency
assert adjacency.__file__.startswith(os.getcwd())
adjacency.invert(numpy.arange(3), 3)
# Opening the cache must not wake the compiler, which takes longer than a small solve.
assert ("numba.np.linalg" in sys.modules) != bool(adjacency.invert.stats.cache_hits)
print(len(adjacency.invert.stats.cache_hits))
"""


def test_import_is_silent_and_changes_nothing(tmp_path):
    result = screens.run([sys.executable, "-c", IMPORT], tmp_path)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_kernels_are_cached_in_a_read_only_package_until_it_changes(tmp_path):
    package = tmp_path / "ngs_curlest"
    shutil.copytree(screens.ROOT / package.name, package, ignore=shutil.ignore_patterns("__pyc*"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()  # unlike permissions, a file stops root too
    runs = [screens.run([sys.executable, "-c", CACHE], tmp_path) for _ in range(2)]
    with (package / "numerics" / "runtime" / "jit.py").open("a") as imported_by_the_kernel:
        imported_by_the_kernel.write("# an update\n")
    runs.append(screens.run([sys.executable, "-c", CACHE], tmp_path))
    assert [run.stdout for run in runs] == ["0\n", "1\n", "0\n"], runs[0].stderr


@pytest.mark.parametrize(
    ("threads", "is_stored", "count"), [(2, False, 1), (1, False, 0), (2, True, 0)]
)
def test_a_second_process_compiles_ahead_only_where_that_helps(
    monkeypatch, threads, is_stored, count
):
    shapes.estimated(Magnetostatics(shapes.cube(1), (0, 0, 1)))
    monkeypatch.setattr(ahead, "is_worth_storing", lambda _: not is_stored)
    monkeypatch.setattr(ahead, "_helpers", helpers := [])
    with using_threads(threads):
        ahead.compile_ahead.__wrapped__(SERIAL)
    assert [helper.wait() for helper in helpers] == [0] * count


def test_the_kernels_that_are_compiled_ahead_are_those_that_are_used():
    shapes.estimated(Magnetostatics(shapes.cube(1), (0, 0, 1)))
    before = list(condensed.solve_patches.signatures), list(condensed.fill_elements.signatures)
    ahead.compile_kernels()
    assert (condensed.solve_patches.signatures, condensed.fill_elements.signatures) == before
    assert not condensed.solve_patches._cache.is_empty


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "enabled", "shown"),
    [(Terminal, True, True), (Terminal, False, False), (io.StringIO, True, False)],
)
def test_progress_shows_in_a_terminal_unless_silenced(monkeypatch, stream, enabled, shown):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    SetProgress(enabled)
    try:
        shapes.solved(shapes.cube(7), (0, 0, 1))
    finally:
        SetProgress(True)
    assert ("vertex patches" in sys.stderr.getvalue()) == shown


def test_ctrl_c_inside_a_kernel_that_returns_arrays_is_a_keyboard_interrupt():
    libc = ctypes.CDLL(None)
    send = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", libc))

    @kernel
    def interrupted(send, number):
        send(number)
        return np.zeros(1), np.zeros(2, np.int32)

    interrupted._cache.disable()
    interrupted(send, 0)  # sends nothing; numba's very first return in a process would lose it
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interrupted(send, int(signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_the_patches_and_spoils_nothing(monkeypatch):
    problem = Magnetostatics(shapes.cube(8), (0, 0, 1))
    problem.Solve()
    estimator = problem.Estimator()
    expected, solve, calls = estimator.Estimate().eta, condensed.solve_patches, []

    def interrupting(*arguments):
        calls.append(arguments[0])
        if arguments[0] == 3:
            _thread.interrupt_main()
        threading.Event().wait(0.01)
        solve(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(condensed, "CHUNK_WORK", 1)
        patch.setattr(condensed, "solve_patches", interrupting)
        estimator.Estimate()
    assert len(calls) < problem.mesh.nv / 2
    assert estimator.Estimate().eta == expected


def test_a_line_shows_while_a_kernel_is_compiled_and_only_then(monkeypatch):
    @kernel
    def doubled(number):
        return 2 * number

    doubled._cache.disable()
    for is_first in (True, False):
        monkeypatch.setattr(sys, "stderr", Terminal())
        assert doubled(2) == 4
        assert ("compiling doubled" in sys.stderr.getvalue()) == is_first
