"""The products (H_a, H_b)_μ of circuits' exact fields, from their second problems."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..certify.certificate import ROUND_OFF
from ..certify.displacement import Places
from ..certify.mixes import Mix, pairing
from ..incident.integrals import Known
from ..incident.sources import Incident, Strand, field_of
from ..model.incidence.incidence import Incidence
from ..model.incidence.lift import Lift
from ..model.sources.source import DiscreteCurrent
from ..numerics.arrays import Floats
from ..numerics.reference.operators import added
from .air import find_air
from .circuit import Circuit
from .coupling import air_mu, functional_of, images_of, lift_for, require_room
from .evaluation import Tools
from .goal import sum_of
from .interval import Outcome
from .model_error import mixed_pressure
from .second import Second


class WireField(NamedTuple):
    """What the filaments of a circuit give to its field."""

    strands: tuple[Strand, ...]
    lift: Lift | None
    reasons: list[str]


class UnitField(NamedTuple):
    """That of one ampere in a circuit, in the linear materials and the tangents of the others."""

    second: Second
    coils: tuple[DiscreteCurrent, ...]
    squares: Floats
    """Of d = H* − χB*, by element."""
    wires: WireField | None = None

    @property
    def gap(self) -> Mix:
        return self.second.field - self.second.dual

    @property
    def reasons(self) -> list[str]:
        return self.second.reasons + (self.wires.reasons if self.wires else [])

    @property
    def lift(self) -> Lift | None:
        return self.wires.lift if self.wires else None


def unit_field(tools: Tools, circuit: Circuit, others: Sequence[Circuit] = ()) -> UnitField:
    """`others` are the circuits that it will be multiplied with."""
    certificate = tools.certificate
    discretisation = certificate.discretisation
    functional = circuit.Linkage(discretisation)
    wires = None
    unresolved = np.zeros(certificate.tets.count)
    if circuit.strands:
        parts = ~find_air(certificate).elements
        for coil in (coil for each in (circuit, *others) for coil in each.Wound(discretisation)):
            parts |= coil.materials[certificate.tets.materials]
        lift, too_coarse = lift_for(discretisation, parts, field_of(circuit.strands))
        require_room(discretisation, parts, circuit.strands)
        incidence = lift and Incidence(lift, too_coarse)
        wires = WireField(circuit.strands, lift, incidence.reasons if incidence else [])
        if incidence:
            functional = sum_of([functional, functional_of(discretisation, incidence.lift)])
            unresolved = incidence.squares
    second = tools.Solver().Solve(functional)
    rules = certificate.rules
    squares = rules.Squares(second.field - second.dual, rules.coarse)
    iron = certificate.medium.saturation
    if iron is not None:  # with the mean tangents
        metric = certificate.reconstruction.metric
        assert second.field.field is not None
        mismatch = added(second.admissible, -metric.Flux(second.field.field))
        squares[iron.elements] = metric.FluxSquares(mismatch)[iron.elements]
    return UnitField(second, functional.coils, squares + unresolved, wires)


def _of_wires(tools: Tools, a: UnitField, b: UnitField) -> Known:
    """What the filaments add to the product: by their lifts, and in air."""
    found = Known()
    for one, other in ((a, b), (b, a)):
        if one.lift is not None:
            assert other.second.field.field is not None
            sizes = np.sqrt(other.second.field.Squares(tools.certificate.medium))
            sizes += np.sqrt(Mix(flux=other.second.admissible).Squares(tools.certificate.medium))
            sizes += 0.0 if other.lift is None else other.lift.Spread(other.lift.sizes)
            margin = float(one.lift.Spread(one.lift.rests) @ sizes)
            found = found.Plus(Known(one.lift.OfFlux(other.second.field.field), margin))
    if a.lift is not None and b.lift is not None:
        found = found.Plus(Known(-b.lift.InParts(a.lift)))
    if a.wires and b.wires:
        discretisation = tools.certificate.discretisation
        factor = air_mu(discretisation) / len(images_of(discretisation))
        found = found.Plus(Incident(a.wires.strands).LinkedBy(b.wires.strands).Times(factor))
    return found


def product(tools: Tools, a: UnitField, b: UnitField) -> Outcome:
    """With saturating iron only its value means something."""
    certificate = tools.certificate
    medium, rules, ranks = certificate.medium, certificate.rules, certificate.ranks
    known = _of_wires(tools, a, b)
    base = pairing(medium, a.second.dual, b.second.field) + known.value
    errors = ranks.Norm(a.squares), ranks.Norm(b.squares)
    ratio = errors[1] / errors[0] if all(errors) else 1.0
    squares = (ratio * a.squares + b.squares / ratio) / 2
    if medium.saturation is not None:
        value = (base + pairing(medium, b.second.dual, a.second.field) + known.value) / 2
        return Outcome(value, value, value, squares, abs(value))
    scale = rules.Norm(a.second.field)[1] * rules.Norm(b.second.field)[1]
    mixed = np.array(rules.Product(a.gap, b.second.field + b.second.dual)) / 2
    blurs = [0.0 if lift is None else lift.tail + lift.rest for lift in (a.lift, b.lift)]
    radius = (rules.Norm(a.gap)[1] + 2 * blurs[0]) * (rules.Norm(b.gap)[1] + 2 * blurs[1]) / 2
    radius += ROUND_OFF * scale + known.margin
    low = base + mixed[0] - radius
    high = base + mixed[1] + radius
    return Outcome(float(low), float(low + high) / 2, float(high), squares, scale)


def leakage(opposed: Outcome, mutual: Outcome, shorted: Outcome) -> Outcome:
    """L_c − M_cb²/L_b, which is the same for every c = a + t b."""
    largest = max(mutual.low**2, mutual.high**2)
    low = max(opposed.low - largest / shorted.low, 0.0) if shorted.low > 0 else 0.0
    value = opposed.value - (mutual.value**2 / shorted.value if shorted.value else 0.0)
    lost = opposed.low - low
    squares = opposed.squares
    if lost > 0:
        squares = squares + lost / (mutual.high - mutual.low or 1.0) * mutual.squares
    value = min(max(value, low), opposed.high)
    return Outcome(low, value, opposed.high, squares, opposed.scale)


def product_deviation(tools: Tools, a: UnitField, b: UnitField) -> Floats:
    """By element: about how much the drawn device's product differs."""
    field = a.second.field.field
    assert field is not None

    def pressure(places: Places, normals: Floats) -> Floats:
        H, B = places.H(field), places.B(a.second.admissible)
        if a.lift is not None:
            H += places.H(a.lift.Spread(a.lift.field))
            H, B = a.lift.OnSurface(places.elements, H, B, normals)
        lifted = None if b.lift is None else b.lift.Spread(b.lift.field)
        return mixed_pressure(places, normals, H, B, b.second, lifted)

    shares = tools.deviation.OfSurfaces(pressure)
    for one, other in ((a, b), (b, a)):
        for coil in one.coils:
            shares += tools.deviation.OfCoil(coil, other.second.admissible)
    return shares
