"""Noticing that a mesh, a field or the data have changed since a result was computed."""

import weakref
import zlib

import ngsolve

from ..errors import CurlEstError
from ..fields.export import as_array
from ..mesh.topology.tetmesh import fingerprint
from ..model.formula import stamp_of
from ..model.model import Discretisation


def _checksum(field: ngsolve.GridFunction) -> tuple[int, int]:
    values = as_array(field.vec).data
    return zlib.crc32(values), zlib.adler32(values)


class MeshWatch:
    """It is small, and keeps no mesh alive."""

    def __init__(self, mesh: ngsolve.Mesh) -> None:
        self._mesh = weakref.ref(mesh)
        self._fingerprint = fingerprint(mesh)

    def Unchanged(self) -> ngsolve.Mesh | None:
        """The mesh, if it is as it was."""
        mesh = self._mesh()
        if mesh is None or mesh.deformation is not None or fingerprint(mesh) != self._fingerprint:
            return None
        return mesh

    def Require(self, wanted: str) -> ngsolve.Mesh:
        """The mesh, or an error that says what `wanted` thing can no longer be given."""
        mesh = self.Unchanged()
        if mesh is None:
            raise CurlEstError(
                f"The mesh has changed since this estimate was made, so it cannot give {wanted} "
                "any more. Ask before Refine(), or solve again and make a new estimate."
            )
        return mesh


class Watch:
    """Over the mesh and the data of a discretisation, and a field."""

    def __init__(self, discretisation: Discretisation, field: ngsolve.GridFunction) -> None:
        self.discretisation = discretisation
        self.mesh = MeshWatch(discretisation.mesh)
        self._stamp = stamp_of(discretisation.model.formulas, discretisation.sampler)
        self._field = weakref.ref(field)
        self._checksum = _checksum(field)

    def DataChanges(self) -> tuple[bool, bool]:
        """Whether a GridFunction or a placeholder has changed, and whether anything has."""
        stamp = stamp_of(self.discretisation.model.formulas, self.discretisation.sampler)
        return stamp.contents != self._stamp.contents, stamp.Differs(self._stamp)

    def Require(self, wanted: str) -> None:
        """As `MeshWatch.Require`, for all three."""
        self.mesh.Require(wanted)
        field = self._field()
        if field is None or _checksum(field) != self._checksum:
            raise CurlEstError(
                f"The field has changed since this estimate was made, so it cannot give {wanted} "
                "any more. Ask before the next solve, or make a new estimate."
            )
        if self.DataChanges()[1]:
            raise CurlEstError(
                "J, mu or the remanence has changed since this estimate was made, so it cannot "
                f"give {wanted} any more. Ask before changing them, or make a new estimate."
            )
