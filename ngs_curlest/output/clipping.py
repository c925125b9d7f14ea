"""The plane that opens a picture of the volume."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.topology.tetmesh import read_mesh
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Floats

NUDGE = 1e-4
"""The plane moves by this share of the mesh's extent. Bisection puts faces exactly on planes of
symmetry, and a cut along faces is drawn with holes."""


class Clipping(NamedTuple):
    """The unit normal points into the half that stays, as in NGSolve."""

    normal: Floats
    point: Floats | None

    def Offset(self, mesh: ngsolve.Mesh) -> float:
        """How far the plane lies along its normal from the centre of the mesh's bounding box."""
        points = read_mesh(mesh).points
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        offset = 0.0 if self.point is None else self.normal @ (self.point - centre)
        return float(offset + NUDGE * np.ptp(points @ self.normal))


def checked_clipping(normal: object, point: object) -> Clipping | None:
    """From the arguments of `Viewer`."""
    if normal is None:
        if point is not None:
            raise CurlEstError("through needs a plane. Give clipping a normal, or drop through.")
        return None
    vector = uniform_vector(normal, "clipping")
    if not vector.any():
        raise CurlEstError("clipping is the zero vector. Give the plane's normal, or None.")
    return Clipping(
        vector / np.linalg.norm(vector), None if point is None else uniform_vector(point, "through")
    )
