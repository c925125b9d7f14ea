"""`MeshParts`: regions, units, STEP files from Gmsh, symmetry, grading and refusals."""

import contextlib
import math
import re
import subprocess
import sys

import ngsolve
import numpy as np
import pytest
from netgen import occ

from ngs_curlest import CurlEstError, CurlEstWarning, MeshParts
from ngs_curlest.meshing import SizeField, remesh
from ngs_curlest.meshing.folds import folded_elements

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")

GMSH = """
import gmsh
gmsh.initialize()
for name, shapes in {"brick": "b", "rod": "r", "both": "br"}.items():
    gmsh.clear()
    if "b" in shapes:
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
    if "r" in shapes:
        gmsh.model.occ.addCylinder(3, 0, 0, 0, 0, 2, 1)
    gmsh.model.occ.synchronize()
    gmsh.write(name + ".step")
"""
MILLIMETRE = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
INCH = "( CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT() NAMED_UNIT(#9002) );"
INCH_DEFINITION = f"""#9000 = {MILLIMETRE}
#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9000);
#9002 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
"""


def box(x, y, z, centre=(0, 0, 0)):
    return occ.Box((-x / 2, -y / 2, -z / 2), (x / 2, y / 2, z / 2)).Move(centre)


def ring(inner, outer, height, x=0):
    bore, whole = (occ.Cylinder((x, 0, -height / 2), occ.Z, r, height) for r in (inner, outer))
    return whole - bore


def c_core():
    core = box(80, 20, 80) - box(40, 40, 40) - box(40, 40, 2, (30, 0, 0))
    return {"core": core, "coil": ring(17, 25, 30, x=-30)}


def volume(mesh, name):
    return ngsolve.Integrate(1, mesh, order=6, definedon=mesh.Materials(name))


def area(mesh, name):
    return ngsolve.Integrate(1, mesh, order=6, definedon=mesh.Boundaries(name))


def exactly(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def assert_outside_is_named(mesh, names="far"):
    """The divergence theorem holds only if these faces are the whole boundary, and no more."""
    flux = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z)) * ngsolve.specialcf.normal(3)
    whole = ngsolve.Integrate(flux, mesh, definedon=mesh.Boundaries(names))
    assert whole == exactly(3 * volume(mesh, ".*"))
    for face in mesh.ngmesh.FaceDescriptors():
        assert (face.bcname in names.split("|")) == (0 in (face.domin, face.domout))


def sizes_near(mesh, point, reach):
    corners = mesh.ngmesh.Coordinates()[mesh.ngmesh.Elements3D().NumPy()["nodes"][:, :4] - 1]
    near = corners[(np.linalg.norm(corners - point, axis=2) < reach).any(axis=1)]
    return np.linalg.norm(near[:, 1:] - near[:, :1], axis=2).mean()


@pytest.fixture(scope="module")
def gmsh_text(tmp_path_factory):
    """Gmsh has an OpenCASCADE of its own, and so a process of its own."""
    folder = tmp_path_factory.mktemp("step")
    subprocess.run([sys.executable, "-c", GMSH], cwd=folder, check=True, capture_output=True)
    return {path.stem: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def step(gmsh_text, tmp_path):
    """Gmsh writes millimetres and no names. Other units and names are put into its text."""

    def write(name, unit="mm", edit=lambda text: text):
        text = gmsh_text[name]
        assert MILLIMETRE in text
        if unit == "m":
            text = text.replace(".MILLI.,", "$,")
        elif unit == "inch":
            text = text.replace(MILLIMETRE, INCH).replace("DATA;\n", "DATA;\n" + INCH_DEFINITION)
        elif unit is None:
            text = re.sub(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\s*\(\s*\([^)]*\)\s*\)", "", text)
        path = tmp_path / f"{name} in {unit}.STEP"
        path.write_text(edit(text))
        return path

    return write


def test_c_core_is_coarse_graded_and_quiet(capfd):
    mesh = MeshParts(c_core(), scale=1e-3)
    assert capfd.readouterr() == ("", "")
    assert 1500 < mesh.ne < 5000 and not folded_elements(mesh).any()
    assert set(mesh.GetMaterials()) == {"core", "coil", "air"}
    assert volume(mesh, "core") == exactly(1e-9 * 20 * (80**2 - 40**2 - 40))
    assert volume(mesh, "coil") == exactly(1e-9 * math.pi * (25**2 - 17**2) * 30, 1e-4)
    assert_outside_is_named(mesh)
    sides = np.ptp(mesh.ngmesh.Coordinates(), axis=0)
    assert 2 * 0.095 < sides.max() < 3 * 0.095 and sides.max() < 1.7 * sides.min()
    assert sum(element.mat == "far" for element in mesh.Elements(ngsolve.BND)) < 100
    in_gap, at_corner = (sizes_near(mesh, (0.04, 0.01, z), 0.003) for z in (0, 0.04))
    assert in_gap < 0.6 * at_corner


@pytest.mark.parametrize("size, scale", [(1, 1e-6), (1e-6, 1), (1, 1e-3), (1e3, 1e-3), (50, 1)])
def test_from_microns_to_metres(size, scale):
    parts = {"coil": ring(2 * size, 4 * size, 2 * size), "core": box(size, size, 4 * size)}
    mesh = MeshParts(parts, scale=scale)
    assert volume(mesh, "coil") == exactly(24 * math.pi * (size * scale) ** 3, 1e-4)
    assert volume(mesh, "core") == exactly(4 * (size * scale) ** 3)
    assert mesh.ne < 3000 and not folded_elements(mesh).any()
    assert_outside_is_named(mesh)


def test_a_ball_of_microns():
    mesh = MeshParts({"a": occ.Sphere((0, 0, 0), 5)}, scale=1e-6)
    assert volume(mesh, "a") == exactly(4 / 3 * math.pi * 5e-6**3, 0.02)


@pytest.mark.parametrize("unit, metres", [("mm", 1e-3), ("m", 1), ("inch", 0.0254)])
def test_a_step_file_is_converted_by_its_own_unit(step, unit, metres, capfd):
    brick = step("brick", unit)
    assert volume(MeshParts({"a": brick}), "a") == exactly(6 * metres**3)
    assert volume(MeshParts({"a": brick}, scale=metres), "a") == exactly(6 * metres**3)
    lid = occ.Box((0, 0, 300 * metres), (100 * metres, 200 * metres, 400 * metres))
    mesh = MeshParts({"a": str(brick), "lid": lid}, scale=0.01)
    assert [volume(mesh, name) for name in ("a", "lid")] == exactly([6 * metres**3, 2 * metres**3])
    assert capfd.readouterr() == ("", "")


def test_scale_is_the_unit_of_a_file_that_states_none(step):
    assert volume(MeshParts({"a": step("brick", None)}, scale=0.1), "a") == exactly(6e-3)


def test_doubtful_units_are_pointed_out(step):
    with pytest.warns(CurlEstWarning, match="scale=0.001 has no effect"):
        assert volume(MeshParts({"a": step("brick", "m")}, scale=1e-3), "a") == exactly(6)
    with pytest.warns(CurlEstWarning, match="means 1 m"):
        MeshParts({"a": step("brick")}, maxh=1)
    with pytest.warns(CurlEstWarning, match="Set scale"), pytest.raises(CurlEstError):
        MeshParts({"a": step("brick"), "b": box(2, 2, 2)})


@pytest.mark.parametrize("old", [r"(?<=BREP\(')(?=')", r"Open CASCADE STEP translator \S+ \d+\.\d"])
def test_one_file_names_its_solids_or_its_components(step, old):
    def named(text):
        names = iter(["yoke", "rod"] if "BREP" in old else ["yoke", "yoke", "rod", "rod"])
        return re.sub(old, lambda _: next(names), text)

    mesh = MeshParts(step("both", edit=named))
    assert volume(mesh, "yoke") == exactly(6e-9)
    assert volume(mesh, "rod") == exactly(2e-9 * math.pi, 2e-4)


def test_components_are_where_the_assembly_puts_them(step):
    def moved(text):
        return text.replace(
            "#16 = CARTESIAN_POINT('',(0.,0.,0.", "#16 = CARTESIAN_POINT('',(0.,0.,7."
        )

    points = MeshParts({"a": step("both", edit=moved)}).ngmesh.Coordinates()
    assert points[:, 2].max() == exactly(1e-3 * (10 + 0.75 * 10), 1e-5)


def test_a_file_from_netgen_keeps_its_names(tmp_path):
    a, b = box(1, 1, 1).mat("a"), box(1, 1, 2, (1, 0, 0)).mat("b")
    a.faces.Max(occ.Z).name = "top"
    occ.Glue([a, b]).WriteStep(str(tmp_path / "both.stp"))
    mesh = MeshParts(tmp_path / "both.stp")
    assert [volume(mesh, "a"), volume(mesh, "b"), area(mesh, "top")] == exactly([1e-9, 2e-9, 1e-6])


def test_bad_files_are_refused(step, tmp_path, capfd):
    for edit, message in [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "solid cube", "no STEP file"),
        (lambda text: re.sub(r"#\d+ = PLANE[^;]*;", "", text, count=1), "damaged"),
        (lambda text: text.replace("MANIFOLD_SOLID_BREP", "SHELL_BASED_MODEL"), "no solid"),
        (lambda text: text.replace("CLOSED_SHELL", "CLOSED_SHELL(("), "damaged"),
    ]:
        with pytest.raises(CurlEstError, match=message):
            MeshParts({"a": step("brick", edit=edit)})
    with pytest.raises(CurlEstError, match="Cannot read"):
        MeshParts({"a": tmp_path / "absent.step"})
    with pytest.raises(CurlEstError, match="have no name"):
        MeshParts(step("both"))
    assert capfd.readouterr() == ("", "")


def test_a_part_of_several_solids(step):
    assert volume(MeshParts({"a": step("both")}), "a") == exactly(1e-9 * (6 + 2 * math.pi), 1e-4)
    apart = box(1, 1, 1) + box(1, 1, 1, (3, 0, 0))
    mesh = MeshParts({"a": [apart, box(1, 1, 1, (0.5, 0, 0))]})
    assert volume(mesh, "a") == exactly(2.5)


@pytest.mark.parametrize("intruder", [box(1, 1, 1, (1.499, 0, 0)), box(1, 1, 1), box(2, 2, 2)])
def test_overlaps_are_refused_by_name(intruder):
    with pytest.raises(CurlEstError, match="'yoke' and 'magnet' overlap"):
        MeshParts({"yoke": box(2, 2, 2), "other": box(1, 1, 1, (5, 0, 0)), "magnet": intruder})


def test_touching_and_nested_parts_are_glued():
    parts = {
        "case": box(4, 4, 4) - box(2, 2, 2),
        "inside": box(2, 2, 1, (0, 0, -0.5)),
        "beside": box(1, 1, 1, (2.5, 0, 0)),
    }
    mesh = MeshParts(parts)
    assert [volume(mesh, name) for name in parts] == exactly([56, 4, 1])
    assert mesh.Materials("air").Mask()[mesh[ngsolve.ElementId(mesh(0, 0, 0.5).nr)].index]
    assert_outside_is_named(mesh)
    assert mesh.GetCurveOrder() == 1


def test_a_coil_wound_on_its_core():
    mesh = MeshParts({"core": occ.Cylinder((0, 0, -3), occ.Z, 1, 6), "coil": ring(1, 2, 2)})
    assert [volume(mesh, "core"), volume(mesh, "coil")] == exactly([6 * math.pi] * 2, 2e-4)
    assert_outside_is_named(mesh)


def test_a_part_named_air_yields_to_the_others():
    air = box(4, 4, 4)
    air.maxh = 1
    mesh, plain = MeshParts({"air": air, "a": box(1, 1, 1)}), MeshParts({"a": box(1, 1, 1)})
    assert set(mesh.GetMaterials()) == {"a", "air"} and mesh.ne > 2 * plain.ne
    assert [volume(mesh, "a"), volume(mesh, "air")] == exactly([1, 999], 1e-5)
    assert_outside_is_named(mesh)


@pytest.mark.parametrize("symmetry", ["x", "zy", "xyz"])
def test_symmetry(symmetry):
    mesh = MeshParts({"coil": ring(2, 4, 2), "core": box(2, 2, 4)}, symmetry=symmetry)
    share = 0.5 ** len(symmetry)
    assert volume(mesh, "coil") == exactly(24 * math.pi * share, 2e-4)
    assert volume(mesh, "core") == exactly(16 * share)
    assert_outside_is_named(mesh, "|".join(["far"] + [axis + "0" for axis in symmetry]))
    points = mesh.ngmesh.Coordinates()
    for axis in symmetry:
        across = np.delete(np.ptp(points, axis=0), "xyz".index(axis))
        assert area(mesh, axis + "0") == exactly(across.prod())
        assert abs(points[:, "xyz".index(axis)].min()) < 1e-12


def test_parts_that_symmetry_cuts_away():
    left, right = box(1, 1, 1, (-0.5, 0, 0)), box(1, 1, 1, (0.5, 0, 0))
    with pytest.warns(CurlEstWarning, match="no region 'left'"):
        mesh = MeshParts({"left": left, "right": right}, symmetry="x")
    assert set(mesh.GetMaterials()) == {"right", "air"}
    assert_outside_is_named(mesh, "far|x0")
    with pytest.raises(CurlEstError, match="no part lies there"):
        MeshParts({"left": left}, symmetry="x")


def test_the_shapes_stay_untouched_and_their_names_and_sizes_count():
    bar = box(10, 10, 40).mat("mine")
    bar.faces.Max(occ.Z).name, bar.faces.Max(occ.Z).maxh = "top", 2

    def state():
        shapes = [*bar.solids, *bar.faces, *bar.edges, *bar.vertices]
        return [(shape.name, shape.maxh, str(shape.bounding_box[1])) for shape in shapes], bar.mass

    before = state()
    mesh = MeshParts({"bar": bar}, scale=1e-3, maxh=30, symmetry="x")
    assert state() == before
    assert area(mesh, "top") == exactly(50e-6) and "mine" not in mesh.GetMaterials()
    assert 15 < sum(element.mat == "top" for element in mesh.Elements(ngsolve.BND)) < 80


def test_maxh_is_in_the_unit_of_scale():
    mesh = MeshParts({"a": box(10, 10, 10)}, maxh=4, scale=1e-3)
    assert 0.003 < sizes_near(mesh, (0, 0, 0), 1) < 0.008  # Netgen exceeds it in the volume


@pytest.mark.parametrize(
    "shape",
    [
        ring(9.7, 10, 6),
        occ.Sphere((0, 0, 0), 10) - occ.Sphere((0, 0, 0), 9.5),
        box(50, 50, 0.2),
        occ.Cone(occ.gp_Ax2((0, 0, 0), occ.Z), 10, 0, 15, 2 * math.pi),
        box(30, 30, 20) - occ.Cone(occ.gp_Ax2((0, 0, 10), -occ.Z), 5, 0, 3, 2 * math.pi),
    ],
    ids=["tube", "shell", "sheet", "cone", "countersink"],
)
def test_thin_walls_and_tips(shape):
    mesh = MeshParts({"a": shape}, scale=1e-3)
    assert volume(mesh, "a") == exactly(1e-9 * shape.mass, 5e-4)
    assert mesh.ne < 10_000 and not folded_elements(mesh).any()


ROLLER = {"roller": occ.Cylinder((0, -5, 5), occ.Y, 5, 10), "bed": box(20, 20, 3, (0, 0, -1.5))}


def test_a_cusp_keeps_its_volume():
    mesh = MeshParts(ROLLER, scale=1e-3)
    assert mesh.GetCurveOrder() == 3 and not folded_elements(mesh).any()
    assert volume(mesh, "roller") == exactly(250e-9 * math.pi, 1e-3)


def test_at_last_a_cusp_lowers_the_order(monkeypatch):
    monkeypatch.setattr("ngs_curlest.meshing.generation.coarse_ways", list)
    with pytest.warns(CurlEstWarning, match="tangent"):
        mesh = MeshParts(ROLLER, scale=1e-3)
    assert mesh.GetCurveOrder() == 2 and not folded_elements(mesh).any()


def test_a_new_mesh_has_the_same_regions():
    mesh = MeshParts(c_core(), scale=1e-3, symmetry="yz")
    count, spot = mesh.ne, np.array([0.04, 0.01, 0.04])
    new = remesh(mesh, SizeField(spot[None], np.array([1e-3])))
    assert (new.GetMaterials(), new.GetBoundaries()) == (mesh.GetMaterials(), mesh.GetBoundaries())
    assert sizes_near(new, spot, 1e-4) < 0.2 * sizes_near(mesh, spot, 1e-4)
    assert mesh.ne == count and new.GetCurveOrder() == 3 and not folded_elements(new).any()
    assert remesh(new, SizeField(np.empty((0, 3)), np.empty(0))).ne == count


def test_a_face_that_netgen_cannot_mesh_is_no_crash():
    mesh = MeshParts(
        {"a": occ.Cone(occ.gp_Ax2((0, 0, 0), occ.Z), 10, 0, 15, 2 * math.pi)}, scale=1e-3
    )
    with contextlib.suppress(CurlEstError):
        new = remesh(mesh, SizeField(np.array([[0, 0, 0.015]]), np.array([5e-4])))
        assert volume(new, "a") == exactly(500e-9 * math.pi, 5e-4)


@pytest.mark.parametrize(
    "parts, options, message",
    [
        ({}, {}, "parts must be"),
        (box(1, 1, 1), {}, "parts must be"),
        ({"a|b": box(1, 1, 1)}, {}, "cannot name"),
        ({1: box(1, 1, 1)}, {}, "cannot name"),
        ({"a": None}, {}, "'a' must be"),
        ({"a": box(1, 1, 1).faces[0]}, {}, "'a' holds no solid"),
        ({"a": box(1, 1, 1) - box(2, 2, 2)}, {}, "'a' holds no solid"),
        ({"a": occ.HalfSpace((0, 0, 0), occ.Z)}, {}, "'a' is unbounded"),
        ({"a": box(1, 1, 1).bc("far")}, {}, "'a' is named 'far'"),
        ({"a": box(1, 1, 1).bc("x0")}, {"symmetry": "x"}, "'a' is named 'x0'"),
        *[({"a": box(1, 1, 1)}, {"symmetry": s}, "symmetry") for s in ("xx", "w", None)],
        *[({"a": box(1, 1, 1)}, {"scale": s}, "scale") for s in (0, math.inf, math.nan, "mm")],
        *[({"a": box(1, 1, 1)}, {"maxh": h}, "maxh") for h in (-1, math.nan, 1e-3)],
    ],
)
def test_bad_arguments(parts, options, message):
    with pytest.raises(CurlEstError, match=message):
        MeshParts(parts, **options)
