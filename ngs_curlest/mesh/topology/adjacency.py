"""Kernels that find what touches what. A slot is 4·element + local vertex or face."""

import numpy as np
import scipy.sparse

from ...numerics.arrays import Ints
from ...numerics.runtime.jit import kernel


@kernel
def sort_corners(nodes: Ints) -> tuple[Ints, Ints]:
    """Each row in ascending order, and the position that each entry had before."""
    corners = np.empty((len(nodes), 4), np.int32)
    origins = np.empty((len(nodes), 4), np.int8)
    for element in range(len(nodes)):
        for i in range(4):
            rank = 0
            for j in range(4):
                rank += (4 * nodes[element, j] + j) < (4 * nodes[element, i] + i)
            corners[element, rank] = nodes[element, i]
            origins[element, rank] = i
    return corners, origins


@kernel
def invert(entries: Ints, count: int) -> tuple[Ints, Ints]:
    """The positions at which value v stands in `entries`: positions[start[v]:start[v + 1]]."""
    start = np.zeros(count + 2, np.int64)
    for value in entries:
        start[value + 2] += 1
    for value in range(count):
        start[value + 2] += start[value + 1]
    positions = np.empty(len(entries), np.int32)
    for position in range(len(entries)):
        positions[start[entries[position] + 1]] = position
        start[entries[position] + 1] += 1
    return start[:-1], positions


@kernel
def match_faces(
    first: int, last: int, corners: Ints, star_start: Ints, star: Ints, opposite: Ints
) -> None:
    """Pair the faces whose lowest vertex is in the range. -2 marks a third element on a face."""
    most = 0
    for vertex in range(first, last):
        most = max(most, star_start[vertex + 1] - star_start[vertex])
    size = 16
    while size < 6 * most:
        size *= 2
    owner = np.full(size, -1, np.int64)  # a hash table that each vertex claims anew
    keys = np.empty(size, np.int64)
    slots = np.empty(size, np.int32)
    for vertex in range(first, last):
        for entry in range(star_start[vertex], star_start[vertex + 1]):
            element, local = star[entry] >> 2, star[entry] & 3
            if local > 1:
                continue
            for face in range(1 - local, 4 - 3 * local):
                middle = np.int64(corners[element, 2 if face <= 1 else 1])
                highest = np.int64(corners[element, 2 if face == 3 else 3])
                key = (middle << 32) | highest
                place = ((middle * 40503 + highest) * 40503 >> 8) & (size - 1)
                while owner[place] == vertex and keys[place] != key:
                    place = (place + 1) & (size - 1)
                slot = 4 * element + face
                if owner[place] != vertex:
                    owner[place], keys[place], slots[place] = vertex, key, slot
                    opposite[slot] = -1
                elif opposite[slots[place]] == -1:
                    opposite[slot], opposite[slots[place]] = slots[place], slot
                else:
                    opposite[slot] = -2


@kernel
def number_faces(opposite: Ints) -> tuple[Ints, Ints]:
    """The face of each slot, and the first slot of each face."""
    faces = np.empty(len(opposite), np.int32)
    first_slots = np.empty(len(opposite), np.int32)
    count = 0
    for slot in range(len(opposite)):
        if 0 <= opposite[slot] < slot:
            faces[slot] = faces[opposite[slot]]
        else:
            faces[slot], first_slots[count] = count, slot
            count += 1
    return faces, first_slots[:count].copy()


@kernel
def number_edges(corners: Ints, star_start: Ints, star: Ints) -> tuple[Ints, Ints]:
    """The six edges of each element, and the ends of each edge, lower first, by lower end."""
    edges = np.empty((len(corners), 6), np.int32)
    ends = np.empty((6 * len(corners), 2), np.int32)
    latest = np.full(len(star_start), -1, np.int32)
    count = 0
    for vertex in range(len(star_start) - 1):
        first = count
        for entry in range(star_start[vertex], star_start[vertex + 1]):
            element, local = star[entry] >> 2, star[entry] & 3
            for other in range(local + 1, 4):
                end = corners[element, other]
                if latest[end] < first:
                    latest[end], ends[count, 0], ends[count, 1] = count, vertex, end
                    count += 1
                edges[element, local + other - (local == 0)] = latest[end]
    return edges, ends[:count].copy()


@kernel
def edges_of_faces(edges: Ints, face_slots: Ints) -> Ints:
    """The edges ab, ac, bc of each face with the vertices a < b < c."""
    local = ((3, 4, 5), (1, 2, 5), (0, 2, 4), (0, 1, 3))
    result = np.empty((len(face_slots), 3), np.int32)
    for face in range(len(face_slots)):
        for i in range(3):
            result[face, i] = edges[face_slots[face] >> 2, local[face_slots[face] & 3][i]]
    return result


@kernel
def find_triangles(triangles: Ints, corners: Ints, star_start: Ints, star: Ints) -> Ints:
    """A slot of the face with the vertices of each triangle, or -1."""
    slots = np.full(len(triangles), -1, np.int32)
    for index in range(len(triangles)):
        a, b, c = triangles[index, 0], triangles[index, 1], triangles[index, 2]
        for entry in range(star_start[a], star_start[a + 1]):
            element, shared, apex = star[entry] >> 2, 0, 0
            for local in range(4):
                vertex = corners[element, local]
                if vertex == a or vertex == b or vertex == c:  # noqa: SIM109
                    shared += 1
                else:
                    apex = local
            if shared == 3:
                slots[index] = 4 * element + apex
                break
    return slots


def components(links: Ints, count: int) -> Ints:
    """For each of `count` nodes, the number of its piece. `links` is (2, link)."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    graph = scipy.sparse.coo_matrix((np.ones(links.shape[1]), tuple(links)), (count, count))
    return connected_components(graph)[1]
