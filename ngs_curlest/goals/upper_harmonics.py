"""The spherical harmonics of B above those that get a second problem, from a larger ball of air.

A harmonic function that is small in a ball has upper harmonics that are far smaller further in.
"""

import math
from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..certify.mixes import Mix
from ..numerics.arrays import Floats
from ..numerics.reference import spherical
from .air import Air
from .interval import FirstProblem
from .locating import located, values_at
from .spread import Ball, Expansion, beyond
from .tiling import Tiling

FITTED_DEGREE = 24
SAMPLED_DEGREE, SPHERES = 61, 12
"""Of the rule on each sphere, and the number of those."""
MISFIT_MARGIN = 2.0
"""On the root mean square that this rule finds."""


class Upper(NamedTuple):
    """The component differs from a harmonic polynomial by little in a larger ball."""

    coefficients: Floats
    """Of the polynomial, on the smaller sphere."""
    ratio: float
    """Of the two radii."""
    distance: float
    """At least the root mean square of the difference."""

    def Rest(self, degree: int) -> float:
        return self.distance * beyond(degree, self.ratio, in_ball=True)

    def Above(self, degree: int) -> Expansion:
        is_above = np.arange(len(self.coefficients)) >= spherical.count(degree)
        return Expansion(is_above * self.coefficients, rest=self.Rest(degree))


def _mean_of(norm: float, air: Air, tiling: Tiling, reach: float) -> float:
    """At least the root mean square in the ball, of a flux with this χ-norm in each image."""
    return norm * math.sqrt(air.mu * len(tiling.images) / (4 / 3 * math.pi * reach**3))


def from_norm(first: FirstProblem, air: Air, tiling: Tiling, ball: Ball, reach: float) -> Upper:
    """With the polynomial zero. The larger ball may leave the mesh."""
    certificate = first.certificate
    reconstruction = certificate.reconstruction
    B_h = Mix(flux=reconstruction.induction, outer=reconstruction.outer_flux)
    norm = certificate.rules.Norm(B_h)[1] + first.error
    return Upper(np.zeros(1), ball.radius / reach, _mean_of(norm, air, tiling, reach))


def _component(
    certificate: Certificate, tiling: Tiling, points: Floats, direction: Floats
) -> Floats:
    folded, matrices = tiling.Folded(points)
    places = located(certificate.discretisation, tiling, folded)
    B = values_at(certificate, places, certificate.reconstruction.induction, is_flux=True)
    return np.einsum("a,kab,kb->k", direction, matrices, B)


def from_fit(first: FirstProblem, air: Air, tiling: Tiling, ball: Ball, reach: float) -> Upper:
    """With the polynomial that is nearest to B_h. The larger ball must lie in the mesh's images."""
    nodes, weights = np.polynomial.legendre.leggauss(SPHERES)
    radii = (nodes + 1) / 2
    shares = 1.5 * weights * radii**2
    directions, weights = spherical.rule(SAMPLED_DEGREE)
    points = ball.centre + reach * radii[:, None, None] * directions
    values = _component(first.certificate, tiling, points.reshape(-1, 3), ball.direction)
    values = values.reshape(SPHERES, -1)

    harmonics = spherical.harmonics(directions, FITTED_DEGREE)
    degrees = spherical.degrees(FITTED_DEGREE)
    powers = radii[:, None] ** degrees
    coefficients = shares @ (powers * ((values * weights) @ harmonics.T)) / (shares @ powers**2)
    misfit = math.sqrt(shares @ (values - (powers * coefficients) @ harmonics) ** 2 @ weights)
    ratio = ball.radius / reach
    distance = _mean_of(first.error, air, tiling, reach) + MISFIT_MARGIN * misfit
    return Upper(coefficients * ratio**degrees, ratio, distance)
