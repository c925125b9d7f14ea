"""Preconditioned conjugate gradients with a stopping rule in absolute terms."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..parallel.ranks import SERIAL, Ranks
from ..runtime.progress import progress_bar

Operator = Callable[[Floats], Floats]


class Iterate(NamedTuple):
    """Residuals are measured by the preconditioner, which makes them errors in energy."""

    solution: Floats
    iterations: int
    first_residual: float
    residual: float
    energy: float
    """Of the solution: its product with the load."""


def conjugate_gradients(
    matrix: Operator,
    preconditioner: Operator,
    load: Floats,
    max_iterations: int,
    target: float = 0.0,
    reduction: float = 0.0,
    task: str = "solving",
    ranks: Ranks = SERIAL,
) -> Iterate:
    """From zero, until the residual is at most `target`, or `reduction` times the first one.

    Under MPI the load and the matrix are additive, and the preconditioner's result consistent.
    """
    solution = np.zeros(len(load))
    residual = load.copy()
    direction = preconditioner(residual)
    square = ranks.Total(residual @ direction)
    first = np.sqrt(abs(square))
    goal = max(target, reduction * first)
    iterations, energy = 0, 0.0
    with progress_bar(task, None, "iterations") as bar:
        while np.sqrt(abs(square)) > goal and iterations < max_iterations:
            image = matrix(direction)
            curvature = ranks.Total(direction @ image)
            if not curvature > 0:  # only round-off is left
                break
            solution += square / curvature * direction
            energy += square / curvature * square
            residual -= square / curvature * image
            smoothed = preconditioner(residual)
            previous = square
            square = ranks.Total(residual @ smoothed)
            direction = smoothed + square / previous * direction
            iterations += 1
            bar.update()
    return Iterate(solution, iterations, float(first), float(np.sqrt(abs(square))), energy)
