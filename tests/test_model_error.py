"""`model_error` against the true differences between meshes of one device."""

import ngsolve
import numpy as np
import pytest
from devices import AZIMUTHAL, bar_mesh, box, meshed, ring_mesh
from netgen import occ
from shapes import solved

from ngs_curlest import MU0, BHCurve, Coil, CurlEstError, Inductance, MeshParts, RepairCurrent
from ngs_curlest.mesh.drawn import is_faceted
from ngs_curlest.mesh.topology.surface import read_surface
from ngs_curlest.mesh.topology.tetmesh import mesh_state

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
        state = mesh_state(mesh)
        estimate = solved(mesh, **{"p": 2, "dirichlet": "z0"} | data(mesh))[1]
        estimates[order], energies[order] = estimate.model_error_details, np.mean(estimate.energy)
        assert mesh_state(mesh) == state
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
