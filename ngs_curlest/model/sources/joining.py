"""Joining the pieces of a winding that a periodic cut passes through.

Each piece is moved to where it continues its neighbour. There they make one winding, whose current
is found as if the field kept its sign across the cut. A piece's own current is that times its sign.
"""

from typing import NamedTuple

import numpy as np

from ...errors import CurlEstError
from ...mesh.topology.adjacency import components
from ...mesh.topology.cells import Cells
from ...mesh.topology.gluing import Cut, GluedCells
from ...mesh.topology.repeats import Repeat
from ...mesh.topology.tetmesh import TetMesh
from ...numerics.arrays import Floats, Ints


class Joint(NamedTuple):
    """How the elements of a conductor fit together across the cut."""

    cells: GluedCells
    """Glued without a sign."""
    steps: Ints
    """(element, repeat): how often each map moves it."""
    endless: Repeat | None
    """The map under which the winding goes on: as a ring round the axis, or as a line."""

    @property
    def signs(self) -> Floats:
        """By element."""
        return np.prod([float(own.sign) for own in self.cells.repeats] ** self.steps, axis=1)

    def Joined(self, points: Floats, vectors: Floats) -> tuple[Floats, Floats]:
        """One of each for every element, where they lie in the one winding."""
        points, vectors = points.copy(), vectors.copy()
        for repeat, steps in zip(self.cells.repeats, self.steps.T, strict=True):
            for move, counts in ((repeat, steps), (repeat.Inverse(), -steps)):
                for done in range(counts.max()):
                    points[counts > done] = move.Moved(points[counts > done])
                    vectors[counts > done] = vectors[counts > done] @ move.matrix.T
        return points, vectors


def _own_cut(cells: GluedCells, elements: Ints) -> Cut:
    """Those pairs of faces that the conductor has on both sides, by its own slots."""
    cut = cells.cut
    is_own = np.isin(cut.slots >> 2, elements) & np.isin(cut.images >> 2, elements)
    slots, images = (
        4 * np.searchsorted(elements, own[is_own] >> 2) + (own[is_own] & 3)
        for own in (cut.slots, cut.images)
    )
    return Cut(slots, images, np.ones(len(slots)), cut.repeats[is_own])


def insulated_pieces(tets: TetMesh, elements: Ints) -> Ints:
    """A number for each of a conductor's elements. No current passes between unlike ones.

    Where one material goes on as another across the cut, the two belong to neighbouring coils. If
    they touch inside the mesh, as in a full slot, they must not be shorted.
    """
    materials = tets.materials[elements].astype(np.int64)
    if isinstance(tets.cells, GluedCells):
        cut = _own_cut(tets.cells, elements)
        if (materials[cut.slots >> 2] != materials[cut.images >> 2]).any():
            return materials
    return np.zeros(len(elements), np.int64)


def _steps(links: Ints, first: int, pieces: int, repeats: int) -> Ints:
    """(piece, repeat). A link is a piece at a cut, the piece at its image, and their repeat."""
    steps = np.zeros((pieces, repeats), int)
    reached = [first]
    for piece in reached:  # it grows meanwhile
        for source, image, repeat in links.tolist():
            for near, far, step in ((source, image, -1), (image, source, 1)):
                if near == piece and far not in reached:
                    steps[far] = steps[near] + step * np.eye(repeats, dtype=int)[repeat]
                    reached.append(far)
    return steps


def joint_of(tets: TetMesh, elements: Ints, plain: Cells, name: object) -> Joint | None:
    """For a conductor with these `plain` cells. None unless it goes on across the cut.

    A piece at the side that the identification starts from stays where it is.
    """
    if not isinstance(tets.cells, GluedCells):
        return None
    cut = _own_cut(tets.cells, elements)
    if not len(cut.slots):
        return None
    repeats = tets.cells.repeats
    pieces = components(plain.edge_ends.T, plain.vertex_count)[plain.corners[:, 0]]
    links = np.column_stack([pieces[cut.slots >> 2], pieces[cut.images >> 2], cut.repeats])
    first = links[tets.materials[elements[cut.slots >> 2]].argmin(), 0]
    links = np.unique(links, axis=0)
    steps = _steps(links, first, pieces.max() + 1, len(repeats))
    # What is left of a link is a way round the winding that does not come back to its start.
    left = steps[links[:, 1]] - steps[links[:, 0]] + np.eye(len(repeats), dtype=int)[links[:, 2]]
    if (left @ [own.sign < 0 for own in repeats] % 2).any():
        raise CurlEstError(
            f"The conductor {name} runs from one periodic side to the other, so its current cannot "
            "change its sign there. Give it no current, or use a periodic mesh of twice the size."
        )
    endless = [repeat for repeat, own in zip(repeats, left.T, strict=True) if own.any()]
    return Joint(GluedCells(plain, cut, repeats), steps[pieces], endless[0] if endless else None)
