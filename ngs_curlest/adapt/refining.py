"""The ways in which the loop changes a mesh, for one call of `Adapt`."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import ngsolve
import numpy as np

from ..errors import warn
from ..mesh.bends import bends_of, set_bends
from ..mesh.distributed import has_whole
from ..mesh.lineage import lineage_of, with_lineage
from ..mesh.magnifying import curve
from ..mesh.twins import copy_of
from ..mesh.whole import on_whole
from ..meshing import can_remesh
from ..meshing.folds import needs_mending
from ..meshing.marking import set_flags
from ..meshing.unfolding import unfold
from ..model.model import Model
from ..numerics.arrays import Bools, Floats
from ..numerics.parallel.ranks import ranks_of
from ..problems.refining import Refine
from .bisection import Marking, bisected
from .budget import Budget, Limits, unknowns_an_element, unknowns_by_degree
from .central import Refiner, refined
from .clearance import Clearance, clearance_of
from .remeshing import remeshed
from .shaping import Roughness, remeshed_for_shape, reshaped
from .state import Demand, MeshState

PROMISED_OVERSHOOT = 1.2
LEAST_GROWTH = 1.3
"""A new mesh that may grow by less is not worth a solve,"""
IN_REACH = 0.6
"""unless it need leave no less than this share of η²."""


def obstacle_to_remeshing(model: Model) -> str:
    """Empty if there is a geometry to mesh again, and data that can follow."""
    if not model.is_portable:
        return "the data hold a GridFunction, or a function that may hide one"
    if not (has_whole(model.mesh) and on_whole(model.mesh, can_remesh)):
        return "the mesh has no OCC geometry, or was scaled or edited"
    return ""


def _mended(state: MeshState, marked: Bools) -> MeshState:
    if lineage_of(state.mesh).inherits_shape:  # the user's own call of `Curve` has folded it
        unfold(state.mesh)
        return state
    set_flags(state.mesh, marked)
    Refine(state.mesh)
    return replace(state, is_bisected=True)


@dataclass(frozen=True)
class Refining:
    """`model` gives the materials and boundaries, which are the same on every mesh."""

    model: Model
    marking: Marking
    wants_new_meshes: bool
    obstacle: str
    owns_mesh: bool = False

    @property
    def _remeshes(self) -> bool:
        return self.wants_new_meshes and not self.obstacle

    def _apply(self, state: MeshState, refiner: Refiner, values: Floats) -> MeshState:
        self.model.RequireRefinable()
        return refined(state, refiner, values)

    def _spared(self, state: MeshState) -> MeshState:
        """With a copy of the user's own mesh, if we may leave that as it is."""
        mesh = state.mesh
        lineage = lineage_of(mesh)
        if not self._remeshes or lineage.origin is not mesh or ranks_of(mesh).is_distributed:
            return state
        copy = with_lineage(ngsolve.Mesh(copy_of(mesh.ngmesh)), lineage)
        if lineage.inherits_shape:
            set_bends(copy, bends_of(mesh))
        else:
            curve(copy, mesh.GetCurveOrder())
        return replace(state, mesh=copy)

    def _warn_of_change(self, state: MeshState, cause: str = "") -> None:
        """Once, and only of the user's own mesh."""
        is_users = lineage_of(state.mesh).origin is state.mesh is self.model.mesh
        is_users &= not self.owns_mesh
        if self.wants_new_meshes and is_users and not (state.is_bisected or state.reshapings):
            cause = self.obstacle or cause
            warn(f"remesh=True changes your mesh in place, since {cause}. Pass a copy to keep it.")

    def First(self, state: MeshState, limits: Limits) -> MeshState:
        """Without folds, and if it may, with a degree that keeps it within `max_ndof`."""
        mesh = state.mesh
        counts = unknowns_by_degree(mesh, state.p)
        allowed = PROMISED_OVERSHOOT * limits.max_ndof
        fitting = [p for p, count in enumerate(counts) if count <= allowed]
        if self.wants_new_meshes and fitting:
            state = replace(state, p=fitting[-1])
        elif counts[-1] > allowed:
            remedy = "Lower p" if fitting else "Make a coarser mesh"
            warn(
                f"The first mesh has {counts[-1]:,} unknowns, more than max_ndof = "
                f"{limits.max_ndof:,.0f}. It is solved all the same. {remedy}, or raise max_ndof."
            )
        if not (has_whole(mesh) and on_whole(mesh, needs_mending)):
            return state
        state = self._spared(state)
        self._warn_of_change(state)
        return self._apply(state, _mended, np.zeros(mesh.ne, bool))

    @cached_property
    def _clearance(self) -> Clearance | None:
        return clearance_of(self.model)

    def Cleared(self, state: MeshState, limits: Limits, is_first: bool) -> MeshState:
        """With faces that are small enough for the filaments beside them, if the limits allow."""
        clearance = self._clearance
        if clearance is None or not clearance.Lacks(state.mesh):
            return state
        most = limits.max_ndof / unknowns_an_element(state.p)
        if self._remeshes and is_first:
            state = clearance.Remeshed(state, most)
        state = self._spared(state)
        self._warn_of_change(state)
        return clearance.Bisected(state, most)

    def _finer(self, state: MeshState, squares: Floats, demand: Demand) -> MeshState:
        material = self.model.material
        if self._remeshes:
            if demand.most(state.p) < LEAST_GROWTH * state.mesh.ne and demand.reduction < IN_REACH:
                return replace(state, is_exhausted=True)
            before = state
            # The ranks curve their parts for themselves.
            may_inherit = not ranks_of(self.model.mesh).is_distributed
            state = remeshed(state, squares, demand, material, may_inherit)
            if state.mesh is not before.mesh or state.p != before.p:
                return state
        self._warn_of_change(state, "no new one can be made")
        return bisected(state, squares, demand, material, self.marking)

    def Finer(self, state: MeshState, squares: Floats, demand: Demand) -> MeshState:
        """For the discretisation's error."""
        return self._apply(state, partial(self._finer, demand=demand), squares)

    def Smaller(self, state: MeshState, marks: Floats, most: float) -> MeshState:
        """For an instrument that has no interval until the marked elements are smaller."""
        demand = Demand(0.0, lambda p: most if p == state.p else 0.0)
        if self.wants_new_meshes and state.mesh is self.model.mesh and not self.owns_mesh:
            return self.Finer(state, marks, demand)
        # Layers would leave the elements as long as they are, and Netgen would refine their edges.
        bisecting = replace(self, marking=Marking(1.0, "doerfler"))
        finer = bisecting.Finer(replace(state, must_bisect=True), marks, demand)
        # It stands for one of the new meshes that come before layers, or those would be too many.
        return replace(finer, must_bisect=state.must_bisect, remeshings=max(state.remeshings, 1))

    def Smoother(self, state: MeshState, roughness: Roughness, budget: Budget) -> MeshState | None:
        """For the model error. None if that can get no smaller."""
        most = budget.MostElements(state.p)
        inherits = lineage_of(state.mesh).inherits_shape
        # Bisection keeps an inherited shape, and a new mesh would lose the layers.
        if (inherits and (state.has_layers or not self._remeshes)) or most < budget.step.elements:
            return None
        limits: dict = {"roughness": roughness, "ndof": budget.step.ndof, "most": most}
        if inherits:
            result = self._apply(state, partial(remeshed_for_shape, **limits), roughness.shares)
            return result if result.mesh is not state.mesh else None
        spared = self._spared(state)
        refiner = partial(reshaped, model=self.model, **limits)
        result = self._apply(spared, refiner, roughness.shares)
        if len(result.reshapings) == len(state.reshapings):
            return None
        self._warn_of_change(spared)
        return result
