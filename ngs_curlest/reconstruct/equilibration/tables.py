"""The reference matrices of the condensed engine, laid out for its kernels."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...fields.pointwise import SYMMETRIC
from ...numerics.arrays import Floats
from ...numerics.reference.fluxes import flux_basis
from ...numerics.runtime.simd import LANES, padded


class Tables(NamedTuple):
    """The basis functions stand in the order: bubbles, then four faces, each group padded."""

    moments: int
    """Flux moments of a face. The multiplier of an element's constraint follows them."""
    block: int
    """Padded width of a face."""
    bubbles: int
    bubble_block: int
    """Padded width of the bubbles."""
    width: int
    """Padded width of all functions."""
    scalars: int
    """Polynomials of degree q."""
    size: int
    """Padded length of a vector field of degree q."""
    functions: Floats
    """(size, width): the coefficients of the basis functions."""
    functions_by_row: Floats
    """(width, size): the transpose."""
    mass: Floats
    """(width, width / LANES, 6, LANES): the mass matrix of each component of the metric."""
    targets: Floats
    """(vertex, padded length of ξ, size): see `FluxBasis.targets`."""


def aligned(array: Floats) -> Floats:
    """A copy that starts on a cache line."""
    memory = np.empty(array.size + LANES)
    skip = -(memory.ctypes.data // 8) % LANES
    copy = memory[skip : skip + array.size].reshape(array.shape)
    copy[...] = array
    return copy


def _pad(array: Floats, *shape: int) -> Floats:
    return np.pad(
        array, [(0, wanted - size) for size, wanted in zip(array.shape, shape, strict=True)]
    )


@cache
def tables(degree: int) -> Tables:
    """For B_h of this degree."""
    basis = flux_basis(degree)
    length, _, moments = basis.faces.shape
    bubbles = basis.bubbles.shape[1]
    block, bubble_block, size = padded(moments + 1), padded(bubbles), padded(length)
    faces = _pad(basis.faces, length, 4, block).reshape(length, -1)
    functions = np.hstack([_pad(basis.bubbles, length, bubble_block), faces])
    width = functions.shape[1]
    by_component = functions.reshape(-1, 3, width)
    mass = np.zeros((6, width, width))
    for (row, column), component in np.ndenumerate(SYMMETRIC):
        mass[component] += by_component[:, row].T @ by_component[:, column]
    targets = basis.targets.transpose(0, 2, 1)
    return Tables(
        moments=moments,
        block=block,
        bubbles=bubbles,
        bubble_block=bubble_block,
        width=width,
        scalars=length // 3,
        size=size,
        functions=aligned(_pad(functions, size, width)),
        functions_by_row=aligned(_pad(functions.T, width, size)),
        mass=aligned(mass.reshape(6, width, -1, LANES).transpose(1, 2, 0, 3)),
        targets=aligned(_pad(targets, 4, padded(targets.shape[1]), size)),
    )
