"""Thin parts, tiny ones and those with much detail, with Gmsh and without it."""

import math
import pickle

import ngsolve
import numpy as np
import pytest
from netgen import occ

import ngs_curlest as est
from ngs_curlest.mesh.bends import bends_of
from ngs_curlest.mesh.lineage import lineage_of
from ngs_curlest.meshing import SizeField, generation, meshparts, remesh
from ngs_curlest.meshing.blame import Unmeshable
from ngs_curlest.meshing.crossings import crossing_triangles
from ngs_curlest.meshing.folds import folded_elements

pytestmark = pytest.mark.filterwarnings("error::ngs_curlest.CurlEstWarning")


@pytest.fixture(params=["Gmsh", "Netgen alone"])
def either_mesher(request, monkeypatch):
    monkeypatch.setattr(generation, "has_gmsh", lambda: request.param == "Gmsh")


def volume(mesh, name):
    return ngsolve.Integrate(1, mesh, order=9, definedon=mesh.Materials(name))


def ring(inner, outer, half):
    def disc(radius):
        return occ.Cylinder((0, 0, -half), occ.Z, radius, 2 * half)

    return disc(outer) - disc(inner)


def filleted():
    block = occ.Box((-10, -6, -4), (10, 6, 4))
    block = block.MakeFillet(block.edges, 0.1) - occ.Cylinder((0, 0, -5), occ.Z, 3, 10)
    for x in (-8, -7, 6, 7):  # lettering
        block -= occ.Box((x, -2, 3.98), (x + 0.3, 2, 5))
    return block


def in_free_space(mesh, J, mu, p=2, dirichlet="", **options):
    return est.Magnetostatics(mesh, J, mu, p, dirichlet, open_boundary="far", **options)


def test_details_cost_few_elements(either_mesher):
    shape = filleted()
    shape.faces.Min(occ.Z).name = "foot"
    mesh = est.MeshParts({"part": shape}, scale=1e-3)
    assert mesh.ne < 8_000 and not folded_elements(mesh).any()
    assert volume(mesh, "part") == pytest.approx(1e-9 * shape.mass, rel=1e-3)
    assert {"foot", "far"} <= set(mesh.GetBoundaries())


def test_a_coarse_mesh_is_refined_remeshed_and_pickled():
    mesh = est.MeshParts({"part": filleted()}, scale=1e-3)
    assert lineage_of(mesh).inherits_shape
    before = bends_of(mesh)
    problem = in_free_space(mesh, None, est.MU0, 1, remanence={"part": (0, 0, 1)})
    goal = est.MeanB("part", (0, 0, 1))
    history = est.Adapt(problem, 0.02, 300_000, goal=goal, remesh=True, verbose=False)
    assert history.steps[-1].relative < 0.02 and np.array_equal(bends_of(mesh), before)
    assert max(s.goal_low for s in history.steps) <= min(s.goal_high for s in history.steps)
    copy = pickle.loads(pickle.dumps(problem))
    assert np.allclose(bends_of(copy.mesh), bends_of(problem.mesh), rtol=0, atol=1e-12)
    finer = remesh(mesh, SizeField(np.array([[0.01, 0, 0]]), np.array([3e-4])))
    assert finer.ne > mesh.ne and finer.GetBoundaries() == mesh.GetBoundaries()
    drawn = volume(mesh, "part")
    est.Refine(mesh)
    assert not folded_elements(mesh).any() and volume(mesh, "part") == pytest.approx(drawn)


def test_the_users_own_curve_is_mended():
    mesh = est.MeshParts({"part": filleted()}, scale=1e-3).Curve(3)
    assert folded_elements(mesh).any()
    problem = in_free_space(mesh, None, est.MU0, 1, remanence={"part": (0, 0, 1)})
    assert est.Adapt(problem, 0.9, remesh=True, verbose=False).estimate.guaranteed


def test_a_new_mesh_lowers_the_model_error_of_flattened_bends():
    parts = {
        "roller": occ.Cylinder((0, -5, 5), occ.Y, 5, 10),
        "bed": occ.Box((-9, -9, -3), (9, 9, 0)),
    }
    mesh = est.MeshParts(parts, scale=1e-3)
    problem = in_free_space(mesh, None, est.MU0, 3, remanence={"roller": (0, 1, 0)})
    problem.Solve()
    estimate = problem.Estimator().Estimate()
    roughness = est.adapt.shaping.Roughness(1.0, 0.0, estimate.model_error_details.shares)
    state = est.adapt.state.MeshState(mesh, 3)
    new = est.adapt.shaping.remeshed_for_shape(state, roughness.shares, roughness, 0, 1e5).mesh
    misses = [abs(volume(each, "roller") - 250e-9 * math.pi) for each in (mesh, new)]
    assert misses[1] < 0.6 * misses[0]


def test_tape_costs_no_square_of_its_thinness(either_mesher):
    counts = [
        est.MeshParts({"tape": ring(100, 100 + thickness, 2)}, scale=1e-3, symmetry="xy").ne
        for thickness in (0.2, 0.05)
    ]
    assert counts[1] < 15_000 and counts[1] < 4 * counts[0]


def test_a_ring_of_round_wire_has_its_inductance():
    section = occ.WorkPlane(occ.Axes((20, 0, 0), n=occ.Y, h=occ.X)).Circle(0.5).Face()
    wire = est.Winding(section.Revolve(occ.Axis((0, 0, 0), occ.Z), 360), 1)
    found = est.Device({"wire": wire}, scale=1e-3).Solve({"L": est.SelfInductance("wire")}, 0.005)
    # Wien's formula for a uniform density, to the second order in the wire's radius.
    small = (0.5 / 20) ** 2
    exact = est.MU0 * 0.02 * ((1 + small / 8) * math.log(8 * 40) - 1.75 - 0.0083 * small)
    assert found["L"].low * (1 - 2e-4) < exact < found["L"].high * (1 + 2e-4)


def gapped_core(gap, has_armature):
    windows = [occ.Box((x, -8, -15), (x + 9, 8, 15)) for x in (6, -15)]
    core = occ.Box((-21, -7.5, -21), (21, 7.5, 21)) - windows[0] - windows[1]
    if has_armature:
        return [core * occ.Box((-30, -9, gap), (30, 9, 30)), occ.Box((-24, -9, -6), (24, 9, 0))]
    return core - occ.Box((-22, -8, -gap / 2), (22, 8, gap / 2))


@pytest.mark.parametrize(
    ("has_armature", "symmetry"), [(False, "xy"), (False, "xyz"), (True, "xy")]
)
def test_the_bound_stays_sharp_in_a_gap_of_five_micrometres(has_armature, symmetry):
    coil = occ.Box((-13, -14.5, 2), (13, 14.5, 13)) - occ.Box((-7, -8.5, 2), (7, 8.5, 13))
    parts = {"core": gapped_core(0.005, has_armature), "coil": coil}
    mesh = est.MeshParts(parts, scale=1e-3, symmetry=symmetry)
    mu = {"core": 2000 * est.MU0, "coil|air": est.MU0}
    problem = in_free_space(mesh, est.Coil(mesh, "coil", 1), mu, 2, "z0" if "z" in symmetry else "")
    problem.Solve()
    estimate = problem.Estimator().Estimate()
    assert mesh.ne < 2000 and estimate.guaranteed
    assert estimate.bound < 2.5 * estimate.lower_bound


def test_a_thin_gap_needs_no_gmsh(monkeypatch):
    monkeypatch.setattr(generation, "has_gmsh", lambda: False)
    mesh = est.MeshParts({"core": gapped_core(0.005, False)}, scale=1e-3, symmetry="xy")
    assert mesh.ne < 10_000


@pytest.mark.parametrize("radius", [5e-5, 1e-6])
def test_a_tiny_ball_has_its_true_shape(radius):
    drawn = 4 / 3 * math.pi * radius**3
    mesh = est.MeshParts({"ball": occ.Sphere((0, 0, 0), 1)}, scale=radius)
    first = abs(volume(mesh, "ball") / drawn - 1)
    problem = in_free_space(mesh, None, est.MU0, remanence={"ball": (0, 0, 1)})
    problem.Solve()
    assert first < 1e-3 and problem.Estimator().Estimate().model_error < 2e-3
    mesh.SetRefinementFlags([True] * mesh.ne)
    problem.Refine()
    assert abs(volume(mesh, "ball") / drawn - 1) < first / 2


def test_the_mesh_does_not_depend_on_the_unit():
    scales = 1.0, 2.0**-10, 2.0**-20
    counts = {est.MeshParts({"coil": ring(1, 2, 0.5)}, scale=s, symmetry="xy").ne for s in scales}
    assert max(counts) < 1.2 * min(counts)


def test_healing_is_tried_and_told(monkeypatch):
    attempts = []

    def first_mesh(geometry, doubts):
        attempts.append(min(edge.mass for edge in geometry.edges))
        if attempts[-1] < 1e-6:
            raise Unmeshable("a sliver")
        return generation.first_mesh(geometry, doubts)

    monkeypatch.setattr(meshparts, "first_mesh", first_mesh)
    block = occ.Box((0, 0, 0), (10, 10, 10))
    chamfered = block.MakeChamfer([block.edges[0]], 2e-4)
    with pytest.warns(est.CurlEstWarning, match="only after healing 'core'"):
        mesh = est.MeshParts({"core": chamfered}, scale=1e-3)
    assert len(attempts) == 2 and volume(mesh, "core") == pytest.approx(1e-6, rel=1e-3)


def test_crossing_triangles_are_found():
    points = np.array(
        [[0, 0, 0], [4, 0, 0], [0, 4, 0], [1, 1, -1], [1, 1, 1], [9, 9, 1], [3, 3, 0]]
    )
    for second, crosses in (
        ([3, 4, 5], True),
        ([4, 5, 6], False),
        ([1, 2, 6], False),
        ([0, 1, 6], True),
    ):
        found = crossing_triangles(1.0 * points, np.array([[0, 1, 2], second]))
        assert found.tolist() == [crosses] * 2
