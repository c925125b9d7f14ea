"""Goals beside sources that are not meshed: what the known field adds to that of the parts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..certify.certificate import Certificate
from ..certify.mixes import Mix
from ..errors import CurlEstError
from ..fields.frames import dots, frames_of
from ..incident.integrals import Known, Meeting
from ..incident.sources import Incident, Strand, field_of
from ..incident.wires import Wire
from ..mesh.topology.tetmesh import point_text
from ..model.incidence.parts import require_mirrors
from ..model.model import Discretisation
from ..model.sources.source import DiscreteCurrent
from ..numerics.arrays import Bools
from .air import find_air
from .coupling import (
    air_mu,
    coupling,
    driven_field,
    images_of,
    known_sources,
    require_room,
    total_of,
)
from .goal import ZERO, BareValue, Functional, with_known
from .known import Passing, reading_of, work_on
from .maps import FieldMap
from .motion import Motion
from .readings import Reading

MEAN_RULE = 6
NO_MEAN = (
    "With a filament or an applied source, the mean over air has a value and no interval, since a "
    "wire may cross it. Ask for PointB or IntegralB there."
)


def on_source(name: str, meeting: Meeting) -> str:
    return (
        f"{name} lies on a wire or a magnet's surface, at {point_text(meeting.point)} m. Move it."
    )


def with_rest(certificate: Certificate, functional: Functional) -> Functional:
    """For a goal of the field that the parts add, which lacks what the lift does."""
    incidence = certificate.discretisation.incidence
    if incidence is None or functional is ZERO:
        return functional
    mixes = Mix(functional.field), Mix(flux=functional.flux)
    sizes = sum(np.sqrt(mix.Squares(certificate.medium)) for mix in mixes)
    lift = incidence.lift
    return with_known(functional, Known(0.0, float(np.vdot(lift.Spread(lift.rests), sizes))))


def with_incident_reading(
    certificate: Certificate, found: Functional | BareValue, reading: Reading, name: str
) -> Functional | BareValue:
    """`found` is the reading of the parts' own field. `name` begins a sentence."""
    discretisation = certificate.discretisation
    if discretisation.incidence is None:
        return found
    if isinstance(found, Functional):
        try:
            known = reading_of(driven_field(discretisation), reading).Times(air_mu(discretisation))
            return total_of(certificate, [with_rest(certificate, found)], known)
        except Meeting as meeting:
            found = BareValue(0.0, on_source(name, meeting))
    tets = certificate.tets
    points, moments = reading.Samples(tets.points.mean(axis=0), tets.diameter)
    return replace(found, value=float(np.vdot(moments, FieldMap(certificate).At(points, True))))


def with_incident_mean(certificate: Certificate, functional: Functional) -> Functional:
    """In the parts the computed field is the whole one."""
    discretisation = certificate.discretisation
    if discretisation.incidence is None:
        return functional
    assert functional.field is not None
    in_air = functional.field.any(axis=(1, 2)) & ~discretisation.incidence.parts
    if not in_air.any():
        return functional
    sampler, total = certificate.sampler, 0.0
    for frames in frames_of(sampler, np.flatnonzero(in_air), MEAN_RULE):
        points = frames.Plain(sampler.positions)
        field = driven_field(discretisation).Field(points.reshape(-1, 3)).reshape(points.shape)
        total += frames.Integrals(dots(field, frames.H(functional.field))).sum()
    known = Known(air_mu(discretisation) * float(total))
    return replace(with_known(functional, known), reasons=(NO_MEAN,))


def require_among_parts(discretisation: Discretisation, coils: Sequence[DiscreteCurrent]) -> None:
    """Only there does the computed field hold the incident one."""
    incidence = discretisation.incidence
    if incidence is None:
        return
    for coil in coils:
        if (coil.materials[discretisation.tets.materials] & ~incidence.parts).any():
            raise CurlEstError(
                "Beside a Filament, the flux linkage of a Coil needs that Coil in J, if only with "
                "ampere_turns=0."
            )


def require_symmetric(discretisation: Discretisation, strands: Sequence[Strand]) -> None:
    """Of a circuit whose own field is needed."""
    if strands:
        mu = air_mu(discretisation)
        assert discretisation.exterior is not None
        spots = discretisation.model.InterfaceOn(discretisation.sampler, mu).spots
        centre = discretisation.exterior.shape.centre
        require_mirrors(field_of(strands), spots, discretisation.symmetry, centre)


def wire_linkage(certificate: Certificate, strands: Sequence[Strand]) -> Functional | BareValue:
    """The meshed part's share of the flux through whole wires."""
    discretisation = certificate.discretisation
    factor = air_mu(discretisation) / len(images_of(discretisation))
    known = known_sources(discretisation).LinkedBy(strands).Times(factor)
    parts = ~find_air(certificate).elements
    of_parts = coupling(certificate, parts, field_of(strands))
    require_room(discretisation, parts, strands)
    return total_of(certificate, [of_parts], known)


def carrying(incident: Incident, paths: Sequence[Wire]) -> list[Strand]:
    """Those of these wires that have a current."""
    if not set(paths) <= {strand.path for strand in incident.strands}:
        raise CurlEstError("The goal's Filament is not in J, so it has no current. Put it there.")
    strands = [strand for strand in incident.strands if strand.path in paths]
    driven = [strand for strand in strands if strand.weight]
    if driven and Counter(strand.path for strand in strands) - Counter(paths):
        raise CurlEstError(
            "Another Filament runs along the same path as the goal's, so the force between them "
            "has no value. Name all that share the path, in a list, or move them apart."
        )
    return driven


def work_on_wires(
    certificate: Certificate, paths: Sequence[Wire], motion: Motion, copies: int
) -> Functional | BareValue:
    """So many times the meshed part's share. The parts feel the opposite."""
    discretisation = certificate.discretisation
    sources = known_sources(discretisation)
    strands = [strand.Times(copies) for strand in carrying(sources, paths)]
    if not strands:
        return ZERO
    factor = air_mu(discretisation) / len(images_of(discretisation))
    known = work_on(strands, motion, sources).Times(factor)
    opposite = Passing(field_of(strand.Times(-1) for strand in strands), motion)
    of_parts = coupling(certificate, ~find_air(certificate).elements, opposite)
    return total_of(certificate, [of_parts], known)


def with_incident_work(
    certificate: Certificate,
    found: Functional | BareValue,
    body: Bools,
    motion: Motion,
    name: object,
) -> Functional | BareValue:
    """`found` is the work of the parts' own stress."""
    discretisation = certificate.discretisation
    if discretisation.incidence is None:
        return found
    if isinstance(found, BareValue):
        raise CurlEstError(
            f"With a filament or an applied source, the body {name} needs air all round it, and a "
            "motion that crosses no plane of symmetry. Leave a gap, or name both parts, in a list."
        )
    assert found.flux is not None
    lift = discretisation.incidence.lift
    own = with_known(with_rest(certificate, found), Known(-lift.OfField(found.flux)))
    rate = Passing(driven_field(discretisation), motion)
    mutual = coupling(certificate, body & discretisation.incidence.parts, rate, is_symmetric=True)
    return total_of(certificate, [own, mutual], Known())
