"""Fluxes that can be added to an admissible one: sums of curls, each inside one vertex patch."""

from functools import cache

import numpy as np

from ...mesh.topology.cells import Cells
from ...mesh.topology.part import Part
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.simd import padded
from ...numerics.runtime.threads import run_chunks
from .condensed import CHUNK_WORK, solve_all
from .element import Elements, fill_elements
from .tables import Tables, aligned, tables

SHARE = 0.5
"""Of each patch's fluxes through faces. Every face lies in three patches."""
_OUTFLOW = 3
"""The first entries of an element's data, from which the kernels take a patch's divergence."""


@cache
def _tables(degree: int) -> Tables:
    """With the data itself as every patch's target, in place of its product with the hat."""
    plain = tables(degree)
    length = 3 * plain.scalars
    size = padded(length + _OUTFLOW)
    targets = np.zeros((4, size, size))
    targets[:, _OUTFLOW : _OUTFLOW + length, :length] = np.eye(length)
    functions = np.pad(plain.functions, ((0, size - plain.size), (0, 0)))
    return plain._replace(
        size=size,
        functions=aligned(functions),
        functions_by_row=aligned(np.ascontiguousarray(functions.T)),
        targets=aligned(targets),
    )


def correction(
    own: Cells, metric: Floats, wanted: Floats, active: Bools, open_faces: Bools
) -> Floats:
    """One additive Schwarz step towards the flux `wanted`, on the patches of `active` vertices.

    No flux leaves a patch but through `open_faces` at its vertex, which must lie on Γ_T. So it
    changes neither the divergence, nor the flux through Γ_N, nor a period.
    """
    cells = own
    if isinstance(own, Part):  # each rank solves the patches on its border itself
        cells = own.with_ghosts
        wanted, metric = own.WithGhosts(wanted), own.WithGhosts(metric)
        open_faces = own.WithGhosts(open_faces[own.faces]).ravel()[cells.face_slots]
    degree = poly.degree_of(wanted.shape[1])
    reference = _tables(degree)
    flat = wanted.reshape(1, cells.count, 3 * wanted.shape[1])
    chunk = max(1, CHUNK_WORK // reference.moments**2)

    fluxes = np.zeros((1, cells.face_count, 3, reference.moments))
    data = Elements(np.pad(flat, ((0, 0), (0, 0), (_OUTFLOW, 0))), metric)
    solve_all(cells, np.flatnonzero(active), open_faces, reference, data, fluxes, "polishing")

    result = np.empty((1, own.count, flat.shape[2]))
    fluxes *= SHARE
    arguments = reference, Elements(flat, metric), cells.faces, cells.face_slots, fluxes, result
    run_chunks(fill_elements, own.count, 16 * chunk, *arguments, task="elements")
    return result.reshape(own.count, poly.dimension(degree), 3)
