"""The field of one of our own problems, which knows what it was solved for."""

import operator

import ngsolve

from ..errors import CurlEstError
from ..fields.freshness import not_solved_again
from ..model.model import Model
from .watch import Watch


class SolvedField(ngsolve.GridFunction):
    """NGSolve never prolongates it; see `export.grid_function`."""

    def __init__(self, space: ngsolve.FESpace, model: Model) -> None:
        super().__init__(space, name="H", autoupdate=False, nested=False)
        self.vec.SetParallelStatus(ngsolve.la.PARALLEL_STATUS.CUMULATED)
        self.model = model
        self.watch: Watch | None = None
        """Since the last solve."""
        self.is_replaced = False
        """Whether its problem has moved on to another mesh."""

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        """A copy or a pickle is a plain GridFunction."""
        return (
            operator.methodcaller("__new__", ngsolve.GridFunction),
            (ngsolve.GridFunction,),
            self.__getstate__(),
        )

    @property
    def is_solved(self) -> bool:
        """On the mesh as it is now."""
        return bool(self.watch and not self.is_replaced and self.watch.mesh.Unchanged())

    def RequireSolved(self) -> Watch:
        if self.watch is None and not self.is_replaced:
            raise CurlEstError("H has not been solved yet. Call Solve() first.")
        if self.watch is None or not self.is_solved:
            raise not_solved_again("H")
        return self.watch
