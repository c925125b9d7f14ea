"""A mesh and a degree for each solve: layers in a copy of the last one, or one from Netgen."""

import math
from dataclasses import replace

from ..errors import CurlEstError
from ..mesh.lineage import lineage_of, with_lineage
from ..mesh.topology.tetmesh import read_mesh
from ..meshing import SizeField, remesh
from ..meshing.layers import can_cut, cut_copy, room_for_layers
from ..model.material import Material
from ..numerics.arrays import Floats
from .cuts import CutPlan, CutPlanner
from .singularities import singularities
from .size_fields import size_fields
from .sizes import Places, Plan, cost, places
from .state import Demand, MeshState

GROWTH = 8.0
"""Of the elements in one step. A forecast that reaches further is checked on the way."""
LAST_STEP = 4.0
"""The growth that is left for the step after such a check."""
LEAST_GROWTH = 1.2
"""A mesh that is held back by `max_ndof` aims this far beyond it, so as to end the loop."""
RISK = 1.4
"""A new mesh costs this many times its forecast, as it may miss."""
GRADING = 0.9
"""Little of the error lies beside the singular lines. Above 1, Netgen may never end."""
HIGHEST_DEGREE = 4
NEAR = 1.1
"""A forecast within this factor of the target should still meet `tol`."""
AT_LINES = 0.5
"""Layers are considered where the singular lines hold this share of the error."""
STUCK = 0.6
"""The share of the target that may be out of the reach of layers."""
DONE = 0.2
"""Cuts that add less of the planned elements were thwarted by round faces."""


def _unknowns(p: int) -> float:
    """Of N_p, for each element of a large mesh."""
    return (p + 1) * (1.2 + 2 * p + p * (p - 1) / 2)


def _limits(p: int, elements: int, room: float) -> dict[int, float]:
    """The degrees to choose from, and the elements that `max_ndof` leaves to each."""
    degrees = range(p, max(p, HIGHEST_DEGREE) + 1)
    return {q: elements * room * _unknowns(p) / _unknowns(q) for q in degrees}


def _price(plan: Plan | CutPlan, target: float) -> float:
    """Its cost times `target`. If it falls short, that of the next step too, in proportion."""
    return plan.cost * (target if plan.error <= NEAR * target else target + plan.error)


def _new_mesh_plan(now: Places, elements: int, target: float, most: dict[int, float]) -> Plan:
    plans = (now.At(p).Plan(target, min(most[p], GROWTH * LAST_STEP * elements)) for p in most)
    return min(plans, key=lambda plan: _price(plan, target))


def _cut_plan(
    planner: CutPlanner, elements: int, target: float, most: dict[int, float]
) -> CutPlan | None:
    """None unless the segments of the lines are short enough, as no cut shortens them."""
    plans = [
        planner.Plan(p, target, min(most[p], GROWTH * elements))
        for p in most
        if elements <= most[p] and planner.Stuck(p) <= STUCK * target
    ]
    return min(plans, key=lambda plan: _price(plan, target), default=None)


def _cut(state: MeshState, plan: CutPlan, error: float, target: float) -> MeshState | None:
    new = mesh = state.mesh
    if plan.elements > mesh.ne:
        try:
            new = cut_copy(mesh, plan.cuts)
        except CurlEstError:
            return None
        with_lineage(new, lineage_of(mesh)._replace(has_layers=True))
    if plan.p == state.p and new.ne - mesh.ne <= DONE * (plan.elements - mesh.ne):
        return None
    least = target / math.sqrt(error * plan.error)
    return replace(state, mesh=new, p=plan.p, least_reduction=least)


def _from_netgen(state: MeshState, field: SizeField, reach: SizeField, p: int) -> MeshState:
    mesh = state.mesh
    try:
        new = remesh(mesh, field, GRADING, reach)
    except CurlEstError:
        return replace(state, must_bisect=True)
    if new.GetCurveOrder() < mesh.GetCurveOrder():
        return replace(state, must_bisect=True)
    if state.is_remeshed and p == state.p and new.ne <= mesh.ne:
        return state  # or the loop might go round in circles
    return replace(state, mesh=with_lineage(new, lineage_of(mesh)), p=p, is_remeshed=True)


def remeshed(state: MeshState, squares: Floats, demand: Demand, material: Material) -> MeshState:
    """By the cheapest way: layers, a new mesh, or only a higher degree.

    It keeps its mesh and its degree if none of them serves.
    """
    must_bisect = state.must_bisect or demand.reduction < state.least_reduction
    state = replace(state, must_bisect=must_bisect, least_reduction=0.0)
    if must_bisect:
        return state
    mesh = state.mesh
    tets = read_mesh(mesh)
    lines = singularities(mesh, material)
    error = squares.sum()
    target = demand.reduction * error
    most = _limits(state.p, mesh.ne, LEAST_GROWTH * demand.room)

    cut = None
    # In thin elements B_h overshoots, for which a saturating curve charges dearly.
    if len(lines.edges) and can_cut(mesh) and not material.saturates.any():
        planner = CutPlanner(tets, lines, squares, state.p, room_for_layers(mesh, lines.edges))
        if state.has_layers or planner.at_lines > AT_LINES * error:
            cut = _cut_plan(planner, mesh.ne, target, most)
    if state.has_layers:  # the sizes of its thin elements would mislead Netgen
        return (cut and _cut(state, cut, error, target)) or state

    now = places(tets, lines, squares, state.p)
    plan = _new_mesh_plan(now, mesh.ne, target, most)
    if cut and _price(cut, target) < RISK * _price(plan, target):
        layered = _cut(state, cut, error, target)
        if layered:
            return layered
    for p in list(most)[1:]:
        is_cheaper = mesh.ne * cost(p) < RISK * plan.cost
        if is_cheaper and mesh.ne <= most[p] and now.At(p).squares.sum() <= target:
            return replace(state, p=p)
    if plan.elements > GROWTH * mesh.ne:
        plan = now.At(plan.p).Plan(target, plan.elements / LAST_STEP)
    return _from_netgen(state, *size_fields(tets, lines, plan.ratios), plan.p)
