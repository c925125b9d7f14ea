import pytest
import sweep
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
