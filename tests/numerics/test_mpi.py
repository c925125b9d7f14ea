"""The same scripts on several ranks as in one process. Rank 0 holds no elements.

They run on Open MPI with PETSc, as `make mpi` installs them, and on MPICH without PETSc.
"""

import json
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import screens
from launching import launch

SCRIPTS = screens.ROOT / "tests" / "support"
RUNS = ((3, True), (5, True), (4, False))
"""Ranks, and whether they have PETSc."""


def run(script, count, petsc, folder, *cases):
    """What each rank has written, and what they have printed."""
    arguments = ["-m", "mpi4py", SCRIPTS / script, f"{count}-", *cases]
    result = launch(count, petsc, arguments, folder)
    assert result.returncode == 0, result.stdout + result.stderr
    files = (folder / f"{count}-{rank}.json" for rank in range(count))
    return [json.loads(file.read_text()) for file in files], result.stdout


def test_results_equal_the_serial_ones(tmp_path):
    (serial,), serial_output = run("mpi_results.py", 1, False, tmp_path)
    for count, petsc in RUNS:
        results, output = run("mpi_results.py", count, petsc, tmp_path)
        assert results[0]["petsc"] == petsc and not serial["petsc"]
        assert results[0]["on some ranks"] == pytest.approx(serial["on some ranks"], rel=1e-8)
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


def flat(nested):
    return [x for part in nested for x in flat(part)] if isinstance(nested, list) else [nested]


def cells_of(index):
    """The arrays of a .pvtu file, by element number."""
    tree = ElementTree.parse(index)
    pieces = [meshio.read(index.with_name(piece.get("Source"))) for piece in tree.iter("Piece")]
    arrays = [
        {name: values.reshape(-1, 30) for name, values in piece.point_data.items()}
        | {name: values[0] for name, values in piece.cell_data.items()}
        | {"Points": piece.points.reshape(-1, 30)}
        for piece in pieces
    ]
    for declared in tree.iter("PDataArray"):
        assert declared.get("type").lower() == arrays[0][declared.get("Name")].dtype.name
    names = [declared.get("Name") for declared in tree.iter("PDataArray")]
    joined = {name: np.concatenate([piece[name] for piece in arrays]) for name in names}
    return {name: values[np.argsort(joined["element"])] for name, values in joined.items()}


@pytest.mark.parametrize(
    ("cases", "runs"),
    [
        (["two_coils"], RUNS),
        (["magnet_in_a_field", "boxed_field", "formula_and_search_coil", "tunnel"], RUNS[:2]),
        (["saturation", "remeshed"], RUNS[:2]),
    ],
    ids=["coils", "magnets", "iron"],
)
def test_devices_equal_the_serial_ones(cases, runs, tmp_path):
    (serial,), _ = run("mpi_devices.py", 1, False, tmp_path, *cases)
    for count, petsc in runs:
        results, _ = run("mpi_devices.py", count, petsc, tmp_path, *cases)
        assert all(result == results[0] for result in results)
        for case in cases:
            # After a refinement, Newton's method stops at a change of 1e-3.
            tolerance = 1e-3 if case == "saturation" else 1e-6
            assert flat(results[0][case]) == pytest.approx(flat(serial[case]), tolerance, 0), case
        if "two_coils" in cases:
            found, expected = (cells_of(tmp_path / f"{n}-coils.pvtu") for n in (count, 1))
            assert set(found) == {"Points", "H", "B_h", "eta_K", "material", "element"}
            for name, values in expected.items():
                assert np.abs(found[name] - values).max() <= 1e-6 * np.abs(values).max(), name


@pytest.mark.parametrize(
    ("demo", "once"),
    [
        (["ccore", "--tol", "0.5"], "Guaranteed for"),
        (["team20", "--ampere-turns", "3000", "--tol", "0.95"], "(54.4)"),
    ],
    ids=["ccore", "team20"],
)
def test_the_demos_run_unchanged(demo, once, tmp_path):
    arguments = ["-m", f"ngs_curlest.demos.{demo[0]}", *demo[1:], "--picture", "B.png"]
    result = launch(3, True, arguments, tmp_path)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count(once) == 1 and screens.pixels(tmp_path / "B.png").std() > 30


def test_a_failure_that_leaves_the_others_inside_petsc_ends_the_run(tmp_path):
    result = launch(3, True, [SCRIPTS / "mpi_errors.py", "stuck"], tmp_path)
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert result.stderr.count("CurlEstError") == 1
    assert "On rank 2: PETSc has failed" in result.stderr and "none such" in result.stderr


@pytest.mark.parametrize(("count", "petsc"), RUNS)
def test_an_error_on_one_rank_is_raised_on_all(count, petsc, tmp_path):
    results, _ = run("mpi_errors.py", count, petsc, tmp_path)
    for messages, (eta, _) in results:
        assert ("PETSc has failed" in messages) == petsc
        assert not {words: text for words, text in messages.items() if words not in text}
        assert eta == pytest.approx(6.89867899e-02, rel=1e-8)
    assert "guaranteed" in results[1][1][1]
