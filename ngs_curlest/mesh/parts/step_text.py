"""What OpenCASCADE does not tell about a STEP file: if it is whole, its unit, its components."""

import re
from collections import Counter
from pathlib import Path

from ...errors import CurlEstError

MILLIMETRE = 1e-3
"""OpenCASCADE converts every stated unit to this one."""

_PREFIXES = {"KILO": 1e3, "DECI": 0.1, "CENTI": 0.01, "MILLI": 1e-3, "MICRO": 1e-6}
_NO_NAME = re.compile(
    r"Open CASCADE STEP translator.*|SOLID|COMPOUND|COMPSOLID|NONE|=>.*|(NAUO)?\d*", re.IGNORECASE
)
_STRING = r"'(?:[^']|'')*'"
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|/\*.*?\*/", re.DOTALL)
_SOLID = re.compile(r"\b(MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\(")
_OCCURRENCE = "NEXT_ASSEMBLY_USAGE_OCCURRENCE"


def meaningful(name: str | None) -> str | None:
    """None for what programs write in place of a name."""
    return None if name is None or _NO_NAME.fullmatch(name.strip()) else name.strip()


class StepText:
    """The entities of a file, without blanks, and with each string replaced by @ and its number."""

    def __init__(self, path: Path) -> None:
        try:
            self._text = path.read_bytes().decode("latin-1")  # any bytes, and back again
        except (OSError, ValueError) as error:
            raise CurlEstError(f"Cannot read '{path}': {error}. Name a STEP file.") from None
        self._strings: list[re.Match[str]] = []
        if "ISO-10303-21" not in self._text[:10_000]:
            raise CurlEstError(f"'{path}' is no STEP file. Export the parts as STEP, uncompressed.")
        packed = "".join(_STRING_OR_COMMENT.sub(self._Numbered, self._text).split())
        if "END-ISO-10303-21" not in packed:
            raise CurlEstError(f"'{path}' is cut short. Export or copy it again.")
        self._entities = dict(re.findall(r"(#\d+)=([^;]*)", packed))
        # OpenCASCADE drops faces, or crashes, where an entity is garbled or missing.
        faults = sorted(set(re.findall(r"#\d+", packed)) - set(self._entities)) + [
            number
            for number, entity in self._entities.items()
            if entity.count("(") != entity.count(")") or "=" in entity
        ]
        if faults:
            raise CurlEstError(f"'{path}' is damaged at entity {faults[0]}. Export it again.")
        self.solid_count = sum(bool(_SOLID.search(entity)) for entity in self._entities.values())
        contexts = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([#\d,]+)", packed)
        units = re.findall(r"#\d+", "".join(contexts))
        lengths = (self._Metres(unit) for unit in units if "LENGTH_UNIT" in self._entities[unit])
        self.unit = next(lengths, None)
        """In metres. Only messages depend on its size, so the first of several will do."""

    def _Numbered(self, match: re.Match[str]) -> str:
        self._strings.append(match)
        return f"@{len(self._strings) - 1}" if match[1] else ""

    def _Metres(self, unit: str) -> float:
        entity = self._entities[unit]
        if based := re.search(r"CONVERSION_BASED_UNIT\(@\d+,(#\d+)", entity):
            measure = re.search(r"(\d+\.?\d*(?:E[-+]?\d+)?)\)?,(#\d+)", self._entities[based[1]])
            return float(measure[1]) * self._Metres(measure[2]) if measure else MILLIMETRE
        return next((size for prefix, size in _PREFIXES.items() if prefix in entity), 1.0)

    def _Strings(self, entity: str) -> list[re.Match[str]]:
        return [self._strings[int(number)] for number in re.findall(r"@(\d+)", entity)]

    def _Product(self, occurrence: str) -> str:
        """By way of its second reference, to a definition, and on to that one's formation."""
        entity = occurrence
        for place in (1, 0, 0):
            references = re.findall(r"#\d+", entity)
            entity = self._entities[references[place]] if place < len(references) else ""
        return entity

    def WithComponentsNamed(self) -> bytes:
        """The file, with each place in an assembly named after the component that stands there.

        Netgen reads the former name, which is often a mere number. Copies of one component keep
        it where it tells them apart.
        """
        places = [entity for entity in self._entities.values() if entity.startswith(_OCCURRENCE)]
        products = [self._Product(place) for place in places]
        uses, pieces, done = Counter(products), [], 0
        for place, product in zip(places, products, strict=True):
            own, shared = self._Strings(place)[1:3], self._Strings(product)[1::-1]
            choices = own + shared if uses[product] > 1 else shared + own
            name = next((c[0] for c in choices if meaningful(c[0][1:-1])), None)
            for old in own if name else []:
                pieces += [self._text[done : old.start()], str(name)]
                done = old.end()
        return "".join([*pieces, self._text[done:]]).encode("latin-1")
