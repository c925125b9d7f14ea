"""Seeded machines, solved on the sector that is found and without any symmetry.

`python tests/support/sweep_sectors.py 60` runs that many. The two intervals of each goal must
overlap. Every fourth machine has one part slightly out of line, and must not be taken for a sector.
Most are turned and shifted.
"""

import sys
import warnings

import numpy as np
import sweep_devices
from netgen import occ
from sweep_devices import FIRST_MESH, STEEL, Outcome

import ngs_curlest as est

AXIS = occ.Axis((0, 0, 0), occ.Z)
COILS = "none", "teeth", "tilted", "flat", "ring"


def about_z(vector, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]) @ vector


class Machine(sweep_devices.Draft):
    """Magnets round a hub, and outside them teeth and coils that are turned by another angle."""

    def __init__(self, seed):
        super().__init__(seed)
        random = self.random
        self.kind = "nearly" if seed % 4 == 3 else "symmetric"
        self.offsets = {"magnet1": 0.01 * np.eye(3)[0]} if self.kind == "nearly" else {}
        self.coils = COILS[seed % len(COILS)]
        self.count = int(random.choice([2, 3, 4, 6]))
        may_alternate = self.count % 2 == 0 and self.coils != "ring"
        self.sign = -1 if may_alternate and random.random() < 0.7 else 1
        self.lift = random.choice([0.0, 1.5])
        """Of the rotor, which then has no plane across the axis."""

    def Rotor(self):
        random = self.random
        law = STEEL if random.random() < 0.2 else 10 ** random.uniform(0.3, 2)
        hub = occ.Cylinder((0, 0, self.lift - 3), occ.Z, 4, 6)
        if random.random() < 0.5:
            hub -= occ.Cylinder((0, 0, -9), occ.Z, 2, 18)
        parts = {"hub": est.Iron(self.Placed("hub", hub), law)}
        block = occ.Box((6.5, -2.5, self.lift - 3), (10, 2.5, self.lift + 3))
        own = np.array([1, random.uniform(-0.5, 0.5), 0.3 * self.lift])
        start = random.uniform(5, 25)
        for k in range(self.count):
            degrees = start + 360 * k / self.count
            shape = self.Placed(f"magnet{k}", block.Rotate(AXIS, degrees))
            remanence = self.Vector(self.sign**k * about_z(own, degrees))
            parts[f"magnet{k}"] = est.Magnet(shape, remanence, mu_r=1.05)
        return parts

    def Stator(self):
        """The coils are so wide that a side of the sector often passes through them."""
        parts = {}
        half = {2: 9, 3: 12, 4: 11, 6: 7}[self.count]
        tooth = occ.Box((13, -2, -2), (19, 2, 2))
        coil = occ.Box((14, -half, -6), (17, half, 6)) - occ.Box(
            (0, 2 - half, -4), (30, half - 2, 4)
        )
        axis = np.eye(3)[0]
        if self.coils == "tilted":
            coil = coil.Rotate(occ.Axis((0, 0, 0), occ.X), 8)
        if self.coils == "flat":
            coil = occ.Box((13, 1 - half, -1), (24, half - 1, 1))
            coil -= occ.Box((15, 3 - half, -2), (22, half - 3, 2))
            tooth, axis = occ.Box((17, -2, -3), (20, 2, 3)), np.eye(3)[2]
        for k in range(self.count):
            degrees = 360 * k / self.count
            parts[f"tooth{k}"] = est.Iron(self.Placed("tooth", tooth.Rotate(AXIS, degrees)), 30)
            if self.coils not in ("none", "ring"):
                shape = self.Placed("coil", coil.Rotate(AXIS, degrees))
                own = self.Vector(about_z(axis, degrees))
                parts[f"coil{k}"] = est.Winding(shape, 100 * self.sign**k, axis=own, circuit="all")
        if self.coils == "ring":
            ring = occ.Cylinder((0, 0, -2), occ.Z, 25, 4) - occ.Cylinder((0, 0, -3), occ.Z, 22, 6)
            own = self.Vector([0, 0, 1])
            parts["coil0"] = est.Winding(self.Placed("coil", ring), 100, axis=own, circuit="all")
        return parts

    def Device(self):
        currents = {} if self.coils == "none" else {"all": 20.0}
        applied = self.Vector([0, 0, 1e5]) if self.sign > 0 and self.random.random() < 0.3 else None
        parts = self.Rotor() | self.Stator()
        return est.Device(parts, currents=currents, applied_field=applied, scale=1e-3)

    def Goals(self, device):
        random = self.random
        rotor = ["hub", "magnet.*"]

        def direction():
            return self.Vector(random.normal(size=3))

        def one(kind):
            return f"{kind}{random.integers(self.count)}"

        point = about_z([11.6, 0, random.uniform(-2, 2)], random.uniform(0, 360))
        goals = {
            "torque": est.Torque(rotor, self.Vector([0, 0, 1]), self.Point([0, 0, 0])),
            "force": est.Force(rotor, direction()),
            "mean": est.MeanB([one("tooth"), one("magnet")], direction()),
            "point": est.PointB(self.Point(point), direction()),
            "far": est.PointB(self.Point(70 * random.normal(size=3) + [0, 0, 200]), direction()),
        }
        if random.random() < 0.4:
            goals["single"] = est.Torque(one("magnet"), direction(), self.Point([3, 4, 5]))
        if self.coils != "none":
            goals["flux"] = est.FluxLinkage("coil0" if self.coils == "ring" else one("coil"))
            goals["on coils"] = est.Torque("coil.*", direction(), self.Point([0, 0, 0]))
            if device.parts["hub"].law is not STEEL:
                goals["inductance"] = est.SelfInductance("all")
        return goals


def run(seed):
    machine = Machine(seed)
    device = machine.Device()
    goals = machine.Goals(device)
    with warnings.catch_warnings():
        warnings.simplefilter("error", est.CurlEstWarning)
        found, whole = (
            each.Solve(goals, max_seconds=FIRST_MESH, verbose=False)
            for each in (device, device.With(symmetry=None))
        )
    is_sector = "sector" in str(found.symmetry)
    assert not (is_sector and machine.kind == "nearly"), found.symmetry
    points = [machine.Point(point) for point in machine.random.uniform(-30, 30, (200, 3))]
    misfit = np.linalg.norm(found.B(points) - whole.B(points)) / np.linalg.norm(whole.B(points))
    label = f"{seed}: {machine.kind}, {machine.count} poles, sign {machine.sign}, coils: "
    label += f"{machine.coils}, 1/{found.symmetry.copies}{', a sector' * is_sector}"
    pairs = {name: (found[name], whole[name]) for name in goals}
    return Outcome(label, machine.kind, found.symmetry.copies, pairs, misfit)


if __name__ == "__main__":
    sys.exit(sweep_devices.main(*map(int, sys.argv[1:]), run=run) > 0)
