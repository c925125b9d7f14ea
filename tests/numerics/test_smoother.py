"""The Gauss–Seidel smoother against dense triangular solves."""

import numpy as np
import pytest
import scipy.sparse

from ngs_curlest.numerics.linalg.multigrid import smoothed

SIZE = 40


def random_system(seed):
    random = np.random.default_rng(seed)
    factor = random.normal(size=(SIZE, SIZE)) * (random.random((SIZE, SIZE)) < 0.08)
    return factor @ factor.T + np.eye(SIZE), random.normal(size=SIZE)


def with_descending_rows(dense):
    flipped = scipy.sparse.csr_matrix(dense[:, ::-1])
    arrays = flipped.data, SIZE - 1 - flipped.indices, flipped.indptr
    return scipy.sparse.csr_matrix(arrays, shape=dense.shape)


def expected(dense, load, correction):
    solution = np.linalg.solve(np.tril(dense), load)
    solution += correction(load - dense @ solution)
    return solution + np.linalg.solve(np.triu(dense), load - dense @ solution)


@pytest.mark.parametrize("sparse", [scipy.sparse.csr_matrix, with_descending_rows])
@pytest.mark.parametrize("seed", range(3))
def test_sweeps_solve_with_the_triangles(seed, sparse):
    dense, load = random_system(seed)
    result = smoothed(sparse(dense), np.sin)(load)
    np.testing.assert_allclose(result, expected(dense, load, np.sin), atol=1e-12)


def test_empty_rows_are_skipped():
    dense, load = random_system(0)
    used = ~np.isin(np.arange(SIZE), [0, 7, SIZE - 1])
    result = smoothed(scipy.sparse.csr_matrix(dense * np.outer(used, used)), np.zeros_like)(load)
    reference = expected(dense[used][:, used], load[used], np.zeros_like)
    np.testing.assert_allclose(result[used], reference, atol=1e-12)
    assert not result[~used].any()
