"""The surface of a magnet from its faces: polygons, outlines with arcs, and pieces of cylinders."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..numerics.arrays import Floats
from .bodies import Curves, Surface


class Curve(NamedTuple):
    """See `Curves`."""

    frame: Floats
    end: float

    @property
    def is_arc(self) -> bool:
        return bool(self.frame[2].any())

    def At(self, shares: Floats) -> Floats:
        t = self.end * shares
        factors = (np.cos(t), np.sin(t)) if self.is_arc else (t, 0 * t)
        return self.frame[0] + np.column_stack(factors) @ self.frame[1:]

    def Reversed(self) -> "Curve":
        c, u, v = self.frame
        if not self.is_arc:
            return line(c + u, c)
        cosine, sine = math.cos(self.end), math.sin(self.end)
        return Curve(np.array([c, cosine * u + sine * v, sine * u - cosine * v]), self.end)

    @property
    def swept(self) -> Floats:
        """½ ∫ y × dy. Round a flat face it adds up to the area times the normal."""
        c, u, v = self.frame
        chord = np.diff(self.At(np.array([0.0, 1.0])), axis=0)[0]
        return (np.cross(c, chord) + self.end * np.cross(u, v)) / 2


class Round(NamedTuple):
    """A piece of a cylinder; see `Surface`."""

    arc: Curve
    height: Floats
    side: float


def line(start: Floats, end: Floats) -> Curve:
    return Curve(np.array([start, end - start, np.zeros(3)]), 1.0)


def _curves(curves: Sequence[Curve]) -> Curves:
    frames = np.array([curve.frame for curve in curves], float).reshape(-1, 3, 3)
    return Curves(frames, np.array([curve.end for curve in curves], float))


def area_of(edges: Sequence[Curve]) -> Floats:
    return np.sum([edge.swept for edge in edges], axis=0)


def surface_of(flats: Sequence[Sequence[Curve]], rounds: Sequence[Round] = ()) -> Surface:
    areas = np.array([area_of(edges) for edges in flats])
    return Surface(
        _curves([edge for edges in flats for edge in edges]),
        np.cumsum([0, *map(len, flats)]),
        areas / lengths(areas)[:, None],
        _curves([each.arc for each in rounds]),
        np.array([each.height for each in rounds], float).reshape(-1, 3),
        np.array([each.side for each in rounds], float),
    )


def polygon(corners: Floats) -> list[Curve]:
    """Sides of no length are left out."""
    pairs = zip(corners, np.roll(corners, -1, axis=0), strict=True)
    return [line(start, end) for start, end in pairs if (start != end).any()]


def prism(outline: Sequence[Curve], height: float) -> Surface:
    """From an outline that runs anticlockwise in the plane z = 0, which cuts the prism in half."""
    up = np.array([0, 0, height])
    lift = np.outer([1, 0, 0], up / 2)
    bottom = [Curve(curve.frame - lift, curve.end) for curve in outline]
    flats = [[Curve(curve.frame + lift, curve.end) for curve in outline]]
    flats.append([curve.Reversed() for curve in bottom])
    rounds = []
    for curve in bottom:
        start, end = curve.At(np.array([0.0, 1.0]))
        if curve.is_arc:
            rounds.append(Round(curve, up, np.sign(np.cross(*curve.frame[1:])[2])))
        else:
            flats.append(polygon(np.array([start, end, end + up, start + up])))
    return surface_of(flats, rounds)


def scaled(surface: Surface, factor: float) -> Surface:
    return surface._replace(
        edges=Curves(factor * surface.edges.frames, surface.edges.ends),
        arcs=Curves(factor * surface.arcs.frames, surface.arcs.ends),
        heights=factor * surface.heights,
    )
