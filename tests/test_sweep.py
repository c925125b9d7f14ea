import pytest
import sweep


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 7, 8])
def test_the_bounds_enclose_the_error(seed):
    outcome = sweep.run(seed)
    assert not outcome.reasons, outcome.label
    assert sweep.holds(outcome), outcome
