"""Vertices, edges or faces that a periodic boundary makes one and the same."""

from functools import cached_property

import numpy as np
import scipy.sparse

from ...errors import CurlEstError
from ...numerics.arrays import Bools, Floats, Ints, add_up
from ...numerics.parallel.ranks import SERIAL
from ...numerics.parallel.sharing import UNSHARED, Sharing
from .adjacency import components


class Ties:
    """A field has `signs[i]` times as much at the entry i as at `masters[i]`.

    It is zero where it `vanishes`: on the axis of an antiperiodic sector.
    """

    def __init__(self, masters: Ints, signs: Floats, vanishes: Bools) -> None:
        self.masters = masters
        self.signs = signs
        self.vanishes = vanishes

    @cached_property
    def is_master(self) -> Bools:
        return self.masters == np.arange(len(self.masters))

    @cached_property
    def copies(self) -> Ints:
        """The entries that are not their own masters."""
        return np.flatnonzero(~self.is_master)

    def Spread(self, values: Floats) -> Floats:
        """Give each copy the values of its master, with the sign. In place."""
        copies = self.copies
        values[copies] = (values[self.masters[copies]].T * self.signs[copies]).T
        return values

    def Sum(self, values: Floats) -> Floats:
        """Over all that are tied together, without signs."""
        if not len(self.copies):
            return values
        sums = values.copy()
        np.add.at(sums, self.masters[self.copies], values[self.copies])
        return sums[self.masters]

    def Mean(self, values: Floats) -> Floats:
        """The values of a function that is continuous across the cut, and has no sign."""
        if not len(self.copies):
            return values
        counts = add_up(self.masters, np.ones(len(self.masters)), len(self.masters))
        return (self.Sum(values).T / counts[self.masters]).T

    def Basis(self, free: Bools, is_signed: bool = True) -> scipy.sparse.csr_matrix:
        """(entry, unknown), with an unknown for each free master."""
        free = free & self.is_master
        rows = np.flatnonzero(free[self.masters])
        columns = (np.cumsum(free) - 1)[self.masters[rows]]
        entries = self.signs[rows] if is_signed else np.ones(len(rows))
        return scipy.sparse.csr_matrix((entries, (rows, columns)), (len(free), int(free.sum())))

    def Among(self, entries: Ints) -> "Ties":
        """For `array[entries]`. The first of those that are tied together is their master."""
        _, first, groups = np.unique(self.masters[entries], return_index=True, return_inverse=True)
        signs = self.signs[entries]
        return Ties(first[groups], signs * signs[first[groups]], self.vanishes[entries])


def untied(count: int) -> Ties:
    return Ties(np.arange(count, dtype=np.int32), np.ones(count), np.zeros(count, bool))


def tied(count: int, sources: Ints, images: Ints, signs: Floats) -> Ties:
    """From pairs. An entry that is its own image with the sign −1 vanishes."""
    ties = untied(count)
    is_own = sources == images
    vanishing = sources[is_own & (signs < 0)]
    entries, links = np.unique(np.append(sources[~is_own], images[~is_own]), return_inverse=True)
    size = len(entries)
    if size:
        # Each entry is two nodes of a graph, one for either sign.
        links = links.reshape(2, -1)
        links[1] += size * (signs[~is_own] < 0)
        plus, minus = components(np.hstack([links, (links + size) % (2 * size)]), 2 * size).reshape(
            2, size
        )
        if (plus == minus).any():
            raise CurlEstError(
                "The signs of the periodic boundaries contradict each other where those meet. Give "
                "all identifications of one rotation or translation the same sign."
            )
        _, first, groups = np.unique(
            np.minimum(plus, minus), return_index=True, return_inverse=True
        )
        ties.masters[entries] = entries[first[groups]]
        ties.signs[entries] = np.where(plus == plus[first[groups]], 1.0, -1.0)
    ties.vanishes[:] = np.isin(ties.masters, ties.masters[vanishing])
    return ties


class TiedSharing(Sharing):
    """The cut as a border at which one process meets itself. For flags, which have no sign."""

    def __init__(self, ties: Ties) -> None:
        super().__init__(SERIAL, {})
        self._ties = ties

    def Sum(self, values: Floats) -> Floats:
        return self._ties.Sum(values)

    def Restricted(self, kept: Bools) -> Sharing:
        """Unknowns belong to the masters alone."""
        return UNSHARED
