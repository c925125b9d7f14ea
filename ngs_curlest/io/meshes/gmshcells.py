"""Nodes and elements of a Gmsh file.

meshio refuses binary files with gaps in their tags, partitions, parametric nodes and elements
without inner nodes, and it trusts every count. So the tables are read here, a block at a time.
"""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from ...errors import CurlEstError
from .content import damaged
from .gmshnumbers import Numbers
from .gmshsections import GmshSections
from .tables import Floats, Ints


class Kind(NamedTuple):
    shape: str
    order: int
    nodes: int


def _family(shape: str, types: tuple[int, ...], nodes: list[int], first: int) -> dict[int, Kind]:
    return {code: Kind(shape, p, nodes[p]) for p, code in enumerate(types, first)}


_MOST_TAGS = 1000
_P = range(11)
_KINDS = {
    15: Kind("points", 1, 1),
    **_family("lines", (1, 8, 26, 27, 28, *range(62, 67)), [p + 1 for p in _P], 1),
    **_family("triangles", (2, 9, 21, 23, 25, *range(42, 47)), [comb(p + 2, 2) for p in _P], 1),
    **_family("tetrahedra", (4, 11, 29, 30, 31, *range(71, 76)), [comb(p + 3, 3) for p in _P], 1),
    # With nodes on the edges only.
    **_family("triangles", (20, 22, 24, *range(52, 57)), [3 * p for p in _P], 3),
    **_family("tetrahedra", (137, 32, 33, *range(79, 84)), [6 * p - 2 for p in _P], 3),
    **{code: Kind("quadrilaterals", 0, n) for code, n in {3: 4, 16: 8, 10: 9}.items()},
    **{code: Kind("hexahedra", 0, n) for code, n in {5: 8, 17: 20, 12: 27}.items()},
    **{code: Kind("prisms", 0, n) for code, n in {6: 6, 18: 15, 13: 18}.items()},
    **{code: Kind("pyramids", 0, n) for code, n in {7: 5, 19: 13, 14: 14}.items()},
}


class Block(NamedTuple):
    kind: Kind
    rows: Ints  # physical group or 0, geometrical entity, node tags


def read_nodes(sections: GmshSections) -> tuple[Ints, Floats]:
    """Their tags, rising, and their coordinates."""
    parametric = "ParametricNodes" in sections.bodies
    numbers = sections.numbers("ParametricNodes" if parametric else "Nodes")
    parts = [np.empty((0, 4))]
    if sections.version < 4:
        (total,) = numbers.take("i")
        while (left := total - sum(map(len, parts))) > 0:
            if parametric:
                parameters = numbers.ahead("idddi")[1] % 3
                parts.append(numbers.run("idddii" + "d" * parameters, [4], left)[:, :4])
            else:
                parts.append(numbers.table("iddd", left))
    else:
        blocks, total, *_ = numbers.take("ssss" if sections.version > 4 else "ss")
        for _block in range(blocks):
            first, second, has_parameters, count = numbers.take("iiis")
            dimension = (first if sections.version > 4 else second) % 4
            layout = "ddd" + "d" * (dimension if has_parameters else 0)
            if sections.version > 4:
                rows = np.hstack([numbers.table("s", count), numbers.table(layout, count)])
            else:
                rows = numbers.table("i" + layout, count)
            parts.append(rows[:, :4])
    rows = np.vstack(parts)
    numbers.finish(total, len(rows))
    tags, first_rows, places = np.unique(rows[:, 0], return_index=True, return_inverse=True)
    if not np.array_equal(rows[first_rows][places], rows, equal_nan=True):
        raise damaged("two different nodes have one tag")
    return tags.astype(np.int64), rows[first_rows, 1:]


def read_elements(sections: GmshSections) -> list[Block]:
    numbers = sections.numbers("Elements")
    if sections.version < 4:
        (total,) = numbers.take("i")
        blocks = list(_listed_elements(numbers, total, sections.version))
    else:
        count, total, *_ = numbers.take("ssss" if sections.version > 4 else "ss")
        blocks = [_entity_elements(numbers, sections.version) for _block in range(count)]
    numbers.finish(total, sum(len(block.rows) for block in blocks))
    return [block for block in blocks if len(block.rows)]


def _kind(code: int) -> Kind:
    if code not in _KINDS:
        raise CurlEstError(
            f"it is damaged, or has elements of Gmsh's type {code}, which are neither triangles "
            "nor tetrahedra. Mesh again with those alone."
        )
    return _KINDS[code]


def _entity_elements(numbers: Numbers, version: float) -> Block:
    first, second, code, count = numbers.take("iiis")
    kind = _kind(code)
    nodes = numbers.table("s" * (1 + kind.nodes), count)[:, 1:].astype(np.int64)
    entity = second if version > 4 else first
    return Block(kind, np.hstack([np.tile([0, entity], (count, 1)), nodes]))


def _listed_elements(numbers: Numbers, left: int, version: float) -> Iterator[Block]:
    """Before format 4 each element has its own type and tags."""
    while left > 0:
        if numbers.is_binary:
            code, count, tags = numbers.ahead("iii")
        else:
            count = 1
            (_, code, tags) = numbers.ahead("iii")
        tags = tags if version >= 2 else 3
        kind = _kind(code)
        if not (0 <= tags <= _MOST_TAGS and count > 0):
            raise damaged("an element has an impossible number of tags")
        layout = "i" * (tags + kind.nodes)
        if not numbers.is_binary:
            lead, alike = ("iii", [1, 2]) if version >= 2 else ("ii", [1])
            rows = numbers.run(lead + layout, alike, left)
        elif count == 1:
            rows = numbers.run("iiii" + layout, [0, 1, 2], left)
        else:
            numbers.take("iii")
            rows = numbers.table("i" + layout, count)
        labels = np.pad(rows[:, -len(layout) : -kind.nodes], ((0, 0), (0, 2)))[:, :2]
        yield Block(kind, np.hstack([labels, rows[:, -kind.nodes :]]).astype(np.int64))
        left -= len(rows)
