"""Seeded goals with exact values, which each interval must contain.

`python tests/support/sweep_goals.py 300` runs that many, ten for each solve.

Two cuboid magnets and a search coil stand in free space, on a coarse and uneven grid that is then
turned, shifted and scaled. Up to two planes of symmetry, of either kind, may cut them or pass by.
Some problems have an applied field, some a noisy H_h, and in some the coil is made of a `BHCurve`
that is as straight as air. The exact values come from the closed forms of `cuboids.py`.
"""

import sys
from itertools import product
from typing import NamedTuple

import ngsolve
import numpy as np
import shapes
from cuboids import Magnet
from scipy.spatial.transform import Rotation

import ngs_curlest as est
from ngs_curlest import MU0

KINDS = ("Force", "Torque", "FluxLinkage", "MeanB", "PointB")
PER_SOLVE = (*KINDS, "Force", "Torque", "MeanB", "PointB", "PointB")
LAYERS = {"lower": 1, "upper": 3, "coil": 5}
"""Of the seven along z."""


class Outcome(NamedTuple):
    label: str
    kind: str
    exact: float
    enclosure: object


class Device:
    """In the grid's own frame, where the planes of symmetry are x = 0 and y = 0."""

    def __init__(self, random):
        self.random = random
        self.planes = random.choice(["", "neumann", "dirichlet", "cut"], 2, p=[0.3, 0.1, 0.3, 0.3])
        counts = [3 if plane == "cut" else 5 for plane in self.planes] + [7]
        self.cuts = [np.append(0, random.uniform(0.4, 1.6, n).cumsum()) for n in counts]
        self.names, self.magnets = np.full(counts, "air", object), {}
        ring = [slice(0, 2) if plane == "cut" else slice(1, 4) for plane in self.planes]
        hole = [0 if plane == "cut" else 2 for plane in self.planes]
        self.names[(*ring, LAYERS["coil"])], self.names[(*hole, LAYERS["coil"])] = "coil", "air"
        for name in ("lower", "upper"):
            ends = [
                np.sort(random.choice(np.arange(0 if plane else 1, n), 2, replace=False))
                for plane, n in zip(self.planes, counts, strict=False)
            ] + [(LAYERS[name], LAYERS[name] + 1)]
            self.names[tuple(slice(*pair) for pair in ends)] = name
            low, high = np.transpose([c[list(e)] for c, e in zip(self.cuts, ends, strict=True)])
            self.magnets[name] = Magnet(low, high, random.normal(size=3))
        self.applied = random.normal(size=3) * (random.random() < 0.5) / (10 * MU0)
        for axis, plane in enumerate(self.planes):
            if plane:
                self.applied *= (np.arange(3) == axis) == (plane == "dirichlet")
        self.turn = Rotation.from_rotvec(random.normal(size=3) * random.integers(2)).as_matrix()
        self.unit, self.shift = 10 ** random.uniform(-5, 2), random.normal(size=3) * 5

    def Placed(self, points):
        return self.unit * (points + self.shift) @ self.turn.T

    def Mesh(self):
        grid, tets, owners = shapes.voxel_arrays(np.ones(self.names.shape, bool))
        points = np.transpose([self.cuts[a][grid[:, a].astype(int)] for a in range(3)])
        is_free = ((grid > 0) & (grid < self.names.shape)).all(axis=1)
        materials = self.names[tuple(owners.T)].astype(str)
        is_free[tets[materials != "air"]] = False
        points[is_free] += self.random.uniform(-0.08, 0.08, (is_free.sum(), 3))
        kinds = {f"{'xy'[axis]}0": str(plane) for axis, plane in enumerate(self.planes)}
        return shapes.from_arrays(
            self.Placed(points),
            tets,
            materials,
            lambda face: kinds.get(shapes.side_name(grid[face])) or "far",
        )

    def Images(self, without=None):
        """All magnets of the whole device, but for one and the images that touch it."""
        for name, magnet in self.magnets.items():
            for flips in product(*([0, 1] if plane else [0] for plane in self.planes)):
                image, axes = magnet, np.flatnonzero(flips)
                for axis in axes:
                    image = image.Mirrored(axis, self.planes[axis] == "dirichlet")
                if name != without or magnet.low[axes].any():
                    yield image

    def A(self, points):
        return sum(m.A(points) for m in self.Images()) + np.cross(MU0 * self.applied, points) / 2

    def H(self, points, without=None):
        return sum(m.B(points) for m in self.Images(without)) / MU0 + self.applied

    def Linkage(self, coil):
        rule, mesh = ngsolve.IntegrationRule(ngsolve.TET, 16), coil.mesh
        places = mesh.MapToAllElements(rule, mesh.Materials("coil"))
        points = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(places) @ self.turn
        sizes = np.abs(ngsolve.Det(ngsolve.specialcf.JacobianMatrix(3))(places))[:, 0]
        density = (self.A(points / self.unit - self.shift) * (coil.J(places) @ self.turn)).sum(1)
        weights = np.tile(rule.weights, len(places) // len(rule.weights))
        return self.unit * coil.turns * (density * sizes) @ weights

    def PointInAir(self):
        """Often on a face of the grid, or on a plane of symmetry."""
        cells = np.argwhere(self.names[:-1, :-1, 1:-1] == "air") + np.array([0, 0, 1])
        cell, shares = self.random.choice(cells), self.random.uniform(0.3, 0.7, 3)
        for axis in range(2):
            before = self.names[tuple(cell - np.eye(3, dtype=int)[axis])] == "air"
            if self.random.random() < 0.4 and (before if cell[axis] else self.planes[axis]):
                shares[axis] = 0
                break
        return np.array(
            [np.interp(cell[a] + shares[a], range(len(c)), c) for a, c in enumerate(self.cuts)]
        )

    def Goal(self, kind, coil):
        """A goal of that kind, if the planes allow it, and its exact value."""
        name, e = str(self.random.choice(list(self.magnets))), self.random.normal(size=3)
        magnet, through = self.magnets[name], self.random.uniform(0, 5, 3)
        is_cut = magnet.low == 0
        if kind == "Torque" and is_cut.any():
            kind, e = ("Torque", 1.0 * is_cut) if is_cut.sum() == 1 else ("Force", e)
        e = e * ~is_cut if kind == "Force" else e
        e /= np.linalg.norm(e)
        if kind == "FluxLinkage":
            return est.FluxLinkage(coil), self.Linkage(coil)
        if kind == "MeanB":
            return est.MeanB(name, self.turn @ e), magnet.Mean(self.A) @ e
        if kind == "PointB":
            point = self.PointInAir()
            return est.PointB(self.Placed(point), self.turn @ e), MU0 * self.H(point) @ e
        force, torque = magnet.Wrench(lambda points: self.H(points, name), through)
        if kind == "Force":
            return est.Force(name, self.turn @ e), self.unit**2 * force @ e
        return est.Torque(name, self.turn @ e, self.Placed(through)), self.unit**3 * torque @ e


def run(seed):
    """The goals of one solve."""
    random = np.random.default_rng(seed)
    device, p = Device(random), (1, 0, 2)[seed % 3]
    mesh, is_curve, is_noisy = device.Mesh(), *(random.random(2) < 0.25)
    straight = est.BHCurve([1e4, 1e9], [1e4 * MU0, 1e9 * MU0], interpolation="linear")
    data = {
        "mu": {"coil": straight if is_curve else MU0, "air|lower|upper": MU0},
        "remanence": {n: tuple(device.turn @ m.remanence) for n, m in device.magnets.items()},
        "applied_field": tuple(device.turn @ device.applied) if device.applied.any() else None,
        "open_boundary": "far",
    }
    dirichlet = "dirichlet" if "dirichlet" in device.planes else ""
    problem = est.Magnetostatics(mesh, None, p=p, dirichlet=dirichlet, **data)
    H, estimator = shapes.own_copy(problem.Solve(), dirichlet), problem.Estimator()
    if is_noisy:
        values, free = H.vec.FV().NumPy(), np.array(list(H.space.FreeDofs()))
        values *= 1 + 10 ** random.uniform(-5, -2) * random.normal(size=len(values)) * free
        estimator = est.Estimator(H, J=(0, 0, 0), **data)
    estimate = estimator.Estimate()
    coil = est.Coil(mesh, "coil", 1, turns=7, axis=device.turn[:, 2])
    traits = {"applied": device.applied.any(), "curve": is_curve, "noisy": is_noisy}
    words = [*filter(None, device.planes), *filter(traits.get, traits)]
    label, outcomes = " ".join([f"{seed}: p={p}, {mesh.ne} elements", *words]), []
    for kind in PER_SOLVE:
        goal, exact = device.Goal(kind, coil)
        outcomes.append(Outcome(label, type(goal).__name__, exact, estimate.Enclose(goal)))
    return outcomes


def holds(outcome):
    return outcome.enclosure.low <= outcome.exact <= outcome.enclosure.high


def share(outcome):
    """The value's error, over half the width."""
    found = outcome.enclosure
    return 2 * abs(found.value - outcome.exact) / (found.high - found.low)


def main(count):
    outcomes = []
    for seed in range(-(-count // len(PER_SOLVE))):
        for outcome in run(seed):
            outcomes.append(outcome)
            found, verdict = outcome.enclosure, "" if holds(outcome) else "FALSE INTERVAL"
            numbers = f"{outcome.exact:.5g} in [{found.low:.5g}, {found.high:.5g}]"
            print(outcome.label, outcome.kind, numbers, verdict, *found.reasons, flush=True)
    guaranteed = [outcome for outcome in outcomes if outcome.enclosure.guaranteed]
    failures = sum(not holds(outcome) for outcome in outcomes)
    print(f"{len(outcomes)} goals, {len(guaranteed)} guaranteed, {failures} with a false interval")
    for kind in KINDS:
        shares = [share(outcome) for outcome in guaranteed if outcome.kind == kind]
        spread = np.percentile(shares, [50, 100])
        print(f"{kind} ({len(shares)}), error/half-width, median and largest:", *spread.round(4))
    return failures


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])) > 0)
