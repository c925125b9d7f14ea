"""A Halbach cylinder of sixteen segments about z, with its field along x. Lengths are in mm."""

import numpy as np
from netgen import occ

from ..device.device import Device
from ..device.parts import Magnet
from ..goals.homogeneity import Homogeneity
from ..numerics.arrays import Floats

SEGMENTS = 16
INNER, OUTER = 20.0, 40.0
"""The distances of a segment's flat sides from the axis."""
LENGTH = 104.0
TESLA = 1.3
HOMOGENEITY = Homogeneity((0, 0, 0), 8, (1, 0, 0))


def outline(number: int) -> Floats:
    """(corner, 2) of a segment's section."""
    half = np.pi / SEGMENTS
    angles = 2 * half * number + half * np.array([-1, -1, 1, 1])
    radii = np.array([INNER, OUTER, OUTER, INNER]) / np.cos(half)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def remanence(number: int) -> tuple[float, float, float]:
    """It turns twice as fast as the segments."""
    angle = 4 * np.pi * number / SEGMENTS
    return TESLA * np.cos(angle), TESLA * np.sin(angle), 0.0


def _segment(number: int) -> occ.TopoDS_Shape:
    first, *others = outline(number)
    plane = occ.WorkPlane(occ.Axes((0, 0, -LENGTH / 2), n=occ.Z, h=occ.X)).MoveTo(*first)
    for corner in others:
        plane.LineTo(*corner)
    return plane.Close().Face().Extrude(LENGTH)


def make_device(mu_r: float = 1.05) -> Device:
    parts = {f"segment {n}": Magnet(_segment(n), remanence(n), mu_r=mu_r) for n in range(SEGMENTS)}
    return Device(parts, scale=1e-3)
