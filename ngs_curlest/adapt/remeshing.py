"""A new mesh and a degree for each solve."""

from dataclasses import dataclass

from ..errors import CurlEstError
from ..mesh.distributed import has_whole
from ..mesh.parts import can_remesh, remesh
from ..mesh.topology.tetmesh import read_mesh
from ..mesh.whole import on_whole
from ..numerics.arrays import Floats
from .bisection import Bisection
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


def may_move(problem: Problem) -> bool:
    """Whether there is a geometry to mesh again, and data that can follow."""
    mesh = problem.mesh
    return has_portable_data(problem) and has_whole(mesh) and on_whole(mesh, can_remesh)


def _unknowns(p: int) -> float:
    """Of N_p, for each element of a large mesh."""
    return (p + 1) * (1.2 + 2 * p + p * (p - 1) / 2)


def _choose(now: Places, elements: int, target: float, room: float) -> Plan | int:
    """The cheapest way to `target`: a new mesh, or only a higher degree."""
    degrees = range(now.p, max(now.p, HIGHEST_DEGREE) + 1)
    most = {p: elements * room * _unknowns(now.p) / _unknowns(p) for p in degrees}
    plan = min(
        (now.At(p).Plan(target, min(most[p], GROWTH * LAST_STEP * elements)) for p in degrees),
        key=lambda plan: plan.cost * max(plan.error, target),
    )
    for p in degrees[1:]:
        is_cheaper = elements * cost(p) < RISK * plan.cost
        if is_cheaper and elements <= most[p] and now.At(p).squares.sum() <= target:
            return p
    if plan.elements > GROWTH * elements:
        return now.At(plan.p).Plan(target, plan.elements / LAST_STEP)
    return plan


@dataclass
class Remeshing:
    """Replaces a problem's mesh. Once Netgen has failed, it bisects the last good one."""

    problem: Problem
    fallback: Bisection
    has_failed: bool = False
    has_moved: bool = False

    def Refine(self, squares: Floats, reduction: float, room: float) -> None:
        """See `Bisection.Refine`."""
        if self.has_failed or not self._Replace(squares, reduction * squares.sum(), room):
            self.fallback.Refine(squares, reduction, room)

    def _Replace(self, squares: Floats, target: float, room: float) -> bool:
        mesh, p = self.problem.mesh, self.problem.p
        tets, lines = read_mesh(mesh), singularities(model_of(self.problem))
        plan = _choose(places(tets, lines, squares, p), mesh.ne, target, LEAST_GROWTH * room)
        if isinstance(plan, int):
            self.problem.MoveTo(mesh, plan)
            return True
        field, reach = size_fields(tets, lines, plan.ratios)
        try:
            new = remesh(mesh, field, GRADING, reach)
        except CurlEstError:
            new = None
        if new is None or new.GetCurveOrder() < mesh.GetCurveOrder():
            self.has_failed = True
            return False
        if self.has_moved and plan.p == p and new.ne <= mesh.ne:
            return False  # or the loop might go round in circles
        self.has_moved = True
        self.problem.MoveTo(new, plan.p)
        return True
