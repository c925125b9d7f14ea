"""Inductances as goals. Each circuit's field is the second problem of its flux linkage."""

import math

import numpy as np

from ..constants import MU0
from ..errors import CurlEstError
from ..incident.integrals import Known
from ..incident.sources import Incident
from .circuit import Circuit, Coils, read_circuit
from .evaluation import Compound, Evaluation, Tools, evaluate, scaled, summed_up, zero_by_symmetry
from .fluxes import FluxLinkage
from .goal import ClosedForm, Goal, Names, changed
from .incident import require_symmetric
from .interval import Outcome
from .products import UnitField, leakage, product, product_deviation, unit_field
from .whole import Whole

NO_TANGENT = (
    "With saturating iron this is the inductance of the tangent problem at the computed field. "
    "The exact field's tangent is not bounded by that, so there is a value and no interval."
)


def _flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise CurlEstError(f"differential must be True or False, not {value!r}.")
    return bool(value)


def _of_tangent(tools: Tools, found: Evaluation) -> Evaluation:
    """It is as good as the second problems and the field are."""
    certificate = tools.certificate
    if certificate.medium.saturation is None:
        return found
    parts = found.outcome.squares, certificate.reconstruction.squares
    squares = np.sum([part / (certificate.ranks.Total(part) or 1.0) for part in parts], axis=0)
    outcome = Outcome(-math.inf, found.outcome.value, math.inf, squares, found.outcome.scale)
    reasons = [*found.reasons, NO_TANGENT]
    return found._replace(outcome=outcome, reasons=reasons, may_get_interval=False)


class _Inductance(Compound):
    _unit = "H"

    def __init__(self, a: Circuit, b: Circuit, differential: bool) -> None:
        self._a = a
        self._b = b
        self._differential = differential
        self._copies = 1

    def _names(self) -> Names:
        return Names(circuits=[self._a.names, self._b.names], driven=[self._a.names])

    def _folded(self, whole: Whole) -> Goal:
        a = whole.Circuit(self._a.names)
        b = a if self._b is self._a else whole.Circuit(self._b.names)
        return changed(self, _a=a, _b=b, _copies=len(whole.images))

    def _fields(self, tools: Tools) -> tuple[UnitField, UnitField]:
        require_symmetric(tools.certificate.discretisation, self._a.strands)
        a = unit_field(tools, self._a, [self._b])
        return a, a if self._b is self._a else unit_field(tools, self._b, [self._a])

    def _closed_form(self) -> ClosedForm:
        return self._known

    def _known(self, sources: Incident) -> Known:
        return Incident(self._a.strands).LinkedBy(self._b.strands).Times(MU0)

    def _secant(self, tools: Tools) -> Evaluation | None:
        """Flux over current. None without any field, where that tends to the tangent's."""
        for driven, linked in ((self._a, self._b), (self._b, self._a)):
            amperes = driven.SoleCurrent(tools.certificate.discretisation)
            if amperes:
                return scaled(evaluate(FluxLinkage(linked), tools), 1 / amperes)
        if not tools.certificate.reconstruction.scale:
            return None
        raise CurlEstError(
            f"With saturating iron, the {self!r} is flux over current, which needs that circuit "
            "as the only source. Pass differential=True, or ask for the FluxLinkage."
        )

    def _evaluated(self, tools: Tools) -> Evaluation:
        if self._b.is_empty:
            return zero_by_symmetry(tools)
        found = None
        if tools.certificate.medium.saturation is not None and not self._differential:
            found = self._secant(tools)
        if found is None:
            a, b = self._fields(tools)
            shares = product_deviation(tools, a, b)
            found = summed_up(tools, product(tools, a, b), shares, [*a.reasons, *b.reasons])
            found = _of_tangent(tools, found)
        return scaled(found, self._copies)

    def _adjective(self) -> str:
        return "differential " if self._differential else ""


class SelfInductance(_Inductance):
    """The goal: the self-inductance of a circuit, in H.

    Args:
        a: A `Coil`, a `Filament`, or a list of those in series. In a `Device`, a circuit's name.
        differential: It matters only with saturating iron. False gives flux linkage over current,
            and needs `a` as the only source. True gives the derivative, without an interval.
    """

    def __init__(self, a: Coils, *, differential: bool = False) -> None:
        circuit = read_circuit(a, "SelfInductance")
        super().__init__(circuit, circuit, _flag(differential))

    def __repr__(self) -> str:
        return f"{self._adjective()}self-inductance of {self._a}"


class MutualInductance(_Inductance):
    """The goal: the flux that one circuit links for each ampere in another, in H.

    Args:
        a, b: As for a `SelfInductance`.
        differential: As for a `SelfInductance`. False needs one of the two as the only source.
    """

    def __init__(self, a: Coils, b: Coils, *, differential: bool = False) -> None:
        first, second = (read_circuit(each, "MutualInductance") for each in (a, b))
        super().__init__(first, second, _flag(differential))

    def __repr__(self) -> str:
        return f"{self._adjective()}mutual inductance of {self._a} and {self._b}"


class LeakageInductance(_Inductance):
    """The goal: L_a − M²/L_b, the inductance of one circuit while another is shorted, in H.

    With saturating iron it is the differential one, without an interval.

    Args:
        a, b: As for a `SelfInductance`. `b` is shorted.
    """

    def __init__(self, a: Coils, b: Coils) -> None:
        first, second = (read_circuit(each, "LeakageInductance") for each in (a, b))
        super().__init__(first, second, differential=True)

    def _names(self) -> Names:
        both = [self._a.names, self._b.names]
        return Names(circuits=both, driven=both)

    def _known(self, sources: Incident) -> Known:
        a, b = self._a.strands, self._b.strands
        pairs = (a, a), (a, b), (b, b)
        own, mutual, shorted = (Incident(x).LinkedBy(y).Times(MU0) for x, y in pairs)
        if shorted.value <= 2 * shorted.margin:  # its wires cancel
            return own
        ratio = abs(mutual.value) / shorted.value
        margin = own.margin + 4 * ratio * mutual.margin + 2 * ratio**2 * shorted.margin
        return Known(own.value - ratio * abs(mutual.value), margin)

    def _evaluated(self, tools: Tools) -> Evaluation:
        require_symmetric(tools.certificate.discretisation, self._b.strands)
        a, b = self._fields(tools)
        own = product(tools, b, b)
        ratio = product(tools, a, b).value / own.value if own.value else 0.0
        opposed = unit_field(tools, self._a.Joined(self._b.Times(-ratio)))
        outcome = leakage(product(tools, opposed, opposed), product(tools, opposed, b), own)
        shares = product_deviation(tools, opposed, opposed)
        found = summed_up(tools, outcome, shares, [*opposed.reasons, *b.reasons])
        return scaled(_of_tangent(tools, found), self._copies)

    def __repr__(self) -> str:
        return f"leakage inductance of {self._a} with {self._b} shorted"
