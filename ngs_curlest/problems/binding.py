"""The one thing that a problem or an estimator changes: which model it holds."""

from collections.abc import Sequence
from dataclasses import replace

import ngsolve

from ..errors import warn
from ..io.tables.points import wrong_unit
from ..mesh.travelling import Travelling
from ..model.curves.laminated import Laminated
from ..model.curves.law import BHCurve
from ..model.model import Model
from .currents import Holder, custodies_of, hand_over
from .custody import Custody
from .pickling import require_picklable


class Binding:
    """`holders` are the user's objects for the currents of the model's source, in their order."""

    def __init__(self, model: Model, holders: Sequence[Holder] = ()) -> None:
        self.model = model
        self._holders = holders
        given = model.source.given if model.source else ()
        self._custodies = [Custody(f, model.mesh) for f in (*model.material.formulas, *given)]
        self._custodies += [custody for holder in holders for custody in custodies_of(holder)]

    def __reduce__(self) -> tuple[object, ...]:
        require_picklable(self.model.formulas)
        return _unpickled, (Travelling(self.model.mesh), self.model, self._holders)

    def Bind(self, mesh: ngsolve.Mesh | None = None) -> Model:
        """The model on its mesh as it is now, or on another one, to which the coils then follow."""
        moves = mesh is not None and mesh is not self.model.mesh
        for custody in self._custodies:
            custody.RequireIntact()
        self.model = model = self.model.On(mesh if moves else self.model.mesh)
        currents = model.source.currents if model.source else ()
        for current, holder in zip(currents, self._holders, strict=True):
            if moves or holder.mesh.ngmesh is model.mesh.ngmesh:
                hand_over(current, holder)
        return model

    def Doubt(self, doubts: Sequence[str], told: Sequence[str] = ()) -> None:
        """Warn, unless the user has been `told`, and keep them for the printed results."""
        model = self.model
        for doubt in doubts:
            if doubt not in told:
                warn(doubt)
        steels = [c.law if isinstance(c, Laminated) else c for c in model.material.curves]
        of_curves = [wrong_unit(c.H, c.B) for c in steels if isinstance(c, BHCurve)]
        every = dict.fromkeys([*model.doubts, *doubts, *of_curves])
        self.model = replace(model, doubts=tuple(filter(None, every)))


def _unpickled(_: ngsolve.Mesh, model: Model, holders: Sequence[Holder]) -> Binding:
    """The mesh comes first, so that it is whole when the model is read."""
    return Binding(model, holders)
