"""`model_error` against the true differences between meshes of one device."""

import ngsolve
import numpy as np
import pytest
from devices import AZIMUTHAL, bar_mesh, box, meshed, ring_mesh
from netgen import occ
from shapes import solved

from ngs_curlest import (
    MU0,
    Adapt,
    BHCurve,
    Coil,
    CurlEstError,
    FluxLinkage,
    Force,
    Inductance,
    MeanB,
    MeshParts,
    PointB,
    RepairCurrent,
    Torque,
)
from ngs_curlest.mesh.drawn import is_faceted
from ngs_curlest.mesh.topology.surface import read_surface
from ngs_curlest.mesh.topology.tetmesh import fingerprint

BROOKS = occ.Cylinder((0, 0, -10), occ.Z, 40, 20) - occ.Cylinder((0, 0, -10), occ.Z, 20, 20)
BALL = occ.Sphere((0, 0, 0), 1)
ROD = occ.Cylinder((0, 0, 0), occ.Z, 1, 1)
DEVICES = {
    "coil": (BROOKS, lambda mesh: {"J": Coil(mesh, "part", 3.0, axis=(0, 0, -1))}),
    "repaired": (
        BROOKS,
        lambda mesh: {"J": RepairCurrent(mesh, AZIMUTHAL, "part", terminals="x0|y0")},
    ),
    "magnet": (BALL, lambda _: {"J": None, "remanence": {"part": (0, 0, 1)}}),
    "iron": (
        BALL,
        lambda _: {
            "J": None,
            "p": 3,
            "mu": {"part": 100, "air": 1},
            "applied_field": (0, 0, 1),
            "dirichlet": "far|z0",
        },
    ),
}


@pytest.mark.parametrize("name", DEVICES)
def test_orders_of_curving(name):
    shape, data = DEVICES[name]
    mesh, estimates, energies = MeshParts({"part": shape}, symmetry="xyz"), {}, {}
    for order in 1, 2, 3, 6:
        mesh.Curve(order)
        state = fingerprint(mesh)
        estimate = solved(mesh, **{"p": 2, "dirichlet": "z0"} | data(mesh))[1]
        estimates[order], energies[order] = estimate.model_error_details, np.mean(estimate.energy)
        assert fingerprint(mesh) == state
    for order in 1, 2, 3:
        found, true = estimates[order], abs(energies[order] / energies[6] - 1)
        assert 0.6 * true < found.relative < 2.5 * true
        assert found.shares.min() >= 0 and found.shares.sum() == pytest.approx(found.relative)
        assert found.knows_shape and found.is_faceted == (order == 1)


@pytest.mark.parametrize(
    ("data", "exact"),
    [
        ({"remanence": {"part": (0, 0, 1)}}, np.pi / 36),
        ({"mu": {"part": 10, "air": 1}, "applied_field": (0, 0, 1)}, np.pi / 12 * 12 * 0.75**2),
    ],
)
def test_sphere_in_free_space(data, exact):
    mesh = MeshParts({"part": BALL}, symmetry="xyz")
    mesh.Curve(2)
    estimate = solved(mesh, None, p=3, dirichlet="z0", open_boundary="far", **data)[1]
    true = abs(np.mean(estimate.energy) / exact - 1)
    assert true < estimate.model_error < 2 * true


def test_saturated_sphere():
    mesh, estimates = MeshParts({"part": BALL}, symmetry="xyz"), []
    mu = {"part": BHCurve([0, 500, 2000, 1e7], [0, 1, 1.5, 14.4]), "air": MU0}
    options = {"mu": mu, "applied_field": (0, 0, 1e6), "dirichlet": "z0", "open_boundary": "far"}
    for order in 2, 5:
        mesh.Curve(order)
        estimate = solved(mesh, None, p=2, **options)[1]
        estimates.append((np.mean(estimate.coenergy), estimate.model_error * estimate.norm**2 / 2))
    true = abs(estimates[0][0] - estimates[1][0])
    assert 0.7 * true < estimates[0][1] < 2 * true


def test_brooks_coil_lies_in_the_widened_interval():
    mesh = MeshParts({"coil": BROOKS}, symmetry="xyz", scale=1e-3)
    coil = Coil(mesh, "coil", 1.0, turns=0.5)
    problem = Inductance(mesh, coil, p=3, dirichlet="z0", open_boundary="far")
    problem.Solve()
    result = problem.Estimator().Estimate()
    error = result.model_error
    assert error < 5e-4
    assert result.low[0, 0] * (1 - error) < 50.981346e-9 / 8 < result.high[0, 0] * (1 + error)


def test_formula_in_a_faceted_wire():
    """The facets take away current, so the energy is too low."""
    pipe = occ.Box((-2, -2, 0), (2, 2, 1))
    mesh = meshed({"wire": ROD, "air": pipe - ROD}, 1.0, curvaturesafety=2)
    faceted = solved(mesh, {"wire": (0, 0, 1)}, p=1)[1]
    found, norm = faceted.model_error, faceted.norm
    mesh.Curve(4)
    true = (solved(mesh, {"wire": (0, 0, 1)}, p=1)[1].norm / norm) ** 2 - 1
    assert true < found < 2 * true


def test_density_in_sharp_corners():
    parts, energies, found = {"coil": box(2, 2, 0.5) - box(1)}, [], []
    for size in 9, 0.25:
        parts["coil"].maxh = size
        mesh = MeshParts(parts, symmetry="xyz")
        estimate = solved(mesh, Coil(mesh, "coil", 1.0, kind="solid"), p=3, dirichlet="z0")[1]
        energies.append(np.mean(estimate.energy))
        found.append(estimate.model_error)
    true = abs(energies[0] / energies[1] - 1)
    assert true < found[0] < 3 * true
    assert found[1] < found[0] / 2


def test_polyhedra_have_none():
    mesh = bar_mesh()
    for J in {"bar": (0, 0, 1)}, Coil(mesh, "bar", 1.0, terminals=("in", "out")):
        found = solved(mesh, J)[1].model_error_details
        assert found.relative == 0 and found.knows_shape and not found.is_faceted


@pytest.mark.parametrize("keeps_geometry", [False, True])
def test_scaled_mesh_does_not_know_its_shape(keeps_geometry):
    generated = ring_mesh(curve=1, curvaturesafety=2).ngmesh
    generated.Scale(1e-3)
    if not keeps_geometry:
        generated.SetGeometry(None)
    mesh = ngsolve.Mesh(generated)
    found = solved(mesh, None, remanence={"coil": (0, 0, 1)})[1].model_error_details
    assert found.relative == 0 and found.is_faceted and not found.knows_shape


def test_an_ignored_surface_may_have_facets():
    ball = occ.Sphere((0, 0, 0), 2)
    ball.faces.name = "far"
    mesh = meshed({"cube": box(0.5), "air": ball - box(0.5)}, 2.0)
    assert is_faceted(mesh)
    assert not is_faceted(mesh, read_surface(mesh, "far", "far"))


def test_inductance_has_it_until_the_mesh_changes():
    mesh = MeshParts({"coil": BROOKS}, symmetry="xyz", scale=1e-3)
    mesh.Curve(2)
    coil = Coil(mesh, "coil", 7.0, turns=100)
    problem = Inductance(mesh, coil, dirichlet="z0")
    problem.Solve()
    first, second = problem.Estimator().Estimate(), problem.Estimator().Estimate()
    field = solved(mesh, coil, p=1, dirichlet="z0")[1]
    assert first.model_error == pytest.approx(field.model_error, rel=1e-3)
    mesh.Curve(3)
    assert first.model_error > 0
    with pytest.raises(CurlEstError):
        _ = second.model_error


def _ring(inner, outer, bottom, height):
    outside = occ.Cylinder((0, 0, bottom), occ.Z, outer, height)
    return outside - occ.Cylinder((0, 0, bottom), occ.Z, inner, height)


def _pot_goal(name, mesh):
    coil = Coil(mesh, "coil", 5.0)
    goals = {
        "force": Force("core", (0, 0, 1)),
        "mean": MeanB("core", (0, 0, 1)),
        "point": PointB((0, 0, -2), (0, 0, 1)),
        "own flux": FluxLinkage(coil),
        "search coil": FluxLinkage(Coil(mesh, "search", 0)),
    }
    mu = {"core": 20, "coil|search|air": 1}
    return solved(mesh, coil, mu=mu, p=2, open_boundary="far")[1].Enclose(goals[name])


@pytest.mark.parametrize("name", ["force", "mean", "point", "own flux", "search coil"])
def test_a_goal_has_its_own(name):
    parts = {"core": occ.Sphere((0, 0, 2), 1), "coil": _ring(2, 3, -1, 1)}
    mesh = MeshParts(parts | {"search": _ring(1.6, 2.4, 2, 1)}, symmetry="xy")
    mesh.Curve(2)
    rough = _pot_goal(name, mesh)
    mesh.Curve(4)
    true = abs(rough.value / _pot_goal(name, mesh).value - 1)
    size = max(-rough.low, rough.high) if rough.low <= 0 <= rough.high else rough.value
    distance = rough.model_error * abs(size / rough.value)
    assert 0.7 * true < distance < 8 * true


@pytest.mark.parametrize("radius", [1e-4, 1e-2])
def test_the_volume_that_a_small_ball_lacks(radius):
    mesh = MeshParts({"ball": occ.Sphere((0, 0, 0), 1)}, scale=radius, symmetry="y")
    data = {"remanence": {"ball": (1, 0, 0)}, "applied_field": (0, 0, 2), "open_boundary": "far"}
    estimate = solved(mesh, None, p=2, **data)[1]
    volume = ngsolve.Integrate(1, mesh, definedon=mesh.Materials("ball"), order=9)
    true = abs(volume / (2 / 3 * np.pi * radius**3) - 1)
    assert 0.8 * true < estimate.Enclose(Torque("ball", (0, 1, 0))).model_error < 4 * true + 1e-4
    assert estimate.model_error > 0.8 * true


def test_round_off_is_no_divisor():
    mesh = MeshParts({"coil": BROOKS}, symmetry="xyz")
    estimate = solved(mesh, None, p=2, dirichlet="z0", applied_field=(0, 0, 1), open_boundary="far")
    assert estimate[1].model_error < 1e-3
    assert estimate[1].Enclose(MeanB("coil", (1, 0, 0))).model_error < 1e-2


def test_adapt_goes_by_the_goal():
    mesh = MeshParts({"coil": BROOKS}, symmetry="xyz")
    mesh.Curve(2)
    problem = solved(mesh, None, p=3, dirichlet="z0", applied_field=(0, 0, 1))[0]
    history = Adapt(problem, 1e-4, goal=FluxLinkage(Coil(mesh, "coil", 0)), verbose=False)
    assert history.enclosure.model_error < 5e-5
    assert history.enclosure.value == pytest.approx(np.pi * 2800 / 12, rel=1e-4)
