"""Turning the user's `mu`, `J` and their like into CoefficientFunctions."""

import numbers
from collections.abc import Callable

import ngsolve
import numpy as np

from ..errors import CurlEstError, quoted
from ..fields.expressions import Function
from ..mesh.topology.netgen_tables import volume_elements
from ..mesh.topology.regions import region_mask


def _as_function(value: object, name: str, expected: str) -> Function:
    try:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, list | tuple):
            entries = [_as_function(entry, name, expected) for entry in value]
            function = Function(tuple(entries))
            if len(entries) == 3 and all(entry.dim == 3 for entry in entries):
                function = Function(function, dims=(3, 3))
        elif isinstance(value, numbers.Real):
            function = Function(float(value))
        elif isinstance(value, ngsolve.CoefficientFunction | numbers.Complex):
            function = Function(value) if isinstance(value, numbers.Complex) else value
        else:
            raise TypeError
    except (TypeError, ValueError, RuntimeError) as error:
        raise CurlEstError(f"{name} must be {expected}, not {value!r}.") from error
    if function.is_complex:
        raise CurlEstError(f"{name} is complex. Magnetostatics is real: pass its real part.")
    return function


def _by_material(
    mesh: ngsolve.Mesh,
    values: dict[object, object],
    name: str,
    convert: Callable[[object], Function],
) -> list[Function | None]:
    """The value for each material. A material's own name wins over a pattern."""
    materials = list(mesh.GetMaterials())
    chosen: dict[tuple[int, bool], Function] = {}
    for key, value in values.items():
        function, literal = convert(value), isinstance(key, str) and key in materials
        for index in np.flatnonzero(region_mask(mesh, ngsolve.VOL, key)).tolist():
            if chosen.setdefault((index, literal), function) is not function:
                raise CurlEstError(
                    f"Two keys of {name} match the material {materials[index]!r}. Keep one."
                )
    return [chosen.get((i, True), chosen.get((i, False))) for i in range(len(materials))]


def vector_function(mesh: ngsolve.Mesh, value: object, name: str) -> Function:
    """A vector, or a dict of vectors by material that is zero elsewhere."""
    expected = "a vector with 3 components, or a dict of those by material"

    def convert(entry: object) -> Function:
        function = _as_function(entry, name, expected)
        if function.dim != 3:
            raise CurlEstError(f"{name} must be {expected}; it has {function.dim}.")
        return function

    if not isinstance(value, dict):
        return convert(value)
    parts = _by_material(mesh, value, name, convert)
    return Function([Function((0, 0, 0)) if part is None else part for part in parts])


def permeability_function(mesh: ngsolve.Mesh, value: object) -> Function:
    """A scalar or a 3×3 matrix, or a dict of those that covers every material."""
    expected = "a number, a scalar or 3×3 CoefficientFunction, a 3×3 array, or a dict of those"

    def convert(entry: object) -> Function:
        function = _as_function(entry, "mu", expected)
        if function.dim not in (1, 9):
            raise CurlEstError(f"mu must be {expected}; it has {function.dim} components.")
        return function if function.dim == 1 else Function(function, dims=(3, 3))

    if not isinstance(value, dict):
        return convert(value)
    parts = _by_material(mesh, value, "mu", convert)
    used = np.unique(volume_elements(mesh.ngmesh)["index"]) - 1
    if missing := [mesh.GetMaterials()[index] for index in used if parts[index] is None]:
        raise CurlEstError(f"mu has no value for {quoted(missing)}. Give one for every material.")
    functions = [Function(1.0) if part is None else part for part in parts]
    if all(part.dim == 1 for part in functions):
        return Function(functions)
    identity = Function(tuple(np.eye(3).ravel()), dims=(3, 3))
    matrices = [part * identity if part.dim == 1 else part for part in functions]
    return Function(Function(matrices), dims=(3, 3))


def is_one(value: object) -> bool:
    """Whether `mu` is its default."""
    return isinstance(value, numbers.Real) and value == 1
