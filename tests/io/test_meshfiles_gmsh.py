"""LoadMesh on files that Gmsh wrote."""

import gmsh
import ngsolve
import numpy as np
import pytest

from ngs_curlest import CurlEstError, CurlEstWarning, LoadMesh

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.errors.CurlEstWarning")

FORMATS = [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]
EVERY_FORMAT = pytest.mark.parametrize("form", FORMATS, ids=str)
SIZES = {"iron": 1, "air": 2, "floor": 1, "default": 13}


@pytest.fixture(autouse=True)
def two_boxes():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.7)
    shapes = gmsh.model.occ
    shapes.fragment([(3, shapes.addBox(0, 0, 0, 1, 1, 1))], [(3, shapes.addBox(0, 0, 1, 1, 1, 2))])
    shapes.synchronize()
    [(_, floor)] = gmsh.model.getEntitiesInBoundingBox(-1, -1, -1, 2, 2, 0.1, 2)
    for dimension, entity, name in (3, 1, "iron"), (3, 2, "air"), (2, floor, "floor"):
        gmsh.model.addPhysicalGroup(dimension, [entity], name=name)
    gmsh.model.mesh.generate(3)
    yield
    gmsh.finalize()


@pytest.fixture
def write(tmp_path):
    def write(form, **options):
        for name, value in {"MshFileVersion": form[0], "Binary": form[1], **options}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(tmp_path / "part.msh"))
        return tmp_path / "part.msh"

    return write


def sizes(mesh):
    regions = {name: mesh.Materials(name) for name in mesh.GetMaterials()}
    regions |= {name: mesh.Boundaries(name) for name in mesh.GetBoundaries()}
    return pytest.approx({n: ngsolve.Integrate(1, mesh, definedon=r) for n, r in regions.items()})


@EVERY_FORMAT
@pytest.mark.parametrize("parametric", [0, 1])
def test_tags_with_gaps(write, form, parametric):
    tags = gmsh.model.mesh.getNodes()[0]
    gmsh.model.mesh.renumberNodes(tags, 10**5 - 7 * tags)
    assert sizes(LoadMesh(write(form, SaveParametric=parametric))) == SIZES


def test_the_first_format(write):
    assert sizes(LoadMesh(write((1, 0)))) == {"1": 1, "2": 2, "3": 1, "default": 13}


@EVERY_FORMAT
@pytest.mark.parametrize("ghosts", [0, 1])
def test_partitions(write, form, ghosts):
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", ghosts)
    gmsh.model.mesh.partition(3)
    assert sizes(LoadMesh(write(form))) == SIZES


@EVERY_FORMAT
def test_the_narrowest_group_names_a_volume(write, form):
    gmsh.model.removePhysicalGroups([(3, 2)])
    gmsh.model.addPhysicalGroup(3, [1, 2], name="all")
    with pytest.warns(CurlEstWarning, match="tetrahedra of 'all' are also in 'iron'"):
        assert sizes(LoadMesh(write(form))) == {"iron": 1, "all": 2, "floor": 1, "default": 13}
    gmsh.model.addPhysicalGroup(3, [2], name="gas")
    with pytest.warns(CurlEstWarning, match="'all' are also in 'iron', 'gas'"):
        assert LoadMesh(write(form)).GetMaterials() == ("iron", "gas")


@pytest.mark.parametrize("form", [(2.2, 1), (4.1, 0)], ids=str)
@pytest.mark.parametrize(("order", "incomplete"), [(3, 0), (3, 1), (4, 0), (5, 1)])
def test_higher_orders(write, form, order, incomplete):
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.setOrder(order)
    tags, points, _ = gmsh.model.mesh.getNodes()
    for tag, (x, y, z) in zip(tags, points.reshape(-1, 3), strict=True):
        gmsh.model.mesh.setNode(tag, [x, y, z * (1 + x)], [])
    with pytest.warns(CurlEstWarning, match=f"order {order} were read as second order"):
        mesh = LoadMesh(write(form))
    assert ngsolve.Integrate(ngsolve.x, mesh) == pytest.approx(2.5, rel=1e-10)


def test_saveall(write):
    assert sizes(LoadMesh(write((4.1, 0), SaveAll=1))) == SIZES
    with pytest.warns(CurlEstWarning, match="Mesh.SaveAll"):
        LoadMesh(write((2.2, 0), SaveAll=1))


@EVERY_FORMAT
def test_cut_and_damaged_files(write, form):
    path = write(form)
    content = path.read_bytes()
    start = content.index(b"$Nodes")
    for place in np.linspace(start, len(content) - 50, 12, dtype=int):
        for broken in content[:place], content[:place] + content[place + 40 :]:
            path.write_bytes(broken)
            with pytest.raises(CurlEstError, match=r"truncated|damaged"):
                LoadMesh(path)
