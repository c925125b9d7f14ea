"""Machines to a tolerance, on their sector and between their mirror planes alone.

The motor has the steel M800-50A if `NGS_CURLEST_BH` names the folder of its table.
"""

import math
import os
import time
from pathlib import Path
from unittest import mock

from netgen import occ

from ngs_curlest import BHCurve, Device, FluxLinkage, Iron, Magnet, PointB, Radial, Torque, Winding
from ngs_curlest.demos import motor
from ngs_curlest.demos.motor import arc, ring
from ngs_curlest.device import solving

from .measuring import print_table

M800 = "BH_Cogent_M800_50A_50Hz.txt"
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


def _steel():
    folder = os.environ.get("NGS_CURLEST_BH")
    return BHCurve.Load(Path(folder, M800)) if folder else None


def loaded_motor():
    return motor.make_device(steel=_steel()), motor.TORQUE, 0.05


def cogging_motor():
    """A quarter of the cogging's period from rest. A width below 100 % proves the sign."""
    return motor.make_device(7.5, (0, 0, 0), steel=_steel()), motor.TORQUE, 0.9


def _row(case):
    device, goal, tol = case()
    began = time.perf_counter()
    result = device.Solve({"goal": goal}, tol, max_seconds=MOST_SECONDS, verbose=False)
    seconds = time.perf_counter() - began
    found, last = result["goal"], result.history.steps[-1]
    interval = f"{found.low:.5g} to {found.high:.5g} {found.unit}"
    name = case.__name__.replace("_", " ")
    return name, f"1/{result.symmetry.copies}", interval, 100 * last.relative, last.ndof, seconds


def _rows():
    for case in coupling, skew_quadrupole, claws, loaded_motor:
        yield _row(case)
        with mock.patch.object(solving, "bodies_of", lambda *_: None):  # no sector is sought
            yield _row(case)
    yield _row(cogging_motor)


def run():
    device, goal, _ = loaded_motor()
    device.Solve({"goal": goal}, max_seconds=1e-9, verbose=False)  # loads the kernels
    headings = "device", "meshed", "interval", "width / %", "unknowns", "seconds"
    print_table("Machines", headings, _rows())
