"""Planes of symmetry whose condition is not the one that the sources call for.

B is an axial vector. So a plane along a current, or across a magnetisation or an applied field,
has H×n = 0. One across a current, or along those, has B·n = 0.
"""

from collections.abc import Iterator

import ngsolve
import numpy as np

from ...errors import quoted
from ...fields.expressions import Function
from ...fields.frames import lengths
from ...fields.sampling import Sampler
from ...mesh.distributed import has_whole
from ...mesh.sections import sections
from ...mesh.topology.regions import region_names
from ...mesh.topology.surface import Surface
from ...mesh.whole import on_whole
from ...numerics.arrays import Bools, Floats, add_up
from ...numerics.reference import polynomials as poly
from ..exterior.shape import Shape
from ..model import Model
from ..planes import Plane, symmetry_of

MISFIT = 0.02
"""A source fits a plane if less than this share of it, in L² on the cut, does not."""
ROUND_OFF = 1e-9
SAME_MEDIUM = 1e-12
_POINTS = poly.gauss_rule(2, 2)[0]


def _on_faces(sampler: Sampler, function: Function, faces: Bools) -> tuple[Floats, Floats]:
    """(face, point, 3), weighted by the root of the area; and the material under each face."""
    tets = sampler.tets
    slots = tets.cells.face_slots[faces]
    values = sampler.OnFaces(function, "A source", _POINTS, slots, poly.INSET)
    areas = tets.geometry.face_areas.ravel()[slots]
    return values * np.sqrt(areas)[:, None, None], tets.materials[slots >> 2]


def _advice(plane: Plane, source: str, fits_dirichlet: bool, fits_neumann: bool) -> str:
    """Empty if the plane's condition fits."""
    if fits_dirichlet if plane.is_dirichlet else fits_neumann:
        return ""
    fault = f"The plane {plane} does not fit {source}, so the mirror image would be another device."
    if fits_dirichlet:
        return f"{fault} Add {plane.name!r} to dirichlet."
    if fits_neumann:
        return f"{fault} Take {plane.name!r} out of dirichlet."
    return f"{fault} No condition fits: leave this plane out of `symmetry`."


def _of_parts(model: Model, sampler: Sampler, plane: Plane, cut: Bools) -> Iterator[str]:
    names = np.array(region_names(model.mesh, ngsolve.VOL))
    sources = {
        "remanence": model.material.remanence,
        "current": model.source.Density() if model.source else None,
    }
    for noun, function in sources.items():
        if function is None:
            continue
        values, materials = _on_faces(sampler, function, plane.faces & cut)
        squares = (values @ plane.normal) ** 2, lengths(np.cross(values, plane.normal)) ** 2
        across, along = (
            sampler.ranks.Totals(add_up(materials, part.sum(axis=1), len(names)))
            for part in squares
        )
        inside = sampler.Values(function, "A source", poly.CENTROID, sampler.everywhere)
        noise = ROUND_OFF * sampler.ranks.Largest(np.abs(inside)) * sampler.tets.diameter
        allowed = MISFIT**2 * (across + along) + noise**2
        is_across, is_along = along <= allowed, across <= allowed
        if noun == "current":
            # A meshed coil's current is not exactly normal to its ends, but is exactly tangent to
            # its sides.
            is_across = is_along
            is_along = across + noise**2 >= along
        for name, *fits in zip(names.tolist(), is_across, is_along, strict=True):
            yield _advice(plane, f"the {noun} in {quoted([name])}", *fits)


def _has_iron(model: Model, sampler: Sampler) -> bool:
    mu = model.material.Permeability(sampler, poly.CENTROID, sampler.everywhere)
    largest = sampler.ranks.Largest(mu)
    identity = np.eye(3).ravel() if mu.shape[2] == 9 else 1.0
    differs = np.abs(mu - largest * identity) > SAME_MEDIUM * largest
    return (
        sampler.ranks.Anywhere(differs)
        or model.material.saturates.any() != model.material.saturates.all()
    )


def _of_applied_field(
    model: Model, sampler: Sampler, shape: Shape | None, planes: list[Plane]
) -> Iterator[str]:
    """Only iron and conductors answer it. In air alone it is added, whatever the planes."""
    boundary = model.boundary
    applied = boundary.applied_field
    if applied is None or boundary.has_data:
        return
    anywhere = sampler.ranks.Anywhere
    walls = boundary.InnerWalls(sampler, shape)
    dirichlet = boundary.WallsOn(sampler.tets).dirichlet
    if anywhere(walls & dirichlet):
        yield (
            "On the wall of a cavity, `dirichlet` prescribes H×n as the applied field has it, so "
            "the cavity is no ideal iron. Mesh the iron, and give it a large mu."
        )
    is_answered = anywhere(walls) or _has_iron(model, sampler)
    allowed = MISFIT * lengths(applied)
    for plane in planes:
        is_across = lengths(np.cross(applied, plane.normal)) <= allowed
        is_along = abs(applied @ plane.normal) <= allowed
        if plane.is_dirichlet is not None and is_answered:
            yield _advice(plane, "the applied field", is_across, is_along)
        elif plane.is_dirichlet is None and (
            not is_across or anywhere(plane.faces & ~dirichlet & ~walls)
        ):
            yield (
                f"On the plane {plane}, both conditions hold for the field less the applied one. "
                "So no part of it is ideal iron or a perfect conductor. Give that part a thickness."
            )


def symmetry_doubts(model: Model, sampler: Sampler) -> list[str]:
    """A part that only touches a plane may face any image, so only those that are cut count."""
    shape = model.boundary.OpenShape(sampler)
    planes = symmetry_of(sampler, model.boundary, shape).planes
    doubts = list(_of_applied_field(model, sampler, shape, planes))
    planes = [plane for plane in planes if plane.is_dirichlet is not None]
    if planes and has_whole(model.mesh):
        cut = Surface(on_whole(model.mesh, sections)).Faces(sampler.tets)
        for plane in planes:
            doubts += _of_parts(model, sampler, plane, cut)
    return [doubt for doubt in dict.fromkeys(doubts) if doubt]
