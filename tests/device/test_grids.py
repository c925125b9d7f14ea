"""A grid of devices, on several kinds of executor."""

import csv
import os
import pickle
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest
import screens
from netgen.occ import Box
from round_devices import STEEL, ring

from ngs_curlest import (
    CurlEstError,
    Device,
    FluxLinkage,
    Iron,
    Magnet,
    MeanB,
    Sweep,
    Winding,
)
from ngs_curlest.device import solving
from ngs_curlest.device.workers import Workers

GOALS = {"mean": MeanB("cube", (0, 0, 1))}
CUBE = """
from netgen.occ import Box
from ngs_curlest import Device, Magnet, MeanB, Sweep

def cube(tesla, side=2):
    return Device({"cube": Magnet(Box((0, 0, 0), (side,) * 3), (0, 0, tesla))}, scale=1e-3)

def check(**options):
    table = Sweep(cube, {"tesla": [0.3, 0.6]}, {"mean": MeanB("cube", (0, 0, 1))}, 0.05, **options)
    assert all(row["mean"].low < row["tesla"] * 2 / 3 < row["mean"].high for row in table.rows)
    print("checked")
"""


def cube(tesla, side=2):
    return Device({"cube": Magnet(Box((0, 0, 0), (side,) * 3), (0, 0, tesla))}, scale=1e-3)


class Here(Executor):
    """It counts its jobs, and is interrupted after some."""

    _max_workers = 1

    def __init__(self, patience=99):
        self.jobs, self._patience = 0, patience

    def submit(self, function, *arguments):
        if self.jobs == self._patience:
            raise KeyboardInterrupt
        self.jobs += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


def run(text, folder, *launcher):
    (folder / "script.py").write_text(CUBE + text)
    result = screens.run([*launcher, "script.py"], folder)
    assert result.returncode == 0 and result.stdout.count("checked") == 1, result.stderr


def test_by_default_from_a_script_without_a_guard(tmp_path):
    run("check()", tmp_path, sys.executable)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_in_a_worker_that_was_forked_after_meshing(tmp_path):
    text = """
import faulthandler, multiprocessing
from concurrent.futures import ProcessPoolExecutor
cube(1).Solve(tol=0.5, verbose=False)
watchdog = lambda: faulthandler.dump_traceback_later(200, exit=True)
with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), watchdog) as executor:
    check(executor=executor)
"""
    run(text, tmp_path, sys.executable)


def test_on_dask(tmp_path):
    text = """
if __name__ == "__main__":
    from distributed import Client
    options = dict(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    with Client(**options) as client:
        check(executor=client.get_executor())
"""
    run(text, tmp_path, sys.executable)


def test_on_mpi4py_futures(tmp_path):
    text = """
if __name__ == "__main__":
    from mpi4py.futures import MPIPoolExecutor
    with MPIPoolExecutor() as executor:
        check(executor=executor)
"""
    mpiexec = os.path.join(os.path.dirname(sys.executable), "mpiexec")
    run(text, tmp_path, mpiexec, "-n", "3", sys.executable, "-m", "mpi4py.futures")


def test_a_crash_ends_only_its_own_job():
    with Workers(1) as workers:
        crashed, next_one = workers.submit(os._exit, 1), workers.submit(abs, -2)
        assert next_one.result() == 2 and crashed.exception() is not None


def test_rows_csv_and_curves(tmp_path):
    def make(name, tesla):
        if tesla > 1:
            return Device({"cube": Iron(Box((0, 0, 0), (2, 2, 2)), 2), "b": cube(1).parts["cube"]})
        return cube(tesla)

    grid = {"name": ["=1+1", "1-2"], "tesla": [0.3, 0.6, 2, -1e6]}
    with ThreadPoolExecutor(2) as executor:
        table = Sweep(make, grid, lambda name, tesla: GOALS, 0.05, executor=executor)
    first, second, overlapping, too_strong = table.rows[:4]
    assert first["mean"].low < 0.2 < first["mean"].high and first["reason"] == ""
    assert overlapping["mean"] is None and "overlap" in overlapping["reason"]
    assert "A/m" in too_strong["reason"] and "A/m" in repr(pickle.loads(pickle.dumps(table)))

    table.WriteCSV(tmp_path / "table.csv")
    with open(tmp_path / "table.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows[::4]] == ["'=1+1", "'1-2"]
    assert float(rows[1]["mean low [T]"]) == second["mean"].low and float(rows[3]["tesla"]) == -1e6
    axes = table.Plot("tesla").axes[0]
    assert len(axes.lines) == 2 and len(axes.collections) == 4 and axes.get_ylabel() == "mean / T"


def test_finished_points_are_kept_and_never_taken_for_others(tmp_path):
    def jobs(make=cube, goals=GOALS, tol=0.1, patience=99, teslas=(0.3, 0.6), **limits):
        executor = Here(patience)
        table = Sweep(
            make, {"tesla": teslas}, goals, tol, executor=executor, folder=tmp_path, **limits
        )
        assert all(row["mean"].guaranteed for row in table.rows)
        return executor.jobs

    assert jobs(teslas=[0.3]) == 1 and jobs() == 1 and jobs(patience=0) == 0
    assert jobs(lambda tesla: cube(tesla, 2.000001), teslas=[0.3]) == 1
    assert jobs(goals={"mean": MeanB("cube", (0, 1e-7, 1))}, teslas=[0.3]) == 1
    assert jobs(tol=0.2, teslas=[0.3]) == 1
    assert jobs(max_seconds=99) == 0
    assert [jobs(tol=1e-4, teslas=[0.3], max_seconds=s) for s in (1e-9, 1e-9, 2e-9)] == [1, 0, 1]
    for file in tmp_path.iterdir():
        file.write_text(file.read_text().replace('"low": 0.', '"low": 1.'))
    assert jobs() == 2


@pytest.mark.filterwarnings("ignore:The field goes beyond")
def test_currents_share_their_mesh_and_survive_an_interruption(tmp_path, monkeypatch):
    parts = {"rod": Iron(ring(0, 3, -9, 9), STEEL), "coil": Winding(ring(4, 8, -5, 5), 100)}
    device, meshes, first_cut = Device(parts, scale=1e-3), [], solving.first_cut
    monkeypatch.setattr(solving, "first_cut", lambda *a: meshes.append(a) or first_cut(*a))
    goals = {"flux": FluxLinkage("coil")}

    def sweep(executor):
        grid = {"amperes": [20, 40, 60]}
        options = {"executor": executor, "folder": tmp_path}
        return Sweep(
            lambda amperes: device.With(currents={"coil": amperes}), grid, goals, **options
        )

    with pytest.raises(KeyboardInterrupt):
        sweep(Here(patience=2))
    assert len(meshes) == 1
    rest = Here()
    warm = sweep(rest).rows[1]["flux"]
    assert rest.jobs == 1
    cold = device.With(currents={"coil": 40}).Solve(goals, 0.003, verbose=False)["flux"]
    assert warm.low < cold.value < warm.high and warm.model_error < 0.002


@pytest.mark.parametrize(
    ("make", "grid", "words"),
    [
        (cube(1), {"tesla": [1]}, "must be a function"),
        (cube, [1], "must be a dict"),
        (cube, {"tesla": 1}, "list of values"),
        (cube, {"gauss": [1]}, "not the arguments of cube"),
        (lambda tesla: None, {"tesla": [1]}, "must return a Device"),
        (lambda mean: cube(1), {"mean": [1]}, "Two columns"),
    ],
)
def test_bad_sweeps(make, grid, words):
    with pytest.raises(CurlEstError, match=words):
        Sweep(make, grid, GOALS)
