"""Keeping the GridFunctions in a formula through refinement, or noticing that they were lost."""

from typing import ClassVar
from weakref import WeakSet

import ngsolve

from ..errors import CurlEstError, warn
from ..fields.expressions import Function
from ..fields.witness import Witness, identity, is_spoilt_without_trace, looks_coarsened
from ..model.formula import Formula
from ..numerics.parallel.ranks import ranks_of

_REMEDY = (
    "Set it again on the refined mesh, or refine with problem.Refine() or "
    "ngs_curlest.Refine(mesh), which keep its values."
)
_HIDDEN_REMEDY = (
    "It is hidden in Freeze(), CacheCF or the like, where it cannot be carried to the refined "
    "mesh. Pass it without that wrapper, or set it again after each refinement."
)


def _key(part: Function) -> object:
    return identity(part) if isinstance(part, ngsolve.GridFunction) else id(part)


class Custody:
    """Of one formula, for as long as a problem, an estimator or a current uses it."""

    in_use: ClassVar[WeakSet["Custody"]] = WeakSet()
    """`Refine(mesh)` carries the GridFunctions of these to the refined mesh."""

    def __init__(self, formula: Formula, mesh: ngsolve.Mesh) -> None:
        self.formula = formula
        self._mesh = mesh
        self._witnesses: list[Witness] = []
        self.in_use.add(self)
        self.RequireIntact()

    def FieldsOn(self, mesh: ngsolve.Mesh) -> list[ngsolve.GridFunction]:
        """Those of its GridFunctions that live on this mesh."""
        return [
            field
            for field in self.formula.expression.fields
            if field.space.mesh.ngmesh is mesh.ngmesh
        ]

    @property
    def is_current(self) -> bool:
        """False if a mesh has been refined since `RequireIntact` last looked."""
        return all(witness.is_current for witness in self._witnesses)

    def LivesOn(self, mesh: ngsolve.Mesh) -> bool:
        """Whether it may hold a GridFunction of this mesh."""
        is_ours = self._mesh.ngmesh is mesh.ngmesh
        return bool(self.FieldsOn(mesh) or (is_ours and self.formula.expression.closed))

    def Vouches(self, field: ngsolve.GridFunction) -> bool:
        """Whether it has seen this GridFunction since its mesh was last refined."""
        return any(w.is_current and _key(w.part) == identity(field) for w in self._witnesses)

    def _look(self) -> list[Witness]:
        expression = self.formula.expression
        fields = [Witness(field, field.space.mesh) for field in expression.fields]
        return fields + [Witness(part, self._mesh) for part in expression.closed]

    def Accept(self) -> None:
        """Its values are right as they are now."""
        self._witnesses = self._look()

    def AcceptCarried(self) -> None:
        """The GridFunctions that it shows have come through a refinement."""
        self._witnesses = [
            Witness(old.part, old.mesh) if isinstance(old.part, ngsolve.GridFunction) else old
            for old in self._witnesses
        ]

    def RequireIntact(self) -> None:
        """Notice what a refinement has done to GridFunctions that were not carried through it."""
        if ranks_of(self._mesh).is_distributed:  # such a mesh is never refined in place
            return
        before = {_key(old.part): old for old in self._witnesses}
        witnesses = self._look()
        name = self.formula.name
        doubts = []
        for new in witnesses:
            old = before.get(_key(new.part))
            part = new.part
            if new.mesh.levels == 1 or (old is not None and old.is_current):
                continue
            is_shown = isinstance(part, ngsolve.GridFunction)
            is_outdated = is_shown and (len(part.vec) != part.space.ndof or part.vec.Norm() > 0)
            remedy = _REMEDY if is_shown else _HIDDEN_REMEDY
            if new.is_zero and (is_outdated or (old is not None and not old.is_zero)):
                raise CurlEstError(
                    f"A GridFunction in {name} was wiped when the mesh was refined. {remedy}"
                )
            looks_lost = is_shown and (new.is_zero or looks_coarsened(part))
            if is_shown and old is None and is_spoilt_without_trace(part):
                looks_lost |= not any(other.Vouches(part) for other in list(self.in_use))
            if looks_lost or (old is not None and old.Disagrees()):
                doubts.append(remedy)
        if doubts:
            warn(
                f"A GridFunction in {name} may have lost its values: mesh.Refine() wipes "
                f"or coarsens it. Results are for the values that it has now. {doubts[0]}"
            )
        self._witnesses = witnesses
