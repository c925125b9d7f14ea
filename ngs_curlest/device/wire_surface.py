"""Filaments as thin tubes of triangles, for pictures."""

import numpy as np

from ..fields.frames import lengths
from ..incident.sources import Strand
from ..numerics.arrays import Floats
from ..output.surface import facing

STEP = 0.02
THINNEST = 0.004
"""Both of the device's size. A thinner tube would not show."""
SIDES = 6


def tube(strand: Strand, size: float) -> Floats:
    """(triangle, 3, 3)"""
    starts = strand.path.Outline(STEP * size)
    ends = np.roll(starts, -1, axis=0)
    along = ends - starts
    first = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    second = np.cross(along, first)
    frames = np.stack([each / lengths(each)[:, None] for each in (first, second)], axis=1)
    angles = 2 * np.pi * np.arange(SIDES) / SIDES
    arms = max(strand.radius, THINNEST * size) * np.c_[np.cos(angles), np.sin(angles)] @ frames
    following = np.roll(arms, -1, axis=1)
    a, b, c, d = (end[:, None] + arm for end in (starts, ends) for arm in (arms, following))
    triangles = np.concatenate([np.stack([a, b, c], axis=2), np.stack([b, d, c], axis=2)])
    return facing(triangles.reshape(-1, 3, 3), np.concatenate([arms, arms]).reshape(-1, 3))
