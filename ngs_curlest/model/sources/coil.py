"""A coil as it was described, and wound on one state of a mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import ngsolve

from ...fields import export
from ...fields.expressions import Function
from ...fields.pointwise import FLUX
from ...fields.sampling import Sampler
from ...mesh.topology.repeats import Signs
from ...mesh.topology.tetmesh import TetMesh, is_current, read_mesh
from ...mesh.travelling import Travelling
from ...mesh.whole import by_element, on_whole, whole_of
from ...numerics.arrays import Bools, Floats
from ...numerics.calls import working_on
from .conductor import Conductor, Selection
from .sense import sense
from .source import DiscreteCurrent, Walls
from .tunnel import Tunnel
from .winding import Winding


@dataclass(frozen=True, eq=False)
class CoilDesign:
    """It holds the numbers of regions, so it serves every mesh of the geometry."""

    region: Selection
    turns: float
    kind: str
    axis: Floats | None
    terminals: list[Selection]
    tunnel: Tunnel | None
    """If the conductor was left out of the mesh."""
    periodic: Signs = ()


class Figures(NamedTuple):
    """What all ranks know of a `Winding`, which only rank 0 has."""

    degree: int
    length: float
    deviation: float
    axis: Floats | None
    """Its own. It is handed on, so that no later mesh can tip the sense."""
    may_be_toroid: bool = False
    is_toroid: bool = False


@dataclass(frozen=True, eq=False)
class WoundCoil(DiscreteCurrent):
    design: CoilDesign
    mesh: ngsolve.Mesh
    ampere_turns: float
    figures: Figures
    tets: TetMesh | None = None
    winding: Winding | None = None
    unit_current: Floats | None = None
    """The pull-back for one ampere-turn. These three are None for a tunnel."""
    idle: tuple[Tunnel, ...] = ()
    """The walls of other coils, whose current is held at zero."""

    def __reduce__(self) -> tuple[object, ...]:
        mesh = Travelling(self.mesh)
        return wind, (self.design, mesh, self.ampere_turns, self.figures, self.idle)

    @property
    def degree(self) -> int:
        return self.figures.degree

    @property
    def materials(self) -> Bools:
        return self.design.region.mask

    @cached_property
    def J(self) -> Function:
        if self.tets is None or self.unit_current is None:
            return Function((0, 0, 0))
        with working_on(self.mesh):
            return export.broken(self.mesh, self.tets, self.ampere_turns * self.unit_current, FLUX)

    def AtOneAmpere(self, idle: tuple[Tunnel, ...] = ()) -> "WoundCoil":
        """With one ampere in its wire."""
        return replace(self, ampere_turns=self.design.turns, idle=idle)

    def On(self, mesh: ngsolve.Mesh, walls: Walls | None = None) -> "WoundCoil":
        coil = self
        if mesh.ngmesh is not self.mesh.ngmesh or (self.tets and not is_current(self.tets, mesh)):
            coil = wind(self.design, mesh, self.ampere_turns, self.figures, self.idle)
        if walls is None or not coil.figures.may_be_toroid:
            return coil
        winding = coil.winding
        is_toroid = on_whole(
            mesh, lambda whole: winding and winding.Crosses(walls(read_mesh(whole)))
        )
        if is_toroid == coil.figures.is_toroid:
            return coil
        figures = coil.figures._replace(axis=self.design.axis, is_toroid=bool(is_toroid))
        return wind(self.design, mesh, self.ampere_turns, figures, self.idle)

    def _derived(self, compute: Callable[[Winding], Floats | None]) -> Floats | None:
        if self.design.tunnel:
            return None
        winding = self.winding
        values = by_element(self.mesh, lambda _: compute(winding) if winding else None)
        return None if values is None else self.ampere_turns * values

    def Change(self, better: Sampler) -> Floats | None:
        whole = whole_of(better.mesh)
        return self._derived(
            lambda winding: winding.Change(better if whole is better.mesh else Sampler(whole))
        )

    def LastGain(self) -> Floats | None:
        return self._derived(Winding.LastGain)

    def Tunnels(self) -> dict[Tunnel, float]:
        own = {self.design.tunnel: self.ampere_turns} if self.design.tunnel else {}
        return dict.fromkeys(self.idle, 0.0) | own


def _winding(
    design: CoilDesign, whole: ngsolve.Mesh, axis: Floats | None, is_toroid: bool
) -> tuple[Winding, Figures]:
    conductor = Conductor(whole, design.region, design.periodic)
    terminals = [conductor.Terminal(terminal) for terminal in design.terminals]
    winding = Winding(conductor, terminals, design.kind, axis, is_toroid)
    if not terminals:
        sign, axis = sense(winding.Moment(), axis, design.region)
        winding = winding.Reversed() if sign < 0 else winding
    shape = winding.degree, winding.length, winding.deviation
    return winding, Figures(*shape, axis, bool(winding.twins), is_toroid)


def wind(
    design: CoilDesign,
    mesh: ngsolve.Mesh,
    ampere_turns: float,
    before: Figures | None = None,
    idle: tuple[Tunnel, ...] = (),
) -> WoundCoil:
    """On the mesh as it is now, and in the sense that it had `before`."""
    if design.tunnel:
        figures = Figures(0, design.tunnel.width, 0.0, design.axis)
        return WoundCoil(design, mesh, ampere_turns, figures, idle=idle)
    with working_on(mesh):
        whole = whole_of(mesh)
        winding = None
        if whole is not None:
            axis = before.axis if before else design.axis
            winding, figures = _winding(design, whole, axis, bool(before and before.is_toroid))
        figures = on_whole(mesh, lambda _: figures)
        current = by_element(
            mesh, lambda _: winding.conductor.Everywhere(winding.current) if winding else None
        )
        return WoundCoil(
            design, mesh, ampere_turns, figures, read_mesh(mesh), winding, current, idle
        )


class CoilHolder:
    """What the user holds of a coil. It may follow a problem from mesh to mesh."""

    _current: WoundCoil


def wound(coil: CoilHolder) -> WoundCoil:
    """As it was last wound."""
    return coil._current  # noqa: SLF001
