"""A solution and its estimate, held against a field that counts as exact."""

import logging
from typing import NamedTuple

import ngsolve
import numpy as np

from ...fields.expressions import Function
from ...mesh.topology.tetmesh import read_mesh
from ...numerics.arrays import Floats
from ...numerics.parallel.ranks import SERIAL
from ...problems.estimate import Estimate
from ...problems.magnetostatics import Magnetostatics
from .tables import Row

_LOG = logging.getLogger(__name__)

SMOOTH_SURPLUS = 4
"""Quadrature treats a field in closed form as a polynomial of a degree this far above p."""


class Truth(NamedTuple):
    """The field H that errors refer to, and the scalar μ of their norm."""

    H: Function
    degree: int
    """The polynomial degree that quadrature takes H to have."""
    mu: Function | float = 1.0

    def ErrorSquares(self, mesh: ngsolve.Mesh, field: Function) -> Floats:
        """‖H − field‖²_μ on each element, for a field of at most the same degree."""
        difference = self.H - field
        density = (self.mu * ngsolve.InnerProduct(difference, difference)).Compile()
        return np.array(ngsolve.Integrate(density, mesh, order=2 * self.degree, element_wise=True))


def closed_form(H: Function, p: int) -> Truth:
    """For a smooth exact field and a solution in N_p."""
    return Truth(H, p + SMOOTH_SURPLUS)


def higher_order(problem: Magnetostatics, mu: Function | float = 1.0) -> Truth:
    """The solution of a problem whose degree is above that of the one to be judged."""
    return Truth(problem.Solve(), problem.p + 1, mu)


def error_row(problem: Magnetostatics, error_squares: Floats) -> Row:
    """The size of a solved problem, and its error. `free_dofs` is dim V_h, the paper's N.

    NGSolve's `ndof` also counts those on Γ_T, and those of edges that were bisected.
    """
    row = {
        "p": problem.p,
        "elements": problem.mesh.ne,
        "h_max": float(read_mesh(problem.mesh).geometry.diameters.max()),
        "free_dofs": problem.H.space.FreeDofs().NumSet(),
        "error": SERIAL.Norm(error_squares),
    }
    _LOG.info("  p = %(p)d, %(elements)d elements, N = %(free_dofs)d: error %(error).3e", row)
    return row


def with_estimate(row: Row, estimate: Estimate, truth: Truth) -> Row:
    """An `error_row` and what the estimator says. `gain` is the error of μH_h over that of B_h."""
    B = estimate.B
    error = row["error"]
    error_B = SERIAL.Norm(truth.ErrorSquares(B.space.mesh, B / truth.mu))
    return row | {
        "eta": estimate.eta,
        "error_B": error_B,
        "bound": estimate.bound,
        "eta_over_error": estimate.eta / error,
        "bound_over_error": estimate.bound / error,
        "gain": error / error_B,
    }


def measure(problem: Magnetostatics, truth: Truth) -> tuple[Row, Estimate]:
    """Solve, estimate and compare."""
    row = error_row(problem, truth.ErrorSquares(problem.mesh, problem.Solve()))
    estimate = problem.Estimator().Estimate()
    return with_estimate(row, estimate, truth), estimate
