"""Which way a winding turns."""

import numpy as np

from ...errors import CurlEstError
from ...mesh.topology.repeats import Repeat
from ...mesh.topology.tetmesh import point_text
from ...numerics.arrays import Floats
from .ends import FLAT_TOLERANCE

LEADING_SHARE = 0.55
"""Some component of every unit vector exceeds it, and none of a commonly drawn axis is near it."""
LEAST_MOMENT = 0.01
"""Below this share of a flat ring's magnetic moment, the mesh would decide the sense."""
LEAST_COSINE = 0.1
"""Of the angle between `axis` and the winding's own axis."""


def moment(
    centres: Floats, flows: Floats, middle: Floats, normals: Floats, points: Floats
) -> Floats:
    """The magnetic moment, over the most that these currents could give: 1 for a flat ring.

    The planes through `points` with these `normals` mirror it: its middle and moment lie in them.
    """
    inverse = np.linalg.pinv(normals, FLAT_TOLERANCE)
    arms = centres - middle - inverse @ (normals * (points - middle)).sum(axis=1)
    most = np.linalg.norm(arms, axis=1) @ np.linalg.norm(flows, axis=1)
    total = np.cross(arms, flows).sum(axis=0) / most
    return total - inverse @ (normals @ total)


def endless_moment(centres: Floats, flows: Floats, repeat: Repeat) -> Floats:
    """The same for a ring round the axis of a rotation. For a line, the way that it runs."""
    parts = np.cross(centres - repeat.origin, flows) if repeat.order else flows
    return repeat.axis * (parts @ repeat.axis).sum() / np.abs(parts @ repeat.axis).sum()


def sense(own: Floats, axis: Floats | None, name: object) -> tuple[float, Floats]:
    """±1 to make a winding with this moment turn about the axis; and the axis that it has then."""
    if np.linalg.norm(own) < LEAST_MOMENT:
        raise CurlEstError(
            f"The winding {name} turns both ways, like a figure of eight, so no axis "
            "tells its sense. Write J down and pass it to RepairCurrent."
        )
    normal = own / np.linalg.norm(own)
    if axis is None:
        axis = np.eye(3)[np.flatnonzero(np.abs(normal) > LEADING_SHARE)[-1]]
    cosine = normal @ axis
    if abs(cosine) < LEAST_COSINE:
        raise CurlEstError(
            f"The winding {name} has the axis ±{point_text(normal.round(2) + 0.0)}, "
            "which is nearly at right angles to axis. Give an axis along that line."
        )
    return np.sign(cosine), np.sign(cosine) * normal
