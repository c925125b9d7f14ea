"""A mesh and a degree for each solve: layers in a copy of the last one, or one from Netgen."""

import math
from dataclasses import dataclass
from weakref import WeakValueDictionary

import ngsolve

from ..errors import CurlEstError
from ..mesh.distributed import has_whole
from ..mesh.parts import SizeField, can_remesh, remesh
from ..mesh.parts.layers import can_cut, cut_copy, room_for_layers
from ..mesh.topology.tetmesh import read_mesh
from ..mesh.whole import on_whole
from ..numerics.arrays import Floats
from .bisection import Bisection
from .cuts import CutPlan, CutPlanner
from .problem import Problem, has_portable_data, model_of
from .singularities import singularities
from .size_fields import size_fields
from .sizes import Places, Plan, cost, places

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

_layered: WeakValueDictionary[int, ngsolve.Mesh] = WeakValueDictionary()
"""By their id, as meshes have no hash. A later call of `Adapt` must know them too."""


def may_move(problem: Problem) -> bool:
    """Whether there is a geometry to mesh again, and data that can follow."""
    mesh = problem.mesh
    return has_portable_data(problem) and has_whole(mesh) and on_whole(mesh, can_remesh)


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


@dataclass
class Remeshing:
    """Replaces a problem's mesh. Once that has failed, it bisects the last good one."""

    problem: Problem
    fallback: Bisection
    has_failed: bool = False
    has_moved: bool = False
    least_reduction: float = 0.0
    """What the next call should find, if the last cuts have done half of their forecast."""

    def Refine(self, squares: Floats, reduction: float, room: float) -> None:
        """See `Bisection.Refine`."""
        self.has_failed |= reduction < self.least_reduction
        self.least_reduction = 0.0
        if self.has_failed or not self._Replace(squares, reduction * squares.sum(), room):
            self.fallback.Refine(squares, reduction, room)

    def _Replace(self, squares: Floats, target: float, room: float) -> bool:
        """By the cheapest way to `target`: layers, a new mesh, or only a higher degree."""
        mesh, p, model = self.problem.mesh, self.problem.p, model_of(self.problem)
        tets, lines = read_mesh(mesh), singularities(model)
        most, cut = _limits(p, mesh.ne, LEAST_GROWTH * room), None
        # In thin elements B_h overshoots, for which a saturating curve charges dearly.
        if len(lines.edges) and can_cut(mesh) and not model.material.saturates.any():
            planner = CutPlanner(tets, lines, squares, p, room_for_layers(mesh, lines.edges))
            if id(mesh) in _layered or planner.at_lines > AT_LINES * squares.sum():
                cut = _cut_plan(planner, mesh.ne, target, most)
        if id(mesh) in _layered:  # the sizes of its thin elements would mislead Netgen
            return cut is not None and self._Cut(cut, squares.sum(), target)
        now = places(tets, lines, squares, p)
        plan = _new_mesh_plan(now, mesh.ne, target, most)
        if (
            cut
            and _price(cut, target) < RISK * _price(plan, target)
            and self._Cut(cut, squares.sum(), target)
        ):
            return True
        for q in list(most)[1:]:
            is_cheaper = mesh.ne * cost(q) < RISK * plan.cost
            if is_cheaper and mesh.ne <= most[q] and now.At(q).squares.sum() <= target:
                self.problem.MoveTo(mesh, q)
                return True
        if plan.elements > GROWTH * mesh.ne:
            plan = now.At(plan.p).Plan(target, plan.elements / LAST_STEP)
        return self._Remesh(*size_fields(tets, lines, plan.ratios), plan.p)

    def _Cut(self, plan: CutPlan, error: float, target: float) -> bool:
        new = mesh = self.problem.mesh
        if plan.elements > mesh.ne:
            try:
                new = cut_copy(mesh, plan.cuts)
            except CurlEstError:
                return False
            _layered[id(new)] = new
        if plan.p == self.problem.p and new.ne - mesh.ne <= DONE * (plan.elements - mesh.ne):
            return False
        self.least_reduction = target / math.sqrt(error * plan.error)
        self.problem.MoveTo(new, plan.p)
        return True

    def _Remesh(self, field: SizeField, reach: SizeField, p: int) -> bool:
        mesh = self.problem.mesh
        try:
            new = remesh(mesh, field, GRADING, reach)
        except CurlEstError:
            new = None
        if new is None or new.GetCurveOrder() < mesh.GetCurveOrder():
            self.has_failed = True
            return False
        if self.has_moved and p == self.problem.p and new.ne <= mesh.ne:
            return False  # or the loop might go round in circles
        self.has_moved = True
        self.problem.MoveTo(new, p)
        return True
