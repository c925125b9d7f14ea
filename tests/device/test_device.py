"""What a device accepts, and what its result shows and stores."""

import copy
import io
import json
import pickle
import zipfile
from pathlib import Path

import meshio
import numpy as np
import pytest
import round_devices
from netgen.occ import Box
from round_devices import STEEL, ring

from ngs_curlest import (
    MU0,
    BHCurve,
    CurlEstError,
    CurlEstWarning,
    Device,
    FluxLinkage,
    Force,
    Iron,
    Magnet,
    MeanB,
    PointB,
    Radial,
    Result,
    Winding,
)
from ngs_curlest.solve.solver import FieldSolver

UP = (0, 0, 1)
CUBE = Box((-5, -5, -5), (5, 5, 5))
RELEASED = Path(__file__).parents[1] / "released" / "result_3.zip"
pytestmark = pytest.mark.filterwarnings("ignore:The field goes beyond")


@pytest.fixture(scope="module")
def solenoid():
    shapes = round_devices.solenoid(3)
    parts = {name: Iron(shapes[name], STEEL) for name in ("pot", "plunger")}
    parts["coil"] = Winding(shapes["coil"], turns=500)
    goals = {"pull": Force("plunger", (0, 0, -1)), "flux": FluxLinkage("coil")}
    return Device(parts, currents={"coil": 3.0}, scale=1e-3).Solve(goals, verbose=False)


def test_the_solenoid_as_a_whole(solenoid):
    pull, flux = solenoid["pull"], solenoid["flux"]
    assert pull.low < 23.557 < pull.high < pull.low + 0.01 * pull.value
    assert flux.value == pytest.approx(500 * 132.09e-6, rel=5e-4) and flux.unit == "Wb"
    assert all(step.goal_low < 23.557 < step.goal_high for step in solenoid.history.steps)
    assert solenoid.stop_reason.startswith("tolerance") and list(solenoid) == ["pull", "flux"]
    for text in repr(solenoid), solenoid._repr_html_():
        assert "23.5" in text and " N" in text and "wedge of 15" in text
    with pytest.raises(KeyError, match="'pull', 'flux'"):
        solenoid["push"]


def test_a_saved_result_goes_on_without_solving(solenoid, tmp_path, monkeypatch):
    solenoid.Save(tmp_path / "a result")
    monkeypatch.setattr(FieldSolver, "Solve", None)
    loaded = Result.Load(tmp_path / "a result")
    assert repr(loaded) == repr(solenoid) and repr(loaded.device) == repr(solenoid.device)
    assert loaded.history.steps == solenoid.history.steps
    points = np.random.default_rng(0).uniform(-12, 30, (50, 3))
    assert loaded.B(points) == pytest.approx(solenoid.B(points), abs=1e-6)
    again = loaded.Enclose(FluxLinkage("coil"))
    assert again.guaranteed and again.low == pytest.approx(solenoid["flux"].low, rel=1e-4)
    assert again.value == pytest.approx(solenoid["flux"].value, rel=1e-5)
    assert again.model_error == pytest.approx(solenoid["flux"].model_error, rel=0.05)
    assert pickle.loads(pickle.dumps(loaded))["pull"].low == solenoid["pull"].low
    assert [path.name for path in tmp_path.iterdir()] == ["a result"]


def test_pictures_show_the_whole_device(solenoid, tmp_path):
    figure = solenoid.Plot("y", path=tmp_path / "section.png")
    picture = figure.axes[0].images[0].get_array()
    assert np.abs(picture - picture[:, ::-1]).mean() < 0.01 and 1.5 < picture.max() < 9
    assert len(figure.axes[0].lines) > 20 and (tmp_path / "section.png").stat().st_size > 5e4
    places, sizes = solenoid.PlotLine((0, 0, -5), (0, 0, 55)).axes[0].lines[0].get_data()
    assert sizes[np.abs(places - 25).argmin()] == pytest.approx(solenoid.B((0, 0, 25))[2], rel=0.01)
    assert solenoid.Plot("z", through=(0, 0, 1e3)).axes[0].images[0].get_array().min() > 0
    assert solenoid.B((0, 0, 1e4))[2] == pytest.approx(solenoid.B((0, 0, 2e4))[2] * 8, rel=0.02)


def test_the_released_file_opens(tmp_path):
    """A cube magnet of 10 mm and 1 T, in which the mean of B is 2/3."""
    result = Result.Load(RELEASED)
    assert result["mean"].low < 2 / 3 < result["mean"].high and result.symmetry.copies == 16
    assert result.device.parts["cube"].remanence == UP and "mean" in repr(result)
    found = result.Enclose(MeanB("cube", (0, 0, -1)))
    assert found.low < -2 / 3 < found.high < -0.6

    result.WriteVTU(tmp_path / "cube.vtu")
    grid = meshio.read(tmp_path / "cube.vtu")
    corners = grid.points[grid.cells[0].data[:, :4]]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    is_cube = grid.cell_data["material"][0] == 0
    assert (volumes > 0).all() and volumes[is_cube].sum() == pytest.approx(1e-6)
    means = grid.point_data["B_h"][grid.cells[0].data[is_cube, 4:]].mean(axis=1)
    assert volumes[is_cube] @ means / 1e-6 == pytest.approx((0, 0, 2 / 3), abs=0.03)


def test_a_released_sector_opens():
    """Three leaning magnets with a curve, round a laminated disc."""
    result = Result.Load(RELEASED.with_name("result_4.zip"))
    parts = result.device.parts
    assert "sector of 120°" in str(result.symmetry)
    assert parts["disc"].stacking == 0.9 and parts["magnets"].curve.remanence == pytest.approx(1.2)
    stored, found = result["mean"], result.Enclose(MeanB("magnets", UP))
    assert found.guaranteed
    assert (found.low, found.high) == pytest.approx((stored.low, stored.high), rel=1e-2)


def test_a_released_result_without_a_mesh_opens():
    """A circle of 10 mm radius with 2 A, and a ball of magpylib: 1 T, 10 mm across, 50 mm above."""
    result = Result.Load(RELEASED.with_name("result_4_unmeshed.zip"))
    exact = MU0 * 2 / 0.02 + 2 / 3 * 0.1**3
    assert result["B"].low < exact < result["B"].high
    assert result.B((0, 0, 0)) == pytest.approx((0, 0, exact))


def rewritten(name, change):
    content = io.BytesIO()
    with zipfile.ZipFile(RELEASED) as old, zipfile.ZipFile(content, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return content.getvalue()


def with_objects(_):
    content = io.BytesIO()
    np.save(content, np.array([print], object))
    return content.getvalue()


def flipped(place):
    content = bytearray(RELEASED.read_bytes())
    content[int(place * len(content))] ^= 0x10
    return bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        lambda: b"",
        lambda: pickle.dumps(1),
        lambda: RELEASED.read_bytes()[:-300],
        *(lambda place=place: flipped(place) for place in (0.01, 0.1, 0.5, 0.9)),
        lambda: rewritten("field.npy", with_objects),
        lambda: rewritten("mesh.vol", lambda text: text[: len(text) // 3]),
        lambda: rewritten("result.json", lambda text: text.replace(b'"steps"', b'"stops"')),
    ],
)
def test_a_damaged_file(damage, tmp_path):
    (tmp_path / "bad").write_bytes(damage())
    with pytest.raises(CurlEstError, match="damaged"):
        Result.Load(tmp_path / "bad")


def test_a_newer_file_and_a_missing_one(tmp_path):
    newer = rewritten("result.json", lambda text: json.dumps(json.loads(text) | {"version": 99}))
    (tmp_path / "new").write_bytes(newer)
    with pytest.raises(CurlEstError, match="newer release"):
        Result.Load(tmp_path / "new")
    with pytest.raises(CurlEstError, match="Cannot read"):
        Result.Load(tmp_path / "none")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "file").write_text("old")
    result = Result.Load(RELEASED)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(CurlEstError, match="No space"):
        result.Save(tmp_path / "file")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_device_is_a_value(tmp_path):
    shape = Box((0, 0, 0), (4, 4, 4))
    shape.faces[0].maxh = 0.5
    ring(8, 9, 0, 4).WriteStep(str(tmp_path / "coil.step"))
    parts = {"cube": Magnet(shape, Radial(1)), "coil": Winding(tmp_path / "coil.step", 5)}
    currents = {"coil": 1}
    device = Device(parts, currents=currents, scale=1e-3)
    text = repr(device)
    parts.clear(), currents.clear(), (tmp_path / "coil.step").unlink()
    for twin in device, pickle.loads(pickle.dumps(device)), copy.deepcopy(device):
        assert repr(twin) == text and "18 × 18 × 4 mm" in twin._repr_html_()
        assert twin.parts["cube"]._solids.members[0].shape.faces[0].maxh == 0.5
    assert device.With(currents={"coil": 2}).currents["coil"] == 2 and device.currents["coil"] == 1
    for thing, member in (device, "scale"), (device.parts["coil"], "turns"):
        with pytest.raises(AttributeError):
            setattr(thing, member, 2)


def cube_with(**data):
    parts = {"cube": Iron(CUBE, 9), "coil": Winding(ring(8, 9, 0, 4), 5, circuit="phase")}
    return Device(parts, **{"scale": 1e-3} | data)


@pytest.mark.filterwarnings("ignore:A BHCurve")
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Iron(CUBE, 1000 * MU0), "pass 1000, without MU0"),
        (lambda: Iron(CUBE, 1e6 * MU0), "without MU0"),
        (lambda: Iron(CUBE, "steel"), "relative permeability"),
        (lambda: Iron(CUBE, BHCurve([100, 1e3, 1e4, 1e5], [500, 1500, 1900, 2100])), "mT"),
        (lambda: Iron("no such file.step", 5), "no such file.step"),
        (lambda: Magnet(CUBE, (0, 0, 9e5)), "A/m"),
        (lambda: Magnet(CUBE, UP, mu_r=1.05 * MU0), "mu_r"),
        (lambda: Magnet(CUBE, 1.2), "three finite numbers"),
        (lambda: Radial(1200), "mT"),
        (lambda: Winding(CUBE, 0), "turns"),
        (lambda: Device({"cube": CUBE}), "Wrap a shape"),
        (lambda: Device({"air": Iron(CUBE, 2)}), "cannot name a part"),
        (lambda: cube_with(currents={"coil": 1}), "in the circuit 'phase'"),
        (lambda: cube_with(currents={"fase": 1}), "no circuit 'fase'"),
        (lambda: cube_with(currents={"phase": float("nan")}), "amperes"),
        (lambda: cube_with(symmetry="xy"), "finds its planes itself"),
        (lambda: cube_with().With(current=1), "no 'current'"),
        (lambda: cube_with().Solve(Force("cube", UP)), "map names to goals"),
        (lambda: cube_with().Solve({"F": Force("cube|qube", UP)}), "no part 'qube'"),
        (lambda: cube_with().Solve({"F": FluxLinkage("cube")}), "no circuit 'cube'"),
        (lambda: cube_with().Solve({"B": PointB((0, 0, 1e12), UP)}), "round-off"),
        (lambda: cube_with().Solve(tol={"L": 0.1}), "'energy'"),
        (lambda: Device({"a": Iron(CUBE, 2), "b": Iron(CUBE, 3)}, scale=1e-3).Solve(), "overlap"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(CurlEstError, match=words):
        make()


def test_millimetres_without_a_scale_get_a_warning():
    with pytest.warns(CurlEstWarning, match="scale=1e-3"):
        cube_with(scale=1.0)
