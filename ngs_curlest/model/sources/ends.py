"""Where planes of symmetry cut a winding."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...errors import CurlEstError
from ...mesh.topology.adjacency import components
from ...numerics.arrays import Bools, Floats
from ...numerics.reference.polynomials import FACE_ORIENTATIONS
from .conductor import Conductor

FLAT_TOLERANCE = 1e-4
"""Unit normals that differ by less belong to one plane."""
CREASE = 0.7
"""Neighbours whose unit normals differ by less belong to one surface, which may be round."""
MOST_CUTS = 8
"""A conductor with more flat faces on the outer boundary lies along it, and is not just cut."""
LARGEST_COSINE = 0.5
"""Between the axis and the normal of a cut across the current."""


class Cut(NamedTuple):
    """A flat, connected part of the conductor's surface on the outer boundary."""

    faces: Bools
    vertices: set[int]
    normal: Floats
    point: Floats
    reach: float
    """The diagonal of its bounding box."""


def _cuts(conductor: Conductor) -> list[Cut]:
    cells, tets = conductor.cells, conductor.tets
    faces = np.flatnonzero(tets.cells.exterior[conductor.mesh_faces])
    if not len(faces):
        return []
    corners = cells.FaceCorners(faces)
    slots = cells.face_slots[faces]
    a, b, c = conductor.points[corners.T]
    normals = np.cross(b - a, c - a)
    outward = (
        FACE_ORIENTATIONS[slots & 3] * tets.geometry.determinants[conductor.elements[slots >> 2]]
    )
    normals *= (np.sign(outward) / np.linalg.norm(normals, axis=1))[:, None]
    edges = cells.edge_ties.masters[cells.face_edges[faces].ravel()]
    order = np.argsort(edges)
    shared = np.flatnonzero(np.diff(edges[order]) == 0)
    one, other = order[shared] // 3, order[shared + 1] // 3
    smooth = np.linalg.norm(normals[one] - normals[other], axis=1) < CREASE
    labels = components(np.array([one[smooth], other[smooth]]), len(faces))
    bent = smooth & (np.linalg.norm(normals[one] - normals[other], axis=1) > FLAT_TOLERANCE)
    flat = np.setdiff1d(labels, labels[one[bent]])
    if len(flat) > MOST_CUTS:
        return []
    return [
        Cut(
            np.isin(np.arange(cells.face_count), faces[own]),
            set(cells.vertex_ties.masters[corners[own]].ravel().tolist()),
            normals[own].mean(axis=0),
            a[own].mean(axis=0),
            float(np.linalg.norm(np.ptp(conductor.points[corners[own]], axis=(0, 1)))),
        )
        for own in labels == flat[:, None]
    ]


def _are_twins(one: Cut, other: Cut) -> bool:
    """Whether they lie apart in one plane."""
    offset = other.point - one.point
    is_parallel = np.linalg.norm(one.normal - other.normal) < FLAT_TOLERANCE
    is_level = abs(offset @ one.normal) < FLAT_TOLERANCE * max(one.reach, other.reach)
    return bool(is_parallel and is_level and not one.vertices & other.vertices)


def twin_cuts(conductor: Conductor) -> tuple[list[Cut], list[Cut]]:
    """The only two cuts in one plane, the smaller first, as of half a toroid; and the rest."""
    cuts = _cuts(conductor)
    pairs = [pair for pair in combinations(cuts, 2) if _are_twins(*pair)]
    if len(pairs) != 1:
        return [], cuts
    twins = sorted(pairs[0], key=lambda cut: cut.reach)
    return twins, [cut for cut in cuts if not any(cut is twin for twin in twins)]


def cut_ends(conductor: Conductor, axis: Floats | None) -> list[Cut]:
    """The two cuts whose mirror images close a winding that has no loop.

    A cut along the current touches both. Between planes that face each other nothing closes.
    """
    pairs = [
        [one, other]
        for one, other in combinations(_cuts(conductor), 2)
        if not one.vertices & other.vertices
    ]
    if len(pairs) > 1 and axis is not None:
        pairs = [pair for pair in pairs if all(abs(c.normal @ axis) < LARGEST_COSINE for c in pair)]
    if len(pairs) != 1 or np.linalg.norm(pairs[0][0].normal + pairs[0][1].normal) < FLAT_TOLERANCE:
        raise CurlEstError(
            f"The conductor {conductor.region} has no closed loop, nor just two ends on planes of "
            "symmetry that close one. If it ends on the outer boundary, name its ends: "
            "terminals=(entry, exit)."
        )
    return pairs[0]
