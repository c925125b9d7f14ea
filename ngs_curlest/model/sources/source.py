"""The current density J in the one form that the solver and the estimator use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...numerics.arrays import Floats
from ...numerics.reference.polynomials import CENTROID
from ..arguments import vector_function
from ..formula import Formula
from .sheets import refuse_surface_function, refuse_surface_terms
from .tunnel import Tunnel


class DiscreteCurrent(ABC):
    """A current density that the package computes, anew for each state of its mesh."""

    mesh: ngsolve.Mesh
    formulas: Sequence[Formula] = ()
    """The user's functions that it is computed from."""

    @property
    @abstractmethod
    def J(self) -> Function:
        """The density on the mesh as it is now."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """The degree of its pull-back to the reference element."""

    @abstractmethod
    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        """Belong to another mesh of the same geometry, with the same numbers of the regions."""

    @abstractmethod
    def Change(self, better: Sampler) -> Floats | None:
        """What a better curved copy of the mesh adds to its pull-back. It has no divergence."""

    def LastGain(self) -> Floats | None:
        """What its highest degree adds to its pull-back, if it stands for an ideal density."""
        return None

    def Tunnels(self) -> dict[Tunnel, float]:
        """The currents of conductors that were left out of the mesh."""
        return {}


class Source:
    """The user's `J`: a function, a dict by material, a coil, or a list of coils."""

    def __init__(self, mesh: ngsolve.Mesh, J: object) -> None:
        self._mesh = mesh
        parts = list(J) if isinstance(J, list | tuple) else [J]
        self.currents = [part for part in parts if isinstance(part, DiscreteCurrent)]
        if any(current.mesh.ngmesh is not mesh.ngmesh for current in self.currents):
            raise CurlEstError("A coil in J belongs to another mesh. Make it on this mesh.")
        others = [part for part in parts if not isinstance(part, DiscreteCurrent)]
        self.given = [_formula(mesh, part) for part in (others if self.currents else [J])]
        self.formulas = self.given + [f for current in self.currents for f in current.formulas]
        """All functions of the user's that J depends on."""
        self.tunnels: dict[Tunnel, float] = {}
        for current in self.currents:
            for tunnel, amperes in current.Tunnels().items():
                self.tunnels[tunnel] = self.tunnels.get(tunnel, 0.0) + amperes
        if self.tunnels and self.given:
            raise CurlEstError(
                "J has a formula beside a Coil on a tunnel's wall. Pass the formula as "
                "RepairCurrent(mesh, J, region)."
            )

    def On(self, mesh: ngsolve.Mesh) -> "Source":
        """For another mesh of the same geometry and region numbers. The coils move there."""
        for current in self.currents:
            current.MoveTo(mesh)
        functions = [formula.function for formula in self.given]
        return Source(mesh, [*self.currents, *functions] if self.currents else functions[0])

    def RequireFinite(self, sampler: Sampler) -> None:
        """A quick look, so that a NaN does not wait until the bound is asked for."""
        for formula in self.given:
            sampler.Values(formula.function, "J", CENTROID, sampler.everywhere)

    def Density(self) -> Function:
        """J on the mesh as it is now."""
        if any(current.mesh.ngmesh is not self._mesh.ngmesh for current in self.currents):
            raise CurlEstError(
                "A coil in J has moved to the new mesh that Adapt made. Set this problem up again "
                "on coil.mesh, or give it a Coil of its own."
            )
        first, *others = [part.J for part in self.currents] + [f.function for f in self.given]
        return sum(others, first)

    def Degree(self, sampler: Sampler) -> int | None:
        """The degree of the pull-back of J, if that is known to be a polynomial."""
        degrees = [_degree(sampler, formula) for formula in self.given]
        if None in degrees:
            return None
        return max([degree or 0 for degree in degrees] + [c.degree for c in self.currents])


def _formula(mesh: ngsolve.Mesh, J: object) -> Formula:
    refuse_surface_terms(mesh, J)
    refuse_surface_function(mesh, function := vector_function(mesh, J, "J"))
    return Formula(function, "J", mesh)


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
