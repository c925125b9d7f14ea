"""What OpenCASCADE does not tell about a STEP file: if it is whole, its unit, its components."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from ...errors import CurlEstError
from .names import decoded, is_numeric, meaningful, protected
from .units import StepUnits

_STRING = r"'(?:\\\\|\\S\\[^\r\n]|[^']|'')*'"
r"""The character after \S\ may be an apostrophe."""
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|/\*.*?\*/", re.DOTALL)
_SOLID = re.compile(r"\b(MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\(")
_OTHER_BODY = re.compile(
    r"\b(?:(?:SHELL|FACE)_BASED_SURFACE_MODEL|CSG_SOLID|(?:EXTRUDED|REVOLVED)_(?:AREA|FACE)_SOLID"
    r"|SWEPT_DISK_SOLID)\(|^TESSELLATED_(?:SOLID|SHELL)\(.*,\$\)$"
)
"""A tessellation counts unless it refers to the exact body that it shows."""
_STATEMENT = re.compile(rf"(?:[^;'/]+|{_STRING}|/\*.*?\*/|['/])*;?", re.DOTALL)
_NAMED = "PRODUCT(", "MANIFOLD_SOLID_BREP(", "BREP_WITH_VOIDS(", "FACETED_BREP(", "ADVANCED_FACE("
_REFERRING = "DOCUMENT_FILE(", "APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT("
_STEP_FILE = re.compile(r".+\.(stp|step|p21)", re.IGNORECASE)
_OCCURRENCE = "NEXT_ASSEMBLY_USAGE_OCCURRENCE"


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
        self._references = [
            string
            for entity in self._entities.values()
            if entity.startswith(_REFERRING)
            for string in self._Strings(entity)[:2]
            if _STEP_FILE.fullmatch(_text_of(string))
        ]
        self.references = list(dict.fromkeys(map(_text_of, self._references)))
        """The other files in which an assembly has its components."""
        self._names = [
            string
            for entity in self._entities.values()
            if entity.startswith((*_NAMED, _OCCURRENCE))
            for string in self._Strings(entity)[entity.startswith(_OCCURRENCE) :]  # not its number
        ]
        self.guessed_names = [_text_of(name) for name in self._names if decoded(name[0]).is_guess]
        """Those in an encoding that the file does not state."""

    def _Numbered(self, match: re.Match[str]) -> str:
        self._strings.append(match)
        return f"@{len(self._strings) - 1}" if match[1] else ""

    def _Name(self, entity: str) -> str:
        return next(map(_text_of, self._Strings(entity)), "")

    def _Strings(self, entity: str) -> list[re.Match[str]]:
        return [self._strings[int(number)] for number in re.findall(r"@(\d+)", entity)]

    def _Product(self, occurrence: str) -> str:
        """By way of its second reference, to a definition, and on to that one's formation."""
        entity = occurrence
        for place in (1, 0, 0):
            references = re.findall(r"#\d+", entity)
            entity = self._entities[references[place]] if place < len(references) else ""
        return entity

    def ForOpenCascade(self, files: Mapping[str, str]) -> bytes:
        """The file with plain names and units, and with `files` in place of its `references`."""
        changes = {string: "''" for string in self._strings if "\\S\\'" in string[0]}
        changes |= {string: protected(_text_of(string)) for string in self._names}
        changes |= {string: f"'{files[_text_of(string)]}'" for string in self._references}
        changes |= self._NamesOfPlaces()
        pieces = []
        done = 0
        for old in sorted(changes, key=re.Match.start):
            pieces += [self._text[done : old.start()], changes[old]]
            done = old.end()
        text = "".join([*pieces, self._text[done:]])
        return _with_entities(text, self.units.Rewritten()).encode("latin-1")

    def _NamesOfPlaces(self) -> dict[re.Match[str], str]:
        """For each place in an assembly, the name of the component that stands there.

        Netgen reads the place's own name, which is often a mere number or a fixed phrase. Copies
        of one component keep theirs, unless another component's place has it too.
        """
        places = [entity for entity in self._entities.values() if entity.startswith(_OCCURRENCE)]
        products = [self._Product(place) for place in places]
        uses = Counter(products)
        bearers = defaultdict(set)
        for place, product in zip(places, products, strict=True):
            for string in self._Strings(place)[1:3]:
                bearers[_text_of(string)].add(product)
        changes: dict[re.Match[str], str] = {}
        for place, product in zip(places, products, strict=True):
            strings = self._Strings(place)[1:3]
            own = [n for n in map(_text_of, strings) if len(bearers[n]) == 1 and not is_numeric(n)]
            shared = list(map(_text_of, self._Strings(product)[1::-1]))
            choices = own + shared if uses[product] > 1 else shared + own
            name = min(filter(meaningful, choices), key=is_numeric, default="")
            changes |= dict.fromkeys(strings, protected(name))
        return changes


def _text_of(string: re.Match[str]) -> str:
    return decoded(string[0]).text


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
