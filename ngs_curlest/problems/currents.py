"""The currents that a user holds, and the reading of `J`."""

import copy
import math
import sys
from collections.abc import Sequence
from dataclasses import replace

import ngsolve

from ..errors import CurlEstError, warn
from ..fields.expressions import Function
from ..incident.filament import Filament
from ..incident.magpy import is_from_magpylib, read_magpylib
from ..incident.sources import Incident, driven_strand
from ..mesh.lineage import are_related
from ..mesh.topology.regions import RegionLike
from ..mesh.topology.tetmesh import point_text, require_mesh
from ..model.periodic import read_signs
from ..model.sources.coil import CoilDesign, CoilHolder, WoundCoil, wind
from ..model.sources.conductor import Selection
from ..model.sources.repair import DOUBTFUL_CHANGE, MAX_DEGREE, RepairedCurrent
from ..model.sources.sheets import boundaries_named, refuse_boundary
from ..model.sources.source import DiscreteCurrent, Source, current_formula
from ..model.sources.tunnel import Tunnel
from ..numerics.arguments import integer_from, one_of, real_in, uniform_vector
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of
from .custody import Custody
from .pickling import require_picklable

KINDS = ("stranded", "solid", "toroidal")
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


class Coil(CoilHolder):
    """A winding whose current density follows from the shape of its region. Pass it as J.

    It serves on `mesh`, and on every mesh that `Adapt` makes from that. The density is found anew
    on each, and bounds refer to that density.

    Args:
        mesh: The mesh that has the region.
        region: The winding's material. A boundary is the wall of a perfect conductor that was
            left out of the mesh.
        ampere_turns: The current through every cross-section that is meshed, in A.
        turns: The number of turns in that cross-section, for `Inductance` and `FluxLinkage`.
        kind: "stranded" for a uniform density, or "solid" for that of a direct current in a
            massive conductor. "toroidal" is stranded, for the whole shell round a ring.
        axis: A closed winding, or a part of one that is cut by planes of symmetry, turns about
            it by the right-hand rule. By default it is the first of +z, +y, +x that is within
            56° of the winding's own axis.
        terminals: For an open winding, the outer boundaries (entry, exit) that it runs between.
        periodic: As for `Magnetostatics`, if a periodic cut passes through the winding. `region`
            then names all its pieces, and `axis` is that of the piece at the side which the
            identification starts from.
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
        periodic: int | Sequence[int] | None = None,
    ) -> None:
        require_mesh(mesh)
        is_wall = boundaries_named(mesh, region) is not None
        selection = Selection(mesh, ngsolve.BND if is_wall else ngsolve.VOL, region)
        ampere_turns = real_in(ampere_turns, "ampere_turns", -_LARGEST, _LARGEST)
        turns = real_in(turns, "turns", 0.0, _LARGEST)
        kind = one_of(kind, "kind", KINDS)
        if axis is not None and terminals is not None:
            raise CurlEstError("The order of the terminals sets the sense. Leave axis out.")
        direction = None if axis is None else _unit_axis(axis)
        ends = [] if terminals is None else _terminal_pair(mesh, terminals)
        tunnel = Tunnel(mesh, selection, direction, ends) if is_wall else None
        design = CoilDesign(
            selection, turns, kind, direction, ends, tunnel, read_signs(mesh, periodic)
        )
        self._current = wind(design, mesh, ampere_turns)

    def _now(self) -> WoundCoil:
        self._current = self._current.On(self.mesh)
        return self._current

    @property
    def mesh(self) -> ngsolve.Mesh:
        """The mesh that `J` lives on: its own, or the last one that its problem has moved to."""
        return self._current.mesh

    @property
    def J(self) -> Function:
        """The current density in A/m², on `mesh` as it is now."""
        return self._now().J

    @property
    def ampere_turns(self) -> float:
        """The current through a cross-section, in A."""
        return self._current.ampere_turns

    @property
    def turns(self) -> float:
        """The wire carries `ampere_turns / turns`."""
        return self._current.design.turns

    @property
    def deviation(self) -> float:
        """How uneven the density is: the standard deviation of |J| over its mean."""
        return self._now().figures.deviation

    @property
    def length(self) -> float:
        """The mean length of a turn, in the mesh's unit; of a tunnel, its largest extent."""
        return self._now().figures.length

    def __repr__(self) -> str:
        design = self._current.design
        if design.tunnel:
            return f"<Coil on the wall {design.region}: {self.ampere_turns:g} ampere-turns>"
        figures = self._now().figures
        if figures.axis is None:
            way = "from {} to {}".format(*design.terminals)
        else:
            way = f"about {point_text(figures.axis.round(2) + 0.0)}"
        return (
            f"<Coil {design.region}: {design.kind}, {self.ampere_turns:g} ampere-turns {way}, "
            f"mean length {figures.length:.3g}, deviation {100 * figures.deviation:.2g} %>"
        )


class RepairCurrent:
    """The divergence-free density nearest to `J` in `region`, and zero outside. Pass it as J.

    The repair is made anew when the mesh or J changes. Bounds refer to the repaired density.

    Args:
        mesh: The mesh that has the region.
        J: The density as it was meant, in A/m²; anything that `Magnetostatics` takes as J.
        region: The materials in which it flows.
        terminals: Outer boundaries through which it may enter or leave the region.
        degree: That of the density on each element: 0, 1 or 2.
    """

    def __init__(
        self,
        mesh: ngsolve.Mesh,
        J: object,
        region: RegionLike,
        *,
        terminals: RegionLike | None = None,
        degree: int = 1,
    ) -> None:
        require_mesh(mesh)
        ranks_of(mesh).RequireSerial("RepairCurrent")
        degree = integer_from(degree, "degree", 0)
        if degree > MAX_DEGREE:
            raise CurlEstError(f"degree must be at most {MAX_DEGREE}, not {degree}.")
        source = read_source(mesh, J)[0]
        self._custodies = [Custody(formula, mesh) for formula in source.formulas]
        refuse_boundary(mesh, region, "The region")
        selection = Selection(mesh, ngsolve.VOL, region)
        names = terminals if isinstance(terminals, list | tuple) else [terminals]
        ends = [Selection(mesh, ngsolve.BND, name) for name in names if name is not None]
        self._current = RepairedCurrent(mesh, source, selection, ends, degree)
        if self._current.change > DOUBTFUL_CHANGE:
            warn(self._current.complaint)

    def __getstate__(self) -> RepairedCurrent:
        require_picklable(self._current.formulas)
        return self._current

    def __setstate__(self, current: RepairedCurrent) -> None:
        self._current = current
        self._custodies = [Custody(formula, current.mesh) for formula in current.formulas]

    def _now(self) -> RepairedCurrent:
        for custody in self._custodies:
            custody.RequireIntact()
        self._current = self._current.On(self.mesh)
        return self._current

    @property
    def mesh(self) -> ngsolve.Mesh:
        """The mesh that `J` lives on: its own, or the last one that its problem has moved to."""
        return self._current.mesh

    @property
    def J(self) -> Function:
        """The repaired density in A/m², on `mesh` as it is now."""
        return self._now().J

    @property
    def change(self) -> float:
        """‖repaired − given‖ / ‖given‖ in L² of the region."""
        return self._now().change

    def __repr__(self) -> str:
        return f"<RepairCurrent {self._current.region}: J changed by {100 * self.change:.2g} %>"


Holder = Coil | RepairCurrent


def current_on(holder: Holder, mesh: ngsolve.Mesh) -> DiscreteCurrent:
    """The current that it holds, on this mesh as it is now."""
    if holder.mesh.ngmesh is mesh.ngmesh:
        return holder._now()
    if not are_related(holder.mesh, mesh):
        raise CurlEstError("A coil in J belongs to another mesh. Make it on this mesh.")
    return holder._current.On(mesh)


def carrying(coil: CoilHolder, ampere_turns: float) -> CoilHolder:
    """A twin with another current, which need not be wound again."""
    twin = copy.copy(coil)
    twin._current = replace(coil._current, ampere_turns=ampere_turns)
    return twin


def custodies_of(holder: Holder) -> list[Custody]:
    return holder._custodies if isinstance(holder, RepairCurrent) else []


def hand_over(current: DiscreteCurrent, holder: Holder) -> None:
    """Let it hold this newer form of its current."""
    if isinstance(holder, RepairCurrent):
        assert isinstance(current, RepairedCurrent)
        holder._current = current
    elif current is not holder._current:
        assert isinstance(current, WoundCoil)
        is_own = current.ampere_turns == holder.ampere_turns and not current.idle
        own = current if is_own else replace(current, ampere_turns=holder.ampere_turns, idle=())
        holder._current = own


def read_source(mesh: ngsolve.Mesh, J: object) -> tuple[Source, list[Holder]]:
    """From a function, a dict by material, a coil, or a list of coils; and what holds each coil."""
    parts = list(J) if isinstance(J, list | tuple) else [J]
    if any(isinstance(part, Filament) for part in parts):
        raise CurlEstError(
            "Only Magnetostatics and Device take a Filament. Solve with one of them, and ask that "
            "for the estimate, or for a SelfInductance or a MutualInductance."
        )
    holders = [part for part in parts if isinstance(part, Holder)]
    others = [part for part in parts if not isinstance(part, Holder)] if holders else [J]
    currents = tuple(current_on(holder, mesh) for holder in holders)
    return Source(currents, tuple(current_formula(mesh, part) for part in others)), holders


def read_incident(J: object, applied_field: object) -> tuple[Incident | None, object, object]:
    """The filaments and the sources of magpylib; and what is left of the two arguments."""
    parts = list(J) if isinstance(J, list | tuple) else [J]
    others = [part for part in parts if not isinstance(part, Filament | Incident)]
    if len(others) < len(parts):
        J = others[0] if len(others) == 1 else others or None
    for part in parts:
        if isinstance(part, Incident):  # a device has read its own
            return part, J, applied_field
    strands = tuple(driven_strand(part) for part in parts if isinstance(part, Filament))
    if is_from_magpylib(applied_field):
        return Incident(strands, read_magpylib(applied_field)), J, None
    return Incident(strands) if strands else None, J, applied_field
