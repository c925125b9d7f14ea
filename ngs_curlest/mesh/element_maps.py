"""Each element's map F from the reference element: its straight part, and a bend on top.

The bend comes from curved edges and faces alone. So it stays when a vertex moves.
"""

import ngsolve
import numpy as np
import scipy

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import bernstein
from .topology.netgen_tables import SECOND_ORDER_NODES, node_counts, vertex_points, volume_elements

HIGHEST_ORDER = 6
"""A map of a higher order is judged by its interpolant of this one."""
_STRAIGHT = 1e-13
"""A bend below this share of the coordinates is round-off."""
_PROBES = np.array([[0.13, 0.21, 0.29, 0.37], [0.53, 0.11, 0.2, 0.16]])
"""No bend vanishes at both."""
_BLOCK_VALUES = 200_000
_FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])
"""All turning the same way, seen from outside."""


def edge_vectors(points: Floats, corners: Ints) -> Floats:
    """(element, 3, 3): the derivatives of the straight map by λ₀, λ₁ and λ₂."""
    return points[corners[:, :3]] - points[corners[:, 3:]]


def determinants(rows: Floats) -> Floats:
    """Of (..., 3, 3); several times as fast as NumPy's."""
    (a, b, c), (d, e, f), (g, h, i) = np.moveaxis(rows, (-2, -1), (0, 1))
    return a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g)


class ElementMaps:
    """Of a mesh of tetrahedra. `points` is a view: writing to it moves the mesh's vertices."""

    def __init__(self, mesh: ngsolve.Mesh) -> None:
        elements = volume_elements(mesh.ngmesh)
        self.points = vertex_points(mesh)
        self.corners = elements["nodes"][:, :4] - 1
        self.has_mid_nodes = bool((node_counts(elements) == SECOND_ORDER_NODES).any())
        self.order = min(max(mesh.GetCurveOrder(), 1 + self.has_mid_nodes), HIGHEST_ORDER)
        self.signs = _orientations(self.points, self.corners)
        """The sign that det DF has where the element is not folded."""
        self.bent, self.bends = np.empty(0, int), np.empty((0, 4, 3))
        """The curved elements, and (those, node, 3): F less its straight part, on a lattice."""
        if self.order > 1:
            self.bent, self.bends = self._read_bends(mesh)

    def _read_bends(self, mesh: ngsolve.Mesh) -> tuple[Ints, Floats]:
        elements = np.arange(len(self.corners))
        probes = mapped_points(mesh, elements, _PROBES) - _PROBES @ self.points[self.corners]
        reach = np.abs(self.points[self.corners]).max(axis=(1, 2), initial=0.0)
        elements = elements[np.abs(probes).max(axis=(1, 2), initial=0.0) > _STRAIGHT * reach / 100]
        nodes = bernstein.lattice(self.order)
        corners = self.points[self.corners[elements]]
        bends = mapped_points(mesh, elements, nodes) - nodes @ corners
        straight = np.abs(bends).max(axis=(1, 2)) <= _STRAIGHT * np.abs(corners).max(axis=(1, 2))
        return elements[~straight], bends[~straight]

    def BendDerivatives(self, rows: Ints, lattice_degree: int) -> Floats:
        """(row, point, 3, 3), to be added to the `edge_vectors` of `bent[rows]`."""
        gradients = bernstein.gradients(self.order, lattice_degree)
        derivatives = gradients.reshape(-1, gradients.shape[2]) @ self.bends[rows]
        return derivatives.reshape(len(rows), len(gradients), 3, 3)

    def Folded(self, margin: float = 0.0) -> Bools:
        """Where det DF is not proved to exceed this share of its mean, or the corners are wrong."""
        edges = edge_vectors(self.points, self.corners)
        folded = ~(self.signs * determinants(edges) > 0)
        degree = 3 * (self.order - 1)  # that of det DF
        if len(self.bent):
            blocks = 1 + len(self.bent) * len(bernstein.lattice(degree)) // _BLOCK_VALUES
            for rows in np.array_split(np.arange(len(self.bent)), blocks):
                elements = self.bent[rows]
                values = determinants(edges[elements, None] + self.BendDerivatives(rows, degree))
                values *= self.signs[elements, None]
                values -= margin * np.abs(values).mean(axis=1, keepdims=True)
                folded[elements] |= ~bernstein.is_positive(degree, values)
        return folded


def mapped_points(mesh: ngsolve.Mesh, elements: Ints, nodes: Floats) -> Floats:
    """(element, node, 3)"""
    if not len(elements):
        return np.empty((0, len(nodes), 3))
    template = mesh.MapToAllElements(ngsolve.IntegrationRule([(0, 0, 0)], [1]), ngsolve.VOL)[:1]
    # Copied as words, since NumPy drops what lies between the named fields.
    words = np.tile(template.view(np.int64), (len(elements) * len(nodes), 1))
    places = words.view(template.dtype).reshape(len(elements), len(nodes))
    places["x"], places["y"], places["z"] = nodes.T[:3]
    places["nr"] = elements[:, None]
    position = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))
    return position(places.ravel()).reshape(len(elements), len(nodes), 3)


def _orientations(points: Floats, corners: Ints) -> Floats:
    """Neighbours lie on opposite sides of their face, and most of the volume is as it should be."""
    count = len(corners)
    faces = corners[:, _FACES].reshape(-1, 3).astype(np.int64)
    a, b, c = faces.T
    odd = (a > b) ^ (b > c) ^ (a > c)
    low = np.minimum(np.minimum(a, b), c)
    high = np.maximum(np.maximum(a, b), c)
    ends, middle = low * len(points) + high, a + b + c - low - high
    order = np.lexsort((middle, ends))
    pairs = np.flatnonzero((np.diff(ends[order]) == 0) & (np.diff(middle[order]) == 0))
    one, other = order[pairs], order[pairs + 1]
    # Each element is two nodes of a graph, one for either sign. Edges join signs that go together.
    rows, columns = one // 4, other // 4 + count * (odd[one] == odd[other])
    links = np.append(rows, rows + count), np.append(columns, (columns + count) % (2 * count))
    graph = scipy.sparse.coo_array((np.ones(2 * len(rows)), links), shape=(2 * count, 2 * count))
    labels = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    volumes = determinants(edge_vectors(points, corners))
    return np.sign(np.bincount(labels, np.append(volumes, -volumes))[labels[:count]])
