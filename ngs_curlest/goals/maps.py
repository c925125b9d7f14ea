"""B and H at any points: in the parts, beyond planes of symmetry, and in the free space round all.

In the air a value is the field of `equivalent` sources on the parts, which averages the errors.
"""

from functools import cached_property

import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..fields.frames import lengths
from ..numerics.arrays import Bools, Floats
from ..numerics.treecode import Tree, field_at, tree_of
from .air import find_air
from .ball import FLAT
from .equivalent import Skin, in_layer
from .locating import NUDGES, Places, incident_at, located, require_free_space, values_at
from .rims import on_open_boundary, on_parts
from .tiling import tiling_of

BLOCK = 50_000
"""Points that are held at once."""
FAR = 1.0
"""Of the mesh's diameter. A point that lies further from it is clear of the layer on the parts."""
TRUSTED = 1.5
"""Of the local distance between B_h and μH_h: by about so much a value may be moved."""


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
        corners = discretisation.ranks.Joined(discretisation.tets.points)
        self._box = corners.min(axis=0), corners.max(axis=0)

    @cached_property
    def _is_clear(self) -> Bools:
        """The elements that do not touch the layer on the parts, and last what lies beyond them."""
        discretisation = self._discretisation
        cells = discretisation.cells
        is_on_parts = on_parts(discretisation, self._air, self._tiling)
        touched = cells.VerticesOf(is_on_parts[cells.corners].any(axis=1))
        at_rim = discretisation.ranks.Anywhere(touched & on_open_boundary(discretisation))
        return np.append(~touched[cells.corners].any(axis=1), not at_rim)

    @cached_property
    def _layer_tree(self) -> Tree | None:
        return tree_of(in_layer(self._certificate, self._air, self._tiling))

    @cached_property
    def _skin(self) -> Skin:
        return Skin(self._certificate, self._air, self._tiling)

    @cached_property
    def _has_one_background(self) -> bool:
        """Whether the parts of B and of μH that are not applied are the same in the air."""
        background = self._certificate.medium.background
        if background is None or self._applied_field is None:
            return True
        misfit = lengths(background - self._air.mu * self._applied_field)
        return bool(misfit <= FLAT * lengths(background))

    def _of_images(self, tree: Tree | None, points: Floats) -> Floats:
        """B in the air, less the applied field."""
        H = np.zeros(points.shape)
        if tree is None:
            return H
        for image in self._tiling.images:
            H += image.sign * field_at(tree, image.Preimage(points)) @ image.matrix.T
        return self._air.mu * H

    def _from_sources(self, points: Floats, own: Floats, is_clear: Bools) -> Floats:
        """B at points in the air, less the applied field; or their `own` values, on a face."""
        B = own.copy()
        outside = lengths(points - points.clip(*self._box))
        is_far = is_clear | (outside > FAR * self._discretisation.tets.diameter)
        if is_far.any():
            B[is_far] = self._of_images(self._layer_tree, points[is_far])
        near = np.flatnonzero(~is_far)
        for rows, sources in self._skin.Near(points[near]) if len(near) else []:
            B[near[rows]] = self._of_images(tree_of(sources), points[near[rows]])
        return B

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

    def _at_places(self, places: Places, by_element: Floats) -> Floats:
        """Zero outside the mesh."""
        values = np.zeros(len(places.numbers))
        values[places.rows] = by_element[places.own]
        return self._certificate.ranks.Totals(values)

    def _smoothed(self, points: Floats, places: Places, is_in_air: Bools, own: Floats) -> Floats:
        """B. In a shield the sources' errors from outside are larger than the field's own.

        So a value that lies much further from B_h than μH_h does is not believed.
        """
        is_beyond = places.numbers < 0
        chosen = is_beyond | is_in_air
        changes = np.zeros(points.shape)
        is_clear = np.where(
            is_beyond, self._is_clear[-1], self._at_places(places, self._is_clear) > 0
        )
        found = self._from_sources(points[chosen], own[chosen], is_clear[chosen])
        changes[chosen] = found - own[chosen]
        squares = self._certificate.reconstruction.squares
        local = np.sqrt(self._air.mu * squares.clip(0) / self._discretisation.tets.geometry.volumes)
        trusted = TRUSTED * self._at_places(places, local)
        sizes = np.maximum(lengths(changes), trusted).clip(np.finfo(float).tiny)
        shares = np.where(is_beyond, 1.0, (trusted / sizes) ** 3)
        return own + shares[:, None] * changes

    def _block(self, points: Floats, is_B: bool, is_smoothed: bool, scale: float) -> Floats:
        certificate = self._certificate
        reconstruction = certificate.reconstruction
        folded, matrices = self._tiling.Folded(scale * points, may_shift=True)
        places = located(self._discretisation, self._tiling, folded)
        is_beyond = places.numbers < 0
        require_free_space(self._tiling, folded[is_beyond], points[is_beyond])
        is_in_air = self._at_places(places, self._air.elements & self._has_one_background) > 0
        values = values_at(certificate, places, reconstruction.induction, is_flux=True)
        values = self._smoothed(folded, places, is_in_air & is_smoothed, values)
        if not is_B:
            H = values_at(certificate, places, reconstruction.reduced, is_flux=False)
            values = np.where((is_in_air | is_beyond)[:, None], values / self._air.mu, H)
        values = np.einsum("kab,kb->ka", matrices, self._symmetric(folded, values))
        values += incident_at(self._discretisation, places, scale * points, is_B)
        applied = certificate.medium.background if is_B else self._applied_field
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
