"""A winding whose current density follows from the shape of its region."""

import math
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

import ngsolve

from ...errors import CurlEstError
from ...fields import export
from ...fields.expressions import Function
from ...fields.pointwise import FLUX
from ...fields.sampling import Sampler
from ...mesh.topology.regions import RegionLike
from ...mesh.topology.tetmesh import is_current, point_text, read_mesh, require_mesh
from ...mesh.whole import by_element, on_whole, whole_of
from ...numerics.arguments import one_of, real_in, uniform_vector
from ...numerics.arrays import Floats
from ...numerics.calls import working_on
from ...numerics.parallel.ranks import ranks_of
from .conductor import Conductor, Selection
from .sense import sense
from .sheets import boundaries_named
from .source import DiscreteCurrent
from .tunnel import Tunnel
from .winding import Winding

KINDS = ("stranded", "solid")
_LARGEST = sys.float_info.max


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


class _Wound(NamedTuple):
    """What all ranks know of a `Winding`, which only rank 0 has."""

    degree: int
    length: float
    deviation: float


class Coil(DiscreteCurrent):
    """A current of `ampere_turns` through every cross-section of `region`. Pass it as J.

    A closed winding turns about `axis` by the right-hand rule; by default about the first of +z,
    +y, +x that is within 56° of its own axis. So does a part of one that is cut by planes of
    symmetry; `ampere_turns` then passes through the cross-section that is meshed. An open winding
    runs from `terminals[0]` to `terminals[1]`, on the outer boundary. `kind` is "stranded" for a
    uniform density, or "solid" for that of a direct current in a massive conductor. `turns` matters
    only to `Inductance`.

    If `region` is a boundary, it is the wall of a perfect conductor that was left out of the mesh.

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
        self.mesh = mesh
        is_wall = boundaries_named(mesh, region) is not None
        self.region = Selection(mesh, ngsolve.BND if is_wall else ngsolve.VOL, region)
        self._ampere_turns = real_in(ampere_turns, "ampere_turns", -_LARGEST, _LARGEST)
        self._turns = real_in(turns, "turns", 0.0, _LARGEST)
        self.kind = one_of(kind, "kind", KINDS)
        if axis is not None and terminals is not None:
            raise CurlEstError("The order of the terminals sets the sense. Leave axis out.")
        self._axis = None if axis is None else _unit_axis(axis)
        self._terminals = [] if terminals is None else _terminal_pair(mesh, terminals)
        self.tunnel = Tunnel(mesh, self.region, self._axis, self._terminals) if is_wall else None
        """If the conductor was left out of the mesh."""
        if self.tunnel is None:
            self._wind()

    def _wind(self) -> None:
        with working_on(self.mesh):
            self._wound, self._axis = on_whole(self.mesh, self._wind_whole)
            self._current = by_element(
                self.mesh, lambda _: self._winding.conductor.Everywhere(self._winding.current)
            )
            self._tets = read_mesh(self.mesh)
            self._densities: dict[float, Function] = {}

    def _wind_whole(self, whole: ngsolve.Mesh) -> tuple[_Wound, Floats | None]:
        conductor, axis = Conductor(whole, self.region), self._axis
        terminals = [conductor.Terminal(terminal) for terminal in self._terminals]
        self._winding = winding = Winding(conductor, terminals, self.kind == "stranded", axis)
        if not terminals:  # the axis is kept, so that no later mesh can tip the choice
            sign, axis = sense(winding.Moment(), axis, self.region)
            if sign < 0:
                winding.Reverse()
        return _Wound(winding.degree, winding.length, winding.deviation), axis

    def _now(self) -> _Wound:
        if not is_current(self._tets, self.mesh):
            self._wind()
        return self._wound

    @property
    def degree(self) -> int:
        return 0 if self.tunnel else self._now().degree

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self.mesh = mesh
        if ranks_of(mesh).is_distributed:  # or printing it on one rank would wait for the others
            self._now()

    def _derived(
        self, compute: Callable[[Winding], Floats | None], amperes: float | None
    ) -> Floats | None:
        if self.tunnel:
            return None
        self._now()
        values = by_element(self.mesh, lambda _: compute(self._winding))
        return (
            None
            if values is None
            else values * (self._ampere_turns if amperes is None else amperes)
        )

    def Change(self, better: Sampler, ampere_turns: float | None = None) -> Floats | None:
        whole = whole_of(better.mesh)
        return self._derived(
            lambda winding: winding.Change(better if whole is better.mesh else Sampler(whole)),
            ampere_turns,
        )

    def LastGain(self, ampere_turns: float | None = None) -> Floats | None:
        return self._derived(Winding.LastGain, ampere_turns)

    def Tunnels(self) -> dict[Tunnel, float]:
        return {self.tunnel: self._ampere_turns} if self.tunnel else {}

    def Density(self, ampere_turns: float) -> Function:
        if self.tunnel:
            return Function((0, 0, 0))
        self._now()
        assert self._current is not None
        if ampere_turns not in self._densities:
            with working_on(self.mesh):
                self._densities[ampere_turns] = export.broken(
                    self.mesh, self._tets, ampere_turns * self._current, FLUX
                )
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
        return 0.0 if self.tunnel else self._now().deviation

    @property
    def length(self) -> float:
        """The mean length of a turn; of a tunnel, its largest extent."""
        return self.tunnel.width if self.tunnel else self._now().length

    def __repr__(self) -> str:
        if self.tunnel:
            return f"<Coil on the wall {self.region}: {self._ampere_turns:g} ampere-turns>"
        winding = self._now()
        if self._axis is None:
            way = "from {} to {}".format(*self._terminals)
        else:
            way = f"about {point_text(self._axis.round(2) + 0.0)}"
        return (
            f"<Coil {self.region}: {self.kind}, {self._ampere_turns:g} ampere-turns {way}, "
            f"mean length {winding.length:.3g}, deviation {100 * winding.deviation:.2g} %>"
        )


class OneAmpere(DiscreteCurrent):
    """A coil with one ampere in its wire. Those that it is `among` have none."""

    def __init__(self, coil: Coil, among: Sequence[Coil] = ()) -> None:
        self._coil, self._among = coil, among

    def Tunnels(self) -> dict[Tunnel, float]:
        idle = {coil.tunnel: 0.0 for coil in self._among if coil.tunnel}
        return idle | dict.fromkeys(self._coil.Tunnels(), self._coil.turns)

    @property
    def mesh(self) -> ngsolve.Mesh:
        return self._coil.mesh

    @property
    def degree(self) -> int:
        return self._coil.degree

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self._coil.MoveTo(mesh)

    def Change(self, better: Sampler) -> Floats | None:
        return self._coil.Change(better, self._coil.turns)

    def LastGain(self) -> Floats | None:
        return self._coil.LastGain(self._coil.turns)

    @property
    def J(self) -> Function:
        return self._coil.Density(self._coil.turns)
