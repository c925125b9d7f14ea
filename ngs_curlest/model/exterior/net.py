"""The triangles of an open boundary Γ as a surface of their own, which every rank has whole."""

import numpy as np

from ...mesh.topology.tetmesh import TetMesh
from ...numerics.arrays import Bools, Floats
from ...numerics.reference.triangle import SIDES


class Net:
    """The faces of all ranks, one after another. They keep the order of their corners.

    `on_walls` and `on_others` are the mesh's edges on Γ_T, and on any outer face but Γ.
    """

    def __init__(
        self, tets: TetMesh, faces: Bools, signs: Floats, on_walls: Bools, on_others: Bools
    ) -> None:
        cells = tets.cells
        joined = tets.ranks.Joined
        own = cells.FaceCorners(np.flatnonzero(faces))
        sides = cells.face_edges[faces]
        self.signs = joined(signs)
        """+1 where the corners turn about the outward normal."""
        self.count = len(self.signs)
        _, first, corners = np.unique(
            joined(cells.whole_numbers[own]).ravel(), return_index=True, return_inverse=True
        )
        self.corners = corners.reshape(-1, 3)
        self.vertex_count = len(first)
        self.points = joined(tets.points[own]).reshape(-1, 3)[first]
        ends = self.corners[:, np.array(SIDES)].reshape(-1, 2)
        _, first, edges = np.unique(
            ends @ np.array([self.vertex_count, 1]), return_index=True, return_inverse=True
        )
        self.edges = edges.reshape(-1, 3)
        self.edge_ends = ends[first]
        self.outlets = joined(on_walls[sides]).ravel()[first]
        """The edges of its rim on Γ_T."""
        self.sealed = joined(on_others[sides]).ravel()[first] & ~self.outlets
        """Those on Γ_N."""
