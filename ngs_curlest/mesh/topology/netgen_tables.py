"""Netgen's points and volume elements as arrays, also on a rank that has none."""

import os
import sys
from pathlib import Path

import netgen.meshing
import ngsolve
import numpy as np

from ...numerics.arrays import Floats, Ints

SECOND_ORDER_NODES = 10

_FIRST_TYPE = 20
_NODES_BY_TYPE = np.array([4, 10, 5, 6, 12, 8, 20, 15, 13, 7])
"""Netgen's ELEMENT_TYPE, from the tetrahedron on."""


def vertex_points(mesh: ngsolve.Mesh) -> Floats:
    """A view of their coordinates."""
    return mesh.ngmesh.Coordinates()[: mesh.nv] if mesh.nv else np.empty((0, 3))


def volume_elements(ngmesh: netgen.meshing.Mesh) -> np.ndarray:
    """A view with the fields "nodes", "index" and "refine"."""
    if len(ngmesh.Elements3D()):
        return ngmesh.Elements3D().NumPy()
    fields = [("nodes", np.int32, 4), ("index", np.int32), ("refine", bool), ("type", np.int8)]
    return np.empty(0, fields)


def node_counts(elements: np.ndarray) -> Ints:
    """Netgen stores the count up to version 6.2.2607, and the type after that."""
    if "np" in (elements.dtype.names or ()):
        return elements["np"]
    return _NODES_BY_TYPE[elements["type"] - _FIRST_TYPE]


def timestamp(ngmesh: netgen.meshing.Mesh) -> int:
    """Netgen draws it from one counter for all meshes, and again when one changes."""
    return ngmesh._timestamp  # noqa: SLF001


def bisection_parents(ngmesh: netgen.meshing.Mesh, coarse_count: int) -> Ints:
    """For each element, the one that it lay in when the mesh had `coarse_count` elements."""
    # One half keeps the parent's number. The other points to it, maybe through further halves.
    links = ngmesh.parentelements.NumPy().view(np.int32)
    parents = np.arange(ngmesh.ne)
    while (new := parents >= coarse_count).any():
        parents[new] = links[parents[new]]
    return parents


def unmoved_points(mesh: ngsolve.Mesh, coarse_points: Floats, levels: int) -> Floats:
    """The midpoints that the last bisections have made, before Netgen moved them onto a face."""
    hats = ngsolve.GridFunction(ngsolve.H1(mesh, order=1), nested=False)
    unmoved = np.empty((mesh.nv, 3))
    values = hats.vec.FV().NumPy()
    for axis in range(3):
        values[: len(coarse_points)] = coarse_points[:, axis]
        for level in range(mesh.levels - levels, mesh.levels):
            hats.space.Prolongation().Prolongate(level, hats.vec)
        unmoved[:, axis] = values
    return unmoved


def update_view(mesh: ngsolve.Mesh) -> None:
    """NGSolve keeps tables of its own about Netgen's mesh."""
    mesh._updateBuffers()  # noqa: SLF001


def path_for_netgen(path: Path) -> bytes:
    """Windows would read Netgen's UTF-8 in its code page, and miss the folder of a user Jörg."""
    return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)
