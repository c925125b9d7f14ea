"""What the user allows the loop to cost, and several goals at once."""

import itertools
import warnings

import pytest
from netgen.occ import Box

import ngs_curlest as est
from ngs_curlest import MU0, Adapt, CurlEstError, CurlEstWarning, Force, MeanB, PointB
from ngs_curlest.adapt import budget, clock

UP = (0, 0, 1)
PULL = Force("lower", UP)
EXACT_PULL = 14.6725335 / 4


def cubes(p=2):
    parts = {"lower": Box((-5, -5, 0), (5, 5, 10)), "upper": Box((-5, -5, 12), (5, 5, 22))}
    mesh = est.MeshParts(parts, scale=1e-3, symmetry="xy")
    magnets = {"lower|upper": UP}
    return est.Magnetostatics(mesh, None, MU0, p, remanence=magnets, open_boundary="far")


def adapted(problem, tol=1e-4, goal=PULL, **options):
    return Adapt(problem, tol, goal=goal, verbose=False, **options)


@pytest.mark.parametrize("remesh", [False, True])
@pytest.mark.parametrize("max_ndof", [9_000, 25_000])
def test_no_solve_has_a_fifth_more_than_max_ndof(remesh, max_ndof):
    history = adapted(cubes(), max_ndof=max_ndof, remesh=remesh)
    assert history.stop_reason.startswith("size") and "would take about" in history.stop_reason
    assert max_ndof / 2 < max(step.ndof for step in history.steps) <= 1.2 * max_ndof
    assert history.enclosure.low < EXACT_PULL < history.enclosure.high


def test_a_first_mesh_that_is_too_large_gets_a_lower_degree():
    problem = cubes(p=4)
    max_ndof = problem.H.space.ndof / 3
    history = adapted(problem, max_ndof=max_ndof, max_steps=1, remesh=True)
    assert problem.p < 4 and history.steps[0].ndof <= 1.2 * max_ndof


@pytest.mark.parametrize(("max_ndof", "remedy"), [(1500, "Lower p"), (10, "coarser mesh")])
def test_or_else_a_warning_before_it_is_solved(max_ndof, remedy):
    problem = cubes()
    with warnings.catch_warnings(), pytest.raises(CurlEstWarning, match=remedy):
        warnings.simplefilter("error", CurlEstWarning)
        adapted(problem, max_ndof=max_ndof)
    assert problem.report is None


def test_the_loop_ends_before_a_step_that_would_pass_max_seconds(monkeypatch):
    """On a clock that takes a millisecond for each unknown that has been solved for."""
    problem, solved, solve = cubes(), [], est.Magnetostatics.Solve

    def counted(self):
        field = solve(self)
        solved.append(field.space.ndof)
        return field

    class Time:
        perf_counter = staticmethod(lambda: sum(solved) / 1000)

    monkeypatch.setattr(est.Magnetostatics, "Solve", counted)
    monkeypatch.setattr(clock, "time", Time)
    monkeypatch.setattr(clock.Clock, "_note", lambda *_: None)
    history = adapted(problem, max_seconds=40, remesh=True)
    assert history.stop_reason.startswith("time") and "s more" in history.stop_reason
    assert 10 < Time.perf_counter() <= 40 and history.enclosure.guaranteed


@pytest.mark.parametrize("is_given", [True, False])
def test_the_loop_keeps_within_the_memory(is_given, monkeypatch):
    monkeypatch.setattr(budget, "used_bytes", lambda: 1e8)
    monkeypatch.setattr(budget, "free_bytes", lambda: 1e12 if is_given else 4e7)
    history = adapted(cubes(), remesh=True, max_memory=1.4e8 if is_given else None)
    assert history.stop_reason.startswith("memory") and " GB" in history.stop_reason
    assert len(history.steps) > 1 and history.steps[-1].ndof < 60_000


def test_several_goals_meet_each_its_own_tolerance():
    goals = {"pull": PULL, "gap": PointB((0, 0, 0.011), UP), "mean": MeanB("upper", UP)}
    tol = {"pull": 0.05, "gap": 0.1, "mean": 0.001}
    history = adapted(cubes(), tol, goals, remesh=True)
    assert history.stop_reason.startswith("tolerance") and list(history.enclosures) == list(goals)
    for name, found in history.enclosures.items():
        assert found.guaranteed and found.high - found.low <= tol[name] * abs(found.value)
    assert history.enclosure is history.enclosures["pull"]
    assert history.enclosure.low < EXACT_PULL < history.enclosure.high


def test_a_list_of_goals_is_named_by_place():
    history = adapted(cubes(), 0.5, [MeanB("upper", UP), MeanB("lower", UP)])
    for one, other in itertools.permutations([history.enclosures[0], history.enclosures[1]]):
        assert one.low < other.high  # they are mirror images


def test_an_interval_round_zero_is_refined_further():
    history = adapted(cubes(p=0), 0.1, remesh=True)
    assert history.steps[0].goal_low < 0 < history.steps[0].goal_high
    assert history.stop_reason.startswith("tolerance")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_seconds": -1}, "max_seconds"),
        ({"max_memory": "4 GB"}, "in bytes"),
        ({"goal": []}, "empty"),
        ({"goal": {"pull": PULL}, "tol": {"push": 0.1}}, "'push'"),
        ({"goal": {"a": PULL, "b": PULL}, "tol": {"a": 0.1}}, "no value for 'b'"),
    ],
)
def test_bad_limits(options, words):
    with pytest.raises(CurlEstError, match=words):
        adapted(cubes(), **options)
