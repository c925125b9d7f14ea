"""The problem with an incident field, as one with sources in a layer round the parts.

Its H is the whole field in the parts. In the air it is what the parts add, plus the lift G. Its B
likewise has F. So it has the further current curl G, and the remanence F − μG.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import ngsolve
import numpy as np

from ...fields import export, pointwise
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...incident.sources import Incident
from ...numerics.arrays import Bools, Floats
from ..exterior import Outside
from ..planes import Symmetry
from ..sources.source import DiscreteCurrent, Source, Walls
from .interface import Interface
from .lift import Lift, lift_of
from .parts import require_mirrors

TOO_NEAR = (
    "A filament or an applied source passes a part too closely for the elements there, {}. Refine "
    "until they are no larger than twice its distance; Mark() and Adapt do."
)


class _CurlOfLift(DiscreteCurrent):
    """It belongs to one `Discretisation`, and never moves."""

    def __init__(self, lift: Lift) -> None:
        self._lift = lift
        self.mesh = lift.interface.sampler.mesh

    @property
    def degree(self) -> int:
        return 0

    @property
    def materials(self) -> Bools:
        return np.zeros(len(self.mesh.GetMaterials()), bool)

    @cached_property
    def J(self) -> Function:
        tets = self._lift.interface.sampler.tets
        signs = np.sign(tets.geometry.determinants)[:, None, None]
        flux = signs * self._lift.Spread(self._lift.curl)
        return export.broken(self.mesh, tets, flux, pointwise.FLUX)

    def On(self, mesh: ngsolve.Mesh, walls: Walls | None = None) -> DiscreteCurrent:
        return self

    def Change(self, better: Sampler) -> None:
        return None


@dataclass(frozen=True, eq=False)
class Incidence:
    lift: Lift
    too_coarse: Bools

    @property
    def parts(self) -> Bools:
        return self.lift.interface.parts

    @property
    def reasons(self) -> list[str]:
        if not self.too_coarse.any():
            return []
        return [TOO_NEAR.format(self.lift.interface.sampler.tets.WhereMost(self.too_coarse))]

    @property
    def squares(self) -> Floats:
        """By element: what the lift leaves unknown."""
        lift = self.lift
        return lift.Spread((lift.tails + lift.rests) ** 2) + self.too_coarse * (lift.sizes**2).sum()

    def Added(self, source: Source) -> Source:
        return replace(source, currents=(*source.currents, _CurlOfLift(self.lift)))


def incidence_of(
    incident: Incident, interface: Interface, symmetry: Symmetry, outside: Outside, p: int
) -> Incidence:
    field = incident.emitter.driven
    too_coarse = interface.TooCoarse(interface.Distances(field))
    require_mirrors(field, interface.spots, symmetry, outside.shape.centre)
    return Incidence(lift_of(interface, field, outside.mu, p), too_coarse)
