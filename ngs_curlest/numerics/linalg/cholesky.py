"""NGSolve's sparse Cholesky factorisation for a SciPy matrix."""

import ngsolve
import numpy as np
import pyngcore

from ..arrays import Floats
from .cg import Operator
from .multigrid import Matrix


def cholesky(matrix: Matrix) -> Operator:
    """The inverse of a symmetric positive definite matrix."""
    size = matrix.shape[0]
    if not size:
        return np.copy
    # With a unit diagonal, no absolute threshold inside NGSolve can depend on the units.
    scale = 1 / np.sqrt(matrix.diagonal())
    entries = matrix.tocoo()
    rows, columns = pyngcore.Array_I_S(entries.nnz), pyngcore.Array_I_S(entries.nnz)
    values = pyngcore.Array_D_S(entries.nnz)
    rows.NumPy()[:], columns.NumPy()[:] = entries.row, entries.col
    values.NumPy()[:] = entries.data * scale[entries.row] * scale[entries.col]
    native = ngsolve.la.SparseMatrixd.CreateFromCOO(rows, columns, values, size, size)
    inverse = native.Inverse(inverse="sparsecholesky")
    load, solution = native.CreateColVector(), native.CreateColVector()

    def apply(vector: Floats) -> Floats:
        load.FV().NumPy()[:] = scale * vector
        solution.data = inverse * load
        return scale * solution.FV().NumPy()

    return apply
