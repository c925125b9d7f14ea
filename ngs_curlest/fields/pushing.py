"""Vectors of the reference element as vectors in physical space."""

from ..numerics.arrays import Floats
from ..numerics.runtime.jit import kernel


@kernel
def push_forward(is_flux: bool, jacobians: Floats, values: Floats) -> None:
    """In place: DF v/|det DF| for a flux, and DF⁻ᵀ v for a field. All by element and point."""
    for k in range(values.shape[0]):
        for i in range(values.shape[1]):
            a, b, c = jacobians[k, i, 0, 0], jacobians[k, i, 0, 1], jacobians[k, i, 0, 2]
            d, e, f = jacobians[k, i, 1, 0], jacobians[k, i, 1, 1], jacobians[k, i, 1, 2]
            g, h, j = jacobians[k, i, 2, 0], jacobians[k, i, 2, 1], jacobians[k, i, 2, 2]
            u, v, w = values[k, i, 0], values[k, i, 1], values[k, i, 2]
            first, second, third = e * j - f * h, f * g - d * j, d * h - e * g
            scale = 1 / (a * first + b * second + c * third)
            if is_flux:
                scale = abs(scale)
                x, y, z = a * u + b * v + c * w, d * u + e * v + f * w, g * u + h * v + j * w
            else:
                x = first * u + second * v + third * w
                y = (c * h - b * j) * u + (a * j - c * g) * v + (b * g - a * h) * w
                z = (b * f - c * e) * u + (c * d - a * f) * v + (a * e - b * d) * w
            values[k, i, 0], values[k, i, 1], values[k, i, 2] = scale * x, scale * y, scale * z
