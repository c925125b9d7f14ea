"""Which tetrahedra lie on the two sides of each face."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .tables import FACES, Ints


@dataclass(frozen=True)
class FaceTable:
    """A side is a face seen from one tetrahedron, numbered 4 * element + local face."""

    side_vertices: Ints  # (sides, 3), normals pointing out of the element
    side_counts: Ints  # per face
    sides: Ints  # (faces, 2), with -1 for a missing side
    triangle_faces: Ints  # the face that each of the file's triangles lies on

    def OuterFaces(self) -> Ints:
        return np.flatnonzero(self.side_counts == 1)


def row_labels(rows: Ints) -> Ints:
    """Number the distinct rows from 0. Much faster than `np.unique` with an axis."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    changes = np.zeros(len(rows), dtype=bool)
    changes[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    labels = np.empty(len(rows), dtype=np.int64)
    labels[order] = np.cumsum(changes)
    return labels


def narrowest(regions: Ints, labels: Ints) -> Ints:
    """For each entry, the first one with its label in the region that has the fewest entries."""
    ranked = np.lexsort((regions, np.bincount(regions)[regions]))
    distinct, first = np.unique(labels[ranked], return_index=True)
    return ranked[first][np.searchsorted(distinct, labels)]


def is_even(triangles: Ints) -> NDArray[np.bool_]:
    """Two orderings of a triangle have the same normal exactly if this agrees."""
    return (triangles < np.roll(triangles, -1, axis=1)).sum(axis=1) == 2


def face_table(tetrahedra: Ints, triangles: Ints) -> FaceTable:
    side_vertices = tetrahedra[:, FACES[:, :3]].reshape(-1, 3)
    labels = row_labels(np.sort(np.vstack([side_vertices, triangles]), axis=1))
    side_faces, triangle_faces = np.split(labels, [len(side_vertices)])
    counts = np.bincount(side_faces, minlength=labels.max() + 1)
    by_face = np.argsort(side_faces, kind="stable")
    starts = np.cumsum(counts) - counts
    sides = np.full((len(counts), 2), -1)
    for column in range(2):
        present = counts > column
        sides[present, column] = by_face[starts[present] + column]
    return FaceTable(side_vertices, counts, sides, triangle_faces)
