"""The mesh of a geometry with much detail or thin parts: as coarse as the volumes allow.

It begins with narrow triangles on the fillets and walls, and repeats with smaller elements where
a face has failed, where triangles pierce each other, or where too much volume is missed.
"""

from typing import NamedTuple

import ngsolve
import numpy as np
from netgen import meshing, occ

from ..mesh.bends import ORDER, bends_of
from ..mesh.element_maps import ElementMaps
from ..mesh.roundness import round_triangles
from ..mesh.topology.geometry import Geometry
from ..mesh.topology.tetmesh import FLAT_TOLERANCE
from . import shortfalls
from .crossings import crossing_triangles
from .dividing import Division, divided, limit_faces, part_volumes
from .gmsh_mesher import Gmsh
from .grading import SizeField, joined
from .isolation import announce
from .netgen_mesher import ELEMENTS_A_TRIANGLE, MesherError, Netgen, unclosed_sides
from .splitting import shorten_edges
from .subdivision import corners_of, edge_ends, edge_keys
from .task import Made, Task, Trouble
from .unfolding import unfold

VOLUME_TOLERANCE = 1e-3
WORST_VOLUME = 0.02
"""A mesh that misses a part's volume by more is none."""
ATTEMPTS = 10
FOR_VOLUME = 6
"""So many meshes are made at most to meet the tolerance, and the best of them is taken."""
FINER = 1.5
"""What all round faces are refined by, after a failure that has no place."""

Mesher = type[Gmsh | Netgen]


class _Candidate(NamedTuple):
    made: Made
    volume_error: float
    next_sizes: SizeField | None
    """None if it is good enough."""


def _filled(mesher: Mesher, division: Division, attempt: int, expected: float) -> meshing.Mesh:
    try:
        at_work = mesher(division)
        ngmesh = at_work.Surface()
        points = ngmesh.Coordinates().copy()
        triangles = corners_of(ngmesh, 2)
        if (crossing := crossing_triangles(points, triangles)).any():
            raise Trouble("faces pierce each other", shortfalls.on_triangles(ngmesh, crossing))
        if len(sides := unclosed_sides(ngmesh)):
            raise Trouble("the faces do not close", shortfalls.on_sides(points, sides))
        announce("filling the solids", expected + ELEMENTS_A_TRIANGLE * len(triangles))
        at_work.Fill(ngmesh)
    except MesherError as error:
        rims = shortfalls.on_rims(division.geometry, error.faces, attempt)
        raise Trouble(str(error), rims) from error
    return ngmesh


def _require_volumes(mesh: ngsolve.Mesh) -> None:
    """Of the straight elements. Gmsh leaves flat ones where faces are tangent, and in a wall."""
    maps = ElementMaps(mesh)
    is_full = Geometry(maps.points, maps.corners).fullness > FLAT_TOLERANCE
    if (flat := maps.Folded() | ~is_full).any():
        edges = np.unique(edge_keys(maps.corners[flat]))
        sides = edge_ends(edges).T
        raise Trouble("elements have no volume", shortfalls.on_sides(maps.points, sides))


def volume_error(mesh: ngsolve.Mesh, geometry: occ.OCCGeometry) -> float:
    """Relative, of the part that has the largest."""
    meshed = np.array(ngsolve.Integrate(1, mesh, order=2 * ORDER, region_wise=True))
    drawn = np.array([solid.mass for solid in geometry.solids])
    if len(meshed) != len(drawn):
        return np.inf
    parts = np.unique([solid.name or "" for solid in geometry.solids], return_inverse=True)[1]
    return float(np.abs(np.bincount(parts, meshed) / np.bincount(parts, drawn) - 1).max())


def _candidate(task: Task, ngmesh: meshing.Mesh, added: SizeField) -> _Candidate:
    announce("curving the elements", ngmesh.ne)
    if len(task.reach.sizes):
        shorten_edges(ngmesh, task.reach)
    mesh = ngsolve.Mesh(ngmesh)
    _require_volumes(mesh)
    mesh.Curve(ORDER)
    if not round_triangles(mesh).any():
        mesh.Curve(1)
        return _Candidate(Made(mesh, False, added), volume_error(mesh, task.geometry), None)
    full = bends_of(mesh)
    made = Made(mesh, unfold(mesh), added)
    error = volume_error(mesh, task.geometry)
    missed, sizes = shortfalls.missed_volume(
        mesh, full, bends_of(mesh), part_volumes(task.geometry)
    )
    # OpenCASCADE's own volume of some splines is off by more than the tolerance.
    is_good = error <= VOLUME_TOLERANCE or 3 * missed <= VOLUME_TOLERANCE
    return _Candidate(made, error, None if is_good else sizes)


def coarse_mesh(task: Task, mesher: Mesher) -> Made:
    """It writes sizes into the task's geometry, which must be a copy of our own."""
    geometry = task.geometry
    fineness = 1.0
    bulges = limit_faces(geometry)
    added = joined([])
    candidates: list[_Candidate] = []
    trouble = Trouble("the elements miss the volume of a part")
    for attempt in range(ATTEMPTS):
        announce("meshing the faces", task.expected)
        division = divided(geometry, bulges, joined([task.field, added]))
        try:
            newest = _candidate(task, _filled(mesher, division, attempt, task.expected), added)
        except Trouble as error:
            trouble = error
            added = joined([added, error.field])
            if not len(error.field.sizes):
                if fineness > FINER:
                    break
                fineness *= FINER
                bulges = limit_faces(geometry, fineness)
            continue
        candidates.append(newest)
        if newest.next_sizes is None or len(candidates) == FOR_VOLUME:
            break
        added = joined([added, newest.next_sizes])
    best = min(candidates, key=lambda candidate: candidate.volume_error, default=None)
    if best is None or best.volume_error > WORST_VOLUME:
        raise trouble
    return best.made
