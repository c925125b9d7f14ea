"""Gauss–Seidel sweeps for a symmetric matrix with sorted rows, each one pass through memory.

PyAMG's are slow backwards on long rows, and need a further product for the residual. Indices are
unsigned, which spares numba's test of their sign. A row without a diagonal entry is skipped.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import kernel


@kernel
def sweep_from_zero(
    starts: Ints, columns: Ints, entries: Floats, load: Floats
) -> tuple[Floats, Floats]:
    """The result of a sweep forwards, and its residual. Reads only the lower triangle."""
    solution, residual = np.zeros(len(load)), np.zeros(len(load))
    for row in range(len(load)):
        first, last = np.uint64(starts[row]), np.uint64(starts[row + 1])
        rest, middle = load[row], first
        while middle < last and columns[middle] < row:
            rest -= entries[middle] * solution[np.uint64(columns[middle])]
            middle += np.uint64(1)
        if middle == last or columns[middle] != row or entries[middle] == 0:
            residual[row] = rest
            continue
        solution[row] = value = rest / entries[middle]
        for at in range(first, middle):
            residual[np.uint64(columns[at])] -= entries[at] * value
    return solution, residual


@kernel
def sweep_backwards(
    starts: Ints, columns: Ints, entries: Floats, load: Floats, solution: Floats
) -> None:
    """In place. Each row is read from its end too, or the processor would not prefetch."""
    for row in range(len(load) - 1, -1, -1):
        rest, diagonal = load[row], 0.0
        for at in range(starts[row + 1] - 1, starts[row] - 1, -1):
            column, entry = columns[np.uint64(at)], entries[np.uint64(at)]
            rest -= entry * solution[np.uint64(column)]
            if column == row:
                diagonal = entry
        if diagonal:
            solution[row] += rest / diagonal
