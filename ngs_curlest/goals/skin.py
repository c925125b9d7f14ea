"""The faces at which the air ends, and their distance from a point."""

import numpy as np

from ..fields.frames import lengths
from ..model.model import Discretisation
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import Air
from .ball import BULGE_MARGIN, distances_to_triangles
from .faces import Faces
from .tiling import Tiling

_LATTICE = poly.lattice(4)[poly.lattice(4)[:, 3] == 0, :3]


def skin_of(discretisation: Discretisation, air: Air, tiling: Tiling) -> tuple[Ints, Ints]:
    """The slots on parts and on walls that are no mirrors; and those that face free space."""
    cells, far = discretisation.cells, discretisation.boundary.open
    is_air = np.repeat(air.elements, 4)
    faces = cells.faces.ravel()
    goes_on = cells.Across(is_air) & ~(cells.on_cut & ~tiling.faces)[faces]  # not by a translation
    is_mirror = (tiling.faces & ~cells.on_cut)[faces]
    slots = np.flatnonzero(is_air & ~goes_on & ~is_mirror)
    if far is None or tiling.cones is None:
        return slots, slots[:0]
    is_open = far.Faces(discretisation.tets)[cells.faces.ravel()[slots]]
    return slots[~is_open], slots[is_open]


def distances_from(
    discretisation: Discretisation, tiling: Tiling, slots: Ints, point: Floats
) -> tuple[Floats, Floats]:
    """For each face: at most its distance from the point's images, and its bulge."""
    tets, cells = discretisation.tets, discretisation.cells
    triangles = tets.points[cells.FaceCorners(cells.faces.ravel()[slots])]
    positions = Faces(discretisation.sampler, slots, _LATTICE).positions
    bulges = BULGE_MARGIN * lengths(positions - _LATTICE @ triangles).max(axis=1)
    distances = [distances_to_triangles(g.Preimage(point), triangles) for g in tiling.images]
    return np.min(distances, axis=0) - bulges, bulges
