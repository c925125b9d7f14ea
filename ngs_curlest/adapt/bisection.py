"""Several bisections for one solve, steered by a forecast of the indicators."""

from dataclasses import dataclass

import numpy as np

from ..mesh import marking
from ..mesh.topology.netgen_tables import bisection_parents
from ..mesh.topology.tetmesh import read_mesh
from ..numerics.arrays import Floats
from .problem import Problem, model_of
from .singularities import singularities

GROWTH = 4.0
"""No further bisection starts once a step has made the mesh this many times as large."""
ROUNDS = 8
HOPELESS = 1000.0
"""Times `max_ndof`. A `tol` that needs more at the best rate is no aim, but stands for zero."""
_SHARES = np.array([0.05, 0.4, 1.0, 1.0, 1.0])
"""Of a singular element's error, by the number of corners that its child has on the line."""


@dataclass(frozen=True)
class Bisection:
    """Refines a problem's mesh in place."""

    problem: Problem
    theta: float
    strategy: str

    def Refine(self, squares: Floats, reduction: float, room: float) -> None:
        """Until the sum of `squares` should have fallen to `reduction` of itself.

        `room` is the factor by which the unknowns may yet grow.
        """
        mesh, smooth_rate = self.problem.mesh, self.problem.p + 1
        if reduction <= (HOPELESS * room) ** (-2 * smooth_rate / 3):
            self.Once(squares)
            return
        target, most = reduction * squares.sum(), min(GROWTH, room) * mesh.ne
        tets, rates = read_mesh(mesh), singularities(model_of(self.problem)).rates
        for _ in range(ROUNDS):
            old_rates = np.minimum(rates[tets.cells.corners].min(axis=1), smooth_rate)
            self.Once(squares)
            if mesh.ne >= most:
                return
            tets, rates = read_mesh(mesh), singularities(model_of(self.problem)).rates
            parents = bisection_parents(mesh.ngmesh, len(squares))
            left = squares * np.bincount(parents) ** (-2 * old_rates / 3)
            on_line = np.isfinite(rates)[tets.cells.corners].sum(axis=1)
            shares = _SHARES[on_line] * tets.geometry.volumes
            squares = left[parents] * shares / np.bincount(parents, shares)[parents]
            if squares.sum() <= target:
                return

    def Once(self, squares: Floats) -> None:
        """Mark and bisect."""
        marking.mark(self.problem.mesh, squares, self.theta, self.strategy)
        self.problem.Refine()
