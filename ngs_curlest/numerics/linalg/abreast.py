"""Conjugate gradients for LANES loads abreast, which read each entry of the matrix once for all.

Vectors have the shape (unknown, LANES). It runs on one rank.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..runtime.jit import kernel
from ..runtime.progress import progress_bar
from ..runtime.simd import LANES, fma, item, load, splat, store
from ..runtime.threads import LIGHT_CHUNK, run_chunks
from .cg import Operator
from .multigrid import Matrix


class Iterates(NamedTuple):
    solutions: Floats
    residuals: Floats
    """One for each lane, as `Iterate` measures it."""


@kernel
def _multiply(
    first: int,
    last: int,
    starts: Ints,
    columns: Ints,
    entries: Floats,
    vectors: Floats,
    result: Floats,
) -> None:
    for row in range(first, last):
        even, odd = splat(0.0), splat(0.0)  # two sums, as each must wait for its last term
        start, end = np.int64(starts[row]), np.int64(starts[row + 1])
        for at in range(start, end - 1, 2):
            one, other = columns[np.uint64(at)], columns[np.uint64(at + 1)]
            even = fma(splat(item(entries, at)), load(vectors, LANES * one), even)
            odd = fma(splat(item(entries, at + 1)), load(vectors, LANES * other), odd)
        if (end - start) % 2:
            even = fma(splat(item(entries, end - 1)), load(vectors, LANES * columns[end - 1]), even)
        store(result, LANES * row, fma(splat(1.0), even, odd))


def times(matrix: Matrix, vectors: Floats) -> Floats:
    result = np.empty((matrix.shape[0], LANES))
    arrays = matrix.indptr, matrix.indices, matrix.data, np.ascontiguousarray(vectors), result
    run_chunks(_multiply, len(result), LIGHT_CHUNK, *arrays)
    return result


def lane_by_lane(operator: Operator, vectors: Floats) -> Floats:
    """For a linear operator that takes one vector at a time."""
    lanes = np.ascontiguousarray(vectors.T)
    return np.column_stack([operator(lane) if lane.any() else lane for lane in lanes])


@kernel
def _products(first: Floats, second: Floats) -> Floats:
    sums = splat(0.0)
    for at in range(0, first.size, LANES):
        sums = fma(load(first, at), load(second, at), sums)
    result = np.empty(LANES)
    store(result, 0, sums)
    return result


@kernel
def _combine(result: Floats, factors: Floats, scaled: Floats, summand: Floats) -> None:
    """result = factors · scaled + summand"""
    for at in range(0, result.size, LANES):
        store(result, at, fma(load(factors, 0), load(scaled, at), load(summand, at)))


def conjugate_gradients_abreast(
    matrix: Operator, preconditioner: Operator, loads: Floats, targets: Floats, max_iterations: int
) -> Iterates:
    """From zero. Each lane rests once its residual is at most its target."""
    solutions = np.zeros(loads.shape)
    residuals = loads.copy()
    directions = preconditioner(residuals)
    squares = _products(residuals, directions)
    is_active = np.abs(squares) > targets**2
    with progress_bar("solving for several goals", None, "iterations") as bar:
        for _ in range(max_iterations):
            if not is_active.any():
                break
            images = matrix(directions)
            curvatures = _products(directions, images)
            is_active &= curvatures > 0  # else only round-off is left
            steps = np.divide(squares, curvatures, out=np.zeros(LANES), where=is_active)
            _combine(solutions, steps, directions, solutions)
            _combine(residuals, -steps, images, residuals)
            smoothed = preconditioner(residuals)
            previous = squares
            squares = _products(residuals, smoothed)
            shares = np.divide(squares, previous, out=np.zeros(LANES), where=is_active)
            _combine(directions, shares, directions, smoothed)
            is_active &= np.abs(squares) > targets**2
            bar.update()
    return Iterates(solutions, np.sqrt(np.abs(squares)))
