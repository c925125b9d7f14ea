"""Meshes for the other solvers: Netgen's, graded by hand, in a closed box."""

from typing import NamedTuple

import ngsolve
from netgen import occ

from .iron_devices import MM, Device

AIR = 3
"""The box's half side over the device's longest side."""
EVERYWHERE = 1e9
ROUNDING = 1e-6


class Zone(NamedTuple):
    """The edges of these parts whose centres lie in a slab get a size. All is in millimetres."""

    parts: str
    size: float
    low: float = -EVERYWHERE
    high: float = EVERYWHERE
    axis: int = 2


class Setting(NamedTuple):
    """A mesh, and the order of the edge elements on it."""

    order: int
    zones: tuple[Zone, ...]
    grading: float
    safety: float
    """Netgen's `curvaturesafety`."""


def _air(device: Device, half_side: float) -> occ.TopoDS_Shape:
    low = [0 if axis in device.symmetry else -half_side for axis in "xyz"]
    return occ.Box(tuple(low), (half_side,) * 3)


def graded_mesh(device: Device, setting: Setting) -> ngsolve.Mesh:
    """Straight, in metres. No flux crosses its boundary "wall"."""
    parts = {name: shape.Scale((0, 0, 0), MM) for name, shape in device.parts().items()}
    low, high = occ.Compound(list(parts.values())).bounding_box
    half_side = AIR * max(high[axis] - low[axis] for axis in range(3))
    box = _air(device, half_side)
    parts = {name: (shape * box).mat(name) for name, shape in parts.items()}
    air = box
    for shape in parts.values():
        air -= shape
    whole = occ.Glue([air.mat("air"), *parts.values()])
    for face in whole.faces:
        face.name = _face_name(device, face.center, half_side)
    for zone in setting.zones:
        for edge in whole.solids[zone.parts].edges:
            if zone.low < edge.center[zone.axis] / MM < zone.high:
                edge.maxh = min(edge.maxh, zone.size * MM)
    mesh = occ.OCCGeometry(whole).GenerateMesh(
        grading=setting.grading, curvaturesafety=setting.safety, parallel_meshing=False
    )
    return ngsolve.Mesh(mesh)


def _face_name(device: Device, centre: occ.gp_Pnt, half_side: float) -> str:
    for index, axis in enumerate("xyz"):
        place = abs(centre[index]) / half_side
        if place < ROUNDING and axis in device.symmetry:
            return "crossed" if device.crossed == f"{axis}0" else "wall"
        if place > 1 - ROUNDING:
            return "wall"
    return "inner"
