"""Seeded devices, solved with the symmetry that is found and without any.

`python tests/support/sweep_devices.py 100` runs that many. The two intervals of each goal must
overlap. A third of the devices are symmetric, a third have one part 0.1 mm out of line, and the
others have no plane at all. Most are turned and shifted.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from netgen import occ
from scipy.spatial.transform import Rotation

import ngs_curlest as est

KINDS = "symmetric", "nearly", "not at all"
STEEL = est.BHCurve([200, 1000, 1e4, 1e5, 1e7], [0.6, 1.3, 1.8, 2.1, 14.6])
FIRST_MESH = 1e-9
"""As `max_seconds`."""


class Draft:
    """A device in a frame of its own, in millimetres."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.kind = KINDS[seed % 3]
        self.is_round = random.random() < 0.25
        self.turn = Rotation.from_rotvec(random.normal(size=3) * (random.random() < 0.7))
        self.shift = random.normal(size=3) * 30 * (random.random() < 0.7)
        self.offsets = {}
        if self.kind == "nearly":
            self.offsets["core"] = 0.1 * np.eye(3)[random.integers(3)]
        if self.kind == "not at all":
            self.offsets = {name: random.uniform(-0.7, 0.7, 3) for name in ("core", "upper", "a")}

    def Point(self, point):
        return tuple(self.turn.apply(point) + self.shift)

    def Vector(self, vector):
        return tuple(self.turn.apply(vector))

    def Placed(self, name, shape):
        shape = shape.Move(tuple(self.offsets.get(name, np.zeros(3))))
        angles = self.turn.as_rotvec(degrees=True)
        if angles.any():
            shape = shape.Rotate(occ.Axis((0, 0, 0), tuple(angles)), np.linalg.norm(angles))
        return shape.Move(tuple(self.shift))

    def Block(self, half, bottom, top):
        if self.is_round:
            return occ.Cylinder((0, 0, bottom), occ.Z, half[0], top - bottom)
        return occ.Box((-half[0], -half[1], bottom), (*half, top))

    def Ring(self, half, bottom, top):
        return self.Block(half + 4, bottom, top) - self.Block(half, bottom - 1, top + 1)

    def Device(self):
        random = self.random
        half = random.uniform(4, 6, 2)
        if random.random() < 0.3:
            half[1] = half[0]
        law = STEEL if random.random() < 0.2 else 10 ** random.uniform(0.3, 2)
        parts = {"core": est.Iron(self.Placed("core", self.Block(half, -5, 5)), law)}
        currents = {}
        has_coils, has_magnets = [(True, False), (False, True), (True, True)][random.integers(3)]
        parity = random.choice([1, -1, 0.5], p=[0.5, 0.3, 0.2])
        axis = np.eye(3)[2 if has_coils or random.random() < 0.5 else 0]
        if has_magnets:
            for name, ends, factor in (("upper", (9, 15), 1), ("lower", (-15, -9), parity)):
                shape = self.Placed(name, self.Block(half, *ends))
                parts[name] = est.Magnet(shape, self.Vector(factor * axis), mu_r=1.05)
        if has_coils:
            is_pair = random.random() < 0.6
            spans = {"a": (2, 7), "b": (-7, -2)} if is_pair else {"a": (-4, 4)}
            for name, ends in spans.items():
                shape = self.Placed(name, self.Ring(half + 3, *ends))
                parts[name] = est.Winding(shape, 100, axis=self.Vector([0, 0, 1]))
                currents[name] = 20.0 * (parity if name == "b" else 1)
        applied = self.Vector(1e5 * axis) if parity == 1 and random.random() < 0.4 else None
        return est.Device(parts, currents=currents, applied_field=applied, scale=1e-3)

    def Goals(self, device):
        random = self.random
        names = list(device.parts)
        windings = [name for name in names if isinstance(device.parts[name], est.Winding)]

        def some():
            return [str(name) for name in random.choice(names, random.integers(1, 3), False)]

        def direction():
            return self.Vector(random.normal(size=3) + np.array([0, 0, 2]))

        point = np.array([*random.uniform(-2, 2, 2) * random.integers(2), random.choice([-7, 7])])
        goals = {
            "force": est.Force(some(), direction()),
            "torque": est.Torque(some(), direction(), self.Point(random.normal(size=3) * 9)),
            "mean": est.MeanB(some(), direction()),
            "point": est.PointB(self.Point(point), direction()),
        }
        if windings:
            goals["flux"] = est.FluxLinkage(windings[-1])
        if windings and device.parts["core"].law is not STEEL and random.random() < 0.6:
            goals["inductance"] = est.MutualInductance(windings[0], windings[-1])
        return goals


class Outcome(NamedTuple):
    label: str
    kind: str
    copies: int
    pairs: dict
    field_misfit: float


def run(seed):
    draft = Draft(seed)
    device = draft.Device()
    goals = draft.Goals(device)
    with warnings.catch_warnings():
        warnings.simplefilter("error", est.CurlEstWarning)
        found, whole = (
            each.Solve(goals, max_seconds=FIRST_MESH, verbose=False)
            for each in (device, device.With(symmetry=None))
        )
    points = [draft.Point(point) for point in draft.random.uniform(-20, 20, (200, 3))]
    misfit = np.linalg.norm(found.B(points) - whole.B(points)) / np.linalg.norm(whole.B(points))
    label = f"{seed}: {draft.kind}, {', '.join(device.parts)}, 1/{found.symmetry.copies}"
    pairs = {name: (found[name], whole[name]) for name in goals}
    return Outcome(label, draft.kind, found.symmetry.copies, pairs, misfit)


def distance(pair):
    """Of the two values, over the sum of the half-widths."""
    one, other = pair
    return 2 * abs(one.value - other.value) / (one.high - one.low + other.high - other.low)


def agree(pair):
    """Round parts are meshed differently, so each is allowed its model error."""
    one, other = pair
    slack = sum(each.model_error * max(-each.low, each.high) for each in pair)
    return max(one.low, other.low) <= min(one.high, other.high) + slack


def main(count, first=0, run=run):
    outcomes = []
    for seed in range(first, first + count):
        outcomes.append(outcome := run(seed))
        words = [
            f"{name} {distance(pair):.2f}{'' if agree(pair) else ' DISAGREE'}"
            + ("" if all(each.guaranteed for each in pair) else " (no interval)")
            for name, pair in outcome.pairs.items()
        ]
        print(outcome.label, *words, f"B {outcome.field_misfit:.2f}", sep="; ", flush=True)
    pairs = [pair for outcome in outcomes for pair in outcome.pairs.values()]
    certain = [pair for pair in pairs if all(each.guaranteed for each in pair)]
    failures = sum(not agree(pair) for pair in pairs)
    print(f"{len(pairs)} goals, {len(certain)} guaranteed both ways, {failures} disagree")
    spread = np.percentile([distance(pair) for pair in certain], [50, 100]).round(3)
    print("distance of the values over the half-widths, median and largest:", *spread)
    for kind in KINDS:
        copies = [outcome.copies for outcome in outcomes if outcome.kind == kind]
        print(
            f"{kind}: copies",
            dict(zip(*np.array(np.unique(copies, return_counts=True)).tolist(), strict=True)),
        )
    return failures


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
