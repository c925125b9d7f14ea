"""A rigid motion, and the walls along which it may carry the air.

Virtual work needs a motion that maps the domain onto itself, and Γ_T onto itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fields.frames import dots, lengths
from ..mesh.topology.gluing import GluedCells
from ..mesh.topology.tetmesh import TetMesh
from ..model.model import Discretisation
from ..numerics.arrays import Bools, Floats, Ints, add_up
from ..numerics.reference import polynomials as poly
from .faces import Faces
from .whole import Image, total

SLIDING = 1e-7
"""A velocity lies in a wall, or along an edge, if less than this share of it does not."""
SAME_WALL = 1e-6
"""Two faces continue each other if their unit normals differ by less."""
_FACE_RULE = 3
_SIDES = ((0, 1), (0, 2), (1, 2))
"""Of a triangle, in the order of `Cells.face_edges`."""
_ALONG_SIDE = np.linspace(0, 1, 8)[:, None]


@dataclass(frozen=True, eq=False)
class Motion:
    """With the velocity `translation + spin × (x − through)`."""

    translation: Floats
    spin: Floats
    through: Floats

    def Velocities(self, positions: Floats) -> Floats:
        return self.translation + np.cross(self.spin, positions - self.through)

    def Speed(self, diameter: float) -> float:
        """A typical one in a mesh of this size."""
        return float(lengths(self.translation) + lengths(self.spin) * diameter)

    def SumOver(self, images: Sequence[Image], size: float) -> "Motion":
        """Of what it is in each image, seen in the meshed part of a device of this size."""
        throughs = [image.Preimage(self.through) for image in images]
        spins = [np.linalg.det(image.matrix) * self.spin @ image.matrix for image in images]
        centre = np.mean(throughs, axis=0) if images else self.through
        translations = [
            self.translation @ image.matrix + np.cross(spin, centre - through)
            for image, spin, through in zip(images, spins, throughs, strict=True)
        ]
        return Motion(total(translations, self.Speed(size)), total(spins), centre)

    def IsLike(self, other: "Motion", size: float) -> bool:
        places = self.through + size * np.vstack([np.zeros(3), np.eye(3)])
        differences = self.Velocities(places) - other.Velocities(places)
        return bool(lengths(differences).max() <= SLIDING * self.Speed(size))


def unlike_images(motion: Motion, tets: TetMesh) -> Ints:
    """The slots of the periodic faces across which the velocity does not go on as it is."""
    cells = tets.cells
    if not isinstance(cells, GluedCells):
        return np.empty(0, int)
    places = tets.points[0] + tets.diameter * np.vstack([np.zeros(3), np.eye(3)])
    misfits = [
        motion.Velocities(repeat.Moved(places)) - motion.Velocities(places) @ repeat.matrix.T
        for repeat in cells.repeats
    ]
    differs = lengths(np.array(misfits)).max(axis=1) > SLIDING * motion.Speed(tets.diameter)
    return np.array([cells.cut.slots, cells.cut.images])[:, differs[cells.cut.repeats]].ravel()


def slides_on(motion: Motion, discretisation: Discretisation, slots: Ints) -> Bools:
    """The outer faces on which the stress, a pure pressure there, does no work."""
    tets = discretisation.tets
    boundary = discretisation.boundary
    numbers = tets.cells.faces.ravel()[slots]
    faces = Faces(discretisation.sampler, slots, poly.gauss_rule(_FACE_RULE, 2)[0])
    across = np.abs(dots(motion.Velocities(faces.positions), faces.normals)).max(axis=1)
    slides = across <= SLIDING * motion.Speed(tets.diameter)
    on_dirichlet = discretisation.domain.dirichlet[numbers]
    applied = boundary.applied_field
    background = discretisation.medium.background
    if applied is not None and background is not None:
        is_normal = lengths(np.cross(faces.normals, applied)) <= SLIDING * lengths(applied)
        is_parallel = np.abs(faces.normals @ background) <= SLIDING * lengths(background)
        slides &= np.where(on_dirichlet[:, None], is_normal, is_parallel).all(axis=1)
    if boundary.open is not None:
        slides &= ~boundary.open.Faces(tets)[numbers]
    return slides & ~(on_dirichlet & boundary.has_data)


def _crosses_sides(motion: Motion, discretisation: Discretisation, slots: Ints) -> Bools:
    """(face, 3): whether the velocity has a part across each side."""
    corners = np.eye(3)
    points = [(1 - _ALONG_SIDE) * corners[a] + _ALONG_SIDE * corners[b] for a, b in _SIDES]
    faces = Faces(discretisation.sampler, slots, np.vstack(points))
    positions = faces.positions.reshape(len(slots), len(_SIDES), len(_ALONG_SIDE), 3)
    chords = np.diff(positions, axis=2)
    velocities = motion.Velocities(positions[:, :, 1:])
    across = lengths(np.cross(velocities, chords)) / lengths(chords)
    return across.max(axis=2) > SLIDING * motion.Speed(discretisation.tets.diameter)


def crossed_rims(motion: Motion, discretisation: Discretisation, slots: Ints) -> Bools:
    """The vertices of those rims of the sliding faces `slots` that the motion would move.

    A rim is where Γ_T meets Γ_N, or where a wall bends or ends, as a sheet does. The field may
    be singular enough there to pull on the line itself.
    """
    cells = discretisation.cells
    numbers = cells.faces.ravel()[slots]
    edges = cells.face_edges[numbers]
    normals = Faces(discretisation.sampler, slots, poly.gauss_rule(1, 2)[0]).normals[:, 0]
    conditions = np.where(discretisation.domain.dirichlet[numbers], 1.0, -1.0)

    def by_edge(values: Floats) -> Floats:
        sums = add_up(edges, np.repeat(values, len(_SIDES)), cells.edge_count)
        return cells.shared_edges.Sum(sums)[edges]

    is_inner = by_edge(np.ones(len(slots))) == 2
    for component in (conditions[:, None] * normals).T:
        is_inner &= np.abs(by_edge(component) - 2 * component[:, None]) <= SAME_WALL
    is_inner &= np.abs(by_edge(conditions)) == 2
    on_rim = np.zeros(cells.vertex_count, bool)
    on_rim[cells.edge_ends[edges[~is_inner & _crosses_sides(motion, discretisation, slots)]]] = True
    return on_rim
