"""The materials that a goal is about."""

from typing import NamedTuple

import ngsolve

from ..errors import CurlEstError, quoted
from ..fields.sampling import Sampler
from ..mesh.lineage import are_related
from ..mesh.topology.regions import RegionLike, region_mask, region_names
from ..numerics.arrays import Bools


class _Numbered(NamedTuple):
    """A `Region` of materials, which also serves on the meshes that are made from its own."""

    mesh: ngsolve.Mesh
    mask: list[bool]

    def On(self, mesh: ngsolve.Mesh) -> ngsolve.Region:
        own = mesh if are_related(self.mesh, mesh) else self.mesh
        return ngsolve.Region(own, ngsolve.VOL, ngsolve.BitArray(self.mask))


def _kept(part: object) -> object:
    if isinstance(part, ngsolve.Region) and part.VB() == ngsolve.VOL:
        return _Numbered(part.mesh, list(part.Mask()))
    return part


class Body:
    """It keeps none of the user's containers."""

    def __init__(self, region: RegionLike) -> None:
        is_list = isinstance(region, list | tuple)
        self._parts = [_kept(part) for part in (region if is_list else [region])]
        self.given = tuple(self._parts)
        self._text = repr(list(region) if is_list else region)
        if isinstance(region, ngsolve.Region):
            self._text = "the region"

    def Elements(self, sampler: Sampler) -> Bools:
        """For each element, whether it belongs."""
        mesh = sampler.mesh
        parts = [part.On(mesh) if isinstance(part, _Numbered) else part for part in self._parts]
        inside = region_mask(mesh, ngsolve.VOL, parts)[sampler.tets.materials]
        if not sampler.ranks.Anywhere(inside):
            names = quoted(region_names(mesh, ngsolve.VOL))
            raise CurlEstError(f"{self} has no elements. The mesh has: {names}.")
        return inside

    def __str__(self) -> str:
        return self._text
