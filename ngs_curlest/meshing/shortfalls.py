"""Where a coarse mesh falls short, as smaller sizes for the next attempt."""

import ngsolve
import numpy as np
from netgen import meshing, occ

from ..mesh.roundness import area_normals, round_triangles
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference.polynomials import EDGES
from .dividing import DEGENERATE, chords_of
from .grading import SizeField, joined
from .subdivision import corners_of, edge_keys
from .surface import SIDES, STEPS, sample_surface

SHRINKING = 0.6
MARKED = 0.8
"""The share of the missed volume at which the sizes are lowered."""
_STRAIGHT = 1e-4
"""A side that bulges by less of its length."""
_MOST_ON_RIM = 50


def on_rims(geometry: occ.OCCGeometry, faces: tuple[int, ...], attempt: int) -> SizeField:
    """Of faces that could not be meshed: a few times their width, and less with each attempt."""
    fields = []
    for face in (geometry.faces[number] for number in faces):
        edges = [edge for edge in face.edges if edge.mass > DEGENERATE]
        rim = sum(edge.mass for edge in edges)
        size = max(4 * abs(face.mass) / rim, rim / _MOST_ON_RIM) * SHRINKING**attempt
        for edge in edges:
            points = chords_of(edge, np.linspace(0, 1, 3 + int(2 * edge.mass / size)))[0]
            fields.append(SizeField(points, np.full(len(points), size)))
    return joined(fields)


def on_sides(points: Floats, sides: Ints) -> SizeField:
    starts, ends = points[sides.T]
    return SizeField((starts + ends) / 2, SHRINKING * np.linalg.norm(ends - starts, axis=1))


def on_triangles(ngmesh: meshing.Mesh, chosen: Bools) -> SizeField:
    """Along the sides that lie farthest from their face, or else along the longest."""
    sides = sample_surface(ngmesh).points[chosen][:, SIDES]
    starts, middles, ends = sides[:, :, 0], sides[:, :, STEPS // 2], sides[:, :, -1]
    lengths = np.linalg.norm(ends - starts, axis=2)
    bulges = np.linalg.norm(middles - (starts + ends) / 2, axis=2)
    blamed = (bulges > _STRAIGHT * lengths) & (2 * bulges > bulges.max(axis=1, keepdims=True))
    if not blamed.any():
        blamed = lengths == lengths.max(axis=1, keepdims=True)
    sizes = np.repeat(SHRINKING * lengths[blamed], STEPS + 1)
    return SizeField(sides[blamed].reshape(-1, 3), sizes)


def _areas_beside(mesh: ngsolve.Mesh, edges: Ints) -> Floats:
    """A third of the round triangles at each edge."""
    is_round = round_triangles(mesh)
    sides, places = np.unique(edge_keys(corners_of(mesh.ngmesh, 2)[is_round]), return_inverse=True)
    areas = np.linalg.norm(area_normals(mesh.ngmesh)[is_round], axis=1)
    beside = np.bincount(places.ravel(), np.repeat(areas, 3)) / 3
    where = np.searchsorted(sides, edges).clip(max=len(sides) - 1)
    return np.where(sides[where] == edges, beside[where], 0.0)


def missed_volume(
    mesh: ngsolve.Mesh, full: Floats, kept: Floats, volumes: Floats
) -> tuple[float, SizeField]:
    """About its share of the parts, and sizes where most of it lies.

    `full` are the bends that `Curve` gave, and `kept` those that the mesh has. `volumes` are those
    of each solid's part.
    """
    corners = corners_of(mesh.ngmesh, 3)
    ends = mesh.ngmesh.Coordinates()[corners[:, EDGES]].reshape(-1, 2, 3)
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    bends = full[:, :12].reshape(-1, 2, 3)
    bulges = np.linalg.norm(bends, axis=2).max(axis=1)
    taken_back = np.linalg.norm(bends - kept[:, :12].reshape(-1, 2, 3), axis=2).max(axis=1)
    beyond_cubic = bulges * (2 * bulges / lengths) ** 3
    edges = edge_keys(corners).ravel()
    solids = np.repeat(mesh.ngmesh.Elements3D().NumPy()["index"] - 1, len(EDGES))
    shares = _areas_beside(mesh, edges) * (taken_back + beyond_cubic) / volumes[solids]

    largest_first = np.argsort(-shares)
    each_once = largest_first[np.sort(np.unique(edges[largest_first], return_index=True)[1])]
    reached = np.cumsum(shares[each_once])
    marked = each_once[: 1 + np.searchsorted(reached, MARKED * reached[-1])]
    middles = (ends[marked] + bends[marked]).mean(axis=1)
    return reached[-1], SizeField(middles, SHRINKING * lengths[marked])
