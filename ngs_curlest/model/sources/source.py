"""The current density J in the one form that the solver and the estimator use."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...fields import export
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.topology.domain import Domain
from ...mesh.topology.tetmesh import TetMesh
from ...numerics.arrays import Bools, Floats
from ...numerics.reference.polynomials import CENTROID
from ..arguments import vector_function
from ..formula import Formula
from .sheets import refuse_surface_function, refuse_surface_terms
from .tunnel import Tunnel

Walls: TypeAlias = Callable[[TetMesh], Domain]
"""Gives a mesh with its Γ_T."""


class DiscreteCurrent(ABC):
    """A current density that the package has computed, for one state of one mesh."""

    mesh: ngsolve.Mesh

    @property
    @abstractmethod
    def degree(self) -> int:
        """Of its pull-back to the reference element."""

    @property
    @abstractmethod
    def J(self) -> Function:
        """The density. If it is a GridFunction, it is a broken flux of that degree."""

    @property
    @abstractmethod
    def materials(self) -> Bools:
        """Those in which it flows."""

    @property
    def formulas(self) -> Sequence[Formula]:
        """The user's functions that it is computed from."""
        return ()

    @abstractmethod
    def On(self, mesh: ngsolve.Mesh, walls: Walls | None = None) -> "DiscreteCurrent":
        """The same current on a mesh with the same regions, as it is now. It may be this one."""

    @abstractmethod
    def Change(self, better: Sampler) -> Floats | None:
        """What a better curved copy of the mesh adds to its pull-back. It has no divergence."""

    def LastGain(self) -> Floats | None:
        """What its highest degree adds to its pull-back, if it stands for an ideal density."""
        return None

    def Tunnels(self) -> dict[Tunnel, float]:
        """The currents of conductors that were left out of the mesh."""
        return {}


@dataclass(frozen=True, eq=False)
class Source:
    """J is the sum of its parts."""

    currents: tuple[DiscreteCurrent, ...]
    given: tuple[Formula, ...] = ()

    def __post_init__(self) -> None:
        if self.tunnels and self.given:
            raise CurlEstError(
                "J has a formula beside a Coil on a tunnel's wall. Pass the formula as "
                "RepairCurrent(mesh, J, region)."
            )

    def __reduce__(self) -> tuple[object, ...]:
        return Source, (self.currents, self.given)

    @property
    def formulas(self) -> list[Formula]:
        """All functions of the user's that J depends on."""
        return [*self.given, *(f for current in self.currents for f in current.formulas)]

    @property
    def tunnels(self) -> dict[Tunnel, float]:
        amperes: dict[Tunnel, float] = {}
        for current in self.currents:
            for tunnel, part in current.Tunnels().items():
                amperes[tunnel] = amperes.get(tunnel, 0.0) + part
        return amperes

    def On(self, mesh: ngsolve.Mesh, walls: Walls | None = None) -> "Source":
        """See `DiscreteCurrent.On`."""
        currents = tuple(current.On(mesh, walls) for current in self.currents)
        return self if currents == self.currents else Source(currents, self.given)

    def RequireFinite(self, sampler: Sampler) -> None:
        """A quick look, so that a NaN does not wait until the bound is asked for."""
        for formula in self.given:
            sampler.Values(formula.function, "J", CENTROID, sampler.everywhere)

    def HasFormula(self, sampler: Sampler) -> bool:
        """Other than zero."""
        return any(
            formula.expression.degree != 0
            or sampler.ranks.Anywhere(
                sampler.Values(formula.function, "J", CENTROID, sampler.everywhere)
            )
            for formula in self.given
        )

    def Density(self) -> Function:
        first, *others = self._densities + [f.function for f in self.given]
        return sum(others, first)

    @cached_property
    def _densities(self) -> list[Function]:
        """One for all currents of a degree, since each is evaluated on the whole mesh."""
        groups: dict[tuple[int, int], list[ngsolve.GridFunction]] = {}
        others = []
        for current in self.currents:
            if isinstance(current.J, ngsolve.GridFunction):
                groups.setdefault((id(current.mesh), current.degree), []).append(current.J)
            else:
                others.append(current.J)
        return [*map(_sum, groups.values()), *others]

    def Degree(self, sampler: Sampler) -> int | None:
        """The degree of the pull-back of J, if that is known to be a polynomial."""
        degrees = [_degree(sampler, formula) for formula in self.given]
        if None in degrees:
            return None
        return max([degree or 0 for degree in degrees] + [c.degree for c in self.currents])


def _sum(functions: list[ngsolve.GridFunction]) -> ngsolve.GridFunction:
    """Of functions in like spaces."""
    if len(functions) == 1:
        return functions[0]
    total = export.grid_function(functions[0].space)
    export.as_array(total.vec)[:] = sum(export.as_array(function.vec) for function in functions)
    return total


def current_formula(mesh: ngsolve.Mesh, J: object) -> Formula:
    refuse_surface_terms(mesh, J)
    function = vector_function(mesh, J, "J")
    refuse_surface_function(mesh, function)
    return Formula(function, "J")


def _degree(sampler: Sampler, formula: Formula) -> int | None:
    function, expression = formula.function, formula.expression
    if isinstance(function, ngsolve.GridFunction) and isinstance(function.space, ngsolve.HDiv):
        on_mesh = function.space.mesh.ngmesh is sampler.mesh.ngmesh
        return function.space.globalorder + 1 if on_mesh else None
    bent = np.flatnonzero(sampler.curved)
    anywhere = sampler.ranks.Anywhere
    if expression.degree == 0 and not anywhere(sampler.Values(function, "J", CENTROID, bent)):
        return 0
    return None if anywhere(sampler.curved) else expression.degree
