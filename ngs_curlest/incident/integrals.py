"""Integrals and derivatives of known fields, by rules that follow their sources' distance."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import CurlEstError
from ..fields.frames import dots, lengths
from ..mesh.topology.tetmesh import point_text
from ..numerics.arrays import Floats
from ..numerics.runtime.jit import inner, kernel
from ..numerics.runtime.threads import run_chunks
from .emitter import Emitter
from .wires import Circle, Polyline, Wire

ACCURACY = 1e-9
"""Of the integral of the integrand's size: the margin of each result. The rules miss far less."""
RULES = {3: 60.0, 5: 8.0, 8: 3.0}
"""By its points: the least distance of a panel's middle from a source, in half lengths."""
SHORTEST = 1e-9
"""Of the path. Where a panel would have to be shorter, the path meets a source."""
MOST_PANELS = 1_000_000
STEP = 1e-3
"""Of the distance of the nearest source, for a difference of the fourth order."""
MEAN_DISTANCE = math.exp(-0.25)
"""The geometric one between the points of a round cross-section, over its radius."""
_STENCIL = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}


class Enclosed(NamedTuple):
    low: float
    value: float
    high: float


class Known(NamedTuple):
    """A number from a closed form, and what round-off and quadrature may have changed."""

    value: float = 0.0
    margin: float = 0.0

    @property
    def ends(self) -> tuple[float, float]:
        return self.value - self.margin, self.value + self.margin

    @property
    def enclosed(self) -> Enclosed:
        """A value that cannot be told from zero is zero."""
        low, high = self.ends
        return Enclosed(low, 0.0 if low <= 0 <= high else self.value, high)

    def Plus(self, other: "Known") -> "Known":
        return Known(self.value + other.value, self.margin + other.margin)

    def Times(self, factor: float) -> "Known":
        return Known(factor * self.value, abs(factor) * self.margin)


class Meeting(CurlEstError):
    """A path runs into a source."""

    def __init__(self, point: Floats) -> None:
        super().__init__(f"A wire touches another wire or a magnet, at {point_text(point)} m.")
        self.point = point


class Nodes(NamedTuple):
    points: Floats
    steps: Floats
    """The weights times the tangent."""
    distances: Floats
    """At most those from the source."""


def nodes_along(path: Wire, source: Emitter) -> Nodes:
    """A rule for what is analytic away from the source."""
    pieces = np.arange(len(path.lengths))
    middles = np.full(len(pieces), 0.5)
    half = 0.5
    found = []
    while len(pieces):
        places = path.At(pieces, middles)[0]
        reaches = half * path.lengths[pieces]
        distances = source.Distances(places)
        is_open = np.ones(len(pieces), bool)
        for count, least in RULES.items():
            fits = is_open & (distances >= least * reaches) & (count == 8 or type(path) is Polyline)
            is_open &= ~fits
            nodes, weights = np.polynomial.legendre.leggauss(count)
            shares = (middles[fits, None] + half * nodes).ravel()
            points, tangents = path.At(np.repeat(pieces[fits], count), shares)
            steps = half * np.tile(weights, fits.sum())[:, None] * tangents
            found.append((points, steps, np.repeat((distances - reaches)[fits], count)))
        if (reaches[is_open] < SHORTEST * path.lengths.sum()).any() or is_open.sum() > MOST_PANELS:
            raise Meeting(places[distances.argmin()])
        half /= 2
        pieces = np.repeat(pieces[is_open], 2)
        middles = (middles[is_open, None] + [-half, half]).ravel()
    return Nodes(*map(np.concatenate, zip(*found, strict=True)))


def weighted_sum(values: Floats, noise: Floats, moments: Floats) -> Known:
    """Σ value·moment"""
    sizes = ACCURACY * lengths(values) + noise
    return Known(float(dots(values, moments).sum()), float(sizes @ lengths(moments)))


def field_sum(source: Emitter, points: Floats, distances: Floats, moments: Floats) -> Known:
    """Σ field·moment"""
    return weighted_sum(source.Field(points), source.Noise(points, distances), moments)


def derivatives(
    function: Callable[[Floats], Floats], points: Floats, distances: Floats, alongs: Floats
) -> Floats:
    """Of a field whose sources are at least so far from the points, along vectors of any length."""
    speeds = lengths(alongs)
    steps = (STEP * distances / np.where(speeds, speeds, 1.0))[:, None]
    terms = (share * function(points + n * steps * alongs) for n, share in _STENCIL.items())
    return sum(terms, np.zeros(points.shape)) / steps


def potential_noise(points: Floats, distances: Floats, noise: Floats) -> Floats:
    """The round-off in a potential, from that in its field."""
    return np.where(np.isinf(distances), lengths(points), distances) * noise


def linked(path: Wire, source: Emitter) -> Known:
    """∮ A·dl/μ"""
    if isinstance(source, Wire) and len(source.lengths) > len(path.lengths):
        path, source = source, path  # it is the same, and a long wire needs few points a piece
    points, steps, distances = nodes_along(path, source)
    noise = potential_noise(points, distances, source.Noise(points, distances))
    return weighted_sum(source.Potential(points), noise, steps)


@inner
def _of_segment(corners: Floats, number: int, x: float, y: float, z: float, gap: float) -> float:
    """The mean of 1/√(r² + gap²) along it."""
    start, end = corners[number], corners[number + 1]
    lx, ly, lz = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    x, y, z = x - start[0], y - start[1], z - start[2]
    length = math.sqrt(lx * lx + ly * ly + lz * lz)
    along = (x * lx + y * ly + z * lz) / length
    aside = (ly * z - lz * y) ** 2 + (lz * x - lx * z) ** 2 + (lx * y - ly * x) ** 2
    aside = math.sqrt(aside / length**2 + gap * gap)
    return (math.asinh(along / aside) - math.asinh((along - length) / aside)) / length


_FAR_NODES, _FAR_WEIGHTS = np.polynomial.legendre.leggauss(3)
_NEAR_NODES, _NEAR_WEIGHTS = np.polynomial.legendre.leggauss(8)
_FAR = 30.0
"""In half lengths. Between segments that are further apart, three points on each miss 10⁻¹⁰."""


@kernel
def _near_pair(corners: Floats, own: int, other: int, gap: float, stack: Floats) -> float:
    """The mean of 1/√(r² + gap²) over two segments."""
    start, side = corners[own], corners[own + 1] - corners[own]
    length = math.sqrt((side**2).sum())
    stack[0, 0] = stack[0, 1] = 0.5
    waiting, total = 1, 0.0
    while waiting:
        waiting -= 1
        middle, half = stack[waiting, 0], stack[waiting, 1]
        arm, line = start + middle * side - corners[other], corners[other + 1] - corners[other]
        share = min(max((arm * line).sum() / (line**2).sum(), 0.0), 1.0)
        if own == other:  # then only its ends are singular
            share = round(share)
        if ((arm - share * line) ** 2).sum() + gap * gap < (3 * half * length) ** 2:
            stack[waiting, 0], stack[waiting + 1, 0] = middle - half / 2, middle + half / 2
            stack[waiting, 1] = stack[waiting + 1, 1] = half / 2
            waiting += 2
            continue
        for node in range(len(_NEAR_NODES)):
            t = middle + half * _NEAR_NODES[node]
            x, y, z = start[0] + t * side[0], start[1] + t * side[1], start[2] + t * side[2]
            total += half * _NEAR_WEIGHTS[node] * _of_segment(corners, other, x, y, z, gap)
    return total


@kernel
def _neumann(
    first: int, last: int, corners: Floats, nodes: Floats, gap: float, sums: Floats
) -> None:
    """Each segment with itself, and twice with each earlier one. `nodes` is (3, 3, segment)."""
    stack, means = np.empty((128, 2)), np.empty(len(corners))
    for own in range(first, last):
        means[:] = 0.0
        for i in range(3):
            x, y, z = nodes[i, :, own]
            for j in range(3):
                weight = _FAR_WEIGHTS[i] * _FAR_WEIGHTS[j] / 4
                xs, ys, zs = nodes[j, 0], nodes[j, 1], nodes[j, 2]
                for other in range(own + 1):
                    squared = (xs[other] - x) ** 2 + (ys[other] - y) ** 2 + (zs[other] - z) ** 2
                    means[other] += weight / math.sqrt(squared + gap * gap)
        ax, ay, az = corners[own + 1] - corners[own]
        for other in range(own + 1):
            bx = corners[other + 1, 0] - corners[other, 0]
            by = corners[other + 1, 1] - corners[other, 1]
            bz = corners[other + 1, 2] - corners[other, 2]
            longest = max(ax * ax + ay * ay + az * az, bx * bx + by * by + bz * bz)
            if means[other] ** 2 * longest * (_FAR / 2) ** 2 > 1:
                means[other] = _near_pair(corners, own, other, gap, stack)
            term = (1 if other == own else 2) * (ax * bx + ay * by + az * bz) * means[other]
            sums[own, 0] += term
            sums[own, 1] += abs(term)


def own_linkage(wire: Wire, radius: float) -> Known:
    """L/μ of a round wire: Neumann's integral, with the mean distance added to each r."""
    gap = MEAN_DISTANCE * radius
    if isinstance(wire, Circle):
        point = wire.At(np.zeros(1, int), np.zeros(1))[0] + gap * wire.axis
        value = float(lengths(wire.Potential(point))[0] * wire.lengths.sum())
        return Known(value, ACCURACY * value)
    assert isinstance(wire, Polyline)
    corners = np.array(wire.corners)
    shares = (1 + _FAR_NODES[:, None, None]) / 2
    nodes = np.array(corners[:-1].T + shares * np.diff(corners, axis=0).T, order="C")
    sums = np.zeros((len(corners) - 1, 2))
    run_chunks(_neumann, len(sums), 64, corners, nodes, gap, sums, task="a wire's own flux")
    value, size = sums.sum(axis=0) / (4 * math.pi)
    return Known(float(value), ACCURACY * float(size))
