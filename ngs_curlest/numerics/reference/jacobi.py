"""Jacobi polynomials for the weight (1 − x)^α on (−1, 1).

`scipy.special` has them too, but importing it takes as long as a first small estimate.
"""

import numpy as np

from ..arrays import Floats


def gauss_jacobi(count: int, alpha: int) -> tuple[Floats, Floats]:
    """Nodes, and weights that add up to 1, from the eigenvectors of the recurrence's matrix."""
    n = np.arange(1.0, count)
    s = 2 * n + alpha
    diagonal = np.append(-alpha / (alpha + 2), -(alpha**2) / (s * (s + 2)))
    below = 2 * n * (n + alpha) / (s * np.sqrt(s * s - 1))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below, -1))
    return nodes, vectors[0] ** 2


def jacobi(degree: int, alpha: int, x: Floats) -> Floats:
    """Scaled as usual, to the value C(degree + α, degree) at 1."""
    previous = np.ones_like(x)
    current = ((alpha + 2) * x + alpha) / 2
    for n in range(2, degree + 1):
        s = 2 * n + alpha
        following = (s - 1) * (s * (s - 2) * x + alpha**2) * current
        following -= 2 * (n + alpha - 1) * (n - 1) * s * previous
        previous = current
        current = following / (2 * n * (n + alpha) * (s - 2))
    return current if degree else previous
