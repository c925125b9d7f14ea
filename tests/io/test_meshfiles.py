"""LoadMesh on Gmsh files, on faulty meshes of both formats, and on meshes from other projects."""

import gzip
import os
import pickle
import re
from itertools import permutations, product
from pathlib import Path

import meshio
import ngsolve
import numpy as np
import pytest

from ngs_curlest.errors import CurlEstError, CurlEstWarning
from ngs_curlest.io.meshes import LoadMesh

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.errors.CurlEstWarning")

IRON, AIR, FLOOR = "Eisen (weich) µ+", "air côté \\[1]", "Boden.*ü"
GMSH_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (2, 3), (1, 3)]
POSITION = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))


def cube(n=2):
    """Points and tetrahedra, in both orientations, of the unit cube."""
    points = np.array(list(product(range(n + 1), repeat=3))) / n
    strides = np.array([(n + 1) ** 2, n + 1, 1])
    paths = [np.cumsum([0, *steps]) for steps in permutations(strides)]
    corners = [strides @ cell for cell in product(range(n), repeat=3)]
    return points, np.array([corner + path for corner in corners for path in paths])


def faces_of(tets):
    faces = np.sort(tets[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3))
    return np.unique(faces, axis=0, return_counts=True)


def floor_of(points, tets):
    faces = faces_of(tets)[0]
    return faces[(points[faces, 2] == 0).all(axis=1)]


def bent(points, tets):
    """Second order, with the nodes shuffled, under a quadratic map. The volume becomes 7/6."""
    ends = np.sort(tets[:, GMSH_EDGES].reshape(-1, 2))
    edges, numbers = np.unique(ends, axis=0, return_inverse=True)
    tets = np.hstack([tets, len(points) + numbers.reshape(-1, 6)])
    points = np.vstack([points, points[edges].mean(axis=1)])
    points[:, 2] += points[:, 2] * points[:, 0] / 3
    order = np.random.default_rng(0).permutation(len(points))
    return points[order], np.argsort(order)[tets]


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def gmsh22(points, blocks, names=()):
    """Blocks are (Gmsh type, physical group, nodes)."""
    cells = [[kind, 2, group, 7, *(row + 1)] for kind, group, rows in blocks for row in rows]
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(names)}\n"
        + "".join(f'{dim} {tag} "{name}"\n' for dim, tag, name in names)
        + f"$EndPhysicalNames\n$Nodes\n{len(points)}\n"
        + lines([i, *point] for i, point in enumerate(points, 1))
        + f"$EndNodes\n$Elements\n{len(cells)}\n"
        + lines([i, *cell] for i, cell in enumerate(cells, 1))
        + "$EndElements\n"
    )


def gmsh41(points, blocks, names=()):
    """Blocks are (dimension, physical groups, nodes), by rising dimension; each is an entity."""
    counts = [sum(dim == block[0] for block in blocks) for dim in range(4)]
    total, n = sum(len(block[2]) for block in blocks), len(points)
    entities, elements = [counts], [[len(blocks), total, 1, total]]
    for tag, (dim, groups, rows) in enumerate(blocks, 1):
        entities.append([tag, 0, 0, 0, 1, 1, 1, len(groups), *groups, 0])
        elements.append([dim, tag, {2: 2, 3: 4}[dim], len(rows)])
        elements += [[i, *(row + 1)] for i, row in enumerate(rows, len(elements) - tag)]
    return (
        gmsh22(points, [], names).split("$Nodes")[0].replace("2.2", "4.1")
        + f"$Entities\n{lines(entities)}$EndEntities\n$Nodes\n1 {n} 1 {n}\n3 1 0 {n}\n"
        + lines([[i + 1] for i in range(n)] + points.tolist())
        + f"$EndNodes\n$Elements\n{lines(elements)}$EndElements\n"
    )


def plain_gmsh(points, tets):
    return gmsh22(points, [({4: 4, 10: 11}[tets.shape[1]], 1, tets)])


def plain_vol(points, tets):
    return (
        f"mesh3d\ndimension\n3\nvolumeelements\n{len(tets)}\n"
        + lines([1, 4, *(tet + 1)] for tet in tets)
        + f"points\n{len(points)}\n{lines(points)}endmesh\n"
    )


def named_cube(version="2.2"):
    points, tets = cube()
    names = [(2, 1, FLOOR), (3, 1, IRON), (3, 5, AIR)]
    floor, iron, air = floor_of(points, tets), tets[:12], tets[12:]
    if version == "2.2":
        return gmsh22(points, [(2, 1, floor), (4, 1, iron), (4, 5, air)], names)
    return gmsh41(points, [(2, [1], floor), (3, [1], iron), (3, [5], air)], names)


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, **options):
        path = tmp_path / "Maß 1.msh"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return LoadMesh(path, **options)

    return write_and_load


def sizes(mesh):
    """Volume of each material and area of each boundary."""
    regions = {name: mesh.Materials(re.escape(name)) for name in mesh.GetMaterials()}
    regions |= {name: mesh.Boundaries(re.escape(name)) for name in mesh.GetBoundaries()}
    return {name: ngsolve.Integrate(1, mesh, definedon=part) for name, part in regions.items()}


def cube_sizes(scale=1.0):
    volumes = {IRON: scale**3 / 4, AIR: 3 * scale**3 / 4}
    return pytest.approx({**volumes, FLOOR: scale**2, "default": 5 * scale**2}, rel=1e-10, abs=0)


def assert_conforming(mesh):
    tets = mesh.ngmesh.Elements3D().NumPy()["nodes"][:, :4]
    faces, counts = faces_of(tets)
    triangles = np.sort(mesh.ngmesh.Elements2D().NumPy()["nodes"][:, :3])
    assert counts.max() == 2
    assert set(map(tuple, faces[counts == 1])) <= set(map(tuple, triangles))
    assert set(map(tuple, triangles)) <= set(map(tuple, faces))
    assert np.unique(tets).tolist() == list(range(1, mesh.nv + 1))


def refinements(mesh):
    """The mesh as loaded, after three rounds of bisection, and after uniform refinement."""
    yield
    for step in range(3):
        mesh.SetRefinementFlags((np.arange(mesh.ne) % 23 == step).tolist())
        before = mesh.ne
        mesh.Refine()
        assert mesh.ne > before
        yield
    mesh.RefineUniform()
    yield


@pytest.mark.parametrize("version", ["2.2", "4.1"])
@pytest.mark.parametrize("scale", [1.0, 1e-6])
def test_names_and_sizes_survive_refinement(load, capfd, version, scale):
    mesh = load(named_cube(version), scale=scale)
    for _ in refinements(mesh):
        assert_conforming(mesh)
        assert sizes(mesh) == cube_sizes(scale)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("version", ["2.2", "4.1"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("curved", [False, True])
def test_files_written_by_meshio(tmp_path, version, binary, curved):
    points, tets = bent(*cube()) if curved else cube()
    cells = [("tetra10", tets[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]) if curved else ("tetra", tets)]
    source = meshio.Mesh(
        points,
        cells,
        point_data={"gmsh:dim_tags": np.tile([3, 1], (len(points), 1))},
        cell_data={"gmsh:physical": [[4] * len(tets)], "gmsh:geometrical": [[1] * len(tets)]},
        field_data={IRON: np.array([4, 3])},
    )
    path = tmp_path / "cube.msh"
    meshio.gmsh.write(path, source, fmt_version=version, binary=binary)
    assert sizes(LoadMesh(path))[IRON] == pytest.approx(7 / 6 if curved else 1)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(CurlEstError, match="truncated"):
        LoadMesh(path)


@pytest.mark.parametrize("scale", [1.0, 1e-6])
def test_second_order_shape_survives_refinement(load, scale):
    mesh = load(plain_gmsh(*bent(*cube(1))), scale=scale)
    outflow = ngsolve.specialcf.normal(3) * POSITION / 3
    for _ in refinements(mesh):
        assert_conforming(mesh)
        assert mesh.ngmesh.Elements3D().NumPy()["nodes"][:, 4:10].min() > mesh.nv
        assert ngsolve.Integrate(1, mesh) / scale**3 == pytest.approx(7 / 6, rel=1e-12)
        assert ngsolve.Integrate(outflow, mesh, ngsolve.BND) / scale**3 == pytest.approx(7 / 6)
    assert ngsolve.Integrate(1, mesh.Curve(3)) / scale**3 == pytest.approx(7 / 6)


@pytest.mark.parametrize(
    ("space", "field"),
    [
        (ngsolve.H1, ngsolve.z),
        (ngsolve.HCurl, ngsolve.CF((1, 2, 3))),
        (ngsolve.HDiv, ngsolve.CF((1, 2, 3))),
    ],
)
def test_spaces_on_a_second_order_mesh(load, space, field):
    mesh = load(plain_gmsh(*bent(*cube(1))))
    for _ in range(2):
        # NGSolve's prolongation overruns memory for a space that has not seen every level.
        function = ngsolve.GridFunction(space(mesh, order=2), nested=False)
        function.Set(field, bonus_intorder=4)
        assert ngsolve.Integrate(ngsolve.Norm(function - field), mesh) < 1e-10
        mesh.Refine()


def test_a_pickled_second_order_mesh_stays_curved(load):
    mesh = pickle.loads(pickle.dumps(load(plain_gmsh(*bent(*cube(1))))))
    mesh.Refine()
    assert ngsolve.Integrate(1, mesh) == pytest.approx(7 / 6, rel=1e-12)


def test_numbers_stand_in_for_names(load):
    points, tets = cube()
    floor = floor_of(points, tets)
    grouped = load(gmsh22(points, [(2, 3, floor), (4, 8, tets)]))
    assert sizes(grouped) == pytest.approx({"8": 1, "3": 1, "default": 5})
    ungrouped = load(gmsh41(points, [(2, [], floor), (3, [], tets)]))
    assert sizes(ungrouped) == pytest.approx({"2": 1, "1": 1, "default": 5})


def test_one_name_in_two_dimensions_and_entities_without_a_group(load):
    points, tets = cube()
    blocks = [(2, [1], floor_of(points, tets)), (3, [2], tets[:24]), (3, [], tets[24:])]
    mesh = load(gmsh41(points, blocks, [(2, 1, "coil"), (3, 2, "coil")]))
    assert set(mesh.GetMaterials()) == set(mesh.GetBoundaries()) == {"coil", "default"}


def test_names_without_elements_are_reported(load):
    points, tets = cube()
    with pytest.warns(CurlEstWarning, match="'core'.*SaveAll"):
        mesh = load(gmsh22(points, [(4, 0, tets)], [(3, 1, "core")]))
    assert mesh.GetMaterials() == ("7",)


def test_an_empty_group_is_not_blamed_on_saveall(load):
    points, tets = cube()
    names = [(3, 1, "core"), (3, 2, "coil")]
    for text in gmsh22(points, [(4, 1, tets)], names), gmsh41(points, [(3, [], tets)], names):
        with pytest.warns(CurlEstWarning, match="'coil'.*entities that exist") as caught:
            load(text)
        assert "SaveAll" not in str(caught[0].message)


def test_untagged_faces_do_not_join_a_group_called_default(load):
    mesh = load(named_cube().replace(FLOOR, "default"))
    assert sizes(mesh)["default"] == pytest.approx(1)
    assert sizes(mesh)["default_"] == pytest.approx(5)


def test_a_face_in_two_groups_gets_the_smaller(load):
    points, tets = cube()
    floor = floor_of(points, tets)
    blocks = [(2, [1], floor[2:]), (2, [1, 2], floor[:2]), (3, [9], tets)]
    with pytest.warns(CurlEstWarning, match="faces of '1' are also in '2'"):
        mesh = load(gmsh41(points, blocks))
    assert sizes(mesh) == pytest.approx({"9": 1, "1": 0.75, "2": 0.25, "default": 5})


def test_loose_triangles_and_unused_nodes_are_left_out(load):
    points, tets = cube()
    points = np.vstack([[5, 5, 5], points])
    with pytest.warns(CurlEstWarning, match="not a face of any tetrahedron"):
        mesh = load(gmsh22(points, [(2, 1, np.array([[0, 1, 2]])), (4, 1, tets + 1)]))
    assert (mesh.nv, mesh.GetBoundaries()) == (27, ("default",))


@pytest.mark.parametrize("version", ["2.2", "4.1"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \n\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_line_ends_and_encodings(load, version, line_end, encoding):
    assert sizes(load(named_cube(version).replace("\n", line_end).encode(encoding))) == cube_sizes()


def test_a_legacy_code_page_is_read_with_a_warning(load):
    with pytest.warns(CurlEstWarning, match="not UTF-8"):
        assert sizes(load(named_cube().encode("cp1252"))) == cube_sizes()


@pytest.mark.parametrize("text", [named_cube(), named_cube("4.1"), plain_vol(*cube())])
def test_truncated_files(load, text):
    for length in range(1, len(text) - 1, 37):
        with pytest.raises(CurlEstError, match="truncated"):
            load(text[:length])
    with pytest.raises(CurlEstError, match="truncated"):
        load(gzip.compress(text.encode())[:-20])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\ufeff \r\n", "empty"),
        ("solid part\n", "another format"),
        (named_cube().replace("2.2 0", "3.0 0"), "format 3.0"),
        (named_cube().replace("$Elements\n56", "$Elements\n55"), "as many elements"),
        (named_cube("4.1").replace("1 27 1 27", "1 28 1 28"), "as many nodes"),
        (named_cube().replace("\n27 1.0", "\n28 1.0"), "node that is not in the file"),
        (named_cube().replace("\n27 1.0", "\n27 nan"), "not finite"),
        (named_cube().replace("\n27 1.0", "\n26 1.0"), "one tag"),
        (gmsh22(cube()[0], [(2, 1, floor_of(*cube()))]), "surface-only"),
        (plain_vol(cube()[0], []), "surface-only"),
        (
            gmsh22(cube()[0], [(6, 1, np.arange(12).reshape(2, 6)), (7, 1, [np.arange(5)])]),
            "2 prisms, 1 pyramids",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_files(load, content, cause):
    with pytest.raises(CurlEstError, match=cause):
        load(content)


@pytest.mark.parametrize("write", [plain_gmsh, plain_vol])
@pytest.mark.parametrize("unit", [1.0, 1e-9])
@pytest.mark.parametrize(
    ("tets", "cause"),
    [
        ([[0, 1, 2, 3], [0, 1, 2, 6]], "flat"),
        ([[0, 1, 2, 3], [0, 1, 2, 2]], "flat"),
        ([[0, 1, 2, 3], [1, 0, 2, 3]], "duplicated"),
        ([[0, 1, 2, 3], [0, 1, 2, 4], [0, 1, 2, 5]], "shared by three"),
        ([[0, 1, 2, 3], [0, 1, 2, 5]], "folded"),
    ],
)
def test_faulty_elements(load, write, unit, tets, cause):
    points = np.vstack([[0, 0, 0], np.eye(3), [0, 0, -1], [0.2, 0.2, 2], [1, 1, 0]])
    with pytest.raises(CurlEstError, match=cause):
        load(write(unit * points, np.array(tets)))


def test_faulty_second_order_elements(load):
    points, tets = bent(*cube(1))
    points[tets[0, 7]] += [0.9, -0.9, 0]
    with pytest.warns(CurlEstWarning, match="inside out"):
        load(plain_gmsh(points, tets))
    tets[0, [4, 7]] = tets[0, [7, 4]]
    with pytest.raises(CurlEstError, match="mid-edge nodes"):
        load(plain_gmsh(points, tets))


def two_cubes(size, shift):
    points, tets = cube()
    return np.vstack([points, size * points + shift]), np.vstack([tets, tets + len(points)])


@pytest.mark.parametrize("write", [plain_gmsh, plain_vol])
@pytest.mark.parametrize("unit", [1.0, 1e-9])
@pytest.mark.parametrize(
    ("size", "shift"), [(1, [1, 0, 0]), (1, [1, 1, 1]), (0.13, [1, 0.2, 0.3]), (0.13, [0.3] * 3)]
)
def test_parts_that_touch_without_sharing_vertices(load, write, unit, size, shift):
    points, tets = two_cubes(size, shift)
    with pytest.warns(CurlEstWarning, match="without sharing vertices"):
        load(write(unit * points, tets))


def test_a_narrow_gap_is_not_contact(load):
    assert load(plain_gmsh(*two_cubes(1, [1.0001, 0, 0]))).ne == 96


@pytest.mark.parametrize("scale", [0, -1, np.nan, np.inf, "mm", None, True, 1j, 1e-200, 1e200])
def test_bad_scale(load, scale):
    with pytest.raises(CurlEstError, match="scale"):
        load(named_cube(), scale=scale)


def test_bad_path(tmp_path):
    for path, cause in [(tmp_path / "a.vol", "no such file"), (tmp_path, "directory"), (3, "path")]:
        with pytest.raises(CurlEstError, match=cause):
            LoadMesh(path)


def shared(name):
    if not os.environ.get("NGS_CURLEST_MESHES"):
        pytest.skip("NGS_CURLEST_MESHES is not set")
    return Path(os.environ["NGS_CURLEST_MESHES"], name)


@pytest.mark.parametrize(
    ("name", "elements", "volume", "names"),
    [
        ("coil.vol", 1709, 80, {"matcoil", "iron", "default"}),
        ("beams.msh", 851, 0.12, {"all", "fixed", "default"}),
        ("cuubat.msh", 1391, 2, {"both", "interface", "boundary", "default"}),
        ("quadratic_sphere_tet.msh", 722, np.pi / 6, {"1"}),
        ("cylinder_tet.msh", 288, 129.23, {"cylinder", "top", "bottom", "exterior"}),
    ],
)
def test_meshes_from_other_projects(capfd, name, elements, volume, names):
    mesh = LoadMesh(shared(name), scale=1e-3)
    assert mesh.ne == elements
    loaded = ngsolve.Integrate(1e9, mesh)
    assert loaded == pytest.approx(volume, rel=1e-3)
    mesh.Refine()
    assert_conforming(mesh)
    assert ngsolve.Integrate(1e9, mesh) == pytest.approx(loaded, rel=1e-10)
    assert {*mesh.GetMaterials(), *mesh.GetBoundaries()} == names
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("coilshield.vol", "22 prisms, 10 pyramids"), ("cylinder_hex.msh", "80 hexahedra")],
)
def test_other_projects_meshes_without_tetrahedra_only(name, cause):
    with pytest.raises(CurlEstError, match=cause):
        LoadMesh(shared(name))
