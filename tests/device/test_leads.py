"""Conductors with leads: closed by a return path in a `Device`, or ending on the air box."""

import pickle

import numpy as np
import pytest
from netgen import occ

import ngs_curlest as est

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")

FORK = occ.Box((-10, -10, -1), (10, 10, 1)) - occ.Box((-8, -11, -2), (8, 8, 2))
ENDS = (9, -10, 0), (-9, -10, 0)
RING = occ.Cylinder((0, 0, -1), occ.Z, 10, 2) - occ.Cylinder((0, 0, -1), occ.Z, 8, 2)
GOALS = {"L": est.SelfInductance("w"), "B": est.PointB((0, 0, 0), (0, 0, 1))}


def device(shape, terminals, symmetry="auto", **others):
    parts = {"w": est.Winding(shape, 1, terminals=terminals), **others}
    return est.Device(parts, currents={"w": 1.0}, scale=1e-3, symmetry=symmetry)


def solved(device):
    return device.Solve(GOALS, max_seconds=1e-9, verbose=False)


def field_of_path(corners):
    """B_z at the origin of one ampere along this closed polygon, by Biot and Savart."""
    starts = 1e-3 * np.array(corners, float)
    ends = np.roll(starts, -1, axis=0)
    a, b = (np.linalg.norm(points, axis=1) for points in (starts, ends))
    factors = (a + b) / (a * b * (a * b + (starts * ends).sum(axis=1)))
    return 1e-7 * factors @ np.cross(starts, ends)[:, 2]


@pytest.mark.parametrize(("order", "symmetry"), [(1, "auto"), (-1, "auto"), (-1, None)])
def test_parallel_leads_are_joined_beyond_the_device(order, symmetry):
    result = solved(device(FORK, ENDS[::order], symmetry))
    wire = field_of_path([(9, -12.8, 0), (9, 9, 0), (-9, 9, 0), (-9, -12.8, 0)])
    assert result["B"].value == pytest.approx(order * wire, rel=0.02)
    assert "The circuit of 'w' is closed by a conductor" in repr(result)


def test_a_slit_ring_is_closed_to_a_ring():
    slit = RING - occ.Box((0, -0.5, -2), (20, 0.5, 2))
    found = solved(device(slit, ((9, 0.5, 0), (9, -0.5, 0))))
    whole = solved(device(RING, None))
    assert "straight across" in repr(found)
    for name in GOALS:
        assert found[name].value == pytest.approx(whole[name].value, rel=0.005)


def test_ends_that_look_different_ways_and_have_names():
    bent = occ.Box((-10, 8, -1), (10, 10, 1)) + occ.Box((8, -10, -1), (10, 10, 1))
    bent.faces.Min(occ.Y).name = "in"
    bent.faces.Min(occ.X).name = "out"
    result = solved(pickle.loads(pickle.dumps(device(bent, ("in", "out")))))
    assert result["B"].value > 0 and result["L"].guaranteed
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_what_cannot_be_closed_is_refused():
    wall = est.Iron(occ.Box((5, -20, -5), (15, -15, 5)), 100)
    for terminals, others, message in [
        (ENDS, {"wall": wall}, "would run into 'wall'"),
        (("in", "out"), {}, "0 faces named 'in'"),
        (((9, -10, 0), (10, 0, 0)), {}, "short circuit"),
        ("in", {}, "must be a pair"),
    ]:
        with pytest.raises(est.CurlEstError, match=message):
            device(FORK, terminals, **others)
    with pytest.raises(est.CurlEstError, match="is not flat"):
        device(RING, ((10, 0, 0), (0, 8, 0)))
    with pytest.raises(est.CurlEstError, match="Leave axis out"):
        est.Winding(FORK, 1, axis=(0, 0, 1), terminals=ENDS)


def test_leads_may_end_on_the_air_box():
    rod = occ.Cylinder((0, 0, 0), occ.Z, 1, 4)
    rod.faces.Min(occ.Z).name = "in"
    rod.faces.Max(occ.Z).name = "out"
    mesh = est.MeshParts({"rod": rod}, air_box=[(-5, -5, 0), (5, 5, 4)])
    assert np.allclose(np.ptp(mesh.ngmesh.Coordinates(), axis=0), (10, 10, 4))
    problem = est.Magnetostatics(mesh, est.Coil(mesh, "rod", 1, terminals=("in", "out")), 1, 2)
    H = problem.Solve()
    assert H(mesh(1.5, 0, 2))[1] == pytest.approx(1 / (2 * np.pi * 1.5), rel=0.03)
    with pytest.raises(est.CurlEstError, match=r"'rod' reaches .* beyond air_box"):
        est.MeshParts({"rod": rod}, air_box=[(-5, -5, 1), (5, 5, 4)])
    with pytest.raises(est.CurlEstError, match="air_box is empty"):
        est.MeshParts({"rod": rod}, air_box=[(5, 5, 4), (-5, -5, 0)])
    inside = est.MeshParts({"rod": rod})
    with pytest.raises(est.CurlEstError, match="adds a return path"):
        est.Coil(inside, "rod", 1, terminals=("in", "out"))
