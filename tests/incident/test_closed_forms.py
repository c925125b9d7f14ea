"""Devices without iron, against magpylib and the textbook."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import magpylib
import numpy as np
import pytest
from netgen.occ import Axes, Box, Cone, Cylinder, Sphere, Z
from scipy.spatial.transform import Rotation
from scipy.special import ellipe, ellipk
from sweep_wires import along, neumann

import ngs_curlest as ce
from ngs_curlest import MU0, CurlEstError, CurlEstWarning, Device, Filament

UP = 0, 0, 1
POINTS = np.random.default_rng(0).normal(size=(200, 3))
SQUARE = np.array([(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0), (1, 1, 0)], float)
PLACED = {"position": (0.1, 0.2, -0.1), "orientation": Rotation.from_rotvec((0.3, 0.4, 0.9))}
MAGNET = {"polarization": (0.3, -0.5, 0.8), **PLACED}
SOURCES = [
    magpylib.magnet.Cuboid(dimension=(1, 2, 0.5), **MAGNET),
    magpylib.magnet.Cylinder(dimension=(1, 2), **MAGNET),
    magpylib.magnet.CylinderSegment(dimension=(0.5, 1, 1, 20, 250), **MAGNET),
    magpylib.magnet.CylinderSegment(dimension=(0.5, 1, 1, 0, 360), **MAGNET),
    magpylib.magnet.Sphere(diameter=1.5, **MAGNET),
    magpylib.magnet.Tetrahedron(vertices=POINTS[:4] / 2, **MAGNET),
    magpylib.magnet.TriangularMesh.from_ConvexHull(points=POINTS[4:13] / 2, **MAGNET),
    magpylib.misc.Dipole(moment=(1e5, 2e5, 3e5), **PLACED),
    magpylib.current.Circle(current=2e5, diameter=1.3, **PLACED),
    magpylib.current.Polyline(current=2e5, vertices=SQUARE / 2, **PLACED),
]


def solved(parts, goals=None, **arguments):
    result = Device(parts, **arguments).Solve(goals, verbose=False)
    assert result.history.steps[-1].elements == 0
    return result


def assert_holds(found, exact, accuracy=1e-9):
    assert found.guaranteed
    assert found.low - accuracy * abs(exact) <= exact <= found.high + accuracy * abs(exact)
    assert found.high - found.low < 1e-6 * abs(exact)


def assert_same_field(own, other):
    misfits = np.linalg.norm(own - other, axis=1) / np.linalg.norm(other, axis=1)
    assert misfits.max() < 1e-6  # magpylib's own segments are no better


def saddle(sign):
    turn = np.radians(np.linspace(-60, 60, 25))
    arc = np.c_[sign * 20 * np.cos(turn), 20 * np.sin(turn), 40 + 0 * turn]
    return np.vstack([arc, arc[::-1] * (1, 1, -1), arc[0]])


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: type(source).__name__)
def test_a_source_of_magpylib_has_its_field_and_its_flux(source):
    loop = Filament.Circle((0, 0.3, 2.5), UP, 1.0)
    result = solved({"loop": loop}, {"flux": ce.FluxLinkage("loop")}, applied_field=source)
    assert_same_field(result.B(POINTS), source.getB(POINTS))
    assert_same_field(result.H(POINTS), source.getH(POINTS))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    turn = np.exp(2j * np.pi * np.arange(40) / 40)
    disc = np.outer((nodes + 1) / 2, turn).ravel()
    B = source.getB(np.c_[disc.real, disc.imag + 0.3, 2.5 + 0 * disc.real])[:, 2]
    assert_holds(result["flux"], np.repeat(weights * (nodes + 1), 40) @ B * np.pi / 80, 1e-7)


RING = Cylinder((0, 0, -0.5), Z, 1, 1) - Cylinder((0, 0, -0.5), Z, 0.5, 1)
SHAPES = [
    (Box((-0.5, -1, -0.25), (0.5, 1, 0.25)), "Cuboid", {"dimension": (1, 2, 0.5)}),
    (RING, "CylinderSegment", {"dimension": (0.5, 1, 1, 0, 360)}),
    (RING * Box((0, 0, -1), (2, 2, 1)), "CylinderSegment", {"dimension": (0.5, 1, 1, 0, 90)}),
    (RING.Mirror(Axes((0, 0, 0), Z)), "CylinderSegment", {"dimension": (0.5, 1, 1, 0, 360)}),
    (Sphere((0, 0, 0), 0.7), "Sphere", {"diameter": 1.4}),
]


@pytest.mark.parametrize(("shape", "kind", "sizes"), SHAPES)
def test_a_drawn_magnet_needs_no_mesh(shape, kind, sizes):
    remanence = MAGNET["polarization"]
    source = getattr(magpylib.magnet, kind)(polarization=remanence, **sizes)
    goals = {"B": ce.PointB((1, 2, 3), UP)}
    result = solved({"magnet": ce.Magnet(shape, remanence)}, goals, scale=1e-6)
    assert_holds(result["B"], source.getB((1, 2, 3))[2], 1e-7)
    assert_same_field(result.B(POINTS), source.getB(POINTS))
    assert_same_field(result.H(POINTS), source.getH(POINTS))


def test_another_shape_or_a_recoil_is_meshed():
    cone = Cone(Axes((0, 0, 0), Z), 1, 0.5, 1, 2 * np.pi)
    for magnet in ce.Magnet(cone, UP), ce.Magnet(SHAPES[0][0], UP, mu_r=1.05):
        result = Device({"m": magnet}).Solve({"B": ce.PointB((0, 0, 9), UP)}, 0.5, verbose=False)
        assert result.history.steps[-1].elements > 0


def test_a_helmholtz_pair():
    coils = {
        name: Filament.Circle((0, 0, z), UP, 100, turns=50, circuit="pair", radius=1.0)
        for name, z in (("upper", 50), ("lower", -50))
    }
    goals = {
        "B": ce.PointB((0, 0, 0), UP),
        "slope": ce.GradientB((0, 0, 0), UP, UP),
        "Ampère": ce.IntegralB((0, 0, -1e8), (0, 0, 1e8), UP),
        "M": ce.MutualInductance("upper", "lower"),
        "L": ce.SelfInductance("upper"),
        "leakage": ce.LeakageInductance("upper", "lower"),
        "pull": ce.Force("lower", UP),
        "spread": ce.Homogeneity((0, 0, 0), 20, UP),
    }
    result = solved(coils, goals, currents={"pair": 2.0}, scale=1e-3)

    def mutual(distance):
        m = 4 / (4 + (distance / 0.1) ** 2)
        return 2500 * MU0 * 0.1 * ((2 - m) * ellipk(m) - 2 * ellipe(m)) / np.sqrt(m)

    L = 2500 * MU0 * 0.1 * (np.log(800) - 1.75)
    assert_holds(result["B"], 0.8**1.5 * MU0 * 100 / 0.1)
    assert result["slope"].value == 0 and result["slope"].high < 1e-9
    assert_holds(result["Ampère"], MU0 * 200)
    assert_holds(result["M"], mutual(0.1))
    assert_holds(result["L"], L, 1e-4)  # both formulas leave out the square of the thickness
    assert_holds(result["leakage"], L - mutual(0.1) ** 2 / L, 1e-4)
    assert_holds(result["pull"], 4 * (mutual(0.1 - 1e-6) - mutual(0.1 + 1e-6)) / 2e-6, 1e-8)
    circles = [magpylib.current.Circle((0, 0, z), None, 200, 1) for z in (50, -50)]
    angles = np.linspace(0, np.pi, 2001)
    B = magpylib.getB(
        circles, np.c_[20 * np.sin(angles), 0 * angles, 20 * np.cos(angles)], sumup=True
    )
    spread = np.ptp(B[:, 2]) / magpylib.getB(circles, (0, 0, 0), sumup=True)[2]
    assert result["spread"].low * (1 - 1e-5) <= spread <= result["spread"].high < 1.01 * spread
    energy = solved(coils, currents={"pair": 2.0}, scale=1e-3)["energy"]
    assert_holds(energy, 4 * (result["L"].value + mutual(0.1)))


def test_a_saddle_coil():
    paths = {"right": saddle(1), "left": saddle(-1)}
    coils = {name: Filament(path, turns=10, circuit="x") for name, path in paths.items()}
    across = {"axis": UP, "x_axis": (0, -1, 0)}
    goals = {f"b{n}": ce.Multipole(n, 10, **across) for n in (1, 2, 5)}
    goals |= {"M": ce.MutualInductance("right", "left"), "twist": ce.Torque("left", UP, (0, 5, 0))}
    result = solved(coils, goals, currents={"x": 3.0}, scale=1e-3)
    right, left = (
        magpylib.current.Polyline(current=30, vertices=path / 1e3) for path in paths.values()
    )
    angles = 2 * np.pi * np.arange(128) / 128
    outward = np.c_[np.sin(angles), -np.cos(angles), 0 * angles]
    radial = (magpylib.getB([right, left], 0.01 * outward, sumup=True) * outward).sum(axis=1)
    for n in 1, 5:
        assert_holds(result[f"b{n}"], radial @ np.sin(n * angles) / 64)
    assert result["b2"].value == 0
    assert "10⁻⁴" in repr(result) or "1e-4" in repr(result)
    assert_holds(result["M"], 100 * MU0 * neumann(paths["right"] / 1e3, paths["left"] / 1e3))
    points, steps = along(paths["left"] / 1e3)
    forces = 30 * np.cross(steps, right.getB(points))
    assert_holds(result["twist"], np.cross(points - (0, 0.005, 0), forces).sum(axis=0)[2])


def test_the_inductance_of_polygons():
    turn = np.linspace(0, 2 * np.pi, 3001)
    loops = {
        "square": Filament(SQUARE, radius=1e-5),
        "polygon": Filament(np.c_[np.cos(turn), np.sin(turn), 1 + 0 * turn], radius=0.01),
        "circle": Filament.Circle((0, 0, 2), UP, 1, radius=0.01),
    }
    result = solved(loops, {name: ce.SelfInductance(name) for name in loops})
    grover = 4 * MU0 / np.pi * (np.log(2e5) + 0.25 - 2 + np.sqrt(2) + np.log(2) - np.arcsinh(1))
    assert_holds(result["square"], grover, 1e-6)
    assert_holds(result["polygon"], result["circle"].value, 2e-6)


def test_a_result_without_a_mesh_is_kept_shown_and_swept(tmp_path):
    parts = {"loop": Filament(np.add(SQUARE, (0, 0, 2))), "magnet": ce.Magnet(SHAPES[0][0], UP)}
    device = Device(
        parts, currents={"loop": 5.0}, applied_field=SOURCES[7].copy(position=(9, 0, 0))
    )
    result = device.Solve({"pull": ce.Force("loop", UP)}, verbose=False)
    result.Save(tmp_path / "result.zip")
    for copy in ce.Result.Load(tmp_path / "result.zip"), pickle.loads(pickle.dumps(result)):
        assert repr(copy) == repr(result)
        assert np.array_equal(copy.B(POINTS), result.B(POINTS))
        assert copy.Enclose(ce.Force("loop", UP)).value == result["pull"].value
    assert np.array_equal(
        device.With(scale=1.0).Solve({"B": ce.PointB(UP, UP)}).B(UP), result.B(UP)
    )
    result.Plot("y", path=tmp_path / "field.png")
    assert (tmp_path / "field.png").stat().st_size > 10_000
    with ThreadPoolExecutor(1) as executor:
        rows = ce.Sweep(
            lambda amperes: device.With(currents={"loop": amperes}),
            {"amperes": [5.0, 10.0]},
            {"pull": ce.Force("loop", UP)},
            executor=executor,
        ).rows
    assert [row["pull"].value / result["pull"].value for row in rows] == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Filament(SQUARE[:-1]), r"open: it starts at \(1, 1, 0\) and ends at \(1, -1, 0\)"),
        (lambda: Filament(SQUARE[[0, 1, 1, 0]]), "encloses nothing"),
        (lambda: Filament(SQUARE[:, :2]), r"shape \(n, 3\)"),
        (lambda: Filament(SQUARE * np.nan), "finite"),
        (lambda: Filament(SQUARE, turns=0), "turns is zero"),
        (lambda: Filament(SQUARE, radius=5), "wire itself"),
        (lambda: Filament.Circle(UP, (0, 0, 0), 1), "axis is zero"),
        (lambda: Device({"a": Filament(SQUARE).Carrying(2)}), "currents="),
        (lambda: solved({"a": Filament(SQUARE)}, {"L": ce.SelfInductance("a")}), "a radius"),
        (lambda: solved({"a": Filament(SQUARE)}, {"B": ce.MeanB("a", UP)}), "no volume"),
        (
            lambda: solved(
                {"a": Filament(SQUARE)}, {"B": ce.PointB((1, 0, 0), UP)}, currents={"a": 1}
            ),
            r"meets a wire .* \(1, 0, 0\)",
        ),
        (
            lambda: solved(
                {"a": Filament(SQUARE / 2), "m": ce.Magnet(SHAPES[0][0].Move((0.1, 0, 0)), UP)},
                {"B": ce.PointB(UP, UP)},
            ),
            "enters 'm'",
        ),
        (
            lambda: solved(
                {name: ce.Magnet(SHAPES[0][0], UP) for name in "ab"}, {"B": ce.PointB(UP, UP)}
            ),
            "overlap",
        ),
        (
            lambda: Device({"a": Filament(SQUARE)}, applied_field=magpylib.misc.CustomSource()),
            "vector potential",
        ),
        (
            lambda: Device({"a": Filament(SQUARE)}, applied_field=magpylib.Collection()),
            "holds no source",
        ),
        (
            lambda: Device({"a": Filament(SQUARE)}, applied_field=SOURCES[0].copy().move([UP, UP])),
            "moves along a path",
        ),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(CurlEstError, match=words):
        make()


def test_magpylib_in_millimetres_gets_a_warning():
    with pytest.warns(CurlEstWarning, match="magpylib are in metres"):
        Device({"iron": ce.Iron(SHAPES[0][0], 100)}, applied_field=SOURCES[8], scale=1e-3)


def test_a_circle_far_from_its_source_is_integrated_to_its_margin():
    source = magpylib.current.Polyline(current=1.0, vertices=np.add(SQUARE, (9, 4, 3)))
    loop = Filament.Circle((0, 0, 0), (1, 2, 2), 1.0)
    goals = {"twist": ce.Torque("loop", (1, 0, 0), (0, 1, 0))}
    found = solved({"loop": loop}, goals, currents={"loop": 1.0}, applied_field=source)["twist"]
    angles = 2 * np.pi * np.arange(64) / 64
    first, second = np.array([(2, 1, -2), (-2, 2, -1)]) / 3
    points = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)
    tangents = np.cross(np.array([1, 2, 2]) / 3, points)
    forces = np.cross(tangents, source.getB(points)) * 2 * np.pi / 64
    assert_holds(found, np.cross(points - (0, 1, 0), forces)[:, 0].sum(), 1e-11)


def test_wires_on_one_path_have_a_force_only_together():
    parts = {name: Filament(SQUARE) for name in "ab"} | {"c": Filament(np.add(SQUARE, UP))}
    currents = {"b": 2.0, "c": 1.0}
    with pytest.raises(CurlEstError, match="along the same path"):
        solved(parts, {"F": ce.Force("a", UP)}, currents=currents)
    result = solved(parts, {"F": ce.Force("a|b", UP), "G": ce.Force("c", UP)}, currents=currents)
    assert_holds(result["F"], -result["G"].value)


def test_wires_may_touch_but_not_overlap():
    def leakage(distance):
        parts = {
            name: Filament.Circle((0, 0, z), UP, 1, radius=0.01)
            for name, z in (("a", 0), ("b", distance))
        }
        return solved(parts, {"L": ce.LeakageInductance("a", "b")})["L"]

    assert leakage(0.02).low > 0
    with pytest.raises(CurlEstError, match="overlap"):
        leakage(0.005)


def test_a_homogeneity_near_a_wire_says_that_it_is_wide():
    loop = {"loop": Filament.Circle((0, 0, 0), UP, 1)}
    result = solved(loop, {"h": ce.Homogeneity((0, 0, 0), 0.93, UP)}, currents={"loop": 1.0})
    source = magpylib.current.Circle(current=1, diameter=2)
    rim, pole, centre = source.getB([(0.93, 0, 0), (0, 0, 0.93), (0, 0, 0)])[:, 2]
    assert result["h"].low <= (rim - pole) / centre <= result["h"].high
    assert result["h"].value == pytest.approx((rim - pole) / centre, rel=0.05)
    assert result.stop_reason.startswith("limit of the closed form")
    with pytest.raises(CurlEstError, match=r"surface at \(0\.9"):
        solved(loop, {"h": ce.Homogeneity((0.9, 0, 0), 0.1, UP)}, currents={"loop": 1.0})
