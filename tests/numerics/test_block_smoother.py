"""The block Gauss–Seidel preconditioner against dense solves."""

import numpy as np
import pytest
import scipy.sparse

from ngs_curlest.numerics.linalg.block_smoother import LARGEST_BLOCK, BlockSmoother

SIZE, FIRST = 60, 7


def as_matrix(operator, size):
    return np.array([operator(column) for column in np.eye(size)]).T


@pytest.mark.parametrize("seed", range(3))
def test_it_solves_with_the_block_triangles(seed):
    random = np.random.default_rng(seed)
    groups = random.integers(0, 5 + 20 * seed, SIZE)
    weak = random.uniform(-0.005, 0.005, (SIZE, SIZE)) * (random.random((SIZE, SIZE)) < 0.3)
    is_block = groups[:, None] == groups
    units = 10 ** random.uniform(-30, 30, SIZE)
    dense = 0.7 * is_block + 0.3 * np.eye(SIZE) + weak + weak.T
    coarse = np.zeros_like(dense)
    coarse[:FIRST, :FIRST] = np.linalg.inv(dense[:FIRST, :FIRST])
    operator = BlockSmoother(
        scipy.sparse.csr_matrix(dense * np.outer(units, units)),
        FIRST,
        lambda load: coarse[:FIRST, :FIRST] @ (load / units[:FIRST]) / units[:FIRST],
    )
    firsts = is_block.argmax(axis=1)
    lower, expected = dense * (firsts[:, None] >= firsts), np.zeros_like(dense)
    for step in np.linalg.inv(lower), coarse, np.linalg.inv(lower.T):
        expected += step @ (np.eye(SIZE) - dense @ expected)
    found = as_matrix(operator, SIZE) * np.outer(units, units)
    np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("count", [0, 3])
@pytest.mark.parametrize("size", [10, 3 * LARGEST_BLOCK])
def test_a_singular_chain_leaves_it_positive_definite(size, count):
    differences = np.diff(np.eye(size), axis=0)
    operator = BlockSmoother(scipy.sparse.csr_matrix(differences.T @ differences), count, np.copy)
    found = as_matrix(operator, size)
    np.testing.assert_allclose(found, found.T, atol=1e-10)
    assert np.linalg.eigvalsh(found).min() > 0


def test_no_unknowns():
    assert BlockSmoother(scipy.sparse.csr_matrix((0, 0)), 0, np.copy)(np.empty(0)).shape == (0,)
