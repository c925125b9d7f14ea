"""Coils in series, and the flux that they link."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..errors import CurlEstError, quoted
from ..fields import pointwise
from ..fields.lifting import curl_lift
from ..incident.filament import Filament
from ..incident.sources import Incident, Strand, strand_of
from ..mesh.lineage import are_related
from ..model.model import Discretisation
from ..model.sources.coil import CoilHolder, WoundCoil, wound
from ..model.sources.source import Source
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .applied import NOT_CLOSED, applied_linkage
from .goal import Functional

LIFT_TOLERANCE = 1e-9
SAME_CURRENT = 1e-12


@dataclass(frozen=True)
class Circuit:
    """Each coil's wire carries its weight times the circuit's current."""

    text: str
    coils: tuple[tuple[float, CoilHolder], ...] = ()
    names: tuple[str, ...] = ()
    """Of a device's circuits, until it is folded."""
    is_whole: bool = True
    """False if the device's symmetry leaves out a part of its current."""
    strands: tuple[Strand, ...] = ()
    """Its filaments. They are whole, and count with the meshed part's share."""

    @property
    def is_empty(self) -> bool:
        return not (self.coils or self.names or self.strands)

    def __str__(self) -> str:
        return self.text

    def Times(self, factor: float) -> "Circuit":
        coils = tuple((factor * weight, coil) for weight, coil in self.coils)
        return replace(self, coils=coils, strands=tuple(s.Times(factor) for s in self.strands))

    def Joined(self, other: "Circuit") -> "Circuit":
        return replace(self, coils=self.coils + other.coils, strands=self.strands + other.strands)

    def Wound(self, discretisation: Discretisation) -> list[WoundCoil]:
        """With one ampere."""
        if self.names:
            raise CurlEstError(
                f"{self} names a circuit, and only a Device has those. Pass a Coil instead."
            )
        coils = [(weight, _wound_on(coil, discretisation)) for weight, coil in self.coils]
        return [
            replace(coil, ampere_turns=weight * coil.design.turns, idle=())
            for weight, coil in coils
        ]

    def Linkage(self, discretisation: Discretisation) -> Functional:
        """Of its coils."""
        coils = self.Wound(discretisation)
        field = np.zeros((discretisation.tets.count, 1, 3))
        constant = 0.0
        for coil in coils:
            current = discretisation.sampler.Polynomial(coil.J, "J", coil.degree, pointwise.CURRENT)
            field = operators.added(field, _lifted(discretisation, coil, current))
            constant += applied_linkage(discretisation, current)
        return Functional(None, field, (constant, constant), coils=tuple(coils))

    def SoleCurrent(self, discretisation: Discretisation) -> float | None:
        """Its amperes, if it is the only source of the field."""
        source = discretisation.model.source
        incident = discretisation.model.incident or Incident()
        has_others = discretisation.material.remanence is not None or incident.others.driven.terms
        if source is None or has_others or discretisation.boundary.applied_field is not None:
            return None
        flowing: dict[object, float] = {}
        for current in source.currents:
            if not isinstance(current, WoundCoil):
                return None
            flowing[current.design] = flowing.get(current.design, 0.0) + current.ampere_turns
        own: dict[object, float] = {}
        for coil in self.Wound(discretisation):
            own[coil.design] = own.get(coil.design, 0.0) + coil.ampere_turns
        for totals, strands in ((own, self.strands), (flowing, incident.strands)):
            for strand in strands:
                totals[strand.path] = totals.get(strand.path, 0.0) + strand.weight
        rows = np.array([(own.get(key, 0.0), flowing.get(key, 0.0)) for key in own | flowing])
        unit, actual = rows.reshape(-1, 2).T
        if not (unit.any() and self.is_whole) or source.HasFormula(discretisation.sampler):
            return None
        amperes = unit @ actual / (unit @ unit)
        is_alone = np.abs(actual - amperes * unit).max() <= SAME_CURRENT * np.abs(actual).max()
        return float(amperes) if is_alone else None


Coils: TypeAlias = CoilHolder | Filament | str | Sequence[CoilHolder | Filament | str] | Circuit


def read_circuit(given: object, goal: str) -> Circuit:
    if isinstance(given, Circuit):
        return given
    members = list(given) if isinstance(given, list | tuple) else [given]
    names = [member for member in members if isinstance(member, str)]
    coils = [member for member in members if isinstance(member, CoilHolder)]
    if names and len(names) == len(members):
        return Circuit(quoted(names), names=tuple(names))
    filaments = [member for member in members if isinstance(member, Filament)]
    if members and len(coils) + len(filaments) == len(members):
        texts = [str(wound(coil).design.region) for coil in coils] + [f"a {f}" for f in filaments]
        strands = tuple(map(strand_of, filaments))
        return Circuit(" and ".join(texts), tuple((1.0, coil) for coil in coils), strands=strands)
    raise CurlEstError(
        f"{goal} needs a Coil, a Filament, a list of those, or in a Device the name of a circuit, "
        f"not {given!r}. For a search coil, make one with ampere_turns=0 and leave it out of J."
    )


def _wound_on(holder: CoilHolder, discretisation: Discretisation) -> WoundCoil:
    coil = wound(holder)
    for current in discretisation.source.currents if discretisation.source else ():
        if isinstance(current, WoundCoil) and current.design is coil.design:
            return current
    if not are_related(coil.mesh, discretisation.mesh):
        raise CurlEstError(
            f"The goal's coil {coil.design.region} belongs to another mesh. Make it on this."
        )
    return coil.On(discretisation.mesh, discretisation.boundary.WallsOn)


def _lifted(discretisation: Discretisation, coil: WoundCoil, current: Floats) -> Floats:
    """A field whose curl is the coil's current."""
    field = curl_lift(discretisation.domain, current, operators.flux_moments(current))
    lack = operators.applied(operators.curl(poly.degree_of(field.shape[1])), field) - current
    largest = discretisation.ranks.Largest
    if largest(np.abs(lack)) > LIFT_TOLERANCE * largest(np.abs(current)):
        raise CurlEstError(
            f"No flux is linked with {coil.design.region}: its current could not flow, as it "
            "ends on `dirichlet` or `open_boundary`, or has no way back."
        )
    if not coil.design.tunnel:
        circulations = discretisation.circulations
        return field if circulations is None else circulations.Corrected(field, share=0.0)
    if coil.design.tunnel not in discretisation.boundary.tunnels:
        raise CurlEstError(
            "The linkage of a tunnel's wall needs that Coil in J, if only with ampere_turns=0."
        )
    screening = discretisation.medium.screening
    if screening is not None and not screening.is_closed:
        raise CurlEstError(NOT_CLOSED)
    driven = Discretisation(replace(discretisation.model, source=Source((coil,))), 0).circulations
    assert driven is not None
    return driven.Corrected(field)
