"""What OpenCASCADE does not tell about a STEP file: if it is whole, its unit, its components."""

import re
from collections import Counter
from pathlib import Path

from ...errors import CurlEstError
from .units import StepUnits

_NO_NAME = re.compile(
    r"Open CASCADE STEP translator.*|SOLID|COMPOUND|COMPSOLID|NONE|=>.*|(NAUO)?\d*", re.IGNORECASE
)
_STRING = r"'(?:[^']|'')*'"
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|/\*.*?\*/", re.DOTALL)
_SOLID = re.compile(r"\b(MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\(")
_OTHER_BODY = re.compile(
    r"\b(?:(?:SHELL|FACE)_BASED_SURFACE_MODEL|CSG_SOLID|(?:EXTRUDED|REVOLVED)_(?:AREA|FACE)_SOLID"
    r"|SWEPT_DISK_SOLID)\(|^TESSELLATED_(?:SOLID|SHELL)\(.*,\$\)$"
)
"""A tessellation counts unless it refers to the exact body that it shows."""
_STATEMENT = re.compile(rf"(?:[^;'/]+|{_STRING}|/\*.*?\*/|['/])*;?", re.DOTALL)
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
        packed = "".join(_STRING_OR_COMMENT.sub(self._Numbered, self._text).split()).upper()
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
        self.other_bodies = [
            meaningful(self._Name(entity))
            for entity in self._entities.values()
            if _OTHER_BODY.search(entity)
        ]
        """The names of surfaces, and of solids that are not given by their faces."""
        names = {n: self._Name(entity) for n, entity in self._entities.items() if "UNIT" in entity}
        self.units = StepUnits(self._entities, names)

    def _Numbered(self, match: re.Match[str]) -> str:
        self._strings.append(match)
        return f"@{len(self._strings) - 1}" if match[1] else ""

    def _Name(self, entity: str) -> str:
        return next((string[0][1:-1] for string in self._Strings(entity)), "")

    def _Strings(self, entity: str) -> list[re.Match[str]]:
        return [self._strings[int(number)] for number in re.findall(r"@(\d+)", entity)]

    def _Product(self, occurrence: str) -> str:
        """By way of its second reference, to a definition, and on to that one's formation."""
        entity = occurrence
        for place in (1, 0, 0):
            references = re.findall(r"#\d+", entity)
            entity = self._entities[references[place]] if place < len(references) else ""
        return entity

    def ForOpenCascade(self) -> bytes:
        """The file with its components named, and its units as we read them."""
        return _with_entities(self._WithComponentsNamed(), self.units.Rewritten()).encode("latin-1")

    def _WithComponentsNamed(self) -> str:
        """The file, with each place in an assembly named after the component that stands there.

        Netgen reads the former name, which is often a mere number. Copies of one component keep
        it where it tells them apart.
        """
        places = [entity for entity in self._entities.values() if entity.startswith(_OCCURRENCE)]
        products = [self._Product(place) for place in places]
        uses = Counter(products)
        pieces = []
        done = 0
        for place, product in zip(places, products, strict=True):
            own = self._Strings(place)[1:3]
            shared = self._Strings(product)[1::-1]
            choices = own + shared if uses[product] > 1 else shared + own
            name = next((c[0] for c in choices if meaningful(c[0][1:-1])), None)
            for old in own if name else []:
                pieces += [self._text[done : old.start()], str(name)]
                done = old.end()
        return "".join([*pieces, self._text[done:]])


def _with_entities(text: str, entities: dict[str, str]) -> str:
    """These in place of the file's entities of the same numbers, if it has any."""
    pending = "".join(f"\n{number}={entity};" for number, entity in entities.items())
    pieces = []
    for statement in _STATEMENT.findall(text):
        start = re.match(r"(?s)(?:\s|/\*.*?\*/)*(#\d+)", statement)
        if start and start[1] in entities:
            statement = pending
            pending = ""
        pieces.append(statement)
    return "".join(pieces)
