"""A solid with the name of its part and its unit of length."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from netgen import meshing, occ

from ..numerics.arrays import Floats

AIR = "air"
ORIGIN = (0, 0, 0)
WORKING_SIZE = 100.0
"""OpenCASCADE's tolerances are absolute, and made for a device of about this size."""
CONTACT = 1e-5 * WORKING_SIZE
"""Bounding boxes are this much too large at most."""
NO_LIMIT = 1e90
"""A `maxh` from here on is none."""
_OCC_TOLERANCE = 1e-7
OCC_ERRORS = (RuntimeError, occ.OCCException, meshing.NgException)


@dataclass(frozen=True)
class Solid:
    """`shape` may be the user's own, and is never changed."""

    part: str
    shape: occ.TopoDS_Shape
    unit: float
    """Of the shape's coordinates, in metres."""
    stated_unit: float | None = None
    """That of the file from which it was converted."""
    doubts: tuple[str, ...] = ()
    """About the file or the shape from which it comes."""

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (
            self.part,
            occ.OCCGeometry(self.shape),
            self.unit,
            self.stated_unit,
            self.doubts,
        )

    @property
    def box(self) -> Floats:
        """(2, 3), in metres."""
        return self.unit * box_of(self.shape)


def _unpickled(
    part: str, geometry: occ.OCCGeometry, unit: float, stated: float | None, doubts: tuple[str, ...]
) -> Solid:
    """Netgen pickles a shape only within a geometry."""
    return Solid(part, geometry.shape, unit, stated, doubts)


def box_of(shape: occ.TopoDS_Shape) -> Floats:
    """(2, 3): the lowest and the highest corner of a box round the shape."""
    return np.array([(corner.x, corner.y, corner.z) for corner in shape.bounding_box])


def centre_of(shape: occ.TopoDS_Shape) -> Floats:
    centre = shape.center
    return np.array([centre.x, centre.y, centre.z])


def inertia_of(shape: occ.TopoDS_Shape) -> Floats:
    """About its centre."""
    inertia = shape.inertia
    return np.array([[inertia[row, column] for column in range(3)] for row in range(3)])


def triangles_of(shape: occ.TopoDS_Shape) -> Floats:
    """(triangle, 3, 4): the corners of rough facets, each with the number of its face.

    Netgen's public `Triangulation` returns a type that Python cannot take.
    """
    corners = shape._webgui_data()["Bezier_trig_points"][:3]  # noqa: SLF001
    return np.reshape(corners, (3, -1, 4)).transpose(1, 0, 2)


def members_of(shape: occ.TopoDS_Shape) -> set[occ.TopoDS_Shape]:
    """All that can have a name and a `maxh`."""
    return {*shape.solids, *shape.faces, *shape.edges, *shape.vertices}


def resized(shape: occ.TopoDS_Shape, factor: float, of_sizes: float) -> occ.TopoDS_Shape:
    """A copy at about the working size. No scaling touches `maxh`, so it has its own factor."""
    copy = shape.Scale(ORIGIN, factor)
    if factor * _OCC_TOLERANCE > CONTACT / 10:
        copy.LimitTolerance(_OCC_TOLERANCE, CONTACT / 10)
    for member in members_of(copy):
        if member.maxh < NO_LIMIT:
            member.maxh = min(member.maxh * of_sizes, NO_LIMIT)
    return copy


def loose_faces(shape: occ.TopoDS_Shape) -> int:
    """The number of faces that bound no solid."""
    bounding = {face for solid in shape.solids for face in solid.faces}
    return len(set(shape.faces) - bounding)


def hull(boxes: Iterable[Floats]) -> Floats:
    """The box round some boxes."""
    corners = np.concatenate(list(boxes))
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def longest_side(box: Floats) -> float:
    return float((box[1] - box[0]).max())
