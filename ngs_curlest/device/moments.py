"""The volume, centre and spread of shapes. A mirror that changes them is no symmetry."""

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


class Moments(NamedTuple):
    volume: float
    centre: Floats
    inertia: Floats

    def Mirrored(self, normal: Floats, point: Floats) -> "Moments":
        matrix = reflection(normal)
        return Moments(
            self.volume, point + matrix @ (self.centre - point), matrix @ self.inertia @ matrix
        )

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
