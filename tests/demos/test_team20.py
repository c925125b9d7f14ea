"""TEAM problem 20, beside the measurement and an independent computation."""

import pytest
import screens

from ngs_curlest.demos import team20

COMPUTED = 55.69
"""By the canary code, with 161,000 elements of order 2, at 3000 ampere-turns."""


def test_the_demo(tmp_path, capsys):
    path = tmp_path / "team20.png"
    history = team20.main(["--ampere-turns", "3000", "--tol", "0.2", "--picture", str(path)])[3000]
    pull, (force, *flux_densities) = history.enclosure, team20.MEASURED[3000]
    assert 4 * pull.low < COMPUTED < 4 * pull.high
    assert 4 * pull.value == pytest.approx(COMPUTED, rel=0.01)
    assert 4 * pull.value == pytest.approx(force, rel=0.04)
    found = team20.flux_densities(history.estimate)
    assert found[2:] == pytest.approx(flux_densities[2:], rel=0.04)
    assert found[0] == pytest.approx(flux_densities[0], rel=0.1)
    assert "(54.4)" in capsys.readouterr().out and screens.pixels(path).std() > 30
