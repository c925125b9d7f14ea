"""Gauss–Seidel on blocks of strongly coupled unknowns, round a correction of the first ones.

Flat elements tie unknowns together, which a sweep then cannot move one by one. With the blocks D,
the part L left of them, and T = D + L, the operator is T⁻ᵀDT⁻¹ + (I − T⁻ᵀA)C(I − AT⁻¹). That is
positive definite for any L, so single precision will do for it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import inner, kernel
from ..runtime.simd import LANES, fma, item, load, splat, store, total
from .abreast import lane_by_lane, times
from .cg import Operator
from .multigrid import Matrix

STRONG_COUPLING = 0.25
"""An entry of the matrix, once that is scaled to a unit diagonal."""
LARGEST_BLOCK = 96
_SINGULAR = 1e-12
"""A pivot of the scaled matrix that may be round-off."""


class _Triangle(NamedTuple):
    """T, scaled, with the unknowns of each block in a run."""

    blocks: Ints
    """The first row of each, and the number of rows."""
    starts: Ints
    columns: Ints
    entries: Floats
    """L by rows."""
    factors: Floats
    """The Cholesky factor of each block by rows, with the reciprocals on its diagonal."""


@kernel
def _strong_pairs(starts: Ints, columns: Ints, entries: Floats, scale: Floats) -> Ints:
    """Their places in the lower triangle."""
    places, count = np.empty(len(columns) // 2 + 1, np.int64), 0
    for row in range(len(scale)):
        for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column = columns[at]
            size = abs(entries[at]) * scale[row] * scale[np.uint64(column)]
            if size > STRONG_COUPLING and column < row and count < len(places):
                places[count] = at
                count += 1
    return places[:count]


@inner
def _root(parents: Ints, node: int) -> int:
    while parents[node] != node:
        node = parents[node]
    return node


@kernel
def _join(rows: Ints, columns: Ints, parents: Ints, sizes: Ints) -> None:
    """Pair by pair, until a block is full. `parents` becomes the first unknown of each block."""
    for pair in range(len(rows)):
        one, other = _root(parents, rows[pair]), _root(parents, columns[pair])
        if one != other and sizes[one] + sizes[other] <= LARGEST_BLOCK:
            parents[max(one, other)] = min(one, other)
            sizes[one] = sizes[other] = sizes[one] + sizes[other]
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]


def _blocks(matrix: Matrix, scale: Floats) -> tuple[Ints, Ints]:
    """The unknowns block by block, and where each block starts. The strongest pairs join first."""
    places = _strong_pairs(matrix.indptr, matrix.indices, matrix.data, scale)
    rows = np.searchsorted(matrix.indptr, places, "right") - 1
    columns = matrix.indices[places].astype(np.int64)
    by_size = np.argsort(-np.abs(matrix.data[places]) * scale[rows] * scale[columns], kind="stable")
    firsts = np.arange(len(scale))
    _join(rows[by_size], columns[by_size], firsts, np.ones_like(firsts))
    order = np.argsort(firsts, kind="stable")
    return order, np.append(np.flatnonzero(firsts[order] == order), len(order))


@inner
def _dot(left: Floats, left_at: int, right: Floats, right_at: int, count: int) -> float:
    whole, result = count & -LANES, 0.0
    if whole:
        products = splat(0.0)
        for j in range(0, whole, LANES):
            products = fma(load(left, left_at + j), load(right, right_at + j), products)
        result = total(products)
    for j in range(whole, count):
        result += item(left, left_at + j) * item(right, right_at + j)
    return result


@kernel
def _fill(
    matrix: tuple[Ints, Ints, Floats], scale: Floats, order: Ints, ranks: Ints, lower: _Triangle
) -> None:
    (starts, columns, entries), factors, count, here = matrix, lower.factors, np.uint64(0), 0
    for block in range(len(lower.blocks) - 1):
        first, top = lower.blocks[block], here
        for i in range(lower.blocks[block + 1] - first):
            row = order[first + i]
            for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                column = np.uint64(columns[at])
                rank, entry = ranks[column], entries[at] * scale[row] * scale[column]
                if rank < first and count < len(lower.columns):
                    lower.columns[count], lower.entries[count] = rank, entry
                    count += np.uint64(1)
                elif first <= rank <= first + i:
                    factors[here + rank - first] += entry
            lower.starts[first + i + 1], above = count, top
            for j in range(i):
                rest = factors[here + j] - _dot(factors, here, factors, above, j)
                factors[here + j] = rest * factors[above + j]
                above += j + 1
            pivot = factors[here + i] - _dot(factors, here, factors, here, i)
            factors[here + i] = 1 / np.sqrt(pivot) if pivot > _SINGULAR else 1.0
            here += i + 1


@inner
def _solve_block(factors: Floats, here: int, values: Floats, first: int, size: int) -> None:
    """In place. Indices are unsigned, which spares numba's test of their sign."""
    for i in range(size):
        rest = item(values, first + i) - _dot(factors, here, values, first, i)
        values[np.uint64(first + i)] = rest * item(factors, here + i)
        here += i + 1
    for i in range(size - 1, -1, -1):
        here -= i + 1
        values[np.uint64(first + i)] = value = item(values, first + i) * item(factors, here + i)
        for j in range(i):
            values[np.uint64(first + j)] -= item(factors, here + j) * value


@kernel
def _forwards(lower: _Triangle, values: Floats, solution: Floats) -> None:
    """`solution` becomes T⁻¹·values, and `values` D times that."""
    (blocks, starts, columns, entries, factors), here, one = lower, 0, np.uint64(1)
    for block in range(len(blocks) - 1):
        first, size = blocks[block], blocks[block + 1] - blocks[block]
        for row in range(np.uint64(first), np.uint64(first + size)):
            even, odd, at, last = values[row], 0.0, starts[row], starts[row + one]
            while at + one < last:  # two sums, as each must wait for its last term
                even -= entries[at] * solution[columns[at]]
                odd -= entries[at + one] * solution[columns[at + one]]
                at += one + one
            if at < last:
                even -= entries[at] * solution[columns[at]]
            values[row] = solution[row] = even + odd
        if size > 1:  # a single unknown has the factor 1
            _solve_block(factors, here, solution, first, size)
        here += size * (size + 1) // 2


@kernel
def _backwards(lower: _Triangle, values: Floats) -> None:
    """`values` becomes T⁻ᵀ·values. Rows are read from their end, or nothing is prefetched."""
    blocks, starts, columns, entries, factors = lower
    here, one = len(factors), np.uint64(1)
    for block in range(len(blocks) - 2, -1, -1):
        first, size = blocks[block], blocks[block + 1] - blocks[block]
        here -= size * (size + 1) // 2
        if size > 1:
            _solve_block(factors, here, values, first, size)
        for row in range(first + size - 1, first - 1, -1):
            value, at, start = item(values, row), starts[row + 1], starts[row]
            while at > start:
                at -= one
                values[columns[at]] -= entries[at] * value


@inner
def _solve_block_abreast(factors: Floats, here: int, values: Floats, first: int, size: int) -> None:
    """`_solve_block` for LANES vectors."""
    start = LANES * first
    for i in range(size):
        rest = load(values, start + LANES * i)
        for j in range(i):
            rest = fma(splat(-item(factors, here + j)), load(values, start + LANES * j), rest)
        store(values, start + LANES * i, fma(splat(item(factors, here + i)), rest, splat(0.0)))
        here += i + 1
    for i in range(size - 1, -1, -1):
        here -= i + 1
        value = fma(splat(item(factors, here + i)), load(values, start + LANES * i), splat(0.0))
        store(values, start + LANES * i, value)
        for at in range(start, start + LANES * i, LANES):
            factor = splat(-item(factors, here + (at - start) // LANES))
            store(values, at, fma(factor, value, load(values, at)))


@kernel
def _forwards_abreast(lower: _Triangle, values: Floats, solution: Floats) -> None:
    """`_forwards` for LANES vectors."""
    blocks, starts, columns, entries, factors = lower
    here = 0
    for block in range(len(blocks) - 1):
        first, size = blocks[block], blocks[block + 1] - blocks[block]
        for row in range(first, first + size):
            rest = load(values, LANES * row)
            for at in range(starts[row], starts[row + 1]):
                known = load(solution, LANES * np.int64(columns[at]))
                rest = fma(splat(-np.float64(entries[at])), known, rest)
            store(values, LANES * row, rest)
            store(solution, LANES * row, rest)
        if size > 1:
            _solve_block_abreast(factors, here, solution, first, size)
        here += size * (size + 1) // 2


@kernel
def _backwards_abreast(lower: _Triangle, values: Floats) -> None:
    """`_backwards` for LANES vectors."""
    blocks, starts, columns, entries, factors = lower
    here, one = len(factors), np.uint64(1)
    for block in range(len(blocks) - 2, -1, -1):
        first, size = blocks[block], blocks[block + 1] - blocks[block]
        here -= size * (size + 1) // 2
        if size > 1:
            _solve_block_abreast(factors, here, values, first, size)
        for row in range(first + size - 1, first - 1, -1):
            value, at, start = load(values, LANES * row), starts[row + 1], starts[row]
            while at > start:
                at -= one
                to = LANES * np.int64(columns[at])
                store(values, to, fma(splat(-np.float64(entries[at])), value, load(values, to)))


class BlockSmoother:
    """A sweep forwards, `cycle` on the first `count` unknowns, and a sweep backwards.

    The matrix is symmetric, with a positive diagonal, and on one rank.
    """

    def __init__(self, matrix: Matrix, count: int, cycle: Operator) -> None:
        scale = 1 / np.sqrt(matrix.diagonal())
        order, blocks = _blocks(matrix, scale)
        ranks = np.empty(len(order), np.int32)
        sizes = np.diff(blocks)
        ranks[order] = np.arange(len(order))
        self._lower = _Triangle(
            blocks,
            np.zeros(len(order) + 1, np.uint64),
            np.empty(matrix.nnz // 2, np.uint32),
            np.empty(matrix.nnz // 2, np.float32),
            np.zeros((sizes * (sizes + 1) // 2).sum()),
        )
        _fill((matrix.indptr, matrix.indices, matrix.data), scale, order, ranks, self._lower)
        top = matrix[:count]
        top.data *= scale[top.indices]
        top.indices = ranks[top.indices].astype(top.indices.dtype)
        top.has_sorted_indices = False
        self._top, self._side = top, top.T
        self._order, self._ranks, self._scale = order, ranks, scale[order]
        self._count, self._cycle = count, cycle

    def __call__(self, load: Floats) -> Floats:
        values = load[self._order] * self._scale
        solution = np.empty(len(load))
        _forwards(self._lower, values, solution)
        correction = self._cycle(load[: self._count] - self._top @ solution)
        values -= self._side @ correction
        _backwards(self._lower, values)
        solution[self._order] = values * self._scale
        solution[: self._count] += correction
        return solution

    @cached_property
    def _side_by_rows(self) -> Matrix:
        return self._side.tocsr()

    def Abreast(self, loads: Floats) -> Floats:
        """The same for (unknown, LANES)."""
        values = loads.take(self._order, axis=0)
        values *= self._scale[:, None]
        solutions = np.empty(loads.shape)
        _forwards_abreast(self._lower, values, solutions)
        corrections = lane_by_lane(self._cycle, loads[: self._count] - times(self._top, solutions))
        values -= times(self._side_by_rows, corrections)
        _backwards_abreast(self._lower, values)
        values *= self._scale[:, None]
        solutions = values.take(self._ranks, axis=0)
        solutions[: self._count] += corrections
        return solutions
