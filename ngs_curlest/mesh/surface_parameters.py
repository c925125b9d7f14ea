"""The parameters (u, v) of each surface element's corners on their face.

Netgen starts its projections from them, and loses them in every archive. Without them, curving and
refining move points to the far side of a round face.
"""

from functools import cache

import numpy as np
from netgen import meshing

from ..numerics.arrays import Floats, Ints

_MARKS = np.array([[0.125, 0.25], [0.375, 0.5], [0.625, 0.75]])


def _words(ngmesh: meshing.Mesh) -> Floats:
    """A view of all that Netgen holds of each surface element. NumPy has no names for most."""
    records = ngmesh.Elements2D().NumPy()
    return records.view(np.dtype((np.void, records.itemsize))).view(float).reshape(len(records), -1)


@cache
def _places() -> Ints:
    """(corner, 2): among an element's words."""
    ngmesh = meshing.Mesh()
    corners = [ngmesh.Add(meshing.MeshPoint(meshing.Pnt(*point))) for point in np.eye(3)]
    face = ngmesh.Add(meshing.FaceDescriptor())
    ngmesh.Add(meshing.Element2D(face, corners, uv=_MARKS.tolist()))
    return (_MARKS[..., None] == _words(ngmesh)[0]).argmax(axis=2)


def surface_parameters(ngmesh: meshing.Mesh) -> Floats:
    """(surface element, corner, 2)"""
    return _words(ngmesh)[:, _places()] if len(ngmesh.Elements2D()) else np.empty((0, 3, 2))


def set_surface_parameters(ngmesh: meshing.Mesh, parameters: Floats) -> None:
    if len(parameters):
        _words(ngmesh)[:, _places()] = parameters
