"""The sections of a Gmsh file, and its physical groups.

meshio loses a name that two dimensions share, all groups of an entity but the first, and
backslashes, and it fails if only some entities are in a group. So groups are read here.
"""

import io
import re
import struct
from dataclasses import dataclass

from ...errors import CurlEstError
from .content import damaged, decode_name

_SECTION_START = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*$", re.MULTILINE)
_PHYSICAL_NAME = re.compile(rb'(\d)\s+(-?\d+)\s+(?:"(.*)"|([^"]+))')

Key = tuple[int, int]  # dimension and tag


@dataclass(frozen=True)
class GmshSections:
    version: str
    binary: bool
    size_bytes: int
    bodies: dict[str, bytes]


def split_sections(content: bytes) -> GmshSections:
    bodies: dict[str, bytes] = {}
    position = 0
    while start := _SECTION_START.search(content, position):
        name = start[1].decode()
        position = content.find(b"$End" + start[1], start.end())
        if position < 0:
            raise damaged(f"${name} is not closed by $End{name}")
        if name in bodies and name in ("Nodes", "Elements"):
            raise CurlEstError(f"it has several ${name} sections. Save it again with Gmsh.")
        bodies[name] = content[start.end() + 1 : position]
        position += len("$End")
    header = re.match(rb"\s*([\d.]+)\s+([01])\s+([48])\s", bodies.get("MeshFormat", b""))
    if not header:
        raise damaged("$MeshFormat is incomplete")
    version = header[1].decode()
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise CurlEstError(f"Gmsh format {version} is not supported. Save it as 4.1 or 2.2.")
    if "ParametricNodes" in bodies:
        raise parametric_nodes()
    for name in ("Nodes", "Elements"):
        if name not in bodies:
            raise damaged(f"it has no ${name} section")
    if "PartitionedEntities" in bodies:
        raise CurlEstError("the mesh is partitioned. Save it from Gmsh without partitions.")
    return GmshSections(version, header[2] == b"1", int(header[3]), bodies)


def parametric_nodes() -> CurlEstError:
    return CurlEstError("its nodes are parametric. Save it with Mesh.SaveParametric = 0.")


def physical_names(sections: GmshSections, doubts: list[str]) -> dict[Key, str]:
    body = sections.bodies.get("PhysicalNames", b"0")
    lines = [line.strip() for line in body.splitlines() if line.strip()]
    entries = [entry for line in lines[1:] if (entry := _PHYSICAL_NAME.fullmatch(line))]
    if not lines or lines[0] != b"%d" % len(entries) or len(entries) != len(lines) - 1:
        raise damaged('$PhysicalNames is not a count followed by lines like 3 1 "name"')
    return {
        (int(entry[1]), abs(int(entry[2]))): decode_name(entry[3] or entry[4] or b"", doubts)
        for entry in entries
    }


def entity_groups(sections: GmshSections) -> dict[Key, list[int]]:
    """The physical groups of each geometrical entity in a 4.1 file."""
    if "Entities" not in sections.bodies:
        return {}
    stream = io.BytesIO(sections.bodies["Entities"])
    words = iter(sections.bodies["Entities"].split())
    size = "Q" if sections.size_bytes == 8 else "I"

    def take(code: str, count: int) -> list[int]:
        if sections.binary:
            layout = f"={count}{code}"
            return list(struct.unpack(layout, stream.read(struct.calcsize(layout))))
        return [int(next(words)) for _ in range(count)]

    def skip_reals(count: int) -> None:
        stream.read(8 * count if sections.binary else 0)
        for _ in range(0 if sections.binary else count):
            float(next(words))

    groups = {}
    try:
        for dimension, count in enumerate(take(size, 4)):
            for _ in range(count):
                (tag,) = take("i", 1)
                skip_reals(6 if dimension else 3)
                # A negative tag only reverses the orientation.
                groups[dimension, tag] = sorted(set(map(abs, take("i", take(size, 1)[0]))))
                if dimension:
                    take("i", take(size, 1)[0])
    except (ValueError, OverflowError, StopIteration, struct.error) as error:
        raise damaged("$Entities cannot be read") from error
    return groups
