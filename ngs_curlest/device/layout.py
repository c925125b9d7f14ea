"""A device as it was described, read once."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from ..errors import CurlEstError, quoted
from ..incident.emitter import Sum
from ..incident.filament import Filament, amperes_of
from ..incident.magpy import is_from_magpylib, read_magpylib
from ..incident.sources import Incident, Strand, strand_of
from ..incident.wires import Wire
from ..mesh.solids import AIR, Solid, hull, longest_side
from ..meshing.reading import doubts_about
from ..numerics.arguments import real_in, uniform_vector
from ..numerics.arrays import Floats
from .leads import Return, closed_circuit
from .parts import LARGEST, Iron, Magnet, Part, Vector, Winding, as_tuple, solids_of

HUGE = 15.0
"""In metres. A larger device with the default `scale` was probably drawn in millimetres."""
REMOTE = 100.0
"""Of its size. Applied sources that reach further were probably given in its unit."""
OUTLINE_STEP = 0.1
"""Of a source's size, for the box round it."""


@dataclass(frozen=True, eq=False)
class Layout:
    parts: dict[str, Part]
    """Those that have solids."""
    currents: dict[str, float]
    applied_field: Vector | None
    scale: float
    symmetry: str | None
    filaments: dict[str, Filament] = field(default_factory=dict)
    applied_sources: Sum | None = None
    """From magpylib, in metres."""

    def __reduce__(self) -> tuple[object, ...]:
        return Layout, tuple(getattr(self, member.name) for member in fields(self))

    @cached_property
    def solids(self) -> list[Solid]:
        return [solid for name in self.parts for solid in self.SolidsOf(name)]

    def SolidsOf(self, name: str) -> list[Solid]:
        path = self.returns.get(name)
        return self._drawn(name) + (path.solids if path else [])

    def _drawn(self, name: str) -> list[Solid]:
        return solids_of(self.parts[name]).Named(name, self.scale)

    @cached_property
    def returns(self) -> dict[str, Return]:
        """Of the windings with terminals. Each keeps clear of those before it."""
        solids = [solid for name in self.parts for solid in self._drawn(name)]
        paths = {}
        for name, winding in self.windings.items():
            if winding.terminals is not None:
                paths[name] = closed_circuit(name, winding.terminals, solids, self.scale)
                solids = solids + paths[name].solids
        return paths

    @cached_property
    def box(self) -> Floats:
        """(2, 3), in metres: round the solids, if there are any."""
        return hull(solid.box for solid in self.solids) if self.parts else self.extent

    @cached_property
    def extent(self) -> Floats:
        """The same, round the sources that are not meshed too."""
        outlines = [term.emitter.Outline(np.inf) for term in self.incident.emitter.terms]
        steps = [OUTLINE_STEP * (np.ptp(points, axis=0).max() or 1.0) for points in outlines]
        terms = zip(self.incident.emitter.terms, steps, strict=True)
        points = [term.emitter.Outline(step) for term, step in terms]
        return hull([*points, *(solid.box for solid in self.solids)])

    @cached_property
    def strands(self) -> dict[str, Strand]:
        """By filament, with one ampere."""
        return {name: strand_of(wire, self.scale) for name, wire in self.filaments.items()}

    @cached_property
    def incident(self) -> Incident:
        """At the device's currents."""
        circuits = self.circuits
        strands = [s.Times(self.currents.get(circuits[n], 0.0)) for n, s in self.strands.items()]
        return Incident(tuple(strands), self.applied_sources or Sum())

    @property
    def size(self) -> float:
        return longest_side(self.box)

    @property
    def windings(self) -> dict[str, Winding]:
        return {name: part for name, part in self.parts.items() if isinstance(part, Winding)}

    @property
    def magnets(self) -> dict[str, Magnet]:
        return {name: part for name, part in self.parts.items() if isinstance(part, Magnet)}

    @property
    def circuits(self) -> dict[str, str]:
        """By winding and by filament."""
        wound: dict[str, Winding | Filament] = {**self.windings, **self.filaments}
        return {name: part.circuit or name for name, part in wound.items()}

    @property
    def ampere_turns(self) -> dict[str, float]:
        """By winding."""
        circuits = self.circuits
        return {
            name: self.currents.get(circuits[name], 0.0) * winding.turns
            for name, winding in self.windings.items()
        }

    def _in_series(self, circuits: Sequence[str]) -> list[str]:
        """Their windings and filaments. One of a larger circuit may be named too."""
        names = []
        for wanted in circuits:
            members = [name for name, circuit in self.circuits.items() if circuit == wanted]
            if not members and wanted not in self.circuits:
                raise _no_circuit(wanted, self)
            names += members or [wanted]
        return names

    def Turns(self, circuits: Sequence[str]) -> dict[str, float]:
        """By winding, for these in series."""
        names = self._in_series(circuits)
        return {name: names.count(name) * part.turns for name, part in self.windings.items()}

    def Strands(self, circuits: Sequence[str]) -> tuple[Strand, ...]:
        """Their filaments, with one ampere."""
        return tuple(self.strands[n] for n in self._in_series(circuits) if n in self.strands)

    def Paths(self, region: set[str]) -> list[Wire]:
        return [strand.path for name, strand in self.strands.items() if name in region]

    @property
    def names(self) -> list[str]:
        return [*self.parts, *self.filaments]

    def Region(self, given: Sequence[object]) -> set[str]:
        """The parts that names or patterns mean. A literal name wins."""
        found = set()
        for pattern in given:
            if not isinstance(pattern, str):
                raise CurlEstError(
                    f"In a Device, a goal takes the names of parts, not {pattern!r}."
                )
            is_plain = pattern in self.names or "(" in pattern
            for word in [pattern] if is_plain else pattern.split("|"):
                found |= self._matching(word)
        if not found:
            raise CurlEstError(f"A goal names no part. The device has: {quoted(self.names)}.")
        return found

    def _matching(self, word: str) -> set[str]:
        if word in self.names:
            return {word}
        try:
            found = {name for name in self.names if re.fullmatch(word, name)}
        except re.error:
            found = set()
        if not found:
            raise CurlEstError(
                f"The device has no part {word!r}. Name one of {quoted(self.names)}."
            )
        return found

    def Doubts(self) -> list[str]:
        doubts = list(doubts_about(self.solids, self.scale, None)) if self.parts else []
        is_stated = not self.filaments and all(solid.stated_unit for solid in self.solids)
        is_scaled = self.scale != 1 or is_stated
        if self.applied_sources and longest_side(self.extent) > REMOTE * self.size:
            doubts.append(
                f"With its applied sources the device measures {longest_side(self.extent):.3g} m. "
                "The lengths of magpylib are in metres, whatever the scale."
            )
        if self.size > HUGE and not is_scaled:
            doubts.append(
                f"The device measures {self.size:.3g} m. If it is drawn in millimetres, pass "
                "scale=1e-3."
            )
        return doubts


def _no_circuit(name: object, layout: Layout) -> CurlEstError:
    circuits = layout.circuits
    if name in circuits:
        return CurlEstError(
            f"The winding {name!r} is in the circuit {circuits[str(name)]!r}. Name that."
        )
    return CurlEstError(
        f"The device has no circuit {name!r}. Its circuits are: {quoted(list(circuits.values()))}."
    )


def _checked_parts(parts: object) -> dict[str, Part | Filament]:
    if not isinstance(parts, Mapping) or not parts:
        raise CurlEstError(
            f"parts must be a dict such as {{'core': Iron(shape, 1000)}}, not {parts!r}."
        )
    for name, part in parts.items():
        if not isinstance(name, str) or not name.strip() or "|" in name or name == AIR:
            raise CurlEstError(f"{name!r} cannot name a part. Use a word, not 'air', without '|'.")
        if not isinstance(part, Iron | Magnet | Winding | Filament):
            raise CurlEstError(
                f"The part {name!r} must be an Iron, a Magnet, a Winding or a Filament, not "
                f"{type(part).__name__}. Wrap a shape, as in Iron(shape, 1000)."
            )
        if isinstance(part, Filament) and amperes_of(part) != 1:
            raise CurlEstError(f"In a Device, give the current of {name!r} by currents={{...}}.")
    return dict(parts)


def _applied(given: object) -> tuple[Vector | None, Sum | None]:
    """A uniform field, or sources."""
    if isinstance(given, Sum) or is_from_magpylib(given):
        sources = given if isinstance(given, Sum) else read_magpylib(given)
        return None, sources if sources.terms else None
    if given is None:
        return None, None
    uniform = uniform_vector(given, "applied_field, in A/m, unless it is from magpylib,")
    return as_tuple(uniform) if uniform.any() else None, None


def read_layout(
    parts: object, currents: object, applied_field: object, scale: object, symmetry: object
) -> Layout:
    scale = real_in(scale, "scale, the parts' unit in metres,", 0, LARGEST)
    if symmetry is not None and not (isinstance(symmetry, str) and symmetry == "auto"):
        raise CurlEstError(
            f'symmetry must be "auto" or None, not {symmetry!r}. A Device finds its planes itself.'
        )
    if currents is not None and not isinstance(currents, Mapping):
        raise CurlEstError(f"currents must map circuits to amperes, not {currents!r}.")
    amperes = {
        name: real_in(value, f"The current of {name!r}, in amperes,", -LARGEST, LARGEST)
        for name, value in (currents or {}).items()
    }
    applied, sources = _applied(applied_field)
    checked = _checked_parts(parts)
    solid = {name: part for name, part in checked.items() if isinstance(part, Part)}
    filaments = {name: part for name, part in checked.items() if isinstance(part, Filament)}
    layout = Layout(solid, amperes, applied, scale, symmetry, filaments, sources)
    for name in amperes:
        if name not in layout.circuits.values():
            raise _no_circuit(name, layout)
    return layout
