"""Noticing a current that is given on a surface, where it would be lost."""

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...fields.expressions import Function, read_expression
from ...mesh.topology.regions import region_mask
from ...numerics.arrays import Bools
from ...numerics.parallel.ranks import ranks_of

REMEDY = (
    "Currents on surfaces are not supported. Give the conductor a thickness and a material of its "
    "own, and pass a Coil of it, or the current per width over that thickness as J."
)


def boundaries_named(mesh: ngsolve.Mesh, selection: object) -> Bools | None:
    """The boundaries that are meant by what names no material."""
    for kind in ngsolve.VOL, ngsolve.BND:
        try:
            mask = region_mask(mesh, kind, selection)
        except CurlEstError:
            continue
        return mask if kind == ngsolve.BND else None
    return None


def refuse_boundary(mesh: ngsolve.Mesh, selection: object, role: str) -> None:
    if boundaries_named(mesh, selection) is not None:
        shown = f" {selection!r}" if isinstance(selection, str) else ""
        raise CurlEstError(f"{role}{shown} is a boundary, not a material. {REMEDY}")


def refuse_surface_terms(mesh: ngsolve.Mesh, J: object) -> None:
    """For J as the user wrote it."""
    for key in J if isinstance(J, dict) else ():
        refuse_boundary(mesh, key, "The key of J")
    if isinstance(J, ngsolve.comp.SumOfIntegrals):
        raise CurlEstError(f"J must be a density, not an integral with dx or ds. {REMEDY}")


def _has_no_volume(field: ngsolve.GridFunction) -> bool:
    mesh = field.space.mesh
    return not field.space.GetDofs(mesh.Materials(".*")).NumSet()


def _lives_on_boundaries(mesh: ngsolve.Mesh, function: Function) -> bool:
    expression = read_expression(function)
    if any(_has_no_volume(field) for field in expression.fields if field.space.mesh.levels == 1):
        return True
    try:
        inside = ngsolve.Integrate(function * function, mesh, order=3 if expression.opaque else 0)
        if inside or expression.conditions or not expression.opaque:
            return False
        return bool(np.nan_to_num(ngsolve.Integrate(function * function, mesh, ngsolve.BND)))
    except Exception as error:  # any other fault is named where J is sampled
        return "defined on BND" in str(error) or "No volume elements" in str(error)


def refuse_surface_function(mesh: ngsolve.Mesh, function: Function) -> None:
    """A `BoundaryCF`, a GridFunction of a surface's space, or a formula with the normal."""
    if not ranks_of(mesh).is_distributed and _lives_on_boundaries(mesh, function):
        raise CurlEstError(f"J is defined on boundaries only. {REMEDY}")
