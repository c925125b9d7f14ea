"""Meshing a geometry, for the first time or again: one way after the other, each in a process."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import NamedTuple

import ngsolve
from netgen import occ

from ..errors import CurlEstError
from ..mesh.bends import ORDER, bends_of, set_bends
from ..mesh.distributed import is_one_of_many
from ..mesh.drawn import has_round_faces
from ..mesh.lineage import Lineage, Recipe, lineage_of, with_lineage
from ..mesh.magnifying import curve, magnification, magnified, move_to
from ..mesh.travelling import Travelling
from ..mesh.twins import copy_of, twins_of
from .blame import Failure, refusal
from .coarse import coarse_mesh
from .folds import CUSP_ADVICE, mend
from .gmsh_mesher import Gmsh, has_gmsh
from .graded import GRADING, graded_mesh, has_flat_elements
from .grading import SizeField, joined
from .isolation import Breakdown, isolated
from .netgen_mesher import Netgen
from .regions import copy_names
from .sides import are_sides_alike
from .sizes import asked_elements
from .task import Made, Task, Trouble

MOST_GROWTH = 40
"""A new mesh is not expected to have more than this many times the elements of the old one."""
_SLOW_IMPORTS = "scipy.optimize", "scipy.spatial", "scipy.sparse.csgraph", "scipy.sparse.linalg"


class Way(NamedTuple):
    mesher: str
    is_coarse: bool
    make: Callable[[Task], Made]


HASTY = Way("Netgen", False, partial(graded_mesh, is_patient=False))
PATIENT = Way("Netgen", False, partial(graded_mesh, is_patient=True))
BY_GMSH = Way("Gmsh", True, partial(coarse_mesh, mesher=Gmsh))
BY_NETGEN = Way("Netgen", True, partial(coarse_mesh, mesher=Netgen))


def coarse_ways() -> list[Way]:
    return [BY_GMSH, BY_NETGEN] if has_gmsh() else [BY_NETGEN]


def _shrunk(made: Made, geometry: occ.OCCGeometry, factor: float) -> ngsolve.Mesh:
    """A copy on the geometry itself, which Netgen has never bisected."""
    ngmesh = copy_of(made.mesh.ngmesh)
    move_to(ngmesh, geometry, 1 / factor)
    mesh = ngsolve.Mesh(ngmesh)
    if made.has_own_shape:
        set_bends(mesh, bends_of(made.mesh) / factor)
    elif made.mesh.GetCurveOrder() > 1:
        curve(mesh, made.mesh.GetCurveOrder())
        mend(mesh)
    return mesh


def _job(way: Way, task: Task) -> Travelling | Trouble:
    """Each way works at the same size, whatever the unit."""
    factor = magnification(task.geometry)
    enlarged = task._replace(
        geometry=magnified(task.geometry, factor),
        field=task.field.Scaled(factor),
        reach=task.reach.Scaled(factor),
    )
    try:
        made = way.make(enlarged)
    except Trouble as trouble:
        return Trouble(str(trouble), trouble.field.Scaled(1 / factor))
    mesh = _shrunk(made, task.geometry, factor)
    if not are_sides_alike(mesh):
        return Trouble("the sides of the sector differ")
    recipe = Recipe(way.is_coarse, has_flat_elements(mesh.ngmesh), *made.added.Scaled(1 / factor))
    return Travelling(with_lineage(mesh, Lineage(mesh, False, made.has_own_shape, recipe)))


def _by_first_that_works(task: Task, ways: Sequence[Way]) -> ngsolve.Mesh:
    for name in _SLOW_IMPORTS:  # once here, and not in each fork
        import_module(name)
    failures = []
    for way in ways:
        try:
            result = isolated(partial(_job, way, task), "reading the geometry", task.expected)
        except Breakdown as breakdown:
            result = Trouble(f"it {breakdown}")
        if not isinstance(result, Trouble):
            return result
        failures.append(Failure(way.mesher, result))
    raise refusal(task.geometry, failures)


def _first_task(geometry: occ.OCCGeometry, order: int | None) -> Task:
    return Task(geometry, order, joined([]), joined([]), GRADING, asked_elements(geometry.solids))


def first_mesh(geometry: occ.OCCGeometry, doubts: list[str]) -> ngsolve.Mesh:
    """A coarse mesh. Its lineage keeps the sizes that the geometry needs, for all later meshes."""
    mesh = _by_first_that_works(_first_task(geometry, None), [HASTY, *coarse_ways(), PATIENT])
    lineage = lineage_of(mesh)
    if lineage.inherits_shape and is_one_of_many():  # each rank curves its part for itself
        with_lineage(mesh, lineage._replace(inherits_shape=False)).Curve(ORDER)
        mend(mesh)
    if mesh.GetCurveOrder() < ORDER and has_round_faces(mesh):
        doubts.append(
            f"Curve({ORDER}) would fold some elements, so the parts have the rougher shape of "
            f"Curve({mesh.GetCurveOrder()}). {CUSP_ADVICE}"
        )
    return mesh


def rough_mesh(geometry: occ.OCCGeometry) -> ngsolve.Mesh:
    """With straight elements, as few as Netgen likes."""
    return _by_first_that_works(_first_task(geometry, 1), [HASTY])


def _on_both_sides(mesh: ngsolve.Mesh, field: SizeField) -> SizeField:
    """Netgen meshes one periodic side and copies it, so each must feel the sizes at the other."""
    points = mesh.ngmesh.Coordinates()
    fields = [field]
    for twins in twins_of(mesh.ngmesh):
        matrix, shift = twins.Map(points)
        for moved in (field.points @ matrix.T + shift, (field.points - shift) @ matrix):
            is_near = ((points.min(axis=0) <= moved) & (moved <= points.max(axis=0))).all(axis=1)
            fields.append(SizeField(moved[is_near], field.sizes[is_near]))
    return joined(fields)


def remesh(
    mesh: ngsolve.Mesh, field: SizeField, grading: float = GRADING, reach: SizeField | None = None
) -> ngsolve.Mesh:
    """A new mesh of the same OCC geometry, with the same regions and the same order of `Curve`.

    The order is lower only where a cusp calls for it. The mesh is no coarser than `field` or the
    grading of `MeshParts`. The old one stays as it is, also when all ways fail and this raises a
    CurlEstError. For `reach`, see `shorten_edges`.
    """
    geometry = mesh.ngmesh.GetGeometry()
    if not isinstance(geometry, occ.OCCGeometry):
        raise CurlEstError("Only a mesh of an OCC geometry can be made anew. Use MeshParts.")
    origin, *_, recipe = lineage_of(mesh)
    needed = SizeField(recipe.points, recipe.sizes)
    expected = MOST_GROWTH * mesh.ne + asked_elements(geometry.solids)
    sizes = _on_both_sides(mesh, joined([needed, field]))
    task = Task(geometry, mesh.GetCurveOrder(), sizes, reach or joined([]), grading, expected)
    new = _by_first_that_works(task, coarse_ways() if recipe.is_coarse else [PATIENT])
    copy_names(mesh, new)
    return with_lineage(new, Lineage(origin, False, lineage_of(new).inherits_shape, recipe))
