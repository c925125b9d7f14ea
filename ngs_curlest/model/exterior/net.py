"""The triangles of an open boundary Γ as a surface of their own, which every rank has whole."""

import numpy as np

from ...mesh.topology.tetmesh import TetMesh
from ...mesh.topology.ties import untied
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
        self.vertex_ties = untied(len(first))
        if cells.repeats:
            self.vertex_ties = cells.vertex_ties.Among(own.ravel()[first])
        ends = self.corners[:, np.array(SIDES)].reshape(-1, 2)
        _, first, edges = np.unique(
            ends @ np.array([self.vertex_count, 1]), return_index=True, return_inverse=True
        )
        self.edges = edges.reshape(-1, 3)
        self.edge_ends = ends[first]
        self.edge_ties = untied(len(first))
        if cells.repeats:
            self.edge_ties = cells.edge_ties.Among(sides.ravel()[first])
        self.outlets = joined(on_walls[sides]).ravel()[first]
        """The edges of its rim on Γ_T."""
        self.sealed = joined(on_others[sides]).ravel()[first] & ~self.outlets
        """Those on Γ_N."""

    def StillVertices(self, edges: Bools) -> Bools:
        """Those of these edges, and the poles of an antiperiodic sector."""
        masters = self.vertex_ties.masters
        return np.isin(masters, masters[self.edge_ends[edges]]) | self.vertex_ties.vanishes
