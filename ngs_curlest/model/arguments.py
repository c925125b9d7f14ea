"""Turning the user's `mu`, `J` and their like into CoefficientFunctions."""

import numbers
from typing import TypeVar

import ngsolve
import numpy as np

from ..errors import CurlEstError, quoted
from ..fields.expressions import Function
from ..mesh.topology.netgen_tables import volume_elements
from ..mesh.topology.regions import naming_advice, region_mask
from .laws.choice import Described, linear_part

Value = TypeVar("Value")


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


def by_material(mesh: ngsolve.Mesh, values: dict[object, Value], name: str) -> list[Value | None]:
    """The value for each material. A material's own name wins over a pattern."""
    materials = list(mesh.GetMaterials())
    keys: dict[tuple[int, bool], object] = {}
    for key in values:
        literal = isinstance(key, str) and key in materials
        for index in np.flatnonzero(region_mask(mesh, ngsolve.VOL, key)).tolist():
            if values[keys.setdefault((index, literal), key)] is not values[key]:
                raise CurlEstError(
                    f"Two keys of {name} match the material {materials[index]!r}. Keep one."
                )
    chosen = (keys.get((i, True), keys.get((i, False))) for i in range(len(materials)))
    return [values.get(key) for key in chosen]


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
    parts = by_material(mesh, {key: convert(entry) for key, entry in value.items()}, name)
    return Function([Function((0, 0, 0)) if part is None else part for part in parts])


def permeability_function(mesh: ngsolve.Mesh, value: object) -> Function:
    """From a value, or a dict that covers every material. A curve gives its largest slope."""
    expected = (
        "a number, a scalar or 3×3 CoefficientFunction, a 3×3 array, a BHCurve, a Laminated, a "
        "MagnetCurve, or a dict"
    )

    def convert(entry: object) -> Function:
        if isinstance(entry, Described):
            entry = linear_part(entry)
        function = _as_function(entry, "mu", expected)
        if function.dim not in (1, 9):
            raise CurlEstError(f"mu must be {expected}; it has {function.dim} components.")
        return function if function.dim == 1 else Function(function, dims=(3, 3))

    if not isinstance(value, dict):
        return convert(value)
    parts = by_material(mesh, {key: convert(entry) for key, entry in value.items()}, "mu")
    used = np.unique(volume_elements(mesh.ngmesh)["index"]) - 1
    missing = [mesh.GetMaterials()[index] for index in used if parts[index] is None]
    if missing:
        raise CurlEstError(
            f"mu has no value for {quoted(missing)}. Give one for every material."
            + naming_advice(mesh.GetMaterials())
        )
    functions = [Function(1.0) if part is None else part for part in parts]
    if all(part.dim == 1 for part in functions):
        return Function(functions)
    identity = Function(tuple(np.eye(3).ravel()), dims=(3, 3))
    matrices = [part * identity if part.dim == 1 else part for part in functions]
    return Function(Function(matrices), dims=(3, 3))


def curves_by_material(mesh: ngsolve.Mesh, value: object) -> list[Described | None]:
    """The curves and stacks in a valid `mu`."""
    laws = (
        by_material(mesh, value, "mu")
        if isinstance(value, dict)
        else [value] * len(mesh.GetMaterials())
    )
    return [law if isinstance(law, Described) else None for law in laws]


def is_one(value: object) -> bool:
    """Whether `mu` is its default."""
    return isinstance(value, numbers.Real) and value == 1
