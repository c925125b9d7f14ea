"""The averaging indicator of NGSolve's tutorials, to compare with."""

import ngsolve

from ...fields.export import grid_function, new_space
from ...fields.expressions import Function
from ...problems.magnetostatics import Magnetostatics


def averaged_induction(problem: Magnetostatics, mu: Function | float = 1.0) -> ngsolve.GridFunction:
    """μH_h set into `HDiv` of order p+1: conforming, but neither divergence-free nor a curl."""
    B = grid_function(new_space(ngsolve.HDiv, problem.mesh, order=problem.p + 1))
    B.Set(mu * problem.H)
    return B
