"""Laminated iron and magnets with a curve, in devices with closed forms."""

import os
import pickle
from pathlib import Path

import ngsolve
import numpy as np
import pytest
import sweep_laws
from netgen import occ
from scipy.optimize import fsolve
from sweep_laws import Hard, Sheets

import ngs_curlest as est
from ngs_curlest import MU0, BHCurve, CurlEstError, CurlEstWarning, Device, Iron, Magnet, MeanB
from ngs_curlest.device.laws import has_law_of_image
from ngs_curlest.model.curves.laminated import Laminated
from ngs_curlest.model.curves.magnet import MagnetCurve

STEEL = BHCurve([100, 300, 1000, 10_000, 100_000, 1e6], [0.5, 1.2, 1.5, 1.9, 2.2, 3.34])
FERRITE = MagnetCurve([-130e3, -120e3, -100e3, -50e3, 0], [-0.1, 0.1, 0.26, 0.334, 0.4])
BALL = occ.Sphere((0, 0, 0), 1)
CUBE = occ.Box((-1, -1, -1), (1, 1, 1))


def in_ball(law, applied):
    """B for the uniform field inside, with B + 2 μ₀ H = 3 μ₀ H₀."""
    H = fsolve(lambda H: law.B(H) / MU0 + 2 * H - 3 * applied, applied / 100, xtol=1e-12)
    assert np.linalg.norm(law.B(H) / MU0 + 2 * H - 3 * applied) < 1e-3
    return law.B(H)


def assert_holds(found, exact, tol):
    slack = found.model_error * abs(exact)
    assert found.guaranteed and found.low - slack <= exact <= found.high + slack
    assert found.high - found.low <= tol * abs(exact)


@pytest.mark.parametrize(
    ("law", "across", "copies"),
    [(STEEL, (1, 0, 0), 8), (STEEL, (0, 0, 1), 8), (STEEL, (1, 0, 1), 2), (500.0, (0, 1, 2), 2)],
    ids=["along", "across", "oblique", "linear"],
)
def test_a_laminated_ball_has_its_closed_form(law, across, copies):
    applied = np.array([0, 0, 5e5])
    curve = law if law is STEEL else BHCurve([1e9], [1e9 * law * MU0])
    exact = in_ball(Sheets(curve, 0.8, across), applied)
    solid = in_ball(Sheets(curve, 1.0, across), applied)
    device = Device({"ball": Iron(BALL, law, stacking=0.8, across=across)}, applied_field=applied)
    result = device.Solve({"B": MeanB("ball", exact)}, 0.01, verbose=False)
    assert_holds(result["B"], np.linalg.norm(exact), 0.01)
    assert result.symmetry.copies >= copies
    if law is STEEL:
        assert not result["B"].low <= solid @ exact / np.linalg.norm(exact) <= result["B"].high


def test_a_magnet_beyond_its_knee_has_its_closed_form_and_is_saved_whole(tmp_path):
    applied = np.array([2e4, 0, -5e4])
    exact = in_ball(Hard(FERRITE, (0, 0, 1)), applied)
    opposing = exact[2] / MU0 / 2 - 1.5 * applied[2]
    assert opposing > 110e3
    device = Device({"ball": Magnet(BALL, (0, 0, 1), curve=FERRITE)}, applied_field=applied)
    result = device.Solve({"B": MeanB("ball", (0, 0, 1))}, 0.01, verbose=False)
    assert_holds(result["B"], exact[2], 0.01)

    result.Save(tmp_path / "result.zip")
    loaded = est.Result.Load(tmp_path / "result.zip")
    assert loaded.Enclose(MeanB("ball", (0, 0, 1))).low == pytest.approx(result["B"].low)
    below, above = (loaded.Demagnetised("ball", factor * opposing) for factor in (0.8, 1.2))
    assert below.share == pytest.approx(1) and below.low > 0.8 and below.high == 1
    assert above.low == above.share == 0 and above.high < 0.1 and not len(above.points)
    assert np.abs(below.points.mean(axis=0)).max() < 0.2  # in all the mirror images


def test_a_ring_magnetised_against_the_field_of_a_uniform_current():
    """A wedge of it. H = J r/2, whatever the law."""
    section = occ.WorkPlane(occ.Axes((0, 0, 0), n=-occ.Y, h=occ.X)).Rectangle(1.6, 0.5)
    wedge = section.Face().Revolve(occ.Axis((0, 0, 0), occ.Z), 40)
    for face in wedge.faces:
        angle = np.degrees(np.arctan2(face.center.y, face.center.x))
        face.name = "cut" if abs(angle - 20) > 10 else "wall"
    wire = occ.Cylinder((0, 0, -1), occ.Z, 1, 3)
    shape = occ.Glue([(wedge * wire).mat("air"), (wedge - wire).mat("magnet")])
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=0.4)).Curve(4)
    mu, remanence = {"magnet": FERRITE, "air": MU0}, {"magnet": (ngsolve.y, -ngsolve.x, 0)}
    J = (0, 0, 2 * 80e3)
    problem = est.Magnetostatics(mesh, J, mu, 2, "cut", remanence=remanence)
    problem.Solve()
    estimate = problem.Estimator().Estimate()

    r = 1 + 0.6 * (np.arange(4000) + 0.5) / 4000
    exact = (r * FERRITE(-80e3 * r)).sum() / r.sum() * (1 - np.cos(np.radians(40))) / np.radians(40)
    assert_holds(estimate.Enclose(MeanB("magnet", (1, 0, 0))), exact, 0.01)
    found = estimate.Demagnetised("magnet", 100e3)
    share = (1.6**2 - 1.25**2) / (1.6**2 - 1)
    assert found.share == pytest.approx(share, abs=0.005)
    assert found.low <= share <= found.high < found.low + 0.3
    assert np.hypot(*found.place[:2]) == pytest.approx(1.6, abs=0.03)
    with pytest.warns(CurlEstWarning, match="kA/m"):
        estimate.Demagnetised("magnet", 100)
    with pytest.raises(CurlEstError, match="'air' has no remanence"):
        estimate.Demagnetised("air", 70e3)


@pytest.mark.parametrize("knee", [500, 50, 1])
@pytest.mark.parametrize("interpolation", ["pchip", "linear"])
def test_round_off_is_allowed_for_in_a_steep_curve(knee, interpolation):
    """Between ideal iron H = 0, and so no error hides the round-off."""
    H, B = [-9e5, knee - 9e5, -8.5e5, 0], [-1.1, 0, 0.15, 1.27]
    curve = MagnetCurve(H, B, interpolation=interpolation)
    mesh = ngsolve.Mesh(occ.unit_cube.GenerateMesh(maxh=1))
    problem = est.Magnetostatics(mesh, (0, 0, 0), curve, 1, ".*", remanence=(0, 0, 1))
    problem.Solve()
    estimate = problem.Estimator().Estimate()
    found = estimate.Enclose(MeanB(".*", (0, 0, 1)))
    assert found.guaranteed and found.low <= 1.27 <= found.high < found.low + 1e-3
    assert estimate.coenergy[0] <= 0 <= estimate.coenergy[1]


def test_a_magnet_that_leaves_its_table_is_warned_of():
    device = Device({"ball": Magnet(BALL, (0, 0, 1), curve=FERRITE)}, applied_field=(0, 0, -2.5e5))
    with pytest.warns(CurlEstWarning, match="table of a MagnetCurve in 100 %"):
        device.Solve({"B": MeanB("ball", (0, 0, 1))}, 0.5, verbose=False)


def test_a_straight_curve_is_a_linear_magnet():
    ring = occ.Cylinder((0, 0, 0), occ.Z, 2, 1) - occ.Cylinder((0, 0, 0), occ.Z, 1, 1)
    line = MagnetCurve([-1.2 / (1.5 * MU0), 0], [0, 1.2])
    linear, curved = (
        Device({"ring": magnet}).Solve(None, 0.1, verbose=False)["energy"]
        for magnet in (
            Magnet(ring, est.Radial(1.2), mu_r=1.5),
            Magnet(ring, est.Radial(1), curve=line),
        )
    )
    assert curved.guaranteed and curved.low <= linear.value <= curved.high


@pytest.mark.filterwarnings("ignore::ngs_curlest.errors.CurlEstWarning")
@pytest.mark.parametrize("seed", [1, 3])
def test_layers_with_exact_fields(seed):
    assert sweep_laws.check(seed)[0] == []


def test_a_mirror_must_keep_the_sheets_and_the_curve():
    oblique = Iron(CUBE, STEEL, stacking=0.9, across=(1, 0, 1))
    assert has_law_of_image(oblique, oblique, np.diag([1.0, -1, 1]))
    assert not has_law_of_image(oblique, oblique, np.diag([1.0, 1, -1]))
    image = Iron(CUBE, Laminated(STEEL, 0.9, (-1, 0, 1)))
    assert has_law_of_image(image, oblique, np.diag([1.0, 1, -1]))
    assert not has_law_of_image(Iron(CUBE, STEEL), Iron(CUBE, STEEL, stacking=0.9), np.eye(3))
    with_curve = Magnet(CUBE, est.Radial(-1), curve=FERRITE)
    assert with_curve.remanence.tesla == pytest.approx(-0.4)
    assert not has_law_of_image(with_curve, Magnet(CUBE, est.Radial(-0.4)), np.eye(3))
    for part in oblique, with_curve:
        copy = pickle.loads(pickle.dumps(part))
        assert has_law_of_image(copy, part, np.eye(3)) and repr(copy) == repr(part)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Iron(CUBE, STEEL, stacking=95), "stacking"),
        (lambda: Iron(CUBE, STEEL, stacking=0.9, across=(0, 0, 0)), "across is zero"),
        (lambda: Iron(CUBE, Laminated(1000, 0.9)), "in H/m"),
        (lambda: Iron(CUBE, FERRITE), "Magnet"),
        (lambda: Magnet(CUBE, (0, 0, 0), curve=FERRITE), "direction"),
        (lambda: Magnet(CUBE, (0, 0, 1), curve=STEEL), "MagnetCurve"),
        (lambda: Magnet(CUBE, (0, 0, 1), mu_r=1.05, curve=FERRITE), "Leave mu_r out"),
        (lambda: MagnetCurve(STEEL.H, STEEL.B), "BHCurve"),
        (lambda: MagnetCurve([-9e5, -4e5], [0, 0.7]), "Add the remanence"),
        (lambda: MagnetCurve([-9e5, -4e5, 0], [0, 1.2, 1.2]), "does not rise"),
        (lambda: MagnetCurve([-9e5, 0], [0, 12000]), "tesla"),
        (lambda: BHCurve(FERRITE.H[1:], FERRITE.B[1:]), "MagnetCurve"),
        (lambda: est.Magnetostatics(est.MeshParts({"a": CUBE}), None, FERRITE), "no direction"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(CurlEstError, match=words):
        make()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Magnet(CUBE, (0, 0, 0.3), curve=FERRITE), "only its direction"),
        (lambda: MagnetCurve(FERRITE.H / 1e3, FERRITE.B), "kA/m"),
        (lambda: MagnetCurve(FERRITE.H, FERRITE.B - MU0 * FERRITE.H), "polarisation"),
        (
            lambda: est.Magnetostatics(
                est.MeshParts({"a": CUBE}), None, {"a": Laminated(1000, 0.9), "air": 1}
            ),
            "gaps of a Laminated",
        ),
    ],
)
def test_doubts(make, words):
    with pytest.warns(CurlEstWarning, match=words):
        make()


def rows(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


H, B = FERRITE.H, FERRITE.B
FEMM = '<BeginBlock>\n<BlockName> = "A"\n<H_c> = {}\n<LamFill> = 0.9\n<BHPoints> = {}\n{}<EndBlock>'


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        rows(B[::-1], H[::-1]),
        "H (kA/m),B (mT)\n" + rows(-H / 1e3, 1e3 * B),
        "H (A/m),J (T)\n" + rows(H, B - MU0 * H),
        "H (A/m),J (T)\n" + rows(-H, B - MU0 * H),
        FEMM.format(125e3, 5, rows(B, H + 125e3).replace(",", "\t")),
    ],
    ids=["bare", "sizes", "polarisation", "sizes of a polarisation", "FEMM"],
)
def test_a_magnet_is_read(tmp_path, text):
    (tmp_path / "magnet.txt").write_text(text)
    curve = MagnetCurve.Load(tmp_path / "magnet.txt")
    assert pytest.approx(H) == curve.H and curve(H) == pytest.approx(B)


@pytest.mark.filterwarnings("error")
def test_a_fill_factor_is_read(tmp_path):
    points = rows(STEEL.B, STEEL.H).replace(",", "\t")
    (tmp_path / "steel.dat").write_text(FEMM.format(0, len(STEEL.H), points))
    stack = Laminated.Load(tmp_path / "steel.dat", (0, 2, 0))
    assert (stack.stacking, stack.across) == (0.9, (0, 1, 0)) and (stack.law.B == STEEL.B).all()
    (tmp_path / "steel.dat").write_text(points)
    with pytest.raises(CurlEstError, match="no fill factor"):
        Laminated.Load(tmp_path / "steel.dat")


@pytest.mark.skipif("NGS_CURLEST_BH" not in os.environ, reason="needs files of other projects")
@pytest.mark.filterwarnings("error")
def test_public_alnico():
    path = Path(os.environ["NGS_CURLEST_BH"]) / "B(H).Ansys.LNG37.tab"
    curve = MagnetCurve.Load(path)
    assert len(curve.H) == 16 and curve.remanence == pytest.approx(1.185)
    assert curve(-51700) == pytest.approx(0, abs=1e-12)
    with pytest.raises(CurlEstError, match=r"permanent magnet.*MagnetCurve\.Load"):
        BHCurve.Load(path)
