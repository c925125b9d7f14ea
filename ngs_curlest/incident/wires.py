"""Thin wires with one ampere: the law of Biot and Savart for straight segments and for a circle."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..fields.frames import dots, lengths
from ..numerics.arrays import Floats, Ints
from ..numerics.runtime.jit import inner, kernel
from ..numerics.runtime.threads import run_chunks
from .emitter import EVERYWHERE, ROUND_OFF, Emitter, Region, points_along

POINTS_AT_ONCE = 256
"""They stay in the cache while all segments pass."""
SHORT = 0.05
"""A segment's length over the sum of its ends' distances, below which a series is exact."""
ARCS = 16
"""Of a circle. A Gauss rule on a longer one would miss its bend."""


class Wire(Emitter):
    """It consists of pieces, each with a parameter from 0 to 1."""

    @property
    @abstractmethod
    def lengths(self) -> Floats:
        """Of the pieces."""

    @abstractmethod
    def At(self, pieces: Ints, shares: Floats) -> tuple[Floats, Floats]:
        """The points, and their derivatives by the parameter."""

    @abstractmethod
    def Scaled(self, factor: float) -> "Wire":
        """In another unit of length."""

    @property
    @abstractmethod
    def numbers(self) -> Floats:
        """All that defines it."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and np.array_equal(self.numbers, other.numbers)

    def __hash__(self) -> int:
        return hash((self.numbers + 0.0).tobytes())

    def Noise(self, points: Floats, distances: Floats) -> Floats:
        of_terms = self.lengths.sum() / distances**2
        return ROUND_OFF * of_terms * (1 + lengths(points) / distances)

    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        return points_along(lambda *place: self.At(*place)[0], self.lengths, step, region)


@inner
def _reach(corners: Floats, number: int, points: Floats, distances: Floats) -> None:
    px, py, pz = corners[number, 0], corners[number, 1], corners[number, 2]
    for i in range(len(distances)):
        x, y, z = points[0, i] - px, points[1, i] - py, points[2, i] - pz
        distances[i] = math.sqrt(x * x + y * y + z * z)


@kernel
def _add_fields(corners: Floats, points: Floats, result: Floats) -> None:
    """Points and results are (3, point)."""
    first, second = np.empty(points.shape[1]), np.empty(points.shape[1])
    _reach(corners, 0, points, first)
    for segment in range(len(corners) - 1):
        _reach(corners, segment + 1, points, second)
        px, py, pz = corners[segment]
        lx, ly, lz = corners[segment + 1] - corners[segment]
        for i in range(len(first)):
            x, y, z = points[0, i] - px, points[1, i] - py, points[2, i] - pz
            u, v, w = ly * z - lz * y, lz * x - lx * z, lx * y - ly * x
            product = first[i] * second[i]
            cosine = x * (x - lx) + y * (y - ly) + z * (z - lz)
            # Beside the segment, product + cosine would cancel.
            above = product - cosine if cosine < 0 else 1.0
            below = product * (u * u + v * v + w * w if cosine < 0 else product + cosine)
            scale = (first[i] + second[i]) * above / below if below > 0 else 0.0
            result[0, i] += scale * u
            result[1, i] += scale * v
            result[2, i] += scale * w
        first, second = second, first


@kernel
def _add_potentials(corners: Floats, points: Floats, result: Floats) -> None:
    first, second = np.empty(points.shape[1]), np.empty(points.shape[1])
    integrals = np.empty(points.shape[1])
    _reach(corners, 0, points, first)
    for segment in range(len(corners) - 1):
        _reach(corners, segment + 1, points, second)
        px, py, pz = corners[segment]
        lx, ly, lz = corners[segment + 1] - corners[segment]
        length = math.sqrt(lx * lx + ly * ly + lz * lz)
        for i in range(len(first)):  # 2 artanh, by its series
            ratio = length / (first[i] + second[i])
            s = ratio * ratio
            series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s / 11))))
            integrals[i] = 2 * ratio * series
        for i in range(len(first)):
            if length > SHORT * (first[i] + second[i]):
                x, y, z = points[0, i] - px, points[1, i] - py, points[2, i] - pz
                product = first[i] * second[i]
                cosine = x * (x - lx) + y * (y - ly) + z * (z - lz)
                sines = (ly * z - lz * y) ** 2 + (lz * x - lx * z) ** 2 + (lx * y - ly * x) ** 2
                below = sines / (product - cosine) if cosine < 0 else product + cosine
                integrals[i] = math.log1p(length * (first[i] + second[i] + length) / below)
        for i in range(len(first)):
            result[0, i] += integrals[i] * (lx / length)
            result[1, i] += integrals[i] * (ly / length)
            result[2, i] += integrals[i] * (lz / length)
        first, second = second, first


@kernel
def _nearest_squares(corners: Floats, points: Floats, result: Floats) -> None:
    """In the first row of the result."""
    result[0, :] = np.inf
    for segment in range(len(corners) - 1):
        px, py, pz = corners[segment]
        lx, ly, lz = corners[segment + 1] - corners[segment]
        inverse = 1 / (lx * lx + ly * ly + lz * lz)
        for i in range(points.shape[1]):
            x, y, z = points[0, i] - px, points[1, i] - py, points[2, i] - pz
            share = min(max((x * lx + y * ly + z * lz) * inverse, 0.0), 1.0)
            squared = (x - share * lx) ** 2 + (y - share * ly) ** 2 + (z - share * lz) ** 2
            result[0, i] = min(result[0, i], squared)


@dataclass(frozen=True, eq=False)
class Polyline(Wire):
    corners: Floats
    """Neighbours differ. To carry a current, the last is the first."""

    @property
    def numbers(self) -> Floats:
        return self.corners

    @property
    def lengths(self) -> Floats:
        return lengths(np.diff(self.corners, axis=0))

    def At(self, pieces: Ints, shares: Floats) -> tuple[Floats, Floats]:
        sides = self.corners[pieces + 1] - self.corners[pieces]
        return self.corners[pieces] + shares[:, None] * sides, sides

    def Scaled(self, factor: float) -> Wire:
        return Polyline(factor * self.corners)

    def _summed(self, add: Callable[[Floats, Floats, Floats], None], points: Floats) -> Floats:
        corners = np.array(self.corners)
        result = np.empty(points.shape)

        def work(first: int, last: int) -> None:
            for start in range(first, last, POINTS_AT_ONCE):
                rows = slice(start, min(start + POINTS_AT_ONCE, last))
                columns = np.array(points[rows].T, order="C")
                sums = np.zeros(columns.shape)
                add(corners, columns, sums)
                result[rows] = sums.T

        chunk = POINTS_AT_ONCE * (1 + 4096 // len(corners))
        run_chunks(work, len(points), chunk, task="summing the wires")
        return result

    def Field(self, points: Floats) -> Floats:
        return self._summed(_add_fields, points) / (4 * math.pi)

    def Potential(self, points: Floats) -> Floats:
        return self._summed(_add_potentials, points) / (4 * math.pi)

    def Distances(self, points: Floats) -> Floats:
        return np.sqrt(self._summed(_nearest_squares, points)[:, 0])


def frame_about(axis: Floats) -> Floats:
    """Three orthonormal rows, right-handed, of which the last is this unit vector."""
    second = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    second /= lengths(second)
    return np.array([np.cross(second, axis), second, axis])


@dataclass(frozen=True, eq=False)
class Circle(Wire):
    """In Carlson's elliptic integral R_D, which keeps its digits on the axis and far away."""

    centre: Floats
    axis: Floats
    """Of length one. The current turns about it by the right-hand rule."""
    radius: float

    @property
    def numbers(self) -> Floats:
        return np.hstack([self.centre, self.axis, self.radius])

    @property
    def lengths(self) -> Floats:
        return np.full(ARCS, 2 * math.pi * self.radius / ARCS)

    def At(self, pieces: Ints, shares: Floats) -> tuple[Floats, Floats]:
        angles = 2 * math.pi * (pieces + shares) / ARCS
        outward = np.column_stack([np.cos(angles), np.sin(angles)]) @ frame_about(self.axis)[:2]
        return self.centre + self.radius * outward, self.lengths[0] * np.cross(self.axis, outward)

    def Scaled(self, factor: float) -> Wire:
        return Circle(factor * self.centre, self.axis, factor * self.radius)

    def _cylindrical(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """In units of the radius: the vectors from the axis, their lengths, and the heights."""
        arms = (points - self.centre) / self.radius
        heights = dots(arms, self.axis)
        across = arms - heights[:, None] * self.axis
        return across, lengths(across), heights

    def Field(self, points: Floats) -> Floats:
        across, r, z = self._cylindrical(points)
        near, far = (1 - r) ** 2 + z * z, (1 + r) ** 2 + z * z
        is_on_wire = near == 0
        near[is_on_wire] = 1.0
        of_far, of_near = scipy.special.elliprd(0, near, far), scipy.special.elliprd(0, far, near)
        axial = (1 + r) * of_far + (1 - r) * of_near
        radial = z * (of_near - of_far) / np.where(r, r, 1.0)
        field = axial[:, None] * self.axis + radial[:, None] * across
        return np.where(is_on_wire[:, None], 0.0, field / (3 * math.pi * self.radius))

    def Potential(self, points: Floats) -> Floats:
        across, r, z = self._cylindrical(points)
        near, far = np.hypot(1 - r, z), np.hypot(1 + r, z)
        sizes = 8 / (3 * math.pi) * scipy.special.elliprd(0, 4 * near * far, (near + far) ** 2)
        return sizes[:, None] * np.cross(self.axis, across)

    def Distances(self, points: Floats) -> Floats:
        _, r, z = self._cylindrical(points)
        return self.radius * np.hypot(1 - r, z)
