"""The current density J in the one form that the solver and the estimator use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import ngsolve

from ...errors import CurlEstError
from ...fields.expressions import Function, polynomial_degree
from ...fields.freshness import require_updated
from ...fields.sampling import Sampler
from ...numerics.reference.polynomials import CENTROID
from ..arguments import vector_function


class DiscreteCurrent(ABC):
    """A current density that the package computes, anew for each state of its mesh."""

    mesh: ngsolve.Mesh
    degree: int
    """The degree of its pull-back to the reference element."""

    formulas: Sequence[Function] = ()
    """The user's functions that it is computed from."""

    @property
    @abstractmethod
    def J(self) -> Function:
        """The density on the mesh as it is now."""


class Source:
    """The user's `J`: a function, a dict by material, a coil, or a list of coils."""

    def __init__(self, mesh: ngsolve.Mesh, J: Any) -> None:
        parts = list(J) if isinstance(J, list | tuple) else [J]
        self.currents = [part for part in parts if isinstance(part, DiscreteCurrent)]
        if any(current.mesh.ngmesh is not mesh.ngmesh for current in self.currents):
            raise CurlEstError("A coil in J belongs to another mesh. Make it on this mesh.")
        others = [part for part in parts if not isinstance(part, DiscreteCurrent)]
        self._functions = [
            vector_function(mesh, part, "J") for part in (others if self.currents else [J])
        ]
        self._degrees = [_degree(mesh, function) for function in self._functions]

    def Formulas(self) -> list[Function]:
        """All functions of the user's that J depends on."""
        return self._functions + [f for current in self.currents for f in current.formulas]

    def RequireFinite(self, sampler: Sampler) -> None:
        """A quick look, so that a NaN does not wait until the bound is asked for."""
        for function in self._functions:
            sampler.Values(function, "J", CENTROID, sampler.everywhere)

    def Density(self) -> Function:
        """J on the mesh as it is now."""
        for function in self._functions:
            if isinstance(function, ngsolve.GridFunction):
                require_updated(function, "J")
        first, *others = [current.J for current in self.currents] + self._functions
        return sum(others, first)

    def Degree(self, sampler: Sampler) -> int | None:
        """The degree of the pull-back of J, if that is known to be a polynomial."""
        if None in self._degrees or (self._functions and sampler.curved.any()):
            return None
        return max([degree or 0 for degree in self._degrees] + [c.degree for c in self.currents])


def _degree(mesh: ngsolve.Mesh, function: Function) -> int | None:
    if isinstance(function, ngsolve.GridFunction) and isinstance(function.space, ngsolve.HDiv):
        return function.space.globalorder + 1 if function.space.mesh.ngmesh is mesh.ngmesh else None
    return polynomial_degree(function)
