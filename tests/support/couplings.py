"""A coupling of two rings of block magnets, in millimetres, and its torque by magpylib."""

import numpy as np
from netgen import occ
from scipy.spatial.transform import Rotation

from ngs_curlest import Device, Magnet, Torque

RADII = {"inner": 10.0, "outer": 16.0}
BLOCK = np.array([4.0, 6.0, 12.0])
"""Along the radius, round the axis, and along it."""
REMANENCE = 1.2
TORQUE = Torque("inner.*", (0, 0, 1))


def blocks(poles, angle):
    """The name of each, its radius, its angle in degrees, and its outward remanence."""
    for ring, start in (("inner", angle), ("outer", 0.0)):
        for pole in range(poles):
            yield f"{ring}{pole}", RADII[ring], start + 360 * pole / poles, (-1) ** pole * REMANENCE


def coupling(angle=25.0, poles=6):
    parts = {}
    for name, radius, degrees, tesla in blocks(poles, angle):
        shape = occ.Box(tuple(-BLOCK / 2), tuple(BLOCK / 2)).Move((radius, 0, 0))
        remanence = Rotation.from_euler("z", degrees, degrees=True).apply([tesla, 0, 0])
        parts[name] = Magnet(shape.Rotate(occ.Axis((0, 0, 0), occ.Z), degrees), tuple(remanence))
    return Device(parts, scale=1e-3)


def in_magpylib(angle=25.0, poles=6):
    """The inner and the outer magnets, in metres."""
    import magpylib

    rings = {ring: [] for ring in RADII}
    for name, radius, degrees, tesla in blocks(poles, angle):
        block = magpylib.magnet.Cuboid(
            position=(1e-3 * radius, 0, 0), dimension=1e-3 * BLOCK, polarization=(tesla, 0, 0)
        )
        rings[name.rstrip("0123456789")].append(block.rotate_from_angax(degrees, "z", anchor=0))
    return rings["inner"], rings["outer"]


def magpylib_torque(angle=25.0, poles=6):
    """The outer magnets' field, on the magnetic charges of the inner ones' pole faces."""
    import magpylib

    inner, outer = in_magpylib(angle, poles)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    grid = np.array([(side, y, z) for side in (-1, 1) for y in nodes for z in nodes])
    areas = np.tile(np.outer(weights, weights).ravel(), 2) * 1e-6 * BLOCK[1] * BLOCK[2] / 4
    torque = 0.0
    for block in inner:
        points = block.position + block.orientation.apply(1e-3 * grid * BLOCK / 2)
        charges = block.polarization[0] * grid[:, 0] * areas
        torque += charges @ np.cross(points, magpylib.getH(outer, points, sumup=True))[:, 2]
    return torque
