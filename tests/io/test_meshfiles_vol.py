"""LoadMesh on files that Netgen wrote."""

import gzip
import re

import ngsolve
import numpy as np
import pytest
from netgen import csg, meshing, occ

from ngs_curlest.errors import CurlEstError, CurlEstWarning
from ngs_curlest.io.meshes import LoadMesh

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.errors.CurlEstWarning")

VOLUME = 2 * np.pi


def occ_cylinder():
    shape = occ.Cylinder((3, 1, 0), occ.Z, r=1, h=2).mat("Kupfer (ä)")
    shape.faces.name = "côté 1+"
    shape.edges.name = "outer rim"
    return occ.OCCGeometry(shape).GenerateMesh(maxh=1)


def csg_cylinder():
    tube = csg.Cylinder(csg.Pnt(3, 1, 0), csg.Pnt(3, 1, 1), 1)
    geometry = csg.CSGeometry()
    geometry.Add(tube * csg.OrthoBrick(csg.Pnt(-9, -9, 0), csg.Pnt(9, 9, 2)))
    return geometry.GenerateMesh(maxh=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "part.vol"


def saved(ngmesh, path):
    ngmesh.Save(str(path))
    return path


def volume(mesh, scale=1.0):
    return ngsolve.Integrate(1, mesh, order=6) / scale**3


@pytest.mark.parametrize("make", [occ_cylinder, csg_cylinder])
@pytest.mark.parametrize("scale", [1.0, 1e-3, 25.4])
def test_refine_and_curve_follow_the_scaled_geometry(path, capfd, make, scale):
    saved(make(), path)
    capfd.readouterr()
    mesh = LoadMesh(path, scale)
    assert capfd.readouterr() == ("", "")
    error = VOLUME - volume(mesh, scale)
    mesh.Refine()
    assert 0 < VOLUME - volume(mesh, scale) < 0.7 * error
    assert volume(mesh.Curve(4), scale) == pytest.approx(VOLUME, rel=1e-5)


@pytest.mark.parametrize("make", [occ_cylinder, csg_cylinder])
@pytest.mark.parametrize("curve", [meshing.Mesh.SecondOrder, lambda ngmesh: ngmesh.Curve(3)])
def test_meshes_that_were_saved_curved(path, make, curve):
    ngmesh = make()
    curve(ngmesh)
    mesh = LoadMesh(saved(ngmesh, path), 1e-3)
    assert volume(mesh, 1e-3) == pytest.approx(VOLUME, rel=2e-3)
    mesh.Refine()
    assert volume(mesh.Curve(3), 1e-3) == pytest.approx(VOLUME, rel=5e-4)


def test_a_geometry_too_small_for_opencascade_is_dropped(path):
    ngmesh = occ.OCCGeometry(occ.Sphere((0, 0, 0), 1)).GenerateMesh(maxh=0.8)
    with pytest.warns(CurlEstWarning, match="cannot be scaled"):
        mesh = LoadMesh(saved(ngmesh, path), 1e-6)
    mesh.Refine()
    assert volume(mesh, 1e-6) == pytest.approx(volume(ngsolve.Mesh(ngmesh)))


@pytest.mark.parametrize("make", [occ_cylinder, csg_cylinder])
@pytest.mark.parametrize("factor", [1e-3, 10])
def test_a_geometry_that_does_not_fit_is_dropped(path, make, factor):
    ngmesh = make()
    expected = volume(ngsolve.Mesh(ngmesh))
    ngmesh.Scale(factor)
    with pytest.warns(CurlEstWarning, match="does not fit"):
        mesh = LoadMesh(saved(ngmesh, path))
    mesh.Refine()
    assert volume(mesh, factor) == pytest.approx(expected)


def test_a_file_without_geometry_does_not_get_the_last_one_used(path):
    text = saved(occ_cylinder(), path).read_bytes()
    path.write_bytes(text.split(b"TextOutArchive")[0])
    csg_cylinder()
    mesh = LoadMesh(path)
    before = volume(mesh)
    mesh.Refine()
    assert volume(mesh) == pytest.approx(before)


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "  \n").encode(),
    ],
)
def test_names_in_any_encoding(path, encode):
    path.write_bytes(encode(saved(occ_cylinder(), path).read_text("utf-8")))
    mesh = LoadMesh(path)
    assert mesh.GetMaterials() == ("Kupfer (ä)",)
    assert set(mesh.GetBoundaries()) == {"côté 1+"}
    assert set(mesh.GetBBoundaries()) == {"outer rim"}
    assert volume(mesh.Curve(4)) == pytest.approx(VOLUME, rel=1e-4)


def test_a_legacy_code_page_is_read_with_a_warning(path):
    path.write_bytes(saved(occ_cylinder(), path).read_text("utf-8").encode("cp1252"))
    with pytest.warns(CurlEstWarning, match="not UTF-8"):
        mesh = LoadMesh(path)
    assert mesh.GetMaterials() == ("Kupfer (ä)",)
    assert volume(mesh.Curve(4)) == pytest.approx(VOLUME, rel=1e-4)


def test_missing_outer_faces_are_added(path):
    text = saved(occ_cylinder(), path).read_text("utf-8")
    first_face = re.compile(r"(surfaceelementsuv\n)(\d+)\n.*")
    path.write_text(first_face.sub(lambda found: f"{found[1]}{int(found[2]) - 1}", text), "utf-8")
    with pytest.warns(CurlEstWarning, match="needed repair"):
        mesh = LoadMesh(path)
    assert set(mesh.GetBoundaries()) == {"côté 1+", "default"}
    outflow = ngsolve.x * ngsolve.specialcf.normal(3)[0]
    assert ngsolve.Integrate(outflow, mesh, ngsolve.BND) == pytest.approx(volume(mesh))


@pytest.mark.parametrize("make", [occ_cylinder, csg_cylinder])
def test_truncation_in_the_mesh_or_its_geometry(path, make):
    content = saved(make(), path).read_bytes()
    geometry_start = content.index(b"endmesh") + 12
    for length in [
        *range(50, geometry_start - 12, 499),
        *range(geometry_start, len(content) - 20, 53),
    ]:
        path.write_bytes(content[:length])
        with pytest.raises(CurlEstError, match="truncated"):
            LoadMesh(path)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"\npoints\n\d+", "\npoints\n2000000000"),
        (r"(volumeelements\n\d+\n1 4) \d+", r"\1 99999"),
        (r"(volumeelements\n\d+\n1 4) \d+", r"\1 0"),
        (r"(volumeelements\n\d+\n1 4) \d+", r"\1"),
        (r"(volumeelements\n\d+\n)1", r"\1-1"),
        (r"(edgesegmentsgi3\n\d+\n) *\d+", r"\g<1>99999"),
        (r"(pointelements\n\d+\n *\d+) +\d+", r"\1 0.5"),
        (r"(edgedescriptors\n\d+\n)\d+", r"\1x"),
        (r"(bcnames\n\d+\n)1", r"\g<1>0"),
        (r"(\npoints\n\d+\n) *\S+", r"\1x"),
    ],
)
def test_wrong_counts_and_numbers(path, pattern, replacement):
    text = saved(occ_cylinder(), path).read_text("utf-8")
    path.write_text(re.sub(pattern, replacement, text), "utf-8")
    with pytest.raises(CurlEstError, match="damaged"):
        LoadMesh(path)


def assert_same(mesh, ngmesh):
    original = ngsolve.Mesh(ngmesh)
    assert (mesh.ne, mesh.GetMaterials()) == (
        original.ne,
        tuple(name or "default" for name in original.GetMaterials()),
    )
    assert mesh.GetBoundaries() == original.GetBoundaries()
    assert volume(mesh) == pytest.approx(volume(original))


def test_a_binary_file_keeps_its_curving_but_no_curved_opencascade_shape(path):
    ngmesh = occ_cylinder()
    ngmesh.Curve(4)
    with pytest.warns(CurlEstWarning, match="lacks the nodes' parameters"):
        mesh = LoadMesh(saved(ngmesh, path.with_suffix(".vol.bin")), 1e-3)
    assert volume(mesh, 1e-3) == pytest.approx(VOLUME, rel=1e-4)


def occ_box():
    return occ.OCCGeometry(occ.Box((0, 0, 0), (1, 2, np.pi)).mat("iron")).GenerateMesh(maxh=2)


@pytest.mark.parametrize("make", [occ_box, csg_cylinder])
def test_binary_files(path, capfd, make):
    ngmesh = make()
    path.write_bytes(saved(ngmesh, path.with_suffix(".vol.bin")).read_bytes())
    capfd.readouterr()
    mesh = LoadMesh(path)
    assert capfd.readouterr() == ("", "")
    assert_same(mesh, ngmesh)
    mesh.Refine()
    mesh.Refine()
    assert volume(mesh.Curve(4)) == pytest.approx(VOLUME, rel=1e-4)


def test_truncated_binary_files(path):
    content = saved(occ_cylinder(), path.with_suffix(".vol.bin")).read_bytes()
    for length in 4, len(content) // 3, len(content) - 1000, len(content) - 1:
        path.write_bytes(content[:length])
        with pytest.raises(CurlEstError, match="truncated"):
            LoadMesh(path)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"(?s)endmesh.*", ""),
        (r"(?s)\s*endmesh.*", ""),
        (r"\n#", "\n"),
        (r"\nendmesh", "\n--- written by hand ---\nremarks\n1 2 3\nendmesh"),
        (r"mesh3d", ""),
    ],
)
def test_what_netgen_overlooks(path, pattern, replacement):
    ngmesh = occ_cylinder()
    text = saved(ngmesh, path).read_text("utf-8")
    path.write_text(re.sub(pattern, replacement, text), "utf-8")
    assert_same(LoadMesh(path), ngmesh)


def test_an_end_before_the_names_is_a_doubt_in_older_files_and_else_an_error(path):
    text = saved(occ_cylinder(), path).read_text("utf-8")
    end = re.search(r"\npoints\n\d+\n[-\d.\s]*\d\n", text).end()
    older = re.sub(r"(?s)facedescriptors.*?(?=\nsurfaceelements)", "", text[:end])
    path.write_text(older, "utf-8")
    with pytest.warns(CurlEstWarning, match="'endmesh' is missing after 'points'"):
        assert LoadMesh(path).GetMaterials() == ("default",)
    for cut in end - 9, end, text.index("Kupfer") + 3:
        path.write_text(text[:cut], "utf-8")
        with pytest.raises(CurlEstError, match="truncated"):
            LoadMesh(path)


@pytest.mark.parametrize("number", [0, -1, -7])
def test_boundary_numbers_below_one(path, number):
    ngmesh = occ_cylinder()
    ngmesh.FaceDescriptor(2).bc = number
    mesh = LoadMesh(saved(ngmesh, path))
    lid = mesh.Curve(4).Boundaries("default")
    assert ngsolve.Integrate(1, mesh, definedon=lid) == pytest.approx(np.pi, rel=1e-4)


@pytest.mark.parametrize("name", ["points", "endmesh", "left to right", "#1", "periodic"])
def test_names_of_identifications(path, name):
    box = occ.Box((0, 0, 0), (1, 1, 1)).mat("iron")
    box.faces.Min(occ.X).Identify(box.faces.Max(occ.X), name)
    ngmesh = occ.OCCGeometry(box).GenerateMesh(maxh=0.6)
    mesh = LoadMesh(saved(ngmesh, path))
    assert_same(mesh, ngmesh)
    assert sorted(mesh.ngmesh.GetIdentifications(), key=str) == sorted(
        ngmesh.GetIdentifications(), key=str
    )


@pytest.mark.parametrize("second_order", [False, True])
def test_netgens_export_for_gmsh(path, second_order):
    ngmesh = occ_cylinder()
    if second_order:
        ngmesh.SecondOrder()
    ngmesh.Export(str(path), "Gmsh2 Format")
    assert volume(LoadMesh(path)) == pytest.approx(volume(ngsolve.Mesh(ngmesh)), rel=1e-5)
