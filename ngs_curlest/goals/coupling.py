"""The coupling of some parts with a known field: ∫ μM·H + J·A over them, with its H and A.

By reciprocity that is the flux which the parts send through its wires. With the field's rate of
change it is a force between the two. It is a linear goal on a layer of the air round the parts.
"""

from collections.abc import Sequence

import numpy as np

from ..certify.certificate import Certificate
from ..certify.mixes import Mix
from ..fields.frames import lengths
from ..fields.lifting import curl_lift
from ..incident.emitter import Emitter, Placed, Sum, Uniform, summed
from ..incident.integrals import Known
from ..incident.samples import field_and_potential
from ..incident.sources import Incident, Strand
from ..model.incidence.incidence import TOO_NEAR
from ..model.incidence.interface import Interface
from ..model.incidence.lift import Lift, lift_of
from ..model.incidence.parts import interface_of, require_free_space
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import operators
from .goal import ZERO, BareValue, Functional, sum_of, with_known
from .tiling import tiling_of
from .whole import Image

CANCELLED = 1e-8
"""A mean over the images that keeps less of a field is zero by symmetry."""


def air_mu(discretisation: Discretisation) -> float:
    """It refuses a model that has no room for a wire."""
    exterior = discretisation.exterior
    shape = exterior.shape if exterior else None
    require_free_space(discretisation.sampler, discretisation.boundary, shape)
    assert exterior is not None
    return exterior.mu


def images_of(discretisation: Discretisation) -> list[Image]:
    return tiling_of(discretisation, air_mu(discretisation)).images


def known_sources(discretisation: Discretisation) -> Incident:
    """With the uniform applied field."""
    incident = discretisation.model.incident or Incident()
    applied = discretisation.boundary.applied_field
    return incident if applied is None else incident.With(Uniform(applied))


def _symmetric_part(interface: Interface, emitter: Emitter, images: list[Image]) -> Emitter | None:
    """The mean over the images. None if that vanishes, with its potential.

    A toroid has no field outside it, and yet sends a flux through a coil that links it.
    """
    share = 1 / len(images)
    placed = [Placed(emitter, g.matrix, g.shift) for g in images]
    mean = summed([(share * g.sign, each) for g, each in zip(images, placed, strict=True)])
    points = interface.spots

    def sizes(one: Emitter) -> Floats:
        return lengths(field_and_potential(one, points)).max(axis=1, initial=0.0)

    largest = np.max([sizes(each) for each in placed], axis=0)
    return mean if (sizes(mean) > CANCELLED * largest).any() else None


def lift_for(
    discretisation: Discretisation, parts: Bools, emitter: Emitter, is_symmetric: bool = False
) -> tuple[Lift | None, Bools]:
    """Of the field's symmetric part, if it has one; and the elements that are too coarse."""
    mu = air_mu(discretisation)
    own = discretisation.incidence
    if own is not None and isinstance(emitter, Sum) and np.array_equal(parts, own.parts):
        factor = emitter.Over(driven_field(discretisation))
        if factor is not None:
            return own.lift.Times(factor), own.too_coarse
    interface = interface_of(discretisation.sampler, discretisation.boundary, parts)
    images = images_of(discretisation)[: 1 if is_symmetric else None]
    interface.Distances(emitter)  # so that a refusal names the place where the user has put it
    mean = _symmetric_part(interface, emitter, images)
    if mean is None:
        return None, np.zeros(len(parts), bool)
    too_coarse = interface.TooCoarse(interface.Distances(mean))
    return lift_of(interface, mean, mu, discretisation.p), too_coarse


def require_room(discretisation: Discretisation, parts: Bools, strands: Sequence[Strand]) -> None:
    """A wire that reaches into iron would link more flux than any real one."""
    if any(strand.radius for strand in strands):
        interface_of(discretisation.sampler, discretisation.boundary, parts).RequireRoom(strands)


def functional_of(discretisation: Discretisation, lift: Lift) -> Functional:
    """Its second problem is that of the parts in the known field. It lacks the constant."""
    curl = lift.Spread(lift.curl)
    conforming = curl_lift(discretisation.domain, curl, operators.flux_moments(curl))
    field = lift.Spread(lift.field)
    tails = lift.Spread((lift.tails + lift.rests) ** 2)
    return Functional(
        lift.Spread(lift.flux), operators.added(conforming, -field), tails=tails, lifted=field
    )


def _constant(certificate: Certificate, lift: Lift) -> Known:
    discretisation, reconstruction = certificate.discretisation, certificate.reconstruction
    layer = lift.interface.layer
    sizes = sum(
        np.sqrt(mix.Squares(certificate.medium)[layer])
        for mix in (certificate.best_field, Mix(flux=reconstruction.flux))
    )
    found = Known(0.0, float(lift.rests @ sizes))
    if discretisation.applied is not None:
        found = found.Plus(Known(-lift.OfFlux(discretisation.applied)))
    if discretisation.incidence is None:
        return found
    own = discretisation.incidence.lift
    value = lift.OfFlux(own.Spread(own.field)) + lift.InParts(own)
    margin = lift.tails @ own.Spread(own.tails)[layer] + lift.rests @ own.Spread(own.sizes)[layer]
    return found.Plus(Known(-value, float(margin)))


def coupling(
    certificate: Certificate, parts: Bools, emitter: Emitter, is_symmetric: bool = False
) -> Functional | BareValue:
    """Of the meshed parts, with the mean of the field's images unless it `is_symmetric`."""
    discretisation = certificate.discretisation
    lift, too_coarse = lift_for(discretisation, parts, emitter, is_symmetric)
    if lift is None:
        return ZERO
    functional = with_known(functional_of(discretisation, lift), _constant(certificate, lift))
    if not too_coarse.any():
        return functional
    reason = TOO_NEAR.format(certificate.tets.WhereMost(too_coarse))
    return BareValue(computed_value(certificate, functional), reason, too_coarse)


def computed_value(certificate: Certificate, goal: Functional | BareValue) -> float:
    """For the computed fields."""
    if isinstance(goal, BareValue):
        return goal.value
    reconstruction, pairing = certificate.reconstruction, certificate.medium.Pairing
    value = sum(goal.constant) / 2
    value += 0.0 if goal.flux is None else pairing(goal.flux, reconstruction.field)
    return value + (0.0 if goal.field is None else pairing(reconstruction.flux, goal.field))


def total_of(
    certificate: Certificate, terms: list[Functional | BareValue], known: Known
) -> Functional | BareValue:
    """It has no interval if one term has none. A known part that is only round-off is zero."""
    bare = [term for term in terms if isinstance(term, BareValue)]
    if bare:
        value = known.value + sum(computed_value(certificate, term) for term in terms)
        return BareValue(value, bare[0].reason, bare[0].too_coarse)
    total = sum_of([term for term in terms if isinstance(term, Functional)])
    if total is not ZERO:
        return with_known(total, known)
    if abs(known.value) <= known.margin:
        return ZERO
    return Functional(None, np.zeros((certificate.tets.count, 1, 3)), known.ends)


def driven_field(discretisation: Discretisation) -> Sum:
    incident = discretisation.model.incident
    return incident.emitter.driven if incident else Sum()
