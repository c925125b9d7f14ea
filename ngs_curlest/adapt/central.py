"""Under MPI, rank 0 changes the whole mesh as a serial run would, and deals it out once a step."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar, cast

import ngsolve

from ..mesh.refinement import bisect
from ..mesh.topology.tetmesh import mesh_state
from ..mesh.whole import in_whole, successor, whole_of
from ..model.model import Model
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of
from .problem import Problem, model_of

Value = TypeVar("Value")


class _StandIn:
    """As much of a problem as refining needs, on the whole mesh."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.p = problem, problem.p
        self.mesh: ngsolve.Mesh = None

    @property
    def model(self) -> Model:
        return replace(model_of(self._problem), mesh=self.mesh)

    def Refine(self) -> None:
        bisect(self.mesh)

    def MoveTo(self, mesh: ngsolve.Mesh, p: int) -> None:
        self.mesh, self.p = mesh, p


class Central:
    """`subject` is the problem that refiners act on: in a serial run, the problem itself."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._ranks = problem, ranks_of(problem.mesh)
        self.subject = cast(Problem, _StandIn(problem)) if self._ranks.is_distributed else problem

    def Change(self, change: Callable[[Floats], Value], values: Floats) -> Value:
        """Call it with the whole mesh's `values` by element. The problem follows the subject."""
        problem, subject, ranks = self._problem, self.subject, self._ranks
        if subject is problem:
            return change(values)
        model_of(problem).RequireRefinable()
        values, subject.mesh = in_whole(problem.mesh, values), whole_of(problem.mesh)

        def on_whole() -> tuple[Value, bool, int]:
            before = mesh_state(subject.mesh)
            return change(values), mesh_state(subject.mesh) != before, subject.p

        problem.mesh.is_newest = False  # a failure may leave the whole mesh half changed
        result, is_new, p = ranks.FromFirst(on_whole)
        problem.mesh.is_newest = not is_new
        if is_new or p != problem.p:
            problem.MoveTo(successor(problem.mesh, subject.mesh) if is_new else problem.mesh, p)
        return result
