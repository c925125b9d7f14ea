"""The weight W = φ∇ψ − ∇ψ×A of a reading, in the elements where ψ varies, with its margins."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.jit import kernel
from .air import Air
from .bump import roughness
from .goal import Functional
from .readings import Potentials, Reading
from .tiling import Tiling

ACCURACY = 2e-5
"""Of W: the part that an element's rule should leave in its upper modes."""
RULES = np.array([6, 8, 10, 13, 16, 20])


class Balls(NamedTuple):
    """Round the elements."""

    radii: Floats
    distances: Floats
    """From their centres to the nearest image of the instrument."""


@kernel
def _weights(potentials: Floats, slopes: Floats) -> Floats:
    """(3, element, point) from (4, element, point), and ∇ψ as (element, one or each point, 3)."""
    _, elements, points = potentials.shape
    result = np.empty((3, elements, points))
    stride = int(slopes.shape[1] > 1)
    for k in range(elements):
        for a in range(3):
            b, c = (a + 1) % 3, (a + 2) % 3
            for i in range(points):
                at = stride * i
                result[a, k, i] = (
                    slopes[k, at, a] * potentials[0, k, i]
                    - slopes[k, at, b] * potentials[1 + c, k, i]
                    + slopes[k, at, c] * potentials[1 + b, k, i]
                )
    return result


def _at_points(coefficients: Floats, rule: int) -> Floats:
    """(3, element, point) from (3, element, function)"""
    _, elements, functions = coefficients.shape
    basis = poly.basis_at_gauss(poly.degree_of(functions), rule)
    return (coefficients.reshape(-1, functions) @ basis.T).reshape(3, elements, len(basis))


def _split(frames: Frames, W: Floats, field: Floats) -> Floats:
    """Write the projection of W, (3, element, point), into `field`, and return what it lacks."""
    degree = poly.degree_of(field.shape[1])
    if frames.jacobians.shape[1] > 1:
        field[frames.elements] = frames.Project(W.transpose(1, 2, 0), pointwise.FIELD, degree)
        return W - frames.H(field).transpose(2, 0, 1)
    plain = W.reshape(-1, W.shape[2]) @ poly.projector(degree, frames.rule).T
    plain = plain.reshape(3, W.shape[1], -1)
    field[frames.elements] = plain.transpose(1, 2, 0) @ frames.jacobians[:, 0]
    return W - _at_points(plain, frames.rule)


class Shell:
    """`gradient` is ∇ψ as a field. If it `is_bounded`, ψ vanishes on any open boundary."""

    def __init__(
        self,
        certificate: Certificate,
        air: Air,
        tiling: Tiling,
        gradient: Floats,
        balls: Balls,
        is_bounded: bool,
    ) -> None:
        self._certificate, self._air, self._tiling = certificate, air, tiling
        self._gradient, self._is_bounded = gradient, is_bounded
        self._elements = np.flatnonzero(gradient.any(axis=(1, 2)))
        self._balls = Balls(*(part[self._elements] for part in balls))
        self._clearances = self._balls.distances - self._balls.radii
        self.clearance = -certificate.ranks.Largest(-self._clearances, -np.inf)
        """The shell's distance from the instrument."""
        reconstruction = certificate.reconstruction
        self._flux = reconstruction.induction
        self._degree = max(reconstruction.p + 2, poly.degree_of(self._flux.shape[1]))
        self._least_rule = self._degree + certificate.sampler.jacobian_degree + 2

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """By element: the volume, the mean of B_h, and its squared distance from that."""
        volumes, squares = np.zeros((2, len(self._flux)))
        means = np.zeros((len(self._flux), 3))
        for frames in frames_of(self._certificate.sampler, self._elements, self._least_rule - 1):
            elements, weights, B = frames.elements, frames.weights, frames.Flux(self._flux)
            volumes[elements] = weights.sum(axis=1)
            means[elements] = (weights[:, None] @ B)[:, 0] / volumes[elements, None]
            B -= means[elements, None]
            squares[elements] = frames.Integrals(dots(B, B))
        return volumes, means, squares

    def _margin(self, unseen: Floats) -> tuple[float, Floats]:
        """That of (W, B_h − u), and the uniform field u that makes it small."""
        volumes, means, squares = self._moments
        ranks = self._certificate.ranks
        weights = unseen * np.sqrt(volumes)
        mean = ranks.Totals(weights @ means) / (ranks.Total(weights) or 1.0)
        choices = [np.zeros(3), np.mean([g.sign * g.matrix @ mean for g in self._tiling.images], 0)]
        margins = [
            ranks.Total(unseen * np.sqrt(squares + volumes * dots(means - u, means - u)))
            for u in choices
        ]
        return min(margins), choices[np.argmin(margins)]

    @cached_property
    def _straight_slopes(self) -> Floats:
        """(element, 1, 3): ∇ψ, if the element is straight."""
        jacobians = self._certificate.tets.geometry.jacobians
        return Frames(np.arange(len(jacobians)), jacobians[:, None], 1).H(self._gradient)

    def _rules(self) -> Ints:
        """A function with a pole at that distance has modes that fall by these ratios."""
        apart = self._balls.distances / self._balls.radii
        ratios = apart + np.sqrt(apart**2 - 1)
        needed = 1.5 * math.log(1 / ACCURACY) / np.log(ratios)
        return np.maximum(RULES[np.searchsorted(RULES[:-1], needed)], self._least_rule)

    def _groups(self, reading: Reading) -> Iterator[tuple[list[Frames], Potentials]]:
        """Of elements with one rule and a like clearance. Far ones need fewer terms."""
        sampler = self._certificate.sampler
        rules = self._rules()
        octaves = np.floor(np.log2(self._clearances / self.clearance))
        for octave in np.unique(octaves):
            clearance = self.clearance * 2**octave
            potentials = reading.Potentials(self._tiling.images, sampler.tets.diameter, clearance)
            blocks = []
            for rule in np.unique(rules[octaves == octave]):
                chosen = self._elements[(octaves == octave) & (rules == rule)]
                blocks += frames_of(sampler, chosen, int(rule))
            yield blocks, potentials

    def Functional(self, reading: Reading, known: float = 0.0) -> Functional:
        """The reading of B − μ_b H₀, plus what is `known`."""
        certificate = self._certificate
        count, straight_slopes = certificate.tets.count, self._straight_slopes
        maps = certificate.sampler.positions
        field = np.zeros((count, poly.dimension(self._degree), 3))
        unseen, tails = np.zeros((2, count))
        integrals = np.zeros((count, 3))

        def integrate(potentials: Potentials, frames: Frames) -> None:
            elements, weights = frames.elements, frames.weights
            points = _at_points(maps[elements].transpose(2, 0, 1), frames.rule)
            values = potentials(points.reshape(3, -1)).reshape(4, *weights.shape)
            is_curved = frames.jacobians.shape[1] > 1
            W = _weights(
                values, frames.H(self._gradient) if is_curved else straight_slopes[elements]
            )
            tail = _split(frames, W, field)
            tails[elements] = np.einsum("aki,aki,ki->k", tail, tail, weights)
            integrals[elements] = np.einsum("aki,ki->ka", W, weights)
            misfits = lengths(roughness(W, frames.rule).reshape(3, -1).T)
            # Once for the integral of the misfit, and once for its quadrature.
            unseen[elements] = 2 * misfits * np.sqrt(frames.sizes.max(axis=1) / 6)

        for blocks, potentials in self._groups(reading):
            for_each(blocks, partial(integrate, potentials), "the shell")
        margin, uniform = self._margin(unseen)
        of_uniform = reading.OfUniform(uniform) if self._is_bounded else 0.0
        constant = known + of_uniform - certificate.ranks.Total(integrals @ uniform)
        constant -= certificate.medium.Screened(field)
        squares = self._air.mu * (np.sqrt(tails) + unseen) ** 2
        return Functional(None, field, (constant - margin, constant + margin), squares)
