"""The two sides of a sector in its geometry, identified so that Netgen meshes them alike."""

import numpy as np
import scipy
from netgen import occ

from ..mesh.solids import CONTACT
from ..numerics.arrays import Floats
from .blame import Unmeshable
from .chamber import SIDES, Chamber

SAME_VERTEX = CONTACT / 100
"""At the working size."""


def _faces_on(shape: occ.TopoDS_Shape, side: str) -> list[occ.Face]:
    return [face for face in dict.fromkeys(shape.faces) if face.name == side]


def _vertices_on(shape: occ.TopoDS_Shape, side: str) -> Floats:
    points = [vertex.p for face in _faces_on(shape, side) for vertex in face.vertices]
    return np.unique([(point.x, point.y, point.z) for point in points], axis=0)


def _missing(wanted: Floats, present: Floats) -> Floats:
    return wanted[scipy.spatial.KDTree(present).query(wanted)[0] > SAME_VERTEX]


def with_like_sides(glued: occ.TopoDS_Shape, chamber: Chamber) -> occ.TopoDS_Shape:
    """In the chamber's frame. Each side gets the vertices that a seam has left on the other."""
    first, second = (_vertices_on(glued, side) for side in SIDES)
    turn = chamber.own_turn
    points = np.vstack([_missing(first @ turn.T, second), _missing(second @ turn, first)])
    if not len(points):
        return glued
    vertices = [occ.Vertex(occ.Pnt(*point)) for point in points]
    return occ.Compound(list(occ.Glue([glued, *vertices]).solids))


def identify_sides(shape: occ.TopoDS_Shape, chamber: Chamber) -> None:
    """Of a shape in metres, in its own place."""
    first, second = (_faces_on(shape, side) for side in SIDES)
    axis = occ.Axis(chamber.origin, occ.gp_Dir(*chamber.frame[2]))
    turn = occ.Rotation(axis, 360 / chamber.sector)
    pairs = occ.ListOfShapes(first).Identify(occ.ListOfShapes(second), "sector", trafo=turn)
    if not pairs == len(first) == len(second):
        raise Unmeshable("OpenCASCADE has cut the two sides of the sector differently.")
