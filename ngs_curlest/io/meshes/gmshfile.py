"""Mesh tables, with names, from a Gmsh file."""

from collections import Counter

import numpy as np

from ...errors import CurlEstError, quoted
from .content import damaged
from .faces import narrowest, row_labels
from .gmshcells import Block, read_elements, read_nodes
from .gmshsections import Key, entity_groups, physical_names, split_sections
from .tables import EDGES, UNNAMED, Floats, Ints, MeshTables, require_tetrahedra

_GMSH_EDGES = np.array([0, 2, 3, 1, 5, 4])
"""Gmsh's number for each of Netgen's edges."""


def read_gmsh(content: bytes, doubts: list[str]) -> MeshTables:
    sections = split_sections(content)
    names = physical_names(sections, doubts)
    groups = entity_groups(sections) if sections.version >= 4 else {}
    tags, points = read_nodes(sections)
    blocks = read_elements(sections)
    order = _checked_order(blocks)

    volume = _gather(blocks, groups, "tetrahedra", 3, 6 * order - 2)
    surface = _gather(blocks, groups, "triangles", 2, 3)
    # Faces outside every group are dropped here; the outer ones come back as untagged faces.
    surface = surface[surface[:, 0 if surface[:, 0].any() else 1] > 0]
    _report_empty_groups(names, {2: surface, 3: volume}, sections.version, doubts)
    volume = _in_one_group_each(volume, names, doubts)
    points, tetrahedra = _at_most_quadratic(points, _positions(tags, volume[:, 2:]), order, doubts)
    return MeshTables(
        points,
        tetrahedra,
        *_regions(volume, names, 3),
        _positions(tags, surface[:, 2:]),
        *_regions(surface, names, 2),
    )


def _checked_order(blocks: list[Block]) -> int:
    counts: Counter[tuple[str, int]] = Counter()
    for kind, rows in blocks:
        if kind.shape not in ("points", "lines", "triangles"):
            counts[kind.shape, kind.order] += len(rows)
    quadrilaterals = counts.pop(("quadrilaterals", 0), 0)
    require_tetrahedra(
        counts,
        " Gmsh saves only what is in a physical group once there is one, so define a Physical "
        "Volume too.",
    )
    if quadrilaterals:
        raise CurlEstError(
            f"it has {quadrilaterals} quadrilaterals. Mesh again without recombining surfaces."
        )
    return next(iter(counts))[1]


def _gather(
    blocks: list[Block],
    groups: dict[Key, tuple[int, list[int]]],
    shape: str,
    dimension: int,
    nodes: int,
) -> Ints:
    """Rows of a group, an entity and nodes: an element is listed once for each of its groups."""
    parts = [np.empty((0, 2 + nodes), np.int64)]
    for rows in (block.rows[:, : 2 + nodes] for block in blocks if block.kind.shape == shape):
        entity, own = groups.get((dimension, int(rows[0, 1])), (rows[:, 1], []))
        for group in np.array(own)[:, None] if own else np.abs(rows[:, :1].T):
            parts.append(rows.copy())
            parts[-1][:, 0], parts[-1][:, 1] = group, entity
    return np.vstack(parts)


def _positions(tags: Ints, nodes: Ints) -> Ints:
    if not np.isin(nodes, tags).all():
        raise damaged("an element refers to a node that is not in the file")
    return np.searchsorted(tags, nodes)


def _report_empty_groups(
    names: dict[Key, str], cells: dict[int, Ints], version: float, doubts: list[str]
) -> None:
    used = {(dim, tag) for dim, rows in cells.items() for tag in np.unique(rows[:, 0]).tolist()}
    empty = [name for key, name in names.items() if key[0] in cells and key not in used]
    if empty:
        remedy = "Check that they list entities that exist and are meshed."
        if version < 4 and not any(tag for _, tag in used):
            remedy = "Mesh.SaveAll does that in format 2.2: switch it off, or save as 4.1."
        doubts.append(
            f"no element is in the physical groups {quoted(empty)}, so those names are lost. "
            + remedy
        )


def _in_one_group_each(volume: Ints, names: dict[Key, str], doubts: list[str]) -> Ints:
    if not volume[:, 0].any():
        return volume
    regions, labels = _regions(volume, names, 3)
    winners = narrowest(regions, row_labels(np.sort(volume[:, 2:6], axis=1)))
    renamed = regions != regions[winners]
    if renamed.any():
        wide, narrow = (np.unique(own[renamed]) for own in (regions, regions[winners]))
        doubts.append(
            f"tetrahedra of {quoted([labels[i] for i in wide])} are also in "
            f"{quoted([labels[i] for i in narrow])}. An element has one material in NGSolve and "
            "got that of its smallest group: list both names to select all, or make the groups "
            "disjoint."
        )
    # A copy within one group is a fault, and stays to be refused.
    return volume[volume[:, 0] == volume[winners, 0]]


def _at_most_quadratic(
    points: Floats, nodes: Ints, order: int, doubts: list[str]
) -> tuple[Floats, Ints]:
    """Points, and tetrahedra in Netgen's order. Each edge keeps its ends and its middle."""
    if order == 1:
        return points, nodes
    vertices = nodes[:, :4]
    along = nodes[:, 4:].reshape(-1, 6, order - 1)[:, _GMSH_EDGES]
    if order == 2:
        return points, np.hstack([vertices, along[:, :, 0]])
    doubts.append(
        f"tetrahedra of order {order} were read as second order, through the ends and the "
        "middle of each edge. Use a finer mesh where the shape needs more."
    )
    # The edges that Gmsh runs backwards: 2-0, and those from vertex 3.
    along[:, [1, 2, 4, 5]] = along[:, [1, 2, 4, 5], ::-1]
    ends = vertices[:, EDGES].reshape(-1, 2)
    edges = row_labels(np.sort(ends, axis=1))
    chains = np.column_stack([ends[:, 0], along.reshape(-1, order - 1), ends[:, 1]])
    weights = np.linalg.inv(np.vander(np.linspace(-1, 1, order + 1)))[-1]  # Lagrange's, at 0
    middles = weights @ points[chains[np.unique(edges, return_index=True)[1]]]
    return np.vstack([points, middles]), np.hstack([vertices, len(points) + edges.reshape(-1, 6)])


def _regions(cells: Ints, names: dict[Key, str], dimension: int) -> tuple[Ints, list[str]]:
    """Each element's position in a list of distinct names, and that list."""
    grouped = cells[:, 0].any()
    tags, positions = np.unique(cells[:, 0 if grouped else 1], return_inverse=True)
    known = names if grouped else {}
    labels = [
        known.get((dimension, tag)) or known.get((-1, tag)) or str(tag or UNNAMED)
        for tag in tags.tolist()
    ]
    regions = {label: region for region, label in enumerate(dict.fromkeys(labels))}
    return np.array([regions[label] for label in labels], dtype=np.int64)[positions], list(regions)
