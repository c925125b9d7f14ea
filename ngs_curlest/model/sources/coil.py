"""A winding whose current density follows from the shape of its region."""

import math
import sys
from collections.abc import Sequence

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.topology.regions import RegionLike
from ...mesh.topology.tetmesh import is_current, point_text, require_mesh
from ...numerics.arguments import one_of, real_in, uniform_vector
from ...numerics.arrays import Floats
from ...numerics.parallel.ranks import ranks_of
from ...numerics.runtime.threads import serial_blas
from .conductor import Conductor, Selection
from .sheets import refuse_boundary
from .source import DiscreteCurrent
from .winding import Winding

KINDS = ("stranded", "solid")
LEADING_SHARE = 0.55
"""Some component of every unit vector exceeds it, and none of a commonly drawn axis is near it."""
LEAST_MOMENT = 0.01
"""Below this share of a flat ring's magnetic moment, the mesh would decide the sense."""
LEAST_COSINE = 0.1
"""Of the angle between `axis` and the winding's own axis."""
_LARGEST = sys.float_info.max


def _default_axis(normal: Floats) -> Floats:
    return np.eye(3)[np.flatnonzero(np.abs(normal) > LEADING_SHARE)[-1]]


def _unit_axis(axis: object) -> Floats:
    vector = uniform_vector(axis, "axis")
    if not vector.any():
        raise CurlEstError("axis is zero. Give the direction of the field inside the coil.")
    return vector / math.hypot(*vector)


def _terminal_pair(mesh: ngsolve.Mesh, terminals: object) -> list[Selection]:
    if not isinstance(terminals, list | tuple) or len(terminals) != 2:
        raise CurlEstError(
            f"terminals must be a pair of boundaries, (entry, exit), not {terminals!r}."
        )
    return [Selection(mesh, ngsolve.BND, terminal) for terminal in terminals]


def _times(factor: float, change: Floats | None) -> Floats | None:
    return None if change is None else factor * change


class Coil(DiscreteCurrent):
    """A current of `ampere_turns` through every cross-section of `region`. Pass it as J.

    A closed winding turns about `axis` by the right-hand rule; by default about the first of +z,
    +y, +x that is within 56° of its own axis. So does a part of one that is cut by planes of
    symmetry; `ampere_turns` then passes through the cross-section that is meshed. An open winding
    runs from `terminals[0]` to `terminals[1]`, on the outer boundary. `kind` is "stranded" for a
    uniform density, or "solid" for that of a direct current in a massive conductor. `turns` matters
    only to `Inductance`.

    The density is found anew when the mesh changes. Bounds refer to that density, `J`.
    """

    def __init__(
        self,
        mesh: ngsolve.Mesh,
        region: RegionLike,
        ampere_turns: float,
        *,
        turns: float = 1,
        kind: str = "stranded",
        axis: Sequence[float] | None = None,
        terminals: Sequence[RegionLike] | None = None,
    ) -> None:
        require_mesh(mesh)
        ranks_of(mesh).RequireSerial("A Coil")
        self.mesh = mesh
        refuse_boundary(mesh, region, "The region")
        self.region = Selection(mesh, ngsolve.VOL, region)
        self._ampere_turns = real_in(ampere_turns, "ampere_turns", -_LARGEST, _LARGEST)
        self._turns = real_in(turns, "turns", 0.0, _LARGEST)
        self.kind = one_of(kind, "kind", KINDS)
        if axis is not None and terminals is not None:
            raise CurlEstError("The order of the terminals sets the sense. Leave axis out.")
        self._axis = None if axis is None else _unit_axis(axis)
        self._terminals = [] if terminals is None else _terminal_pair(mesh, terminals)
        self._wind()

    @serial_blas()
    def _wind(self) -> None:
        conductor = Conductor(self.mesh, self.region)
        terminals = [conductor.Terminal(terminal) for terminal in self._terminals]
        winding = Winding(conductor, terminals, self.kind == "stranded", self._axis)
        if not terminals:
            self._orient(winding)
        self._latest = winding
        self._densities: dict[float, Function] = {}

    def _orient(self, winding: Winding) -> None:
        moment = winding.Moment()
        if np.linalg.norm(moment) < LEAST_MOMENT:
            raise CurlEstError(
                f"The winding {self.region} turns both ways, like a figure of eight, so no axis "
                "tells its sense. Write J down and pass it to RepairCurrent."
            )
        normal = moment / np.linalg.norm(moment)
        cosine = normal @ (_default_axis(normal) if self._axis is None else self._axis)
        if abs(cosine) < LEAST_COSINE:
            raise CurlEstError(
                f"The winding {self.region} turns about ±{point_text(normal.round(2) + 0.0)}, "
                "which is nearly at right angles to axis. Give an axis along that line."
            )
        if cosine < 0:
            winding.Reverse()
        self._axis = np.sign(cosine) * normal  # so that no later mesh can tip the choice

    @property
    def winding(self) -> Winding:
        if not is_current(self._latest.conductor.tets, self.mesh):
            self._wind()
        return self._latest

    @property
    def degree(self) -> int:
        return self.winding.degree

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self.mesh = mesh

    def Change(self, better: Sampler) -> Floats | None:
        return _times(self._ampere_turns, self.winding.Change(better))

    def LastGain(self) -> Floats | None:
        return _times(self._ampere_turns, self.winding.LastGain())

    def Density(self, ampere_turns: float) -> Function:
        winding = self.winding
        if ampere_turns not in self._densities:
            with serial_blas():
                density = winding.conductor.Density(ampere_turns * winding.current)
            self._densities[ampere_turns] = density
        return self._densities[ampere_turns]

    @property
    def J(self) -> Function:
        """The current density on the mesh as it is now."""
        return self.Density(self._ampere_turns)

    @property
    def ampere_turns(self) -> float:
        """The current through a cross-section of the whole winding."""
        return self._ampere_turns

    @property
    def turns(self) -> float:
        """The wire carries `ampere_turns / turns`."""
        return self._turns

    @property
    def deviation(self) -> float:
        """How uneven the density is: the standard deviation of |J| over its mean."""
        return self.winding.deviation

    def __repr__(self) -> str:
        winding = self.winding
        if self._axis is None:
            sense = "from {} to {}".format(*self._terminals)
        else:
            sense = f"about {point_text(self._axis.round(2) + 0.0)}"
        return (
            f"<Coil {self.region}: {self.kind}, {self._ampere_turns:g} ampere-turns {sense}, "
            f"mean length {winding.length:.3g}, deviation {100 * winding.deviation:.2g} %>"
        )


class OneAmpere(DiscreteCurrent):
    """A coil with one ampere in its wire."""

    def __init__(self, coil: Coil) -> None:
        self._coil = coil

    @property
    def mesh(self) -> ngsolve.Mesh:
        return self._coil.mesh

    @property
    def degree(self) -> int:
        return self._coil.degree

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self._coil.MoveTo(mesh)

    def Change(self, better: Sampler) -> Floats | None:
        return _times(self._coil.turns, self._coil.winding.Change(better))

    def LastGain(self) -> Floats | None:
        return _times(self._coil.turns, self._coil.winding.LastGain())

    @property
    def J(self) -> Function:
        return self._coil.Density(self._coil.turns)
