"""The problem of one vertex patch: a sparse block LDLᵀ factorisation over its faces.

The unknowns of a node are the flux moments of its face, directed out of the face's first element,
and the multiplier for the mean divergence of the member that the node joins to the tree. Every
leading part of this saddle-point matrix is regular, so no pivoting is needed.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.reference.polynomials import CONSTANT
from ...numerics.runtime.jit import inner, kernel
from . import dense, patch_graph
from .element import (
    Elements,
    Scratch,
    add_mass,
    aligned_zeros,
    condense,
    condense_load,
    new_scratch,
)
from .patch_graph import Connectivity, Graph, side_slot
from .tables import Tables


class System(NamedTuple):
    """The matrix, one panel for each node by rank, and the right-hand sides."""

    first_block: Ints
    columns: Ints
    rows: Ints
    """For each rank, the number of its unknowns."""
    entries: Floats
    multipliers: Floats
    values: Floats
    """(problem, unknown): the loads, and in the end the solution."""


@kernel
def _new_system(nodes: int, blocks: int, block: int, problems: int) -> System:
    return System(
        np.empty(nodes + 2, np.int64),
        np.empty(blocks, np.int64),
        np.empty(nodes, np.int64),
        aligned_zeros(blocks * block * block),
        aligned_zeros(nodes * block * block),
        aligned_zeros(problems * nodes * block).reshape(problems, nodes * block),
    )


@inner
def _panel(system: System, rank: int, tables: Tables) -> tuple[int, int]:
    """Where the panel of a rank starts, and its width."""
    height = (tables.moments + dense.TILE) & -dense.TILE
    first = system.first_block[rank]
    return first * height * tables.block, (system.first_block[rank + 1] - first) * tables.block


@inner
def _block_row(system: System, rank: int) -> tuple[int, int, int]:
    """The range of a rank's blocks in `columns`, and the number of its unknowns."""
    return system.first_block[rank], system.first_block[rank + 1], system.rows[rank]


@inner
def _sign(mesh: Connectivity, slot: int) -> float:
    return -1.0 if 0 <= mesh.opposite[slot] < slot else 1.0


@inner
def _outflow(induction: Floats, corner_slot: int) -> float:
    """The integral of ∇ψ_a·ξ over a member."""
    element, vertex = corner_slot >> 2, corner_slot & 3
    if vertex:
        return induction[element, vertex - 1] / CONSTANT
    return -(induction[element, 0] + induction[element, 1] + induction[element, 2]) / CONSTANT


@inner
def _assemble_member(
    member: int,
    corner_slot: int,
    mesh: Connectivity,
    graph: Graph,
    system: System,
    tables: Tables,
    elements: Elements,
    work: Scratch,
) -> None:
    element, vertex = corner_slot >> 2, corner_slot & 3
    signs = (
        _sign(mesh, side_slot(corner_slot, 0)),
        _sign(mesh, side_slot(corner_slot, 1)),
        _sign(mesh, side_slot(corner_slot, 2)),
    )
    condense(element, vertex, signs, tables, elements, work)
    block, moments, entries = tables.block, tables.moments, system.entries
    tree_side = graph.tree_side[member]
    for problem in range(len(system.values)):
        condense_load(problem, element, vertex, signs, tables, elements, work)
        values = system.values[problem]
        for side in range(3):
            if graph.nodes[member, side] < 0:
                continue
            at = graph.rank[graph.nodes[member, side]] * block
            here = tables.bubble_block + side * block
            dense.add_multiple(values, at, 1.0, work.loads, here, block)
            if side == tree_side:
                values[at + moments] = _outflow(elements.induction[problem], corner_slot)
    for side in range(3):
        if graph.nodes[member, side] < 0:
            continue
        rank = graph.rank[graph.nodes[member, side]]
        start, width = _panel(system, rank, tables)
        here = tables.bubble_block + side * block
        if side == tree_side:
            system.rows[rank] = moments + 1
        for other in range(3):
            if graph.nodes[member, other] < 0 or graph.rank[graph.nodes[member, other]] < rank:
                continue
            at, column = start, system.first_block[rank]
            while system.columns[column] != graph.rank[graph.nodes[member, other]]:
                at, column = at + block, column + 1
            there = tables.bubble_block + other * block
            row, column = here + block * (side >= vertex), there + block * (other >= vertex)
            add_mass(
                entries, at, width, signs[side] * signs[other], row, moments, column, block,
                element, tables, elements,
            )  # fmt: skip
            dense.add_product(
                entries, at, width, moments, block,
                work.multipliers, here, work.panel, there, tables.width - block, tables.bubbles,
            )  # fmt: skip
            if side == tree_side:
                entries[at + moments * width] = signs[other]
            if other == tree_side:
                entries[at + moments] = signs[side]


@inner
def _eliminate(count: int, system: System, tables: Tables) -> None:
    block, entries, multipliers = tables.block, system.entries, system.multipliers
    for rank in range(count):
        start, width = _panel(system, rank, tables)
        first, last, rows = _block_row(system, rank)
        dense.eliminate(entries, start, rows, width, multipliers)
        for problem in range(len(system.values)):
            values = system.values[problem]
            dense.substitute_forward(rank * block, values, rows, width, multipliers)
            for i in range(first + 1, last):
                to, here = system.columns[i] * block, (i - first) * block
                dense.add_eliminated_load(
                    values, to, block, values, rank * block, rows, multipliers, here, width
                )
        for i in range(first + 1, last):
            later, here = system.columns[i], (i - first) * block
            at, later_width = _panel(system, later, tables)
            column = system.first_block[later]
            for j in range(i, last):
                while system.columns[column] != system.columns[j]:
                    at, column = at + block, column + 1
                dense.add_product(
                    entries, at, later_width, system.rows[later], block,
                    multipliers, here, entries, start + (j - first) * block, width, rows,
                )  # fmt: skip


@inner
def _substitute(count: int, system: System, values: Floats, tables: Tables) -> None:
    """After `_eliminate`: turn one problem's loads into its solution."""
    block, entries = tables.block, system.entries
    for rank in range(count - 1, -1, -1):
        start, width = _panel(system, rank, tables)
        first, last, rows = _block_row(system, rank)
        known = system.multipliers
        dense.clear(known, 0, width)
        for i in range(first + 1, last):
            dense.add_multiple(
                known, (i - first) * block, 1.0, values, system.columns[i] * block, block
            )
        for row in range(rows):
            at = start + row * width + block
            values[rank * block + row] -= dense.dot(entries, at, known, block, width - block)
        dense.substitute_backward(entries, start, rows, width, values, rank * block)


@inner
def _balance(
    start: int,
    members: int,
    mesh: Connectivity,
    graph: Graph,
    values: Floats,
    tables: Tables,
    induction: Floats,
) -> None:
    """Meet the constraints to round-off, from the leaves inwards, however ill the conditioning."""
    for place in range(members - 1, -1, -1):
        member = graph.tree_order[place]
        corner_slot, tree_side = mesh.star[start + member], graph.tree_side[member]
        if tree_side >= 0:
            lack = _outflow(induction, corner_slot)
            for side in range(3):
                if side != tree_side and graph.nodes[member, side] >= 0:
                    flux = values[graph.rank[graph.nodes[member, side]] * tables.block]
                    lack -= _sign(mesh, side_slot(corner_slot, side)) * flux
            at = graph.rank[graph.nodes[member, tree_side]] * tables.block
            values[at] = _sign(mesh, side_slot(corner_slot, tree_side)) * lack


@inner
def _store_fluxes(
    start: int,
    members: int,
    mesh: Connectivity,
    graph: Graph,
    values: Floats,
    tables: Tables,
    fluxes: Floats,
) -> None:
    for member in range(members):
        corner_slot = mesh.star[start + member]
        for side in range(3):
            slot, node = side_slot(corner_slot, side), graph.nodes[member, side]
            if _sign(mesh, slot) > 0:
                face, corner = (
                    mesh.faces[slot >> 2, slot & 3],
                    (corner_slot & 3) - (slot < corner_slot),
                )
                at = graph.rank[max(node, 0)] * tables.block
                for i in range(tables.moments):
                    fluxes[face, corner, i] = values[at + i] if node >= 0 else 0.0


@kernel
def solve_patches(
    first: int,
    last: int,
    vertices: Ints,
    mesh: Connectivity,
    tables: Tables,
    elements: Elements,
    fluxes: Floats,
) -> None:
    """Solve the patches of vertices[first:last] into `fluxes` (problem, face, corner, moment)."""
    problems = len(fluxes)
    most_members = 1
    for vertex in vertices[first:last]:
        most_members = max(most_members, mesh.star_start[vertex + 1] - mesh.star_start[vertex])
    graph = patch_graph.new_graph(most_members)
    work = new_scratch(tables)
    system = _new_system(3 * most_members, 12 * most_members, tables.block, problems)
    for vertex in vertices[first:last]:
        start = mesh.star_start[vertex]
        members = mesh.star_start[vertex + 1] - start
        count = patch_graph.find_nodes(mesh, start, members, graph)
        patch_graph.span_members(members, graph)
        blocks = patch_graph.order_nodes(members, count, graph)
        if blocks > len(system.columns):
            system = _new_system(3 * most_members, 2 * blocks, tables.block, problems)
        patch_graph.list_columns(count, graph, system.first_block, system.columns)
        dense.clear(system.entries, 0, _panel(system, count, tables)[0])
        for problem in range(problems):
            dense.clear(system.values[problem], 0, count * tables.block)
        for rank in range(count):
            system.rows[rank] = tables.moments
        for member in range(members):
            corner_slot = mesh.star[start + member]
            _assemble_member(member, corner_slot, mesh, graph, system, tables, elements, work)
        _eliminate(count, system, tables)
        for problem in range(problems):
            values = system.values[problem]
            _substitute(count, system, values, tables)
            _balance(start, members, mesh, graph, values, tables, elements.induction[problem])
            _store_fluxes(start, members, mesh, graph, values, tables, fluxes[problem])
