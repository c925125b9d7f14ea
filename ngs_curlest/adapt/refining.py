"""The ways in which the loop changes a mesh, for one call of `Adapt`."""

from dataclasses import dataclass, replace
from functools import partial

import ngsolve
import numpy as np

from ..errors import warn
from ..mesh.distributed import has_whole
from ..mesh.lineage import lineage_of, with_lineage
from ..mesh.whole import on_whole
from ..meshing import can_remesh
from ..meshing.folds import needs_mending
from ..meshing.marking import set_flags
from ..model.model import Model
from ..numerics.arrays import Bools, Floats
from ..numerics.parallel.ranks import ranks_of
from ..problems.refining import Refine
from .bisection import Marking, bisected
from .central import Refiner, refined
from .remeshing import remeshed
from .shaping import Roughness, reshaped
from .state import Demand, MeshState


def obstacle_to_remeshing(model: Model) -> str:
    """Empty if there is a geometry to mesh again, and data that can follow."""
    if not model.is_portable:
        return "the data hold a GridFunction, or a function that may hide one"
    if not (has_whole(model.mesh) and on_whole(model.mesh, can_remesh)):
        return "the mesh has no OCC geometry, or was scaled or edited"
    return ""


def _mended(state: MeshState, marked: Bools) -> MeshState:
    set_flags(state.mesh, marked)
    Refine(state.mesh)
    return state


@dataclass(frozen=True)
class Refining:
    """`model` gives the materials and boundaries, which are the same on every mesh."""

    model: Model
    marking: Marking
    wants_new_meshes: bool
    obstacle: str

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
        copy = with_lineage(ngsolve.Mesh(mesh.ngmesh.Copy()), lineage)
        copy.Curve(mesh.GetCurveOrder())
        return replace(state, mesh=copy)

    def WithoutFolds(self, state: MeshState) -> MeshState:
        if not (has_whole(state.mesh) and on_whole(state.mesh, needs_mending)):
            return state
        return self._apply(self._spared(state), _mended, np.zeros(state.mesh.ne, bool))

    def _finer(self, state: MeshState, squares: Floats, demand: Demand) -> MeshState:
        material = self.model.material
        if self._remeshes:
            before = state
            state = remeshed(state, squares, demand, material)
            if state.mesh is not before.mesh or state.p != before.p:
                return state
        is_users = lineage_of(state.mesh).origin is state.mesh is self.model.mesh
        if self.wants_new_meshes and is_users and not state.is_bisected:
            cause = self.obstacle or "Netgen has failed to make a new one"
            warn(f"remesh=True bisects your mesh in place, since {cause}. Pass a copy to keep it.")
        return replace(bisected(state, squares, demand, material, self.marking), is_bisected=True)

    def Finer(self, state: MeshState, squares: Floats, demand: Demand) -> MeshState:
        """For the discretisation's error."""
        return self._apply(state, partial(self._finer, demand=demand), squares)

    def Smoother(self, state: MeshState, roughness: Roughness, ndof: int) -> MeshState | None:
        """For the model error. None if that can get no smaller."""
        refiner = partial(reshaped, model=self.model, roughness=roughness, ndof=ndof)
        result = self._apply(self._spared(state), refiner, roughness.shares)
        return result if len(result.reshapings) > len(state.reshapings) else None
