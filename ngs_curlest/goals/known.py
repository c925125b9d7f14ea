"""What an instrument reads of a field that has a closed form, and its work on wires."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fields.frames import lengths
from ..incident.emitter import EVERYWHERE, Emitter, Region
from ..incident.integrals import (
    STEP,
    Known,
    Meeting,
    Nodes,
    derivatives,
    field_sum,
    nodes_along,
    weighted_sum,
)
from ..incident.sources import Incident, Strand
from ..incident.wires import Polyline
from ..numerics.arrays import Floats
from ..numerics.reference import spherical
from .motion import Motion
from .readings import Reading, Terms

MOST_TERMS = 20_000
WIDENINGS = 3
PROBE_DEGREE, PROBE_GAP = 63, 0.08
"""No point of the unit sphere is further from one of that rule."""
ON_SOURCE = 1e-9
"""Of its distance from the origin. A point that is nearer to a source lies on it."""


def _nodes(terms: Terms, emitter: Emitter) -> Nodes:
    """Their `steps` are the moments."""
    is_line = (terms.starts != terms.ends).any(axis=1)
    points = terms.starts[~is_line]
    found = [Nodes(points, terms.moments[~is_line], emitter.Distances(points))]
    for row in np.flatnonzero(is_line):
        line = Polyline(np.array([terms.starts[row], terms.ends[row]]))
        points, steps, distances = nodes_along(line, emitter)
        found.append(
            Nodes(points, np.outer(lengths(steps), terms.moments[row]) / line.lengths, distances)
        )
    nodes = Nodes(*map(np.concatenate, zip(*found, strict=True)))
    if (is_on := nodes.distances <= ON_SOURCE * lengths(nodes.points)).any():
        raise Meeting(nodes.points[is_on][0])
    return nodes


def reading_of(emitter: Emitter, reading: Reading) -> Known:
    """Of B/μ. It raises a `Meeting` if the instrument touches a wire or a magnet's surface."""
    clearance = math.inf
    terms = reading.Terms(clearance)
    while True:
        points, moments, distances = _nodes(terms, emitter)
        nearest = distances.min()
        if nearest >= 2 * clearance:
            break
        clearance = nearest / 3
        coarser, terms = terms, reading.Terms(clearance)
        if len(terms.moments) == len(coarser.moments):
            break
        if len(terms.moments) > MOST_TERMS:
            raise Meeting(points[distances.argmin()])
    if not terms.alongs.any():
        return field_sum(emitter, points, distances, moments)
    if math.isinf(nearest):  # a uniform field
        return Known()
    slopes = derivatives(emitter.Field, points, distances, terms.alongs)
    noise = 2 * emitter.Noise(points, distances) / (STEP * distances)
    return weighted_sum(slopes, noise, moments)


def reach_from(emitter: Emitter, centre: Floats, radius: float) -> float:
    """At most the distance of the nearest source; nearly that, if it is not far beyond `radius`."""
    reach = float(emitter.Distances(centre[None])[0])
    directions = spherical.rule(PROBE_DEGREE)[0]
    for _ in range(WIDENINGS):
        if not 0 < reach < 2 * radius:
            break
        gain = emitter.Distances(centre + reach * directions).min() - PROBE_GAP * reach
        if gain <= 0:
            break
        reach += gain
    return reach


def work_on(strands: Sequence[Strand], motion: Motion, incident: Incident) -> Known:
    """Of the Lorentz force, over μ. What they do to each other cancels."""
    others = incident.Without(strand.path for strand in strands).emitter.driven
    total = Known()
    for strand in strands if others.terms else ():
        points, steps, distances = nodes_along(strand.path, others)
        moments = np.cross(motion.Velocities(points), steps)
        total = total.Plus(field_sum(others, points, distances, moments).Times(strand.weight))
    return total


@dataclass(frozen=True, eq=False)
class Passing(Emitter):
    """The rate at which a field changes for someone who moves through it rigidly."""

    emitter: Emitter
    motion: Motion

    def _rate(self, name: str, points: Floats) -> Floats:
        function = getattr(self.emitter, name)
        distances = self.emitter.Distances(points)
        rates = derivatives(function, points, distances, self.motion.Velocities(points))
        if self.motion.spin.any():
            rates -= np.cross(self.motion.spin, function(points))
        return rates

    def Field(self, points: Floats) -> Floats:
        return self._rate("Field", points)

    def Potential(self, points: Floats) -> Floats:
        return self._rate("Potential", points)

    def Distances(self, points: Floats) -> Floats:
        return self.emitter.Distances(points)

    def Noise(self, points: Floats, distances: Floats) -> Floats:
        speeds = lengths(self.motion.Velocities(points))
        return 2 * speeds * self.emitter.Noise(points, distances) / (STEP * distances)

    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        return self.emitter.Outline(step, region)
