"""Seeded far points, gradients, integrals, harmonics and homogeneities, each in its interval.

`python tests/support/sweep_readings.py 60` runs that many problems, with up to seven goals each.

- "magnets": the cuboids of `sweep_goals`, with planes of symmetry and applied fields. The
  instruments lie outside the mesh, on either side of the planes, from near it to far away.
- "exact": a harmonic polynomial that the space holds, in a box or a curved ball. η is round-off
  there, and hides no fault of a quadrature.
- "ball": a magnetised ball of saturating iron in a uniform field, as a `Device` with a wedge. Its
  field outside is a dipole's. The instruments lie in the mesh and leave it.
"""

import sys
import warnings
from typing import NamedTuple

import ngsolve
import numpy as np
import scipy
import sweep_goals
from netgen import occ
from scipy.spatial.transform import Rotation

import ngs_curlest as est
from ngs_curlest import MU0

FAMILIES = "magnets", "exact", "ball"
KINDS = "PointB", "GradientB", "IntegralB", "Multipole", "Multipole", "Integrated"
ALL_KINDS = *KINDS, "Homogeneity"
WITH_HOMOGENEITY = 21
"""Of the problems. One without symmetry takes up to 200 second problems."""


class Outcome(NamedTuple):
    label: str
    exact: float
    enclosure: object
    slack: float
    """What the exact value may be off by: its differences, and the curved mesh of a ball."""


def homogeneity(B, centre, radius, direction):
    """By a dense sample of the sphere, whose extremes are then polished. It uses no harmonics."""

    def on_sphere(ways):
        ways = np.atleast_2d(ways)
        return B(centre + radius * ways / np.linalg.norm(ways, axis=1, keepdims=True)) @ direction

    ways = np.random.default_rng(0).normal(size=(2000, 3))
    values, middle = on_sphere(ways), abs(B(centre[None])[0] @ direction)
    extremes = []
    for sign in 1, -1:
        best = ways[(sign * values).argmax()]
        for step in 0.2 * 0.3 ** np.arange(10):
            near = np.vstack([best, best + step * np.linalg.norm(best) * ways[:60]])
            best = near[(sign * on_sphere(near)).argmax()]
        extremes.append(on_sphere(best)[0])
    return (extremes[0] - extremes[1]) / middle


def instrument(random, kind, B, centre, size, scale=1.0):
    """A goal that keeps within `size` of the centre, and its value for the field B(points)."""
    frame = Rotation.from_rotvec(random.normal(size=3) * random.integers(2)).as_matrix()
    e = frame[random.integers(3)]
    nodes, weights = np.polynomial.legendre.leggauss(60)
    if kind == "PointB":
        return est.PointB(centre, e), B(centre[None])[0] @ e
    if kind == "Homogeneity":
        e = frame[np.abs(frame @ B(centre[None])[0]).argmax()]
        return est.Homogeneity(centre, size, e), homogeneity(B, centre, size, e)
    if kind == "GradientB":
        step = 1e-3 * size
        values = B(centre + step * np.array([[2], [1], [-1], [-2]]) * frame[0]) @ e
        return est.GradientB(centre, e, frame[0]), values @ [-1, 8, -8, 1] / (12 * step * scale)
    if kind == "IntegralB":
        half = size * frame[1]
        mean = weights @ B(centre + nodes[:, None] * half) @ e / 2
        return est.IntegralB(centre - half, centre + half, e), 2 * size * scale * mean
    n, skew, radius = int(random.integers(1, 5)), bool(random.integers(2)), 0.7 * size
    length = 1.4 * size * (kind == "Integrated")
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    outward = np.outer(np.cos(angles), frame[0]) + np.outer(np.sin(angles), frame[1])
    points = centre + radius * outward + (length / 2 * nodes)[:, None, None] * frame[2]
    radial = weights @ (B(points.reshape(-1, 3)).reshape(points.shape) * outward).sum(axis=2) / 2
    value = 2 * np.mean(radial * (np.cos if skew else np.sin)(n * angles)) * (length * scale or 1)
    goal = est.Multipole(
        n, radius, skew=skew, through=centre, axis=frame[2], x_axis=frame[0], length=length
    )
    return goal, value


def of_magnets(random, p, kinds):
    device = sweep_goals.Device(random)
    remanence = {n: tuple(device.turn @ m.remanence) for n, m in device.magnets.items()}
    problem = est.Magnetostatics(
        device.Mesh(),
        None,
        MU0,
        p + 1,
        "dirichlet" if "dirichlet" in device.planes else "",
        remanence=remanence,
        applied_field=tuple(device.turn @ device.applied) if device.applied.any() else None,
        open_boundary="far",
    )
    problem.Solve()
    estimate = problem.Estimator().Estimate()

    def B(points):
        return MU0 * device.H(points @ device.turn / device.unit - device.shift) @ device.turn.T

    for kind in kinds:
        way = random.normal(size=3)
        distance = 10 ** random.uniform(1.2, 2)
        centre = device.Placed(distance * way / np.linalg.norm(way))
        goal, exact = instrument(random, kind, B, centre, 0.2 * distance * device.unit)
        found = estimate.Enclose(goal)
        yield exact, found, 1e-3 * (found.high - found.low)


def of_exact_field(random, p, kinds):
    is_curved = random.random() < 0.4
    shape = occ.Sphere((0, 0, 0), 1.2) if is_curved else occ.Box((-1, -1, -1), (1, 1, 1))
    shape.faces.name = "wall"
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=0.22))
    mesh.Curve(2 if is_curved else 1)
    degree = 1 if is_curved else p + 2
    a, b = Rotation.from_rotvec(random.normal(size=3)).as_matrix()[:2]
    null, shift = a + 1j * b, random.normal(size=3)

    def B(points):
        return (degree * ((points - shift) @ null)[:, None] ** (degree - 1) * null).real

    arm = sum(
        complex(null[n]) * (x - shift[n]) for n, x in enumerate((ngsolve.x, ngsolve.y, ngsolve.z))
    )
    power = ngsolve.CF(1 + 0j)
    for _ in range(degree - 1):
        power = power * arm
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=p + 2, type1=True, dirichlet="wall"))
    H.Set(ngsolve.CF(tuple((degree * power * complex(part)).real for part in null)))
    estimate = est.Estimator(H, mu=1, J=(0, 0, 0), trace="data").Estimate()
    for kind in (kind for kind in kinds if kind != "PointB"):
        goal, exact = instrument(random, kind, B, random.uniform(-0.1, 0.1, 3), 0.2)
        yield exact, estimate.Enclose(goal), 1e-9


def of_ball(random, p, kinds):
    curve = est.BHCurve([200, 1000, 1e4, 1e5, 1e7], [0.6, 1.3, 1.8, 2.1, 14.6])
    applied, middle = 10 ** random.uniform(5, 6), random.normal(size=3) * 5
    axis = np.eye(3)[random.integers(3)]
    inside = scipy.optimize.brentq(lambda h: curve(h) + 2 * MU0 * h - 3 * MU0 * applied, 0, applied)
    moment = MU0 * (applied - inside) * axis

    def B(points):
        arms = points - middle
        r = np.linalg.norm(arms, axis=1, keepdims=True)
        return MU0 * applied * axis + (3 * arms * (arms @ moment)[:, None] / r**2 - moment) / r**3

    ball = occ.Sphere(tuple(middle), 1)
    ball.maxh = 0.4
    device = est.Device({"ball": est.Iron(ball, curve)}, applied_field=applied * axis, scale=1e-3)
    result = device.Solve(tol=0.5, verbose=False)
    for kind in kinds:
        way = random.normal(size=3) * random.integers(2, size=3) + 1e-3 * axis * random.integers(2)
        distance = random.uniform(2.4, 4)
        centre = middle + distance * (way / np.linalg.norm(way) if way.any() else axis)
        goal, exact = instrument(random, kind, B, centre, 0.15 * distance, 1e-3)
        found = result.Enclose(goal)
        yield (
            exact,
            found,
            2 * found.model_error * max(-found.low, found.high) + 1e-9 * MU0 * applied,
        )


def run(seed, kinds=KINDS):
    family = FAMILIES[seed % 3]
    solve = {"magnets": of_magnets, "exact": of_exact_field, "ball": of_ball}[family]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.CurlEstWarning)
        rows = list(solve(np.random.default_rng(seed), seed // 3 % 3, kinds))
    return [Outcome(f"{seed} {family}", *row) for row in rows]


def holds(outcome):
    found = outcome.enclosure
    return found.low - outcome.slack <= outcome.exact <= found.high + outcome.slack


def main(count, first=0):
    outcomes = []
    for seed in range(first, first + count):
        for outcome in run(seed, ALL_KINDS if seed < WITH_HOMOGENEITY else KINDS):
            outcomes.append(outcome)
            found, verdict = outcome.enclosure, "" if holds(outcome) else "FALSE INTERVAL"
            numbers = f"{outcome.exact:.6g} {found.value:.6g} [{found.low:.6g}, {found.high:.6g}]"
            print(outcome.label, found._goal[:12], numbers, verdict, *found.reasons, flush=True)
    guaranteed = [outcome for outcome in outcomes if outcome.enclosure.guaranteed]
    failures = sum(not holds(outcome) for outcome in outcomes)
    print(f"{len(outcomes)} goals, {len(guaranteed)} guaranteed, {failures} with a false interval")
    for family in FAMILIES:
        own = [o for o in guaranteed if family in o.label and o.enclosure.high > o.enclosure.low]
        shares = [sweep_goals.share(outcome) for outcome in own]
        spread = np.percentile(shares or [0], [50, 100]).round(4)
        print(f"{family} ({len(own)}), error/half-width, median and largest:", *spread)
    return failures


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
