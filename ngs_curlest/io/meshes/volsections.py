"""The sections of a Netgen .vol file, each checked against the count that it announces.

Netgen's reader trusts every count and index, and crashes or hangs if one is wrong.
"""

import re
from dataclasses import dataclass

import numpy as np

from ...errors import CurlEstError
from .content import damaged, decode_name, parse_numbers
from .tables import Floats, Ints

# The columns of each table: p for a point number, i for another integer, r for a real.
_COLUMNS = {
    "facedescriptors": "iiiii",
    "edgesegments": "iipp",
    "edgesegmentsgi": "iippii",
    "edgesegmentsgi2": "iippiiiiirir",
    "edgesegmentsgi3": "ppiirri",
    "points": "rrr",
    "pointelements": "pi",
    "identifications": "ppi",
    "identificationtypes": "i",
    "singular_points": "pr",
    "singular_edge_left": "ir",
    "singular_edge_right": "ir",
    "singular_face_inside": "ir",
    "singular_face_outside": "ir",
    "face_colours": "irrr",
    "face_transparencies": "ir",
}
_EDGE_DESCRIPTOR = re.compile(
    rb"(-?\d+\s+){3}([-+.\de]+\s+){2}-?\d+((\s+-?\d+){2}(\s.*)?|\s+[^-\d\s].*)?"
)
_LARGEST_INTEGER = 2**31 - 1
# Extra numbers per node.
SURFACE_SECTIONS = {"surfaceelements": 0, "surfaceelementsgi": 1, "surfaceelementsuv": 2}
NAME_SECTIONS = ("materials", "bcnames", "cd2names", "cd3names")
_LINE_SECTIONS = ("edgedescriptors", "identificationnames")
_KEYWORDS = (
    *("dimension", "geomtype", "volumeelements", "curvedelements"),
    *(*_COLUMNS, *SURFACE_SECTIONS, *NAME_SECTIONS, *_LINE_SECTIONS),
)
_KEYWORD = re.compile(rb"\n[ \t]*(%s)(?=\s)" % "|".join(_KEYWORDS).encode())
_TEXT_LINE = re.compile(rb"\n[ \t]*(?![tf]\s*\n)[^-+.\d\s\x01]|\n[ \t]*[-+.]{2}")
_IDENTIFICATION_NAMES = re.compile(rb"(\n[ \t]*identificationnames\s+([1-9]\d{0,8})\s+)(.*)", re.S)
_NUMBERS = re.compile(rb"[-+.\de\s]+")
_GUARD = b"\x01"
# Netgen allocates a slot for every number up to the largest.
LARGEST_REGION_NUMBER = 10_000_000


@dataclass
class VolSections:
    bodies: dict[str, bytes]
    geometry: bytes

    def Text(self) -> bytes:
        sections = [b"%s\n%s\n" % (name.encode(), body) for name, body in self.bodies.items()]
        return b"".join([b"mesh3d\n", *sections, b"endmesh\n\n", self.geometry])

    def Table(self, name: str) -> Floats:
        width = len(_COLUMNS[name])
        values = parse_numbers(self.bodies.get(name, b"0"), name)
        if not len(values) or len(values) - 1 != values[0] * width:
            raise miscounted(name)
        return values[1:].reshape(-1, width)

    def SetTable(self, name: str, table: Floats | Ints) -> None:
        row = b" ".join([b"%.17g"] * table.shape[1]) + b"\n"
        self.bodies[name] = b"%d\n" % len(table) + (row * len(table)) % tuple(
            table.ravel().tolist()
        )

    def Lines(self, name: str) -> list[bytes]:
        lines = [line.strip() for line in self.bodies.get(name, b"0").split(b"\n") if line.strip()]
        if not lines or lines[0] != b"%d" % (len(lines) - 1):
            raise miscounted(name)
        return lines[1:]

    def Names(self, name: str, doubts: list[str]) -> dict[int, str]:
        names = {}
        for line in self.Lines(name):
            number, *label = line.split(maxsplit=1)
            if not number.isdigit() or not 0 < int(number) <= LARGEST_REGION_NUMBER:
                raise damaged(f"a line of '{name}' does not start with a region number")
            names[int(number)] = decode_name(b"".join(label), doubts)
        return names

    def SetNames(self, name: str, names: dict[int, str], unnamed: str) -> None:
        """Write a name for every number up to the last, since Netgen crashes on gaps."""
        last = max(names, default=0)
        lines = [f"{n} {names.get(n) or unnamed}" for n in range(1, last + 1)]
        self.bodies[name] = "\n".join([str(last), *lines]).encode()


def split_sections(content: bytes, doubts: list[str]) -> VolSections:
    content = _IDENTIFICATION_NAMES.sub(_guard_names, b"\n" + content)
    mesh, *geometry = re.split(rb"\n[ \t]*endmesh\b", content, maxsplit=1)
    mesh = re.sub(rb"\n[ \t]*#[^\n]*", b"", mesh) + b"\n"
    _, *parts = _KEYWORD.split(mesh)
    names = [name.decode() for name in parts[::2]]
    if len(set(names)) < len(names):
        raise damaged("a section occurs twice")
    # Like Netgen, skip from the first word after a section's numbers to the next keyword.
    bodies = {
        name: _TEXT_LINE.split(body, maxsplit=1)[0].replace(_GUARD, b"").strip()
        for name, body in zip(names, parts[1::2], strict=True)
    }
    if not geometry:
        _check_open_end(content, names, doubts)
    sections = VolSections(bodies, b"".join(geometry).lstrip())
    if sections.bodies.get("dimension", b"3") in (b"1", b"2"):
        raise CurlEstError("it is a 1D or 2D mesh without tetrahedra. Mesh a volume.")
    if sections.bodies.get("dimension", b"3") != b"3":
        raise damaged("'dimension' is not 3")
    if not sections.bodies.get("geomtype", b"0").isdigit():
        raise damaged("'geomtype' is not a number")
    _check_tables(sections)
    return sections


def _guard_names(section: re.Match[bytes]) -> bytes:
    """These names stand alone on their lines, where they could pass for keywords or headings."""
    *names, rest = re.split(rb"\n\s*", section[3], maxsplit=int(section[2]))
    # Netgen reads one word for each.
    return section[1] + b"".join(_GUARD + b"_".join(n.split()) + b"\n" for n in names) + rest


def _check_open_end(content: bytes, names: list[str], doubts: list[str]) -> None:
    """The counts show a cut, unless it is in the last line or between two sections."""
    *_, before, last = (b"\n" + content).rsplit(b"\n", 2)
    is_whole = not last.strip() or (len(last) == len(before) and _NUMBERS.fullmatch(last))
    # Every Netgen that writes face descriptors writes their colours too, after all names.
    has_end = "face_colours" in names
    if not is_whole or "points" not in names or ("facedescriptors" in names and not has_end):
        raise damaged("it ends early, without the closing line 'endmesh'")
    if not has_end:
        doubts.append(
            f"the closing line 'endmesh' is missing after '{names[-1]}'. If the file was "
            "truncated there, names may be lost: copy it again. Otherwise add that line."
        )


def miscounted(name: str) -> CurlEstError:
    return damaged(f"'{name}' does not hold as many entries as it announces")


def whole_numbers(values: Floats, lowest: int, highest: int, name: str) -> Ints:
    if ((values < lowest) | (values > highest) | (values != np.round(values))).any():
        raise damaged(f"'{name}' refers to a node or region that is not in the file")
    return values.astype(np.int64)


def _check_tables(sections: VolSections) -> None:
    point_count = len(sections.Table("points"))
    for name in sections.bodies:
        if name in _LINE_SECTIONS:
            sections.Lines(name)
        elif name in _COLUMNS and name != "points":
            table = sections.Table(name)
            kinds = np.array(list(_COLUMNS[name]))
            whole_numbers(table[:, kinds == "p"], 1, point_count, name)
            whole_numbers(table[:, kinds == "i"], -_LARGEST_INTEGER, _LARGEST_INTEGER, name)
    if not all(map(_EDGE_DESCRIPTOR.fullmatch, sections.Lines("edgedescriptors"))):
        raise damaged("a line of 'edgedescriptors' cannot be read")
    whole_numbers(
        sections.Table("facedescriptors")[:, :4], -1, LARGEST_REGION_NUMBER, "facedescriptors"
    )
    whole_numbers(sections.Table("identifications")[:, 2], 1, point_count, "identifications")
    descriptors = len(sections.Lines("edgedescriptors"))
    if descriptors:
        whole_numbers(sections.Table("edgesegmentsgi3")[:, 6], -1, descriptors - 1, "edgesegments")
