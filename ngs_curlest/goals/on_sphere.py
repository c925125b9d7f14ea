"""Spherical harmonics of one component of B as readings, and those that symmetry allows."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..fields.frames import lengths
from ..numerics.arrays import Floats
from ..numerics.reference import spherical
from .readings import ALIASING, SAME_PLACE, Potentials, Reading, Terms
from .spread import Ball
from .whole import CANCELLED, Image


def _of_multipoles(
    degree: int, radius: float, multipoles: list[tuple[Floats, Floats]], points: Floats
) -> Floats:
    """Each has a centre, and the coefficients of φ and A in harmonics of this degree."""
    result = np.zeros((4, points.shape[1]))
    for centre, coefficients in multipoles:
        arms = points - centre[:, None]
        inverses = 1 / np.sqrt(np.einsum("ak,ak->k", arms, arms))
        harmonics = spherical.harmonics((arms * inverses).T, degree, degree)
        result += coefficients @ harmonics * (radius * inverses) ** (degree + 1)
    return result


@dataclass(frozen=True, eq=False)
class OnSphere(Reading):
    """The mean of a component of B times a harmonic Y. The whole ball must lie in the air."""

    ball: Ball
    pattern: Floats
    """The coefficients of Y among the harmonics of its degree."""

    @property
    def degree(self) -> int:
        return len(self.pattern) // 2

    def _at(self, directions: Floats) -> Floats:
        return self.pattern @ spherical.harmonics(directions, self.degree, self.degree)

    def Distances(self, points: Floats) -> Floats:
        return np.maximum(lengths(points - self.ball.centre) - self.ball.radius, 0.0)

    def Terms(self, clearance: float) -> Terms:
        centre, radius, direction = self.ball
        seen = max(self.degree, 2, math.ceil(ALIASING / math.log1p(clearance / radius)))
        directions, weights = spherical.rule(self.degree + seen)
        points = centre + radius * directions
        moments = np.outer(weights * self._at(directions), direction)
        return Terms(points, points, moments, np.zeros(points.shape))

    def Scaled(self, factor: float) -> Reading:
        return OnSphere(self.ball.Scaled(factor), self.pattern)

    def Potentials(self, images: list[Image], diameter: float, clearance: float) -> Potentials:
        """In closed form. For the degree l, V is the part of nY of the degree l + 1, where n is the
        direction from the centre, times R^l/(4π r^(l+2))."""
        degree, radius = self.degree + 1, self.ball.radius
        directions, weights = spherical.rule(2 * degree)
        projector = spherical.harmonics(directions, degree, degree) * weights
        multipoles: list[tuple[Floats, Floats]] = []
        for image in images:
            shares = self._at(directions @ image.matrix.T) / (4 * math.pi * radius**2)
            V = projector @ (shares[:, None] * directions)
            moment = image.Component(self.ball.direction)
            coefficients = np.vstack([-V @ moment, np.cross(moment, V).T])
            centre = image.Preimage(self.ball.centre)
            for place, sums in multipoles:
                if lengths(place - centre) <= SAME_PLACE * diameter:
                    sums += coefficients
                    break
            else:
                multipoles.append((centre, coefficients))
        return partial(_of_multipoles, degree, radius, multipoles)


def allowed_patterns(ball: Ball, images: list[Image], diameter: float, degree: int) -> Floats:
    """An orthonormal basis, by rows, of the harmonics of this degree that the component can have.

    An image that keeps the centre and the component's line makes it even or odd.
    """
    directions, weights = spherical.rule(2 * degree)
    harmonics = spherical.harmonics(directions, degree, degree)
    maps = []
    for image in images:
        component = image.Component(ball.direction)
        keeps_centre = lengths(image.Preimage(ball.centre) - ball.centre) <= SAME_PLACE * diameter
        if keeps_centre and lengths(np.cross(component, ball.direction)) <= CANCELLED:
            moved = spherical.harmonics(directions @ image.matrix, degree, degree)
            maps.append(component @ ball.direction * (moved * weights) @ harmonics.T)
    shares, patterns = np.linalg.eigh(np.mean(maps, axis=0))
    return patterns.T[shares > 0.5]
