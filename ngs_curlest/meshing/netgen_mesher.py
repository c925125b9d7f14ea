"""Netgen, step by step, and what it does not tell when a step has failed."""

import numpy as np
from netgen import meshing

from ..mesh.solids import OCC_ERRORS
from ..mesh.twins import restore_kind
from ..numerics.arrays import Ints
from .dividing import GRADING, Division

ELEMENTS_A_TRIANGLE = 8
EDGES, SURFACE, FILL = 2, 3, 5
"""Netgen's steps. `MeshingStep.MESHVOLUME` is the one after `FILL`, which only optimises."""


class MesherError(Exception):
    """A step has failed. `faces` are to blame, as numbers from 0, if that is known."""

    def __init__(self, text: str, faces: tuple[int, ...] = ()) -> None:
        super().__init__(text)
        self.faces = faces


def unclosed_sides(ngmesh: meshing.Mesh) -> Ints:
    """(side, 2): where the triangles do not close round a solid. Netgen would go on, and crash."""
    triangles = ngmesh.Elements2D().NumPy()
    solids = np.array([(face.domin, face.domout) for face in ngmesh.FaceDescriptors()])
    starts = triangles["nodes"][:, :3].astype(np.int64) - 1
    ends = np.roll(starts, 1, axis=1)
    count = starts.max() + 1
    inner, outer = solids[triangles["index"] - 1].T[:, :, None] * count**2
    lower = np.minimum(starts, ends) * count + np.maximum(starts, ends)
    keys, places = np.unique([inner + lower, outer + lower], return_inverse=True)
    senses = np.sign(ends - starts)
    unclosed = keys[np.bincount(places.ravel(), np.ravel([senses, -senses])) != 0] % count**2
    return np.column_stack(np.divmod(np.unique(unclosed), count))


def faces_with_holes(ngmesh: meshing.Mesh) -> tuple[int, ...]:
    """Those without triangles, or with a side that is neither shared nor on an edge."""
    count = ngmesh.GetNFaceDescriptors()
    if not len(ngmesh.Elements2D()):
        return tuple(range(count))
    triangles = ngmesh.Elements2D().NumPy()
    corners = triangles["nodes"][:, :3].astype(np.int64)
    faces = triangles["index"] - 1
    segments = np.sort(ngmesh.Elements1D().NumPy()["nodes"][:, :2]) @ [1 << 32, 1]
    ends = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2)) @ [1 << 32, 1]
    sides, places, counts = np.unique(ends, return_inverse=True, return_counts=True)
    is_loose = ((counts != 2) & ~np.isin(sides, segments))[places.reshape(-1, 3)].any(axis=1)
    return tuple(np.union1d(faces[is_loose], np.setdiff1d(np.arange(count), faces)).tolist())


def _run(division: Division, **steps: object) -> meshing.Mesh:
    parameters = meshing.MeshingParameters(
        maxh=division.largest, grading=GRADING, parallel_meshing=False, optsteps3d=2
    )
    try:
        return division.geometry.GenerateMesh(parameters, **steps)
    except OCC_ERRORS as error:
        raise MesherError(str(error)) from error


def segments_of(division: Division) -> meshing.Mesh:
    """With the division's sizes in place of Netgen's own."""
    ngmesh = _run(division, perfstepsend=EDGES, uselocalh=False)
    ngmesh.SetLocalH(division.sizes)
    return ngmesh


class Netgen:
    """It meshes the faces and then the solids of a geometry whose edges are divided."""

    def __init__(self, division: Division) -> None:
        self._division = division

    def Surface(self) -> meshing.Mesh:
        ngmesh = segments_of(self._division)
        _run(self._division, mesh=ngmesh, perfstepsstart=SURFACE, perfstepsend=SURFACE + 1)
        if faces := faces_with_holes(ngmesh):
            raise MesherError("a face is left open", faces)
        restore_kind(ngmesh)
        return ngmesh

    def Fill(self, ngmesh: meshing.Mesh) -> None:
        _run(self._division, mesh=ngmesh, perfstepsstart=FILL)
