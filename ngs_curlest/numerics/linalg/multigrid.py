"""Preconditioners for sparse matrices: algebraic multigrid, and smoothing around a subspace."""

from functools import partial
from typing import TypeAlias

import numpy as np
import scipy.sparse

from ..arrays import Floats
from ..parallel import petsc
from ..parallel.ranks import Ranks
from ..parallel.sharing import UNSHARED, Sharing
from .cg import Operator, conjugate_gradients
from .gauss_seidel import sweep_backwards, sweep_from_zero

COARSEST_SIZE = 1500
# Couplings weaker than this share of the diagonal do not join aggregates. It keeps them from
# straddling a jump of μ.
STRONG_COUPLING = 0.03
# Jacobi converges if it divides by more than half of each row's absolute sum.
ROW_SHARE = 0.7
HARMONIC_REDUCTION = 1e-3
HARMONIC_ITERATIONS = 50

Matrix: TypeAlias = scipy.sparse.csr_matrix


def factorised(matrix: Matrix) -> Operator:
    """The inverse of a small symmetric positive definite matrix."""
    if not matrix.shape[0]:
        return np.copy
    from scipy.sparse.linalg import splu

    options = {"SymmetricMode": True}
    return splu(
        matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options
    ).solve


def _smoothed_in_parts(matrix: Matrix, correction: Operator, sharing: Sharing) -> Operator:
    """On the border, whose rows no rank has whole, the sweeps are steps of ℓ¹-Jacobi."""
    from pyamg.amg_core import gauss_seidel_indexed

    border = sharing.Border(matrix.shape[0])
    arrays = (matrix.indptr, matrix.indices, matrix.data)
    inside = np.flatnonzero(~border).astype(matrix.indices.dtype)
    sums = sharing.Sum(abs(matrix) @ border.astype(float))
    divisors = np.maximum(sharing.Sum(matrix.diagonal()), ROW_SHARE * sums)
    weights = 1 / divisors[border]
    border_rows = matrix[border]

    def apply(load: Floats) -> Floats:
        load, solution = np.ascontiguousarray(load), np.zeros(len(load))
        solution[border] = weights * sharing.Sum(load)[border]
        gauss_seidel_indexed(*arrays, solution, load, inside, 0, len(inside), 1)
        solution += correction(load - matrix @ solution)
        gauss_seidel_indexed(*arrays, solution, load, inside, len(inside) - 1, -1, -1)
        residual = load.copy()
        residual[border] -= border_rows @ solution
        solution[border] += weights * sharing.Sum(residual)[border]
        return solution

    return apply


def smoothed(matrix: Matrix, correction: Operator, sharing: Sharing = UNSHARED) -> Operator:
    """A Gauss–Seidel sweep forwards, the correction of what is left, and a sweep backwards."""
    if sharing.is_distributed:
        return _smoothed_in_parts(matrix, correction, sharing)
    matrix.sum_duplicates()  # sorts the rows
    arrays = matrix.indptr, matrix.indices, matrix.data

    def apply(load: Floats) -> Floats:
        solution, residual = sweep_from_zero(*arrays, load)
        solution += correction(residual)
        sweep_backwards(*arrays, load, solution)
        return solution

    return apply


def _coarse_correction(
    prolongation: Matrix, matrix: Matrix, cycle: Operator, twice: bool
) -> Operator:
    restriction = prolongation.T.tocsr()

    def apply(residual: Floats) -> Floats:
        load = restriction @ residual
        solution = cycle(load)
        if twice:
            solution += cycle(load - matrix @ solution)
        return prolongation @ solution

    return apply


def _on_first_rank(shares: scipy.sparse.coo_matrix, ranks: Ranks) -> Operator:
    parts = ranks.Gathered(shares)
    if parts is None:
        return partial(ranks.Centrally, np.copy)
    entries, *places = map(
        np.concatenate, zip(*((p.data, p.row, p.col) for p in parts), strict=True)
    )
    return partial(ranks.Centrally, multigrid(Matrix((entries, tuple(places)), shares.shape)))


def _distributed_multigrid(matrix: Matrix, sharing: Sharing) -> Operator:
    ranks = sharing.ranks
    count = matrix.shape[0]
    local = matrix.tocoo()
    owned = sharing.Owned(count)
    numbers = sharing.Numbers(count)
    total = ranks.Count(owned)
    unit = ranks.Largest(local.data) or 1.0
    places = numbers[local.row], numbers[local.col]
    shares = scipy.sparse.coo_matrix((local.data / unit, places), (total, total))
    if total and (library := petsc.library(ranks)):
        cycle = petsc.boomeramg(library, ranks, shares, int(owned.sum()))
    else:
        cycle = _on_first_rank(shares, ranks)

    def apply(load: Floats) -> Floats:
        solution = np.zeros(count)
        solution[owned] = cycle(sharing.Sum(load)[owned]) / unit
        return sharing.Sum(solution)

    return apply


def multigrid(matrix: Matrix, sharing: Sharing = UNSHARED) -> Operator:
    """A W-cycle of smoothed aggregation for a Laplacian on the vertices.

    Under MPI it is hypre's V-cycle. Without PETSc, rank 0 runs the serial one for all.
    """
    if sharing.is_distributed:
        return _distributed_multigrid(matrix, sharing)
    if matrix.shape[0] <= COARSEST_SIZE:
        return factorised(matrix)
    import pyamg  # slow to import, and small problems do without

    levels = pyamg.smoothed_aggregation_solver(
        matrix,
        strength=("symmetric", {"theta": STRONG_COUPLING}),
        smooth=("jacobi", {"weighting": "local"}),  # the default draws global random numbers
        improve_candidates=None,
        max_coarse=COARSEST_SIZE,
    ).levels
    matrices = [level.A.tocsr() for level in levels]
    # Aggregation leaves an empty row where it finds nothing to join.
    empty = scipy.sparse.diags((matrices[-1].diagonal() == 0).astype(float))
    cycle = factorised(matrices[-1] + empty)
    for index in range(len(levels) - 2, -1, -1):
        twice = index < len(levels) - 2
        coarse = _coarse_correction(levels[index].P.tocsr(), matrices[index + 1], cycle, twice)
        cycle = smoothed(matrices[index], coarse)
    return cycle


def bordered_multigrid(matrix: Matrix, border: int, vertices: Sharing) -> Operator:
    """For a Laplacian on the vertices followed by `border` unknowns, one for each generator.

    The generators are made nearly harmonic, which decouples them from the vertices.
    """
    size = matrix.shape[0] - border
    laplacian = matrix[:size, :size] if border else matrix
    cycle = multigrid(laplacian, vertices)
    if not border:
        return cycle
    harmonic = np.vstack([np.zeros((size, border)), np.eye(border)])
    for index in range(border):
        load = matrix[size + index, :size].toarray().ravel()
        harmonic[:size, index] = -conjugate_gradients(
            laplacian.dot,
            cycle,
            load,
            HARMONIC_ITERATIONS,
            reduction=HARMONIC_REDUCTION,
            ranks=vertices.ranks,
        ).solution
    inverse = np.linalg.inv(vertices.ranks.Totals(harmonic.T @ (matrix @ harmonic)))

    def apply(load: Floats) -> Floats:
        solution = harmonic @ (inverse @ vertices.ranks.Totals(load @ harmonic))
        solution[:size] += cycle(load[:size])
        return solution

    return apply
