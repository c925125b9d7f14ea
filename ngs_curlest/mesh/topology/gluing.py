"""A complex whose periodic faces are glued to their images. Proofs: docs/theory/periodic.md.

Nothing is renumbered. As at the border between two ranks, each side of the cut keeps its own
vertices, edges and faces. So an element may hold a vertex and the image of that vertex.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.reference.polynomials import FACE_ORIENTATIONS
from .cells import Cells
from .geometry import Geometry
from .repeats import SAME_PLACE, Repeat, Signs, are_alike, fitted, refusal, require_commuting
from .ties import TiedSharing, tied


class Cut(NamedTuple):
    """Pairs of face slots. The corners of each face are mapped to those of its image in order."""

    slots: Ints
    images: Ints
    signs: Floats
    repeats: Ints
    """The number of the `Repeat` that does so."""


class GluedCells(Cells):
    """`opposite` stays −1 on the cut, but `exterior` is False there."""

    def __init__(self, plain: Cells, cut: Cut, repeats: tuple[Repeat, ...]) -> None:
        face_edges = plain.face_edges
        vars(self).update(vars(plain))
        self.cut = cut
        self.repeats = repeats
        faces, images = self.faces.ravel()[cut.slots], self.faces.ravel()[cut.images]
        self.on_cut = np.zeros(self.face_count, bool)
        self.on_cut[faces] = self.on_cut[images] = True
        self.exterior = plain.exterior & ~self.on_cut
        signs = np.repeat(cut.signs, 3)
        corners = self.FaceCorners(faces).ravel(), self.FaceCorners(images).ravel()
        sides = face_edges[faces].ravel(), face_edges[images].ravel()
        self.vertex_ties = tied(self.vertex_count, *corners, signs)
        self.edge_ties = tied(self.edge_count, *sides, signs)
        self.face_ties = tied(self.face_count, faces, images, cut.signs)
        self.shared_vertices = TiedSharing(self.vertex_ties)
        self.shared_edges = TiedSharing(self.edge_ties)
        self.on_axis = np.zeros(self.vertex_count, bool)
        self.on_axis[corners[0][corners[0] == corners[1]]] = True

    def _across(self, values: Floats, signs: Floats) -> Floats:
        cut = self.cut
        across = super().Across(values)
        across[cut.slots] = (values[cut.images].T * signs).T
        across[cut.images] = (values[cut.slots].T * signs).T
        return across

    def Across(self, values: Floats) -> Floats:
        return self._across(values, np.ones(len(self.cut.signs), bool))

    def FieldAcross(self, values: Floats) -> Floats:
        return self._across(values, self.cut.signs)


def _maps(
    points: Floats, pairs: Ints, signs: Signs, diameter: float
) -> tuple[list[Repeat], list[Ints]]:
    """The distinct maps, and for each the image of every vertex, or −1."""
    repeats: list[Repeat] = []
    images: list[Ints] = []
    tolerance = SAME_PLACE * diameter
    for number in np.unique(pairs[:, 2]):
        sign = signs[number if len(signs) > 1 else 0]
        if not sign:
            continue
        own = pairs[pairs[:, 2] == number, :2].T
        repeat = fitted(points[own[0]], points[own[1]], sign, diameter)
        for index, known in enumerate(repeats):  # noqa: B007
            if are_alike(known, repeat, points, diameter):
                break
            if are_alike(known.Inverse(), repeat, points, diameter):
                own = own[::-1]
                break
        else:
            index = len(repeats)
            repeats.append(repeat)
            is_fixed = np.abs(repeat.Moved(points) - points).max(axis=1) <= tolerance
            images.append(np.where(is_fixed, np.arange(len(points)), -1))
        if repeats[index].sign != sign:
            raise refusal("two identifications have the same map, but not the same sign.")
        if np.abs(repeats[index].Moved(points[own[0]]) - points[own[1]]).max() > tolerance:
            raise refusal("two identifications have nearly, but not quite, the same map.")
        images[index][own[0]] = own[1]
    return repeats, images


def matched_faces(cells: Cells, geometry: Geometry, images: Ints) -> Ints:
    """(2, pair): the slots of the outer faces that have one as their image, and of those."""
    faces = np.flatnonzero(cells.exterior)
    corners = images[cells.FaceCorners(faces)]
    is_mapped = (corners >= 0).all(axis=1)
    faces, corners = faces[is_mapped], corners[is_mapped]
    found = cells.FindFaces(corners.astype(np.int32))
    fits = (found >= 0) & cells.exterior[found] & (cells.FaceCorners(found) == corners).all(axis=1)
    slots = cells.face_slots[np.array([faces[fits], found[fits]])]
    sides = FACE_ORIENTATIONS[slots & 3] * np.sign(geometry.determinants[slots >> 2])
    return slots[:, sides[0] != sides[1]]  # the image of the mesh lies beyond the face


def _outflows(
    cells: Cells, geometry: Geometry, points: Floats, repeat: Repeat, slots: Ints
) -> Floats:
    """Through these faces, as the rotation begins. They are negative on a sector's first side."""
    a, b, c = points[cells.FaceCorners(cells.faces.ravel()[slots]).T]
    sides = FACE_ORIENTATIONS[slots & 3] * np.sign(geometry.determinants[slots >> 2])
    velocities = np.cross(repeat.axis, (a + b + c) / 3 - repeat.origin)
    return sides * (np.cross(b - a, c - a) * velocities).sum(axis=1)


def _each_once(slots: Ints, outflows: Floats) -> Ints:
    """A half turn is its own inverse, so a pair may be there both ways. Keep the first side's."""
    order = np.argsort(outflows, kind="stable")
    _, firsts = np.unique(slots[:, order].min(axis=0), return_index=True)
    return slots[:, np.sort(order[firsts])]


def glued(
    cells: Cells, geometry: Geometry, points: Floats, pairs: Ints, signs: Signs, diameter: float
) -> GluedCells:
    """By those of the `periodic_pairs` whose identification has a sign."""
    repeats, images = _maps(points, pairs, signs, diameter)
    if not repeats:
        raise refusal(
            "it has no periodic identification. Call face.Identify(image, name, "
            "IdentificationType.PERIODIC, map) before meshing, or leave `periodic` out."
        )
    require_commuting(repeats)
    parts = []
    for repeat, image in zip(repeats, images, strict=True):
        slots = matched_faces(cells, geometry, image)
        if not slots.size:
            raise refusal(
                f"no outer face has another as its image, with the mesh {repeat} beyond it. "
                "Identify the two ends of the period, and give mirror planes as walls."
            )
        outflows = _outflows(cells, geometry, points, repeat, slots[0])
        if repeat.order == 2:
            slots = _each_once(slots, outflows)
        elif repeat.order and outflows.sum() >= 0:  # the sides of 240° are a third of a turn apart
            raise refusal(
                f"it spans more than the {360 / repeat.order:.4g}° by which it repeats. Mesh one "
                "sector."
            )
        parts.append(slots)
    numbers = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    of_pairs = np.array([float(repeat.sign) for repeat in repeats])[numbers]
    sources, targets = np.hstack(parts)
    return GluedCells(cells, Cut(sources, targets, of_pairs, numbers), tuple(repeats))
