"""Seeded forces and torques on a magnet that touches a winding, against the Lorentz force.

`python tests/support/sweep_contact.py 40` runs that many problems, with two goals each.

The magnet lies in the winding's bore or on its end, on a coarse and uneven grid in free space. What
acts on it is the opposite of what its closed-form field exerts on the winding's current.
"""

import sys

import ngsolve
import numpy as np
import shapes
from cuboids import Magnet
from sweep_goals import Outcome, holds, share

import ngs_curlest as est
from ngs_curlest import MU0

CELLS = 5, 5, 4


def on_the_winding(magnet, coil, unit, through):
    """The force and the torque."""
    rule, mesh = ngsolve.IntegrationRule(ngsolve.TET, 24), coil.mesh
    places = mesh.MapToAllElements(rule, mesh.Materials("coil"))
    points = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(places)
    sizes = np.abs(ngsolve.Det(ngsolve.specialcf.JacobianMatrix(3))(places))[:, 0]
    weights = sizes * np.tile(rule.weights, len(places) // len(rule.weights))
    density = np.cross(coil.J(places), magnet.B(points / unit))
    return weights @ density, weights @ np.cross(points - through, density)


def run(seed, p=None):
    random = np.random.default_rng(seed)
    p = (2, 3, 1)[seed % 3] if p is None else p
    cuts = [np.append(0, random.uniform(0.5, 1.5, n).cumsum()) for n in CELLS]
    names = np.full(CELLS, "air", object)
    names[1:4, 1:4, 1] = "coil"
    names[2, 2, 1] = "air"
    if random.random() < 0.5:
        low, high = np.array([2, 2, 1]), np.array([3, 3, 3])
    else:
        low, high = np.array([*random.integers(1, 3, 2), 2]), np.array([3, 4, 3])
    names[tuple(map(slice, low, high))] = "magnet"
    corners = [np.array([c[n] for c, n in zip(cuts, end, strict=True)]) for end in (low, high)]
    magnet = Magnet(*corners, random.normal(size=3))

    unit = 10 ** random.uniform(-5, 2)
    grid, tets, owners = shapes.voxel_arrays(np.ones(CELLS, bool))
    points = unit * np.transpose([cuts[a][grid[:, a].astype(int)] for a in range(3)])
    mesh = shapes.from_arrays(points, tets, names[tuple(owners.T)].astype(str), lambda _: "far")
    coil = est.Coil(mesh, "coil", unit / MU0 * 10 ** random.uniform(-0.5, 1), axis=(0, 0, 1))
    remanence = {"magnet": tuple(magnet.remanence)}
    problem = est.Magnetostatics(mesh, coil, MU0, p, remanence=remanence, open_boundary="far")
    problem.Solve()
    estimate = problem.Estimator().Estimate()

    through, e = unit * random.uniform(0, 5, 3), random.normal(size=3)
    force, torque = on_the_winding(magnet, coil, unit, through)
    e /= np.linalg.norm(e)
    goals = (est.Force("magnet", e), force), (est.Torque("magnet", e, through), torque)
    label = f"{seed}: p={p}"
    return [
        Outcome(label, type(goal).__name__, -reaction @ e, estimate.Enclose(goal))
        for goal, reaction in goals
    ]


def main(count):
    outcomes = [outcome for seed in range(count) for outcome in run(seed)]
    for outcome in outcomes:
        found, verdict = outcome.enclosure, "" if holds(outcome) else "FALSE INTERVAL"
        numbers = f"{outcome.exact:.5g} in [{found.low:.5g}, {found.high:.5g}]"
        print(outcome.label, outcome.kind, numbers, verdict, *found.reasons)
    guaranteed = [outcome for outcome in outcomes if outcome.enclosure.guaranteed]
    failures = sum(not holds(outcome) for outcome in outcomes)
    print(f"{len(outcomes)} goals, {len(guaranteed)} guaranteed, {failures} with a false interval")
    spread = np.percentile([share(outcome) for outcome in guaranteed], [50, 100])
    print("error/half-width, median and largest:", *spread.round(4))
    return failures


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])) > 0)
