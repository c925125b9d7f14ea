"""The two sides of a sector in its geometry, identified so that Netgen meshes them alike."""

import ngsolve
import numpy as np
import scipy
from netgen import occ

from ..mesh.solids import CONTACT
from ..mesh.topology.repeats import SAME_PLACE
from ..mesh.twins import twins_of
from ..numerics.arrays import Floats
from .blame import Unmeshable
from .chamber import SIDES, Chamber

SAME_VERTEX = CONTACT / 100
"""At the working size."""
_SAMPLES = [(i / 3, j / 3) for i in range(4) for j in range(4 - i)]
"""They determine a cubic triangle, and look the same from each of its corners."""


def _faces_on(shape: occ.TopoDS_Shape, side: str) -> list[occ.Face]:
    return [face for face in dict.fromkeys(shape.faces) if face.name == side]


def _vertices_on(shape: occ.TopoDS_Shape, side: str) -> Floats:
    points = [vertex.p for face in _faces_on(shape, side) for vertex in face.vertices]
    return np.unique([(point.x, point.y, point.z) for point in points], axis=0)


def _middles_of_loops(shape: occ.TopoDS_Shape, side: str) -> Floats:
    """Netgen pairs two closed edges only if their parameters agree, so we halve them."""
    edges = dict.fromkeys(edge for face in _faces_on(shape, side) for edge in face.edges)
    loops = [edge for edge in edges if len(set(edge.vertices)) == 1 and edge.mass > CONTACT]
    points = [edge.Value(sum(edge.parameter_interval) / 2) for edge in loops]
    return np.reshape([(point.x, point.y, point.z) for point in points], (-1, 3))


def _missing(wanted: Floats, present: Floats) -> Floats:
    return wanted[scipy.spatial.KDTree(present).query(wanted)[0] > SAME_VERTEX]


def with_like_sides(glued: occ.TopoDS_Shape, chamber: Chamber) -> occ.TopoDS_Shape:
    """In the chamber's frame. Each side gets the vertices that a seam has left on the other."""
    first, second = (_vertices_on(glued, side) for side in SIDES)
    turn = chamber.own_turn
    wanted = np.vstack([first, _missing(second @ turn, first)])
    wanted = np.vstack([wanted, _missing(_middles_of_loops(glued, SIDES[0]), wanted)])
    points = np.vstack([_missing(wanted, first), _missing(wanted @ turn.T, second)])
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


def are_sides_alike(mesh: ngsolve.Mesh) -> bool:
    """Whether the curved triangles of a sector's sides are images. True of any other mesh.

    A mesher goes on in silence where Netgen has not recognised the image of an edge.
    """
    if not set(SIDES) <= set(mesh.GetBoundaries()):
        return True
    twins = twins_of(mesh.ngmesh)
    rule = ngsolve.IntegrationRule(_SAMPLES, [1.0] * len(_SAMPLES))
    position = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))
    first, second = (position(mesh.MapToAllElements(rule, mesh.Boundaries(side))) for side in SIDES)
    if len(twins) != 1 or len(first) != len(second):
        return False
    points = mesh.ngmesh.Coordinates()
    matrix, shift = twins[0].Map(points)
    misfit = scipy.spatial.KDTree(second).query(first @ matrix.T + shift)[0].max()
    return bool(misfit <= SAME_PLACE / 2 * np.ptp(points, axis=0).max())
