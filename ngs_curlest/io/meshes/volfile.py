"""Elements and names of a Netgen .vol file."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...errors import CurlEstError
from .content import damaged, parse_numbers
from .tables import UNNAMED, Floats, Ints, MeshTables, require_tetrahedra
from .volsections import (
    LARGEST_REGION_NUMBER,
    SURFACE_SECTIONS,
    VolSections,
    miscounted,
    whole_numbers,
)

_TYPE_BY_NODE_COUNT = {
    4: ("tetrahedra", 1),
    10: ("tetrahedra", 2),
    **dict.fromkeys((5, 13), ("pyramids", 0)),
    **dict.fromkeys((6, 12, 15), ("prisms", 0)),
    **dict.fromkeys((7, 8, 20), ("hexahedra", 0)),
}


@dataclass(frozen=True)
class VolFile:
    tables: MeshTables
    domains: Ints  # the file's material number of each tetrahedron
    surface_section: str
    surface_rows: Floats  # surface, boundary, two domains, node count, nodes, parameters
    names: dict[str, dict[int, str]]  # by section


def read_vol(sections: VolSections, doubts: list[str]) -> VolFile:
    points = sections.Table("points")
    volume = _volume_rows(sections)
    surface_section, surface = _surface_rows(sections)
    tetrahedra = whole_numbers(volume[:, 2:], 1, len(points), "volumeelements") - 1
    nodes_per_triangle = int(surface[0, 4]) if len(surface) else 3
    triangles = surface[:, 5 : 5 + nodes_per_triangle]
    triangle_nodes = whole_numbers(triangles, 1, len(points), surface_section) - 1
    # Netgen reads material 0 as 1.
    domains = whole_numbers(volume[:, 0], 0, LARGEST_REGION_NUMBER, "volumeelements").clip(min=1)
    whole_numbers(surface[:, [0, 2, 3]], -1, LARGEST_REGION_NUMBER, surface_section)

    names = {name: sections.Names(name, doubts) for name in ("cd2names", "cd3names")}
    names["materials"] = _with_numbers(sections.Names("materials", doubts), domains)
    # Nameless boundaries keep the name that NGSolve gives them, which scripts rely on.
    given = sections.Names("bcnames", doubts)
    conditions = _positive_conditions(sections, surface_section, surface, max(given, default=0))
    names["bcnames"] = given | {n: given.get(n) or UNNAMED for n in np.unique(conditions).tolist()}
    tables = MeshTables(
        points,
        tetrahedra,
        *_regions(domains, names["materials"]),
        triangle_nodes[:, :3],
        *_regions(conditions, names["bcnames"]),
    )
    return VolFile(tables, domains, surface_section, surface, names)


def _positive_conditions(sections: VolSections, name: str, rows: Floats, last_named: int) -> Ints:
    """Give boundary numbers below 1, which cannot have names, a free one here and in the file."""
    numbers = whole_numbers(rows[:, 1], -LARGEST_REGION_NUMBER, LARGEST_REGION_NUMBER, name)
    descriptors = sections.Table("facedescriptors")
    if (numbers < 1).any():
        free = 1 + max(last_named, numbers.max(), descriptors[:, 4].max(initial=0))
        for column in numbers, rows[:, 1], descriptors[:, 4]:
            column[column < 1] = free
        sections.SetTable(name, rows)
        if len(descriptors):
            sections.SetTable("facedescriptors", descriptors)
    return numbers


def _with_numbers(names: dict[int, str], numbers: Ints) -> dict[int, str]:
    """Call nameless materials by their numbers. A sole one stays "default", as in NGSolve."""
    used = np.unique(numbers).tolist()
    return names | {n: names.get(n) or (str(n) if len(used) > 1 else UNNAMED) for n in used}


def _regions(numbers: Ints, names: dict[int, str]) -> tuple[Ints, list[str]]:
    used, positions = np.unique(numbers, return_inverse=True)
    return positions, [names[number] for number in used.tolist()]


def _ragged_rows(sections: VolSections, name: str, count_column: int) -> tuple[Floats, Ints, Ints]:
    """All numbers of an element section, and the length and node count of each line."""
    body = sections.bodies.get(name, b"0")
    values = parse_numbers(body, name)
    characters = np.frombuffer(b"\n" + body + b"\n", dtype=np.uint8)
    blank = characters <= ord(" ")
    word_starts = np.flatnonzero(blank[:-1] & ~blank[1:])
    line_starts = np.unique(np.searchsorted(word_starts, np.flatnonzero(characters == ord("\n"))))
    lengths = np.diff(line_starts)[1:]
    if not len(values) or values[0] != len(lengths) or lengths.sum() != len(values) - 1:
        raise miscounted(name)
    if (lengths <= count_column).any():
        raise damaged(f"a line of '{name}' is incomplete")
    counts = whole_numbers(values[line_starts[1:-1] + count_column], 3, 20, name)
    return values[1:], lengths, counts


def _volume_rows(sections: VolSections) -> Floats:
    values, lengths, node_counts = _ragged_rows(sections, "volumeelements", 1)
    if (lengths != 2 + node_counts).any():
        raise damaged("a line of 'volumeelements' has too few or too many numbers")
    types: Counter[tuple[str, int]] = Counter()
    for nodes, count in zip(*np.unique(node_counts, return_counts=True), strict=True):
        types[_TYPE_BY_NODE_COUNT.get(nodes, (f"elements with {nodes} nodes", 0))] += int(count)
    require_tetrahedra(types)
    return values.reshape(len(lengths), -1)


def _surface_rows(sections: VolSections) -> tuple[str, Floats]:
    name, *others = [name for name in SURFACE_SECTIONS if name in sections.bodies] or [""]
    if others:
        raise damaged("it has several sections of surface elements")
    values, lengths, node_counts = _ragged_rows(sections, name, 4)
    if not len(lengths):
        return name, np.empty((0, 8))
    if (lengths != 5 + node_counts * (1 + SURFACE_SECTIONS[name])).any():
        raise damaged(f"a line of '{name}' has too few or too many numbers")
    if not ((node_counts == 3).all() or (node_counts == 6).all()):
        raise CurlEstError(
            "it has quadrilaterals, or triangles of both orders. Mesh again with triangles "
            "of one order."
        )
    return name, values.reshape(len(lengths), -1)
