"""A rule on the tetrahedron that has points at its vertices, on its edges and on its faces.

Gauss points keep away from them, and so from where a field is largest.
"""

from functools import cache

import numpy as np

from ..arrays import Floats
from . import polynomials as poly
from .jacobi import jacobi

_OFF_THE_POLES = 1e-30
"""The basis is evaluated in collapsed coordinates, which two edges do not have."""


def _lobatto(count: int, alpha: int) -> tuple[Floats, Floats]:
    """Nodes from −1 to 1, and weights that add up to 1, for the weight (1 − x)^α."""
    from scipy.special import roots_jacobi  # slow to import

    nodes = np.concatenate([[-1.0], roots_jacobi(count - 2, alpha + 1, 1)[0], [1.0]])
    values = np.array([jacobi(degree, alpha, nodes) for degree in range(count)])
    return nodes, np.linalg.solve(values, np.eye(count)[0])


@cache
def rule(count: int, is_closed: bool) -> tuple[Floats, Floats]:
    """As `gauss_rule`. The closed one is exact up to degree 2·count − 3."""
    if not is_closed:
        return poly.gauss_rule(count)
    points, weights = poly.collapsed([_lobatto(count, level) for level in range(3)])
    return poly.inset(points, _OFF_THE_POLES), weights


@cache
def basis(degree: int, count: int, is_closed: bool) -> Floats:
    """At the points of that rule."""
    return poly.basis(degree, rule(count, is_closed)[0])
