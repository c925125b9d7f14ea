"""A symmetric matrix of small blocks, in a third of the memory that its compressed rows need."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import kernel
from .cg import Operator


@kernel
def _pass(
    starts: Ints,
    columns: Ints,
    lower: Floats,
    diagonal: Floats,
    direction: int,
    vector: Floats,
    rests: Floats,
) -> None:
    """Take the product with `vector` off `rests`, for the direction 0.

    For ±1 it is a Gauss–Seidel sweep instead, with the inverses as `diagonal`: each row of `vector`
    is made anew, and then taken off the earlier rows of `rests` alone.
    """
    count, size = vector.shape
    own = np.empty(size)
    for step in range(count):
        row = count - 1 - step if direction < 0 else step
        first, last = np.uint64(starts[row]), np.uint64(starts[row + 1])
        for i in range(size):
            rest = rests[row, i]
            for at in range(first, last):
                column = np.uint64(columns[at])
                for j in range(size):
                    rest -= lower[at, i, j] * vector[column, j]
            own[i] = rest
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += diagonal[row, i, j] * (own[j] if direction else vector[row, j])
            if direction:
                vector[row, i] = total
            else:
                rests[row, i] = own[i] - total
        for at in range(first, last):
            column = np.uint64(columns[at])
            for j in range(size):
                total = 0.0
                for i in range(size):
                    total += lower[at, i, j] * vector[row, i]
                rests[column, j] -= total


class BlockMatrix(NamedTuple):
    """`lower` (block, size, size) has those left of the diagonal, as compressed rows."""

    starts: Ints
    columns: Ints
    lower: Floats
    diagonal: Floats

    def Times(self, vector: Floats) -> Floats:
        rows = -vector.reshape(self.diagonal.shape[:2])
        product = np.zeros(rows.shape)
        _pass(*self, 0, rows, product)
        return product.ravel()

    def Smoothed(self, correction: Operator) -> Operator:
        """A Gauss–Seidel sweep forwards, the correction of what is left, and a sweep backwards."""
        arrays = self.starts, self.columns, self.lower, np.linalg.inv(self.diagonal)
        shape = self.diagonal.shape[:2]

        def apply(load: Floats) -> Floats:
            solution = np.zeros(len(load))
            rests = load.copy()
            _pass(*arrays, 1, solution.reshape(shape), rests.reshape(shape))
            rests -= load
            solution += correction(rests)
            rests[:] = load
            _pass(*arrays, -1, solution.reshape(shape), rests.reshape(shape))
            return solution

        return apply
