"""The mean of B under a bump in a ball, with bounds on what quadrature leaves open."""

import math
from typing import NamedTuple

import numpy as np

from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..fields.sampling import Sampler
from ..mesh.topology.tetmesh import TetMesh
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import bernstein
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.jit import kernel
from ..numerics.runtime.threads import run_chunks
from ..reconstruct.reconstruction import Reconstruction
from .bump import MASS, bump, distances_from_polynomials, roughness

RULES = np.array([8, 11, 15, 20, 26, 33])
"""The Gauss points in each direction, of which each element takes what it needs."""
ACCURACY = 3e-5
"""Of the bump's height: the distance from a polynomial that is near enough."""
ROUND_OFF = 1e-14
"""Of a squared norm, in the difference of two."""
POINTS_AT_ONCE = 1 << 18
_COINCIDENT = 1e-13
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

    @property
    def bumps(self) -> Floats:
        """(bump, 7): the point, the direction and the mass. Images that coincide share a row."""
        rows = np.array([[*point, *direction, 1.0] for point, direction in self.images])
        is_same = lengths(rows[:, None, :3] - rows[:, :3]) <= _COINCIDENT * self.radius
        firsts = is_same.argmax(axis=1)
        kept = np.unique(firsts)
        return np.hstack([rows[kept, :3], (firsts == kept[:, None]) @ rows[:, 3:]])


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
    for row in weight.bumps:
        nearest, furthest = (limit / weight.radius for limit in _reach(hulls, row[:3]))
        meets = nearest < 1
        total[meets] += row[6] * distances_from_polynomials(
            nearest[meets], furthest[meets], degrees[meets]
        )
    return total


@kernel
def _sum_bumps(corners: Floats, points: Floats, bumps: Floats, radius: float) -> Floats:
    """(element, 4, point): the vector and the mass, for a height of one, in straight elements."""
    sums = np.zeros((len(corners), 4, points.shape[1]))
    heights = np.empty(points.shape[1])
    for element in range(len(corners)):
        for row in bumps:
            arms = (corners[element] - row[:3]) / radius
            heights[:] = 1.0
            for axis in range(3):
                a, b, c, d = arms[0, axis], arms[1, axis], arms[2, axis], arms[3, axis]
                for i in range(len(heights)):
                    arm = a * points[0, i] + b * points[1, i] + c * points[2, i] + d * points[3, i]
                    heights[i] -= arm * arm
            for part in range(4):
                factor, target = row[3 + part], sums[element, part]
                for i in range(len(heights) if factor else 0):
                    height = max(heights[i], 0.0)
                    target[i] += factor * height * height * height
    return sums


def _in_straight(
    tets: TetMesh, weight: Weight, elements: Ints, rule: int, field: Floats, integrals: Floats
) -> None:
    """Fill in the projection, and the integrals of the vector, the mass and the tail's square."""
    points, weights = poly.gauss_rule(rule)
    points = np.ascontiguousarray(points.T)
    projector = poly.projector(poly.degree_of(field.shape[1]), rule)
    bumps = weight.bumps * np.repeat([1.0, weight.height], [3, 4])

    def work(first: int, last: int) -> None:
        chosen = elements[first:last]
        sums = _sum_bumps(tets.points[tets.cells.corners[chosen]], points, bumps, weight.radius)
        plain = (sums.reshape(-1, len(weights)) @ projector.T).reshape(len(chosen), 4, -1)
        field[chosen] = plain[:, :3].transpose(0, 2, 1) @ tets.geometry.jacobians[chosen]
        squares = (np.square(sums, out=sums) @ weights)[:, :3].sum(axis=1)
        tails = (1 + ROUND_OFF) * squares - (plain[:, :3] ** 2).sum(axis=(1, 2))
        means = np.column_stack([plain[:, :, 0] / poly.CONSTANT, tails.clip(0)])
        integrals[chosen] = 6 * tets.geometry.volumes[chosen, None] * means

    if len(elements):
        run_chunks(work, len(elements), POINTS_AT_ONCE // rule**3, task="the mean in a ball")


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
    degrees = np.append(2 * rules - 1 - degree, rules - 1)
    for_product, for_tail = np.hsplit(_misfits(sampler, weight, elements, degrees), 2)
    curved = sampler.curved[elements]
    choices = (np.where(curved[:, None], for_tail, for_product)[:, :-1] > ACCURACY).sum(axis=1)

    field = np.zeros((len(flux), poly.dimension(degree), 3))
    integrals = np.zeros((len(flux), 5))
    rough = np.zeros(len(flux))
    maps = sampler.positions

    def in_curved(frames: Frames) -> None:
        positions = frames.Plain(maps)
        mass = np.zeros(positions.shape[:2])
        vectors = np.zeros(positions.shape)
        for row in weight.bumps:
            arms = (positions - row[:3]) / weight.radius
            values = weight.height * bump(dots(arms, arms))
            mass += row[6] * values
            vectors += values[..., None] * row[3:6]
        field[frames.elements] = frames.Project(vectors, pointwise.FIELD, degree)
        tail = vectors - frames.H(field)
        densities = np.dstack([vectors, mass, dots(tail, tail)])
        integrals[frames.elements] = (frames.weights[:, None] @ densities)[:, 0]
        rough[frames.elements] = roughness(mass, frames.rule) / weight.height

    for choice, rule in enumerate(map(int, rules)):
        chosen = choices == choice
        _in_straight(sampler.tets, weight, elements[chosen & ~curved], rule, field, integrals)
        blocks = frames_of(sampler, elements[chosen & curved], rule)
        for_each(blocks, in_curved, "the mean in a ball")
    of_uniform = integrals[elements, :3] @ uniform
    masses, tails = integrals[elements, 3:].T
    volumes, rests = _distances_from_uniform(sampler, flux, uniform, elements, int(rules[0]))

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


def _distances_from_uniform(
    sampler: Sampler, flux: Floats, uniform: Floats, elements: Ints, rule: int
) -> Floats:
    """The volumes of these elements, and the squared L² norms there."""
    integrals = np.zeros((2, len(flux)))
    for frames in frames_of(sampler, elements, rule):
        rest = frames.Flux(flux) - uniform
        integrals[:, frames.elements] = (
            frames.weights.sum(axis=1),
            frames.Integrals(dots(rest, rest)),
        )
    return integrals[:, elements]
