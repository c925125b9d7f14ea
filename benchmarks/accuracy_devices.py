"""Devices for the accuracy benchmark, as parts in metres. It imports nothing of the package."""

from collections.abc import Callable
from typing import NamedTuple

import ngsolve
from netgen import occ

Parts = dict[str, occ.TopoDS_Shape]
TURNS = 200
MU_IRON = 1000


def _box(x: float, y: float, z: float) -> occ.TopoDS_Shape:
    return occ.Box((-x / 2, -y / 2, -z / 2), (x / 2, y / 2, z / 2))


def _ring(inner: float, outer: float, height: float) -> occ.TopoDS_Shape:
    bore, outside = (occ.Cylinder((0, 0, -height / 2), occ.Z, r, height) for r in (inner, outer))
    return outside - bore


def c_core() -> Parts:
    """That of the demo."""
    core = _box(0.08, 0.02, 0.08) - _box(0.04, 0.04, 0.04)
    core -= _box(0.04, 0.04, 0.002).Move((0.03, 0, 0))
    return {"core": core.Move((0.03, 0, 0)), "coil": _ring(0.017, 0.025, 0.03)}


def brooks_coil() -> Parts:
    """A square cross-section whose side is the bore's radius."""
    return {"coil": _ring(0.02, 0.04, 0.02)}


def e_core() -> Parts:
    """Two halves with a round centre leg that is ground down to a gap of 1.5 mm."""
    frame = _box(0.07, 0.024, 0.06) - _box(0.052, 0.05, 0.04)
    leg = occ.Cylinder((0, 0, -0.02), occ.Z, 0.01, 0.04) - _box(0.05, 0.05, 0.0015)
    return {"core": frame + leg, "coil": _ring(0.013, 0.022, 0.032)}


class Device(NamedTuple):
    """Its coil turns about the z-axis."""

    parts: Callable[[], Parts]
    box: tuple[tuple[float, float, float], float]
    """The centre and the side of the air, where there is no open boundary."""
    section: float
    """Of the coil."""


DEVICES = {
    "C-core": Device(c_core, ((0.03, 0, 0), 0.4), 0.008 * 0.03),
    "E-core": Device(e_core, ((0, 0, 0), 0.35), 0.009 * 0.032),
    "Brooks coil": Device(brooks_coil, ((0, 0, 0), 0.4), 0.02 * 0.02),
}


def boxed(device: Device, parts: Parts) -> occ.OCCGeometry:
    """The parts in a closed box of air, whose faces are "far"."""
    centre, side = device.box
    air = _box(side, side, side).Move(centre).bc("far")
    for name, shape in parts.items():
        air -= shape.mat(name)
    return occ.OCCGeometry(occ.Glue([air.mat("air"), *parts.values()]))


def own_mesh(device: Device) -> ngsolve.Mesh:
    """As the C-core demo of c8acdde makes it."""
    geometry = boxed(device, device.parts())
    mesh = ngsolve.Mesh(geometry.GenerateMesh(maxh=device.box[1] / 2, grading=0.6))
    mesh.Curve(2)
    return mesh
