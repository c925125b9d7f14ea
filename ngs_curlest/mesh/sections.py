"""The faces in which a plane of symmetry cuts through a part, which it does not merely touch.

They have a colour of their own, as in a CAD program's section. Netgen keeps that through copies,
files and new meshes.
"""

import ngsolve
import numpy as np

from ..numerics.arrays import Bools

SECTION_COLOUR = (0.875, 0.3125, 0.1875)


def sections(mesh: ngsolve.Mesh) -> Bools:
    """For each boundary of a serial mesh, whether it is one."""
    found = np.zeros(len(mesh.GetBoundaries()), bool)
    for face in mesh.ngmesh.FaceDescriptors():
        if np.allclose(tuple(face.color)[:3], SECTION_COLOUR):
            found[face.bc - 1] = True
    return found
