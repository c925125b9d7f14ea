"""What a device is made of. All is SI, but for lengths, and permeabilities are relative."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ..constants import MU0
from ..errors import CurlEstError, warn
from ..io.brep import solid_from, solid_record
from ..io.tables.points import MOST_POLARISATION, wrong_unit
from ..mesh.solids import ORIGIN, Solid
from ..mesh.topology.tetmesh import point_text
from ..meshing.quiet import silenced
from ..meshing.reading import Source, read_parts
from ..model.curves.laminated import Laminated
from ..model.curves.law import BHCurve
from ..model.curves.magnet import MagnetCurve
from ..model.doubts.units import LEAST_RELATIVE, is_round
from ..numerics.arguments import circuit_name, one_of, real_in, uniform_vector, unit_vector
from ..numerics.frozen import Frozen

Shape: TypeAlias = Source | Sequence[Source]
Vector: TypeAlias = tuple[float, float, float]
Terminal: TypeAlias = str | Vector
Terminals: TypeAlias = tuple[Terminal, Terminal]
LARGEST = sys.float_info.max
SAME_REMANENCE = 0.01
"""Relative. Data sheets round it."""


def as_tuple(vector: Sequence[float] | np.ndarray) -> Vector:
    x, y, z = map(float, vector)
    return x, y, z


@dataclass(frozen=True)
class Solids:
    """Copies of the user's. Those that state no unit have the unit 1."""

    members: tuple[Solid, ...]

    @classmethod
    def Read(cls, shape: Shape, noun: str) -> "Solids":
        with silenced():
            solids = read_parts({noun: shape}, 1.0)
        return cls(tuple(replace(s, shape=s.shape.Scale(ORIGIN, 1.0)) for s in solids))

    @classmethod
    def FromRecord(cls, records: list[dict]) -> "Solids":
        with silenced():
            return cls(
                tuple(
                    Solid("", solid_from(r), r["unit"], r["stated_unit"], tuple(r["doubts"]))
                    for r in records
                )
            )

    def Record(self) -> list[dict]:
        return [
            solid_record(s.shape)
            | {"unit": s.unit, "stated_unit": s.stated_unit, "doubts": s.doubts}
            for s in self.members
        ]

    def __reduce__(self) -> tuple[object, ...]:
        return Solids.FromRecord, (self.Record(),)

    def Named(self, name: str, scale: float) -> list[Solid]:
        return [
            replace(solid, part=name, unit=solid.unit if solid.stated_unit else scale)
            for solid in self.members
        ]


class Part(Frozen):
    _solids: Solids

    def _read(self, shape: Shape | Solids) -> None:
        is_read = isinstance(shape, Solids)
        self._set(_solids=shape if is_read else Solids.Read(shape, type(self).__name__))


def solids_of(part: Part) -> Solids:
    return part._solids  # noqa: SLF001


def _relative(value: object, name: str) -> float:
    mu = real_in(value, f"{name}, a relative permeability,", 0.0, LARGEST)
    is_multiple = is_round(np.array(mu / MU0)) and not is_round(np.array(mu))
    is_plainly_small = float(f"{mu:.0e}") == mu  # as for a superconductor
    if is_multiple or (mu < LEAST_RELATIVE and not is_plainly_small):
        raise CurlEstError(
            f"{name} is {mu:g}, which looks like a mu in H/m. In a Device permeabilities are "
            f"relative: pass {mu / MU0:.6g}, without MU0."
        )
    return mu


def _require_tesla(size: float) -> None:
    if size > MOST_POLARISATION:
        raise CurlEstError(
            f"The remanence is {size:g}, which no magnet's is in tesla. Multiply a magnetisation "
            "in A/m by MU0, and divide mT by 1000 or gauss by 10,000."
        )


class Iron(Part):
    """A passive part. Its shape is copied, or its file is read, at once.

    Args:
        shape: A `netgen.occ` shape, a STEP file, an entry of `StepParts`, or a list of those.
        law: The relative permeability, or a `BHCurve`. A `Laminated` also brings the next two.
        stacking: Below 1, the part is a stack of sheets that fill this share of it. `law` is
            then the steel's own.
        across: The normal of those sheets.

    Attributes:
        law, stacking, across: As they were given, with the normal of length one.
    """

    law: float | BHCurve
    stacking: float = 1.0
    across: Vector = (0.0, 0.0, 1.0)

    def __init__(
        self,
        shape: Shape,
        law: float | BHCurve | Laminated,
        *,
        stacking: float = 1.0,
        across: Sequence[float] = (0, 0, 1),
    ) -> None:
        stack = Laminated(MU0, stacking, across)
        if isinstance(law, MagnetCurve):
            raise CurlEstError("That is a magnet's curve. Use Magnet(shape, direction, curve=...).")
        if isinstance(law, Laminated):
            if (stack.stacking, stack.across) != (Iron.stacking, Iron.across):
                raise CurlEstError("A Laminated has its own stacking and across. Leave them out.")
            stack = law
            law = stack.law if isinstance(stack.law, BHCurve) else stack.law / MU0
            if not isinstance(law, BHCurve) and law * MU0 >= LEAST_RELATIVE:
                raise CurlEstError(
                    "The law of a Laminated is in H/m. For a relative permeability, use "
                    "Iron(shape, mu_r, stacking=...)."
                )
        if not isinstance(law, BHCurve):
            law = _relative(law, "law, unless it is a BHCurve,")
        elif fault := wrong_unit(law.H, law.B):
            raise CurlEstError(fault)
        self._set(law=law)
        if (stack.stacking, stack.across) != (Iron.stacking, Iron.across):
            self._set(stacking=stack.stacking, across=stack.across)
        self._read(shape)

    def __repr__(self) -> str:
        law = f"iron, {self.law!r}" if isinstance(self.law, BHCurve) else f"μ_r = {self.law:g}"
        if self.stacking == 1:
            return law
        return f"{law}, stacked to {self.stacking:g} across {point_text(np.array(self.across))}"


class Radial(Frozen):
    """A remanence that points away from an axis, at right angles.

    Args:
        tesla: Its size. A negative one points inwards.
        axis: The axis's direction.
        through: A point on the axis, in the unit of the device's `scale`.

    Attributes:
        tesla, axis, through: As they were given, with the axis of length one.
    """

    tesla: float
    axis: Vector
    through: Vector

    def __init__(
        self, tesla: float, axis: Sequence[float] = (0, 0, 1), through: Sequence[float] = (0, 0, 0)
    ) -> None:
        tesla = real_in(tesla, "tesla", -LARGEST, LARGEST)
        _require_tesla(abs(tesla))
        self._set(tesla=tesla, axis=as_tuple(unit_vector(axis, "axis")))
        self._set(through=as_tuple(uniform_vector(through, "through")))

    def __repr__(self) -> str:
        return f"Radial({self.tesla:g}, {self.axis}, {self.through})"


def _with_size(remanence: Vector | Radial, tesla: float) -> Vector | Radial:
    """The same direction."""
    size = abs(remanence.tesla) if isinstance(remanence, Radial) else math.hypot(*remanence)
    if not size:
        raise CurlEstError("With a curve, remanence is the direction. Give one, as (0, 0, 1).")
    if min(abs(size - 1), abs(size / tesla - 1)) > SAME_REMANENCE:
        warn(
            f"The remanence has the size {size:g}, but only its direction counts: the curve has "
            f"{tesla:g} T. To say so, give a direction of length 1."
        )
    if isinstance(remanence, Radial):
        return Radial(math.copysign(tesla, remanence.tesla), remanence.axis, remanence.through)
    return as_tuple(tesla / size * np.array(remanence))


class Magnet(Part):
    """A permanent magnet, with B = μ₀ `mu_r` H + `remanence`, or with a demagnetisation curve.

    Args:
        shape: As for `Iron`.
        remanence: Three numbers in tesla, or a `Radial`. With a `curve` only the direction counts.
        mu_r: The relative recoil permeability.
        curve: A `MagnetCurve`, in place of `mu_r`.

    Attributes:
        remanence, mu_r, curve: As they were given. With a curve, the remanence has its size.
    """

    remanence: Vector | Radial
    mu_r: float
    curve: MagnetCurve | None = None

    def __init__(
        self,
        shape: Shape,
        remanence: Sequence[float] | Radial,
        *,
        mu_r: float = 1.0,
        curve: MagnetCurve | None = None,
    ) -> None:
        if isinstance(remanence, MagnetCurve):
            raise CurlEstError("A curve needs a direction: Magnet(shape, (0, 0, 1), curve=curve).")
        if not isinstance(remanence, Radial):
            vector = uniform_vector(remanence, "remanence, unless it is a Radial,")
            if curve is None:
                _require_tesla(float(np.linalg.norm(vector)))
            remanence = as_tuple(vector)
        mu_r = _relative(mu_r, "mu_r")
        if curve is not None:
            if not isinstance(curve, MagnetCurve):
                raise CurlEstError(f"curve must be a MagnetCurve, not {curve!r}.")
            if mu_r != 1:
                raise CurlEstError("A curve has its own slopes. Leave mu_r out.")
            remanence = _with_size(remanence, curve.remanence)
            self._set(curve=curve)
        self._set(remanence=remanence, mu_r=mu_r)
        self._read(shape)

    def __repr__(self) -> str:
        law = f"μ_r = {self.mu_r:g}" if self.curve is None else repr(self.curve)
        return f"magnet, {self.remanence} T, {law}"


def _terminals(given: object) -> Terminals:
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise CurlEstError(f"terminals must be a pair, (entry, exit), not {given!r}.")
    noun = "A terminal, unless it is a face's name,"
    entry, exit_ = (e if isinstance(e, str) else as_tuple(uniform_vector(e, noun)) for e in given)
    return entry, exit_


class Winding(Part):
    """A coil or a conductor, whose current density follows from its shape.

    A stranded shell round a closed, ring-shaped hollow is a fully wound toroid.

    Args:
        shape: As for `Iron`.
        turns: Their number. A negative one reverses the winding.
        axis: The current turns about it by the right-hand rule; in a toroid it passes the hole
            along it. By default it is the first of +z, +y, +x within 56° of the winding's own.
        circuit: The windings of one circuit are in series. By default it is the part's name.
        kind: "stranded" for a uniform density, or "solid" for that of a direct current in a
            massive conductor.
        terminals: For a conductor with leads, its flat ends (entry, exit): each the name of a
            face, or a point on it. The device adds a return path, which the result describes.

    Attributes:
        turns, axis, circuit, kind, terminals: As they were given.
    """

    turns: float
    axis: Vector | None
    circuit: str | None
    kind: str
    terminals: Terminals | None = None

    def __init__(
        self,
        shape: Shape,
        turns: float,
        *,
        axis: Sequence[float] | None = None,
        circuit: str | None = None,
        kind: str = "stranded",
        terminals: Sequence[str | Sequence[float]] | None = None,
    ) -> None:
        turns = real_in(turns, "turns", -LARGEST, LARGEST)
        if not turns:
            raise CurlEstError("turns is zero. For a winding without current, leave out currents.")
        circuit = circuit_name(circuit)
        self._set(turns=turns, circuit=circuit, kind=one_of(kind, "kind", ("stranded", "solid")))
        self._set(axis=None if axis is None else as_tuple(unit_vector(axis, "axis")))
        if terminals is not None:
            if axis is not None:
                raise CurlEstError("The order of the terminals sets the sense. Leave axis out.")
            self._set(terminals=_terminals(terminals))
        self._read(shape)

    def __repr__(self) -> str:
        circuit = f" in the circuit {self.circuit!r}" if self.circuit else ""
        ends = ", from {!r} to {!r}".format(*self.terminals) if self.terminals else ""
        return f"winding, {self.turns:g} turns, {self.kind}{circuit}{ends}"
