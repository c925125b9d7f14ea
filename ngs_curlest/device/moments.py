"""The volume, centre and spread of shapes. A move that changes them is no symmetry."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from netgen import occ

from ..mesh.solids import centre_of, inertia_of
from ..numerics.arrays import Floats

ALIKE = 1e-5
"""Relative. OpenCASCADE integrates over splines no better, so this only sorts out."""
SAME_CENTRE = 1e-8
"""Of the device's size. OpenCASCADE takes two balls that are further apart for one."""


def reflection(normal: Floats) -> Floats:
    return np.eye(3) - 2 * np.outer(normal, normal)


class Move(NamedTuple):
    """A reflection in the plane through a point, or a turn about the axis through it."""

    direction: Floats
    """The plane's normal, or the axis."""
    point: Floats
    angle: float | None
    """None for a reflection."""
    matrix: Floats

    @staticmethod
    def Reflection(normal: Floats, point: Floats) -> "Move":
        return Move(normal, point, None, reflection(normal))

    @staticmethod
    def Turn(axis: Floats, point: Floats, angle: float) -> "Move":
        along = np.outer(axis, axis)
        across = math.cos(angle) * (np.eye(3) - along) + math.sin(angle) * np.cross(np.eye(3), axis)
        return Move(axis, point, angle, along + across)

    @property
    def handedness(self) -> int:
        """The determinant. B and H take this factor, and a current does not."""
        return -1 if self.angle is None else 1

    def Of(self, points: Floats) -> Floats:
        return self.point + (points - self.point) @ self.matrix.T

    def OfShape(self, shape: occ.TopoDS_Shape) -> occ.TopoDS_Shape:
        direction = occ.gp_Dir(*self.direction)
        if self.angle is not None:
            return shape.Rotate(occ.Axis(tuple(self.point), direction), math.degrees(self.angle))
        across = np.cross(self.direction, np.eye(3)[np.abs(self.direction).argmin()])
        return shape.Mirror(occ.Axes(tuple(self.point), n=direction, h=occ.gp_Dir(*across)))


class Moments(NamedTuple):
    volume: float
    centre: Floats
    inertia: Floats

    def Moved(self, move: Move) -> "Moments":
        inertia = move.matrix @ self.inertia @ move.matrix.T
        return Moments(self.volume, move.Of(self.centre), inertia)

    def IsLike(self, other: "Moments", size: float) -> bool:
        return bool(
            abs(self.volume - other.volume) <= ALIKE * self.volume
            and np.abs(self.centre - other.centre).max() <= SAME_CENTRE * size
            and np.abs(self.inertia - other.inertia).max() <= ALIKE * np.trace(self.inertia)
        )


def joined(parts: Iterable[Moments]) -> Moments:
    volumes, centres, inertias = map(np.array, zip(*parts, strict=True))
    centre = np.average(centres, axis=0, weights=volumes)
    spread = (volumes * (centres - centre).T) @ (centres - centre)
    return Moments(volumes.sum(), centre, inertias.sum(0) + np.trace(spread) * np.eye(3) - spread)


def moments_of(shape: occ.TopoDS_Shape) -> Moments:
    return joined(Moments(s.mass, centre_of(s), inertia_of(s)) for s in shape.solids)
