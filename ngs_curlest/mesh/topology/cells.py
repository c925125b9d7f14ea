"""A complex of tetrahedra, known only by its arrays."""

from functools import cached_property

import numpy as np
import scipy.sparse

from ...errors import CurlEstError
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.parallel.ranks import SERIAL
from ...numerics.parallel.sharing import UNSHARED
from ...numerics.reference.polynomials import FACES
from ...numerics.runtime.threads import LIGHT_CHUNK, run_chunks
from . import adjacency
from .repeats import Repeat
from .ties import Ties, untied


class Cells:
    """Faces, edges and vertex patches of tetrahedra whose `corners` ascend in each row.

    With ascending corners every edge and face looks the same from all its elements, so one
    reference element serves them all. Any one order of the vertices will do in place of their
    numbers. A slot is 4·element + local vertex or face.
    """

    shared_vertices = shared_edges = shared_faces = UNSHARED
    """What other ranks hold too."""
    ranks = SERIAL
    repeats: tuple[Repeat, ...] = ()
    """The maps of a periodic boundary; see `GluedCells`."""

    def __init__(self, corners: Ints, vertex_count: int) -> None:
        self.corners = corners
        self.count = len(corners)
        self.vertex_count = vertex_count
        self.star_start, self.star = adjacency.invert(corners.ravel(), vertex_count)
        self.opposite = np.empty(4 * self.count, np.int32)
        """For each face slot, the slot on its other side, or -1."""
        stars = corners, self.star_start, self.star
        run_chunks(adjacency.match_faces, vertex_count, LIGHT_CHUNK // 4, *stars, self.opposite)
        if self.opposite.min(initial=0) < -1:
            raise CurlEstError(
                f"A face of element {self.opposite.argmin() // 4} belongs to three elements. "
                "Remove overlapping or duplicated volumes and mesh again."
            )
        faces, self.face_slots = adjacency.number_faces(self.opposite)
        self.faces = faces.reshape(-1, 4)
        self.face_count = len(self.face_slots)

    @cached_property
    def exterior(self) -> Bools:
        """For each face, whether it has only one element."""
        return self.opposite[self.face_slots] < 0

    @cached_property
    def on_cut(self) -> Bools:
        """For each face, whether it lies on a periodic boundary."""
        return np.zeros(self.face_count, bool)

    @cached_property
    def on_axis(self) -> Bools:
        """For each vertex, whether a periodic boundary makes it its own image."""
        return np.zeros(self.vertex_count, bool)

    @cached_property
    def vertex_ties(self) -> Ties:
        return untied(self.vertex_count)

    @cached_property
    def edge_ties(self) -> Ties:
        return untied(self.edge_count)

    @cached_property
    def face_ties(self) -> Ties:
        """For fluxes in the sense of each face's corners."""
        return untied(self.face_count)

    @cached_property
    def _edge_tables(self) -> tuple[Ints, Ints]:
        return adjacency.number_edges(self.corners, self.star_start, self.star)

    @property
    def edges(self) -> Ints:
        """(element, 6), in the order of `reference.polynomials.EDGES`."""
        return self._edge_tables[0]

    @property
    def edge_ends(self) -> Ints:
        """(edge, 2). An edge runs from its lower to its higher vertex."""
        return self._edge_tables[1]

    @property
    def edge_count(self) -> int:
        return len(self.edge_ends)

    @cached_property
    def face_edges(self) -> Ints:
        """(face, 3). The circulation round a face is first − second + third."""
        return adjacency.edges_of_faces(self.edges, self.face_slots)

    @cached_property
    def gradient(self) -> scipy.sparse.csr_matrix:
        """Takes values at the vertices to their differences along the edges."""
        count = self.edge_count
        entries = np.tile([-1.0, 1.0], count), self.edge_ends.ravel(), 2 * np.arange(count + 1)
        return scipy.sparse.csr_matrix(entries, shape=(count, self.vertex_count))

    def Across(self, values: Floats) -> Floats:
        """For values by face slot, those on the other side; zero beyond the outer boundary."""
        across = values[self.opposite]
        across[self.opposite < 0] = 0
        return across

    def FieldAcross(self, values: Floats) -> Floats:
        """`Across` for the traces of a field, which change their sign at an antiperiodic cut."""
        return self.Across(values)

    @cached_property
    def whole_numbers(self) -> Ints:
        """The number that each vertex has among those of all ranks."""
        return self.shared_vertices.Numbers(self.vertex_count)

    def PieceCount(self) -> int:
        """Of the connected pieces."""
        masters = self.vertex_ties.masters
        labels = adjacency.components(masters[self.edge_ends.T], self.vertex_count)
        return len(np.unique(labels[masters[self.corners[:, 0]]]))

    def OnFaces(self, faces: Bools) -> tuple[Bools, Bools]:
        """The vertices and the edges of these faces, whichever rank has the face."""
        vertices, edges = np.zeros(self.vertex_count), np.zeros(self.edge_count)
        vertices[self.FaceCorners(np.flatnonzero(faces))] = edges[self.face_edges[faces]] = 1.0
        return self.shared_vertices.Sum(vertices) > 0, self.shared_edges.Sum(edges) > 0

    def Circulations(self, edge_values: Floats) -> Floats:
        """The circulation round each face of a field given by its integrals along the edges."""
        sides = self.face_edges
        return edge_values[sides[:, 0]] - edge_values[sides[:, 1]] + edge_values[sides[:, 2]]

    def VerticesOf(self, elements: Bools | None = None, faces: Bools | None = None) -> Bools:
        """Also where the element or the face belongs to another rank."""
        flags = np.zeros(self.vertex_count)
        if elements is not None:
            flags[self.corners[elements]] = 1.0
        if faces is not None:
            flags[self.FaceCorners(np.flatnonzero(faces))] = 1.0
        return self.shared_vertices.Sum(flags) > 0

    def FaceCorners(self, faces: Ints) -> Ints:
        """(face, 3), ascending."""
        slots = self.face_slots[faces]
        return self.corners[slots[:, None] >> 2, np.array(FACES)[slots & 3]]

    def FindFaces(self, triangles: Ints) -> Ints:
        """The face with the vertices of each triangle, or -1."""
        slots = adjacency.find_triangles(triangles, self.corners, self.star_start, self.star)
        return np.where(slots < 0, -1, self.faces.ravel()[slots])
