"""A part of space whose images, mirrored in its walls or turned about an axis, fill the rest."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from netgen import occ

from ..numerics.arrays import Floats

AXES = "xyz"
SIDES = "sector_start", "sector_end"
"""The names of the boundaries at a sector's lower and higher angle."""
Vector = tuple[float, float, float]
_UNTURNED = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@dataclass(frozen=True)
class Chamber:
    """In a frame of its own, it is where the coordinates along `axes` are positive."""

    axes: tuple[int, ...] = ()
    wedge: int = 2
    """With the axes 0 and 1, its angle about the third is π over this, from the plane y = 0."""
    origin: Vector = (0.0, 0.0, 0.0)
    """In metres."""
    frame: tuple[Vector, ...] = _UNTURNED
    """Its axes, right-handed."""
    is_verified: bool = False
    """Whether each part outside it is known to be the image of one inside."""
    sector: int = 1
    """Above 1, it spans 2π over this about the third axis, from the plane y = 0. That is then the
    only one of the `axes`, if there is any."""

    @property
    def own_turn(self) -> Floats:
        """The rotation from one side of a sector to the other, in its frame."""
        cosine = math.cos(2 * math.pi / self.sector)
        sine = math.sin(2 * math.pi / self.sector)
        return np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])

    @property
    def turn(self) -> Floats:
        """The same in space."""
        return np.transpose(self.frame) @ self.own_turn @ np.array(self.frame)

    @property
    def rim_angles(self) -> Floats:
        """Of the outer corners of a sector's air. It is a part of a regular polygon."""
        return np.linspace(0, 2 * math.pi / self.sector, math.ceil(4 / self.sector) + 1)

    @property
    def angle(self) -> float:
        return math.pi / self.wedge

    @property
    def names(self) -> list[str]:
        """Of the boundaries on its walls."""
        return [f"{AXES[axis]}0" for axis in self.axes]

    @property
    def normals(self) -> Floats:
        """(wall, 3), pointing inwards."""
        own = np.eye(3)
        if self.wedge > 2:
            own[0] = math.sin(self.angle), -math.cos(self.angle), 0.0
        return own[list(self.axes)] @ np.array(self.frame)

    def _turned(self, shape: occ.TopoDS_Shape, sense: float) -> occ.TopoDS_Shape:
        if self.frame == _UNTURNED:
            return shape
        from scipy.spatial.transform import Rotation  # slow to import

        turn = Rotation.from_matrix(self.frame).as_rotvec(degrees=True)
        degrees = float(np.linalg.norm(turn))
        if not degrees:
            return shape
        return shape.Rotate(occ.Axis((0, 0, 0), occ.gp_Dir(*turn / degrees)), sense * degrees)

    def _moved(self, shape: occ.TopoDS_Shape, factor: float) -> occ.TopoDS_Shape:
        return shape.Move(tuple(factor * np.array(self.origin))) if any(self.origin) else shape

    def IntoFrame(self, shape: occ.TopoDS_Shape, unit: float) -> occ.TopoDS_Shape:
        """`unit` is that of the shape's coordinates, in metres."""
        return self._turned(self._moved(shape, -1 / unit), 1.0)

    def OutOfFrame(self, shape: occ.TopoDS_Shape, unit: float) -> occ.TopoDS_Shape:
        return self._moved(self._turned(shape, -1.0), 1 / unit)

    def Within(self, box: Floats) -> occ.TopoDS_Shape:
        """Its part of a box that begins at its walls, in its frame.

        A sector reaches as far from its axis as the box does.
        """
        if self.sector > 1:
            angles = self.rim_angles
            radius = np.abs(box[:, :2]).max() / math.cos(angles[1] / 2)
            rim = [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
        elif self.wedge > 2:
            rim = [(box[1, 0], 0.0), (box[1, 0], box[1, 0] * math.tan(self.angle))]
        else:
            return occ.Box(*map(tuple, box))
        points = [occ.Pnt(x, y, box[0, 2]) for x, y in [(0.0, 0.0), *rim, (0.0, 0.0)]]
        sides = [occ.Segment(start, end) for start, end in pairwise(points)]
        return occ.Prism(occ.Face(occ.Wire(sides)), occ.Vec(0, 0, box[1, 2] - box[0, 2]))

    def Squared(self, shape: occ.TopoDS_Shape, axis: int) -> occ.TopoDS_Shape:
        """Turned in its frame, so that the wall of this axis lies at right angles to it."""
        if axis or self.wedge == 2:
            return shape
        return shape.Rotate(occ.Axis((0, 0, 0), occ.Z), 90 - math.degrees(self.angle))
