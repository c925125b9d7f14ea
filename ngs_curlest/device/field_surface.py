"""|B| on the parts of the whole device, as triangles."""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..fields.sampling import POSITION, Sampler
from ..mesh.solids import AIR
from ..numerics.arrays import Bools, Floats, Ints
from ..output.cutaway import Quarter
from ..output.surface import Surface, joined, normals_of, point_numbers
from .fields import Fields
from .symmetry import Group

TRIANGLES = 100_000
"""Elements are divided as far as this many allow, to follow their curvature and their field."""
MOST_DIVISIONS = 6
INSET = 0.1
"""The field is read this far towards an element's centre: it overshoots in the corners."""


class Lattice(NamedTuple):
    """The reference element, divided."""

    nodes: Floats
    """(node, 4), barycentric."""
    tetrahedra: Ints
    faces: Ints
    """(4, triangle, 3), by the corner that lies opposite. Their normals point outwards."""
    corners: Ints


def _lattice(divisions: int) -> Lattice:
    """Kuhn's division of the cubes, within divisions ≥ x ≥ y ≥ z ≥ 0."""
    cubes = np.array(list(product(range(divisions), repeat=3)))
    steps = np.eye(4, dtype=int)[[(3, *order) for order in permutations(range(3))], :3]
    corners = (cubes[:, None, None] + steps.cumsum(axis=1)).reshape(-1, 4, 3)
    weights = -np.diff(corners, prepend=divisions, append=0)
    weights = weights[(weights >= 0).all(axis=(1, 2))]
    nodes, numbers = np.unique(weights.reshape(-1, 4), axis=0, return_inverse=True)
    tetrahedra = numbers.reshape(-1, 4)
    triangles = tetrahedra[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]].reshape(-1, 3)
    nodes = nodes / divisions
    places = nodes[triangles, 1:]
    is_inward = (normals_of(places) * (places[:, 0] - 1 / 4)).sum(axis=1) < 0
    triangles[is_inward] = triangles[is_inward, ::-1]
    faces = [triangles[~nodes[triangles, corner].any(axis=1)] for corner in range(4)]
    return Lattice(nodes, tetrahedra, np.array(faces), nodes.argmax(axis=0))


def _smoothed(values: Floats, numbers: Ints, volumes: Floats) -> Floats:
    """One value a node. The weights are the volumes, or thin elements would leave streaks."""
    weights = volumes.repeat(values.shape[1])
    sums = np.bincount(numbers.ravel(), weights * values.ravel())
    return (sums / np.bincount(numbers.ravel(), weights))[numbers]


def _cut_open(cells: Floats, is_skin: Bools, lattice: Lattice, quarter: Quarter) -> Floats:
    """Triangles, from the nodes of elements (element, node, 4) and their faces (element, 4)."""
    walls = quarter.Walls(cells[quarter.Crosses(cells)][:, lattice.tetrahedra].reshape(-1, 4, 4))
    return np.concatenate([quarter.Outside(_skin(cells, is_skin, lattice)), walls])


def _skin(cells: Floats, is_skin: Bools, lattice: Lattice) -> Floats:
    elements, faces = np.nonzero(is_skin)
    corners = cells[:, lattice.corners, :3]
    is_mirrored = np.linalg.det(corners[:, 1:] - corners[:, :1])[elements] < 0
    nodes = lattice.faces[faces]
    nodes[is_mirrored] = nodes[is_mirrored, :, ::-1]
    return cells[elements[:, None, None], nodes].reshape(-1, 3, 4)


def field_surface(fields: Fields, group: Group, scale: float) -> Surface:
    """In tesla, and in the unit `scale`. A quarter is cut away, but no part as a whole."""
    sampler = Sampler(fields.mesh)
    tets = sampler.tets
    names, regions = np.unique(fields.mesh.GetMaterials(), return_inverse=True)
    owners = regions[tets.materials]
    elements = np.flatnonzero(names[owners] != AIR)
    # A part's face without a neighbour lies in a plane of symmetry, and so inside the device.
    opposite = tets.cells.opposite.reshape(-1, 4)[elements]
    is_skin = (opposite >= 0) & (owners[opposite >> 2] != owners[elements, None])
    owners = owners[elements]

    divisions = np.sqrt(TRIANGLES / (is_skin.sum() * len(group.images)))
    lattice = _lattice(int(np.clip(divisions, 1, MOST_DIVISIONS)))
    points = sampler.Values(POSITION, "The mesh", lattice.nodes, elements)
    B = sampler.Values(fields.B, "B", (1 - INSET) * lattice.nodes + INSET / 4, elements)
    volumes = np.abs(tets.geometry.determinants[elements])
    sizes = _smoothed(lengths(B), point_numbers(points, owners), volumes)

    pieces: dict[str, list[tuple[Floats, Bools]]] = {}
    for image, owner in product(group.images, np.unique(owners)):
        own = owners == owner
        moved = (points[own] @ image.matrix.T + image.shift) / scale
        piece = np.dstack([moved, sizes[own]]), is_skin[own]
        pieces.setdefault(image.parts[names[owner]], []).append(piece)
    parts = [tuple(map(np.concatenate, zip(*own, strict=True))) for own in pieces.values()]

    everything = np.concatenate([cells[..., :3].reshape(-1, 3) for cells, _ in parts])
    quarter = Quarter(np.array([everything.min(axis=0), everything.max(axis=0)]))
    surfaces = []
    for number, (cells, faces) in enumerate(parts):
        if quarter.Holds(cells):
            triangles = _skin(cells, faces, lattice)
        else:
            triangles = _cut_open(cells, faces, lattice, quarter)
        surfaces.append(Surface(triangles, np.full(len(triangles), number)))
    return joined(surfaces)
