"""Inductance against closed forms, and the C-core demo."""

import matplotlib.image
import numpy as np
import pytest
from devices import (
    ORIGIN,
    ball,
    bar_mesh,
    box,
    frame,
    frame_mesh,
    in_air,
    meshed,
    name_planes,
    rectangle,
    ring_mutual,
    sector,
    tube,
)
from netgen import occ

from ngs_curlest import EXTERIOR, MU0, Adapt, Coil, CurlEstError, CurlEstWarning, Inductance
from ngs_curlest.demos import ccore

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.errors.CurlEstWarning")


def estimate_for(mesh, coils, mu=MU0, engine="condensed", **options):
    problem = Inductance(mesh, coils, mu, **options)
    problem.Solve()
    return problem.Estimator(engine).Estimate()


def encloses(result, exact, slack=0.0):
    """`slack` is for what the mesh's geometry and current miss, relative to the entry."""
    margin = slack * np.abs(exact)
    return np.all((result.low - margin <= exact) & (exact <= result.high + margin))


def two_frames(scale=1.0):
    parts = {"upper": frame().Move((0, 0, 0.3)), "lower": frame().Move((0.1, 0, -0.3))}
    return in_air(parts, box(1), 0.8, scale=scale)


def test_coaxial_line():
    """The wall with B·n = 0 is the return conductor."""
    a, b, length = 1e-3, 3e-3, 5e-4
    exact = length * MU0 * (1 / (8 * np.pi) + np.log(b / a) / (2 * np.pi))
    inner, line = (occ.Cylinder(ORIGIN, occ.Z, radius, length) for radius in (a, b))
    inner.faces.Min(occ.Z).name, inner.faces.Max(occ.Z).name = "in", "out"
    excess = []
    for maxh in (5e-4, 2e-4):
        inner.maxh = maxh
        mesh = meshed({"wire": inner, "air": line - inner}, 1e-3, curve=3, curvaturesafety=2)
        coil = Coil(mesh, "wire", 1.0, terminals=("in", "out"))
        assert encloses(estimate_for(mesh, coil, p=0), exact)
        result = estimate_for(mesh, coil)
        excess.append(result.matrix[0, 0] / exact - 1)
        assert result.width < 1e-3
    assert abs(excess[1]) < abs(excess[0]) < 5e-4


def toroid_formula(turns, a, b, height):
    return MU0 * turns**2 * height * np.log(b / a) / (2 * np.pi)


def test_toroid_tends_to_its_formula_as_the_winding_thins():
    """A sector of 1/24, with H×n = 0 on its cuts and round it.

    Across the winding the field falls linearly to zero, so a third of its thickness counts.
    """
    a, b, height, turns, sectors = 0.02, 0.04, 0.02, 480, 24
    excess = []
    for t in (2e-3, 1e-3):
        section = rectangle(a - t, b + t, -t, height + t)
        faces = {
            "core": rectangle(a, b, 0, height),
            "coil": section - rectangle(a, b, 0, height),
            "air": rectangle(0.01, 0.05, -0.01, 0.03) - section,
        }
        parts = {name: sector(face, 360 / sectors) for name, face in faces.items()}
        mesh = meshed(parts, 0.004, curve=2)
        coil = Coil(mesh, "coil", 1.0, turns=turns / sectors)
        result = estimate_for(mesh, coil, dirichlet=EXTERIOR)
        whole = sectors * result.matrix[0, 0]
        thick = toroid_formula(turns, a - t / 3, b + t / 3, height + 2 * t / 3)
        excess.append(whole / toroid_formula(turns, a, b, height) - 1)
        assert result.width < 2e-3
        assert whole == pytest.approx(thick, rel=0.1 * excess[-1])
    assert 0 < excess[1] < 0.55 * excess[0]


def test_whole_toroid_on_iron_from_two_half_windings():
    """Nearly all flux stays in the core, so the winding's thickness no longer matters."""
    a, b, height, turns, mu_r = 0.02, 0.04, 0.02, 100, 1e4
    core = tube(a, b, 0, height)
    winding = tube(a - 0.005, b + 0.005, -0.005, height + 0.005) - core
    half = occ.Box((0, -1, -1), (1, 1, 1))
    parts = {"core": core, "right": winding * half, "left": winding - half}
    mesh = in_air(parts, box(0.07), 0.05, curve=2, curvaturesafety=2.5)
    coils = [
        Coil(mesh, name, 1.0, turns=turns / 2, axis=(0, sense, 0))
        for name, sense in (("right", 1), ("left", -1))
    ]
    result = estimate_for(mesh, coils, {"core": mu_r * MU0, "right|left|air": MU0})
    exact = mu_r * toroid_formula(turns, a, b, height)
    assert result.width < 0.01
    assert result.low.sum() * (1 - 1e-3) < exact < result.high.sum() * (1 + 1e-3)


def test_two_coaxial_rings():
    """A sector of 1/12 in a sphere, against Maxwell's formula with the sphere's images."""
    rings, wall = {"a": (0.5, 0.8, 0.2, 0.5), "b": (1.0, 1.3, -0.5, -0.2)}, 2.5
    wedge = name_planes(
        ball(wall) * sector(rectangle(0, 3, -3, 3), 30), start=(0, 1, 0), end=(-1, 3**0.5, 0)
    )
    parts = {name: sector(rectangle(*ring), 30) for name, ring in rings.items()}
    for part in parts.values():
        part.maxh = 0.12
    mesh = in_air(parts, wedge, 0.8, curve=3)
    coils = [Coil(mesh, name, 1.0, terminals=("start", "end")) for name in rings]
    coarse, fine = (
        np.array([[ring_mutual(i, j, wall, count) for j in rings.values()] for i in rings.values()])
        for count in (15, 30)
    )
    exact = (4 * fine - coarse) / 3 * MU0 / 12  # the quadrature converges like 1/count²
    seen = []
    history = Adapt(Inductance(mesh, coils), tol=4e-3, callback=seen.append, verbose=False)
    assert history.stop_reason.startswith("tolerance")
    assert seen[-1].width <= 4e-3 < seen[-2].width
    assert all(encloses(result, exact) for result in seen)
    assert not encloses(seen[-1], 1.01 * exact)
    assert seen[-1].high[0, 1] - seen[-1].low[0, 1] < 0.03 * exact[0, 1]


def test_intervals_contain_those_of_a_higher_degree():
    """Mesh and currents are the same, so there is no slack."""
    mesh = two_frames()
    coils = [Coil(mesh, "upper", 1.0), Coil(mesh, "lower", 1.0, kind="solid")]
    coarse, fine = (estimate_for(mesh, coils, p=p) for p in (0, 2))
    assert encloses(coarse, fine.low) and encloses(coarse, fine.high)
    assert fine.width < 0.02 * coarse.width < np.inf


def test_turns_and_sense_count_but_ampere_turns_do_not():
    mesh = two_frames()
    plain = estimate_for(mesh, [Coil(mesh, "upper", 1.0), Coil(mesh, "lower", 1.0)], p=0)
    coils = [Coil(mesh, "upper", 0.0, turns=3), Coil(mesh, "lower", -9.0, turns=5, axis=(0, 0, -1))]
    wound = estimate_for(mesh, coils, p=0)
    assert plain.matrix[0, 1] > 0
    assert wound.matrix / plain.matrix == pytest.approx(np.outer([3, -5], [3, -5]), rel=1e-6)
    assert wound.width == pytest.approx(plain.width, rel=1e-6)
    assert (wound.Mark() == plain.Mark()).all()


def test_metres_and_microns_give_the_same_digits():
    results = []
    for scale in (1.0, 1e-6):
        mesh = two_frames(scale)
        result = estimate_for(mesh, [Coil(mesh, "upper", 1.0), Coil(mesh, "lower", 1.0)], p=0)
        results.append(np.array([result.low, result.high]) / (MU0 * scale))
    assert np.isfinite(results).all()
    assert results[1] == pytest.approx(results[0], rel=1e-5)
    assert "pH" in repr(result) and "M[0,1]" in result._repr_html_()


def test_no_interval_without_a_guarantee():
    mesh = bar_mesh()
    coil = Coil(mesh, "bar", 1.0, terminals=("in", "out"))
    problem = Inductance(mesh, [coil, coil], p=0, dirichlet=EXTERIOR)
    with pytest.warns(CurlEstWarning, match="No field has this current"):
        history = Adapt(problem, max_steps=1, verbose=False)
    result = history.estimate
    assert not result.guaranteed and "J·n" in result.reasons[0]
    assert result.width == np.inf and (result.high == np.inf).all()
    assert result.low[0, 1] == -np.inf and np.isfinite(result.matrix).all()
    assert "NOT guaranteed" in repr(result) and history.steps[0].quantity == "eta"


def test_old_estimate_keeps_its_numbers_but_does_not_mark():
    mesh = frame_mesh()
    problem = Inductance(mesh, Coil(mesh, "coil", 1.0), p=0)
    with pytest.raises(CurlEstError, match="Solve"):
        problem.Estimator().Estimate()
    problem.Solve()
    result = problem.Estimator().Estimate()
    result.Mark()
    mesh.Refine()
    assert "Guaranteed" in repr(result)
    for stale in (result.Mark, problem.Estimator().Estimate):
        with pytest.raises(CurlEstError, match="mesh"):
            stale()


def test_doubtful_units_warn():
    mesh = frame_mesh()
    with pytest.warns(CurlEstWarning, match="relative permeability"):
        Inductance(mesh, Coil(mesh, "coil", 1.0), {"coil": MU0, "air": 1.0})
    mesh = frame_mesh(scale=20.0)
    with pytest.warns(CurlEstWarning, match="millimetres"):
        Inductance(mesh, Coil(mesh, "coil", 1.0))


def test_bad_coils():
    mesh = frame_mesh()
    for coils in ([], "coil", [Coil(mesh, "coil", 1.0), (0, 0, 1)]):
        with pytest.raises(CurlEstError, match="must be a Coil"):
            Inductance(mesh, coils)
    with pytest.raises(CurlEstError, match="another mesh"):
        Inductance(mesh, Coil(frame_mesh(), "coil", 1.0))


def test_ccore_demo(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(ccore, "PIXELS", 150)
    history = ccore.main(["--tol", "0.02", "--picture", str(tmp_path / "cut.png")])
    assert "Guaranteed" in capsys.readouterr().out
    assert history.estimate.width <= 0.02 < history.steps[0].relative
    # The magnetic circuit leaves out fringing and leakage, which only add flux.
    iron = 2 * (ccore.WIDTH + ccore.HEIGHT) - 4 * ccore.LEG
    circuit = MU0 * (ccore.TURNS * ccore.LEG) ** 2 / (ccore.GAP + iron / 1000)
    assert circuit < history.estimate.low[0, 0] < 3 * circuit
    red, green, blue, _ = matplotlib.image.imread(tmp_path / "cut.png").T
    assert (green > blue + 0.2).mean() > 0.1 and (blue > red + 0.1).mean() > 0.1


@pytest.mark.parametrize("arguments", [["--tol", "-1"], ["--picture", "no/such/folder.png"]])
def test_ccore_demo_refuses_bad_options(arguments, capsys):
    with pytest.raises(SystemExit):
        ccore.main(arguments)
    captured = capsys.readouterr()
    assert arguments[1] in captured.err and not captured.out
