"""The same script on 3 and 4 ranks as in one process. Rank 0 holds no elements."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import screens

SECONDS = 300


def run(script, count, folder):
    """What each rank has written, and what they have printed."""
    screens.need_modules("mpi4py")
    beside_python = shutil.which("mpiexec", path=Path(sys.executable).parent)
    launcher = [beside_python or screens.need_program("mpiexec"), "-n", count] if count > 1 else []
    command = ["timeout", SECONDS, *launcher, sys.executable, "-m", "mpi4py"]
    result = screens.run([*command, Path(__file__).with_name(script), f"{count}-"], folder)
    assert result.returncode == 0, result.stdout + result.stderr
    files = (folder / f"{count}-{rank}.json" for rank in range(count))
    return [json.loads(file.read_text()) for file in files], result.stdout


def test_results_equal_the_serial_ones(tmp_path):
    (serial,), serial_output = run("mpi_results.py", 1, tmp_path)
    for count in (3, 4):
        results, output = run("mpi_results.py", count, tmp_path)
        assert output.count("steps used up") == serial_output.count("steps used up") == 3
        for name, expected in serial["estimates"].items():
            found = [result["estimates"][name] for result in results]
            sizes = np.array([part.pop("own elements") for part in found])
            assert (sizes[:, 0] == sizes[:, 1]).all() and sizes[0, 0] == 0
            assert sizes[:, 0].sum() == expected["counts"][0]
            assert found[0]["numbers"] == pytest.approx(expected["numbers"], rel=1e-8), name
            assert found[0]["counts"] == expected["counts"], name
            assert max(found[0]["periods"], default=0) < 1e-10, name
        assert all(result == results[0] for result in results)
        found, expected = results[0]["interpolant"], serial["interpolant"]
        assert found["numbers"] == pytest.approx(expected["numbers"], rel=1e-8)
        assert found["share"] == pytest.approx(expected["share"], rel=1e-2)
        assert np.array(results[0]["adaptive"]) == pytest.approx(np.array(serial["adaptive"]), 1e-8)


@pytest.mark.parametrize("count", [3, 4])
def test_an_error_on_one_rank_is_raised_on_all(count, tmp_path):
    results, _ = run("mpi_errors.py", count, tmp_path)
    for messages, (eta, _) in results:
        assert not {words: text for words, text in messages.items() if words not in text}
        assert eta == pytest.approx(6.89867899e-02, rel=1e-8)
    assert "guaranteed" in results[1][1][1]
