"""B and H at any points: in the parts, beyond planes of symmetry, and in the free space round all.

In the air a value is an integral over the layer of elements on the parts; see `distant`. Taken of
the Galerkin field, that is right to the second order, and the field itself only to the first.
"""

from functools import cached_property

import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..fields.frames import dots, frames_of, lengths
from ..numerics.arrays import Bools, Floats
from ..numerics.treecode import Tree, field_at, tree_of
from .air import find_air
from .locating import NUDGES, Places, incident_at, located, require_free_space, values_at
from .ramp import gradient_of
from .rims import on_open_boundary, on_parts
from .tiling import tiling_of

BLOCK = 20_000
"""Points that are held at once."""
RULE_AT_RIM = 12
"""For elements of the layer that reach the open boundary, since points may lie right beyond."""


def checked_points(points: object) -> Floats:
    try:
        array = np.array(points, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-1:] != (3,) or not np.isfinite(array).all():
        raise CurlEstError("points must be finite numbers in an array of the shape (..., 3).")
    return array


class FieldMap:
    """Under MPI all ranks must ask for the same points, and all get the values."""

    def __init__(self, certificate: Certificate) -> None:
        self._certificate = certificate
        self._discretisation = discretisation = certificate.discretisation
        self._applied_field = discretisation.boundary.applied_field
        self._air = find_air(certificate)
        self._tiling = tiling_of(discretisation, self._air.mu)
        self._is_on_parts = on_parts(discretisation, self._air, self._tiling)
        self._layer = self._air.elements & self._is_on_parts[discretisation.cells.corners].any(
            axis=1
        )

    @cached_property
    def _is_clear(self) -> Bools:
        """The elements of air that do not touch the layer."""
        touched = self._discretisation.cells.VerticesOf(self._layer) | self._is_on_parts
        is_clear = ~touched[self._discretisation.cells.corners].any(axis=1)
        return is_clear & (self._tiling.cones is not None)

    @cached_property
    def _tree(self) -> Tree | None:
        """Of the charges ∇ψ·H and the currents ∇ψ×H, for H less the applied field."""
        discretisation = self._discretisation
        sampler, cells = discretisation.sampler, discretisation.cells
        gradient = gradient_of(discretisation.tets, 1.0 - self._is_on_parts)
        at_rim = on_open_boundary(discretisation)[cells.corners].any(axis=1)
        field = self._certificate.reconstruction.reduced
        rows = [np.empty((0, 7))]
        maps = sampler.positions
        for rule, elements in ((discretisation.p + 2, ~at_rim), (RULE_AT_RIM, at_rim)):
            for frames in frames_of(sampler, np.flatnonzero(self._layer & elements), rule):
                slope = frames.H(gradient) * frames.weights[..., None]
                H = frames.H(field)
                columns = frames.Plain(maps), dots(slope, H)[..., None], np.cross(slope, H)
                rows.append(np.dstack(columns).reshape(-1, 7))
        sources = discretisation.ranks.Joined(np.vstack(rows))
        return tree_of(sources) if len(sources) else None

    def _from_layer(self, points: Floats) -> Floats:
        """H in the air, less the applied field."""
        tree = self._tree
        H = np.zeros(points.shape)
        if tree is None:
            return H
        for image in self._tiling.images:
            H += image.sign * field_at(tree, image.Preimage(points)) @ image.matrix.T
        return H

    def _symmetric(self, points: Floats, values: Floats) -> Floats:
        """On a wall, the mean over the images that hold the point, which meets its condition."""
        tiling = self._tiling
        tolerance = NUDGES[0] * self._discretisation.tets.diameter
        heights = (points - tiling.origin) @ tiling.normals.T
        rows = np.flatnonzero((np.abs(heights) <= tolerance).any(axis=1))
        sums = np.zeros((len(rows), 3))
        counts = np.zeros((len(rows), 1))
        for image in tiling.images:
            holds = lengths(image.Preimage(points[rows]) - points[rows]) <= 2 * tolerance
            sums[holds] += image.sign * values[rows[holds]] @ image.matrix.T
            counts[holds] += 1
        result = values.copy()
        result[rows] = sums / counts
        return result

    def _own_values(self, places: Places, is_B: bool) -> Floats:
        """Less the applied field. In the air of free space H is B/μ₀, which is the better there."""
        certificate = self._certificate
        B = values_at(certificate, places, certificate.reconstruction.induction, is_flux=True)
        if is_B:
            return B
        H = values_at(certificate, places, certificate.reconstruction.reduced, is_flux=False)
        is_air = np.zeros((len(H), 1))
        is_air[places.rows, 0] = self._air.elements[places.own] & (self._tiling.cones is not None)
        return np.where(certificate.ranks.Totals(is_air) > 0, B / self._air.mu, H)

    def _block(self, points: Floats, is_B: bool, is_smoothed: bool, scale: float) -> Floats:
        certificate = self._certificate
        folded, matrices = self._tiling.Folded(scale * points, may_shift=True)
        places = located(self._discretisation, self._tiling, folded)
        is_beyond = places.numbers < 0
        require_free_space(self._tiling, folded[is_beyond], points[is_beyond])
        applied = certificate.medium.background if is_B else self._applied_field
        values = self._own_values(places, is_B)
        is_clear = np.zeros(len(points))
        is_clear[places.rows] = is_smoothed * self._is_clear[places.own]
        chosen = is_beyond | (certificate.ranks.Totals(is_clear) > 0)
        if chosen.any():
            values[chosen] = (self._air.mu if is_B else 1.0) * self._from_layer(folded[chosen])
        values = np.einsum("kab,kb->ka", matrices, self._symmetric(folded, values))
        values += incident_at(self._discretisation, places, scale * points, is_B)
        return values if applied is None else values + applied

    def At(
        self, points: object, is_B: bool, scale: float = 1.0, is_smoothed: bool = True
    ) -> Floats:
        """B or H at points (..., 3) in this unit. Unless smoothed, it is the mesh's own."""
        given = checked_points(points)
        rows = given.reshape(-1, 3)
        values = np.empty(rows.shape)
        for first in range(0, len(rows), BLOCK):
            block = slice(first, first + BLOCK)
            values[block] = self._block(rows[block], is_B, is_smoothed, scale)
        return values.reshape(given.shape)
