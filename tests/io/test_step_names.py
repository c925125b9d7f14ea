"""The names in a STEP file, and assemblies whose components lie in files of their own."""

import re

import pytest
from netgen import occ

import ngs_curlest as est

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")

HEAD = """ISO-10303-21;
HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('');
#2=PRODUCT_CONTEXT('',#1,'mechanical');
#3=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
#4=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));
#5=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT((#4))
  REPRESENTATION_CONTEXT('',''));
#6=CARTESIAN_POINT('',(0.,0.,0.));
#7=AXIS2_PLACEMENT_3D('',#6,$,$);
#8=DOCUMENT_TYPE('geometry');
#9=IDENTIFICATION_ROLE('external document id and location',$);
"""
PRODUCT = """#N0=PRODUCT('{name}','{name}','',(#2));
#N1=PRODUCT_DEFINITION_FORMATION('','',#N0);
#N2=PRODUCT_DEFINITION('','',#N1,#3);
#N3=PRODUCT_DEFINITION_SHAPE('','',#N2);
#N4=SHAPE_REPRESENTATION('',({items}),#5);
#N5=SHAPE_DEFINITION_REPRESENTATION(#N3,#N4);
"""
REFERENCE = """#N6=DOCUMENT_FILE('{file}','','',#8,'',$);
#N7=APPLIED_DOCUMENT_REFERENCE(#N6,'',(#N2));
#N8=EXTERNAL_SOURCE(IDENTIFIER(''));
#N9=APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT('{file}',#9,#N8,(#N6));
"""
PLACE = """#N0=NEXT_ASSEMBLY_USAGE_OCCURRENCE('{number}','{name}','',#102,#{product}2,$);
#N1=PRODUCT_DEFINITION_SHAPE('','',#N0);
#N2=CARTESIAN_POINT('',({x}.,0.,0.));
#N3=AXIS2_PLACEMENT_3D('',#N2,$,$);
#N4=ITEM_DEFINED_TRANSFORMATION('','',#7,#N3);
#N5=(REPRESENTATION_RELATIONSHIP('','',#{product}4,#104)
  REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#N4)SHAPE_REPRESENTATION_RELATIONSHIP());
#N6=CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#N5,#N1);
"""


def assembly(folder, places, files=None):
    """Each place is (its name, its component's). Each component is a cube in a file of its own."""
    components = list(dict.fromkeys(component for _, component in places))
    items = ",".join(f"#{50 + n}3" for n in range(len(places)))
    text = HEAD + PRODUCT.format(name="whole", items=items).replace("#N", "#10")
    for n, name in enumerate(components):
        file = files[n] if files else f"cube{n}.stp"
        occ.Box((0, 0, 0), (1, 1, 1 + n)).WriteStep(str(folder / f"cube{n}.stp"))
        entities = PRODUCT.format(name=name, items="#7") + REFERENCE.format(file=file)
        text += entities.replace("#N", f"#{20 + n}")
    for n, (name, component) in enumerate(places):
        product = 20 + components.index(component)
        text += PLACE.format(number=n, name=name, product=product, x=3 * n).replace(
            "#N", f"#{50 + n}"
        )
    (folder / "whole.stp").write_text(text + "ENDSEC;\nEND-ISO-10303-21;\n")
    return folder / "whole.stp"


def named(folder, name):
    path = folder / "core.step"
    occ.Box((0, 0, 0), (1, 2, 3)).WriteStep(str(path))
    pattern = rb"(?<=MANIFOLD_SOLID_BREP\(')"
    path.write_bytes(re.sub(pattern, lambda _: name, path.read_bytes()))
    return path


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (b"", "core"),
        (b"4711", "4711"),
        (b"it''s", "it's"),
        (rb"\S\'5", "§5"),
        (rb"a\\S\\", "a\\S\\"),
        (rb"T\X2\011B\X0\leso \X\E4", "Těleso ä"),
        (rb"\PE\\S\O", "Я"),
        ("铁芯".encode(), "铁芯"),
    ],
)
def test_a_name_arrives_as_it_was_meant(tmp_path, written, name):
    assert set(est.MeshParts(named(tmp_path, written)).GetMaterials()) == {name, "air"}


def test_an_unknown_encoding_is_told(tmp_path):
    with pytest.warns(est.CurlEstWarning, match="encoding of the names 'Körper'"):
        mesh = est.MeshParts(named(tmp_path, "Körper".encode("latin-1")))
    assert "Körper" in mesh.GetMaterials()


@pytest.mark.parametrize(
    ("places", "names"),
    [
        ([("Next assembly relationship", "NUT")] * 2, ["NUT"]),
        ([("link", "NUT"), ("link", "NUT"), ("link", "BOLT")], ["NUT", "BOLT"]),
        ([("north", "magnet"), ("south", "magnet"), ("*DIT1", "yoke")], ["north", "south", "yoke"]),
        ([("1", "4711"), ("2", "4712")], ["4711", "4712"]),
    ],
)
def test_components_are_read_from_beside_the_assembly(tmp_path, places, names):
    path = assembly(tmp_path, places)
    assert list(est.StepParts(path)) == names
    materials = est.MeshParts(path).GetMaterials()
    assert len(materials) == len(places) + 1 and set(materials) == {*names, "air"}


def test_references_from_windows_missing_ones_and_loops(tmp_path):
    places = [("", "a"), ("", "b")]
    path = assembly(tmp_path, places, [r"C:\\work\\CUBE0.STP", "../cube1.stp"])
    assert list(est.StepParts(path)) == ["a", "b"]
    with pytest.raises(est.CurlEstError, match=r"refers to the file 'lost\.stp'"):
        est.StepParts(assembly(tmp_path, places, ["cube0.stp", "lost.stp"]))
    with pytest.raises(est.CurlEstError, match="contains itself"):
        est.StepParts(assembly(tmp_path, places, ["cube0.stp", "whole.stp"]))


def test_a_device_takes_named_solids(tmp_path):
    solids = est.StepParts(assembly(tmp_path, [("", "magnet"), ("", "yoke")]))
    parts = {"m": est.Magnet(solids["magnet"], (0, 0, 1)), "y": est.Iron(solids["yoke"], 100)}
    assert "4 × 1 × 2 mm" in repr(est.Device(parts))
    with pytest.raises(est.CurlEstError, match=r"no part 'pole'. Name one of 'magnet', 'yoke'"):
        solids["pole"]
