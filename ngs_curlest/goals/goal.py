"""What every goal has in common: it is nearly a linear function of the exact fields."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..certify.mixes import Interval
from ..errors import CurlEstError, quoted
from ..mesh.topology.regions import RegionLike, region_mask, region_names
from ..mesh.topology.tetmesh import TetMesh
from ..model.sources.source import DiscreteCurrent
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Bools, Floats


@dataclass(frozen=True)
class Functional:
    """(flux, H) + (field, B − μ_b H₀) + constant, where what is None is zero.

    The goal differs from it by at most ‖tail‖ ‖e‖ + Σ `curvatures` ‖e‖²_K/2, for the error e of
    the fields in the linear materials.
    """

    flux: Floats | None = None
    field: Floats | None = None
    constant: Interval = (0.0, 0.0)
    tails: Floats | float = 0.0
    """The squares of ‖tail‖ by element."""
    curvatures: Floats | float = 0.0
    is_local: bool = False
    """Whether a few small elements would resolve the second problem."""
    mean: Floats | None = None
    """The direction, if it is a mean over a region, whose shape then matters too."""
    coil: DiscreteCurrent | None = None
    """The one whose flux it is."""


@dataclass(frozen=True)
class BareValue:
    """A goal that has no interval here."""

    value: float
    reason: str
    too_coarse: Bools | None = None
    """Elements whose refinement would bring one."""


class Goal(ABC):
    """A number that `Estimate.Enclose` gives an interval for."""

    @abstractmethod
    def Linearised(self, certificate: Certificate) -> Functional | BareValue:
        """About the fields of this certificate."""

    def Doubts(self, tets: TetMesh) -> list[str]:
        """What is probably not meant, on this mesh."""
        return []

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:  # noqa: B027
        """Follow a problem to a new mesh of the same geometry."""


def unit_vector(value: object, name: str) -> Floats:
    vector = uniform_vector(value, name)
    if not vector.any():
        raise CurlEstError(f"{name} is zero. Give a direction, such as (0, 0, 1).")
    vector /= np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def copied(region: RegionLike) -> RegionLike:
    """So that a list which the caller changes later is not ours."""
    return list(region) if isinstance(region, list | tuple) else region


def moved(region: RegionLike, mesh: ngsolve.Mesh) -> RegionLike:
    """For another mesh with the same numbers of the regions."""
    if isinstance(region, ngsolve.Region):
        return ngsolve.Region(mesh, region.VB(), region.Mask())
    return [moved(part, mesh) for part in region] if isinstance(region, list) else region


def region_text(region: RegionLike) -> str:
    return "the region" if isinstance(region, ngsolve.Region) else repr(region)


def elements_of(certificate: Certificate, region: RegionLike) -> Bools:
    """For each element, whether it lies in the region."""
    sampler = certificate.pair.posed.sampler
    inside = region_mask(sampler.mesh, ngsolve.VOL, region)[sampler.tets.materials]
    if not sampler.ranks.Anywhere(inside):
        names = quoted(region_names(sampler.mesh, ngsolve.VOL))
        raise CurlEstError(f"{region_text(region)} has no elements. The mesh has: {names}.")
    return inside
