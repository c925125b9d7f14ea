"""Kernels of the tree–cotree pass: a spanning forest, then the other edges face by face."""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.runtime.jit import kernel


@kernel
def spanning_forest(ends: Ints, start: Ints, incident: Ints, grounded: Bools) -> tuple[Ints, Ints]:
    """Breadth-first from all grounded vertices, then from one root in each part left over.

    Returns the vertices in the order reached, and for each vertex the edge to its parent or -1.
    """
    count = len(grounded)
    order = np.empty(count, np.int32)
    parent_edges = np.full(count, -1, np.int32)
    reached = grounded.copy()
    size = 0
    for vertex in range(count):
        if grounded[vertex]:
            order[size] = vertex
            size += 1
    root = 0
    for head in range(count):
        if head == size:
            while reached[root]:
                root += 1
            reached[root], order[size] = True, root
            size += 1
        for entry in range(start[order[head]], start[order[head] + 1]):
            edge = incident[entry] >> 1
            other = ends[edge, 1 - (incident[entry] & 1)]
            if not reached[other]:
                reached[other], parent_edges[other], order[size] = True, edge, other
                size += 1
    return order, parent_edges


@kernel
def eliminate_edges(
    face_edges: Ints, start: Ints, incident: Ints, known: Bools
) -> tuple[Ints, Ints]:
    """Order the edges not yet `known` so that each is the last unknown edge of some face.

    Returns the edges and their faces. Where no face has just one unknown edge, an edge is taken
    as a free parameter, a seed, and has the face -1.
    """
    missing = np.zeros(len(face_edges), np.int8)
    queue = np.empty(len(face_edges), np.int32)
    head = size = 0
    for face in range(len(face_edges)):
        for i in range(3):
            missing[face] += not known[face_edges[face, i]]
        if missing[face] == 1:
            queue[size] = face
            size += 1
    edges = np.empty(len(known) - known.sum(), np.int32)
    faces = np.empty_like(edges)
    seed = 0
    for step in range(len(edges)):
        while head < size and missing[queue[head]] == 0:
            head += 1
        if head < size:
            face, edge = queue[head], 0
            for i in range(3):
                if not known[face_edges[face, i]]:
                    edge = face_edges[face, i]
        else:
            while known[seed]:
                seed += 1
            face, edge = -1, seed
        edges[step], faces[step], known[edge] = edge, face, True
        for entry in range(start[edge], start[edge + 1]):
            neighbour = incident[entry] // 3
            missing[neighbour] -= 1
            if missing[neighbour] == 1:
                queue[size] = neighbour
                size += 1
    return edges, faces


@kernel
def substitute(
    face_edges: Ints, edges: Ints, faces: Ints, circulations: Floats, values: Floats
) -> None:
    """Set the eliminated edges, zero so far, so that their faces have the given circulations."""
    for step in range(len(edges)):
        face = faces[step]
        a, b, c = face_edges[face, 0], face_edges[face, 1], face_edges[face, 2]
        lack = circulations[face] - (values[a] - values[b] + values[c])
        values[edges[step]] = -lack if edges[step] == b else lack


@kernel
def spread_seeds(
    face_edges: Ints, edges: Ints, faces: Ints, edge_count: int
) -> tuple[Ints, Ints, Ints]:
    """`substitute` for all seeds at once, in integers: the entries (edge, seed, value).

    The cost is that of the entries, however many seeds there are.
    """
    first = np.zeros(edge_count, np.int64)
    last = np.zeros(edge_count, np.int64)
    rows, seeds, values = [0], [0], [0]  # the first entries only give the lists their type
    sums = np.zeros((faces < 0).sum(), np.int64)
    seed_count = 0
    for step in range(len(edges)):
        edge, face, begin = edges[step], faces[step], len(rows)
        if face < 0:
            rows.append(edge)
            seeds.append(seed_count)
            values.append(1)
            seed_count += 1
        else:
            for i in range(3):
                side = face_edges[face, i]
                sign = 1 if (i == 1) != (edge == face_edges[face, 1]) else -1
                for entry in range(first[side], last[side]):
                    sums[seeds[entry]] += sign * values[entry]
            for i in range(3):
                for entry in range(first[face_edges[face, i]], last[face_edges[face, i]]):
                    if sums[seeds[entry]]:
                        rows.append(edge)
                        values.append(sums[seeds[entry]])
                        seeds.append(seeds[entry])
                        sums[seeds[entry]] = 0
        first[edge], last[edge] = begin, len(rows)
    return np.array(rows)[1:], np.array(seeds)[1:], np.array(values)[1:]


@kernel
def inflows(ends: Ints, flows: Floats, vertex_count: int) -> Floats:
    """What flows along the edges bring to each vertex."""
    surplus = np.zeros(vertex_count)
    for edge in range(len(ends)):
        surplus[ends[edge, 0]] -= flows[edge]
        surplus[ends[edge, 1]] += flows[edge]
    return surplus


def carry_to_roots(ends: Ints, order: Ints, parent_edges: Ints, surplus: Floats) -> Floats:
    """`carry_with_ties` for vertices that have none."""
    masters = np.arange(len(surplus), dtype=np.int32)
    return carry_with_ties(ends, masters, np.ones(len(surplus)), order, parent_edges, surplus)


@kernel
def carry_with_ties(
    ends: Ints, masters: Ints, signs: Floats, order: Ints, parent_edges: Ints, surplus: Floats
) -> Floats:
    """Flows along the forest that bring each vertex its surplus. That is left at the roots.

    What reaches a vertex counts at its master, with its sign.
    """
    carried = np.zeros(len(ends))
    for vertex in order[::-1]:
        edge = parent_edges[vertex]
        if edge >= 0:
            arrives = masters[ends[edge, 1]] == vertex
            here, there = ends[edge, 1 if arrives else 0], ends[edge, 0 if arrives else 1]
            amount = signs[here] * surplus[vertex]
            carried[edge] = amount if arrives else -amount
            surplus[masters[there]] += signs[there] * amount
            surplus[vertex] = 0.0
    return carried
