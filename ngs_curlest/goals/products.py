"""The products (H_a, H_b)_μ of circuits' exact fields, from their second problems."""

from typing import NamedTuple

import numpy as np

from ..certify.certificate import ROUND_OFF
from ..certify.displacement import Places
from ..certify.mixes import Mix, pairing
from ..model.sources.source import DiscreteCurrent
from ..numerics.arrays import Floats
from ..numerics.reference.operators import added
from .circuit import Circuit
from .evaluation import Tools
from .interval import Outcome
from .model_error import mixed_pressure
from .second import Second


class UnitField(NamedTuple):
    """That of one ampere in a circuit, in the linear materials and the tangents of the others."""

    second: Second
    coils: tuple[DiscreteCurrent, ...]
    squares: Floats
    """Of d = H* − χB*, by element."""

    @property
    def gap(self) -> Mix:
        return self.second.field - self.second.dual

    @property
    def reasons(self) -> list[str]:
        return self.second.reasons


def unit_field(tools: Tools, circuit: Circuit) -> UnitField:
    certificate = tools.certificate
    functional = circuit.Linkage(certificate.discretisation)
    second = tools.Solver().Solve(functional)
    rules = certificate.rules
    squares = rules.Squares(second.field - second.dual, rules.coarse)
    iron = certificate.medium.saturation
    if iron is not None:  # with the mean tangents
        metric = certificate.reconstruction.metric
        assert second.field.field is not None
        mismatch = added(second.admissible, -metric.Flux(second.field.field))
        squares[iron.elements] = metric.FluxSquares(mismatch)[iron.elements]
    return UnitField(second, functional.coils, squares)


def product(tools: Tools, a: UnitField, b: UnitField) -> Outcome:
    """With saturating iron only its value means something."""
    certificate = tools.certificate
    medium, rules, ranks = certificate.medium, certificate.rules, certificate.ranks
    base = pairing(medium, a.second.dual, b.second.field)
    errors = ranks.Norm(a.squares), ranks.Norm(b.squares)
    ratio = errors[1] / errors[0] if all(errors) else 1.0
    squares = (ratio * a.squares + b.squares / ratio) / 2
    if medium.saturation is not None:
        value = (base + pairing(medium, b.second.dual, a.second.field)) / 2
        return Outcome(value, value, value, squares, abs(value))
    scale = rules.Norm(a.second.field)[1] * rules.Norm(b.second.field)[1]
    mixed = np.array(rules.Product(a.gap, b.second.field + b.second.dual)) / 2
    radius = rules.Norm(a.gap)[1] * rules.Norm(b.gap)[1] / 2 + ROUND_OFF * scale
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
        return mixed_pressure(places, normals, field, places.B(a.second.admissible), b.second)

    shares = tools.deviation.OfSurfaces(pressure)
    for one, other in ((a, b), (b, a)):
        for coil in one.coils:
            shares += tools.deviation.OfCoil(coil, other.second.admissible)
    return shares
