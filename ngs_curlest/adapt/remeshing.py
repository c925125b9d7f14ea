"""A mesh and a degree for each solve: layers in a copy of the last one, or one from Netgen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import CurlEstError
from ..mesh.lineage import lineage_of, with_lineage
from ..mesh.roundness import round_triangles
from ..mesh.topology.tetmesh import read_mesh
from ..meshing import remesh
from ..meshing.layers import can_cut, cut_copy, room_for_layers
from ..meshing.subdivision import corners_of
from ..model.material import Material
from ..numerics.arrays import Floats
from .budget import unknowns_an_element
from .cuts import CutPlan, CutPlanner
from .singularities import Singularities, singularities
from .size_fields import size_fields
from .sizes import Places, Plan, cost, places
from .state import Demand, MeshState

GROWTH = 8.0
"""Of the unknowns in one step. A forecast that reaches further is checked on the way."""
LAST_STEP = 4.0
"""The growth that is left for the step after such a check."""
CHECKING_STEP = 3.0
"""The growth of the unknowns in such a check."""
BEYOND_FORECAST = 0.005
"""A smaller share of the error is not aimed at in one step either."""
FILLING = 0.92
"""Of the most elements: what a plan aims at if it is held back."""
OVERSHOOT = 2.0
"""Of its plan. A larger mesh from Netgen is made again."""
ATTEMPTS = 3
"""To make a mesh that is within the limit."""
RISK = 1.4
"""A new mesh costs this many times its forecast, as it may miss."""
RISK_AT_IRON = 4.0
"""The same where the edges of iron hold the error, as Netgen grades away from them too slowly."""
STAGING = 1.5
"""The growth of a new mesh that only shortens the edges' segments, so that layers can follow."""
FAR = 0.2, 0.02
"""For a smaller share of the error, saturating iron's first two meshes are too coarse to cut."""
MOST_STAGES = 3
GRADING = 0.9
"""Little of the error lies beside the singular lines. Above 1, Netgen may never end."""
HIGHEST_DEGREE = 4
USUAL_DEGREE = 2
"""A rise to this one nearly always pays, and does not count as growth."""
NEAR = 1.1
"""A forecast within this factor of the target should still meet `tol`."""
AT_LINES = 0.5
"""Layers are considered where the singular lines hold this share of the error."""
STUCK = 0.6
"""The share of the target that may be out of the reach of layers."""
DONE = 0.2
"""Cuts that add less of the planned elements were thwarted by round faces."""
CAUTION = 0.73, 0.85
"""Of the target: what further cuts aim at, and those in saturating iron, which gain less.
The second is with a higher degree, which gains more than its forecast."""
CAUTION_IF_ROUND = 0.64
"""In place of the first, where most of the error lies at round faces, which take fewer cuts."""
USEFUL = 0.75
"""Cuts that fall short of the target are made if they leave less than this share of the error."""

Elements = dict[int, float]
"""For each degree that may be chosen."""


def _price(plan: Plan | CutPlan, target: float, aim: float = 1.0) -> float:
    """Its cost times `target`. If it falls short, that of the next step too, in proportion.

    `aim` is the share of the target that its forecast must reach, to be trusted.
    """
    return plan.cost * (target if plan.error <= NEAR * aim * target else target + plan.error)


def _cut_plan(
    step: "_Step", planner: CutPlanner, most: Elements, is_cautious: bool
) -> CutPlan | None:
    at_same_degree = CAUTION_IF_ROUND if is_cautious and step.is_at_round_faces else CAUTION[0]
    aims = {
        p: 1.0 if not is_cautious else CAUTION[1] if p > step.state.p else at_same_degree
        for p in most
    }
    plans = [planner.Plan(p, aim * step.target, most[p]) for p, aim in aims.items()]
    return min(plans, key=lambda plan: _price(plan, step.target, aims[plan.p]), default=None)


@dataclass(frozen=True)
class _Step:
    """The choice of one next mesh."""

    state: MeshState
    squares: Floats
    demand: Demand
    lines: Singularities
    may_inherit: bool
    saturates: bool

    @property
    def error(self) -> float:
        return self.squares.sum()

    @property
    def target(self) -> float:
        return self.demand.reduction * self.error

    @property
    def is_at_round_faces(self) -> bool:
        corners = corners_of(self.state.mesh.ngmesh, 3)
        on_faces = corners_of(self.state.mesh.ngmesh, 2)[round_triangles(self.state.mesh)]
        return bool(self.squares[np.isin(corners, on_faces).any(axis=1)].sum() > self.error / 2)

    def Most(self, growth: float, is_of_unknowns: bool = True) -> Elements:
        """Within the limits, and within that growth of the elements, or also of the unknowns."""
        mesh, p = self.state.mesh, self.state.p
        present = unknowns_an_element(max(p, USUAL_DEGREE)) if is_of_unknowns else math.inf
        most = {
            q: min(
                FILLING * self.demand.most(q),
                growth * mesh.ne * min(1.0, present / unknowns_an_element(q)),
            )
            for q in range(p, max(p, HIGHEST_DEGREE) + 1)
        }
        return {q: elements for q, elements in most.items() if elements >= mesh.ne}

    def Cut(self, planner: CutPlanner, plan: CutPlan) -> MeshState | None:
        state = self.state
        new = mesh = state.mesh
        most = self.demand.most(plan.p)
        for _ in range(ATTEMPTS if plan.elements > mesh.ne else 0):
            try:
                new, inherits = cut_copy(mesh, plan.cuts, self.may_inherit)
            except CurlEstError:
                return None
            with_lineage(new, lineage_of(mesh)._replace(has_layers=True, inherits_shape=inherits))
            if new.ne <= most:
                break
            share = (FILLING * most - mesh.ne) / (new.ne - mesh.ne)
            plan = planner.Plan(plan.p, self.target, mesh.ne + share * (plan.elements - mesh.ne))
        is_thwarted = plan.p == state.p and new.ne - mesh.ne <= DONE * (plan.elements - mesh.ne)
        if is_thwarted or new.ne > most:
            return None
        least = self.target / math.sqrt(self.error * plan.error)
        return replace(state, mesh=new, p=plan.p, least_reduction=least)

    def FromNetgen(self, now: Places, plan: Plan) -> MeshState:
        state = self.state
        mesh = state.mesh
        most = min(self.demand.most(plan.p), OVERSHOOT * plan.elements)
        for _ in range(ATTEMPTS):
            field, reach = size_fields(read_mesh(mesh), self.lines, plan.ratios)
            try:
                new = remesh(mesh, field, GRADING, reach)
            except CurlEstError:
                return replace(state, must_bisect=True)
            cannot_be_dealt = lineage_of(new).inherits_shape and not self.may_inherit
            if new.GetCurveOrder() < mesh.GetCurveOrder() or cannot_be_dealt:
                return replace(state, must_bisect=True)
            if new.ne <= most:
                break
            share = max(FILLING * most - mesh.ne, 0.0) / (new.ne - mesh.ne)
            plan = now.At(plan.p).Plan(self.target, mesh.ne + share * (plan.elements - mesh.ne))
        # A mesh that does not grow might take the loop round in circles.
        is_no_finer = state.remeshings and plan.p == state.p and new.ne <= mesh.ne
        if is_no_finer or new.ne > self.demand.most(plan.p):
            return state
        return replace(state, mesh=new, p=plan.p, remeshings=state.remeshings + 1)


def _deeper(step: _Step, planner: CutPlanner) -> MeshState:
    """For a mesh with layers. The sizes of its thin elements would mislead Netgen."""
    cut = _cut_plan(step, planner, step.Most(GROWTH), is_cautious=True)
    if cut is None or cut.error > max(NEAR * step.target, USEFUL * step.error):
        return step.state
    return step.Cut(planner, cut) or step.state


def _cheapest(step: _Step, planner: CutPlanner | None) -> MeshState:
    """Layers, a new mesh, or only a higher degree."""
    state, target = step.state, step.target
    mesh = state.mesh
    now = places(read_mesh(mesh), step.lines, step.squares, state.p)
    far = step.Most(GROWTH * LAST_STEP)
    if not far:
        return state
    plans = (now.At(p).Plan(target, far[p]) for p in far)
    plan = min(plans, key=lambda plan: _price(plan, target))
    near = step.Most(GROWTH)

    if planner is not None and planner.at_lines > AT_LINES * step.error:
        is_iron = planner.at_iron > AT_LINES * step.error
        is_limited = (
            plan.error > NEAR * target
            and plan.elements >= NEAR** -1 * FILLING * step.demand.most(plan.p)
        )
        # In linear materials the forecast of a cut holds also for a far higher degree.
        room = step.Most(GROWTH, is_of_unknowns=step.saturates)
        reachable = {p: room[p] for p in room if is_limited or planner.Stuck(p) <= STUCK * target}
        if step.saturates:
            is_far = state.remeshings < len(FAR) and step.demand.reduction < FAR[state.remeshings]
            highest = -1 if is_iron and is_far else max(state.p + 1, USUAL_DEGREE)
            reachable = {p: most for p, most in reachable.items() if p <= highest}
        cut = _cut_plan(step, planner, reachable, is_cautious=step.saturates)
        risk = RISK_AT_IRON if is_iron else RISK
        if cut and _price(cut, target) < risk * _price(plan, target):
            layered = step.Cut(planner, cut)
            if layered:
                return layered
        elif is_iron and state.remeshings < MOST_STAGES and plan.elements > STAGING * mesh.ne:
            return step.FromNetgen(now, now.Plan(target, min(STAGING * mesh.ne, far[state.p])))

    for p in near:
        is_cheaper = p > state.p and mesh.ne * cost(p) < RISK * plan.cost
        if is_cheaper and now.At(p).squares.sum() <= target:
            return replace(state, p=p)
    if plan.elements <= near.get(plan.p, 0.0) and step.demand.reduction > BEYOND_FORECAST:
        return step.FromNetgen(now, plan)
    checking = step.Most(CHECKING_STEP)
    p = min(plan.p, max(checking))
    return step.FromNetgen(now, now.At(p).Plan(target, checking[p]))


def remeshed(
    state: MeshState, squares: Floats, demand: Demand, material: Material, may_inherit: bool
) -> MeshState:
    """It keeps its mesh and its degree if no way serves. For `may_inherit`, see `cut_copy`."""
    must_bisect = state.must_bisect or demand.reduction < state.least_reduction
    state = replace(state, must_bisect=must_bisect, least_reduction=0.0)
    if must_bisect:
        return state
    mesh = state.mesh
    tets = read_mesh(mesh)
    lines = singularities(mesh, material)
    step = _Step(state, squares, demand, lines, may_inherit, bool(material.saturates.any()))
    planner = None
    if len(lines.edges) and can_cut(mesh):
        planner = CutPlanner(tets, lines, squares, state.p, room_for_layers(mesh, lines.edges))
    if state.has_layers:
        return _deeper(step, planner) if planner else state
    return _cheapest(step, planner)
