"""Whether a known field has a symmetry, from its values at some points."""

from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..numerics.arrays import Floats
from .emitter import Emitter, Placed
from .integrals import potential_noise


def field_and_potential(emitter: Emitter, points: Floats) -> Floats:
    """(2, point, 3)"""
    return np.array([emitter.Field(points), emitter.Potential(points)])


class Samples(NamedTuple):
    """The potential counts too: outside a toroid, it alone tells where that is."""

    emitter: Emitter
    points: Floats
    values: Floats
    """(2, point, 3): the field, and its potential."""
    noise: Floats
    """(2, point): their round-off."""

    @classmethod
    def Of(cls, emitter: Emitter, points: Floats) -> "Samples":
        """None of the points may lie on a source."""
        distances = emitter.Distances(points)
        noise = emitter.Noise(points, distances)
        of_both = np.array([noise, potential_noise(points, distances, noise)])
        return cls(emitter, points, field_and_potential(emitter, points), of_both)

    def Fit(self, matrix: Floats, shift: Floats, sign: float, tolerance: float) -> bool:
        """Whether B(gx) = `sign` `matrix` B(x), to this share of the largest value."""
        image = sign * field_and_potential(Placed(self.emitter, matrix, shift), self.points)
        largest = lengths(self.values).max(axis=1, keepdims=True, initial=0.0)
        return bool((lengths(image - self.values) <= tolerance * largest + self.noise).all())
