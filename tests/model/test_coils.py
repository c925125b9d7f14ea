"""Coil and RepairCurrent, checked with NGSolve's own integrals."""

import ngsolve
import numpy as np
import pytest
from devices import (
    AZIMUTHAL,
    ORIGIN,
    POSITION,
    ROTATION,
    bar_mesh,
    box,
    frame,
    frame_mesh,
    in_air,
    meshed,
    rectangle,
    refine,
    ring_mesh,
    sector,
    tube,
    wire,
)
from netgen import occ
from ngsolve import dx, x, y, z
from shapes import norm, solved

from ngs_curlest import (
    EXTERIOR,
    Coil,
    CurlEstError,
    CurlEstWarning,
    Estimator,
    LoadMesh,
    Magnetostatics,
    RepairCurrent,
)

pytestmark = pytest.mark.filterwarnings(
    "error::ngs_curlest.errors.CurlEstWarning", "ignore:A curved part is meshed with straight"
)

ANGLE_GRADIENT = ROTATION / (x * x + y * y)


@pytest.fixture(scope="module")
def square():
    return frame_mesh()


@pytest.fixture(scope="module")
def ring():
    return ring_mesh()


@pytest.fixture(scope="module")
def bar():
    return bar_mesh()


def amperes_round_z(mesh, J, region="coil"):
    where = mesh.Materials(region)
    return ngsolve.Integrate(J * ANGLE_GRADIENT, mesh, order=16, definedon=where) / (2 * np.pi)


def leak(mesh, J, terminals=""):
    """The largest (J, ∇v) for cubic v that vanish on the terminals, against its terms."""
    space = ngsolve.H1(mesh, order=3, dirichlet=terminals, autoupdate=False)
    gradient = ngsolve.grad(space.TestFunction())
    net, gross = (
        np.array(ngsolve.LinearForm(f * gradient * dx(bonus_intorder=4)).Assemble().vec)
        for f in (J, ngsolve.CF((J[0], 0, 0)))
    )
    return np.abs(net[np.array(list(space.FreeDofs()))]).max() / np.abs(gross).max()


def moment(mesh, J):
    return np.array(ngsolve.Integrate(ngsolve.Cross(POSITION, J), mesh)) / 2


def estimate_for(mesh, J, **options):
    return solved(mesh, J, **options)[1]


@pytest.mark.parametrize("kind", ["stranded", "solid"])
@pytest.mark.parametrize("shape", ["square", "ring"])
def test_closed_coil_is_exact(shape, kind, request):
    mesh = request.getfixturevalue(shape)
    coil = Coil(mesh, "coil", 250.0, kind=kind)
    assert leak(mesh, coil.J) < 1e-12
    assert norm(coil.J, mesh, definedon=mesh.Materials("air")) == 0
    assert amperes_round_z(mesh, coil.J) == pytest.approx(250, rel=1e-6)
    estimate = estimate_for(mesh, coil)
    assert estimate.guaranteed
    assert estimate.bound < 1.03 * estimate.eta


def test_formula_on_a_faceted_ring_leaks():
    mesh = ring_mesh(curve=1)
    J = mesh.MaterialCF({"coil": AZIMUTHAL}, default=(0, 0, 0))
    assert leak(mesh, J) > 1e-2
    assert not estimate_for(mesh, J).guaranteed


def test_kinds_converge_to_their_densities():
    exact = {"stranded": AZIMUTHAL / 0.25, "solid": ANGLE_GRADIENT / (0.5 * np.log(2))}
    errors = {}
    for maxh in (0.2, 0.1):
        mesh = meshed({"coil": tube(0.5, 1, 0, 0.5)}, maxh, curve=2)
        for kind, density in exact.items():
            coil = Coil(mesh, "coil", 1.0, kind=kind)
            errors[kind, maxh] = norm(coil.J - density, mesh, order=4) / norm(density, mesh)
    for kind in exact:
        assert errors[kind, 0.1] < min(0.07, 0.7 * errors[kind, 0.2])
    assert norm(exact["solid"] - exact["stranded"], mesh) > 0.15 * norm(exact["solid"], mesh)


def test_stranded_racetrack_is_even():
    outside, bore = box(1.4, 0.9, 0.15), box(1.0, 0.5, 0.3)
    track = outside.MakeFillet(outside.edges[occ.Z > -0.1][occ.Z < 0.1], 0.6)
    track -= bore.MakeFillet(bore.edges[occ.Z > -0.1][occ.Z < 0.1], 0.2)
    mesh = meshed({"coil": track}, 0.12, curve=2)
    stranded, solid = (Coil(mesh, "coil", 1.0, kind=kind) for kind in ("stranded", "solid"))
    assert stranded.deviation < 0.02 < 0.1 < solid.deviation
    volume = ngsolve.Integrate(1, mesh)
    unevenness = norm(ngsolve.Norm(stranded.J) * 0.4 * 0.3 - 1, mesh) / np.sqrt(volume)
    assert unevenness < 0.07


@pytest.mark.parametrize(
    ("normal", "default"),
    [((1, 0, 0), 1), ((0, -1, 0), -1), ((1, 1, -1), -1), ((-1, 1, -0.2), 1)],
)
def test_sense(normal, default):
    normal = np.array(normal) / np.linalg.norm(normal)
    hinge = occ.Axis(ORIGIN, occ.Dir(*np.cross((0, 0, 1), normal)))
    loop = frame().Rotate(hinge, np.degrees(np.arccos(normal[2]))).Move((3, -2, 1))
    mesh = meshed({"coil": loop}, 0.6)
    cases = [(1, None, default), (-1, None, -default), (1, normal + 0.2, 1), (1, -normal, -1)]
    for ampere_turns, axis, sign in cases:
        found = moment(mesh, Coil(mesh, "coil", ampere_turns, axis=axis).J)
        assert found / np.linalg.norm(found) == pytest.approx(sign * normal, abs=0.02)


@pytest.mark.parametrize("kind", ["stranded", "solid"])
def test_open_conductor(bar, kind):
    for terminals, sign in (("in", "out"), 1), ((bar.Boundaries("out"), "in"), -1):
        coil = Coil(bar, bar.Materials("bar"), 3.0, kind=kind, terminals=terminals)
        exact = bar.MaterialCF({"bar": (0, 0, sign * 3 / 0.25)}, default=(0, 0, 0))
        assert norm(coil.J - exact, bar) < 1e-5 * norm(exact, bar)
    assert estimate_for(bar, coil, dirichlet="").guaranteed


def test_bent_conductor_carries_its_current():
    mesh = meshed({"bend": sector(rectangle(0.5, 1, 0, 0.5), 90)}, 0.3, curve=2)
    J = Coil(mesh, "bend", 7.0, terminals=("start", "end")).J
    assert leak(mesh, J, "start|end") < 1e-12
    assert 4 * amperes_round_z(mesh, J, "bend") == pytest.approx(7, rel=1e-9)


def test_no_guarantee_without_a_field(bar):
    coil = Coil(bar, "bar", 1.0, terminals=("in", "out"))
    for dirichlet, reason in (EXTERIOR, "J·n is not zero"), ("wall", "period"):
        with pytest.warns(CurlEstWarning, match="No field has this current"):
            assert reason in estimate_for(bar, coil, dirichlet=dirichlet).reasons[0]


def test_touching_coils_add_up():
    parts = {"upper": frame().Move((0, 0, 0.15)), "lower": frame().Move((0, 0, -0.15))}
    mesh = in_air(parts, box(1), 0.7)
    coils = [Coil(mesh, "upper", 2.0), Coil(mesh, "lower", -5.0, kind="solid")]
    assert norm(coils[0].J, mesh, definedon=mesh.Materials("lower|air")) == 0
    upper, lower = (Magnetostatics(mesh, coil).Solve() for coil in coils)
    problem = Magnetostatics(mesh, coils)
    assert norm(problem.Solve() - upper - lower, mesh) < 1e-10 * norm(lower, mesh)
    assert problem.Estimator().Estimate().guaranteed
    forgetful = Estimator(problem.H, J=coils[0]).Estimate()
    assert forgetful.bound >= norm(lower, mesh)


@pytest.mark.parametrize("curve", [1, 2])
def test_coil_follows_refinement(curve):
    mesh = ring_mesh(curve, curvaturesafety=2.5)
    coil = Coil(mesh, "coil", 4.0, axis=(0, 0, -1))
    problem, bounds, old = Magnetostatics(mesh, coil), [], coil.J
    for _ in range(2):
        problem.Solve()
        estimate = problem.Estimator().Estimate()
        bounds.append(estimate.bound)
        refine(mesh, estimate.Mark(0.7))
        assert leak(mesh, coil.J) < 1e-12
        assert amperes_round_z(mesh, coil.J) == pytest.approx(-4, rel=1e-6)
    assert bounds[1] < bounds[0] < np.inf
    with pytest.raises(CurlEstError, match="refined"):
        Magnetostatics(mesh, old).Solve()


def test_no_guarantee_once_plain_refinement_has_folded_an_element():
    """Netgen moves new vertices onto the geometry, which a very coarse mesh does not survive."""
    mesh = ring_mesh()
    coil = Coil(mesh, "coil", 4.0)
    order = mesh.GetCurveOrder()
    estimate_for(mesh, coil).Mark(0.7)
    mesh.Refine()
    mesh.Curve(order)
    assert "inside out" in estimate_for(mesh, coil).reasons[-1]


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_current_is_independent_of_units(scale):
    relative = []
    for factor in (1.0, scale):
        mesh = frame_mesh(scale=factor)
        coil = Coil(mesh, "coil", 1e-3)
        along_frame = coil.J * (1 + 0.2 * x / factor)
        repaired = RepairCurrent(mesh, {"coil": along_frame}, "coil")
        estimates = [estimate_for(mesh, J) for J in (coil, repaired)]
        relative.append([coil.deviation, repaired.change, *(e.bound / e.norm for e in estimates)])
        assert amperes_round_z(mesh, coil.J) == pytest.approx(1e-3, rel=1e-6)
    assert np.isfinite(relative).all()
    assert relative[1] == pytest.approx(relative[0], rel=1e-4)


def test_tutorial_coil(shared_meshes):
    mesh = LoadMesh(shared_meshes / "coil.vol")
    formula = {"matcoil": -AZIMUTHAL}
    assert not estimate_for(mesh, formula).guaranteed
    coil = Coil(mesh, "matcoil", 0.2 * 0.8, axis=(0, 0, -1))
    for p, eta in (0, 2.81e-2), (1, 5.22e-3):
        estimate = estimate_for(mesh, coil, p=p)
        assert estimate.guaranteed
        assert estimate.bound == pytest.approx(eta, rel=0.15)
    repaired = RepairCurrent(mesh, formula, "matcoil")
    assert estimate_for(mesh, repaired).guaranteed


FIGURE_OF_EIGHT = [
    *[(0, -2, 0), (0, 2, 0), (0, 2, 1), (2, 2, 1), (2, 2, 0), (2, 0, 0)],
    *[(2, 0, 1), (-2, 0, 1), (-2, 0, 0), (-2, -2, 0), (-2, -2, 1), (0, -2, 1)],
]


@pytest.mark.parametrize(
    ("solids", "message"),
    [
        (lambda: [box(1)], "no closed loop.*terminals"),
        (lambda: [box(1) - box(0.5)], "no closed loop"),
        (lambda: [frame() + box(0.5, 0.1, 0.15)], "2 independent loops"),
        (lambda: [frame(0.3, 1.2, 0.5) - frame(0.6, 0.9, 0.2)], "2 independent loops.*toroidal"),
        (lambda: [frame(), frame().Move((0, 0, 1))], "2 pieces"),
        (lambda: [frame(), box(0.2).Move((0.8, 0.8, 0.35))], "touches itself"),
        (lambda: [wire(FIGURE_OF_EIGHT, 0.2)], "figure of eight"),
    ],
)
def test_shapes_without_one_winding_are_refused(solids, message):
    mesh = meshed({f"coil{i}": solid for i, solid in enumerate(solids())}, 1.0)
    with pytest.raises(CurlEstError, match=message):
        Coil(mesh, "coil.*", 1.0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"region": "coyl"}, "'coyl' matches no material.*'coil'"),
        ({"region": ""}, "no elements.*'coil'"),
        ({"mesh": "coil.vol"}, "LoadMesh"),
        ({"ampere_turns": np.nan}, "ampere_turns"),
        ({"ampere_turns": np.inf}, "ampere_turns"),
        ({"ampere_turns": 1j}, "ampere_turns"),
        ({"turns": 0}, "turns"),
        ({"kind": "litz"}, "'stranded', 'solid'"),
        ({"axis": "z"}, "three finite numbers"),
        ({"axis": (0, 0, 0)}, "axis is zero"),
        ({"axis": (1, 0, 0)}, "right angles"),
    ],
)
def test_bad_arguments(square, arguments, message):
    with pytest.raises(CurlEstError, match=message):
        Coil(**{"mesh": square, "region": "coil", "ampere_turns": 1.0} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terminals": "in|out"}, "pair"),
        ({"terminals": ("in", "exit")}, "'exit' matches no boundary"),
        ({"terminals": ("in", "in")}, "short circuit"),
        ({"terminals": ("in", "wall")}, "does not touch"),
        ({"terminals": ("in", "skin")}, "inside the mesh"),
        ({"terminals": ("in", "out"), "axis": (0, 0, 1)}, "Leave axis out"),
    ],
)
def test_bad_terminals(bar, arguments, message):
    with pytest.raises(CurlEstError, match=message):
        Coil(bar, "bar", 1.0, **arguments)


def test_coil_of_another_mesh_is_refused(square, ring):
    with pytest.raises(CurlEstError, match="another mesh"):
        Magnetostatics(ring, Coil(square, "coil", 1.0))


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_repair_is_the_projection_and_reports_its_change(degree):
    mesh = ring_mesh(curve=1, maxh=0.6, curvaturesafety=1.5)
    repaired, coil = RepairCurrent(mesh, ROTATION, "coil", degree=degree), mesh.Materials("coil")
    assert leak(mesh, repaired.J) < 1e-12
    assert norm(repaired.J, mesh, definedon=mesh.Materials("air")) == 0
    given, kept, change = (
        norm(J, mesh, definedon=coil) for J in (ROTATION, repaired.J, repaired.J - ROTATION)
    )
    assert repaired.change == pytest.approx(change / given, rel=1e-8)
    assert np.hypot(kept, change) == pytest.approx(given, rel=1e-8)
    assert estimate_for(mesh, repaired).guaranteed

    first = repaired.change
    refine(mesh)
    assert repaired.change < 0.7 * first
    assert leak(mesh, repaired.J) < 1e-12


def test_repair_removes_a_gradient_and_nothing_else(bar):
    good = ngsolve.CF((0, 0, 1 + x * y))
    bad = good + ngsolve.CF((0, 0, 0.3 * z))  # the gradient of a function that is 0 on both ends
    assert not estimate_for(bar, {"bar": bad}).guaranteed
    repaired = RepairCurrent(bar, bad, "bar", terminals="in|out", degree=2)
    assert norm(repaired.J - good, bar, definedon=bar.Materials("bar")) < 1e-8
    assert estimate_for(bar, repaired, p=1).guaranteed


def test_repair_on_a_curved_mesh(ring):
    repaired = RepairCurrent(ring, AZIMUTHAL, "coil")
    given, change = (
        norm(J, ring, definedon=ring.Materials("coil")) for J in (AZIMUTHAL, repaired.J - AZIMUTHAL)
    )
    assert repaired.change == pytest.approx(change / given, rel=0.1)
    assert leak(ring, repaired.J) < 1e-12
    assert estimate_for(ring, [repaired, Coil(ring, "coil", 1.0)]).guaranteed


def test_large_repair_warns(ring):
    with pytest.warns(CurlEstWarning, match=r"changes J by \d\d %"):
        RepairCurrent(ring, AZIMUTHAL + ngsolve.CF((0, 0, 0.4)), "coil")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terminals": None}, "100 %.*terminals"),
        ({"J": {"air": (0, 0, 1)}}, "J is zero in 'bar'"),
        ({"J": (0, 1)}, "3 components"),
        ({"J": (0, 0, ngsolve.sqrt(x))}, "NaN"),
        ({"degree": 3}, "at most 2"),
        ({"terminals": "skin"}, "inside the mesh"),
    ],
)
def test_bad_repairs(bar, arguments, message):
    with pytest.raises(CurlEstError, match=message):
        RepairCurrent(bar, **{"J": (0, 0, 1), "region": "bar", "terminals": "in|out"} | arguments)


def test_repair_follows_a_parameter(bar):
    amperes = ngsolve.Parameter(1)
    repaired = RepairCurrent(bar, (0, 0, amperes), "bar", terminals="in|out")
    first = estimate_for(bar, repaired)
    amperes.Set(3)
    assert estimate_for(bar, repaired).norm == pytest.approx(3 * first.norm)
    with pytest.raises(CurlEstError, match="has changed"):
        _ = first.energy
