"""The combinatorics of one vertex patch: its unknown faces, a tree, and an elimination order.

A *node* is a face that contains the vertex and is interior or on Γ_T. A *member* is an element
of the patch, numbered as in the vertex's star; its three *sides* are its faces at the vertex.
"""

from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from ...numerics.arrays import Bools, Ints
from ...numerics.runtime.jit import inner, kernel
from ...numerics.runtime.simd import Intrinsic


class Connectivity(NamedTuple):
    """The arrays of `Cells`, and Γ_T."""

    star_start: Ints
    star: Ints
    opposite: Ints
    faces: Ints
    face_slots: Ints
    dirichlet: Bools


class Graph(NamedTuple):
    """Room for the largest patch of a chunk."""

    nodes: Ints
    """(member, side): the node, or -1 on Γ_N."""
    neighbours: Ints
    """(member, side): the member across the side, or -1."""
    tree_side: Ints
    """For each member, the side that leads to the root, or -1 for a root."""
    tree_order: Ints
    """The members, each after its parent."""
    coupled: Ints
    """(node, word): a bit for each node that it is coupled to."""
    degree: Ints
    rank: Ints
    """For each node, its place in the elimination."""
    by_rank: Ints


@intrinsic
def _count_bits(_: object, word: types.Type) -> Intrinsic:
    return types.int64(types.int64), lambda _, builder, __, words: builder.ctpop(words[0])


@kernel
def new_graph(most_members: int) -> Graph:
    """Memory for patches of up to so many elements."""
    most_nodes = 3 * most_members
    return Graph(
        np.empty((most_members, 3), np.int64),
        np.empty((most_members, 3), np.int64),
        np.empty(most_members, np.int64),
        np.empty(most_members, np.int64),
        np.empty((most_nodes, most_nodes // 64 + 1), np.int64),
        np.empty(most_nodes, np.int64),
        np.empty(most_nodes, np.int64),
        np.empty(most_nodes, np.int64),
    )


@inner
def side_slot(corner_slot: int, side: int) -> int:
    """The slot of a member's side. The face opposite the vertex is no side."""
    return (corner_slot & ~3) + side + (side >= (corner_slot & 3))


@inner
def find_nodes(mesh: Connectivity, start: int, members: int, graph: Graph) -> int:
    """Fill in `nodes` and `neighbours`, and return the number of nodes."""
    count = 0
    for member in range(members):
        for side in range(3):
            slot = side_slot(mesh.star[start + member], side)
            across = mesh.opposite[slot]
            if across < 0:
                is_node = mesh.dirichlet[mesh.faces[slot >> 2, slot & 3]]
                graph.nodes[member, side] = count if is_node else -1
                graph.neighbours[member, side] = -1
                count += is_node
            elif across > slot:
                other, span = member, members - member  # a star is sorted by element
                while span > 1:
                    half = span >> 1
                    other += half * (mesh.star[start + other + half] <= (across | 3))
                    span -= half
                other_side = (across & 3) - (across > mesh.star[start + other])
                graph.nodes[member, side] = graph.nodes[other, other_side] = count
                graph.neighbours[member, side], graph.neighbours[other, other_side] = other, member
                count += 1
    return count


@inner
def span_members(members: int, graph: Graph) -> None:
    """A forest of the members with its roots beyond Γ_T, or else at a member.

    The constraint of such a root member follows from the others.
    """
    unseen, size = -2, 0
    for member in range(members):
        graph.tree_side[member] = unseen
        for side in range(3):
            if graph.neighbours[member, side] < 0 <= graph.nodes[member, side]:
                graph.tree_side[member] = side
        if graph.tree_side[member] != unseen:
            graph.tree_order[size] = member
            size += 1
    root = 0
    for head in range(members):
        if head == size:
            while graph.tree_side[root] != unseen:
                root += 1
            graph.tree_side[root], graph.tree_order[size] = -1, root
            size += 1
        member = graph.tree_order[head]
        for side in range(3):
            other = graph.neighbours[member, side]
            if other >= 0 and graph.tree_side[other] == unseen:
                back = (graph.neighbours[other, 1] == member) + 2 * (
                    graph.neighbours[other, 2] == member
                )
                graph.tree_side[other], graph.tree_order[size] = back, other
                size += 1


@inner
def _lowest_bit(word: int) -> int:
    return _count_bits((word & -word) - 1)


@inner
def order_nodes(members: int, count: int, graph: Graph) -> int:
    """Order by minimum degree, and return the number of blocks of the factor.

    Afterwards `coupled` and `degree` hold the later nodes that each node is coupled to.
    """
    coupled, degree, words = graph.coupled, graph.degree, count // 64 + 1
    for node in range(count):
        for word in range(words):
            coupled[node, word] = 0
        degree[node], graph.rank[node] = 0, 0
    for member in range(members):
        for side in range(3):
            node, other = graph.nodes[member, side], graph.nodes[member, (side + 1) % 3]
            if node >= 0 and other >= 0:
                coupled[node, other >> 6] |= 1 << (other & 63)
                coupled[other, node >> 6] |= 1 << (node & 63)
                degree[node] += 1
                degree[other] += 1
    # `by_rank` holds the eliminated nodes, then the waiting ones.
    for node in range(count):
        graph.by_rank[node] = node
    blocks = count
    for rank in range(count):
        best = 1 << 62
        for place in range(rank, count):
            best = min(best, (degree[graph.by_rank[place]] << 32) | place)
        place = best & 0xFFFFFFFF
        pivot = graph.by_rank[place]
        graph.by_rank[place], graph.by_rank[rank], graph.rank[pivot] = (
            graph.by_rank[rank],
            pivot,
            rank,
        )
        blocks += degree[pivot]
        for word in range(words):
            bits = coupled[pivot, word]
            while bits:
                node = 64 * word + _lowest_bit(bits)
                bits &= bits - 1
                for part in range(words):
                    coupled[node, part] |= coupled[pivot, part]
                coupled[node, node >> 6] &= ~(1 << (node & 63))
                coupled[node, pivot >> 6] &= ~(1 << (pivot & 63))
                degree[node] = 0
                for part in range(words):
                    degree[node] += _count_bits(coupled[node, part])
    return blocks


@inner
def list_columns(count: int, graph: Graph, first_block: Ints, columns: Ints) -> None:
    """The ranks of the blocks in each block row of the factor, ascending from its diagonal."""
    size = 0
    for rank in range(count):
        first_block[rank], columns[size] = size, rank
        size += 1
        for word in range(count // 64 + 1):
            bits = graph.coupled[graph.by_rank[rank], word]
            while bits:
                column, place = graph.rank[64 * word + _lowest_bit(bits)], size
                bits &= bits - 1
                while columns[place - 1] > column:
                    columns[place] = columns[place - 1]
                    place -= 1
                columns[place] = column
                size += 1
    first_block[count] = size
