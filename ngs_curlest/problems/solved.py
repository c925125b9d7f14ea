"""The field of one of our own problems, which knows what it was solved for."""

import operator

import ngsolve

from ..errors import CurlEstError
from ..fields.freshness import not_solved_again
from ..mesh.topology.tetmesh import is_current
from ..model.model import Discretisation, Model


class SolvedField(ngsolve.GridFunction):
    """NGSolve never prolongates it; see `export.grid_function`."""

    def __init__(self, space: ngsolve.FESpace, model: Model) -> None:
        super().__init__(space, name="H", autoupdate=False, nested=False)
        self.vec.SetParallelStatus(ngsolve.la.PARALLEL_STATUS.CUMULATED)
        self.model = model
        self.solved_for: Discretisation | None = None
        self.is_replaced = False
        """Whether its problem has moved on to another mesh."""

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        """A copy or a pickle is a plain GridFunction."""
        return (
            operator.methodcaller("__new__", ngsolve.GridFunction),
            (ngsolve.GridFunction,),
            self.__getstate__(),
        )

    def RequireSolved(self) -> Discretisation:
        """What it was solved for, if that was on the mesh as it is now."""
        if self.solved_for is None and not self.is_replaced:
            raise CurlEstError("H has not been solved yet. Call Solve() first.")
        posed = None if self.is_replaced else self.solved_for
        if posed is None or not is_current(posed.sampler.tets, self.model.mesh):
            raise not_solved_again("H")
        return posed
