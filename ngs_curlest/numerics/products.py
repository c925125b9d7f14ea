"""One matrix times the same axis of many small arrays."""

import numpy as np

from .arrays import Floats


def each_times(matrix: Floats, arrays: Floats) -> Floats:
    """`matrix @ arrays` for (element, row, column), as one large product, which is faster."""
    count, rows, columns = arrays.shape
    product = arrays.transpose(0, 2, 1).reshape(count * columns, rows) @ matrix.T
    return np.ascontiguousarray(product.reshape(count, columns, len(matrix)).transpose(0, 2, 1))
