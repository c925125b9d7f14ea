"""`Device.Draw` and `Result.Draw`: their surfaces, and their pictures on both screens."""

import sys

import numpy as np
import pytest
import screens
from netgen import occ

from ngs_curlest import Device, Iron, Magnet, Winding
from ngs_curlest.device import scenes
from ngs_curlest.device.device import layout_of
from ngs_curlest.device.field_surface import field_surface
from ngs_curlest.device.parts_surface import parts_surface
from ngs_curlest.output import surface_screens
from ngs_curlest.output.surface import Surface

MAGNET = occ.Box((5, -2, 1), (9, 2, 3))
PLATE = occ.Box((3, -3, -1), (11, 3, 0))
VOLUMES = [32, 48]


def holder():
    parts = {"magnet": Magnet(MAGNET, (0, 0, 1.2)), "plate": Iron(PLATE, 100)}
    return Device(parts, scale=1e-3)


@pytest.fixture(scope="module")
def result():
    return holder().Solve(tol=0.9, verbose=False)


def surface_of(result):
    return field_surface(result._fields, result._group, result.device.scale)


def volumes(surface):
    """By Gauss's theorem, which a hole, an inner wall or a wrong normal would spoil."""
    arms = surface.corners[:, 0, :3] - (1, 20, 30)
    return np.bincount(surface.parts, (arms * surface.normals).sum(axis=1) / 6)


def test_field_covers_three_quarters_of_the_whole(result):
    assert result.symmetry.copies == 4
    surface = surface_of(result)
    assert sorted(volumes(surface)) == pytest.approx(0.75 * np.array(VOLUMES))
    points = surface.corners[:, :, :3].reshape(-1, 3)
    assert points.min(axis=0) == pytest.approx((3, -3, -1))
    assert points.max(axis=0) == pytest.approx((11, 3, 3))

    areas = np.linalg.norm(surface.normals, axis=1)
    chosen = np.random.default_rng(0).choice(len(areas), 200, p=areas / areas.sum())
    centres = surface.corners[chosen].mean(axis=1)
    inside = centres[:, :3] - 0.01 * surface.normals[chosen] / areas[chosen, None]
    B = np.linalg.norm(result.B(inside), axis=1)
    assert np.median(np.abs(centres[:, 3] / B - 1)) < 0.1


def test_cut_passes_through_elements_and_spares_a_part_within_it():
    parts = {
        "magnet": Magnet(MAGNET, (0, 0, 1.2)),
        "chip": Iron(occ.Box((10, -5, 0), (12, -3, 1)), 9),
    }
    device = Device(parts, scale=1e-3, symmetry=None)
    expected = [32 - 0.5 * 0.5 * 2, 4]  # the quarter begins at x = 8.5, y = −1.5
    assert volumes(parts_surface(layout_of(device))) == pytest.approx(expected, rel=1e-4)
    found = volumes(surface_of(device.Solve(tol=0.9, verbose=False)))
    assert sorted(found) == pytest.approx(sorted(expected))


def test_parts_that_overlap_are_drawn_by_kind():
    parts = {"a": Iron(PLATE, 9), "b": Iron(PLATE, 9), "c": Winding(PLATE, 1)}
    layout = layout_of(Device(parts, scale=1e-3))
    assert volumes(parts_surface(layout)) == pytest.approx([36] * 3, rel=1e-4)
    colours = scenes.part_colours(layout)
    assert colours["a"] == scenes.IRON != colours["b"] and colours["c"] == scenes.WINDING


@pytest.mark.parametrize(
    ("tesla", "top", "unit"), [(1.9, 2, "T"), (0.011, 12, "mT"), (3e-6, 3.2, "µT"), (0, 1, "T")]
)
def test_colour_bar_is_round_and_ignores_a_singular_edge(tesla, top, unit):
    corners = np.array([[(0, 0, 0, tesla), (1, 0, 0, tesla), (0, y, 0, tesla)] for y in (1, 1e-3)])
    corners[1, :, 3] = 50
    found, _, name = scenes.colour_bar(Surface(corners, np.zeros(2, int)))
    assert (found, name) == (pytest.approx(top), unit)


def test_drawing_needs_no_screen(result, capfd):
    result.device.Draw()
    result.Draw()
    assert "netgen.gui" not in sys.modules and capfd.readouterr() == ("", "")


def test_webgui(result, monkeypatch):
    screens.need_modules("IPython", "anywidget")
    shown = []
    monkeypatch.setattr(surface_screens, "in_notebook", lambda: True)
    monkeypatch.setattr("IPython.display.display", shown.append)
    with np.errstate():
        from ngsolve import webgui
    draw = webgui.Draw
    monkeypatch.setattr(webgui, "Draw", lambda *a, **k: shown.append(draw(*a, **k, show=False)))
    monkeypatch.setattr("ngs_curlest.device.field_surface.TRIANGLES", 2000)
    result.device.Draw()
    result.Draw()
    legend, parts, caption, field = shown
    assert "magnet" in legend.data and "|B| in T" in caption.data
    assert parts.GetData()["colors"][0][:3] == pytest.approx(scenes.MAGNET)
    assert screens.shows_a_field(screens.render([field.GetData()], size=(400, 400)))


GUI_SCRIPT = """
import gc, os, traceback
import netgen.gui
from ngs_curlest import Result

try:
    result = Result.Load("result.zip")
    for name, drawn in {"parts": result.device, "field": result}.items():
        drawn.Draw()
        gc.collect()
        netgen.gui.win.tk.call("eval", f"redraw; Ng_SnapShot .ndraw {name}.ppm")
except BaseException:
    traceback.print_exc()
os._exit(0)
"""


def test_netgen_gui(result, tmp_path):
    result.Save(tmp_path / "result.zip")
    (tmp_path / "script.py").write_text(GUI_SCRIPT)
    screen = [screens.need_program("xvfb-run"), "--auto-servernum", "-s", "-screen 0 1280x900x24"]
    run = screens.run([*screen, sys.executable, "-m", "netgen", "script.py"], tmp_path)
    pictures = {path.stem: screens.pixels(path) for path in tmp_path.glob("*.ppm")}
    assert set(pictures) == {"parts", "field"}, run.stdout + run.stderr
    assert screens.shows_a_field(pictures["field"])
    red, _, blue = screens.middle(pictures["parts"]).transpose(2, 0, 1)
    assert (blue > red + 60).mean() > 0.05  # the magnet
    assert not screens.shows_a_field(pictures["parts"])
