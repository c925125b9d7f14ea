"""Machines to a tolerance, on their sector and between their mirror planes alone.

`python -m benchmarks.sectors` runs all, and names after it only those.
"""

import math
import os
import sys
import time
from unittest import mock

from netgen import occ

from ngs_curlest import Device, FluxLinkage, Iron, Magnet, PointB, Radial, Torque, Winding
from ngs_curlest.demos import motor
from ngs_curlest.demos.motor import arc, ring
from ngs_curlest.device import solving

AXIS = occ.Axis((0, 0, 0), occ.Z)
MOST_SECONDS = 300


def coupling(poles=8):
    """Arcs on two rings of iron, at its largest torque."""
    parts = {"hub": Iron(ring((12, 16)), 1000), "shell": Iron(ring((24, 28)), 1000)}
    for name, radii, start in (("inner", (16, 19), 180 / poles), ("outer", (21, 24), 0)):
        for pole in range(poles):
            shape = arc(radii, 288 / poles).Rotate(AXIS, start + 360 * pole / poles)
            parts[f"{name}{pole}"] = Magnet(shape, Radial(1.2 * (-1) ** pole), mu_r=1.05)
    return Device(parts, scale=1e-3), Torque(["hub", "inner.*"], (0, 0, 1)), 0.02


def skew_quadrupole():
    """Sixteen touching magnets, whose directions are all off by 10°."""
    parts = {}
    for k in range(16):
        angle = math.radians(3 * 22.5 * k + 10)
        remanence = 1.2 * math.cos(angle), 1.2 * math.sin(angle), 0
        shape = arc((10, 20), 22.5).Rotate(AXIS, 22.5 * k)
        parts[f"magnet{k}"] = Magnet(shape, remanence, mu_r=1.05)
    return Device(parts, scale=1e-3), PointB((5, 0, 0), (1, 0, 0)), 0.003


def claws():
    """A ring coil between two plates, whose three teeth each are out of line."""
    coil = occ.Cylinder((0, 0, -2), occ.Z, 9, 4) - occ.Cylinder((0, 0, -3), occ.Z, 5, 6)
    iron = occ.Cylinder((0, 0, -5), occ.Z, 4, 10)
    for z, start in ((3, 0), (-5, 20)):
        for k in range(3):
            iron += occ.Box((0, -2, z), (14, 2, z + 2)).Rotate(AXIS, start + 120 * k)
    parts = {"coil": Winding(coil, 100), "iron": Iron(iron.UnifySameDomain(), 1000)}
    return Device(parts, currents={"coil": 1.0}, scale=1e-3), FluxLinkage("coil"), 0.01


def loaded_motor():
    return motor.make_device(), motor.TORQUE, 0.2


CASES = coupling, skew_quadrupole, claws, loaded_motor


def run(case):
    device, goal, tol = case()
    began = time.perf_counter(), sum(os.times()[:4])
    result = device.Solve({"goal": goal}, tol, max_seconds=MOST_SECONDS, verbose=False)
    seconds, cpu = time.perf_counter() - began[0], sum(os.times()[:4]) - began[1]
    found = result["goal"]
    print(
        f"| {case.__name__} | 1/{result.symmetry.copies} | {found.low:.5g} to {found.high:.5g} | "
        f"{100 * (found.high - found.low) / abs(found.value):.2g} % | "
        f"{result.history.steps[-1].ndof:,} | {seconds:.1f} | {cpu:.1f} |",
        flush=True,
    )


def main(names):
    device, goal, _ = claws()
    device.Solve({"goal": goal}, max_seconds=1e-9, verbose=False)  # loads the kernels
    print("| device | meshed | interval | width | unknowns | seconds | CPU seconds |")
    for case in CASES:
        if case.__name__ in names or not names:
            run(case)
            with mock.patch.object(solving, "bodies_of", lambda *_: None):
                run(case)


if __name__ == "__main__":
    main(sys.argv[1:])
