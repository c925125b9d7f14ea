"""A solid with the name of its part and its unit of length."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from netgen import meshing, occ

from ..numerics.arrays import Floats

AIR = "air"
ORIGIN = (0, 0, 0)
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

    @property
    def box(self) -> Floats:
        """(2, 3), in metres."""
        return self.unit * box_of(self.shape)


def box_of(shape: occ.TopoDS_Shape) -> Floats:
    """(2, 3): the lowest and the highest corner of a box round the shape."""
    return np.array([(corner.x, corner.y, corner.z) for corner in shape.bounding_box])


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
