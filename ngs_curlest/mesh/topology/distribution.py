"""Checking that the parts of a distributed mesh fit together."""

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...numerics.arrays import Floats, Ints
from ...numerics.parallel import sharing
from ...numerics.parallel.ranks import ranks_of
from .part import Part

_REMEDY = (
    "Refine() breaks a distributed mesh: make it with ngs_curlest.Distribute, and refine with "
    "problem.Refine() or ngs_curlest.Refine(mesh)."
)


def read_part(mesh: ngsolve.Mesh, points: Floats, corners: Ints) -> Part:
    """This rank's elements, with the vertices that NGSolve says it shares."""
    if mesh.levels > 1:
        raise CurlEstError(f"The mesh was refined after it had been distributed. {_REMEDY}")
    ranks = ranks_of(mesh)
    ranks.Agree()
    vertices = sharing.dofs_of(ngsolve.H1(mesh, order=1, autoupdate=False))
    ours = {other: points[rows] for other, rows in vertices.rows.items()}
    for other, theirs in ranks.Exchange(ours).items():
        if not np.array_equal(ours[other], theirs):
            raise CurlEstError(f"The vertices shared with rank {other} differ there. {_REMEDY}")
    return Part(corners, len(points), vertices)


def require_closed(mesh: ngsolve.Mesh, part: Part, triangle_faces: Ints) -> None:
    """A face with one element that no outer triangle covers is a crack between two ranks."""
    uncovered = part.exterior.copy()
    if len(triangle_faces):
        inner = np.array([min(s.domin, s.domout) > 0 for s in mesh.ngmesh.FaceDescriptors()])
        outer = triangle_faces[~inner[mesh.ngmesh.Elements2D().NumPy()["index"] - 1]]
        uncovered[outer[outer >= 0]] = False
    if uncovered.any():
        raise CurlEstError(
            f"The distribution is broken: {uncovered.sum()} faces have neither a neighbour nor a "
            f"boundary element. {_REMEDY} LoadMesh adds missing boundary elements."
        )
