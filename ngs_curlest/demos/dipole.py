"""A saturated H dipole with a gap of 25 mm across y, and the beam along z. Lengths are in mm."""

from collections.abc import Iterable

from netgen import occ

from ..device.device import Device
from ..device.parts import Iron, Winding
from ..goals.goal import Goal
from ..goals.point import PointB
from ..goals.quality import Multipole
from ..model.curves.law import BHCurve
from .team20 import STEEL

TURNS = 100
REFERENCE_RADIUS = 8.0
STRAY = PointB((0, 1000, 0), (0, 1, 0))


def yoke() -> occ.TopoDS_Shape:
    block = occ.Box((-150, -100, -150), (150, 100, 150))
    block -= occ.Box((40, -50, -200), (100, 50, 200))
    block -= occ.Box((-100, -50, -200), (-40, 50, 200))
    return block - occ.Box((-41, -12.5, -200), (41, 12.5, 200))


def racetrack(bottom: float, top: float) -> occ.TopoDS_Shape:
    def rounded(x: float, z: float, radius: float) -> occ.TopoDS_Shape:
        block = occ.Box((-x, bottom, -z), (x, top, z))
        upright = [edge for edge in block.edges if bottom + 1 < edge.center.y < top - 1]
        return block.MakeFillet(upright, radius)

    return rounded(93, 203, 60) - rounded(48, 158, 15)


def make_device(amperes: float = 160.0) -> Device:
    """Of TEAM 20's steel. The default gives about 1.44 T."""
    parts: dict[str, Iron | Winding] = {
        "yoke": Iron(yoke(), BHCurve(*STEEL)),
        "upper": Winding(racetrack(15, 47), TURNS, axis=(0, 1, 0), circuit="main"),
        "lower": Winding(racetrack(-47, -15), TURNS, axis=(0, 1, 0), circuit="main"),
    }
    return Device(parts, currents={"main": amperes}, scale=1e-3)


def harmonics(orders: Iterable[int]) -> dict[str, Goal]:
    """The normal ones in the middle of the magnet."""
    return {f"B{n}": Multipole(n, REFERENCE_RADIUS) for n in orders}
