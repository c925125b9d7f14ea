"""A STEP file has the size that it states, however it states it, and loses nothing in silence."""

import math
import re

import pytest
from netgen import occ

from ngs_curlest import CurlEstWarning, MeshParts
from ngs_curlest.meshing.reading import doubts_about, read_parts

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")

INCH = 0.0254
LENGTH = r"\(\s*LENGTH_UNIT\(\)\s*NAMED_UNIT\(\*\)\s*SI_UNIT\(.MILLI.,.METRE.\)\s*\)"
ANGLE = r"\(\s*NAMED_UNIT\(\*\)\s*PLANE_ANGLE_UNIT\(\)\s*SI_UNIT\(\$,.RADIAN.\)\s*\)"
DEFINITIONS = """
#9000=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
#9001=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));
#9002=(LENGTH_UNIT()NAMED_UNIT(#9000)SI_UNIT($,.METRE.));
#9003=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
#9010=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9001);
#9011=(LENGTH_MEASURE_WITH_UNIT()MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9001));
#9012=MEASURE_WITH_UNIT(POSITIVE_LENGTH_MEASURE(2.54E-2),#9002);
#9013=(CONVERSION_BASED_UNIT('INCH',#9011)LENGTH_UNIT()NAMED_UNIT(#9000));
#9014=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(12.),#9013);
#9015=LENGTH_MEASURE_WITH_UNIT(25.4,#9001);
#9016=(MEASURE_WITH_UNIT(PLANE_ANGLE_MEASURE(0.0174532925199433),#9003)
  PLANE_ANGLE_MEASURE_WITH_UNIT());
#9017=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.),#9018);
#9018=(CONVERSION_BASED_UNIT('LOOP',#9017)LENGTH_UNIT()NAMED_UNIT(#9000));
"""


def converted(name, measure):
    return f"(CONVERSION_BASED_UNIT('{name}',#{measure})LENGTH_UNIT()NAMED_UNIT(#9000))"


def brick(x=0):
    return occ.Box((x, 0, 0), (x + 1, 2, 3))


@pytest.fixture
def write(tmp_path):
    def write(shape, *edits):
        """Each edit is a pattern and what replaces it."""
        path = tmp_path / "part.step"
        shape.WriteStep(str(path))
        text = path.read_text()
        for pattern, replacement in edits:
            text, count = re.subn(pattern, replacement, text)
            assert count
        path.write_text(text.replace("DATA;", "DATA;" + DEFINITIONS))
        return path

    return write


def read(source):
    """The volumes in cubic metres, and the doubts."""
    solids = read_parts({"a": source}, 1.0)
    volumes = sorted(solid.shape.mass * solid.unit**3 for solid in solids)
    return volumes, " ".join(doubts_about(solids, 1.0, None))


def exactly(*volumes):
    return pytest.approx(volumes, rel=1e-9, abs=0)


UNITS = {
    "plain": (converted("INCH", 9010), INCH),
    "a complex measure": (converted("inch", 9011), INCH),
    "a general measure": (converted("INCH", 9012), INCH),
    "a bare number": (converted("INCH", 9015), INCH),
    "a chain": (converted("FOOT", 9014), 12 * INCH),
    "a simple entity": ("CONVERSION_BASED_UNIT(#9000,'INCH',#9010)", INCH),
    "another order": ("(SI_UNIT(.CENTI.,.METRE.) /* ; */ NAMED_UNIT(*) LENGTH_UNIT())", 0.01),
    "a simple SI unit": ("SI_UNIT(*,.DECI.,.METRE.)", 0.1),
    "metres": ("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT($,.METRE.))", 1),
    "microns": ("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MICRO.,.METRE.))", 1e-6),
    "a rare prefix": ("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.DECA.,.METRE.))", 10),
}


@pytest.mark.parametrize("name", UNITS)
def test_ways_to_state_a_length(write, name):
    unit, metres = UNITS[name]
    assert read(write(brick(), (LENGTH, unit))) == (exactly(6 * metres**3), "")


def test_a_context_in_another_order(write):
    reordered = r"(GEOMETRIC_REPRESENTATION_CONTEXT\(3\))([^;]*)\);", r"\2\1);"
    path = write(brick(), (LENGTH, converted("INCH", 9010)), reordered)
    assert read(path) == (exactly(6 * INCH**3), "")


def test_solids_in_different_units(write):
    feet = write(brick(5), (LENGTH, converted("FOOT", 9014))).read_text()
    entities = feet.split("DATA;")[1].split("ENDSEC;")[0]
    renumbered = re.sub(r"#(\d+)", lambda number: f"#{10_000 + int(number[1])}", entities)
    joined = r"ENDSEC;(?=\s*END-ISO)", renumbered + "ENDSEC;"
    path = write(brick(), (LENGTH, converted("INCH", 9011)), joined)
    assert read(path) == (exactly(6 * INCH**3, 6 * (12 * INCH) ** 3), "")


def test_degrees_by_a_complex_measure(write):
    degree = "(CONVERSION_BASED_UNIT('DEGREE',#9016)NAMED_UNIT(*)PLANE_ANGLE_UNIT())"
    half_angle = r"(CONICAL_SURFACE\('',#\d+,[^,]+,)\s*[^)]+", r"\g<1>45."
    cone = occ.Cone(occ.gp_Ax2((0, 0, 0), occ.Z), 1, 2, 1, 2 * math.pi)
    volumes, _ = read(write(cone, (ANGLE, degree), half_angle))
    assert volumes == pytest.approx([7e-9 * math.pi / 3], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("unit", "metres", "doubt"),
    [
        (converted("METRE", 9010), INCH, "called METRE, but defined as 0.0254 m"),
        ("(CONTEXT_DEPENDENT_UNIT('INCH')LENGTH_UNIT()NAMED_UNIT(#9000))", INCH, "no definition"),
        (converted("LOOP", 9017), 1e-3, "no definition"),
    ],
)
def test_doubtful_units(write, unit, metres, doubt):
    volumes, doubts = read(write(brick(), (LENGTH, unit)))
    assert volumes == exactly(6 * metres**3)
    assert doubt in doubts


@pytest.mark.parametrize("surface", [brick(5).shells[0], brick(5).faces[0]], ids=["shell", "face"])
def test_surfaces_beside_a_solid(write, surface):
    both = occ.Compound([brick(), surface])
    for source in write(both), both, [brick(), surface]:
        volumes, doubts = read(source)
        assert len(volumes) == 1
        assert "left out" in doubts


def test_the_warning_names_the_surface(write):
    named = r"(?<=SHELL_BASED_SURFACE_MODEL\(')", "Shield"
    path = write(occ.Compound([brick(), brick(5).shells[0]]), named)
    with pytest.warns(CurlEstWarning, match=r"part.step.*left out \('Shield'\)") as caught:
        MeshParts({"a": path})
    assert len(caught) == 1


def test_curves_and_shared_faces_are_no_surfaces(write):
    wire = occ.Segment((0, 0, 5), (1, 0, 5))
    for shape in occ.Compound([brick(), wire]), occ.Glue([brick(), brick(1)]):
        assert not read(shape)[1]
        assert not read(write(shape))[1]
