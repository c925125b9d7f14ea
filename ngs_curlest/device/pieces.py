"""What lies in the mesh of each winding, as a `Coil`."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..mesh.roundness import area_normals
from ..mesh.topology.tetmesh import read_mesh
from ..mesh.whole import on_whole
from ..meshing.chamber import SIDES
from ..numerics.arrays import Floats
from ..problems.currents import Coil
from .courses import Course, coil_kind, course_of, sense_of_leads
from .layout import Layout
from .symmetry import Group


class Piece(NamedTuple):
    coil: Coil
    share: float
    """Its ampere-turns for each of the whole winding's, with a sign."""


def _unclear(name: str) -> CurlEstError:
    return CurlEstError(
        f"It is not clear how the current of {name!r} runs in the meshed part. Pass symmetry=None."
    )


def _end_senses(mesh: ngsolve.Mesh, name: str, walls: dict[str, Floats], course: Course) -> Floats:
    """By boundary: 1 where the current enters, and −1 where it leaves. `walls` has the normals."""
    tets = read_mesh(mesh)
    cells = tets.cells
    owners = tets.materials[cells.face_slots[tets.triangle_faces] >> 2]
    is_own = (np.array(mesh.GetMaterials()) == name)[owners]
    centres = tets.points[cells.FaceCorners(tets.triangle_faces)].mean(axis=1)
    areas = np.linalg.norm(area_normals(mesh.ngmesh), axis=1, keepdims=True)
    names = mesh.GetBoundaries()
    senses = np.zeros(len(names))
    for number in np.unique(tets.triangle_regions[is_own]):
        if names[number] in walls:
            own = is_own & (tets.triangle_regions == number)
            senses[number] = course.Sense(Course(centres[own], areas[own] * walls[names[number]]))
            if not senses[number]:
                raise _unclear(name)
    return senses


def crosses_sides(mesh: ngsolve.Mesh, names: list[str]) -> bool:
    """Whether these parts reach a side of the sector."""
    tets = read_mesh(mesh)
    on_sides = tets.triangle_faces[np.isin(mesh.GetBoundaries(), SIDES)[tets.triangle_regions]]
    owners = tets.materials[tets.cells.face_slots[on_sides] >> 2]
    return bool(np.isin(mesh.GetMaterials(), names)[owners].any())


def joined_piece(
    mesh: ngsolve.Mesh, layout: Layout, group: Group, courses: dict[str, Course]
) -> Piece:
    """Of the windings that a sector's sides cut into pieces of one. Its share is the first's."""
    name = next(iter(courses))
    coil = Coil(mesh, list(courses), 1.0, kind=layout.windings[name].kind, periodic=group.periodic)
    turns = group.Symmetric({other: float(other == name) for other in layout.windings})
    points = np.vstack([course.points for course in courses.values()])
    flows = np.vstack([turns[own] / turns[name] * course.flows for own, course in courses.items()])
    sense = Course(points, flows).Sense(course_of(coil))
    if not sense:
        raise _unclear(name)
    return Piece(coil, sense / group.Strands(name))


def piece_of(
    mesh: ngsolve.Mesh, layout: Layout, group: Group, name: str, course: Course | None
) -> Piece:
    """`course` is needed where a wall cuts the winding."""
    winding = layout.windings[name]
    chamber = group.chamber
    walls = zip(chamber.names, chamber.normals, group.walls, strict=True)
    cuts = [(wall, normal, m.senses[name]) for wall, normal, m in walls if m.parts[name] == name]
    if not cuts:
        coil = Coil(mesh, name, 1.0, kind=coil_kind(layout, name), axis=winding.axis)
        if winding.terminals is None:
            return Piece(coil, 1.0)
        return Piece(coil, on_whole(mesh, lambda _: sense_of_leads(layout, name, course_of(coil))))
    assert course is not None
    across = {wall: normal for wall, normal, sense in cuts if sense < 0}
    ends = None
    if across:
        senses = on_whole(mesh, lambda whole: _end_senses(whole, name, across, course))
        masks = (ngsolve.BitArray((senses == sense).tolist()) for sense in (1, -1))
        ends = [ngsolve.Region(mesh, ngsolve.BND, mask) for mask in masks]
    coil = Coil(mesh, name, 1.0, kind=winding.kind, terminals=ends)
    sense = on_whole(mesh, lambda _: course.Sense(course_of(coil)))
    if not sense:
        raise _unclear(name)
    return Piece(coil, sense / group.Strands(name))
