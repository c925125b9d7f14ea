"""Planes of symmetry and units that are probably not meant, and those that are."""

import warnings

import pytest
from netgen.occ import Box, Cylinder, Z
from shapes import estimated

import ngs_curlest as est
from ngs_curlest import MU0, BHCurve, Coil, CurlEstWarning, Magnetostatics, MeanB, Torque
from ngs_curlest.demos.team20 import STEEL

UP = (0, 0, 1)
CUBE = Box((-5, -5, -5), (5, 5, 5))


def ring(inner, outer, half):
    return Cylinder((0, 0, -half), Z, outer, 2 * half) - Cylinder((0, 0, -half), Z, inner, 2 * half)


def told(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CurlEstWarning)
        action()
    return " ".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def eighth():
    return est.MeshParts({"core": CUBE, "coil": ring(10, 15, 4)}, scale=1e-3, symmetry="xyz")


@pytest.mark.parametrize("far", [None, "far"])
@pytest.mark.parametrize(
    ("source", "dirichlet", "remedy"),
    [
        ("coil", "z0", ""),
        ("coil", "", "Add 'z0'"),
        ("coil", "x0|z0", "Take 'x0' out"),
        (UP, "z0", ""),
        (UP, "", "Add 'z0'"),
        (UP, "y0|z0", "Take 'y0' out"),
        ((1, 0, 0), "x0", ""),
        ((1, 0, 1), "z0", "No condition fits"),
    ],
)
def test_a_source_tells_the_condition(eighth, far, source, dirichlet, remedy):
    J = Coil(eighth, "coil", 1) if source == "coil" else None
    data = {"remanence": None if J else {"core": source}, "open_boundary": far}
    text = told(lambda: Magnetostatics(eighth, J, MU0, 0, dirichlet, **data))
    assert remedy in text if remedy else not text


def test_an_applied_field_tells_it_in_a_box(eighth):
    def make(dirichlet):
        mu = {"core": 50, "coil|air": 1}
        return Magnetostatics(eighth, None, mu, 0, dirichlet, applied_field=UP, outer_medium="air")

    assert "Add 'z0'" in told(lambda: make("")) and not told(lambda: make("z0"))


@pytest.mark.parametrize("dirichlet", ["", "z0"])
def test_a_magnet_that_only_touches_may_face_either_image(dirichlet):
    mesh = est.MeshParts({"magnet": Box((-5, -5, 0), (5, 5, 5))}, symmetry="z")
    assert not told(lambda: Magnetostatics(mesh, None, 1, 0, dirichlet, remanence={"magnet": UP}))


def test_results_print_planes_share_and_warnings(eighth):
    with pytest.warns(CurlEstWarning):
        magnet = Magnetostatics(eighth, None, MU0, remanence={"core": UP}, open_boundary="far")
        coil = est.Inductance(eighth, Coil(eighth, "coil", 1), p=0)
    history = est.Adapt(magnet, 0.1, max_steps=2, remesh=True, verbose=False)
    for result in history.estimate, history.estimate.Enclose(MeanB("core", UP)), estimated(coil):
        for text in str(result), result._repr_html_():
            assert "1/8 of the device" in text and "z0 (B·n = 0)" in text and "to dirichlet" in text
    with pytest.warns(CurlEstWarning, match="Add 'z0'"):  # a new mesh knows its cuts too
        Magnetostatics(magnet.mesh, None, MU0, remanence={"core": UP})


@pytest.mark.parametrize(
    ("core", "coil", "air", "remanence", "words"),
    [
        (BHCurve(*STEEL), 1.05, 1, 1, "Multiply every"),
        (4000 * MU0, 1.05, MU0, 1, "'coil', which looks relative"),
        (1000, MU0, MU0, 1, "'core', which looks relative"),
        (1000 * MU0, 1, 1, 1, "Multiply every"),
        (1000, 1.26e-6, 1.26e-6, 1, "looks relative"),
        (1, 1.3 / 9.7e5, 1, 1, "looks relative"),
        (400 * 3.141592653589793, 1, 1, 1, ""),
        (4000 * MU0, MU0, MU0, 8e5, "in A/m"),
        (BHCurve(*STEEL), MU0, MU0, 1200, "must be in tesla"),
        (BHCurve(*STEEL), 1.05 * MU0, MU0, 1.3, ""),
        (1e6 * MU0, 1.05 * MU0, MU0, 1.3, ""),
        (1e9 * 1.2566e-6, 1.2566e-6, 1.2566e-6, 1.3, ""),
        (4000, 1.05, 1, 8e5, ""),
        (1e-6, 1, 1, 1, ""),
        (4000 * MU0 * 1e-3, MU0 * 1e-3, MU0 * 1e-3, 1.3e-6, ""),
    ],
)
def test_units_of_materials(eighth, core, coil, air, remanence, words):
    mu, magnet = {"core": core, "coil": coil, "air": air}, {"coil": (0, 0, remanence)}
    text = told(lambda: Magnetostatics(eighth, None, mu, 0, "z0", remanence=magnet))
    assert words in text if words else not text


@pytest.mark.parametrize(
    ("h", "b", "words"), [(1, 1e3, "mT"), (1, 1e4, "gauss"), (1e-3, 1, "kA/m")]
)
def test_units_of_a_curve(eighth, h, b, words):
    with pytest.warns(CurlEstWarning, match=words):
        curve = BHCurve([h * 50, h * 300, h * 1e4], [b * 0.5, b * 1.3, b * 1.9])
    problem = Magnetostatics(eighth, None, {"core": curve, "coil|air": MU0})
    assert words in str(estimated(problem))


def test_an_axis_in_millimetres(eighth):
    estimate = estimated(Magnetostatics(eighth, None, MU0, 0, "z0", remanence={"core": UP}))
    with pytest.warns(CurlEstWarning, match="metre"):
        assert "metre" in str(estimate.Enclose(Torque("core", (0, 1, 0), (0, 0, 12))))
    assert not told(lambda: estimate.Enclose(Torque("core", (0, 1, 0), (0, 0, 0.012))))
    assert not told(lambda: estimate.Enclose(Torque("core", UP, (0, 0, 12))))
