"""Devices of saturating steel, in millimetres. Each is solved on a symmetric part."""

from collections.abc import Callable
from typing import NamedTuple

from netgen import occ

from ngs_curlest import BHCurve
from ngs_curlest.demos import team20
from ngs_curlest.demos.dipole import racetrack, yoke

from .accuracy_devices import Parts

MM = 1e-3
STEEL = BHCurve(*team20.STEEL)
REMANENCE = 0.0, 0.0, 1.3
MU_MAGNET = 1.05
STROKE = 3
HOLDING_GAP = 0.1
Vector = tuple[float, float, float]


class Winding(NamedTuple):
    """A racetrack about an axis through the origin."""

    ampere_turns: float
    axis: Vector
    section: float
    """In mm²."""
    corner: Vector = (0, 0, 0)
    """The centre of the bend at positive coordinates."""


class Pull(NamedTuple):
    """The force on a body, for the whole device."""

    body: str
    direction: Vector


class Probe(NamedTuple):
    """A component of B at a point, in metres."""

    point: Vector
    direction: Vector


class Device(NamedTuple):
    """The parts "coil" and "magnet" are the sources, and all others are steel."""

    parts: Callable[[], Parts]
    steel: str
    winding: Winding | None
    """Without one there is a magnet."""
    goal: Pull | Probe
    reference: float | None = None
    """From a separate axisymmetric model, good to 0.05 %."""
    symmetry: str = "xy"
    crossed: str = ""
    """The plane of symmetry that the flux crosses."""

    @property
    def copies(self) -> int:
        """What turns the symmetric part's value into the whole device's."""
        return 2 ** len(self.symmetry) if isinstance(self.goal, Pull) else 1


class Result(NamedTuple):
    """Of a solver that gives no interval."""

    seconds: float
    value: float
    unknowns: int
    newton_steps: int


def _revolved(*outline: tuple[float, float]) -> occ.TopoDS_Shape:
    """From the corners (r, z)."""
    plane = occ.WorkPlane(occ.Axes((0, 0, 0), n=-occ.Y, h=occ.X)).MoveTo(*outline[0])
    for corner in outline[1:]:
        plane.LineTo(*corner)
    return plane.Close().Face().Revolve(occ.Axis((0, 0, 0), occ.Z), 360)


def _ring(inner: float, outer: float, bottom: float, top: float) -> occ.TopoDS_Shape:
    return _revolved((inner, bottom), (outer, bottom), (outer, top), (inner, top))


def solenoid() -> Parts:
    """A plunger with a conical pole, in a pot."""
    shell = (0, 0), (15, 0), (15, 40), (5.25, 40), (5.25, 36), (12.5, 36), (12.5, 4), (5, 4)
    pot = _revolved(*shell, (5, 16), (4.5, 16), (1.5, 11), (0, 11))
    plunger = _revolved((0, 11), (1.5, 11), (4.5, 16), (5, 16), (5, 48), (0, 48))
    return {"pot": pot, "plunger": plunger.Move((0, 0, STROKE)), "coil": _ring(6.5, 12, 5, 35)}


def holding_magnet() -> Parts:
    """A disc magnet in a pot, just above a plate."""
    lift = 0, 0, HOLDING_GAP
    pot = _revolved((0, 4), (9.5, 4), (9.5, 0), (12, 0), (12, 7), (0, 7))
    magnet = _ring(0, 8, 0, 4)
    return {"pot": pot.Move(lift), "magnet": magnet.Move(lift), "plate": _ring(0, 20, -4, 0)}


def dipole() -> Parts:
    """An H-shaped yoke with a gap of 25 across y, and the upper one of its two racetracks."""
    return {"yoke": yoke(), "coil": racetrack(15, 47)}


_UP, _DOWN, _ALONG_Y = (0, 0, 1), (0, 0, -1), (0, 1, 0)
TEAM_20 = Device(
    team20.parts,
    "yoke|pole",
    Winding(3000, _UP, section=18 * 96.6, corner=(14.5, 14.5, 0)),
    Pull("pole", _DOWN),
)
TEAM_20_GAP = TEAM_20._replace(goal=Probe((0, 0, 25.75 * MM), _UP))
SOLENOID = Device(
    solenoid,
    "pot|plunger",
    Winding(1500, _UP, section=5.5 * 30),
    Pull("plunger", _DOWN),
    reference=23.557,
)
HOLDING_MAGNET = Device(holding_magnet, "pot|plate", None, Pull("plate", _UP), reference=204.47)
DIPOLE = Device(
    dipole,
    "yoke",
    Winding(16_000, _ALONG_Y, section=45 * 32, corner=(33, 0, 143)),
    Probe((0, 0, 0), _ALONG_Y),
    symmetry="xyz",
    crossed="y0",
)
