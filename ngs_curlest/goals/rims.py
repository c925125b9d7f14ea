"""The vertices at which a shell of air must end: on the parts, and on the open boundary."""

import numpy as np

from ..model.model import Discretisation
from ..numerics.arrays import Bools
from .air import Air
from .tiling import Tiling


def _open_faces(discretisation: Discretisation) -> Bools:
    surface = discretisation.boundary.open
    nowhere = np.zeros(discretisation.cells.face_count, bool)
    return nowhere if surface is None else surface.Faces(discretisation.tets)


def on_open_boundary(discretisation: Discretisation) -> Bools:
    return discretisation.cells.VerticesOf(faces=_open_faces(discretisation))


def on_parts(discretisation: Discretisation, air: Air, tiling: Tiling) -> Bools:
    """Where ψ must vanish: on all but air, and on the walls that are no mirrors.

    The cut of a translation is such a wall, since its images have no end.
    """
    walls = (discretisation.cells.exterior | discretisation.cells.on_cut) & ~tiling.faces
    if tiling.cones is not None:
        walls &= ~_open_faces(discretisation)
    return discretisation.cells.VerticesOf(~air.elements, walls)
