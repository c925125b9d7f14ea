"""Finding parts that touch or overlap without sharing faces.

In a sound mesh, an outer face that is moved a little outwards meets no element but, at most,
those round its own vertices. A tree of boxes keeps the search near the boundary.
"""

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.runtime.jit import kernel
from ...numerics.runtime.threads import LIGHT_CHUNK, run_chunks

CONTACT_GAP = 1e-6
"""Gaps below this share of a face's shortest edge count as contact."""
_SLACK = 1e-12
"""Barycentric. A point on a face between two elements must be found in spite of rounding."""
_MORTON_BITS = 20


def _box_tree(triangles: Floats) -> tuple[Ints, Floats]:
    """The order of the leaves, and (node, 2, 3): boxes, with the children of i at 2i and 2i + 1."""
    centres = triangles.mean(axis=1)
    centres -= centres.min(axis=0)
    cells = (centres * ((2**_MORTON_BITS - 1) / centres.max())).astype(np.int64)
    keys = sum(((cells >> bit & 1) @ [1, 2, 4]) << 3 * bit for bit in range(_MORTON_BITS))
    order = np.argsort(keys)
    size = 1 << len(triangles).bit_length()
    boxes = np.empty((2 * size, 2, 3))
    boxes[:, 0], boxes[:, 1] = np.inf, -np.inf
    leaves = slice(size, size + len(order))
    boxes[leaves, 0] = triangles.min(axis=1)[order]
    boxes[leaves, 1] = triangles.max(axis=1)[order]
    while size := size // 2:
        left, right = boxes[2 * size : 4 * size : 2], boxes[2 * size + 1 : 4 * size : 2]
        boxes[size : 2 * size, 0] = np.minimum(left[:, 0], right[:, 0])
        boxes[size : 2 * size, 1] = np.maximum(left[:, 1], right[:, 1])
    return order, boxes


@kernel
def _meets(polygons: Floats, count: int) -> bool:
    """Clip `polygons[0]`, in barycentric coordinates, by the element's four faces."""
    for face in range(4):
        old, new, kept = face & 1, 1 - (face & 1), 0
        for i in range(count):
            j = i + 1 if i + 1 < count else 0
            here, there = polygons[old, i, face] + _SLACK, polygons[old, j, face] + _SLACK
            for crossing in range(2):
                if (here >= 0) != (there >= 0) if crossing else here >= 0:
                    share = here / (here - there) if crossing else 0.0
                    for c in range(4):
                        step = polygons[old, j, c] - polygons[old, i, c]
                        polygons[new, kept, c] = polygons[old, i, c] + share * step
                    kept += 1
        count = kept
    return count > 0


@kernel
def _search(
    first: int,
    last: int,
    points: Floats,
    corners: Ints,
    numbers: Ints,
    boxes: Floats,
    triangles: Floats,
    names: Ints,
    met: Ints,
) -> None:
    """For each element, a triangle that meets it. `numbers` and `names` identify vertices."""
    stack, polygons = np.empty(128, np.int64), np.empty((2, 48, 4))
    box, sides, rows = np.empty((2, 3)), np.empty((3, 3)), np.empty((3, 3))
    for element in range(first, last):
        for c in range(3):
            box[0, c] = box[1, c] = origin = points[corners[element, 0], c]
            for i in range(3):
                value = points[corners[element, i + 1], c]
                box[0, c], box[1, c] = min(box[0, c], value), max(box[1, c], value)
                sides[i, c] = value - origin
        volume = 0.0
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            for c in range(3):
                d, e = (c + 1) % 3, (c + 2) % 3
                rows[i, c] = sides[j, d] * sides[k, e] - sides[j, e] * sides[k, d]
            volume += rows[i, 0] * sides[i, 0]
        stack[0] = height = 1
        while height:
            height -= 1
            node = stack[height]
            apart = False
            for c in range(3):
                apart |= (boxes[node, 0, c] > box[1, c]) | (boxes[node, 1, c] < box[0, c])
            if apart:
                continue
            face = node - len(boxes) // 2
            if face < 0:
                stack[height], stack[height + 1] = 2 * node, 2 * node + 1
                height += 2
                continue
            is_neighbour = False
            for v in range(3):
                polygons[0, v, 0] = 1.0
                for i in range(3):
                    height_above = 0.0
                    for c in range(3):
                        offset = triangles[face, v, c] - points[corners[element, 0], c]
                        height_above += rows[i, c] * offset
                    polygons[0, v, i + 1] = height_above / volume
                    polygons[0, v, 0] -= height_above / volume
                for i in range(4):
                    is_neighbour |= names[face, v] == numbers[corners[element, i]]
            if is_neighbour:  # only its centre counts
                for c in range(4):
                    polygons[0, 0, c] = (
                        polygons[0, 0, c] + polygons[0, 1, c] + polygons[0, 2, c]
                    ) / 3
            if _meets(polygons, 1 if is_neighbour else 3):
                met[element] = face
                break


def _moved_outwards(triangles: Floats) -> Floats:
    """(face, corner, 3), for corners that turn about the outward normal.

    The first corner stays, or a part that was meshed twice would never meet its copy.
    """
    edges = triangles - np.roll(triangles, 1, axis=1)
    normals = np.cross(edges[:, 0], edges[:, 1])
    gaps = CONTACT_GAP * np.linalg.norm(edges, axis=2).min(axis=1) / np.linalg.norm(normals, axis=1)
    return triangles + (gaps[:, None] * normals)[:, None] * [[0], [1], [1]]


def find_contact(
    points: Floats, corners: Ints, numbers: Ints, triangles: Floats, names: Ints
) -> Floats | None:
    """A point near which an outer face, given with an outward normal, meets more of the mesh."""
    moved = _moved_outwards(triangles)
    order, boxes = _box_tree(moved)
    met = np.full(len(corners), -1)
    own = np.ascontiguousarray(points), np.array(corners, np.int32), numbers.astype(np.int64)
    faces = boxes, moved[order], names[order].astype(np.int64)
    run_chunks(_search, len(corners), LIGHT_CHUNK, *own, *faces, met)
    elements = np.flatnonzero(met >= 0)
    if not len(elements):
        return None
    rivals = triangles[order[met[elements[0]]]], points[corners[elements[0]]]
    return min(rivals, key=lambda rival: np.ptp(rival, axis=0).sum()).mean(axis=0)
