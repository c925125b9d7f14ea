"""What has been released keeps working: names, arguments, defaults, members and file formats.

Entries are only ever added here. A later release may append arguments that have defaults.
"""

import csv
import importlib
import inspect
import math
from functools import reduce

import meshio
import ngsolve
import pytest

import ngs_curlest as est
from ngs_curlest.demos import examples

CALLS = """
Adapt(problem, tol=0.01, max_ndof=500_000, max_steps=50, theta=0.5, *, strategy="doerfler", \
engine="condensed", callback=None, verbose=True, goal=None, atol=0.0)
CheckPeriods(B, dirichlet="", surfaces=None)
Coil(mesh, region, ampere_turns, *, turns=1, kind="stranded", axis=None, terminals=None)
Distribute(make_mesh, comm=None)
Enclosure.Mark(self, theta=0.5, strategy="doerfler")
Estimate.Enclose(self, goal)
FluxLinkage(coil)
Force(region, direction)
MeanB(region, direction)
PointB(point, direction)
Torque(region, axis, through=(0, 0, 0))
Estimate.Mark(self, theta=0.5, strategy="doerfler")
Estimator(H, mu=1.0, J=None, engine="condensed", *, remanence=None, applied_field=None)
Estimator.Estimate(self)
Generators(mesh, dirichlet="")
History.Plot(self, path=None)
History.WriteCSV(self, path)
Inductance(mesh, coils, mu=1.2566370614359173e-06, *, p=1, dirichlet="", solver="auto")
Inductance.Estimator(self, engine="condensed")
Inductance.Refine(self)
Inductance.Solve(self)
LoadMesh(path, scale=1.0)
Magnetostatics(mesh, J, mu=1.0, p=0, dirichlet="", *, remanence=None, applied_field=None, \
solver="auto", tol=1e-10, max_iterations=1000)
Magnetostatics.Estimator(self, engine="condensed")
Magnetostatics.Refine(self)
Magnetostatics.Solve(self)
PotentialEstimator(A, J, mu=1.0, *, p=None, remanence=None)
PotentialEstimator.Estimate(self)
Refine(mesh)
RepairCurrent(mesh, J, region, *, terminals=None, degree=1)
SetProgress(enabled)
Viewer(fields=("H", "B_h", "eta_K"), *, clipping=(0, 0, -1), through=None)
Viewer.Draw(self, estimate)
WriteVTU(estimate, path)
demos.examples.cube(maxh)
demos.examples.hollow_cube(maxh)
demos.examples.iron_cube(maxh)
demos.examples.l_brick(maxh=3.0)
demos.examples.l_prism(maxh)
demos.examples.meshed(shape, maxh)
demos.examples.torus(maxh)
"""
OTHER_NAMES = "EXTERIOR MU0 CurlEstError CurlEstWarning History Periods"
EXAMPLE_DATA = "SINE_FIELD SINE_CURRENT L_PRISM_ENERGY GAUSSIAN_CURRENT COMPACT_CURRENT"
COMMANDS = {
    "ccore": "--tol --picture",
    "lbrick": "--output --max-ndof",
    "paper.command": "--reduced --output EXPERIMENT",
}
COLUMNS = "step elements ndof eta bound energy_low energy_high relative quantity seconds"


def released_signature(call):
    name, _, arguments = call.partition("(")
    return name, inspect.signature(eval(f"lambda {arguments[:-1]}: None"))


@pytest.mark.parametrize("call", CALLS.strip().splitlines(), ids=lambda call: call.split("(")[0])
def test_arguments_and_defaults(call):
    name, released = released_signature(call)
    assert name.startswith("demos.") or name.split(".")[0] in est.__all__
    now = inspect.signature(reduce(getattr, name.split("."), est)).parameters
    for place, old in enumerate(released.parameters.values()):
        assert now[old.name].default == old.default, old.name
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert list(now)[place] == old.name and now[old.name].kind is old.kind
    added = [new for new in now.values() if new.name not in released.parameters]
    assert all(new.default is not new.empty for new in added)


def test_other_names():
    assert set(OTHER_NAMES.split()) <= set(est.__all__)
    assert all(hasattr(est, name) for name in est.__all__)
    assert all(hasattr(examples, name) for name in EXAMPLE_DATA.split())
    assert 4e-7 * math.pi == est.MU0
    assert issubclass(est.CurlEstError, Exception) and issubclass(est.CurlEstWarning, UserWarning)


@pytest.mark.parametrize("command", COMMANDS)
def test_flags_of_the_demos(command, capsys):
    with pytest.raises(SystemExit):
        importlib.import_module(f"ngs_curlest.demos.{command}").main(["--help"])
    usage = capsys.readouterr().out
    assert all(flag in usage for flag in COMMANDS[command].split())


def assert_members(thing, names):
    assert not [name for name in names.split() if not hasattr(thing, name)]


def test_members():
    mesh = examples.cube(0.6)
    problem = est.Magnetostatics(mesh, (0, 0, 1))
    history = est.Adapt(problem, max_steps=1, verbose=False)
    assert_members(problem, "H mesh p curl_residual")
    assert_members(problem.report, "method curl_iterations divergence_iterations")
    assert_members(history, "steps stop_reason estimate")
    assert_members(history.steps[0], COLUMNS)
    of_estimates = (
        "eta indicators norm ndof elements guaranteed reasons bound osc lower_bound energy B "
        "indicator_field periods Mark"
    )
    assert_members(history.estimate, of_estimates + " solver_share")
    assert_members(history, "enclosure")
    assert_members(history.steps[0], "goal_low goal_value goal_high")
    enclosure = history.estimate.Enclose(est.MeanB("default", (1, 0, 0)))
    assert_members(enclosure, "low high value guaranteed reasons Mark")
    assert_members(history.estimate.periods, "values relative ok surfaces")
    A = ngsolve.GridFunction(ngsolve.HCurl(mesh, dirichlet=".*"))
    of_potential = est.PotentialEstimator(A, (0, 0, 1)).Estimate()
    assert_members(of_potential, of_estimates)
    assert isinstance(history.estimate, est.Estimate) and isinstance(of_potential, est.Estimate)

    coil = est.Coil(mesh, "default", 1, terminals=("bottom", "top"))
    assert_members(coil, "J deviation ampere_turns turns mesh")
    repaired = est.RepairCurrent(mesh, (0, 0, 1), "default", terminals="bottom|top")
    assert_members(repaired, "J change")
    inductance = est.Inductance(mesh, coil)
    assert inductance.Solve() == inductance.H and inductance.mesh is mesh
    assert_members(
        inductance.Estimator().Estimate(), "low high matrix width guaranteed reasons Mark estimates"
    )


def test_files(tmp_path):
    problem = est.Magnetostatics(examples.cube(0.6), (0, 0, 1))
    history = est.Adapt(problem, max_steps=2, verbose=False)
    history.WriteCSV(tmp_path / "steps.csv")
    with open(tmp_path / "steps.csv", encoding="utf-8") as file:
        headings, *rows = csv.reader(file)
    assert headings[:10] == COLUMNS.split()
    for row, step in zip(rows, history.steps, strict=True):
        assert row[:10] == [str(getattr(step, name)) for name in COLUMNS.split()]

    est.WriteVTU(history.estimate, tmp_path / "fields.vtu")
    grid, count = meshio.read(tmp_path / "fields.vtu"), problem.mesh.ne
    assert grid.cells_dict["tetra10"].shape == (count, 10)
    assert grid.point_data["H"].shape == grid.point_data["B_h"].shape == (10 * count, 3)
    assert (grid.cell_data["eta_K"][0] == history.estimate.indicators).all()
    assert grid.cell_data["material"][0].shape == (count,)
