"""A solenoid with a conical pole: `python -m ngs_curlest.demos.solenoid [--output DIR] [--tol T]`.

A coil of 500 turns pulls a plunger of saturating steel into a pot. The pull comes with an interval
that holds in free space. Copy this file to start a device of your own.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from netgen import occ

from ngs_curlest import BHCurve, CurlEstError, Device, Force, Iron, Result, Winding
from ngs_curlest.demos.folders import prepare
from ngs_curlest.demos.team20 import STEEL
from ngs_curlest.spelling import printable

# Outlines (r, z) in millimetres. The plunger's is for the stroke 0, where it touches the pole.
SHELL = [(0, 0), (15, 0), (15, 40), (5.25, 40), (5.25, 36), (12.5, 36), (12.5, 4), (5, 4)]
POLE = [(5, 16), (4.5, 16), (1.5, 11), (0, 11)]
PLUNGER = [(0, 11), (1.5, 11), (4.5, 16), (5, 16), (5, 48), (0, 48)]
COIL = [(6.5, 5), (12, 5), (12, 35), (6.5, 35)]
TURNS = 500
STROKE = 3.0
CURRENT = 3.0
PULL = Force("plunger", (0, 0, -1))


def revolved(outline: Sequence[tuple[float, float]]) -> occ.TopoDS_Shape:
    """The solid that a polygon of points (r, z) sweeps round the z axis."""
    plane = occ.WorkPlane(occ.Axes((0, 0, 0), n=-occ.Y, h=occ.X)).MoveTo(*outline[0])
    for point in outline[1:]:
        plane.LineTo(*point)
    return plane.Close().Face().Revolve(occ.Axis((0, 0, 0), occ.Z), 360)


def make_device(stroke: float = STROKE, current: float = CURRENT) -> Device:
    """The solenoid at a stroke in millimetres, and a current in amperes."""
    steel = BHCurve(*STEEL)
    parts: dict[str, Iron | Winding] = {
        "pot": Iron(revolved(SHELL + POLE), steel),
        "plunger": Iron(revolved([(r, z + stroke) for r, z in PLUNGER]), steel),
        "coil": Winding(revolved(COIL), TURNS),
    }
    return Device(parts, currents={"coil": current}, scale=1e-3)


def run(folder: Path, tol: float) -> Result:
    """Solve, print the pull, and write the picture."""
    prepare(folder)
    print(
        f"A solenoid at a stroke of {STROKE:g} mm, with {TURNS} turns and {CURRENT:g} A.\n"
        "The first run compiles the kernels.\n"
    )
    result = make_device().Solve({"pull": PULL}, tol)
    print(f"\n{result}\n")

    picture = folder / "solenoid.png"
    result.Plot("y", path=picture)
    print(printable(f"picture   {picture}"))
    return result


def main(arguments: Sequence[str] | None = None) -> Result:
    """The command line."""
    parser = argparse.ArgumentParser(
        prog="python -m ngs_curlest.demos.solenoid",
        description="Enclose the pull of a solenoid, and write solenoid.png.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument(
        "--output", type=Path, default="results", metavar="DIR", help="the folder for the picture"
    )
    parser.add_argument("--tol", type=float, default=0.01, help="relative width of the interval")
    options = parser.parse_args(arguments)
    try:
        return run(options.output, options.tol)
    except CurlEstError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
