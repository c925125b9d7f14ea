"""The mean of B under a bump in a ball, with bounds on what quadrature leaves open."""

import math
from typing import NamedTuple

import numpy as np

from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..fields.sampling import Sampler
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import bernstein
from ..numerics.reference import polynomials as poly
from ..reconstruct.reconstruction import Reconstruction
from .bump import MASS, bump, distances_from_polynomials, roughness

RULES = np.array([8, 11, 15, 20, 26, 33])
"""The Gauss points in each direction, of which each element takes what it needs."""
ACCURACY = 3e-5
"""Of the bump's height: the distance from a polynomial that is near enough."""
_SQUARED_NORM = 4096 * math.pi / 45045
"""Of the bump in the unit ball."""


class Weight(NamedTuple):
    """A bump of mass one round each point, times its direction."""

    images: list[tuple[Floats, Floats]]
    """The point and the direction, and then their images."""
    radius: float

    @property
    def height(self) -> float:
        return 1 / (MASS * self.radius**3)


class WeightedMean(NamedTuple):
    """(weight, B_h − uniform) is (field, B_h) − `of_uniform`, to within `margin`."""

    field: Floats
    """The weight's projection."""
    of_uniform: float
    margin: float
    tails: Floats
    """By element: at least the squared L² norm of what the projection lacks."""
    mass: float
    """As quadrature finds it."""
    support: Bools


def hulls_of(sampler: Sampler, elements: Ints) -> Floats:
    """(element, point, 3): Bernstein's coefficients, whose convex hull holds the element."""
    degree = sampler.jacobian_degree + 1
    nodes = poly.inset(bernstein.lattice(degree))
    return bernstein.from_values(degree) @ poly.basis(degree, nodes) @ sampler.positions[elements]


def _reach(hulls: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Limits on the distance of each element from the point."""
    arms = hulls - point
    towards = arms.mean(axis=1, keepdims=True)
    towards /= np.maximum(lengths(towards), np.finfo(float).tiny)[..., None]
    return dots(arms, towards).min(axis=1).clip(0), lengths(arms).max(axis=1)


def _support(sampler: Sampler, weight: Weight, air: Bools) -> Bools:
    tets = sampler.tets
    centres = tets.points[tets.cells.corners].mean(axis=1)
    reach = weight.radius + tets.geometry.diameters * (0.75 + sampler.curved)
    support = np.zeros(tets.count, bool)
    # A mirror image reaches no element that the bump itself misses, but a periodic one does.
    for point, _ in weight.images if tets.cells.repeats else weight.images[:1]:
        near = np.flatnonzero(air & ~support & (lengths(centres - point) < reach))
        support[near] = _reach(hulls_of(sampler, near), point)[0] < weight.radius
    return support


def _misfits(sampler: Sampler, weight: Weight, elements: Ints, degrees: Ints) -> Floats:
    """(element, degree): the distances of the bumps from polynomials of these degrees in x."""
    degrees = np.tile(degrees // 2, (len(elements), 1))
    hulls = hulls_of(sampler, elements)
    total = np.zeros(degrees.shape)
    for point, _ in weight.images:
        nearest, furthest = _reach(hulls, point)
        total += distances_from_polynomials(
            nearest / weight.radius, furthest / weight.radius, degrees
        )
    return total


def weighted_mean(
    reconstruction: Reconstruction, weight: Weight, air: Bools, uniform: Floats
) -> WeightedMean:
    """`uniform` is a vector near to B_h there. Taking it off shrinks the margin."""
    sampler = reconstruction.sampler
    flux = reconstruction.induction
    degree = max(reconstruction.p + 2, poly.degree_of(flux.shape[1]))
    support = _support(sampler, weight, air)
    elements = np.flatnonzero(support)

    # A rule of n points is exact up to the degree 2n − 1.
    rules = RULES + max(0, degree + sampler.jacobian_degree + 1 - RULES[0])
    for_product = _misfits(sampler, weight, elements, 2 * rules - 1 - degree)
    for_tail = _misfits(sampler, weight, elements, rules - 1)
    curved = sampler.curved[elements]
    choices = (np.where(curved[:, None], for_tail, for_product)[:, :-1] > ACCURACY).sum(axis=1)

    field = np.zeros((len(flux), poly.dimension(degree), 3))
    integrals = np.zeros((5, len(flux)))
    rough = np.zeros(len(flux))
    maps = sampler.positions

    def integrate(frames: Frames) -> None:
        positions = frames.Plain(maps)
        mass = np.zeros(positions.shape[:2])
        vectors = np.zeros(positions.shape)
        for point, direction in weight.images:
            arms = (positions - point) / weight.radius
            values = weight.height * bump(dots(arms, arms))
            mass += values
            vectors += values[..., None] * direction
        field[frames.elements] = frames.Project(vectors, pointwise.FIELD, degree)
        tail = vectors - frames.H(field)
        rest = frames.Flux(flux) - uniform
        densities = np.ones(mass.shape), mass, vectors @ uniform, dots(tail, tail), dots(rest, rest)
        integrals[:, frames.elements] = [frames.Integrals(density) for density in densities]
        if frames.jacobians.shape[1] > 1:
            rough[frames.elements] = roughness(mass, frames.rule) / weight.height

    for choice, rule in enumerate(rules):
        blocks = frames_of(sampler, elements[choices == choice], int(rule))
        for_each(blocks, integrate, "the mean in a ball")
    volumes, masses, of_uniform, tails, rests = integrals[:, elements]

    # Once for the integral of the misfit, and once for its quadrature.
    factors = 2 * weight.height * np.sqrt(volumes)
    rows = np.arange(len(elements))
    total = sampler.ranks.Total
    margin = total(
        factors * np.where(curved, rough[elements], for_product[rows, choices]) * np.sqrt(rests)
    )
    at_most = np.zeros(len(flux))
    unseen = factors * np.where(curved, rough[elements], for_tail[rows, choices])
    at_most[elements] = (np.sqrt(tails) + unseen) ** 2

    # In elements far larger than the ball, the triangle inequality gives less.
    of_weight = weight.height * math.sqrt(len(weight.images) * _SQUARED_NORM * weight.radius**3)
    of_field = sampler.ranks.Norm(_plain_squares(sampler, field, elements))
    at_most *= min(1.0, (of_weight + of_field) ** 2 / (total(at_most) or 1.0))
    return WeightedMean(field, total(of_uniform), margin, at_most, total(masses), support)


def _plain_squares(sampler: Sampler, field: Floats, elements: Ints) -> Floats:
    blocks = frames_of(sampler, elements, poly.degree_of(field.shape[1]) + 3)
    return np.array([block.Integrals(lengths(block.H(field)) ** 2).sum() for block in blocks])
