"""Curving a coarse mesh as far as its elements bear.

`Curve` bends only what lies on a face, which folds the thin elements behind it. So we first let the
inner nodes follow. Where folds remain, as on fillets and letters, we take the bends back step by
step. That always ends, since the straight mesh has no fold.
"""

import copy
from functools import cache

import ngsolve
import numpy as np
import scipy

from ..mesh.bends import CORNERS, NODES, ORDER, SIDES, bends_of, set_bends
from ..mesh.element_maps import ElementMaps, edge_vectors
from ..mesh.roundness import round_triangles, unit_normals
from ..mesh.topology.adjacency import components
from ..mesh.twins import are_paired
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import bernstein
from ..numerics.reference.polynomials import EDGES, FACES
from .subdivision import Subdivision, corners_of, edge_keys

MARGIN = 0.02
"""Of its mean: what det DF must keep."""
_KEPT = np.array([1.0, 0.9, 0.75, 0.55, 0.3, 0.0])
"""The share of a bend that is left after each step."""
_NOTABLE = 0.5
"""A step takes back the bends that are at least this share of the element's largest."""
_PASSES = 2
_STIFFENING = 10.0
"""Of the elements that a pass has left folded."""
_ALL_NODES = np.vstack([CORNERS, NODES])


@cache
def _lagrange() -> Floats:
    """From values at our nodes to those on the lattice."""
    return np.linalg.inv(bernstein.interpolation(ORDER, _ALL_NODES))


@cache
def _reference_stiffness() -> Floats:
    """(3 × 3, 20 × 20): means of the products of the derivatives, over a lattice."""
    gradients = bernstein.gradients(ORDER, 2 * ORDER) @ _lagrange()
    return np.einsum("pai,pbj->abij", gradients, gradients).reshape(9, -1) / len(gradients)


def _numbered(rows: Ints) -> Ints:
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


class _Nodes:
    """Those of cubic elements, numbered through the mesh. A *shift* moves each off its place."""

    def __init__(self, mesh: ngsolve.Mesh) -> None:
        self.maps = ElementMaps(mesh)
        corners = self.maps.corners
        triangles = corners_of(mesh.ngmesh, 2)
        self._edges, edges = np.unique(edge_keys(corners), return_inverse=True)
        faces = _numbered(np.sort(np.vstack([corners[:, FACES].reshape(-1, 3), triangles])))
        is_backwards = np.diff(corners[:, EDGES], axis=2) < 0
        self._first_edge = len(self.maps.points)
        first_face = self._first_edge + 2 * len(self._edges)
        on_edges = self._first_edge + 2 * edges.reshape(-1, 6, 1) + (is_backwards ^ [False, True])
        centres = first_face + faces[: 4 * len(corners)].reshape(-1, 4)
        self.of_elements = np.hstack([corners, on_edges.reshape(-1, 12), centres])
        self.count = self.of_elements.max() + 1

        on_faces = np.column_stack([self._on(triangles), first_face + faces[4 * len(corners) :]])
        self.normals = np.zeros((self.count, 3))
        """Of the nodes that may slide in a flat face."""
        self.normals[on_faces] = unit_normals(mesh.ngmesh)[:, None]
        self.is_fixed = np.zeros(self.count, bool)
        self.is_fixed[triangles] = True
        self.is_fixed[on_faces[round_triangles(mesh)]] = True
        self.is_fixed[self._on(corners_of(mesh.ngmesh, 1))] = True
        self.kinds = np.arange(self.count)
        """The same for the first nodes of edges that are periodic twins, which must bend alike."""
        self._tie(Subdivision.Of(mesh.ngmesh), on_faces)

    def _tie(self, mesh: Subdivision, on_faces: Ints) -> None:
        if not mesh.twins:
            return
        on_sides = are_paired(mesh.twins, len(mesh.points))[mesh.cells[2]].all(axis=1)
        self.is_fixed[on_faces[on_sides]] = True
        edges = np.hstack([(sources, images) for sources, images, _ in mesh.EdgeTwins()])
        links = self._first_edge + 2 * np.searchsorted(self._edges, edges)
        self.kinds = components(links, self.count)

    def _on(self, cells: Ints) -> Ints:
        """(cell, node): those on its sides."""
        first = self._first_edge + 2 * np.searchsorted(self._edges, edge_keys(cells))
        return np.hstack([first, first + 1])

    def Folded(self, elements: Ints, shifts: Floats) -> Bools:
        """For (element, 20, 3) shifts."""
        trial = copy.copy(self.maps)
        trial.points = (trial.points[trial.corners[elements]] + shifts[:, :4]).reshape(-1, 3)
        trial.corners = np.arange(4 * len(elements)).reshape(-1, 4)
        trial.signs = trial.signs[elements]
        trial.bent = np.arange(len(elements))
        trial.bends = _lagrange() @ (shifts - _ALL_NODES @ shifts[:, :4])
        return trial.Folded(MARGIN)


def _harmonic(matrix: "scipy.sparse.csr_array", shifts: Floats, is_free: Bools) -> None:
    """Write the free shifts of least energy."""
    free = np.flatnonzero(is_free)
    if len(free):
        rows = matrix[free]
        factors = scipy.sparse.linalg.splu(
            rows[:, free].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
        shifts[free] -= factors.solve(rows @ shifts)


def _relaxed(nodes: _Nodes, shifts: Floats, poor: Ints, stiffness: Floats) -> Floats:
    """With the least mean squared gradient in the elements round the poor ones."""
    corners = nodes.maps.corners
    is_near = np.isin(corners, corners[poor]).any(axis=1)
    inverses = np.linalg.inv(edge_vectors(nodes.maps.points, corners[is_near]))
    metrics = (inverses.transpose(0, 2, 1) @ inverses).reshape(-1, 9)
    values = stiffness[is_near, None] * metrics @ _reference_stiffness()
    own = nodes.of_elements[is_near]
    places = np.repeat(own, 20, axis=1).ravel(), np.tile(own, 20).ravel()
    matrix = scipy.sparse.csr_array((values.ravel(), places), shape=(nodes.count, nodes.count))
    is_free = ~nodes.is_fixed
    is_free[nodes.of_elements[~is_near]] = False
    shifts = shifts.copy()
    _harmonic(matrix, shifts, is_free)
    slides = is_free & nodes.normals.any(axis=1)
    if slides.any():
        normals = nodes.normals[slides]
        shifts[slides] -= normals * (normals * shifts[slides]).sum(axis=1, keepdims=True)
        _harmonic(matrix, shifts, is_free & ~slides)
    return shifts


def _followed(nodes: _Nodes, shifts: Floats, folded: Ints) -> tuple[Floats, Ints]:
    """The shifts with inner nodes that follow the faces, and the elements that still fold."""
    stiffness = np.ones(len(nodes.of_elements))
    for _ in range(_PASSES):
        if not len(folded):
            break
        new = _relaxed(nodes, shifts, folded, stiffness)
        changed = np.flatnonzero((new != shifts).any(axis=1)[nodes.of_elements].any(axis=1))
        changed = np.union1d(changed, folded)
        left = changed[nodes.Folded(changed, new[nodes.of_elements[changed]])]
        if len(left) >= len(folded):
            break
        shifts, folded = new, left
        stiffness[folded] *= _STIFFENING
    return shifts, folded


def _taken_back(nodes: _Nodes, shifts: Floats, folded: Ints) -> Floats:
    """(element, 20, 3). Each vertex, edge and face has a factor of its own."""
    full = shifts[nodes.of_elements]
    bends = full[:, 4:] - NODES @ full[:, :4]
    of_edges = bends[:, :12].reshape(-1, 6, 2, 3)
    bubbles = bends[:, 12:] - SIDES @ of_edges.mean(axis=2) / 2
    lengths = [np.linalg.norm(part, axis=-1) for part in (full[:, :4], of_edges, bubbles)]
    sizes = np.hstack([lengths[0], lengths[1].max(axis=2), lengths[2]])
    own = nodes.of_elements
    members = np.hstack([own[:, :4], own[:, 4:16].reshape(-1, 6, 2).min(axis=2), own[:, 16:]])
    members = nodes.kinds[members]
    steps = np.zeros(nodes.count, int)
    result = full.copy()
    while len(folded):
        left = _KEPT[steps[members[folded]]] * sizes[folded]
        is_notable = (left >= _NOTABLE * left.max(axis=1, keepdims=True)) & (left > 0)
        taken = np.unique(members[folded][is_notable])
        steps[taken] += 1
        changed = np.flatnonzero(np.isin(members, taken).any(axis=1))
        kept = _KEPT[steps[members[changed]], None]
        at_corners = kept[:, :4] * full[changed, :4]
        along = kept[:, 4:10, None] * of_edges[changed]
        across = kept[:, 10:] * bubbles[changed] + SIDES @ along.mean(axis=2) / 2
        result[changed] = _ALL_NODES @ at_corners
        result[changed, 4:] += np.hstack([along.reshape(-1, 12, 3), across])
        folded = changed[nodes.Folded(changed, result[changed])]
    return result


def unfold(mesh: ngsolve.Mesh) -> bool:
    """In place, on a mesh of the order `ORDER`. Whether it had a fold, and so has changed."""
    nodes = _Nodes(mesh)
    folded = np.flatnonzero(nodes.maps.Folded(MARGIN))
    if not len(folded):
        return False
    shifts = np.zeros((nodes.count, 3))
    shifts[nodes.of_elements[:, 4:]] = bends_of(mesh)
    shifts, folded = _followed(nodes, shifts, folded)
    kept = _taken_back(nodes, shifts, folded)
    moves = np.zeros(nodes.maps.points.shape)
    moves[nodes.maps.corners] = kept[:, :4]
    nodes.maps.points += moves
    set_bends(mesh, kept[:, 4:] - NODES @ kept[:, :4])
    return True
