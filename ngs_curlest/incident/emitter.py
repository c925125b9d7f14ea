"""A source whose field in empty space is known, and sums and images of such sources."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..numerics.arrays import Floats, Ints

ROUND_OFF = 1e-14
"""Of the terms that a closed form adds up."""


class Region(NamedTuple):
    """A ball."""

    centre: Floats = np.zeros(3)
    radius: float = np.inf


EVERYWHERE = Region()


def points_along(
    place: Callable[[Ints, Floats], Floats], sizes: Floats, step: float, region: Region
) -> Floats:
    """On curves of these lengths, in their order. `place` takes a curve and a share of it."""
    curves, starts = np.arange(len(sizes)), np.zeros(len(sizes))
    share = 1.0
    found = []
    while len(curves):
        points = place(curves, starts)
        is_near = lengths(points - region.centre) - share * sizes[curves] <= region.radius
        is_short = share * sizes[curves] <= step
        found.append(np.column_stack([curves + starts, points])[is_near & is_short])
        share /= 2
        curves = np.repeat(curves[is_near & ~is_short], 2)
        starts = (starts[is_near & ~is_short, None] + [0, share]).ravel()
    rows = np.vstack(found)
    return rows[np.argsort(rows[:, 0]), 1:]


class Emitter(ABC):
    """Points are (point, 3). B and A are divided by the μ of the air, so that they need no unit."""

    @abstractmethod
    def Field(self, points: Floats) -> Floats:
        """B/μ, which is H outside the source."""

    @abstractmethod
    def Potential(self, points: Floats) -> Floats:
        """Its curl is `Field`, and its divergence is zero."""

    @abstractmethod
    def Distances(self, points: Floats) -> Floats:
        """At most those from the nearest place where the field is not analytic."""

    @abstractmethod
    def Noise(self, points: Floats, distances: Floats) -> Floats:
        """More than the round-off in `Field`, at points with these `Distances`."""

    @abstractmethod
    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        """Points along its wires or edges, at most so far apart. Those in the region at least."""

    def Magnetisation(self, points: Floats) -> Floats:
        """B/μ − H"""
        return np.zeros(points.shape)

    def Values(self, points: Floats, is_B: bool, mu: float) -> Floats:
        """B or H, in air of this μ."""
        field = self.Field(points)
        return mu * field if is_B else field - self.Magnetisation(points)


@dataclass(frozen=True, eq=False)
class Uniform(Emitter):
    H: Floats

    def Field(self, points: Floats) -> Floats:
        return np.tile(self.H, (len(points), 1))

    def Potential(self, points: Floats) -> Floats:
        return np.cross(self.H / 2, points)

    def Distances(self, points: Floats) -> Floats:
        return np.full(len(points), np.inf)

    def Noise(self, points: Floats, distances: Floats) -> Floats:
        return np.full(len(points), ROUND_OFF * lengths(self.H))

    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        return np.empty((0, 3))


class Term(NamedTuple):
    weight: float
    emitter: Emitter


@dataclass(frozen=True, eq=False)
class Sum(Emitter):
    """A term of weight zero has no field, but keeps its place, as a search coil does."""

    terms: tuple[Term, ...] = ()

    def __repr__(self) -> str:
        return f"<{len(self.terms)} sources that are not meshed>"

    @property
    def driven(self) -> "Sum":
        return Sum(tuple(term for term in self.terms if term.weight))

    def Over(self, other: "Sum") -> float | None:
        """The factor by which it is a multiple of the other, if it is one term by term."""
        own, others = self.driven.terms, other.driven.terms
        if not own or [term.emitter for term in own] != [term.emitter for term in others]:
            return None
        factors = [a.weight / b.weight for a, b in zip(own, others, strict=True)]
        return factors[0] if np.ptp(factors) <= ROUND_OFF * abs(factors[0]) else None

    def _added(self, points: Floats, of: Callable[[Emitter], Floats]) -> Floats:
        total = np.zeros(points.shape)
        for weight, emitter in self.driven.terms:
            total += weight * of(emitter)
        return total

    def Field(self, points: Floats) -> Floats:
        return self._added(points, lambda emitter: emitter.Field(points))

    def Potential(self, points: Floats) -> Floats:
        return self._added(points, lambda emitter: emitter.Potential(points))

    def Magnetisation(self, points: Floats) -> Floats:
        return self._added(points, lambda emitter: emitter.Magnetisation(points))

    def Distances(self, points: Floats) -> Floats:
        nearest = np.full(len(points), np.inf)
        for _, emitter in self.terms:
            nearest = np.minimum(nearest, emitter.Distances(points))
        return nearest

    def Noise(self, points: Floats, distances: Floats) -> Floats:
        total = np.zeros(len(points))
        for weight, emitter in self.driven.terms:
            total += abs(weight) * emitter.Noise(points, distances)
        return total

    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        return np.vstack(
            [np.empty((0, 3)), *(term.emitter.Outline(step, region) for term in self.terms)]
        )


@dataclass(frozen=True, eq=False)
class Placed(Emitter):
    """The emitter, moved by x ↦ `matrix` x + `shift`. Its B there is `matrix` B."""

    emitter: Emitter
    matrix: Floats
    """Orthogonal."""
    shift: Floats

    def _back(self, points: Floats) -> Floats:
        return (points - self.shift) @ self.matrix

    def Field(self, points: Floats) -> Floats:
        return self.emitter.Field(self._back(points)) @ self.matrix.T

    def Potential(self, points: Floats) -> Floats:
        handedness = np.sign(np.linalg.det(self.matrix))
        return handedness * self.emitter.Potential(self._back(points)) @ self.matrix.T

    def Magnetisation(self, points: Floats) -> Floats:
        return self.emitter.Magnetisation(self._back(points)) @ self.matrix.T

    def Distances(self, points: Floats) -> Floats:
        return self.emitter.Distances(self._back(points))

    def Noise(self, points: Floats, distances: Floats) -> Floats:
        return self.emitter.Noise(self._back(points), distances)

    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        own = Region(self._back(region.centre), region.radius)
        return self.emitter.Outline(step, own) @ self.matrix.T + self.shift


def summed(terms: Sequence[tuple[float, Emitter]]) -> Sum:
    return Sum(tuple(Term(*term) for term in terms))
