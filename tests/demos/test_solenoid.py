"""What `make demo` runs."""

import numpy as np
import pytest
import screens
from round_devices import SOLENOID_PULL

from ngs_curlest.demos import solenoid


def test_demo_encloses_the_pull_and_draws(tmp_path, capsys):
    pull = solenoid.main(["--output", str(tmp_path / "new"), "--tol", "0.5"])["pull"]
    assert pull.guaranteed and pull.low < SOLENOID_PULL[3, 1500] < pull.high
    assert pull.value == pytest.approx(SOLENOID_PULL[3, 1500], rel=0.01)
    assert f"{pull.value:.6g} N" in capsys.readouterr().out
    assert (np.ptp(screens.pixels(tmp_path / "new" / "solenoid.png"), axis=2) > 60).mean() > 0.3


def test_device_follows_its_arguments():
    device = solenoid.make_device(stroke=6, current=0.8)
    assert device.currents == {"coil": 0.8} and "30 × 30 × 54 mm" in repr(device)


def test_demo_refuses_a_bad_tolerance(tmp_path):
    with pytest.raises(SystemExit, match="tol"):
        solenoid.main(["--output", str(tmp_path), "--tol", "-1"])
