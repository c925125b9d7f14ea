"""The patches that a periodic boundary cuts in pieces.

Such a patch is put together from copies of its elements, whose data carry the signs. The kernels
then see a patch like any other.
"""

import numpy as np

from ...mesh.topology import adjacency
from ...mesh.topology.gluing import GluedCells
from ...numerics.arrays import Bools, Floats, Ints
from .patch_graph import Connectivity

SHEETS = 4
"""A patch on the axis is taken so many times round. Any even number gives the same fluxes, and
from four on no two copies share more than one face."""


def _place_in_face(corners: Ints, slots: Ints) -> Ints:
    """Which of the three corners of a face slot a corner slot of that element is."""
    return (corners & 3) - (slots < corners)


class JoinedPatches:
    """The whole patches of some masters. A *member* is a corner slot on one sheet."""

    def __init__(self, cells: GluedCells, vertices: Bools) -> None:
        self._cells = cells
        ties = cells.vertex_ties
        at = cells.corners.ravel()
        own = np.flatnonzero(vertices[ties.masters][at])
        own = own[np.argsort(ties.masters[at[own]], kind="stable")]
        sheet_counts = np.where(cells.on_axis[at[own]], SHEETS, 1)
        firsts = np.cumsum(sheet_counts) - sheet_counts
        self._first_members = np.full(len(at), -1)
        self._first_members[own] = firsts
        self.corners = np.repeat(own, sheet_counts)
        self._sheet_counts = np.repeat(sheet_counts, sheet_counts)
        self._sheets = np.arange(len(self.corners)) - np.repeat(firsts, sheet_counts)
        is_turned = ties.vanishes[at[self.corners]] & (self._sheets % 2 == 1)
        self.signs = ties.signs[at[self.corners]] * np.where(is_turned, -1.0, 1.0)
        self.slots = (self.corners & ~3)[:, None] + np.arange(4)
        """(member, face), in the mesh."""
        self._is_side = self.slots != self.corners[:, None]
        masters = ties.masters[at[self.corners]]
        self.starts = np.append(np.flatnonzero(np.diff(masters, prepend=-1)), len(masters))

    def _opposite(self) -> Ints:
        cells = self._cells
        cut = cells.cut
        beyond = cells.opposite.copy()
        beyond[cut.slots], beyond[cut.images] = cut.images, cut.slots
        turns = np.zeros(len(beyond), np.int8)
        is_rotation = np.array([repeat.order > 0 for repeat in cells.repeats])[cut.repeats]
        turns[cut.slots[is_rotation]], turns[cut.images[is_rotation]] = -1, 1
        across = beyond[self.slots]
        places = _place_in_face(self.corners[:, None], self.slots)
        is_linked = self._is_side & (across >= 0)
        corners = np.where(is_linked, (across & ~3) + places + (places >= (across & 3)), 0)
        sheets = (self._sheets[:, None] + turns[self.slots]) % self._sheet_counts[:, None]
        members = self._first_members[corners] + sheets
        return np.where(is_linked, 4 * members + (across & 3), -1).astype(np.int32).ravel()

    def Linked(self, open_faces: Bools) -> Connectivity:
        opposite = self._opposite()
        faces, face_slots = adjacency.number_faces(opposite)
        star = (4 * np.arange(len(self.corners)) + (self.corners & 3)).astype(np.int32)
        is_open = open_faces[self._cells.faces.ravel()[self.slots.ravel()[face_slots]]]
        return Connectivity(self.starts, star, opposite, faces.reshape(-1, 4), face_slots, is_open)

    def Store(self, joined: Connectivity, found: Floats, fluxes: Floats) -> None:
        """The mean over the sheets, which balances as exactly as each of them does."""
        cells = self._cells
        faces = cells.faces.ravel()[self.slots]
        members, sides = np.nonzero(self._is_side & (cells.face_slots[faces] == self.slots))
        own_faces = joined.faces[members, sides]
        outward = np.where(joined.face_slots[own_faces] == 4 * members + sides, 1.0, -1.0)
        factors = outward * self.signs[members] / self._sheet_counts[members]
        places = _place_in_face(self.corners[members], self.slots[members, sides])
        targets = faces[members, sides], places
        for of_members, of_mesh in zip(found, fluxes, strict=True):  # problem by problem
            of_mesh[targets] = 0.0
            np.add.at(of_mesh, targets, factors[:, None] * of_members[own_faces, places])
