"""One adaptive run on the paper's L-brick, judged against the solution of one degree more."""

from collections.abc import Iterator
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from ...mesh.topology.regions import EXTERIOR
from ...mesh.topology.tetmesh import read_mesh
from ...meshing import marking
from ...problems.magnetostatics import Magnetostatics
from .. import examples
from .faces import Snapshot
from .measurement import error_row, higher_order, with_estimate
from .tables import Row

COARSEST_H = 1.26
"""Netgen makes 72 elements with this, and 30 with 1.34. The paper starts from 56."""


class Run(NamedTuple):
    """It ends after the first solve with `max_dofs` free dofs or more."""

    p: int
    marked_by: Literal["eta", "error"]
    theta: float
    max_dofs: float


def steps(run: Run) -> Iterator[tuple[Row, Snapshot | None]]:
    """Where the error marks, nothing is estimated and there is no snapshot."""
    mesh = examples.l_brick(COARSEST_H)
    problem, reference = (
        Magnetostatics(mesh, examples.GAUSSIAN_CURRENT, p=p, dirichlet=EXTERIOR)
        for p in (run.p, run.p + 1)
    )
    for step in count():
        truth = higher_order(reference)
        squares = truth.ErrorSquares(mesh, problem.Solve())
        row: Row = {"marked_by": run.marked_by, "theta": run.theta, "step": step}  # type: ignore[dict-item]
        row |= error_row(problem, squares)
        snapshot = None
        if run.marked_by == "eta":
            estimate = problem.Estimator().Estimate()
            errors = np.sqrt(squares)
            row = with_estimate(row, estimate, truth)
            row["local_deviation"] = np.linalg.norm(estimate.indicators - errors) / row["error"]
            snapshot = Snapshot(read_mesh(mesh), int(row["free_dofs"]), estimate.indicators, errors)
            squares = estimate.indicators**2  # Mark() would add the oscillation; the paper does not
        yield row, snapshot
        if row["free_dofs"] >= run.max_dofs:
            return
        marking.mark(mesh, squares, run.theta, "doerfler")
        mesh.Refine()
