"""Several bisections for one solve, steered by a forecast of the indicators."""

from dataclasses import replace
from typing import NamedTuple

import ngsolve
import numpy as np
from netgen import meshing

from ..mesh.topology.netgen_tables import bisection_parents
from ..mesh.topology.tetmesh import read_mesh
from ..meshing import marking
from ..model.material import Material
from ..numerics.arrays import Bools, Floats
from ..problems.refining import Refine
from .singularities import singularities
from .state import Demand, MeshState

GROWTH = 4.0
"""No further bisection starts once a step has made the mesh this many times as large."""
ROUNDS = 8
HOPELESS = 1000.0
"""Times the limit. A `tol` that needs more at the best rate is no aim, but stands for zero."""
ENOUGH = 0.9
"""Of the most elements. That is beyond `max_ndof`, and ends the loop."""
MOST_CHILDREN = 150
"""What one marked element may add, with the closure. Nearer to the limit, a copy is tried first."""
TRIAL_SHARE = 0.85
"""Of the room that is left: what the copy may fill."""
SHRINKING = 0.8
_SHARES = np.array([0.05, 0.4, 1.0, 1.0, 1.0])
"""Of a singular element's error, by the number of corners that its child has on the line."""


class Marking(NamedTuple):
    theta: float
    strategy: str


def _elements_after(mesh: ngsolve.Mesh, marked: Bools) -> int:
    """Of a copy, whose closure may differ a little."""
    copy = mesh.ngmesh.Copy()
    copy.SetGeometry(meshing.NetgenGeometry())
    trial = ngsolve.Mesh(copy)
    marking.set_flags(trial, marked)
    trial.Refine()
    return trial.ne


def affordable(mesh: ngsolve.Mesh, squares: Floats, rule: Marking, most: float) -> Bools:
    """The marked elements, less the least of them if the mesh would pass `most` elements."""
    marked = marking.select(squares, *rule, np.arange(mesh.ne))
    room = TRIAL_SHARE * (most - mesh.ne)
    count = int(marked.sum())
    order = np.argsort(-squares, kind="stable")
    while count and count * MOST_CHILDREN > room:
        added = _elements_after(mesh, marked) - mesh.ne
        if added <= room:
            break
        count = int(count * min(room / added, SHRINKING))
        marked = np.isin(np.arange(mesh.ne), order[:count])
    return marked


def bisected(
    state: MeshState, squares: Floats, demand: Demand, material: Material, rule: Marking
) -> MeshState:
    """In place, until the sum of `squares` should have fallen as far as is demanded."""
    mesh = state.mesh
    smooth_rate = state.p + 1
    before = mesh.ne
    most = demand.most(state.p)
    if most <= before:
        return replace(state, is_exhausted=True)
    is_hopeless = demand.reduction <= (HOPELESS * most / before) ** (-2 * smooth_rate / 3)
    target = demand.reduction * squares.sum()
    tets = read_mesh(mesh)
    rates = None if is_hopeless else singularities(mesh, material).rates
    for _ in range(ROUNDS):
        marked = affordable(mesh, squares, rule, most)
        if not marked.any():
            break
        marking.set_flags(mesh, marked)
        Refine(mesh)
        if rates is None or mesh.ne >= min(GROWTH * before, ENOUGH * most):
            break
        old_rates = np.minimum(rates[tets.cells.corners].min(axis=1), smooth_rate)
        tets = read_mesh(mesh)
        rates = singularities(mesh, material).rates
        parents = bisection_parents(mesh.ngmesh, len(squares))
        left = squares * np.bincount(parents) ** (-2 * old_rates / 3)
        on_line = np.isfinite(rates)[tets.cells.corners].sum(axis=1)
        shares = _SHARES[on_line] * tets.geometry.volumes
        squares = left[parents] * shares / np.bincount(parents, shares)[parents]
        if squares.sum() <= target:
            break
    return replace(state, is_bisected=True, is_exhausted=mesh.ne == before)
