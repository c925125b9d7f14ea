"""Mesh tables, with names, from a Gmsh file."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import CurlEstError
from .gmshcells import read_cells
from .gmshsections import Key, entity_groups, physical_names, split_sections
from .tables import UNNAMED, Ints, MeshTables, require_tetrahedra

_NETGEN_FROM_MESHIO = np.array([0, 1, 2, 3, 4, 6, 7, 5, 8, 9])
_PLURALS = {"wedge": "prisms", "pyramid": "pyramids", "hexahedron": "hexahedra"}


@dataclass(frozen=True)
class _Cells:
    """Elements of one dimension, listed once for each physical group that they are in."""

    nodes: Ints
    groups: Ints  # 0 for none
    entities: Ints


def read_gmsh(content: bytes, doubts: list[str]) -> MeshTables:
    sections = split_sections(content)
    names = physical_names(sections, doubts)
    groups = entity_groups(sections)
    mesh = read_cells(sections)
    _check_types(mesh)

    volume = _gather(mesh, groups, 3)
    surface = _gather(mesh, groups, 2)
    # Faces outside every group are dropped here; the outer ones come back as untagged faces.
    kept = surface.groups > 0 if surface.groups.any() else surface.entities > 0
    surface = _Cells(surface.nodes[kept], surface.groups[kept], surface.entities[kept])
    _report_empty_groups(names, {2: surface, 3: volume}, doubts)
    return MeshTables(
        np.asarray(mesh.points, dtype=float),
        volume.nodes[:, _NETGEN_FROM_MESHIO[: volume.nodes.shape[1]]],
        *_regions(volume, names, 3),
        surface.nodes,
        *_regions(surface, names, 2),
    )


def _check_types(mesh: Any) -> None:
    counts: Counter[str] = Counter()
    for block in mesh.cells:
        if block.dim == 3 and len(block):
            counts[_type_name(block.type)] += len(block)
    require_tetrahedra(counts)
    quadrilaterals = sum(len(block) for block in mesh.cells if block.type.startswith("quad"))
    if quadrilaterals:
        raise CurlEstError(
            f"it has {quadrilaterals} quadrilaterals. Mesh again without recombining surfaces."
        )


def _report_empty_groups(
    names: dict[Key, str], cells: dict[int, _Cells], doubts: list[str]
) -> None:
    used = {(dim, tag) for dim, own in cells.items() for tag in np.unique(own.groups).tolist()}
    empty = [name for key, name in names.items() if key[0] in cells and key not in used]
    if empty:
        doubts.append(
            f"no element is in the physical groups {', '.join(map(repr, empty))}, so those names "
            "are lost. Mesh.SaveAll does that in format 2.2: switch it off, or save as 4.1."
        )


def _type_name(meshio_type: str) -> str:
    shape = meshio_type.rstrip("0123456789")
    nodes = meshio_type.removeprefix(shape)
    if shape != "tetra":
        return _PLURALS[shape]
    return f"tetrahedra{nodes}" if nodes in ("", "10") else f"tetrahedra with {nodes} nodes"


def _gather(mesh: Any, entity_groups: dict[Key, list[int]], dimension: int) -> _Cells:
    nodes, groups, entities = [], [], []
    for number, block in enumerate(mesh.cells):
        if block.dim != dimension or not len(block):
            continue
        own_entities = _tags(mesh, "gmsh:geometrical", number)
        memberships = [
            np.full(len(block), group)
            for group in entity_groups.get((dimension, int(own_entities[0])), [])
        ]
        for own_groups in memberships or [_tags(mesh, "gmsh:physical", number)]:
            nodes.append(block.data if dimension == 3 else block.data[:, :3])
            groups.append(np.abs(own_groups))
            entities.append(own_entities)
    if not nodes:
        nothing = np.empty(0, dtype=np.int64)
        return _Cells(nothing.reshape(0, 3), nothing, nothing)
    return _Cells(*(np.concatenate(parts, dtype=np.int64) for parts in (nodes, groups, entities)))


def _tags(mesh: Any, kind: str, block: int) -> Ints:
    if kind in mesh.cell_data:
        return mesh.cell_data[kind][block]
    return np.zeros(len(mesh.cells[block]), dtype=np.int64)


def _regions(cells: _Cells, names: dict[Key, str], dimension: int) -> tuple[Ints, list[str]]:
    """Each element's position in a list of distinct names, and that list."""
    grouped = cells.groups.any()
    tags, positions = np.unique(cells.groups if grouped else cells.entities, return_inverse=True)
    known = names if grouped else {}
    labels = [known.get((dimension, tag)) or str(tag or UNNAMED) for tag in tags.tolist()]
    regions = {label: region for region, label in enumerate(dict.fromkeys(labels))}
    return np.array([regions[label] for label in labels], dtype=np.int64)[positions], list(regions)
