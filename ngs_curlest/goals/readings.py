"""What an instrument reads of B: a sum of components at points, along lines, or of derivatives.

Each term is the flux through a small loop, so it acts as a dipole. The bounds need its potentials.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..fields.frames import dots, lengths
from ..numerics.arrays import Floats
from ..numerics.runtime.jit import inner, kernel
from .whole import CANCELLED, Image

ALIASING = 26.0
"""The rule on a circle misses e to the minus this of its terms, which is below their round-off."""
POINTS_STEP = 24
"""Its number of points is a multiple of this, so that mirror images fall on each other."""
LINE_PANELS = 1000
DIFFERENCE_STEP = 1e-7
ASIDE = 1e-5 * np.array([0.53, 0.71, 0.46])
"""A difference is taken so far from the point, so that it stays in one element."""
SAME_PLACE = 1e-11
"""These three are relative to the mesh's diameter."""
_RUN = 256
"""Points that pass through all terms together."""

Vector: TypeAlias = tuple[float, float, float]
Potentials: TypeAlias = Callable[[Floats], Floats]
"""From points (3, point) to φ and A, (4, point)."""


class Terms(NamedTuple):
    """Σ moment · (the mean of B from start to end), or of its derivative along `alongs`."""

    starts: Floats
    ends: Floats
    moments: Floats
    alongs: Floats
    """Zero for B itself. Otherwise start and end are one point."""

    def Mirrored(self, images: list[Image]) -> "Terms":
        """The same number, read in the mesh through each of its images."""
        parts = [
            (
                g.Preimage(self.starts),
                g.Preimage(self.ends),
                g.Component(self.moments),
                self.alongs @ g.matrix,
            )
            for g in images
        ]
        return Terms(*map(np.concatenate, zip(*parts, strict=True)))

    def Merged(self, diameter: float) -> "Terms":
        """With one term for those in one place, and none where they cancel."""
        step = SAME_PLACE * diameter
        first, last = (np.round(points / step) for points in (self.starts, self.ends))
        is_backwards = _leading_signs(last - first) < 0
        ends = np.where(is_backwards, np.hstack([last, first]), np.hstack([first, last]))
        signs = _leading_signs(self.alongs.round(9))
        keys = np.hstack([ends, (signs * self.alongs).round(9)]) + 0.0
        _, chosen, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        moments = np.zeros((len(chosen), 3))
        np.add.at(moments, places.ravel(), signs * self.moments)
        kept = lengths(moments) > CANCELLED * lengths(self.moments).max()
        rows = chosen[kept]
        return Terms(self.starts[rows], self.ends[rows], moments[kept], (signs * self.alongs)[rows])


def _leading_signs(vectors: Floats) -> Floats:
    """(vector, 1): that of the first component that is not zero, or 1."""
    return np.where(np.sign(vectors) @ [[4], [2], [1]] < 0, -1.0, 1.0)


@inner
def _add(i: int, moment: Vector, x: float, y: float, z: float, sums: Floats) -> None:
    """Of a term whose V is (x, y, z)."""
    mx, my, mz = moment
    sums[i] -= mx * x + my * y + mz * z
    sums[_RUN + i] += my * z - mz * y
    sums[2 * _RUN + i] += mz * x - mx * z
    sums[3 * _RUN + i] += mx * y - my * x


@inner
def _arm(i: int, run: Floats, place: Vector) -> Vector:
    return run[i] - place[0], run[_RUN + i] - place[1], run[2 * _RUN + i] - place[2]


@inner
def _of_point(run: Floats, place: Vector, moment: Vector, sums: Floats) -> None:
    for i in range(_RUN):
        x, y, z = _arm(i, run, place)
        square = x * x + y * y + z * z
        scale = 1 / (square * math.sqrt(square))
        _add(i, moment, scale * x, scale * y, scale * z, sums)


@inner
def _of_slope(run: Floats, place: Vector, along: Vector, moment: Vector, sums: Floats) -> None:
    ax, ay, az = along
    for i in range(_RUN):
        x, y, z = _arm(i, run, place)
        inverse = 1 / (x * x + y * y + z * z)
        scale = inverse * math.sqrt(inverse)
        radial = 3 * (ax * x + ay * y + az * z) * inverse
        x, y, z = radial * x - ax, radial * y - ay, radial * z - az
        _add(i, moment, scale * x, scale * y, scale * z, sums)


@inner
def _of_line(run: Floats, start: Vector, end: Vector, moment: Vector, sums: Floats) -> None:
    lx, ly, lz = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    for i in range(_RUN):
        x, y, z = _arm(i, run, start)
        u, v, w = _arm(i, run, end)
        first, second = math.sqrt(x * x + y * y + z * z), math.sqrt(u * u + v * v + w * w)
        product, cosine = first * second, x * u + y * v + z * w
        sines = (y * lz - z * ly) ** 2 + (z * lx - x * lz) ** 2 + (x * ly - y * lx) ** 2
        # It is 1/(product + cosine), but beside a long line that sum would cancel.
        above = product - cosine if cosine < 0 else 1.0
        below = sines if cosine < 0 else product + cosine
        scale = above / (product * below)
        near, far = scale * second, scale * first
        _add(i, moment, near * x + far * u, near * y + far * v, near * z + far * w, sums)


@inner
def _row(array: Floats, row: int) -> Vector:
    return array[row, 0], array[row, 1], array[row, 2]


@kernel
def potentials_of(terms: Terms, points: Floats) -> Floats:
    """(4, point) at (3, point): φ = −Σ m·V and A = Σ m×V, for the field V of a unit charge."""
    count = points.shape[1]
    result = np.empty((4, count))
    run, sums = np.empty(3 * _RUN), np.empty(4 * _RUN)
    for first in range(0, count, _RUN):
        for axis in range(3):
            for i in range(_RUN):
                run[axis * _RUN + i] = points[axis, min(first + i, count - 1)]
        sums[:] = 0.0
        for term in range(len(terms.moments)):
            start, end = _row(terms.starts, term), _row(terms.ends, term)
            moment, along = _row(terms.moments, term), _row(terms.alongs, term)
            if along[0] or along[1] or along[2]:
                _of_slope(run, start, along, moment, sums)
            elif start == end:
                _of_point(run, start, moment, sums)
            else:
                _of_line(run, start, end, moment, sums)
        for part in range(4):
            for i in range(min(_RUN, count - first)):
                result[part, first + i] = sums[part * _RUN + i] * (0.25 / math.pi)
    return result


class Reading(ABC):
    """It is taken on one connected set: a point, a line, a circle or a cylinder."""

    @abstractmethod
    def Distances(self, points: Floats) -> Floats:
        """From that set."""

    @abstractmethod
    def Terms(self, clearance: float) -> Terms:
        """Exact for a field whose sources are so far from the set."""

    @abstractmethod
    def Scaled(self, factor: float) -> "Reading":
        """In another unit of length."""

    def OfUniform(self, B: Floats) -> float:
        terms = self.Terms(math.inf)
        return 0.0 if terms.alongs.any() else float(B @ terms.moments.sum(axis=0))

    def Potentials(self, images: list[Image], diameter: float, clearance: float) -> Potentials:
        """Of all its images in a mesh of this size, for points that are so far from them."""
        return partial(potentials_of, self.Terms(clearance).Mirrored(images).Merged(diameter))

    def Samples(self, centre: Floats, diameter: float) -> tuple[Floats, Floats]:
        """Points of the set and moments for B there, dense in a mesh of this place and size."""
        starts, ends, moments, alongs = self.Terms(math.inf)
        if alongs.any():
            step = DIFFERENCE_STEP * diameter
            points = starts + diameter * ASIDE + step * np.vstack([alongs, -alongs])
            return points, np.vstack([moments, -moments]) / (2 * step)
        line = ends[0] - starts[0]
        length = float(lengths(line))
        if not length:
            return starts, moments
        nearest = (centre - starts[0]) @ line / length
        reach = np.arcsinh((np.array([0, length]) - nearest) / diameter)
        count = max(1, LINE_PANELS // round(math.sqrt(len(starts))))
        shares = (nearest + diameter * np.sinh(np.linspace(reach[0], reach[1], count + 1))) / length
        shares = np.hstack([0, shares[1:-1].clip(0, 1), 1])
        middles = (shares[1:] + shares[:-1])[:, None, None] / 2
        weights = np.diff(shares)[:, None, None] * moments
        return (starts + middles * line).reshape(-1, 3), weights.reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class AtPoint(Reading):
    point: Floats
    direction: Floats
    along: Floats

    def Distances(self, points: Floats) -> Floats:
        return lengths(points - self.point)

    def Terms(self, clearance: float) -> Terms:
        return Terms(*(row[None] for row in (self.point, self.point, self.direction, self.along)))

    def Scaled(self, factor: float) -> Reading:
        return AtPoint(factor * self.point, self.direction, self.along)


@dataclass(frozen=True, eq=False)
class OnLine(Reading):
    start: Floats
    end: Floats
    direction: Floats

    def Distances(self, points: Floats) -> Floats:
        line = self.end - self.start
        shares = np.clip((points - self.start) @ line / (line @ line), 0, 1)
        return lengths(points - self.start - shares[:, None] * line)

    def Terms(self, clearance: float) -> Terms:
        moment = lengths(self.end - self.start) * self.direction
        return Terms(*(row[None] for row in (self.start, self.end, moment, np.zeros(3))))

    def Scaled(self, factor: float) -> Reading:
        return OnLine(factor * self.start, factor * self.end, self.direction)


@dataclass(frozen=True, eq=False)
class OnCircle(Reading):
    """A Fourier coefficient of B_r, or its integral over a length of the axis."""

    order: int
    is_skew: bool
    radius: float
    length: float
    centre: Floats
    frame: Floats
    """The directions of θ = 0 and θ = 90°, and the axis."""

    def Distances(self, points: Floats) -> Floats:
        local = (points - self.centre) @ self.frame.T
        radial = np.sqrt(dots(local[:, :2], local[:, :2])) - self.radius
        return np.hypot(radial, np.maximum(np.abs(local[:, 2]) - self.length / 2, 0.0))

    def Terms(self, clearance: float) -> Terms:
        """The trapezoidal rule. Each point divides its error by 1 + clearance/radius."""
        needed = self.order + 1 + ALIASING / math.log1p(clearance / self.radius)
        count = POINTS_STEP * math.ceil(max(needed, 2 * self.order + 3) / POINTS_STEP)
        angles = 2 * np.pi * np.arange(count) / count
        outward = np.column_stack([np.cos(angles), np.sin(angles)]) @ self.frame[:2]
        waves = (np.cos if self.is_skew else np.sin)(self.order * angles)
        moments = (2 / count * (self.length or 1.0) * waves)[:, None] * outward
        points = self.centre + self.radius * outward
        half = self.length / 2 * self.frame[2]
        return Terms(points - half, points + half, moments, np.zeros(points.shape))

    def Scaled(self, factor: float) -> Reading:
        sizes = factor * self.radius, factor * self.length
        return OnCircle(self.order, self.is_skew, *sizes, factor * self.centre, self.frame)
