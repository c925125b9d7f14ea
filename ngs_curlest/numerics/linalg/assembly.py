"""Adding element matrices up into a sparse one, row by row."""

import numpy as np
import scipy.sparse

from ..arrays import Floats, Ints
from ..runtime.jit import kernel
from ..runtime.threads import run_chunks
from .multigrid import Matrix

_CHUNKS = 16


@kernel
def _pattern(unknowns: Ints, count: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Where each unknown stands in `unknowns`, and the sorted columns of each row."""
    size, flat = unknowns.shape[1], unknowns.ravel()
    first = np.zeros(count + 2, np.int64)
    for unknown in flat:
        if unknown >= 0:
            first[unknown + 2] += 1
    for row in range(count):
        first[row + 2] += first[row + 1]
    places = np.empty(first[-1], np.int64)
    for place in range(len(flat)):
        if flat[place] >= 0:
            places[first[flat[place] + 1]] = place
            first[flat[place] + 1] += 1
    starts, columns = np.zeros(count + 2, np.int64), np.empty(0, np.int32)
    for filling in range(2):
        latest = np.full(count, -1, np.int32)
        for row in range(count):  # the pattern is symmetric, so writing its transpose sorts it
            for at in range(first[row], first[row + 1]):
                element = places[at] // size
                for j in range(size):
                    other = unknowns[element, j]
                    if other >= 0 and latest[other] != row:
                        latest[other] = row
                        if filling:
                            columns[starts[other + 1]] = row
                        starts[other + 2 - filling] += 1
        if not filling:
            for row in range(count):
                starts[row + 2] += starts[row + 1]
            columns = np.empty(starts[-1], np.int32)
    return first[:-1], places, starts[:-1], columns


@kernel
def _add_rows(
    first: int,
    last: int,
    unknowns: Ints,
    signs: Floats,
    pattern: tuple[Ints, Ints, Ints, Ints],
    weights: Floats,
    tables: Floats,
    rows: Ints,
    blocks: Floats,
    entries: Floats,
) -> None:
    firsts, places, starts, columns = pattern
    size, sums = unknowns.shape[1], np.zeros(len(starts))
    for row in range(first, last):
        for at in range(firsts[row], firsts[row + 1]):
            element, i = places[at] // size, places[at] % size
            for j in range(size):
                entry = 0.0
                if rows[element] >= 0:
                    entry = blocks[rows[element], i, j]
                else:
                    for c in range(6):
                        entry += weights[element, c] * tables[i, j, c]
                if len(signs):
                    entry *= signs[element, i] * signs[element, j]
                sums[unknowns[element, j] + 1] += entry
        for at in range(starts[row], starts[row + 1]):
            entries[at], sums[columns[at] + 1] = sums[columns[at] + 1], 0.0


class Assembler:
    """For `unknowns` (element, function), of which −1 is none. They may come with `signs`."""

    def __init__(self, unknowns: Ints, count: int, signs: Floats | None = None) -> None:
        self._signs = np.empty((0, 0)) if signs is None else signs
        self._unknowns = np.ascontiguousarray(unknowns, np.int32)
        self._count = count
        self._pattern = _pattern(self._unknowns, count)

    def Sum(self, weights: Floats, tables: Floats, rows: Ints, blocks: Floats) -> Matrix:
        """An element's matrix is `blocks[row]`; or for the row −1, `tables` times its weights."""
        starts, columns = self._pattern[2:]
        entries = np.empty(len(columns))
        data = (weights, tables, rows, blocks)
        chunk = max(1000, self._count // _CHUNKS)
        places = self._unknowns, self._signs, self._pattern
        run_chunks(_add_rows, self._count, chunk, *places, *data, entries)
        matrix = scipy.sparse.csr_matrix((entries, columns, starts), shape=(self._count,) * 2)
        matrix.has_canonical_format = True
        return matrix

    def OfBlocks(self, blocks: Floats) -> Matrix:
        """With one for each element."""
        return self.Sum(np.zeros((0, 6)), np.zeros((0, 0, 6)), np.arange(len(blocks)), blocks)


def from_blocks(blocks: Floats, spread: Matrix) -> Matrix:
    """spreadᵀ · diag(blocks) · spread, for a few elements."""
    count = len(blocks)
    shape = (count * blocks.shape[1],) * 2
    diagonal = scipy.sparse.bsr_matrix(
        (blocks, np.arange(count), np.arange(count + 1)), shape=shape
    )
    return (spread.T.tocsr() @ (diagonal.tocsr() @ spread)).tocsr()


def selection(unknowns: Ints, count: int, factors: Floats | float = 1.0) -> Matrix:
    """Takes the unknowns to their places in an array of them; −1 gets nothing."""
    flat, entries = unknowns.ravel(), np.broadcast_to(factors, unknowns.shape).ravel()
    rows = np.flatnonzero(flat >= 0)
    return scipy.sparse.csr_matrix((entries[rows], (rows, flat[rows])), shape=(len(flat), count))
