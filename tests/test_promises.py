"""What has been released keeps working: names, arguments, defaults, members and file formats.

Entries are only ever added here. A later release may append arguments that have defaults.
Only public names are used, so that this file need not change when the internals do.
"""

import copy
import csv
import inspect
import json
import math
import pickle
import runpy
import sys
from functools import reduce
from pathlib import Path
from xml.etree import ElementTree

import meshio
import ngsolve
import numpy as np
import pytest
from netgen import occ

import ngs_curlest as est
from ngs_curlest.demos import examples, team20

CALLS = """
Adapt(problem, tol=0.01, max_ndof=500_000, max_steps=50, theta=0.5, *, strategy="doerfler", \
engine="condensed", callback=None, verbose=True, remesh=False, goal=None, atol=0.0, \
max_seconds=None, max_memory=None)
BHCurve(H, B, *, interpolation="pchip")
BHCurve.Coenergy(self, h)
BHCurve.Energy(self, b)
BHCurve.Inverse(self, b)
BHCurve.Load(path, *, table=None, columns=None, units=None, quantity=None, decimal=None, \
interpolation="pchip")
BHCurve.Plot(self, path=None)
BHCurve.Slope(self, h)
BHCurve.__call__(self, h)
CheckPeriods(B, dirichlet="", surfaces=None)
Device(parts, *, currents=None, applied_field=None, scale=1.0, symmetry="auto")
Device.Solve(self, goals=None, tol=0.01, *, atol=0.0, max_seconds=None, max_memory=None, \
verbose=True)
Iron(shape, law)
LeakageInductance(a, b)
Magnet(shape, remanence, *, mu_r=1.0)
MutualInductance(a, b, *, differential=False)
Radial(tesla, axis=(0, 0, 1), through=(0, 0, 0))
Result.B(self, points)
Result.Enclose(self, goal)
Result.H(self, points)
Result.Load(path)
Result.Plot(self, normal="y", through=None, *, path=None)
Result.PlotLine(self, start, end, *, path=None)
Result.Save(self, path)
Result.WriteVTU(self, path)
SelfInductance(a, *, differential=False)
Sweep(make_device, grid, goals, tol=0.01, *, executor=None, folder=None, atol=0.0, \
max_seconds=None, max_memory=None)
SweepTable.Plot(self, x=None, *, path=None)
SweepTable.WriteCSV(self, path)
Winding(shape, turns, *, axis=None, circuit=None, kind="stranded")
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
Estimator(H, mu=1.0, J=None, engine="condensed", *, remanence=None, applied_field=None, \
open_boundary=None, outer_medium=None, trace="error")
Estimator.Estimate(self)
Generators(mesh, dirichlet="")
History.Plot(self, path=None)
History.WriteCSV(self, path)
Inductance(mesh, coils, mu=1.2566370614359173e-06, *, p=1, dirichlet="", open_boundary=None, \
solver="auto")
Inductance.Estimator(self, engine="condensed")
Inductance.Refine(self)
Inductance.Solve(self)
LoadMesh(path, scale=1.0)
Magnetostatics(mesh, J, mu=1.0, p=0, dirichlet="", *, remanence=None, applied_field=None, \
open_boundary=None, outer_medium=None, solver="auto", tol=1e-10, max_iterations=1000)
Magnetostatics.Estimator(self, engine="condensed")
Magnetostatics.Refine(self)
Magnetostatics.Solve(self)
MeshParts(parts, *, maxh=None, scale=1.0, symmetry="")
PotentialEstimator(A, J, mu=1.0, *, p=None, remanence=None, open_boundary=None)
PotentialEstimator.Estimate(self)
Refine(mesh)
RepairCurrent(mesh, J, region, *, terminals=None, degree=1)
SetProgress(enabled)
Viewer(fields=("H", "B_h", "eta_K"), *, clipping=(0, 0, -1), through=None)
Viewer.Draw(self, estimate)
WriteVTU(estimate, path)
CheckPeriods(B, dirichlet="", surfaces=None, *, periodic=None)
Estimate.Demagnetised(self, region, coercivity)
Estimate.SampleB(self, points)
Estimate.SampleH(self, points)
Filament(points, *, turns=1, circuit=None, radius=0.0)
Filament.Carrying(self, amperes)
Filament.Circle(centre, axis, r, *, turns=1, circuit=None, radius=0.0)
Generators(mesh, dirichlet="", *, periodic=None)
GradientB(point, direction, along)
Homogeneity(centre, radius, direction)
IntegralB(start, end, direction)
Iron(shape, law, *, stacking=1.0, across=(0, 0, 1))
Laminated(law, stacking, across=(0, 0, 1))
Magnet(shape, remanence, *, mu_r=1.0, curve=None)
MagnetCurve(H, B, *, mu_r_across=None, interpolation="pchip")
Multipole(n, radius, *, skew=False, through=(0, 0, 0), axis=(0, 0, 1), x_axis=(1, 0, 0), \
length=0.0)
Result.Demagnetised(self, region, coercivity)
Coil(mesh, region, ampere_turns, *, periodic=None)
Estimator(H, *, periodic=None)
Inductance(mesh, coils, *, periodic=None)
Magnetostatics(mesh, J, *, periodic=None)
demos.examples.cube(maxh)
demos.examples.hollow_cube(maxh)
demos.examples.iron_cube(maxh)
demos.examples.l_brick(maxh=3.0)
demos.examples.l_prism(maxh)
demos.examples.meshed(shape, maxh)
demos.examples.torus(maxh)
demos.team20.parts()
demos.team20.picture(estimates)
demos.team20.row(ampere_turns, history)
"""
OTHER_NAMES = "EXTERIOR MU0 CurlEstError CurlEstWarning Enclosure Estimate History Periods"
EXAMPLE_DATA = "SINE_FIELD SINE_CURRENT L_PRISM_ENERGY GAUSSIAN_CURRENT COMPACT_CURRENT"
COMMANDS = {
    "ccore": "--tol --picture",
    "lbrick": "--output --max-ndof",
    "motor": "--angle --no-load --steel --tol --atol",
    "paper": "--reduced --output EXPERIMENT cube torus lbrick cavity mixed contrast",
    "team20": "--tol --ampere-turns --picture 1000 3000 4500 5000",
}
COLUMNS = "step elements ndof eta bound energy_low energy_high relative quantity seconds"
GOAL_COLUMNS = "goal_low goal_value goal_high"
MESHES = {  # volume, materials, named boundaries
    "cube": (1, "default", "bottom top sides"),
    "hollow_cube": (56, "default", "outer inner"),
    "iron_cube": (8, "air iron", ""),
    "l_brick": (24, "default", ""),
    "l_prism": (3, "default", ""),
    "torus": (24, "default", ""),
}
RELEASED = Path(__file__).with_name("released")
UP = (0, 0, 1)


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
        else:
            assert now[old.name].kind in (old.KEYWORD_ONLY, old.POSITIONAL_OR_KEYWORD)
    added = [new for new in now.values() if new.name not in released.parameters]
    assert all(new.default is not new.empty for new in added)


def test_other_names():
    assert set(OTHER_NAMES.split()) <= set(est.__all__)
    assert all(hasattr(est, name) for name in est.__all__)
    assert all(hasattr(examples, name) for name in EXAMPLE_DATA.split())
    assert_members(team20, "STEEL HEADINGS")
    assert 4e-7 * math.pi == est.MU0
    assert issubclass(est.CurlEstError, Exception) and issubclass(est.CurlEstWarning, UserWarning)


def run_demo(monkeypatch, command, *arguments):
    """As `python -m` does."""
    name = f"ngs_curlest.demos.{command}"
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    if command != "paper":  # runpy warns of a module, but no package, that is imported already
        monkeypatch.delitem(sys.modules, name, raising=False)
    runpy.run_module(name, run_name="__main__")


@pytest.mark.parametrize("command", COMMANDS)
def test_flags_of_the_demos(command, capsys, monkeypatch):
    with pytest.raises(SystemExit) as ending:
        run_demo(monkeypatch, command, "--help")
    assert ending.value.code == 0
    usage = capsys.readouterr().out
    assert all(flag in usage for flag in COMMANDS[command].split())


def test_files_of_the_demos(monkeypatch, tmp_path):
    run_demo(monkeypatch, "lbrick", "--max-ndof", 1, "--output", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} >= {"lbrick.png", "lbrick.csv", "lbrick.vtu"}
    assert Path(est.__file__).with_name("demos").joinpath("lbrick_gui.py").is_file()


@pytest.mark.parametrize("name", MESHES)
def test_example_meshes(name):
    volume, materials, boundaries = MESHES[name]
    mesh = getattr(examples, name)(maxh=2.0)
    assert ngsolve.Integrate(1, mesh) == pytest.approx(volume)
    assert set(mesh.GetMaterials()) == set(materials.split())
    assert set(mesh.GetBoundaries()) >= set(boundaries.split())


def assert_members(thing, names):
    assert not [name for name in names.split() if not hasattr(thing, name)]


def test_members():
    mesh = examples.cube(0.6)
    problem = est.Magnetostatics(mesh, (0, 0, 1))
    history = est.Adapt(problem, max_steps=1, verbose=False)
    assert_members(problem, "H mesh p curl_residual")
    assert_members(problem.report, "method curl_iterations divergence_iterations")
    assert_members(problem.report, "newton_steps uses_petsc")
    assert_members(history, "steps stop_reason estimate")
    assert_members(history.steps[0], COLUMNS)
    of_estimates = (
        "eta indicators norm ndof elements guaranteed reasons bound osc lower_bound energy B "
        "indicator_field periods Mark coenergy Enclose model_error model_error_details _repr_html_"
    )
    assert_members(history.estimate, of_estimates + " solver_share")
    assert_members(history.estimate.model_error_details, "shares is_faceted knows_shape")
    assert_members(history, "enclosure _repr_html_")
    assert_members(history.steps[0], GOAL_COLUMNS)
    enclosure = history.estimate.Enclose(est.MeanB("default", (1, 0, 0)))
    assert_members(enclosure, "low high value guaranteed reasons Mark _repr_html_")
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
    result = inductance.Estimator().Estimate()
    assert_members(result, "low high matrix width guaranteed reasons Mark estimates model_error")
    assert result.low.shape == result.high.shape == (1, 1)
    assert result.matrix == pytest.approx((result.low + result.high) / 2)
    assert isinstance(result.estimates[0], est.Estimate)
    assert result.Mark(theta=0.5, strategy="maximum").shape == (mesh.ne,)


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


def read_rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.reader(file))


def magnet():
    return est.Magnetostatics(examples.iron_cube(1.0), None, p=1, remanence={"iron": UP})


@pytest.fixture(scope="module")
def with_goal():
    return est.Adapt(magnet(), tol=0, max_steps=2, goal=est.MeanB("iron", UP), verbose=False)


def test_the_columns_of_a_goal(with_goal, tmp_path):
    with_goal.WriteCSV(tmp_path / "steps.csv")
    headings, *rows = read_rows(tmp_path / "steps.csv")
    assert headings[:13] == COLUMNS.split() + GOAL_COLUMNS.split()
    last = dict(zip(headings, rows[-1], strict=True))
    assert last["quantity"] == "goal"
    for member in "low", "value", "high":
        assert float(last[f"goal_{member}"]) == getattr(with_goal.enclosure, member)


def test_the_arrays_of_a_vtu_piece(with_goal, tmp_path):
    est.WriteVTU(with_goal.estimate, tmp_path / "fields.pvtu")
    index = ElementTree.parse(tmp_path / "fields.pvtu")
    assert [piece.get("Source") for piece in index.iter("Piece")] == ["fields_0.vtu"]
    listed = {array.get("Name") for array in index.iter("PDataArray")}
    assert listed >= {"H", "B_h", "eta_K", "material", "element"}

    grid = meshio.read(tmp_path / "fields_0.vtu")
    mesh = with_goal.estimate.B.space.mesh
    assert list(grid.cell_data["element"][0]) == list(range(mesh.ne))
    names = np.take(mesh.GetMaterials(), grid.cell_data["material"][0])
    assert list(names) == [element.mat for element in mesh.Elements()]


def test_the_fields_of_a_vtu_file(tmp_path):
    problem = est.Magnetostatics(examples.cube(0.6), None, mu=2, applied_field=(1, 2, 3))
    problem.Solve()
    est.WriteVTU(problem.Estimator().Estimate(), tmp_path / "fields.vtu")
    fields = meshio.read(tmp_path / "fields.vtu").point_data
    assert np.allclose(fields["H"], (1, 2, 3))
    assert np.allclose(fields["B_h"], (2, 4, 6))


def released(name):
    """What version 0.1.0 has pickled, and what it said of that."""
    thing = pickle.loads((RELEASED / f"{name}.pickle").read_bytes())
    facts = json.loads((RELEASED / f"{name}.json").read_text("utf-8"))
    return thing, facts


def assert_whole(old, new):
    """An old pickle has the members that were added since, too."""
    new = pickle.loads(pickle.dumps(new))
    assert type(old) is type(new)
    public = [name for name in dir(new) if not name.startswith("_") and hasattr(new, name)]
    assert_members(old, " ".join(public))


@pytest.mark.parametrize("name", ["history", "history_with_goal"])
def test_a_released_history_opens_whole(name, with_goal, tmp_path):
    history, facts = released(name)
    assert_whole(history, with_goal)
    assert_whole(history.steps[0], with_goal.steps[0])
    assert history.estimate is None
    assert (history.enclosure is not None) == ("enclosure" in facts)
    assert history.stop_reason == facts["stop_reason"]
    assert "max_steps = 2" in str(history) and "max_steps = 2" in history._repr_html_()
    assert history.Plot().axes
    for same in history, copy.deepcopy(history), pickle.loads(pickle.dumps(history)):
        same.WriteCSV(tmp_path / "steps.csv")
        rows = [row[:13] for row in read_rows(tmp_path / "steps.csv")]
        assert rows == read_rows(RELEASED / f"{name}.csv")


def test_a_released_enclosure_opens_whole(with_goal):
    history, facts = released("history_with_goal")
    enclosure = history.enclosure
    assert_whole(enclosure, with_goal.enclosure)
    assert {name: getattr(enclosure, name) for name in facts["enclosure"]} == facts["enclosure"]
    assert "mean B" in str(enclosure) and "mean B" in enclosure._repr_html_()
    with pytest.raises(est.CurlEstError):
        enclosure.Mark()


def test_a_pickle_of_a_history_drops_the_estimate_and_a_copy_keeps_it(with_goal):
    pickled = pickle.loads(pickle.dumps(with_goal))
    assert pickled.estimate is None
    assert pickled.enclosure.value == with_goal.enclosure.value
    for copied in copy.copy(with_goal), copy.deepcopy(with_goal):
        assert copied.estimate.bound == with_goal.estimate.bound


@pytest.mark.parametrize("interpolation", ["pchip", "linear"])
def test_a_released_curve_opens_whole(interpolation):
    opened, facts = released(f"curve_{interpolation}")
    made = est.BHCurve(facts["H"][1:], facts["B"][1:], interpolation=interpolation)
    assert_whole(opened, made)
    assert repr(opened) == repr(made)
    assert opened.Plot().axes
    for curve in opened, made, pickle.loads(pickle.dumps(opened)):
        found = {
            "H": curve.H,
            "B": curve.B,
            "slope_range": curve.slope_range,
            "h": curve.Inverse(facts["b"]),
            "b": curve(facts["h"]),
            "Slope": curve.Slope(facts["h"]),
            "Coenergy": curve.Coenergy(facts["h"]),
            "Energy": curve.Energy(facts["b"]),
        }
        for name, values in found.items():
            assert list(values) == pytest.approx(facts[name], rel=1e-9), name
        knots, coefficients = curve.pieces
        assert coefficients.shape == (len(knots), 4)


def test_a_released_curve_saturates():
    curve, _ = released("curve_pchip")
    mu = {"iron": curve, "air": est.MU0}
    problem = est.Magnetostatics(examples.iron_cube(1.0), None, mu, applied_field=(0, 0, 1e5))
    problem.Solve()
    assert problem.report.newton_steps > 1
    estimate = problem.Estimator().Estimate()
    assert estimate.guaranteed and estimate.coenergy[0] < estimate.coenergy[1]


def test_a_curve_from_a_file(tmp_path):
    (tmp_path / "steel.csv").write_text("5000;1,5\n12000;4\n15000;12,5\n")
    curve = est.BHCurve.Load(
        tmp_path / "steel.csv",
        table=1,
        columns=(2, 1),
        units=("Oe", "G"),
        quantity="B",
        decimal=",",
    )
    assert list(curve.B) == pytest.approx([0, 0.5, 1.2, 1.5])
    assert list(curve.H * est.MU0) == pytest.approx([0, 1.5e-4, 4e-4, 12.5e-4])


STOPS = {
    "tolerance": {"tol": 0.9},
    "size": {"max_ndof": 1},
    "steps": {"max_steps": 1},
    "zero": {"tol": 0.5, "max_ndof": 20_000, "goal": est.MeanB("iron", (1, 0, 0))},
}


@pytest.mark.parametrize("beginning", STOPS)
def test_stop_reasons(beginning):
    history = est.Adapt(magnet(), verbose=False, **STOPS[beginning])
    assert history.stop_reason.startswith(beginning)


def test_atol_ends_the_search_for_a_goal_that_is_zero():
    history = est.Adapt(magnet(), atol=0.1, verbose=False, **STOPS["zero"])
    assert history.stop_reason.startswith("tolerance")
    assert history.enclosure.high - history.enclosure.low <= 0.1


def test_an_impossible_current_warns_and_has_no_guarantee():
    problem = est.Magnetostatics(examples.cube(0.6), UP, p=1, dirichlet="top")
    with pytest.warns(est.CurlEstWarning):
        history = est.Adapt(problem, tol=0.5, verbose=False)
    assert history.stop_reason.startswith("impossible")
    assert history.steps[-1].quantity == "eta"
    estimate = history.estimate
    assert estimate.reasons and not estimate.guaranteed
    assert estimate.bound == estimate.osc == math.inf
    assert estimate.energy == (0, math.inf)
    enclosure = estimate.Enclose(est.MeanB("default", UP))
    assert (enclosure.low, enclosure.high) == (-math.inf, math.inf)


def test_a_loop_of_ones_own():
    mesh = examples.iron_cube(1.0)
    mu = {"iron": 1000, "air": 1}
    problem = est.Magnetostatics(mesh, UP, mu=mu)
    H = problem.Solve()
    estimator = est.Estimator(H, mu=mu, J=UP)
    mu["iron"] = -1  # arguments are read once
    first = estimator.Estimate()
    assert first.bound == pytest.approx(math.hypot(first.eta, first.osc))
    assert np.linalg.norm(first.indicators) == pytest.approx(first.eta)
    assert first.Mark(theta=0.5).shape == (mesh.ne,)
    problem.Refine()
    with pytest.raises(est.CurlEstError):
        estimator.Estimate()
    assert problem.Solve() is H
    assert estimator.Estimate().elements == mesh.ne > first.elements
    with pytest.raises(est.CurlEstError):
        _ = first.lower_bound
    without_current = est.Estimator(H, mu={"iron": 1000, "air": 1})
    assert not without_current.Estimate().guaranteed


def test_a_parameter_may_be_set_at_any_time():
    current = ngsolve.Parameter(1.0)
    problem = est.Magnetostatics(examples.cube(0.6), ngsolve.CF((0, 0, current)))
    estimator = problem.Estimator()
    problem.Solve()
    bound = estimator.Estimate().bound
    current.Set(3.0)
    problem.Solve()
    assert estimator.Estimate().bound == pytest.approx(3 * bound)


def test_a_grid_function_in_the_data_keeps_its_values_through_refinement():
    mesh = examples.cube(0.6)
    mu = ngsolve.GridFunction(ngsolve.H1(mesh, order=2))
    mu.Set(2 + ngsolve.x**2)
    seen = []
    problem = est.Magnetostatics(mesh, UP, mu)
    history = est.Adapt(problem, tol=0, max_steps=2, callback=seen.append, verbose=False)
    assert len(seen) == 2 and seen[-1] is history.estimate
    assert mu(mesh(0.3, 0.4, 0.6)) == pytest.approx(2.09)


@pytest.mark.parametrize("kind", [est.Magnetostatics, est.Inductance])
def test_coils_and_estimators_follow_their_problem_to_a_new_mesh(kind):
    first = examples.cube(0.6)
    coil = est.Coil(first, "default", ampere_turns=3, terminals=("bottom", "top"))
    problem = kind(first, coil, est.MU0, p=0)
    estimator = problem.Estimator()
    history = est.Adapt(problem, tol=1e-4, max_steps=3, remesh=True, verbose=False)
    mesh = problem.mesh
    assert mesh is not first and coil.mesh is mesh
    assert set(mesh.GetBoundaries()) == {"bottom", "top", "sides"}
    assert ngsolve.Integrate(coil.J[2], mesh) == pytest.approx(3)
    again = estimator.Estimate()
    assert again.guaranteed
    if kind is est.Inductance:
        assert problem.H[0].space.mesh is mesh
        assert history.steps[-1].quantity == "inductance"
        assert again.width == pytest.approx(history.estimate.width)
    else:
        assert problem.H.space.mesh is mesh and 0 < problem.p <= 4
        assert history.steps[-1].quantity == "bound"
        assert again.bound == pytest.approx(history.estimate.bound)
        assert again.Enclose(est.FluxLinkage(coil)).guaranteed


def test_parts_in_free_space_and_every_goal():
    parts = {"magnet": occ.Box((-1, -1, -1), (1, 1, 1))}
    mesh = est.Distribute(lambda: est.MeshParts(parts, scale=0.5, symmetry="xy"))
    assert set(mesh.GetMaterials()) == {"magnet", "air"}
    assert set(mesh.GetBoundaries()) >= {"far", "x0", "y0"}
    problem = est.Magnetostatics(mesh, None, p=1, remanence={"magnet": UP}, open_boundary="far")
    problem.Solve()
    estimate = problem.Estimator().Estimate()
    assert estimate.energy[0] < 1 / 24 < estimate.energy[1]
    # On the axis, B is the difference of the solid angles of the two poles, over 4π.
    on_axis = (math.asin(1 / 2) - math.asin(1 / 10)) / math.pi
    exact = [
        (est.MeanB("magnet", (0, 0, 5)), 2 / 3),
        (est.Force("magnet", UP), 0),
        (est.PointB((0, 0, 1), UP), on_axis),
    ]
    for goal, value in exact:
        enclosure = estimate.Enclose(goal)
        assert isinstance(enclosure, est.Enclosure) and enclosure.guaranteed
        assert enclosure.low < value < enclosure.high
    crossing_a_plane = estimate.Enclose(est.Torque("magnet", UP))
    assert crossing_a_plane.reasons and math.isfinite(crossing_a_plane.value)


def test_the_choices_of_the_options():
    mesh = examples.cube(0.6)
    etas = []
    for solver, engine in ("direct", "condensed"), ("iterative", "patchwise"):
        problem = est.Magnetostatics(mesh, UP, solver=solver)
        problem.Solve()
        etas.append(problem.Estimator(engine).Estimate().eta)
    assert etas[0] == pytest.approx(etas[1])
    solid = est.Coil(mesh, "default", 2, kind="solid", terminals=("top", "bottom"))
    assert ngsolve.Integrate(solid.J[2], mesh) == pytest.approx(-2)
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=1, dirichlet=".*"))
    H.Set(ngsolve.CF((-ngsolve.y, ngsolve.x, 0)))
    estimate = est.Estimator(H, J=(0, 0, 2), trace="data").Estimate()
    assert estimate.bound < 1e-9 * estimate.norm


def test_generators_and_periods():
    mesh = examples.hollow_cube(2.0)
    assert len(est.Generators(mesh)) == 0
    assert len(est.Generators(mesh, est.EXTERIOR)) == 1
    B = ngsolve.GridFunction(ngsolve.HDiv(mesh))
    B.Set(ngsolve.CF(UP))
    periods = est.CheckPeriods(B, est.EXTERIOR, surfaces=["inner"])
    assert isinstance(periods, est.Periods) and periods.ok
    assert len(periods.values) == len(periods.relative) == 1
    assert periods.surfaces == {"inner": pytest.approx(0, abs=1e-10)}


def test_a_mesh_file_is_scaled_and_refining_keeps_the_curving(tmp_path):
    examples.meshed(occ.Sphere((0, 0, 0), 1), 1.0).ngmesh.Save(str(tmp_path / "ball.vol"))
    mesh = est.LoadMesh(tmp_path / "ball.vol", scale=2)
    mesh.Curve(3)
    coarse = mesh.ne
    assert est.Refine(mesh) is mesh
    assert mesh.ne > coarse and mesh.GetCurveOrder() == 3
    assert ngsolve.Integrate(1, mesh) == pytest.approx(32 * math.pi / 3, rel=1e-3)
