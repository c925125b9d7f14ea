"""The sections of a Gmsh file, and its physical groups."""

import re
from dataclasses import dataclass

import numpy as np

from ...errors import CurlEstError
from .content import damaged, decode_name
from .gmshnumbers import Numbers

_SECTION_START = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*$", re.MULTILINE)
_PHYSICAL_NAME = re.compile(rb'(?:(\d)\s+)?(-?\d+)\s+(?:"(.*)"|([^"]+))')
_FIRST_FORMAT = {"NOD": "Nodes", "ELM": "Elements"}

Key = tuple[int, int]  # dimension and tag


@dataclass(frozen=True)
class GmshSections:
    version: float
    binary: dict[str, str]  # NumPy's type for each letter of a layout; empty for text
    bodies: dict[str, bytes]

    def numbers(self, name: str) -> Numbers:
        if name not in self.bodies:
            raise damaged(f"it has no ${name} section")
        body = self.bodies[name]
        if self.binary and self.version < 4:  # the count alone is text
            count, _, body = body.partition(b"\n")
            value = int(count) if re.fullmatch(rb"\s*\d{1,9}\s*", count) else -1
            body = np.array(value, self.binary["i"]).tobytes() + body
        return Numbers(name, body, self.binary)


def split_sections(content: bytes) -> GmshSections:
    bodies: dict[str, bytes] = {}
    position = 0
    while start := _SECTION_START.search(content, position):
        name = start[1].decode()
        end = ("$END" if name in _FIRST_FORMAT else "$End") + name
        position = content.find(end.encode(), start.end())
        if position < 0:
            raise damaged(f"${name} is not closed by {end}")
        if name in bodies and name in ("Nodes", "Elements"):
            raise CurlEstError(f"it has several ${name} sections. Save it again with Gmsh.")
        bodies[_FIRST_FORMAT.get(name, name)] = content[start.end() + 1 : position]
        position += len(end)
    text = bodies.get("MeshFormat", b"1 0 8\n" if b"$NOD" in content else b"")
    header = re.match(rb"\s*(\d+\.?\d*)\s+([01])\s+([48])\s+(\0?)", text)
    if not header:
        raise damaged("$MeshFormat is incomplete")
    version = float(header[1])
    is_binary = header[2] == b"1"
    order = ">" if header[4] else "<"
    if not (1 <= version < 3 or version == 4.1 or (version == 4 and not is_binary)):
        raise CurlEstError(f"Gmsh format {version} is not supported. Save it as 4.1 or 2.2.")
    types = {"i": f"{order}i4", "s": f"{order}i{int(header[3])}", "d": f"{order}f8"}
    return GmshSections(version, types if is_binary else {}, bodies)


def physical_names(sections: GmshSections, doubts: list[str]) -> dict[Key, str]:
    body = sections.bodies.get("PhysicalNames", b"0")
    lines = [line.strip() for line in body.splitlines() if line.strip()]
    entries = [entry for line in lines[1:] if (entry := _PHYSICAL_NAME.fullmatch(line))]
    if not lines or lines[0] != b"%d" % len(entries) or len(entries) != len(lines) - 1:
        raise damaged('$PhysicalNames is not a count followed by lines like 3 1 "name"')
    # Format 2.0 gives no dimension.
    return {
        (int(entry[1] or -1), abs(int(entry[2]))): decode_name(entry[3] or entry[4] or b"", doubts)
        for entry in entries
    }


def entity_groups(sections: GmshSections) -> dict[Key, tuple[int, list[int]]]:
    """In format 4, each entity's tag before partitioning, and its physical groups.

    The tag is 0 for an interface between partitions.
    """
    groups = {}
    for name in sorted({"Entities", "PartitionedEntities"} & sections.bodies.keys()):
        numbers = sections.numbers(name)
        partitioned = name != "Entities"
        if partitioned:
            numbers.table("ii", numbers.take("ss")[1])  # ghosts
        for dimension, count in enumerate(numbers.take("ssss")):
            for _ in range(count):
                tag = whole = numbers.take("i")[0]
                if partitioned:
                    parent_dimension, parent = numbers.take("ii")
                    whole = parent if parent_dimension == dimension else 0
                    numbers.table("i", *numbers.take("s"))
                numbers.table("d", 6 if dimension or sections.version == 4 else 3)
                # A negative tag only reverses the orientation.
                own = np.unique(np.abs(numbers.table("i", *numbers.take("s")))).astype(int).tolist()
                groups[dimension, tag] = whole, own if whole or not partitioned else []
                if dimension:
                    numbers.table("i", *numbers.take("s"))
    return groups
