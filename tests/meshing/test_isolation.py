"""A mesher that crashes, hangs or runs away costs an error or another attempt, and nothing else."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import ngsolve
import numpy as np
import psutil
import pytest
from netgen import occ

import ngs_curlest as est
from ngs_curlest.meshing import generation, isolation
from ngs_curlest.meshing.isolation import Breakdown, isolated

CUBE = occ.Box((10, 0, 0), (20, 10, 10))
FAULTS = {
    "crashed": "import ctypes; ctypes.string_at(0)",
    r"stopped after \d+ s": "while True: pass",
    r"stopped at 0\.\d GB": "kept = []\nwhile True: kept.append(b'x' * 10**6)",
    r"failed \(ZeroDivisionError": "1 / 0",
}


@pytest.fixture(params=["fork", "new Python"])
def either_process(request, monkeypatch):
    monkeypatch.setattr(isolation, "may_fork", lambda: request.param == "fork")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(isolation, "PATIENCE", 3.0)
    monkeypatch.setattr(isolation, "MEMORY", 4e8)
    monkeypatch.setattr(isolation, "IDLE_SECONDS", 3.0)


def crash(task):
    os.kill(os.getpid(), signal.SIGSEGV)


def break_ways(monkeypatch, *names):
    for name in names:
        monkeypatch.setattr(generation, name, getattr(generation, name)._replace(make=crash))


def volume(mesh, name):
    return ngsolve.Integrate(1, mesh, definedon=mesh.Materials(name))


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_becomes_an_error(message, either_process, impatient):
    with pytest.raises(Breakdown, match=message):
        isolated(partial(exec, FAULTS[message]), "trying")
    assert isolated(partial(sum, [1, 2]), "adding") == 3


def test_a_job_that_waits_for_ever_is_ended(impatient):
    with pytest.raises(Breakdown, match="stopped after 3 s while waiting"):
        isolated(partial(time.sleep, 1000), "waiting")


def test_a_crash_leads_to_the_next_way(monkeypatch):
    break_ways(monkeypatch, "HASTY", "BY_GMSH")
    assert volume(est.MeshParts({"core": CUBE}), "core") == pytest.approx(1000)


def test_the_last_crash_names_the_part_and_the_place(monkeypatch):
    break_ways(monkeypatch, "HASTY", "BY_GMSH", "BY_NETGEN", "PATIENT")
    parts = {"core": CUBE, "pin": occ.Box((40, 0, 0), (40.1, 10, 10))}
    with pytest.raises(est.CurlEstError, match=r"mesh 'pin'\..*crashed.*near \(0\.04"):
        est.MeshParts(parts, scale=1e-3)


def test_adapt_bisects_when_the_mesher_crashes(monkeypatch):
    mesh = est.MeshParts({"magnet": occ.Sphere((0, 0, 0), 1)})
    problem = est.Magnetostatics(mesh, None, 1, 3, remanence={"magnet": (0, 0, 1)})
    break_ways(monkeypatch, "PATIENT")
    with pytest.warns(est.CurlEstWarning, match="no new one can be made"):
        history = est.Adapt(problem, 1e-9, 60_000, remesh=True, verbose=False, max_steps=3)
    assert history.steps[-1].bound < history.steps[0].bound


def test_ctrl_c_ends_the_job_at_once(either_process):
    isolated(partial(sum, []), "starting")
    before = set(psutil.Process().children())
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        isolated(partial(exec, "sum(range(10**15))"), "holding the interpreter's lock")
    assert set(psutil.Process().children()) <= before


def elements_of_cube():
    return est.MeshParts({"core": CUBE, "rod": occ.Cylinder((0, 0, 0), occ.Z, 2, 9)}).ne


def test_threads_and_daemons_get_the_same_mesh():
    count = elements_of_cube()
    with ThreadPoolExecutor(2) as threads:
        assert [f.result() for f in [threads.submit(elements_of_cube) for _ in "ab"]] == [count] * 2
    with multiprocessing.get_context("fork").Pool(1) as pool, ngsolve.TaskManager():
        assert pool.apply_async(elements_of_cube).get(60) == elements_of_cube() == count


def test_a_new_python_reads_files_from_the_present_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "may_fork", lambda: False)
    elements_of_cube()
    CUBE.WriteStep(str(tmp_path / "core.step"))
    monkeypatch.chdir(tmp_path)
    assert volume(est.MeshParts("core.step"), "core") == pytest.approx(1e-6)


def test_nothing_is_printed_or_left_behind():
    code = """
import psutil, ngs_curlest as est
from netgen import occ
print("once", end="")
est.MeshParts({"a": occ.Sphere((0, 0, 0), 1)})
assert not psutil.Process().children()"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert (done.stdout, done.stderr) == (b"once", b"")


@pytest.mark.parametrize("member", ["solids", "faces", "edges", "vertices"])
@pytest.mark.parametrize("size", [1e-7, 0.0, -1.0, np.nan])
def test_an_absurd_size_on_a_shape_is_refused(member, size):
    part = occ.Box((0, 0, 0), (10, 10, 10))
    getattr(part, member)[0].maxh = size
    with pytest.raises(est.CurlEstError, match=r"In the part 'core', near .* a maxh of"):
        est.MeshParts({"core": part}, scale=1e-3)


def test_too_many_elements_and_no_volume_are_refused():
    part = occ.Box((0, 0, 0), (10, 10, 10))
    part.maxh = 2e-3
    with pytest.raises(est.CurlEstError, match=r"some \de\+11 elements"):
        est.MeshParts({"core": part})
    with pytest.raises(est.CurlEstError, match=r"'foil'.*no volume"):
        est.MeshParts({"core": CUBE, "foil": occ.Box((0, 0, 0), (5, 5, 5e-7))})
