"""Several bisections for one solve, steered by a forecast of the indicators."""

from typing import NamedTuple

import numpy as np

from ..mesh.topology.netgen_tables import bisection_parents
from ..mesh.topology.tetmesh import read_mesh
from ..meshing import marking
from ..model.material import Material
from ..numerics.arrays import Floats
from ..problems.refining import Refine
from .singularities import singularities
from .state import Demand, MeshState

GROWTH = 4.0
"""No further bisection starts once a step has made the mesh this many times as large."""
ROUNDS = 8
HOPELESS = 1000.0
"""Times `max_ndof`. A `tol` that needs more at the best rate is no aim, but stands for zero."""
_SHARES = np.array([0.05, 0.4, 1.0, 1.0, 1.0])
"""Of a singular element's error, by the number of corners that its child has on the line."""


class Marking(NamedTuple):
    theta: float
    strategy: str


def bisected(
    state: MeshState, squares: Floats, demand: Demand, material: Material, rule: Marking
) -> MeshState:
    """In place, until the sum of `squares` should have fallen as far as is demanded."""
    mesh = state.mesh
    smooth_rate = state.p + 1

    def bisect() -> None:
        marking.mark(mesh, squares, *rule)
        Refine(mesh)

    if demand.reduction <= (HOPELESS * demand.room) ** (-2 * smooth_rate / 3):
        bisect()
        return state
    target = demand.reduction * squares.sum()
    most = min(GROWTH, demand.room) * mesh.ne
    tets = read_mesh(mesh)
    rates = singularities(mesh, material).rates
    for _ in range(ROUNDS):
        old_rates = np.minimum(rates[tets.cells.corners].min(axis=1), smooth_rate)
        bisect()
        if mesh.ne >= most:
            break
        tets = read_mesh(mesh)
        rates = singularities(mesh, material).rates
        parents = bisection_parents(mesh.ngmesh, len(squares))
        left = squares * np.bincount(parents) ** (-2 * old_rates / 3)
        on_line = np.isfinite(rates)[tets.cells.corners].sum(axis=1)
        shares = _SHARES[on_line] * tets.geometry.volumes
        squares = left[parents] * shares / np.bincount(parents, shares)[parents]
        if squares.sum() <= target:
            break
    return state
