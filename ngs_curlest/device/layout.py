"""A device as it was described, read once."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import CurlEstError, quoted
from ..mesh.solids import AIR, Solid, hull, longest_side
from ..meshing.reading import doubts_about
from ..numerics.arguments import real_in, uniform_vector
from ..numerics.arrays import Floats
from .leads import Return, closed_circuit
from .parts import LARGEST, Iron, Magnet, Part, Vector, Winding, as_tuple, solids_of

HUGE = 15.0
"""In metres. A larger device with the default `scale` was probably drawn in millimetres."""


@dataclass(frozen=True, eq=False)
class Layout:
    parts: dict[str, Part]
    currents: dict[str, float]
    applied_field: Vector | None
    scale: float
    symmetry: str | None

    def __reduce__(self) -> tuple[object, ...]:
        return Layout, (self.parts, self.currents, self.applied_field, self.scale, self.symmetry)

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
        """(2, 3), in metres."""
        return hull(solid.box for solid in self.solids)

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
        """By winding."""
        return {name: part.circuit or name for name, part in self.windings.items()}

    @property
    def ampere_turns(self) -> dict[str, float]:
        """By winding."""
        return {
            name: self.currents.get(circuit, 0.0) * self.windings[name].turns
            for name, circuit in self.circuits.items()
        }

    def Turns(self, circuits: Sequence[str]) -> dict[str, float]:
        """By winding, for these in series. One winding of a larger circuit may be named too."""
        turns = dict.fromkeys(self.windings, 0.0)
        for wanted in circuits:
            members = [name for name, circuit in self.circuits.items() if circuit == wanted]
            if not members and wanted not in turns:
                raise _no_circuit(wanted, self)
            for name in members or [wanted]:
                turns[name] += self.windings[name].turns
        return turns

    def Region(self, given: Sequence[object]) -> set[str]:
        """The parts that names or patterns mean. A literal name wins."""
        found = set()
        for pattern in given:
            if not isinstance(pattern, str):
                raise CurlEstError(
                    f"In a Device, a goal takes the names of parts, not {pattern!r}."
                )
            is_plain = pattern in self.parts or "(" in pattern
            for word in [pattern] if is_plain else pattern.split("|"):
                found |= self._matching(word)
        if not found:
            raise CurlEstError(f"A goal names no part. The device has: {quoted(list(self.parts))}.")
        return found

    def _matching(self, word: str) -> set[str]:
        if word in self.parts:
            return {word}
        try:
            found = {name for name in self.parts if re.fullmatch(word, name)}
        except re.error:
            found = set()
        if not found:
            raise CurlEstError(
                f"The device has no part {word!r}. Name one of {quoted(list(self.parts))}."
            )
        return found

    def Doubts(self) -> list[str]:
        doubts = list(doubts_about(self.solids, self.scale, None))
        is_scaled = self.scale != 1 or all(solid.stated_unit for solid in self.solids)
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


def _checked_parts(parts: object) -> dict[str, Part]:
    if not isinstance(parts, Mapping) or not parts:
        raise CurlEstError(
            f"parts must be a dict such as {{'core': Iron(shape, 1000)}}, not {parts!r}."
        )
    for name, part in parts.items():
        if not isinstance(name, str) or not name.strip() or "|" in name or name == AIR:
            raise CurlEstError(f"{name!r} cannot name a part. Use a word, not 'air', without '|'.")
        if not isinstance(part, Iron | Magnet | Winding):
            raise CurlEstError(
                f"The part {name!r} must be an Iron, a Magnet or a Winding, not "
                f"{type(part).__name__}. Wrap a shape, as in Iron(shape, 1000)."
            )
    return dict(parts)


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
    field = np.zeros(3)
    if applied_field is not None:
        field = uniform_vector(applied_field, "applied_field, in A/m,")
    applied = as_tuple(field) if field.any() else None
    layout = Layout(_checked_parts(parts), amperes, applied, scale, symmetry)
    for name in amperes:
        if name not in layout.circuits.values():
            raise _no_circuit(name, layout)
    return layout
