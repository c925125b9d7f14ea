"""Keeping an estimate from mixing two states of its mesh, its field or its data."""

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..fields.export import as_array
from ..mesh.topology.tetmesh import is_current
from ..model.model import Discretisation


class Watch:
    """Each check raises an error that says what `wanted` thing can no longer be given."""

    def __init__(self, posed: Discretisation, field: ngsolve.GridFunction) -> None:
        self._posed, self._field, self._values = posed, field, as_array(field.vec).copy()

    def RequireSameMesh(self, wanted: str) -> None:
        if not is_current(self._posed.sampler.tets, self._posed.model.mesh):
            raise CurlEstError(
                f"The mesh has changed since this estimate was made, so it cannot give {wanted} "
                "any more. Ask before Refine(), or solve again and make a new estimate."
            )

    def RequireSame(self, wanted: str) -> None:
        self.RequireSameMesh(wanted)
        model = self._posed.model
        coils = model.source.currents if model.source else []
        if any(coil.mesh.ngmesh is not model.mesh.ngmesh for coil in coils):
            raise CurlEstError(
                f"A coil has moved to a new mesh since this estimate was made, so it cannot give "
                f"{wanted} any more. Ask in the callback, or use history.estimate."
            )
        if not np.array_equal(self._values, as_array(self._field.vec)):
            raise CurlEstError(
                f"The field has changed since this estimate was made, so it cannot give {wanted} "
                "any more. Ask before the next solve, or make a new estimate."
            )
        if self._posed.stamp.Differs(self._posed.model.Stamp(self._posed.sampler)):
            raise CurlEstError(
                "J, mu or the remanence has changed since this estimate was made, so it cannot "
                f"give {wanted} any more. Ask before changing them, or make a new estimate."
            )
