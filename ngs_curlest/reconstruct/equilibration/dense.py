"""Small dense linear algebra on flat arrays.

A *panel* is some rows of a symmetric matrix, from their diagonal block to the right, stored row
by row from a position in a flat array. All widths are multiples of LANES, padded with zeros.
"""

from ...numerics.arrays import Floats
from ...numerics.runtime.jit import inner
from ...numerics.runtime.simd import LANES, fma, item, load, splat, store, total

TILE = 4
"""Rows that are updated together. Row counts are padded to a multiple of it."""


@inner
def clear(values: Floats, start: int, width: int) -> None:
    """Set entries to zero."""
    for at in range(start, start + width, LANES):
        store(values, at, splat(0.0))


@inner
def add_multiple(
    target: Floats, target_at: int, factor: float, source: Floats, source_at: int, width: int
) -> None:
    """target += factor · source"""
    for j in range(0, width, LANES):
        result = fma(splat(factor), load(source, source_at + j), load(target, target_at + j))
        store(target, target_at + j, result)


@inner
def dot(left: Floats, left_at: int, right: Floats, right_at: int, width: int) -> float:
    """The inner product of two runs of entries."""
    products = splat(0.0)
    for j in range(0, width, LANES):
        products = fma(load(left, left_at + j), load(right, right_at + j), products)
    return total(products)


@inner
def add_row_combination(
    target: Floats,
    target_at: int,
    weights: Floats,
    rows: int,
    matrix: Floats,
    matrix_at: int,
    stride: int,
    width: int,
) -> None:
    """target += weights · matrix. Both must be padded with zeros to a multiple of TILE rows."""
    one = splat(1.0)
    for j in range(0, width, LANES):
        a, b, c, d = load(target, target_at + j), splat(0.0), splat(0.0), splat(0.0)
        at = matrix_at + j
        for row in range(0, rows, TILE):
            a = fma(splat(item(weights, row)), load(matrix, at), a)
            b = fma(splat(item(weights, row + 1)), load(matrix, at + stride), b)
            c = fma(splat(item(weights, row + 2)), load(matrix, at + 2 * stride), c)
            d = fma(splat(item(weights, row + 3)), load(matrix, at + 3 * stride), d)
            at += TILE * stride
        store(target, target_at + j, fma(one, fma(one, a, b), fma(one, c, d)))


@inner
def add_product(
    target: Floats,
    target_at: int,
    target_stride: int,
    rows: int,
    width: int,
    left: Floats,
    left_at: int,
    right: Floats,
    right_at: int,
    stride: int,
    depth: int,
) -> None:
    """target (rows × width) += leftᵀ · right, which both have `depth` rows `stride` apart."""
    for i in range(0, rows, TILE):
        for j in range(0, width, LANES):
            at = target_at + i * target_stride + j
            a, b = load(target, at), load(target, at + target_stride)
            c, d = load(target, at + 2 * target_stride), load(target, at + 3 * target_stride)
            factors, column = left_at + i, right_at + j
            for _ in range(depth):
                entries = load(right, column)
                a = fma(splat(item(left, factors)), entries, a)
                b = fma(splat(item(left, factors + 1)), entries, b)
                c = fma(splat(item(left, factors + 2)), entries, c)
                d = fma(splat(item(left, factors + 3)), entries, d)
                factors += stride
                column += stride
            store(target, at, a)
            store(target, at + target_stride, b)
            store(target, at + 2 * target_stride, c)
            store(target, at + 3 * target_stride, d)


@inner
def eliminate(panel: Floats, start: int, rows: int, width: int, multipliers: Floats) -> None:
    """Gaussian elimination without pivoting: the rows become those of U in A = Uᵀ D⁻¹ U.

    `multipliers` becomes −D⁻¹U, so that adding multipliersᵀ·U forms the Schur complement.
    """
    for row in range(rows):
        here = start + row * width
        scale = splat(0.0)
        diagonal = row - row % LANES
        for j in range(0, diagonal, LANES):
            store(panel, here + j, scale)
            store(multipliers, row * width + j, scale)
        for j in range(diagonal, width, LANES):
            entries = load(panel, here + j)
            for above in range(0, row * width, width):
                factor = splat(item(multipliers, above + row))
                entries = fma(factor, load(panel, start + above + j), entries)
            store(panel, here + j, entries)
            if j == diagonal:
                scale = splat(-1.0 / item(panel, here + row))
            store(multipliers, row * width + j, fma(scale, entries, splat(0.0)))


@inner
def substitute_forward(
    load_at: int, loads: Floats, rows: int, width: int, multipliers: Floats
) -> None:
    """Apply to `rows` entries of a right-hand side what `eliminate` did to the diagonal block."""
    for row in range(1, rows):
        value = item(loads, load_at + row)
        for above in range(row):
            value += item(multipliers, above * width + row) * item(loads, load_at + above)
        loads[load_at + row] = value


@inner
def add_eliminated_load(
    target: Floats,
    target_at: int,
    size: int,
    loads: Floats,
    load_at: int,
    rows: int,
    multipliers: Floats,
    column: int,
    width: int,
) -> None:
    """Carry the right-hand side of eliminated rows to the unknowns of one block of columns."""
    for j in range(0, size, LANES):
        entries = load(target, target_at + j)
        for row in range(rows):
            factor = splat(item(loads, load_at + row))
            entries = fma(factor, load(multipliers, row * width + column + j), entries)
        store(target, target_at + j, entries)


@inner
def substitute_backward(
    panel: Floats, start: int, rows: int, width: int, values: Floats, value_at: int
) -> None:
    """Solve with the eliminated diagonal block, in place."""
    for row in range(rows - 1, -1, -1):
        here = start + row * width
        value = item(values, value_at + row)
        for later in range(rows - 1, row, -1):
            value -= item(panel, here + later) * item(values, value_at + later)
        values[value_at + row] = value * (1.0 / item(panel, here + row))
