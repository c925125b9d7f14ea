import numpy as np
import pytest
from scipy.special import eval_jacobi, roots_jacobi

from ngs_curlest.numerics.reference.jacobi import gauss_jacobi, jacobi


@pytest.mark.parametrize("count", [1, 2, 5, 12, 40])
@pytest.mark.parametrize("alpha", [0, 1, 2])
def test_rules_are_scipys(count, alpha):
    nodes, weights = roots_jacobi(count, alpha, 0)
    expected = np.array([nodes, weights / weights.sum()])
    assert np.array(gauss_jacobi(count, alpha)) == pytest.approx(expected, rel=0, abs=2e-14)


@pytest.mark.parametrize("degree", [0, 1, 2, 7, 14])
@pytest.mark.parametrize("alpha", [0, 1, 5, 22])
def test_polynomials_are_scipys(degree, alpha):
    x = np.linspace(-1, 1, 30)
    expected = eval_jacobi(degree, alpha, 0, x)
    assert jacobi(degree, alpha, x) == pytest.approx(expected, rel=1e-11, abs=1e-13)
