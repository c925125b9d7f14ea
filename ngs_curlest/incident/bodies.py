"""Uniformly magnetised bodies of μ_r = 1.

With g = ∮ n/(4πr) over the surface, A/μ = M×g and H = −∇(M·g), and div g is 1 inside. Each face's
integral is turned into one along its edges, by Gauss panels that are short for their distance.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..fields.frames import dots, lengths
from ..numerics.arrays import Floats, Ints
from ..numerics.runtime.jit import inner, kernel
from ..numerics.runtime.threads import run_chunks
from .emitter import EVERYWHERE, ROUND_OFF, Emitter, Region, points_along

SEPARATION = 2.5
"""Of a panel's half length, from its middle to the point. Its rule then misses 10⁻¹³."""
WIDEST_ANGLE = 0.8
DEEPEST = 44
"""Halvings of an edge. A point that needs more lies on it."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


class Curves(NamedTuple):
    """Lines c + t u for t up to 1, and arcs c + u cos t + v sin t for t up to their angle."""

    frames: Floats
    """(curve, 3, 3): c, u and v, which is zero for a line."""
    ends: Floats

    @property
    def lengths(self) -> Floats:
        return lengths(self.frames[:, 1]) * self.ends

    def At(self, rows: Ints, shares: Floats) -> Floats:
        t = (self.ends[rows] * shares)[:, None]
        c, u, v = self.frames[rows].transpose(1, 0, 2)
        return c + np.where(v.any(axis=1, keepdims=True), u * np.cos(t) + v * np.sin(t), t * u)


class Surface(NamedTuple):
    """A closed one, of flat faces and of pieces of cylinders."""

    edges: Curves
    """Of the flat faces, each anticlockwise about the outward normal."""
    first_edges: Ints
    """By flat face, with one more for the end."""
    normals: Floats
    arcs: Curves
    """Each sweeps a piece of a cylinder along its entry of `heights`."""
    heights: Floats
    sides: Floats
    """1 where the body lies inside the cylinder, and −1 where outside."""


@inner
def _place(
    frame: Floats, is_arc: bool, t: float
) -> tuple[float, float, float, float, float, float]:
    """The point and its derivative."""
    a, b, da, db = (math.cos(t), math.sin(t), 0.0, 0.0) if is_arc else (t, 0.0, 1.0, 0.0)
    if is_arc:
        da, db = -b, a
    return (
        frame[0, 0] + a * frame[1, 0] + b * frame[2, 0],
        frame[0, 1] + a * frame[1, 1] + b * frame[2, 1],
        frame[0, 2] + a * frame[1, 2] + b * frame[2, 2],
        da * frame[1, 0] + db * frame[2, 0],
        da * frame[1, 1] + db * frame[2, 1],
        da * frame[1, 2] + db * frame[2, 2],
    )


@kernel
def _rule(
    frame: Floats, end: float, height: Floats, point: Floats, stack: Floats, rule: Floats
) -> tuple[int, float]:
    """Fills rows of the arm to the point and the step along the curve. Returns their number, and
    at most the distance of the point from the curve as `height` sweeps it."""
    is_arc = frame[2, 0] != 0 or frame[2, 1] != 0 or frame[2, 2] != 0
    speed = math.sqrt(frame[1, 0] ** 2 + frame[1, 1] ** 2 + frame[1, 2] ** 2)
    hx, hy, hz = height
    squared_height = hx * hx + hy * hy + hz * hz
    stack[0, 0] = stack[0, 1] = end / 2
    waiting, count, nearest = 1, 0, np.inf
    while waiting:
        waiting -= 1
        middle, half = stack[waiting, 0], stack[waiting, 1]
        x, y, z, _, _, _ = _place(frame, is_arc, middle)
        x, y, z = point[0] - x, point[1] - y, point[2] - z
        share = (x * hx + y * hy + z * hz) / squared_height if squared_height else 0.0
        share = min(max(share, 0.0), 1.0)
        distance = math.sqrt((x - share * hx) ** 2 + (y - share * hy) ** 2 + (z - share * hz) ** 2)
        if distance >= SEPARATION * speed * half and not (is_arc and 2 * half > WIDEST_ANGLE):
            nearest = min(nearest, distance - speed * half)
            for node in range(len(_NODES)):
                x, y, z, u, v, w = _place(frame, is_arc, middle + half * _NODES[node])
                weight = half * _WEIGHTS[node]
                rule[count, 0], rule[count, 3] = point[0] - x, weight * u
                rule[count, 1], rule[count, 4] = point[1] - y, weight * v
                rule[count, 2], rule[count, 5] = point[2] - z, weight * w
                count += 1
        elif half < end * 0.5**DEEPEST:
            nearest = 0.0
        else:
            stack[waiting, 0], stack[waiting + 1, 0] = middle - half / 2, middle + half / 2
            stack[waiting, 1] = stack[waiting + 1, 1] = half / 2
            waiting += 2
    return count, nearest


@kernel
def _add_flat(
    surface: Surface, face: int, point: Floats, stack: Floats, rule: Floats, sums: Floats
) -> float:
    """To 4π g and its gradient, in the rows of `sums`. Returns at most the face's distance."""
    nx, ny, nz = surface.normals[face]
    frames, no_height = surface.edges.frames, np.zeros(3)
    integral = angle = gx = gy = gz = h = 0.0
    nearest = np.inf
    for edge in range(surface.first_edges[face], surface.first_edges[face + 1]):
        corner = frames[edge, 0]
        h = nx * (point[0] - corner[0]) + ny * (point[1] - corner[1]) + nz * (point[2] - corner[2])
        count, distance = _rule(
            frames[edge], surface.edges.ends[edge], no_height, point, stack, rule
        )
        nearest = min(nearest, distance)
        for row in range(count):
            x, y, z, u, v, w = rule[row]
            u, v, w = v * nz - w * ny, w * nx - u * nz, u * ny - v * nx  # out of the face
            r = math.sqrt(x * x + y * y + z * z)
            share = -(x * u + y * v + z * w) / (r + abs(h))
            integral += share
            angle += share / r
            gx, gy, gz = gx - u / r, gy - v / r, gz - w / r
    across = np.sign(h) * angle
    for column in range(3):
        normal = surface.normals[face, column]
        sums[0, column] += normal * integral
        sums[1, column] += normal * (gx - across * nx)
        sums[2, column] += normal * (gy - across * ny)
        sums[3, column] += normal * (gz - across * nz)
    is_beside = abs(h) < nearest / 2 and angle < math.pi  # above it, it fills more of the view
    return nearest if is_beside else abs(h)


@kernel
def _add_round(
    surface: Surface, face: int, point: Floats, stack: Floats, rule: Floats, sums: Floats
) -> float:
    """As `_add_flat`. Each node of the arc stands for a straight line along the cylinder."""
    frame, height = surface.arcs.frames[face], surface.heights[face]
    count, nearest = _rule(frame, surface.arcs.ends[face], height, point, stack, rule)
    hx, hy, hz = height
    length = math.sqrt(hx * hx + hy * hy + hz * hz)
    radius = math.sqrt(frame[1, 0] ** 2 + frame[1, 1] ** 2 + frame[1, 2] ** 2)
    for row in range(count):
        x, y, z, u, v, w = rule[row]
        step = surface.sides[face] * math.sqrt(u * u + v * v + w * w) / radius
        first = math.sqrt(x * x + y * y + z * z)
        second = math.sqrt((x - hx) ** 2 + (y - hy) ** 2 + (z - hz) ** 2)
        product, cosine = first * second, x * (x - hx) + y * (y - hy) + z * (z - hz)
        sines = (y * hz - z * hy) ** 2 + (z * hx - x * hz) ** 2 + (x * hy - y * hx) ** 2
        below = sines / (product - cosine) if cosine < 0 else product + cosine
        integral = math.log1p(length * (first + second + length) / below)
        for column in range(3):
            normal = step * (point[column] - rule[row, column] - frame[0, column])
            sums[0, column] += normal * integral
            for axis in range(3):
                pull = (first + second) * rule[row, axis] - first * height[axis]
                sums[1 + axis, column] -= normal * length * pull / (product * below)
    return nearest


@kernel
def _integrate(
    first: int, last: int, surface: Surface, points: Floats, sums: Floats, distances: Floats
) -> None:
    stack = np.empty((2 * DEEPEST, 2))
    rule = np.empty((16 * DEEPEST * len(_NODES), 6))
    for i in range(first, last):
        nearest = np.inf
        for face in range(len(surface.normals)):
            nearest = min(nearest, _add_flat(surface, face, points[i], stack, rule, sums[i]))
        for face in range(len(surface.heights)):
            nearest = min(nearest, _add_round(surface, face, points[i], stack, rule, sums[i]))
        distances[i] = nearest


@dataclass(frozen=True, eq=False)
class Body(Emitter):
    surface: Surface
    M: Floats
    """The magnetisation."""

    def _integrals(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """g, its derivatives (point, along, component), and the distances."""
        sums, distances = np.zeros((len(points), 4, 3)), np.empty(len(points))
        arrays = self.surface, np.array(points, order="C"), sums, distances
        run_chunks(_integrate, len(points), 512, *arrays, task="summing the magnets")
        sums /= 4 * math.pi
        return sums[:, 0], sums[:, 1:], distances

    def Field(self, points: Floats) -> Floats:
        slopes = self._integrals(points)[1]
        return np.einsum("kaa,b->kb", slopes, self.M) - slopes @ self.M

    def Potential(self, points: Floats) -> Floats:
        return np.cross(self.M, self._integrals(points)[0])

    def Magnetisation(self, points: Floats) -> Floats:
        inside = np.einsum("kaa->k", self._integrals(points)[1])
        return np.outer(inside.round(6), self.M)  # on the surface it is a fraction

    def Distances(self, points: Floats) -> Floats:
        return self._integrals(points)[2]

    def Noise(self, points: Floats, distances: Floats) -> Floats:
        edges = self.surface.edges
        terms = np.minimum(edges.lengths.sum() / distances, len(edges.ends))
        return 10 * ROUND_OFF * lengths(self.M) * terms * (1 + lengths(points) / distances)

    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        edges = self.surface.edges
        return points_along(edges.At, edges.lengths, min(step, edges.lengths.max() / 4), region)


@dataclass(frozen=True, eq=False)
class Ball(Emitter):
    """Without a radius it is a point dipole."""

    centre: Floats
    radius: float
    moment: Floats

    def _arms(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """From the centre; 1/(4πr³), which is constant inside; and whether they are outside."""
        arms = points - self.centre
        distances = lengths(arms)[:, None]
        reach = np.maximum(distances, self.radius)
        return (
            arms,
            1 / (4 * math.pi * np.where(reach, reach, np.inf) ** 3),
            distances > self.radius,
        )

    def Field(self, points: Floats) -> Floats:
        arms, scales, is_outside = self._arms(points)
        along = dots(arms, self.moment)[:, None] / np.where(
            is_outside, dots(arms, arms)[:, None], 1
        )
        return scales * np.where(is_outside, 3 * along * arms - self.moment, 2 * self.moment)

    def Potential(self, points: Floats) -> Floats:
        arms, scales, _ = self._arms(points)
        return scales * np.cross(self.moment, arms)

    def Magnetisation(self, points: Floats) -> Floats:
        _, scales, is_outside = self._arms(points)
        return 3 * scales * ~is_outside * self.moment

    def Distances(self, points: Floats) -> Floats:
        return np.abs(lengths(points - self.centre) - self.radius)

    def Noise(self, points: Floats, distances: Floats) -> Floats:
        scales = self._arms(points)[1]
        spread = 1 + lengths(points) / (self.radius + distances)
        return 10 * ROUND_OFF * lengths(self.moment) * scales[:, 0] * spread

    def Outline(self, step: float, region: Region = EVERYWHERE) -> Floats:
        return self.centre + self.radius * np.vstack([np.eye(3), -np.eye(3)])
