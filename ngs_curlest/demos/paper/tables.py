"""Tables of results: picking from them, condensing them, and writing them out."""

import csv
from pathlib import Path

import numpy as np

from ...numerics.arrays import Floats

Row = dict[str, float]
"""A few columns hold labels instead."""
Table = list[Row]

FITTED_RANGE = 10.0
"""Rates are fitted to the meshes within this factor of the most unknowns."""


def column(table: Table, name: str) -> Floats:
    return np.array([row[name] for row in table], float)


def grouped(table: Table, name: str) -> dict[object, Table]:
    """The rows for each value of a column, in the order of appearance."""
    groups: dict[object, Table] = {}
    for row in table:
        groups.setdefault(row[name], []).append(row)
    return groups


def finest(table: Table) -> Table:
    """The rows that a rate is fitted to: at least two."""
    most = column(table, "free_dofs").max()
    return table[-max(2, int((column(table, "free_dofs") * FITTED_RANGE >= most).sum())) :]


def rate(table: Table, name: str = "error") -> float:
    """The s of the least-squares fit of C·N^s to a column, on the finest meshes."""
    rows = finest(table)
    return float(np.polyfit(np.log(column(rows, "free_dofs")), np.log(column(rows, name)), 1)[0])


def exponential_rate(table: Table) -> float:
    """The s of the least-squares fit of C·exp(s·N^(1/3)) to the error."""
    return float(
        np.polyfit(np.cbrt(column(table, "free_dofs")), np.log(column(table, "error")), 1)[0]
    )


def rates(table: Table, *keys: str) -> Table:
    """One row for each run of meshes. The columns `keys` tell the runs apart."""
    if not keys:
        return [
            {"free_dofs": table[-1]["free_dofs"], "error": table[-1]["error"], "rate": rate(table)}
        ]
    return [
        {keys[0]: rows[0][keys[0]]} | row
        for rows in grouped(table, keys[0]).values()
        for row in rates(rows, *keys[1:])
    ]


def write_csv(table: Table, path: Path) -> None:
    """A cell is empty where its row lacks the column."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list({name: None for row in table for name in row}))
        writer.writeheader()
        writer.writerows(table)
