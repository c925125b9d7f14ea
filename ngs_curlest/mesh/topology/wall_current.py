"""The one current that can flow on a wall where B·n = 0.

A curl-free field z drives the sheet n×z there. Up to eddies, that is told by its circulations
round the wall's loops, and along its paths from Γ_T to Γ_T.
"""

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.reference.polynomials import FACE_ORIENTATIONS
from . import adjacency, elimination
from .domain import Domain


class Wall:
    """Faces of the outer boundary, off Γ_T."""

    def __init__(self, domain: Domain, faces: Bools) -> None:
        from scipy.sparse.linalg import splu

        self._domain = domain
        cells = domain.cells
        self.faces = np.flatnonzero(faces)
        self.edges, self._sides = np.unique(
            cells.face_edges[self.faces].ravel(), return_inverse=True
        )
        vertices, ends = np.unique(cells.edge_ends[self.edges].ravel(), return_inverse=True)
        self.points = domain.tets.points[vertices]
        self._ends = ends.astype(np.int32).reshape(-1, 2)
        self.pieces = adjacency.components(self._ends.T, len(vertices)).max() + 1
        links = adjacency.invert(self._ends.ravel(), len(vertices))
        grounded = domain.cohomology.dirichlet_vertices[vertices]
        parents = elimination.spanning_forest(self._ends, *links, grounded)[1]
        self._tree = parents[parents >= 0]
        self._gradient = cells.gradient[self.edges][:, vertices[parents >= 0]]
        self._potential = (
            splu(self._gradient[self._tree].tocsc()).solve if len(self._tree) else None
        )

    def Circulations(self, values: Floats) -> Floats:
        """From integrals along its `edges`: those round the loop that each closes in a tree."""
        if self._potential is None:
            return values
        return values - self._gradient @ self._potential(values[self._tree])

    def Outflows(self, values: Floats) -> Floats:
        """(face, 3): the current that leaves across each side, for integrals along the `edges`."""
        slots = self._domain.cells.face_slots[self.faces]
        signs = FACE_ORIENTATIONS[slots & 3] * np.sign(
            self._domain.tets.geometry.determinants[slots >> 2]
        )
        return values[self._sides].reshape(-1, 3) * (1, -1, 1) * signs[:, None]

    def Escaping(self, values: Floats) -> Floats:
        """The current that leaves the wall across each of its `edges`."""
        return np.bincount(self._sides, self.Outflows(values).ravel())

    def Flows(self, values: Floats) -> tuple[Floats, Floats]:
        """(face, 3) each: the centres, and the integrals of the sheet."""
        middles = self.points[self._ends].mean(axis=1)[self._sides].reshape(-1, 3, 3)
        return middles.mean(axis=1), np.einsum("fs,fsc->fc", self.Outflows(values), middles)

    def Neighbours(self, edges: Bools) -> tuple[Bools, Floats, Floats]:
        """The other outer faces at these of its `edges`, with unit normals and a point each."""
        tets, cells = self._domain.tets, self._domain.cells
        found = cells.exterior & np.isin(cells.face_edges, self.edges[edges]).any(axis=1)
        found[self.faces] = False
        a, b, c = tets.points[cells.FaceCorners(np.flatnonzero(found)).T]
        normals = np.cross(b - a, c - a)
        return found, normals / np.linalg.norm(normals, axis=1, keepdims=True), a
