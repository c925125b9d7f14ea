"""A CAD solid as a magnet with a closed form: a ball, or one of planes and plain cylinders."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from netgen import occ

from ..fields.frames import lengths
from ..mesh.solids import box_of, centre_of, inertia_of, longest_side
from ..numerics.arrays import Floats
from .bodies import Ball, Body
from .emitter import Emitter
from .surfaces import Curve, Round, area_of, line, scaled, surface_of

SAME_SHAPE = 1e-11
"""Of a solid's size. One that is further from lines, arcs, planes and cylinders is meshed."""
SAME_MEASURE = 1e-10
"""Relative, for areas and volumes."""
ASIDE = 1e-5
"""Of a solid's size: the step from an edge that shows on which side its face lies."""
_SHARES = np.linspace(0, 1, 13)


class _NotSimple(Exception):
    """The solid has another kind of edge or face."""


def _require(condition: object) -> None:
    if not condition:
        raise _NotSimple


class _Face(NamedTuple):
    """With a normal that may yet point inwards."""

    senses: dict[occ.TopoDS_Shape, int]
    """By edge: 1 if it runs anticlockwise about that normal, and else −1."""
    shape: list[Curve] | Round

    def Turned(self, sign: float) -> list[Curve] | Round:
        if isinstance(self.shape, Round):
            return self.shape._replace(side=sign)
        return self.shape if sign > 0 else [edge.Reversed() for edge in self.shape]

    def Outflow(self, origin: Floats) -> float:
        """∫ (y − origin)·n"""
        if not isinstance(self.shape, Round):
            return (self.shape[0].frame[0] - origin) @ area_of(self.shape)
        (centre, u, v), angle = self.shape.arc
        across = math.sin(angle) * u + (1 - math.cos(angle)) * v
        return lengths(self.shape.height) * ((centre - origin) @ across + (u @ u) * angle)


def _curve_of(edge: occ.TopoDS_Shape, size: float) -> Curve:
    _require(edge.mass > SAME_MEASURE * size)  # asking a pole for its points would crash
    first, last = edge.parameter_interval
    places = map(edge.Value, first + (last - first) * _SHARES)
    points = np.array([(place.x, place.y, place.z) for place in places])
    curve = line(points[0], points[-1])
    if np.abs(curve.At(_SHARES) - points).max() > SAME_SHAPE * size:
        angles = (last - first) * _SHARES  # a circle's parameter is its angle
        factors = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
        curve = Curve(np.linalg.lstsq(factors, points, rcond=None)[0], last - first)
        (uu, uv), (_, vv) = curve.frame[1:] @ curve.frame[1:].T
        _require(abs(uu - vv) + abs(uv) <= SAME_MEASURE * uu)
    _require(np.abs(curve.At(_SHARES) - points).max() <= SAME_SHAPE * size)
    return curve


def _holds(face: occ.TopoDS_Shape, point: Floats, size: float) -> bool:
    return face.Distance(occ.Vertex(occ.Pnt(*point))) < ASIDE * size / 10


def _middle(curve: Curve) -> tuple[Floats, Floats]:
    """And the unit tangent there."""
    before, middle, after = curve.At(np.array([0.4, 0.5, 0.6]))
    return middle, (after - before) / lengths(after - before)


def _flat(
    face: occ.TopoDS_Shape, curves: dict[occ.TopoDS_Shape, Curve], normal: Floats, size: float
) -> _Face:
    senses = {}
    for edge, curve in curves.items():
        middle, tangent = _middle(curve)
        is_left = _holds(face, middle + ASIDE * size * np.cross(normal, tangent), size)
        senses[edge] = 1 if is_left else -1
    edges = [curve if senses[edge] > 0 else curve.Reversed() for edge, curve in curves.items()]
    _require(abs(area_of(edges) @ normal - face.mass) <= SAME_MEASURE * face.mass)
    return _Face(senses, edges)


def _round(face: occ.TopoDS_Shape, curves: dict[occ.TopoDS_Shape, Curve], size: float) -> _Face:
    arcs = {edge: curve for edge, curve in curves.items() if curve.is_arc}
    _require(len(arcs) == 2)
    base, top = arcs.values()
    centre, u, v = base.frame
    height = top.frame[0] - centre
    points, others = base.At(_SHARES), top.At(_SHARES) - height
    misfit = min(np.abs(points - others).max(), np.abs(points - others[::-1]).max())
    _require(misfit <= SAME_SHAPE * size)
    _require(abs(u @ height) + abs(v @ height) <= SAME_MEASURE * lengths(u) * lengths(height))
    _require(abs(lengths(u) * base.end * lengths(height) - face.mass) <= SAME_MEASURE * face.mass)
    _require(_holds(face, _middle(base)[0] + height / 2, size))
    senses = {
        edge: 1 if np.cross(*arc.frame[1:]) @ inwards > 0 else -1
        for (edge, arc), inwards in zip(arcs.items(), (height, -height), strict=True)
    }
    return _Face(senses, Round(base, height, 1.0))


def _face_of(face: occ.TopoDS_Shape, size: float) -> _Face:
    curves = {edge: _curve_of(edge, size) for edge in face.edges}
    _require(curves)
    points = np.vstack([curve.At(_SHARES) for curve in curves.values()])
    _, spreads, directions = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    if spreads[2] <= SAME_SHAPE * size * math.sqrt(len(points)):
        return _flat(face, curves, directions[2], size)
    return _round(face, curves, size)


def _outward_signs(faces: list[_Face], solid: occ.TopoDS_Shape) -> Floats:
    """Two faces run along their edge in opposite senses, and all enclose the solid's volume."""
    senses = np.array([[face.senses.get(edge, 0) for face in faces] for edge in set(solid.edges)])
    solutions = scipy.linalg.null_space(senses[np.abs(senses).sum(axis=1) == 2])
    _require(solutions.shape[1] == 1)
    signs = np.sign(solutions[:, 0])
    volume = signs @ [face.Outflow(centre_of(solid)) for face in faces] / 3
    _require(abs(abs(volume) - solid.mass) <= SAME_MEASURE * solid.mass)
    return signs * np.sign(volume)


def _ball(solid: occ.TopoDS_Shape) -> float | None:
    """Its radius, if it is one: no other shape has so little area."""
    radius = (3 * solid.mass / (4 * math.pi)) ** (1 / 3)
    (face, *others) = solid.faces
    if others or abs(face.mass / (4 * math.pi * radius**2) - 1) > SAME_MEASURE:
        return None
    spread = np.ptp(np.linalg.eigvalsh(inertia_of(solid))) / (solid.mass * radius**2)
    return radius if spread <= SAME_MEASURE else None  # the area changes only to second order


def magnetised(solid: occ.TopoDS_Shape, unit: float, M: Floats) -> Emitter | None:
    """A solid of about the working size in this unit, in metres. None if it has no closed form."""
    radius = _ball(solid)
    if radius is not None:
        return Ball(unit * centre_of(solid), unit * radius, unit**3 * solid.mass * M)
    size = longest_side(box_of(solid))
    try:
        faces = [_face_of(face, size) for face in solid.faces]
        signs = _outward_signs(faces, solid)
    except _NotSimple:
        return None
    shapes = [face.Turned(sign) for face, sign in zip(faces, signs, strict=True)]
    flats = [shape for shape in shapes if not isinstance(shape, Round)]
    rounds = [shape for shape in shapes if isinstance(shape, Round)]
    return Body(scaled(surface_of(flats, rounds), unit), M)
