"""Finding parts that touch or overlap without sharing vertices."""

from itertools import chain

import numpy as np
import scipy

from .quadratic import barycentric
from .tables import Floats, Ints

# Gaps below this fraction of a face's shortest edge count as contact.
CONTACT_GAP = 1e-6
# A probe on a face between two elements must be found in spite of rounding.
_BARYCENTRIC_SLACK = 1e-12
_ELEMENTS_PER_BATCH = 20_000


def find_contact(points: Floats, tetrahedra: Ints, outer_faces: Ints) -> Floats | None:
    """A point where the outer surface, given with outward normals, meets more of the mesh."""
    corners = points[outer_faces]
    edges = corners - np.roll(corners, 1, axis=1)
    gaps = CONTACT_GAP * np.linalg.norm(edges, axis=2).min(axis=1)

    vertices, positions = np.unique(outer_faces, return_index=True)
    distances = scipy.spatial.KDTree(points[vertices]).query(points[vertices], k=2)[0][:, 1]
    doubled = vertices[distances <= gaps[positions // 3]]
    if len(doubled):
        return points[doubled[0]]

    # Surfaces that were meshed separately need not have any vertex in the same place.
    normals = np.cross(edges[:, 0], edges[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    probes = scipy.spatial.KDTree(corners.mean(axis=1) + gaps[:, None] * normals)
    for start in range(0, len(tetrahedra), _ELEMENTS_PER_BATCH):
        batch = tetrahedra[start : start + _ELEMENTS_PER_BATCH, :4]
        covered = _covered_probes(probes, points[batch])
        if len(covered):
            return corners[covered[0]].mean(axis=0)
    return None


def _covered_probes(probes: "scipy.spatial.KDTree", corners: Floats) -> Ints:
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    nearby = probes.query_ball_point(centres, radii, return_sorted=False)
    candidates = np.fromiter(chain.from_iterable(nearby), dtype=np.int64)
    elements = np.repeat(np.arange(len(corners)), np.fromiter(map(len, nearby), dtype=np.int64))
    coordinates = barycentric(corners[elements], probes.data[candidates, None])
    return candidates[(coordinates[:, 0] >= -_BARYCENTRIC_SLACK).all(axis=1)]
