"""Arrays of which several ranks hold some entries: those on the border of their parts.

Such an array is *consistent* if all holders have an entry's value, and *additive* if the value is
the sum of theirs. Solutions are consistent; loads, residuals and matrices are additive.
"""

from collections.abc import Sequence

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ..arrays import Bools, Floats, Ints
from .ranks import SERIAL, Ranks, ranks_of

CONSISTENT_TOLERANCE = 1e-11
_NONE = np.empty(0, np.int64)


class Sharing:
    """`rows` lists the entries held with each neighbour, in the same order on both.

    `common` are entries that every rank holds.
    """

    def __init__(self, ranks: Ranks, rows: dict[int, Ints], common: Ints = _NONE) -> None:
        self.ranks, self.rows, self.common = ranks, rows, common
        self.is_distributed = ranks.is_distributed

    def Sum(self, values: Floats) -> Floats:
        """An additive array as a consistent one."""
        if not self.is_distributed:
            return values
        shares = self.ranks.Exchange({other: values[rows] for other, rows in self.rows.items()})
        # All holders add in the order of the ranks. The shares of a small residual are large, so
        # sums that differed in their last bit would derail conjugate gradients.
        result = np.zeros_like(values)
        for other in sorted([*shares, self.ranks.rank]):
            if other in shares:
                result[self.rows[other]] += shares[other]
            else:
                result += values
        if len(self.common):
            result[self.common] = self.ranks.Totals(values[self.common])
        return result

    def Border(self, count: int) -> Bools:
        """The entries that another rank holds too."""
        border = np.zeros(count, bool)
        border[np.concatenate([self.common, *self.rows.values()])] = True
        return border

    def Owned(self, count: int) -> Bools:
        """The entries that no lower rank holds."""
        owned = np.ones(count, bool)
        for other, rows in self.rows.items():
            owned[rows] &= other > self.ranks.rank
        owned[self.common] = self.ranks.rank == 0
        return owned

    def FromOwner(self, values: Floats) -> Floats:
        """Made consistent by taking each entry from its owner."""
        return self.Sum((values.T * self.Owned(len(values))).T) if self.is_distributed else values

    def Numbers(self, count: int) -> Ints:
        """Of the entries among those of all ranks, which go by their owners."""
        owned = self.Owned(count)
        first = sum(self.ranks.Everyones(int(owned.sum()))[: self.ranks.rank])
        return self.FromOwner(first + np.cumsum(owned) - 1)

    def Restricted(self, kept: Bools) -> "Sharing":
        """For `array[kept]`, with a consistent mask."""
        if not self.is_distributed:
            return self
        new = np.cumsum(kept) - 1
        return Sharing(
            self.ranks, {other: new[rows[kept[rows]]] for other, rows in self.rows.items()}
        )


UNSHARED = Sharing(SERIAL, {})


def joined(ranks: Ranks, groups: Sequence[tuple[Sharing | None, int, int]]) -> Sharing:
    """For groups (sharing, count, repeats) one after another; None is held by every rank."""
    if not ranks.is_distributed:
        return UNSHARED
    parts: dict[int, list[Ints]] = {}
    first = 0
    common = [_NONE]
    for sharing, count, repeats in groups:
        if sharing is None:
            common.append(first + np.arange(count * repeats))
        else:
            for other, rows in sharing.rows.items():
                entries = first + repeats * rows[:, None] + np.arange(repeats)
                parts.setdefault(other, []).append(entries.ravel())
        first += count * repeats
    rows_of = {other: np.concatenate(entries) for other, entries in parts.items()}
    return Sharing(ranks, rows_of, np.concatenate(common))


def dofs_of(space: ngsolve.FESpace) -> Sharing:
    """As NGSolve has distributed them."""
    ranks = ranks_of(space.mesh)
    if not ranks.is_distributed:
        return UNSHARED
    dofs = space.ParallelDofs()
    return Sharing(
        ranks, {other: np.array(dofs.Proc2Dof(other), np.int64) for other in dofs.ExchangeProcs()}
    )


def cumulate(field: ngsolve.GridFunction, name: str) -> None:
    """Make a field consistent as `Cumulate` should, and refuse it if the ranks disagree.

    With MPICH, NGSolve's own `Cumulate`, which `Set` calls, loses messages and corrupts memory
    on a rank that has more than one neighbour. This package never calls either under MPI.
    """
    ranks = ranks_of(field.space.mesh)
    if not ranks.is_distributed:
        return
    status = ngsolve.la.PARALLEL_STATUS
    shared = dofs_of(field.space)
    values = field.vec.FV().NumPy()
    if ranks.Anywhere(field.vec.GetParallelStatus() == status.DISTRIBUTED):
        values[:] = shared.Sum(values)
        field.vec.SetParallelStatus(status.CUMULATED)
    differences = np.abs(values - shared.FromOwner(values))
    if ranks.Largest(differences) > CONSISTENT_TOLERANCE * ranks.Largest(np.abs(values)):
        raise CurlEstError(
            f"The ranks hold different values of {name} on the border between their parts. "
            "NGSolve's Set and solvers can cause that with MPICH: solve with Magnetostatics."
        )
