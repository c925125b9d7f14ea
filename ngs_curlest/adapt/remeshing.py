"""A new mesh and a degree for each solve."""

from dataclasses import dataclass

from ..errors import CurlEstError
from ..mesh.parts import can_remesh, remesh
from ..mesh.topology.tetmesh import read_mesh
from ..numerics.arrays import Floats
from .bisection import Bisection
from .problem import Problem, model_of
from .singularities import singularities
from .sizes import Plan, cost, places, size_field

GROWTH = 8.0
"""Of the elements, in one step."""
HIGHEST_DEGREE = 4


def may_move(problem: Problem) -> bool:
    """Whether there is a geometry to mesh again, and the data mean the same on another mesh."""
    expressions = [formula.expression for formula in model_of(problem).formulas]
    return can_remesh(problem.mesh) and not any(e.fields or e.opaque for e in expressions)


def _unknowns(p: int) -> float:
    """Of N_p, for each element of a large mesh."""
    return (p + 1) * (1.2 + 2 * p + p * (p - 1) / 2)


@dataclass
class Remeshing:
    """Replaces a problem's mesh. Once Netgen has failed, it bisects the last good one."""

    problem: Problem
    fallback: Bisection
    has_failed: bool = False

    def Refine(self, squares: Floats, reduction: float, room: float) -> None:
        """See `Bisection.Refine`."""
        if not self.has_failed:
            try:
                self._Replace(squares, reduction * squares.sum(), room)
                return
            except CurlEstError:
                self.has_failed = True
        self.fallback.Refine(squares, reduction, room)

    def _Replace(self, squares: Floats, target: float, room: float) -> None:
        mesh, p = self.problem.mesh, self.problem.p
        tets, lines = read_mesh(mesh), singularities(model_of(self.problem))
        now = places(tets, lines, squares, p)

        def effort(plan: Plan) -> float:
            return plan.elements * cost(plan.p) * max(plan.error / target, 1) if target else 0.0

        plans = [
            now.At(q).Plan(target, mesh.ne * min(GROWTH, room * _unknowns(p) / _unknowns(q)))
            for q in range(p, max(p, HIGHEST_DEGREE) + 1)
        ]
        plan = min(plans, key=effort)
        new = remesh(mesh, size_field(tets, lines, plan))
        if new.GetCurveOrder() < mesh.GetCurveOrder():
            raise CurlEstError("The new mesh has a rougher shape.")
        self.problem.MoveTo(new, plan.p)
