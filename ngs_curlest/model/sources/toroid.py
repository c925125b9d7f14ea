"""A winding that is a whole shell round a ring. Of its two loops, the current takes the short."""

import numpy as np

from ...errors import CurlEstError
from ...fields.frames import dots, lengths
from ...mesh.topology.adjacency import components
from ...mesh.topology.cells import Cells
from ...mesh.topology.cohomology import Cohomology
from ...numerics.arrays import Bools, Floats
from .conductor import Conductor


def _outside_hollow(conductor: Conductor) -> Bools:
    """The elements of the conductor, and all that can be reached from the boundary past it."""
    cells = conductor.tets.cells
    is_other = np.ones(cells.count, bool)
    is_other[conductor.elements] = False
    inner = cells.face_slots[~cells.exterior]
    neighbours = np.array([inner, cells.opposite[inner]]) >> 2
    labels = components(neighbours[:, is_other[neighbours].all(axis=0)], cells.count)
    return ~is_other | np.isin(labels, labels[cells.face_slots[cells.exterior] >> 2])


def drop_round_hollow(conductor: Conductor) -> Floats:
    """By edge: a curl-free field whose circulation counts the turns round the hollow."""
    kept = _outside_hollow(conductor)
    vertices, corners = np.unique(conductor.tets.cells.corners[kept], return_inverse=True)
    cells = Cells(corners.reshape(-1, 4).astype(np.int32), len(vertices))
    loops = Cohomology(cells, np.zeros(cells.face_count, bool))
    if kept.all() or loops.count != 1:
        raise CurlEstError(
            f"The winding {conductor.region} is no shell round one closed, ring-shaped hollow, in "
            "a mesh without tunnels. Draw a winding of another kind without a cavity."
        )
    rows = (np.cumsum(kept) - 1)[conductor.elements]
    drop = np.zeros(conductor.cells.edge_count)
    drop[conductor.cells.edges] = loops.generators.toarray().ravel()[cells.edges[rows]]
    return drop


def through_hole(arms: Floats, flows: Floats) -> Floats:
    """The direction of the toroidal moment of currents at these places from their middle."""
    moment = dots(arms, flows) @ arms - 2 * dots(arms, arms) @ flows
    return moment / lengths(moment)
