"""A small motor: `python -m ngs_curlest.demos.motor [--angle A] [--no-load] [--tol T]`.

It has four magnets on its rotor, and six coils on a laminated, saturating stator. Its torque comes
with an interval. Lengths are in millimetres, and angles in degrees. The axis is z.
"""

import argparse
import math
import sys
from collections.abc import Sequence

from netgen import occ

from ngs_curlest import BHCurve, CurlEstError, Device, Iron, Magnet, Radial, Result, Torque, Winding
from ngs_curlest.demos.team20 import STEEL

LENGTH = 20.0
POLES, SLOTS = 4, 6
ROTOR_RADII = 3.0, 10.0
MAGNET_RADII, MAGNET_ARC = (10.0, 13.0), 72.0
REMANENCE, RECOIL = 1.2, 1.05
SHOE_RADII, SHOE_ARC = (13.7, 15.7), 48.0
TOOTH_WIDTH = 7.0
STACKING = 0.95
YOKE_RADII = 25.5, 30.0
COIL_SPAN = 17.0, 23.0
"""Along its tooth."""
COIL_INSIDE, COIL_OUTSIDE = (8.0, 21.0), (15.0, 28.0)
TURNS = 100
PHASES = "UVW"
LOAD = 0.0, 2.0, -2.0
"""Amperes in the three phases."""
TORQUE = Torque(["rotor", *(f"magnet{pole}" for pole in range(POLES))], (0, 0, 1))

_AXIS = occ.Axis((0, 0, 0), occ.Z)


def ring(radii: Sequence[float]) -> occ.TopoDS_Shape:
    inner, outer = (occ.Cylinder((0, 0, -LENGTH / 2), occ.Z, r, LENGTH) for r in radii)
    return outer - inner


def arc(radii: Sequence[float], degrees: float) -> occ.TopoDS_Shape:
    """A piece of a ring, with its middle on the x axis."""
    plane = occ.WorkPlane(occ.Axes((0, 0, 0), n=-occ.Y, h=occ.X))
    section = plane.MoveTo(radii[0], -LENGTH / 2).Rectangle(radii[1] - radii[0], LENGTH).Face()
    return section.Revolve(_AXIS, degrees).Rotate(_AXIS, -degrees / 2)


def bar(start: float, end: float, width: float, height: float) -> occ.TopoDS_Shape:
    """Along the x axis."""
    return occ.Box((start, -width / 2, -height / 2), (end, width / 2, height / 2))


def stator() -> occ.TopoDS_Shape:
    stem = bar(SHOE_RADII[0], sum(YOKE_RADII) / 2, TOOTH_WIDTH, LENGTH)
    tooth = stem + arc(SHOE_RADII, SHOE_ARC)
    teeth = [tooth.Rotate(_AXIS, slot * 360 / SLOTS) for slot in range(SLOTS)]
    return occ.Fuse([ring(YOKE_RADII), *teeth]).UnifySameDomain()


def make_device(
    angle: float = 0.0,
    currents: Sequence[float] = LOAD,
    *,
    steel: BHCurve | None = None,
    stacking: float = STACKING,
) -> Device:
    """The motor with its rotor turned by `angle`, and these amperes in the phases U, V and W.

    At the angle 0, a magnet that points outwards faces a tooth of U on the x axis.
    """
    steel = steel or BHCurve(*STEEL)
    parts: dict[str, Iron | Magnet | Winding] = {
        "stator": Iron(stator(), steel, stacking=stacking),
        "rotor": Iron(ring(ROTOR_RADII).Rotate(_AXIS, angle), steel),
    }
    for pole in range(POLES):
        shape = arc(MAGNET_RADII, MAGNET_ARC).Rotate(_AXIS, angle + pole * 360 / POLES)
        parts[f"magnet{pole}"] = Magnet(shape, Radial((-1) ** pole * REMANENCE), mu_r=RECOIL)
    coil = bar(*COIL_SPAN, *COIL_OUTSIDE) - bar(0, YOKE_RADII[1], *COIL_INSIDE)
    for slot in range(SLOTS):
        degrees = slot * 360 / SLOTS
        outward = math.cos(math.radians(degrees)), math.sin(math.radians(degrees)), 0.0
        parts[f"coil{slot}"] = Winding(
            coil.Rotate(_AXIS, degrees), TURNS, axis=outward, circuit=PHASES[slot % len(PHASES)]
        )
    return Device(parts, currents=dict(zip(PHASES, currents, strict=True)), scale=1e-3)


def main(arguments: Sequence[str] | None = None) -> Result:
    """The command line."""
    parser = argparse.ArgumentParser(
        prog="python -m ngs_curlest.demos.motor",
        description="Enclose the torque of a small motor.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument("--angle", type=float, default=0.0, help="of the rotor, in degrees")
    parser.add_argument("--no-load", action="store_true", help="no current: the cogging torque")
    parser.add_argument("--steel", metavar="FILE", help="a B-H table, in place of TEAM 20's")
    parser.add_argument("--tol", type=float, default=0.05, help="relative width of the interval")
    parser.add_argument("--atol", type=float, default=0.005, help="a width that will do, in N m")
    options = parser.parse_args(arguments)
    try:
        steel = BHCurve.Load(options.steel) if options.steel else None
        device = make_device(options.angle, (0, 0, 0) if options.no_load else LOAD, steel=steel)
        result = device.Solve({"torque": TORQUE}, options.tol, atol=options.atol)
    except CurlEstError as error:
        sys.exit(f"error: {error}")
    print(f"\n{result}")
    return result


if __name__ == "__main__":
    main()
