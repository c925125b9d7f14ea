"""The faces between some parts and the air, and a known field's traces on them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import ngsolve
import numpy as np
import scipy

from ...errors import CurlEstError
from ...fields import pointwise
from ...fields.frames import dots, lengths
from ...fields.sampling import POSITION, Sampler
from ...incident.emitter import Emitter, Region
from ...incident.sources import SQUEEZED, Strand
from ...mesh.topology.regions import region_names
from ...mesh.topology.tetmesh import point_text
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.reference import polynomials as poly
from ...numerics.reference.extensions import EDGES_OF_FACES

CLEARANCE = 0.4
"""Of a face's diameter, from its probes to the sources. All its points then keep a quarter."""
NEAREST = 1e-4
"""Of the parts' size. A source that is nearer touches them."""
OUTLINE_STEP = 2e-3
"""Likewise: how densely the sources are looked for in the parts."""
SPOTS = 500
_PROBES = poly.lattice(4)[poly.lattice(4)[:, 3] == 0, :3]
_REMEDY = (
    "Leave air between them. A conductor or a magnet that touches a part must be drawn as one."
)


class Traces(NamedTuple):
    """Of B/μ, and of its potential. Moments are those of `operators`, seen from the air."""

    tangential: Floats
    """(face, 2·moment)"""
    normal: Floats
    """(face, moment)"""
    along_edges: Floats
    """(edge, node): the component along each."""
    potential: Floats
    """(edge,): its integral along each."""


class Interface:
    """`parts` are elements. Its faces and edges have numbers of their own."""

    def __init__(self, sampler: Sampler, parts: Bools, dirichlet: Bools) -> None:
        """`dirichlet` are the faces on those planes of symmetry that have H×n = 0."""
        self.sampler = sampler
        self.parts = parts
        cells = sampler.tets.cells
        inside = np.repeat(parts, 4)
        self.slots = np.flatnonzero(~inside & cells.Across(inside))
        """On the side of the air."""
        self.elements, self.sides = self.slots >> 2, self.slots & 3
        local_edges = EDGES_OF_FACES[self.sides]
        numbers = cells.edges[self.elements[:, None], local_edges]
        edges, first, inverse = np.unique(numbers, return_index=True, return_inverse=True)
        self.face_edges = inverse.reshape(-1, 3)
        self._edge_places = self.elements[first // 3], local_edges.ravel()[first]
        rows = np.full(cells.edge_count, -1)
        rows[edges] = np.arange(len(edges))
        self.layer = np.flatnonzero(~parts & (rows[cells.edges] >= 0).any(axis=1))
        """The elements of the air that have one of its edges."""
        self.layer_edges = rows[cells.edges[self.layer]]
        faces = np.full(4 * cells.count, -1)
        faces[self.slots] = np.arange(len(self.slots))
        self.layer_faces = faces.reshape(-1, 4)[self.layer]
        """These two are −1 for what is not on it."""
        self.on_dirichlet = cells.OnFaces(dirichlet)[1][edges]
        self.on_neumann = cells.OnFaces(cells.exterior & ~dirichlet)[1][edges]
        signs = np.sign(sampler.tets.geometry.determinants[self.elements])
        self.senses = signs * poly.FACE_ORIENTATIONS[self.sides]
        """By face: 1 if its corners turn about the normal that leaves the air, and else −1."""

    @cached_property
    def size(self) -> float:
        tets = self.sampler.tets
        corners = tets.points[tets.cells.VerticesOf(self.parts)]
        return float(lengths(np.ptp(corners, axis=0))) if len(corners) else tets.diameter

    @cached_property
    def curl(self) -> scipy.sparse.csr_matrix:
        """From integrals along its edges to circulations round its faces."""
        count = len(self.slots)
        entries = (
            np.tile([1.0, -1.0, 1.0], count),
            self.face_edges.ravel(),
            3 * np.arange(count + 1),
        )
        return scipy.sparse.csr_matrix(entries, shape=(count, len(self.on_neumann)))

    def _on_faces(self, points: Floats) -> Iterator[tuple[Ints, int, Floats]]:
        """Blocks of faces, their side, and these points of the triangle in their elements."""
        for side in range(4):
            rows = np.flatnonzero(self.sides == side)
            for block in self.sampler.Blocks(rows, 2 * len(points), "the parts' surface"):
                yield rows[block], side, poly.inset(poly.on_face(side, points))

    def _positions(self, places: Floats, elements: Ints) -> Floats:
        return self.sampler.Values(POSITION, "The mesh", places, elements)

    def Points(self, on_triangle: Floats) -> Floats:
        """(face, point, 3)"""
        points = np.empty((len(self.slots), len(on_triangle), 3))
        for rows, _, places in self._on_faces(on_triangle):
            points[rows] = self._positions(places, self.elements[rows])
        return points

    @cached_property
    def probes(self) -> Floats:
        return self.Points(_PROBES)

    @property
    def spots(self) -> Floats:
        """Some points from all over it."""
        points = self.probes.reshape(-1, 3)
        return points[np.linspace(0, len(points) - 1, min(len(points), SPOTS)).astype(int)]

    def _refusal(self, what: str, element: int, point: Floats) -> CurlEstError:
        tets = self.sampler.tets
        name = region_names(self.sampler.mesh, ngsolve.VOL)[tets.materials[element]]
        return CurlEstError(
            f"A filament or an applied source {what} {name!r}, at {point_text(point)} in the "
            f"mesh's unit, which is the metre in a Device. {_REMEDY}"
        )

    def _part_behind(self, face: int) -> int:
        return int(self.sampler.tets.cells.opposite[self.slots[face]] >> 2)

    def _require_outside(self, emitter: Emitter) -> None:
        tets = self.sampler.tets
        corners = tets.points[tets.cells.VerticesOf(self.parts)]
        # A round face bulges beyond its vertices.
        region = Region((corners.min(axis=0) + corners.max(axis=0)) / 2, self.size)
        points = emitter.Outline(OUTLINE_STEP * self.size, region)
        elements = self.sampler.mesh(*points.T)["nr"] if len(points) else np.empty(0, int)
        inside = np.flatnonzero((elements >= 0) & self.parts[elements])
        if len(inside):
            raise self._refusal("enters", elements[inside[0]], points[inside[0]])
        covered = np.flatnonzero(emitter.Magnetisation(self.probes[:, 0]).any(axis=1))
        if len(covered):
            face = covered[0]
            raise self._refusal("overlaps", self._part_behind(face), self.probes[face, 0])

    def Distances(self, emitter: Emitter) -> Floats:
        """By face, of its probes. It refuses a source that enters or touches a part."""
        if not len(self.slots):
            return np.empty(0)
        self._require_outside(emitter)
        distances = emitter.Distances(self.probes.reshape(-1, 3)).reshape(len(self.slots), -1)
        face, probe = np.unravel_index(distances.argmin(), distances.shape)
        if distances[face, probe] < NEAREST * self.size:
            raise self._refusal("touches", self._part_behind(int(face)), self.probes[face, probe])
        return distances.min(axis=1)

    def RequireRoom(self, strands: Sequence[Strand]) -> None:
        """For the thickness of these wires."""
        for strand in strands:
            if not (strand.radius and len(self.slots)):
                continue
            corners = self.probes[:, 0]
            near = np.flatnonzero(strand.path.Distances(corners) < strand.radius + self.diameters)
            points = self.probes[near].reshape(-1, 3)
            inside = np.flatnonzero(strand.path.Distances(points) < SQUEEZED * strand.radius)
            if len(inside):
                face = near[inside[0] // len(_PROBES)]
                what = "reaches, with its radius, into"
                raise self._refusal(what, self._part_behind(face), points[inside[0]])

    @property
    def diameters(self) -> Floats:
        """Of the faces."""
        return self.sampler.tets.geometry.face_diameters[self.elements, self.sides]

    def TooCoarse(self, distances: Floats) -> Bools:
        """The elements of the air whose faces are too large for sources at these `Distances`."""
        marked = np.zeros(len(self.parts), bool)
        marked[self.elements[distances < CLEARANCE * self.diameters]] = True
        return marked

    def _along_edges(self, emitter: Emitter, rule: int) -> tuple[Floats, Floats]:
        nodes, weights = poly.gauss_rule(rule, 1)
        elements, local = self._edge_places
        points, tangents = np.empty((2, len(elements), rule, 3))
        for edge, (a, b) in enumerate(poly.EDGES):
            rows = np.flatnonzero(local == edge)
            places = poly.inset(nodes @ np.eye(4)[[a, b]])
            points[rows] = self._positions(places, elements[rows])
            side = poly.VERTICES[b] - poly.VERTICES[a]
            tangents[rows] = self.sampler.Jacobians(places, elements[rows]) @ side
        field, potential = (
            dots(function(points.reshape(-1, 3)).reshape(points.shape), tangents)
            for function in (emitter.Field, emitter.Potential)
        )
        return field * ~self.on_dirichlet[:, None], potential @ weights * ~self.on_neumann

    def Traces(self, emitter: Emitter, degree: int, rule: int) -> Traces:
        """Of a field that has the symmetry of the planes."""
        projector = poly.projector(degree, rule, 2)
        tangential = np.empty((len(self.slots), len(projector), 2))
        normal = np.empty((len(self.slots), len(projector)))
        for rows, side, places in self._on_faces(poly.gauss_rule(rule, 2)[0]):
            elements = self.elements[rows]
            points = self._positions(places, elements)
            values = emitter.Field(points.reshape(-1, 3)).reshape(points.shape)
            corners = poly.VERTICES[list(poly.FACES[side])]
            field = self.sampler.PullBack(values.copy(), pointwise.FIELD, places, elements)
            tangential[rows] = projector @ field @ (corners[1:] - corners[0]).T
            flux = self.sampler.PullBack(values, pointwise.FLUX, places, elements)
            normal[rows] = flux @ poly.AREA_NORMALS[side] @ projector.T
        moments = tangential.reshape(len(normal), 2 * len(projector))
        return Traces(moments, normal, *self._along_edges(emitter, rule))
