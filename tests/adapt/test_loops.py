"""Refinement, marking and Adapt."""

import contextlib
import gc
from itertools import combinations

import ngsolve
import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from netgen import occ
from ngsolve import CF, x, y, z

from ngs_curlest import EXTERIOR, Adapt, CurlEstError, Estimator, Magnetostatics
from ngs_curlest.demos import examples
from ngs_curlest.meshing.marking import select

UP = CF((0, 0, 1))


@pytest.mark.usefixtures("two_threads")
@pytest.mark.parametrize("manager", [contextlib.nullcontext, ngsolve.TaskManager])
@pytest.mark.parametrize("p", [0, 1])
def test_the_same_objects_follow_refinement(manager, p):
    mesh = shapes.cube(1)
    with manager():
        problem = Magnetostatics(mesh, examples.SINE_CURRENT, p=p, dirichlet="left|right")
        H, estimator = problem.Solve(), problem.Estimator()
        for _ in range(4):
            estimator.Estimate().Mark()
            mesh.Refine()
            assert problem.Solve() is H
        _, fresh = shapes.solved(mesh, examples.SINE_CURRENT, p=p, dirichlet="left|right")
        assert estimator.Estimate().indicators == pytest.approx(
            fresh.indicators, abs=1e-9 * fresh.eta
        )


def test_a_problem_made_on_a_refined_mesh_follows_further_refinement():
    mesh = shapes.cube(1)
    for _ in range(2):
        mesh.Refine()
    steps = Adapt(Magnetostatics(mesh, UP), 0, max_steps=4, verbose=False).steps
    assert steps[-1].eta == pytest.approx(shapes.solved(mesh, UP)[1].eta)


def test_fifteen_steps_with_new_objects():
    mesh, etas = examples.l_prism(1), []
    kept = Magnetostatics(mesh, UP, p=1)
    for _ in range(15):
        _, estimate = shapes.solved(mesh, UP, p=1)
        etas.append(estimate.bound)
        assert estimate.B.space.ndof and estimate.indicator_field.space.ndof == mesh.ne
        estimate.Mark(0.2)
        del estimate
        gc.collect()
        mesh.Refine()
    kept.Solve()
    assert kept.Estimator().Estimate().bound < etas[-1] < 0.4 * etas[0]


@pytest.mark.parametrize("autoupdate", [True, False])
@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("J", [UP, None])
def test_a_users_field_must_be_solved_again(autoupdate, order, J):
    mesh = shapes.cube(2)
    space = ngsolve.HCurl(mesh, order=order, type1=True, autoupdate=autoupdate)
    H = shapes.regularised_solution(space, UP)
    estimator = Estimator(H, J=J)
    for _ in range(2):
        before = estimator.Estimate()
        before.Mark()
        mesh.Refine()
        for stale in (estimator, Estimator(H, J=J)):
            with pytest.raises(CurlEstError, match="Solve again"):
                stale.Estimate()
        space.Update()
        H.Update()
        with pytest.raises(CurlEstError, match="Solve again"):
            estimator.Estimate()
        H.vec.data = Magnetostatics(mesh, UP, p=max(0, order - 1)).Solve().vec
        assert estimator.Estimate().eta < before.eta


def test_our_field_must_be_solved_again():
    mesh = shapes.cube(2)
    problem, _ = shapes.solved(mesh, UP)
    mesh.Refine()
    with pytest.raises(CurlEstError, match="Solve again"):
        problem.Estimator().Estimate()


@pytest.mark.parametrize("name", ["B", "periods", "bound", "lower_bound", "energy", "solver_share"])
def test_an_estimate_never_mixes_two_meshes_or_fields(name):
    mesh, strength = shapes.cube(2), ngsolve.Parameter(1.0)
    problem, first = shapes.solved(mesh, strength * UP)
    strength.Set(2.0)
    problem.Solve()
    with pytest.raises(CurlEstError, match="field has changed"):
        getattr(first, name)
    second = problem.Estimator().Estimate()
    mesh.Refine()
    for ask in (lambda: getattr(second, name), second.Mark, lambda: second.indicator_field):
        with pytest.raises(CurlEstError, match="mesh has changed"):
            ask()
    assert second.eta == pytest.approx(2 * first.eta)
    assert "mesh has changed" in str(second)


def test_moved_points_are_a_new_mesh():
    mesh = shapes.cube(2)
    problem, estimate = shapes.solved(mesh, UP)
    mesh.ngmesh.Scale(2.0)
    with pytest.raises(CurlEstError, match="Solve again"):
        problem.Estimator().Estimate()
    problem.Solve()
    assert problem.Estimator().Estimate().eta == pytest.approx(2**2.5 * estimate.eta)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.integers(0, 30), min_size=1, max_size=7),
    st.sampled_from([0.05, 0.25, 0.5, 0.75, 1.0]),
)
def test_doerfler_takes_the_fewest_elements(values, theta):
    squares = np.array(values, float)
    marked = select(squares, theta, "doerfler", np.arange(len(values)))
    needed = theta**2 * squares.sum()
    enough = (
        k for k in range(len(values) + 1) if any(sum(c) >= needed for c in combinations(values, k))
    )
    assert squares[marked].sum() >= needed
    assert marked.sum() == next(enough)


def test_marking_sets_the_flags_that_refine_reads():
    mesh = shapes.cube(4)
    _, estimate = shapes.solved(mesh, UP)
    marked = estimate.Mark(0.9, "maximum")
    assert np.array_equal(marked, estimate.indicators >= 0.9 * estimate.indicators.max())
    before = np.array(ngsolve.Integrate(CF(1), mesh, element_wise=True))
    mesh.Refine()
    after = np.array(ngsolve.Integrate(CF(1), mesh, element_wise=True))[: len(before)]
    assert (after[marked] < 0.6 * before[marked]).all() and (after > 0.99 * before).any()


def test_marking_refines_a_source_that_eta_does_not_see():
    mesh = shapes.cube(3)
    bump = ngsolve.exp(-((x - 0.55) ** 2 + (y - 0.48) ** 2 + (z - 0.4) ** 2) / 0.02**2)
    J = UP + shapes.curl_of(CF((0, 0, 10 * bump)))
    problem, estimate = shapes.solved(mesh, J)
    host = mesh(0.55, 0.48, 0.4).nr
    assert estimate.Mark(0.3)[host]
    assert not Estimator(problem.H).Estimate().Mark(0.3)[host]


def test_no_current_gives_zero_and_marks_nothing():
    problem, estimate = shapes.solved(shapes.cube(2), CF((0, 0, 0)), p=1, dirichlet="left|right")
    assert estimate.eta == estimate.bound == estimate.lower_bound == estimate.solver_share == 0
    assert estimate.energy == (0, 0) and estimate.periods.ok and "guaranteed" in str(estimate)
    assert not estimate.Mark().any() and not estimate.Mark(1.0, "maximum").any()
    assert len(Adapt(problem).steps) == 1


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"tol": 0.15}, "tolerance"),
        ({"tol": 1e-9, "max_ndof": 1500}, "size"),
        ({"tol": 1e-9, "max_steps": 3}, "steps"),
    ],
)
def test_adapt_ends_and_says_why(limits, reason, capsys):
    mesh = examples.l_prism(1)
    problem = Magnetostatics(mesh, UP)
    history = Adapt(problem, **limits)
    last, lines = history.steps[-1], capsys.readouterr().out.splitlines()
    assert history.stop_reason.startswith(reason) and "guaranteed bound" in history.stop_reason
    assert len(lines) == len(history.steps) + 2 and lines[-1] == history.stop_reason
    assert (last.elements, last.ndof) == (mesh.ne, problem.H.space.ndof)
    assert problem.Estimator().Estimate().bound == pytest.approx(last.bound)
    for step in history.steps:
        ends = step.relative <= limits["tol"], step.ndof >= limits.get("max_ndof", 1e9)
        assert (any(ends) or step.step + 1 == limits.get("max_steps")) == (step is last)


def test_adapt_falls_back_on_eta_and_says_so(capsys):
    problem = Magnetostatics(examples.l_brick(), examples.GAUSSIAN_CURRENT, dirichlet=EXTERIOR)
    history = Adapt(problem, tol=0.5)
    assert history.steps[-1].quantity == "eta" and "no guarantee" in history.stop_reason
    assert "J·n is not zero" in capsys.readouterr().out


def test_adapt_keeps_a_mesh_curved():
    mesh = examples.meshed(occ.Sphere((0, 0, 0), 1), 0.8)
    mesh.Curve(3)
    history = Adapt(Magnetostatics(mesh, UP), max_steps=2, verbose=False)
    assert history.estimate.guaranteed
    assert ngsolve.Integrate(CF(1), mesh) == pytest.approx(4 * np.pi / 3, rel=2e-3)
