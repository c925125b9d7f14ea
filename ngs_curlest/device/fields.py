"""The fields of a device's meshed part as functions, for its pictures and files."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..fields import export, pointwise
from ..mesh.topology.tetmesh import read_mesh
from ..mesh.whole import in_whole, whole_of
from ..numerics.arrays import Floats
from ..problems.assessment import Assessment
from ..problems.whole_fields import whole_arrays


class Fields(NamedTuple):
    """On a serial mesh of the meshed part, as functions and as arrays."""

    mesh: ngsolve.Mesh
    B: ngsolve.CoefficientFunction
    H: ngsolve.CoefficientFunction
    indicators: Floats


def gathered_fields(assessment: Assessment) -> Fields | None:
    """None on all ranks but the first."""
    certificate = assessment.certificate
    reconstruction = certificate.reconstruction
    arrays = *whole_arrays(certificate), np.sqrt(reconstruction.squares)
    flux, field, indicators = (in_whole(assessment.mesh, array) for array in arrays)
    mesh = whole_of(assessment.mesh)
    if mesh is None:
        return None
    tets = read_mesh(mesh)
    B = export.broken(mesh, tets, flux, pointwise.FLUX)
    if certificate.medium.background is not None:
        B = B + ngsolve.CF(tuple(certificate.medium.background))
    return Fields(mesh, B, export.broken(mesh, tets, field, pointwise.FIELD), indicators)
