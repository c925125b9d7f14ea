"""The matrix of blocks, against dense algebra."""

import numpy as np
import pytest

from ngs_curlest.numerics.linalg.block_matrix import BlockMatrix


@pytest.mark.parametrize("size", [1, 3, 6])
def test_its_product_and_its_sweeps(size):
    random = np.random.default_rng(size)
    count = 9
    rows, columns = np.nonzero(np.tril(random.random((count, count)) < 0.4, -1))
    lower = random.normal(size=(len(rows), size, size))
    diagonal = random.normal(size=(count, size, size))
    diagonal = diagonal @ diagonal.swapaxes(1, 2) + 20 * np.eye(size)
    starts = np.searchsorted(rows, np.arange(count + 1))
    matrix = BlockMatrix(starts, columns.astype(np.int32), lower, diagonal)

    L, D = np.zeros((2, count, size, count, size))
    L[rows, :, columns] = lower
    D[range(count), :, range(count)] = diagonal
    L, D = (part.reshape(count * size, -1) for part in (L, D))
    A = L + D + L.T
    load = random.normal(size=count * size)
    assert matrix.Times(load) == pytest.approx(A @ load)

    expected = np.linalg.solve(L + D, load)
    expected += 0.01 * (load - A @ expected)
    expected += np.linalg.solve(L.T + D, load - A @ expected)
    assert matrix.Smoothed(lambda rest: 0.01 * rest)(load) == pytest.approx(expected)
