import pytest
import sweep
import sweep_exact
import sweep_goals
import sweep_physics
import sweep_sequences


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 7, 8])
def test_the_bounds_enclose_the_error(seed):
    outcome = sweep.run(seed)
    assert not outcome.reasons, outcome.label
    assert sweep.holds(outcome), outcome


@pytest.mark.parametrize("seed", range(12))
def test_no_sequence_of_calls_earns_a_false_bound(seed):
    story = sweep_sequences.run(seed)
    assert not story.faults and story.outcomes["held"], str(story)


@pytest.mark.parametrize(
    ("family", "seed"),
    [*(("open", seed) for seed in (1, 2, 5, 6, 7)), *(("iron", s) for s in (5, 8, 58, 162, 245))],
)
def test_free_space_and_iron_earn_no_false_bound(family, seed):
    outcome = sweep_physics.run(family, seed)
    assert not outcome.reasons and not sweep_physics.faults(outcome), outcome


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_the_intervals_of_goals_hold(seed):
    for outcome in sweep_goals.run(seed):
        assert outcome.enclosure.guaranteed and sweep_goals.holds(outcome), outcome


@pytest.mark.parametrize("seed", [2, 5, 6, 18, 20, 22, 27, 51, 371])
def test_intervals_hold_where_eta_hides_nothing(seed):
    for outcome in sweep_exact.run(seed):
        assert sweep_exact.holds(outcome), outcome
        assert outcome.kind == "PointB" or not outcome.reasons, outcome
