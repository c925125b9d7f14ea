"""The paper's claims, on the reduced run of its experiments."""

import csv

import numpy as np
import pytest
import screens

from ngs_curlest.demos.paper import command
from ngs_curlest.demos.paper.tables import column, grouped


@pytest.fixture
def run(tmp_path):
    """Runs one experiment as from the command line, and returns its tables by name."""

    def read(path):
        with open(path) as file:
            return list(csv.DictReader(file))

    def tables(name):
        command.main([name, "--reduced", "--output", str(tmp_path)])
        assert (np.ptp(screens.pixels(tmp_path / f"{name}.png"), axis=2) > 60).mean() > 0.002
        return {path.stem: read(path) for path in tmp_path.glob("*.csv")}

    return tables


def within(table, name, low, high):
    return all(low <= value <= high for value in column(table, name))


def optimal(rates):
    return column(rates, "rate") == pytest.approx(-(column(rates, "p") + 1) / 3, rel=0.25)


def test_cube(run):
    tables = run("cube")
    rows = tables["cube-h"] + tables["cube-p"]
    assert optimal(tables["cube-h-rates"])
    assert within(rows, "eta_over_error", 0.9, 1.1)
    assert within(rows, "bound_over_error", 1.0, 1.5)
    assert within(rows, "gain", 2, 5)
    assert (np.diff(np.log(column(tables["cube-p"], "error"))) < -1.3).all()


def test_torus(run):
    tables = run("torus")
    by_degree = grouped(tables["torus-h"], "p")
    assert optimal(tables["torus-h-rates"])
    assert within(by_degree["0"][:1], "eta_over_error", 0.85, 1.0)  # too low, as in the paper
    assert within(by_degree["0"][1:], "eta_over_error", 0.9, 1.1)
    assert within(by_degree["1"], "eta_over_error", 0.8, 1.2)
    assert within(tables["torus-h"], "bound_over_error", 1.0, 2.0)


def test_lbrick(run):
    for rows in grouped(run("lbrick")["lbrick"], "p").values():
        runs = {}
        for row in rows:
            runs.setdefault((row["marked_by"], row["theta"]), []).append(row)
        by_eta, by_error, slow = runs["eta", "0.4"], runs["error", "0.4"], runs["eta", "0.05"]
        assert within(by_eta[-1:], "eta_over_error", 0.85, 1.25)
        assert within(by_eta, "bound", np.inf, np.inf)
        assert column(by_eta, "error")[-1] < 1.5 * column(by_error, "error")[-1]
        assert (np.diff(column(slow, "elements")) > 0).all()


@pytest.mark.parametrize("name", ["cavity", "mixed"])
def test_periods_vanish_where_those_of_averaging_do_not(run, name):
    table = run(name)[name]
    assert within(table, "relative_period_B", 0, 1e-10)
    assert column(table, "relative_period_averaged").max() > 1e-5
    assert within(table, "bound_over_error", 1.0, 3.0)


def test_contrast(run):
    table = run("contrast")["contrast"]
    assert within(table, "eta_over_error", 1.0, 1.1)
    assert column(table, "averaging_over_error")[-1] > 100


def test_an_unknown_experiment_is_refused(capsys):
    with pytest.raises(SystemExit):
        command.main(["sphere"])
    assert "choose from cube" in capsys.readouterr().err
