"""Sources of magpylib as emitters. The bounds need their potentials, which it does not give."""

import math
import sys

import numpy as np

from ..constants import MU0
from ..errors import CurlEstError
from ..numerics.arrays import Floats
from .bodies import Ball, Body, Surface
from .emitter import Emitter, Placed, Sum, summed
from .filament import closed_polyline
from .surfaces import Curve, line, polygon, prism, surface_of
from .wires import Circle

KINDS = (
    "Cuboid, Cylinder, CylinderSegment, Sphere, Tetrahedron, TriangularMesh, Dipole, Circle and "
    "closed Polyline"
)
_Z = np.array([0.0, 0.0, 1.0])


def is_from_magpylib(value: object) -> bool:
    """It need not be installed."""
    return "magpylib" in sys.modules and any(
        kind.__module__.partition(".")[0] == "magpylib" for kind in type(value).__mro__
    )


def _member(source: object, name: str) -> Floats:
    value = getattr(source, name)
    if value is None or not np.isfinite(value).all():
        raise CurlEstError(f"The {name} of {source!r} is {value!r}. Set it to finite numbers.")
    return np.array(value, float)


def _arc(radius: float, start: float, end: float) -> Curve:
    u = radius * np.array([math.cos(start), math.sin(start), 0.0])
    return Curve(np.array([np.zeros(3), u, np.cross(_Z, u)]), end - start)


def _ring(inner: float, outer: float, height: float, start: float, end: float) -> Surface:
    """Angles are in degrees."""
    arcs = [_arc(radius, math.radians(start), math.radians(end)) for radius in (outer, inner)]
    outline = [arcs[0], arcs[1].Reversed()] if inner else [arcs[0]]
    if end - start < 360:
        far, near = (arc.At(np.array([0.0, 1.0])) for arc in arcs)
        outline += [line(near[0], far[0]), line(far[1], near[1])]
    return prism(outline, height)


def _polyhedron(source: object, triangles: Floats) -> Surface:
    """Its triangles must turn the same way."""
    if np.linalg.det(triangles - triangles[0, 0]).sum() < 0:
        triangles = triangles[:, ::-1]
    sides = np.dstack([triangles, np.roll(triangles, -1, axis=1)]).reshape(-1, 6) + 0.0
    forwards, backwards = (np.unique(rows, axis=0) for rows in (sides, np.roll(sides, 3, axis=1)))
    if len(forwards) < len(sides) or not np.array_equal(forwards, backwards):
        raise CurlEstError(f"The surface of {source!r} is open, or its faces turn different ways.")
    areas = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return surface_of([polygon(triangle) for triangle in triangles[areas.any(axis=1)]])


def _surface(source: object, kind: str) -> Surface:
    if kind == "Cuboid":
        a, b, c = _member(source, "dimension")
        corners = np.array([[-a, -b, 0], [a, -b, 0], [a, b, 0], [-a, b, 0]]) / 2
        return prism(polygon(corners), c)
    if kind == "Cylinder":
        diameter, height = _member(source, "dimension")
        return _ring(0.0, diameter / 2, height, 0.0, 360.0)
    if kind == "CylinderSegment":
        return _ring(*_member(source, "dimension"))
    if kind == "Tetrahedron":
        faces = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]
        return _polyhedron(source, _member(source, "vertices")[faces])
    return _polyhedron(source, _member(source, "mesh"))


def _at_origin(source: object) -> tuple[float, Emitter]:
    own = [kind for kind in type(source).__mro__ if kind.__module__.startswith("magpylib.")]
    kind = own[0].__name__ if own else ""
    if kind == "Circle":
        radius = float(_member(source, "diameter")) / 2
        return float(_member(source, "current")) if radius else 0.0, Circle(0 * _Z, _Z, radius or 1)
    if kind == "Polyline":
        path = closed_polyline(_member(source, "vertices"), f"The path of {source!r}")
        return float(_member(source, "current")), path
    if kind == "Dipole":
        return 1.0, Ball(0 * _Z, 0.0, _member(source, "moment"))
    if kind == "Sphere":
        radius = float(_member(source, "diameter")) / 2
        volume = 4 * math.pi * radius**3 / 3
        return 1.0, Ball(0 * _Z, radius, volume * _member(source, "polarization") / MU0)
    if kind in ("Cuboid", "Cylinder", "CylinderSegment", "Tetrahedron", "TriangularMesh"):
        return 1.0, Body(_surface(source, kind), _member(source, "polarization") / MU0)
    raise CurlEstError(
        f"{source!r} cannot be an applied field, since the bounds need its vector potential and "
        f"the place of its sources. Of magpylib, those are known for {KINDS}."
    )


def read_magpylib(given: object) -> Sum:
    """A source or a collection as it is now, in metres."""
    terms = []
    for source in getattr(given, "sources_all", [given]):
        if np.ndim(source.position) > 1:
            raise CurlEstError(
                f"{source!r} moves along a path. Give it one position, and Sweep the others."
            )
        weight, emitter = _at_origin(source)
        matrix = source.orientation.as_matrix().reshape(3, 3)
        terms.append((weight, Placed(emitter, matrix, _member(source, "position"))))
    if not terms:
        raise CurlEstError(f"{given!r} holds no source. Add one, or leave applied_field out.")
    return summed(terms).driven
