"""Coils, goals, problems and results as values that can be kept, sent and used again."""

import copy
import gc
import pickle
import weakref
from math import log, pi

import ngsolve
import pytest
import shapes
from netgen.occ import Box, Cylinder, Z
from shapes import estimated

import ngs_curlest as est
from ngs_curlest import MU0, Adapt, Coil, CurlEstError, FluxLinkage, Magnetostatics, MeanB

UP = (0, 0, 1)
MU = {"core": 50 * MU0, "coil|search|air": MU0}


def ring(inner, outer, half):
    return Cylinder((0, 0, -half), Z, outer, 2 * half) - Cylinder((0, 0, -half), Z, inner, 2 * half)


def posed(mesh, coil):
    return Magnetostatics(mesh, coil, MU, 1, "z0", open_boundary="far")


def transformer():
    parts = {"core": Box((-3, -3, -4), (3, 3, 4)), "search": ring(6, 8, 2), "coil": ring(11, 16, 4)}
    mesh = est.MeshParts(parts, scale=1e-3, symmetry="xyz")
    return mesh, Coil(mesh, "coil", 2), Coil(mesh, "search", 0)


def sent(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_coils_and_goals_serve_on_every_mesh(is_interrupted):
    mesh, coil, search = transformer()
    goals = FluxLinkage(search), FluxLinkage(coil), MeanB(mesh.Materials("core"), UP)
    first = [estimated(posed(mesh, coil)).Enclose(goal) for goal in goals]
    problem, count = posed(mesh, coil), mesh.ne

    def interrupt(estimate):
        if is_interrupted and estimate.mesh is not mesh:
            raise KeyboardInterrupt

    try:
        Adapt(problem, 0.03, remesh=True, callback=interrupt, verbose=False)
    except KeyboardInterrupt:
        assert is_interrupted
    assert problem.mesh is coil.mesh is not mesh and mesh.ne == count
    again, finer = estimated(posed(mesh, coil)), estimated(posed(problem.mesh, coil))
    copies = sent((problem, goals))
    travelled = estimated(copies[0])
    for goal, twin, before in zip(goals, copies[1], first, strict=True):
        assert again.Enclose(goal).value == pytest.approx(before.value, rel=1e-9)
        assert before.low < finer.Enclose(goal).value < before.high
        assert before.low < travelled.Enclose(twin).value < before.high
    with pytest.raises(CurlEstError, match="another mesh"):
        estimated(posed(*transformer()[:2])).Enclose(goals[0])


@pytest.mark.parametrize("send", [sent, copy.deepcopy])
def test_a_problem_travels_with_its_field(send):
    mesh, coil, search = transformer()
    for problem in posed(mesh, coil), est.Inductance(mesh, [coil, search], MU, dirichlet="z0"):
        want = Adapt(problem, 0, max_steps=2, verbose=False).estimate
        twin = send(problem)
        assert twin.mesh is not mesh
        assert twin.Estimator().Estimate().energy == pytest.approx(want.energy, rel=1e-8)
        assert Adapt(twin, 0, max_steps=2, verbose=False).steps[-1].eta < want.eta


def test_a_parameter_and_a_repair_travel():
    mesh, strength = shapes.cube(2), ngsolve.Parameter(1.0)
    J = est.RepairCurrent(mesh, ngsolve.CF((0, 0, strength)), "default", terminals="top|bottom")
    problem = Magnetostatics(mesh, J)
    twin, knob = sent((problem, strength))
    knob.Set(3.0)
    assert estimated(twin).norm == pytest.approx(3 * estimated(problem).norm)


def test_what_cannot_be_pickled_says_so():
    mesh = shapes.cube(1)
    field = ngsolve.GridFunction(ngsolve.L2(mesh))
    field.Set(2)
    hidden = ngsolve.fem.PlaceholderCF(ngsolve.CF(2)), (2 + ngsolve.x).Freeze(), field
    problem, estimate = shapes.solved(mesh, UP)
    things = [Magnetostatics(mesh, UP, mu) for mu in hidden]
    for thing in *things, estimate, est.Estimator(problem.H):
        with pytest.raises(CurlEstError, match="cannot be pickled"):
            pickle.dumps(thing)


def test_an_enclosure_keeps_nothing_alive():
    problem, estimate = shapes.solved(shapes.cube(3), UP)
    kept = estimate.Enclose(MeanB("default", (1, 0, 0)))
    large = [weakref.ref(part) for part in (problem.H, estimate._assessment.certificate.medium)]
    mesh = problem.mesh
    del problem, estimate
    gc.collect()
    assert not any(part() for part in large)
    assert kept.Mark().shape == (mesh.ne,) and len(pickle.dumps(kept)) < 1000


def test_remeshing_says_when_it_bisects_the_users_mesh():
    problem = Magnetostatics(shapes.cube(2), UP)
    with pytest.warns(est.CurlEstWarning, match="in place, since the mesh has no OCC") as caught:
        Adapt(problem, 0, max_steps=3, remesh=True, verbose=False)
    assert len(caught) == 1


def test_remeshing_spares_the_users_mesh_when_it_lowers_the_model_error():
    mesh = est.MeshParts({"coil": ring(1, 2, 1)}, symmetry="xyz")
    mesh.Curve(2)
    problem = Magnetostatics(mesh, None, p=3, dirichlet="z0", applied_field=UP)
    goal, count = FluxLinkage(Coil(mesh, "coil", 0)), mesh.ne
    assert len(Adapt(problem, 1e-4, goal=goal, remesh=True, verbose=False).steps) > 1
    assert (mesh.GetCurveOrder(), mesh.ne) == (2, count)


@pytest.mark.parametrize(
    ("symmetry", "dirichlet", "axis"), [("z", "", None), ("xyz", "x0|y0", (0, 0, -1))]
)
def test_a_part_of_a_toroidal_winding(symmetry, dirichlet, axis):
    parts = {"core": ring(6, 10, 3), "winding": ring(4, 12, 5) - ring(5, 11, 4)}
    mesh = est.MeshParts(parts, scale=1e-3, symmetry=symmetry)
    copies = 2 ** len(symmetry)
    coil = Coil(mesh, "winding", 2 / copies, axis=axis)
    mu = {"core": 1e4 * MU0, "winding|air": MU0}
    estimate = estimated(Magnetostatics(mesh, coil, mu, 1, dirichlet, open_boundary="far"))
    exact = 1e4 * MU0 * 0.006 * log(10 / 6) / (2 * pi) / 2
    assert copies * estimate.energy[1] == pytest.approx(exact, rel=0.01)
    assert "warning" not in str(estimate)
    assert estimate.B(mesh(0.008, 1e-4, 0.001))[1] * (axis or UP)[2] > 0


def test_half_of_a_hollow_ring_stays_a_ring():
    mesh = est.MeshParts({"coil": ring(4, 12, 5) - ring(6, 10, 3)}, symmetry="z")
    estimate = estimated(Magnetostatics(mesh, Coil(mesh, "coil", 1), 1, 1, "z0"))
    assert estimate.B(mesh(0, 0, 0.1))[2] > 0.05 and "warning" not in str(estimate)
