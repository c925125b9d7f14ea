"""Telling whether a function still has the values that it had before a mesh was refined."""

import ngsolve
import numpy as np

from ..numerics.arrays import Floats
from .expressions import Function

KEPT_TOLERANCE = 1e-7
"""Relative to the largest value. The search for a point in a curved element is no more exact."""
_IRREGULAR_POINT = (0.21, 0.27, 0.29)


def identity(field: ngsolve.GridFunction) -> tuple[int, int]:
    """Equal for two Python wrappers of one GridFunction, until its mesh is refined."""
    return field.vec.FV().NumPy().ctypes.data, len(field.vec)


def layers(field: ngsolve.GridFunction) -> list[Function]:
    """One function for each vector of a `multidim` GridFunction."""
    count = len(field.vecs)
    return [field.MDComponent(k) for k in range(count)] if count > 1 else [field]


def looks_coarsened(field: ngsolve.GridFunction) -> bool:
    """`mesh.Refine()` leaves all dofs of higher order exactly zero, which `Set` hardly does."""
    if isinstance(field.space, ngsolve.ProductSpace):
        return any(map(looks_coarsened, field.components))
    lowest = field.space.lospace
    if lowest is None or lowest.ndof >= len(field.vec):
        return False
    values = field.vec.FV().NumPy().reshape(len(field.vec), -1)
    return values.any() and not values[lowest.ndof :].any()


def is_spoilt_without_trace(field: ngsolve.GridFunction) -> bool:
    """`mesh.Refine()` prolongates a mapped `VectorL2` as if it were not mapped."""
    flags = field.space.flags.ToDict()
    return field.space.autoupdate and bool(flags.get("piola") or flags.get("covariant"))


class Witness:
    """The values of a function at one point of each element."""

    def __init__(self, part: Function, mesh: ngsolve.Mesh) -> None:
        self.part = part
        self.mesh = mesh
        self._levels = mesh.levels
        self._functions = layers(part) if isinstance(part, ngsolve.GridFunction) else [part]
        rule = ngsolve.IntegrationRule([_IRREGULAR_POINT], [1.0])
        places = mesh.MapToAllElements(rule, ngsolve.VOL)
        self._points = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(places)
        self._values = self._read(places)

    def _read(self, places: np.ndarray) -> Floats:
        values = np.hstack([function(places) for function in self._functions])
        return np.nan_to_num(values, posinf=0.0, neginf=0.0)  # as in a branch that is not taken

    @property
    def is_current(self) -> bool:
        return self._levels == self.mesh.levels

    @property
    def is_zero(self) -> bool:
        return not self._values.any()

    def Disagrees(self) -> bool:
        """Whether the function has other values at the same points now."""
        places = self.mesh(*np.ascontiguousarray(self._points.T))
        inside = places["nr"] >= 0  # a curved boundary moves
        change = np.abs(self._read(places[inside]) - self._values[inside]).max()
        return change > KEPT_TOLERANCE * np.abs(self._values).max()
