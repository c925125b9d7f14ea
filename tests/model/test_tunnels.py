"""Conductors that were left out of the mesh."""

import ngsolve
import numpy as np
import pytest
from devices import ORIGIN, box, frame, meshed
from netgen import occ
from ngsolve import x, y
from scipy.integrate import simpson
from shapes import norm, solved

from ngs_curlest import (
    EXTERIOR,
    Adapt,
    BHCurve,
    Coil,
    CurlEstError,
    Estimator,
    Inductance,
    Magnetostatics,
)

MU = 1e-6
EXACT = ngsolve.CF((-y, x, 0)) / (x * x + y * y) / (2 * np.pi)


def line(part=None, curve=4):
    inner, outer = (occ.Cylinder(ORIGIN, occ.Z, radius, 0.5) for radius in (1, 3))
    inner.faces.name, outer.faces.name = "inner", "shield"
    air = outer - inner
    air.faces.Min(occ.Z).name, air.faces.Max(occ.Z).name = "bottom", "top"
    if part is not None:
        part.faces.name = "cut"
        air *= part
    return meshed({"air": air}, 1.0, curve=curve, curvaturesafety=2)


@pytest.fixture(scope="module")
def coax():
    return line()


def inductances(mesh, coils, **options):
    problem = Inductance(mesh, coils, MU, **options)
    problem.Solve()
    result = problem.Estimator().Estimate()
    assert result.guaranteed
    return result


def hollow(walls, parts=None, keep=None):
    """Air in a box, less these solids, whose faces get their names."""
    air = box(2)
    air.faces.name = "far"
    for name, solid in walls.items():
        solid.faces.name = name
    for solid in [*walls.values(), *(parts or {}).values()]:
        air -= solid
    return meshed({"air": air if keep is None else air * keep} | (parts or {}), 1.5)


@pytest.mark.parametrize("p", [0, 1, 2])
def test_coaxial_line(coax, p):
    exact = MU * 9 * 0.5 * np.log(3) / (2 * np.pi)
    result = inductances(coax, Coil(coax, "inner", 5.0, turns=3), p=p)
    assert result.low[0, 0] * (1 - 1e-5) < exact < result.high[0, 0] * (1 + 1e-5)
    assert result.width < 10.0 ** -(1 + p / 2)
    assert "perfect conductor" in str(result)


@pytest.mark.parametrize(
    ("options", "sign"),
    [
        ({}, 1),
        ({"axis": (0, 0, -1)}, -1),
        ({"terminals": ("bottom", "top")}, 1),
        ({"terminals": ("top", "bottom")}, -1),
    ],
)
def test_field_and_bounds(coax, options, sign):
    problem, estimate = solved(coax, Coil(coax, "inner", 2.0, **options), p=1)
    error = norm(problem.H - 2 * sign * EXACT, coax)
    assert 0.5 * error < estimate.lower_bound <= error <= estimate.bound < 1.5 * error
    assert Estimator(problem.H).Estimate().lower_bound <= error


def test_a_wrong_current_is_in_the_bound(coax):
    H = Magnetostatics(coax, Coil(coax, "inner", 1.0), p=1).Solve()
    error = norm(H - 1.5 * EXACT, coax)
    assert error <= Estimator(H, J=Coil(coax, "inner", 1.5)).Estimate().bound < 1.2 * error


def test_a_magnet_does_not_hide_the_current(coax):
    estimate = solved(coax, Coil(coax, "inner", 1.0), p=1, remanence=(0, 0, 0.01))[1]
    exact = (0.5 * np.log(3) / (2 * np.pi) + 1e-4 * 4 * np.pi) / 2
    assert estimate.energy[0] < exact < estimate.energy[1] < 1.2 * exact


def test_saturating_iron_round_the_line(coax):
    """H is that of air, whatever the law."""
    curve, amperes = BHCurve([0, 500, 2000, 1e5], [0, 1, 1.5, 1.9]), 1e4
    low, high = solved(coax, Coil(coax, "inner", amperes), p=2, mu={"air": curve})[1].coenergy
    r = np.linspace(1, 3, 2001)
    exact = np.pi * simpson(r * curve.Coenergy(amperes / (2 * np.pi * r)), x=r)
    assert low * (1 - 1e-5) < exact < high * (1 + 1e-5) < 1.001 * exact


def test_quarter_of_a_line_and_its_facets():
    mesh = line(occ.Box((0, 0, -1), (4, 4, 1)), curve=1)
    problem, estimate = solved(mesh, Coil(mesh, "inner", 0.25), p=2, dirichlet="cut")
    assert norm(problem.H - EXACT, mesh) < 0.2 * norm(EXACT, mesh)
    assert estimate.guaranteed and estimate.model_error_details.is_faceted


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_ring_is_a_little_less_than_a_meshed_one(solver):
    """Of all densities, the perfect conductor's has the least energy."""
    meshed_ring, tunnel = hollow({}, {"ring": frame()}), hollow({"ring": frame()})
    options = {"p": 1, "open_boundary": "far", "solver": solver}
    solid = inductances(meshed_ring, Coil(meshed_ring, "ring", 1.0), **options)
    perfect = inductances(tunnel, Coil(tunnel, "ring", 1.0), **options)
    assert 0.6 * solid.high[0, 0] < perfect.low[0, 0] < perfect.high[0, 0] < solid.low[0, 0]


@pytest.mark.parametrize(("corner", "share"), [((-3, 0, -3), 2), ((0, 0, -3), 4), ((0, 0, 0), 8)])
def test_parts_of_a_ring(corner, share):
    whole = hollow({"ring": frame()})
    want = solved(whole, Coil(whole, "ring", 1.0), p=1)[1].energy
    keep = occ.Box(corner, (3, 3, 3))
    keep.faces.Min(occ.Z).name = "z0"
    mesh = hollow({"ring": frame()}, keep=keep)
    amperes, dirichlet = (0.5, "z0") if share == 8 else (1.0, "")
    problem, estimate = solved(mesh, Coil(mesh, "ring", amperes), p=2, dirichlet=dirichlet)
    assert want[0] < share * np.mean(estimate.energy) < want[1]
    assert problem.H(mesh(0.05, 0.05, 0.05))[2] > 0


def test_mutual_inductances_tell_what_a_shorted_ring_does():
    walls = {"upper": frame().Move((0, 0, 0.4)), "lower": frame().Move((0, 0, -0.4))}
    mesh = hollow(walls, {"coil": frame().Move((0, 0, 1.2))})
    coils = [Coil(mesh, name, 1.0) for name in ("upper", "coil", "lower")]
    L = inductances(mesh, coils, p=1)
    assert (L.matrix > 0).all()
    shorted = L.matrix[:2, :2] - np.outer(L.matrix[2, :2], L.matrix[2, :2]) / L.matrix[2, 2]
    found = inductances(mesh, coils[:2], p=1)
    assert found.matrix == pytest.approx(shorted, rel=0.02)
    assert found.matrix[0, 0] < 0.99 * L.matrix[0, 0]


@pytest.mark.parametrize("remesh", [False, True])
def test_adapt_narrows_the_interval(remesh):
    mesh = hollow({"ring": frame()})
    seen = []
    Adapt(
        Inductance(mesh, Coil(mesh, "ring", 1.0)),
        tol=0.04,
        callback=seen.append,
        remesh=remesh,
        verbose=False,
    )
    assert len(seen) > 1 and seen[-1].width <= 0.04
    assert seen[0].low < seen[-1].matrix < seen[0].high


@pytest.mark.parametrize(
    ("J", "options", "message"),
    [
        (lambda m: Coil(m, "inner", 1), {"dirichlet": EXTERIOR}, "out of dirichlet"),
        (lambda m: Coil(m, "inner", 1), {"dirichlet": "top|bottom"}, "out of dirichlet"),
        (lambda m: Coil(m, "inner", 1), {"dirichlet": "top"}, "out of dirichlet"),
        (lambda m: Coil(m, "inner|shield", 1), {}, "2 pieces"),
        (lambda m: [Coil(m, "inner", 1), Coil(m, "shield", 3)], {}, "return conductor"),
        (lambda m: [Coil(m, "inner", 1), (0, 0, 1)], {}, "RepairCurrent"),
        (lambda m: Coil(m, "inner", 1, terminals=("top", "shield")), {}, "terminals"),
        (lambda m: Coil(m, "inner", 1, axis=(1, 0, 0)), {}, "right angles"),
    ],
)
def test_refusals(coax, J, options, message):
    with pytest.raises(CurlEstError, match=message):
        solved(coax, J(coax), **options)


def test_walls_without_one_current_are_refused():
    mesh = hollow({"cavity": box(0.5)})
    with pytest.raises(CurlEstError, match=r"no loop.*thickness"):
        solved(mesh, Coil(mesh, "cavity", 1.0))
    mesh = hollow({"ring": frame() + box(0.5, 0.1, 0.15)})
    with pytest.raises(CurlEstError, match="branches"):
        solved(mesh, Coil(mesh, "ring", 1.0))
    link = frame().Rotate(occ.Axis(ORIGIN, occ.X), 90).Move((0.45, 0, 0))
    mesh = hollow({"ring": frame()}, {"link": link})
    with pytest.raises(CurlEstError, match="passes through"):
        solved(mesh, [Coil(mesh, "ring", 1.0), Coil(mesh, "link", 1.0)])
