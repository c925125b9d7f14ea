"""Kernels on arrays (element, point or coefficient, component).

A symmetric tensor has the components xx, yy, zz, yz, xz, xy. An argument whose second axis has
length 1 holds for the whole element.
"""

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.runtime.jit import inner, kernel

FIELD, FLUX, CURRENT = range(3)
"""Pull-backs: DFᵀ v; |det DF| DF⁻¹ v, which keeps outward fluxes; det DF DF⁻¹ v, as for a curl."""

SYMMETRIC = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
"""Where each entry of a 3×3 matrix stands among the six components."""

Triple = tuple[float, float, float]


@inner
def _cross(u: Triple, v: Triple) -> Triple:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@inner
def _dot(u: Triple, v: Triple) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inner
def _triple(values: Floats, k: int, i: int) -> Triple:
    return values[k, i, 0], values[k, i, 1], values[k, i, 2]


@inner
def _columns(jacobians: Floats, k: int, i: int) -> tuple[Triple, Triple, Triple]:
    return (
        (jacobians[k, i, 0, 0], jacobians[k, i, 1, 0], jacobians[k, i, 2, 0]),
        (jacobians[k, i, 0, 1], jacobians[k, i, 1, 1], jacobians[k, i, 2, 1]),
        (jacobians[k, i, 0, 2], jacobians[k, i, 1, 2], jacobians[k, i, 2, 2]),
    )


@inner
def _times(rows: tuple[Triple, Triple, Triple], v: Triple) -> Triple:
    return _dot(rows[0], v), _dot(rows[1], v), _dot(rows[2], v)


@inner
def _adjugate(a: tuple[Triple, Triple, Triple]) -> tuple[Triple, Triple, Triple]:
    return _cross(a[1], a[2]), _cross(a[2], a[0]), _cross(a[0], a[1])


@inner
def tensor_times(tensors: Floats, k: int, i: int, v: Triple) -> Triple:
    """The tensor at point i of element k, times a vector."""
    xx, yy, zz = _triple(tensors, k, i)
    yz, xz, xy = tensors[k, i, 3], tensors[k, i, 4], tensors[k, i, 5]
    return _times(((xx, xy, xz), (xy, yy, yz), (xz, yz, zz)), v)


@kernel
def place_points(
    first: int,
    last: int,
    template: Ints,
    points: Floats,
    elements: Ints,
    origins: Ints,
    words: Ints,
    x: Floats,
    y: Floats,
    z: Floats,
    numbers: Ints,
) -> None:
    """Fill in NGSolve's mesh points, whose coordinates are the first three barycentric ones.

    `words` is their raw memory, and x, y, z and `numbers` are fields in it.
    """
    source = np.empty(4, np.int64)
    for k in range(first, last):
        for corner in range(4):
            source[origins[elements[k], corner]] = corner
        for i in range(len(points)):
            at = k * len(points) + i
            for word in range(len(template)):
                words[at, word] = template[word]
            x[at], y[at], z[at] = points[i, source[0]], points[i, source[1]], points[i, source[2]]
            numbers[at] = elements[k]


@kernel
def pull_back(first: int, last: int, kind: int, jacobians: Floats, values: Floats) -> None:
    """Map vectors to the reference element, in place."""
    for k in range(first, last):
        rows, sign = _columns(jacobians, k, 0), 1.0
        for i in range(values.shape[1]):
            if i < jacobians.shape[1]:
                columns = _columns(jacobians, k, i)
                rows = columns if kind == FIELD else _adjugate(columns)
                sign = -1.0 if kind == FLUX and _dot(rows[0], columns[0]) < 0 else 1.0
            result = _times(rows, _triple(values, k, i))
            for c in range(3):
                values[k, i, c] = sign * result[c]


@inner
def _congruence(
    tensor: tuple[Triple, Triple, Triple],
    frame: tuple[Triple, Triple, Triple],
    factor: float,
    result: Floats,
    k: int,
    i: int,
) -> None:
    a, b, c = frame
    ta, tb, tc = _times(tensor, a), _times(tensor, b), _times(tensor, c)
    entries = _dot(a, ta), _dot(b, tb), _dot(c, tc), _dot(b, tc), _dot(a, tc), _dot(a, tb)
    for component in range(6):
        result[k, i, component] = factor * entries[component]


@kernel
def metrics(
    first: int, last: int, jacobians: Floats, mu: Floats, metric: Floats, inverse: Floats
) -> None:
    """G = DFᵀ χ DF / |det DF| and its inverse. `mu` has 1 or 9 components."""
    for k in range(first, last):
        for i in range(mu.shape[1]):
            scale = mu[k, i, 0]
            shape = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
            if mu.shape[2] == 9:
                shape = (
                    (1.0, mu[k, i, 1] / scale, mu[k, i, 2] / scale),
                    (mu[k, i, 3] / scale, mu[k, i, 4] / scale, mu[k, i, 5] / scale),
                    (mu[k, i, 6] / scale, mu[k, i, 7] / scale, mu[k, i, 8] / scale),
                )
            cofactors = _adjugate(shape)
            columns = _columns(jacobians, k, i)
            normals = _adjugate(columns)
            size = abs(_dot(normals[0], columns[0]))
            divisor = scale * _dot(cofactors[0], shape[0]) * size
            _congruence(cofactors, columns, 1 / divisor, metric, k, i)
            _congruence(shape, normals, scale / size, inverse, k, i)


@kernel
def multiply(first: int, last: int, tensors: Floats, values: Floats, result: Floats) -> None:
    """result = tensors · values"""
    step = int(tensors.shape[1] > 1)
    for k in range(first, last):
        for i in range(values.shape[1]):
            product = tensor_times(tensors, k, step * i, _triple(values, k, i))
            for c in range(3):
                result[k, i, c] = product[c]


@kernel
def quadratic_forms(
    first: int, last: int, tensors: Floats, values: Floats, less: Floats, result: Floats
) -> None:
    """result = Σ_i d_i · tensor_i d_i with d = values − less; `less` may be the shorter one."""
    step = int(tensors.shape[1] > 1)
    for k in range(first, last):
        total = 0.0
        for i in range(values.shape[1]):
            d = _triple(values, k, i)
            if i < less.shape[1]:
                d = d[0] - less[k, i, 0], d[1] - less[k, i, 1], d[2] - less[k, i, 2]
            total += _dot(d, tensor_times(tensors, k, step * i, d))
        result[k] = max(total, 0.0)


@kernel
def interpolate(
    first: int, last: int, matrix: Floats, values: Floats, result: Floats, checks: Floats
) -> None:
    """result = matrix · values. The last row of the matrix gives a misfit, kept in `checks`
    beside the size of the values."""
    for k in range(first, last):
        for row in range(len(matrix)):
            x = y = z = 0.0
            for i in range(values.shape[1]):
                x += matrix[row, i] * values[k, i, 0]
                y += matrix[row, i] * values[k, i, 1]
                z += matrix[row, i] * values[k, i, 2]
            if row < result.shape[1]:
                result[k, row, 0], result[k, row, 1], result[k, row, 2] = x, y, z
            else:
                checks[k, 0] = abs(x) + abs(y) + abs(z)
        size = 0.0
        for i in range(values.shape[1]):
            size += abs(values[k, i, 0]) + abs(values[k, i, 1]) + abs(values[k, i, 2])
        checks[k, 1] = size


@kernel
def row_sums(first: int, last: int, frames: Floats, tensors: Floats, result: Floats) -> None:
    """The largest absolute row sum of frame · tensor · frameᵀ."""
    for k in range(first, last):
        rows = _triple(frames, k, 0), _triple(frames, k, 1), _triple(frames, k, 2)
        for i in range(tensors.shape[1]):
            result[k, i] = 0.0
            for row in rows:
                x, y, z = _times(rows, tensor_times(tensors, k, i, row))
                result[k, i] = max(result[k, i], abs(x) + abs(y) + abs(z))


@kernel
def multiply_all(tensors: Floats, vectors: Floats, result: Floats) -> None:
    """Each element's tensors times the same `vectors` (point, 3, many)."""
    for k in range(len(tensors)):
        for i in range(len(vectors)):
            xx, yy, zz = _triple(tensors, k, i)
            yz, xz, xy = tensors[k, i, 3], tensors[k, i, 4], tensors[k, i, 5]
            for j in range(vectors.shape[2]):
                x, y, z = vectors[i, 0, j], vectors[i, 1, j], vectors[i, 2, j]
                result[k, i, 0, j] = xx * x + xy * y + xz * z
                result[k, i, 1, j] = xy * x + yy * y + yz * z
                result[k, i, 2, j] = xz * x + yz * y + zz * z
