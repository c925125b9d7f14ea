"""The units of a STEP file, and the one way to write them that OpenCASCADE is trusted with.

The standard has many ways to state a unit. OpenCASCADE knows some, and takes the others for
millimetres and radians without a word. So it never sees the file's own statement.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

MILLIMETRE = 1e-3
"""OpenCASCADE converts every stated unit to this one."""
NAME_TOLERANCE = 1e-3
"""How well, relatively, a unit's size must agree with its name: factors are rounded."""

_PREFIXES = {
    "EXA": 1e18, "PETA": 1e15, "TERA": 1e12, "GIGA": 1e9, "MEGA": 1e6, "KILO": 1e3,
    "HECTO": 1e2, "DECA": 10.0, "": 1.0, "DECI": 0.1, "CENTI": 1e-2, "MILLI": 1e-3,
    "MICRO": 1e-6, "NANO": 1e-9, "PICO": 1e-12, "FEMTO": 1e-15, "ATTO": 1e-18,
}  # fmt: skip
_NAMED_LENGTHS = {
    "INCH|INCHES|IN": 0.0254,
    "FOOT|FEET|FT": 0.3048,
    "YARDS?": 0.9144,
    "MILS?|THOU": 2.54e-5,
    "MET(RE|ER)S?|M": 1.0,
    "CENTIMET(RE|ER)S?|CM": 1e-2,
    "MILLIMET(RE|ER)S?|MM": 1e-3,
    "MICROMET(RE|ER)S?|MICRONS?|UM": 1e-6,
}
_SI = re.compile(r"\bSI_UNIT\((?:[*$],|#\d+,)??(?:\.(\w+)\.|[*$]),\.(METRE|METER|RADIAN)\.\)")
_CONVERTED = re.compile(r"CONVERSION_BASED_UNIT\((?:[^@,]*,)?[^,]*,(#\d+)\)")
_MEASURE = re.compile(r"MEASURE_WITH_UNIT\((?:\w+\()?\+?([\d.]+(?:E[-+]?\d+)?)\)?,(#\d+)")
_ASSIGNED = re.compile(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\([^()]*\(([#\d,]*)\)")
_UNCERTAINTY = re.compile(r"GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT\(\([#\d,]+\)\)")
_SPATIAL = re.compile(r"GEOMETRIC_REPRESENTATION_CONTEXT\((?:[^()]*,)?3\)")
_OVERRULE = "If that is wrong, pass OCCGeometry(file).shape, to which scale applies."


@dataclass(frozen=True)
class _Unit:
    is_length: bool
    """Else it is an angle."""
    size: float
    """In metres or radians."""


class StepUnits:
    """`entities` are without blanks and in capitals. `names` holds the first string of each."""

    def __init__(self, entities: Mapping[str, str], names: Mapping[str, str]) -> None:
        self._entities = entities
        self._names = names
        self.doubts: list[str] = []
        self._units: dict[str, _Unit] = {}
        self._contexts: dict[str, list[str]] = {}
        for number, entity in entities.items():
            assigned = _ASSIGNED.search(entity)
            if "PARAMETRIC_REPRESENTATION" not in entity and (assigned or _SPATIAL.search(entity)):
                self._contexts[number] = re.findall(r"#\d+", assigned[1]) if assigned else []
        for number in dict.fromkeys(unit for units in self._contexts.values() for unit in units):
            unit = self._Checked(number)
            if unit:
                self._units[number] = unit

        lengths = [size for context in self._contexts for size in self._Lengths(context)]
        self.length = lengths[0] if lengths else None
        """In metres. Of several the first, which also serves the geometry that states none."""
        for context in self._contexts if _differ(lengths) else ():
            own = self._Lengths(context)
            if not own or _differ(own):
                self.doubts.append(
                    f"It mixes units of length, and entity {context} does not state a single "
                    f"one. {(own or lengths)[0]:g} m is taken there. Check the sizes, or export "
                    "all parts in one unit."
                )

    def _Lengths(self, context: str) -> list[float]:
        units = [self._units.get(number) for number in self._contexts[context]]
        return [unit.size for unit in units if unit and unit.is_length]

    def _Defined(self, number: str) -> _Unit | None:
        """By way of any number of conversions."""
        factor = 1.0
        seen = set()
        while number not in seen:
            seen.add(number)
            converted = _CONVERTED.search(self._entities[number])
            measure = _MEASURE.search(self._entities[converted[1]]) if converted else None
            if not measure or not re.fullmatch(r"(\d+\.?\d*|\.\d+)(E.*)?", measure[1]):
                break
            factor *= float(measure[1])
            number = measure[2]
        base = _SI.search(self._entities[number])
        size = factor * _PREFIXES.get(base[1] or "", 0.0) if base else 0.0
        return _Unit(base[2] != "RADIAN", size) if base and 0 < size < math.inf else None

    def _Checked(self, number: str) -> _Unit | None:
        """A length is compared with its name, which also stands in for a missing definition."""
        unit = self._Defined(number)
        if not (unit.is_length if unit else "LENGTH_UNIT" in self._entities[number]):
            return unit
        name = self._names.get(number, "").strip()
        named = [size for form, size in _NAMED_LENGTHS.items() if re.fullmatch(form, name.upper())]
        if not unit:
            unit = _Unit(True, named[0] if named else MILLIMETRE)
            self.doubts.append(
                f"Its unit of length {name or number} has no definition that can be read, and "
                f"is taken for {unit.size:g} m. {_OVERRULE}"
            )
        elif named and not math.isclose(unit.size, named[0], rel_tol=NAME_TOLERANCE):
            self.doubts.append(
                f"Its unit of length is called {name}, but defined as {unit.size:g} m, which is "
                f"taken. {_OVERRULE}"
            )
        return unit

    def Rewritten(self) -> dict[str, str]:
        """Entities to replace or add, so that each context has one length and one angle."""
        if self.length is None and not self._units:
            return {}
        new = _NewEntities(1 + max(int(number[1:]) for number in self._entities))
        steradian = new.Add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())")
        default_length = new.Add(new.Stating(_Unit(True, self.length or MILLIMETRE)))
        radian = new.Add(new.Stating(_Unit(False, 1.0)))
        # In place, since the tolerances refer to them too.
        replaced = {number: new.Stating(unit) for number, unit in self._units.items()}
        for context, numbers in self._contexts.items():
            known = [number for number in numbers if number in self._units]
            length = next((n for n in known if self._units[n].is_length), default_length)
            angle = next((n for n in known if not self._units[n].is_length), radian)
            uncertainty = "".join(_UNCERTAINTY.findall(self._entities[context]))
            replaced[context] = (
                f"(GEOMETRIC_REPRESENTATION_CONTEXT(3){uncertainty}"
                f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{steradian}))"
                "REPRESENTATION_CONTEXT('',''))"
            )
        return replaced | new.entities


class _NewEntities:
    def __init__(self, first: int) -> None:
        self._first = first
        self.entities: dict[str, str] = {}

    def Add(self, entity: str) -> str:
        number = f"#{self._first + len(self.entities)}"
        self.entities[number] = entity
        return number

    def Stating(self, unit: _Unit) -> str:
        """The unit as millimetres or radians, or as a multiple of them."""
        if unit.is_length:
            kind = "LENGTH"
            base = "(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))"
            factor = unit.size / MILLIMETRE
        else:
            kind = "PLANE_ANGLE"
            base = "(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))"
            factor = unit.size
        if factor == 1:
            return base
        exponents = self.Add(f"DIMENSIONAL_EXPONENTS({unit.is_length:d}.,0.,0.,0.,0.,0.,0.)")
        value = f"{kind}_MEASURE({factor:.14E})"
        measure = self.Add(f"{kind}_MEASURE_WITH_UNIT({value},{self.Add(base)})")
        parts = [
            f"CONVERSION_BASED_UNIT('',{measure})",
            f"{kind}_UNIT()",
            f"NAMED_UNIT({exponents})",
        ]
        return f"({''.join(sorted(parts))})"


def _differ(sizes: list[float]) -> bool:
    return any(not math.isclose(size, sizes[0], rel_tol=NAME_TOLERANCE) for size in sizes)
