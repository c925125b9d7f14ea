"""Files to take away, the Netgen GUI, and a server that has no screen."""

import csv
import sys

import meshio
import ngsolve
import numpy as np
import pytest
import screens
import shapes

from ngs_curlest import CurlEstError, Viewer, WriteVTU
from ngs_curlest.demos import examples, lbrick


@pytest.fixture(scope="module")
def solved():
    return shapes.solved(examples.iron_cube(1), (0, 0, 1), mu={"iron": 5, "air": 1}, p=1)


def test_vtu_reads_back(solved, tmp_path):
    problem, estimate = solved
    WriteVTU(estimate, tmp_path / "field.vtu")
    grid = meshio.read(tmp_path / "field.vtu")
    nodes = grid.cells_dict["tetra10"]
    corners = grid.points[nodes[:, :4]]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    iron = grid.cell_data["material"][0] == problem.mesh.GetMaterials().index("iron")
    assert volumes.min() > 0 and volumes[iron].sum() == pytest.approx(0.8**3)
    assert np.array_equal(grid.cell_data["eta_K"][0], estimate.indicators)
    just_inside = grid.points[nodes] + 1e-7 * (corners.mean(axis=1)[:, None] - grid.points[nodes])
    for name, field in {"H": problem.H, "B_h": estimate.B}.items():
        weights = np.repeat([-1 / 20, 1 / 5], [4, 6])  # exact for quadratic functions
        means = weights @ grid.point_data[name][nodes]
        if name == "H":
            integrals = ngsolve.Integrate(field[0], problem.mesh, element_wise=True)
            assert volumes * means[:, 0] == pytest.approx(np.array(integrals), abs=1e-12)
        places = problem.mesh(*just_inside[:, 4].T.copy())
        same = places["nr"] == np.arange(len(nodes))
        assert same.sum() > 10
        assert grid.point_data[name][nodes[same, 4]] == pytest.approx(field(places)[same], abs=1e-5)


@pytest.mark.parametrize("name", ["field.vtk", "missing/field.vtu"])
def test_vtu_refuses_a_bad_path(solved, tmp_path, name):
    with pytest.raises(CurlEstError, match=r"field\.vt"):
        WriteVTU(solved[1], tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments", [{"fields": "B"}, {"fields": []}, {"clipping": (0, 0, 0)}, {"through": (0, 1)}]
)
def test_viewer_refuses_bad_arguments(arguments):
    with pytest.raises(CurlEstError, match=next(iter(arguments))):
        Viewer(**arguments)


def test_viewer_needs_no_screen(solved):
    Viewer().Draw(solved[1])
    assert "netgen.gui" not in sys.modules
    with pytest.raises(CurlEstError, match="Estimate"):
        Viewer().Draw(solved[0].H)


def test_lbrick_demo(tmp_path, capsys):
    lbrick.main(["--output", str(tmp_path), "--max-ndof", "3000"])
    assert ", guaranteed" in capsys.readouterr().out
    with open(tmp_path / "lbrick.csv") as file:
        rows = list(csv.DictReader(file))
    assert float(rows[-1]["bound"]) < float(rows[0]["bound"])
    assert len(meshio.read(tmp_path / "lbrick.vtu").cells[0]) == int(rows[-1]["elements"])
    assert (np.ptp(screens.pixels(tmp_path / "lbrick.png"), axis=2) > 60).mean() > 0.003


GUI_SCRIPT = """
import os, traceback
import netgen.gui, ngsolve
from ngs_curlest import Viewer

window, draw, steps = netgen.gui.win.tk, Viewer.Draw, []

def photograph(name):
    window.call("eval", f"Ng_SnapShot .ndraw {name}.ppm")

def draw_and_photograph(self, estimate):
    draw(self, estimate)
    photograph(f"step{len(steps)}")
    steps.append(estimate.elements)

try:
    Viewer.Draw = draw_and_photograph
    from ngs_curlest.demos import lbrick_gui
    source = open(lbrick_gui.__file__).read().replace("tol=0.1", "max_steps=3")
    exec(source, {"__name__": "lbrick_gui"})
    for name in ("H", "B_h"):
        choose = f"set ::visoptions.scalfunction {name}:0; Ng_Vis_Set parameters; redraw"
        window.call("eval", choose)
        photograph(name)
except BaseException:
    traceback.print_exc()
os._exit(0)
"""


def test_netgen_gui_follows_the_refinement(tmp_path):
    (tmp_path / "script.py").write_text(GUI_SCRIPT)
    screen = [screens.need_program("xvfb-run"), "--auto-servernum", "-s", "-screen 0 1280x900x24"]
    result = screens.run([*screen, sys.executable, "-m", "netgen", "script.py"], tmp_path)
    pictures = {path.stem: screens.pixels(path) for path in tmp_path.glob("*.ppm")}
    assert {"step0", "step1", "step2", "H", "B_h"} <= set(pictures), result.stdout + result.stderr
    assert all(map(screens.shows_a_field, pictures.values()))
    last = pictures[f"step{len(pictures) - 3}"]
    assert screens.difference(pictures["step0"], last) > 0.02
    assert screens.difference(pictures["H"], last) > 0.02
