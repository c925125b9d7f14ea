"""The vertices at which a shell of air must end: on the parts, and on the open boundary."""

import numpy as np

from ..model.model import Discretisation
from ..numerics.arrays import Bools
from .air import Air
from .tiling import Tiling


def vertices_of(
    discretisation: Discretisation, elements: Bools | None = None, faces: Bools | None = None
) -> Bools:
    """Also where the element or the face belongs to another rank."""
    cells = discretisation.cells
    flags = np.zeros(cells.vertex_count)
    if elements is not None:
        flags[cells.corners[elements]] = 1.0
    if faces is not None:
        flags[cells.FaceCorners(np.flatnonzero(faces))] = 1.0
    return cells.shared_vertices.Sum(flags) > 0


def _open_faces(discretisation: Discretisation) -> Bools:
    surface = discretisation.boundary.open
    nowhere = np.zeros(discretisation.cells.face_count, bool)
    return nowhere if surface is None else surface.Faces(discretisation.tets)


def on_open_boundary(discretisation: Discretisation) -> Bools:
    return vertices_of(discretisation, faces=_open_faces(discretisation))


def on_parts(discretisation: Discretisation, air: Air, tiling: Tiling) -> Bools:
    """Where ψ must vanish: on all but air, and on the walls that are no mirrors."""
    walls = discretisation.cells.exterior & ~tiling.faces
    if tiling.cones is not None:
        walls &= ~_open_faces(discretisation)
    return vertices_of(discretisation, ~air.elements, walls)
