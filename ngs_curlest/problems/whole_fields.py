"""B and H with the field of the sources that are not meshed, for pictures and files."""

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..fields import export, pointwise
from ..fields.frames import frames_of
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly

DEGREE = 2
"""Of that field in each element. Near a wire it is only a rough mean."""


def whole_arrays(certificate: Certificate) -> tuple[Floats, Floats]:
    """B less that of a uniform applied field, and H."""
    discretisation, reconstruction = certificate.discretisation, certificate.reconstruction
    incidence, incident = discretisation.incidence, discretisation.model.incident
    if incidence is None or incident is None:
        return reconstruction.induction, reconstruction.field
    sampler = certificate.sampler
    flux, field = np.zeros((2, certificate.tets.count, poly.dimension(DEGREE), 3))
    for frames in frames_of(sampler, np.flatnonzero(~incidence.parts), DEGREE + 1):
        points = frames.Plain(sampler.positions)
        B, M = (
            function(points.reshape(-1, 3)).reshape(points.shape)
            for function in (incident.emitter.Field, incident.emitter.Magnetisation)
        )
        flux[frames.elements] = frames.Project(incidence.lift.mu * B, pointwise.FLUX, DEGREE)
        field[frames.elements] = frames.Project(B - M, pointwise.FIELD, DEGREE)
    own = reconstruction.LessLift(reconstruction.field)
    return operators.added(reconstruction.induction, flux), operators.added(own, field)


def whole_functions(certificate: Certificate) -> tuple[ngsolve.GridFunction, ngsolve.GridFunction]:
    """B and H, on a serial mesh."""
    sampler, background = certificate.sampler, certificate.medium.background
    flux, field = whole_arrays(certificate)
    if background is not None:
        uniform = ngsolve.CF(tuple(background))
        degree = 2 * sampler.jacobian_degree
        flux = operators.added(flux, sampler.Polynomial(uniform, "H₀", degree, pointwise.FLUX))
    return (
        export.broken(sampler.mesh, sampler.tets, flux, pointwise.FLUX),
        export.broken(sampler.mesh, sampler.tets, field, pointwise.FIELD),
    )
