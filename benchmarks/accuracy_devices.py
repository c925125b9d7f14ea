"""Devices for the accuracy benchmark, as parts in metres."""

from collections.abc import Callable
from typing import NamedTuple

import ngsolve
from netgen import occ
from ngsolve import IfPos, x, y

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
    """Two halves whose centre leg is ground down to a gap of 1 mm, in a square coil."""
    frame = _box(0.07, 0.018, 0.06) - _box(0.052, 0.05, 0.04)
    leg = _box(0.018, 0.018, 0.04) - _box(0.03, 0.03, 0.001)
    return {"core": frame + leg, "coil": _box(0.042, 0.042, 0.03) - _box(0.026, 0.026, 0.04)}


class Device(NamedTuple):
    """Its coil turns about the z-axis, and its gap lies at z = 0."""

    parts: Callable[[], Parts]
    box: tuple[tuple[float, float, float], float]
    """The centre and the side of the air, where there is no open boundary."""
    density: ngsolve.CoefficientFunction
    """Of one ampere-turn in the coil, for those who have no `Coil`."""


_ROUND = ngsolve.CF((-y, x, 0)) / ngsolve.sqrt(x * x + y * y)
_SQUARE = IfPos(x * x - y * y, (0, IfPos(x, 1, -1), 0), (IfPos(y, -1, 1), 0, 0))
DEVICES = {
    "C-core": Device(c_core, ((0.03, 0, 0), 0.4), _ROUND / (0.008 * 0.03)),
    "E-core": Device(e_core, ((0, 0, 0), 0.35), _SQUARE / (0.008 * 0.03)),
    "Brooks coil": Device(brooks_coil, ((0, 0, 0), 0.4), _ROUND / (0.02 * 0.02)),
}


def boxed(device: Device, parts: Parts) -> occ.OCCGeometry:
    """The parts in a closed box of air, whose faces are "far"."""
    centre, side = device.box
    air = _box(side, side, side).Move(centre).bc("far")
    for name, shape in parts.items():
        air -= shape.mat(name)
    return occ.OCCGeometry(occ.Glue([air.mat("air"), *parts.values()]))


def own_mesh(device: Device) -> ngsolve.Mesh:
    """A plain one from Netgen, as a user would make it without `MeshParts`."""
    geometry = boxed(device, device.parts())
    mesh = ngsolve.Mesh(geometry.GenerateMesh(maxh=device.box[1] / 2, grading=0.6))
    mesh.Curve(2)
    return mesh
