"""A seeded search for a false interval beside filaments and magpylib's sources.

Run it as `python tests/support/sweep_wires.py COUNT`. A cuboid magnet has straight elements, and
magpylib gives its exact field. A ball of iron in a coaxial loop has a series.
"""

import sys
import warnings
from collections import Counter

import magpylib
import numpy as np
from netgen.occ import Box, Sphere
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre, lpmv

import ngs_curlest as ce
from ngs_curlest import MU0

ORACLE = 1e-7
"""Of a goal's size: the error of the quadratures and differences here."""
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


def along(corners, panels=8):
    """Gauss points on a polyline, and their steps."""
    shares = ((np.arange(panels)[:, None] + (NODES + 1) / 2) / panels).ravel()
    sides = np.diff(corners, axis=0)
    points = corners[:-1, None] + shares[:, None] * sides[:, None]
    steps = np.tile(WEIGHTS / 2 / panels, panels)[:, None] * sides[:, None]
    return points.reshape(-1, 3), steps.reshape(-1, 3)


def in_box(half, count=24):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    points = np.stack(np.meshgrid(*[nodes] * 3, indexing="ij"), -1).reshape(-1, 3) * half
    return points, np.einsum("i,j,k->ijk", *[weights] * 3).ravel() * half.prod()


def random_loop(random, half, clearance):
    """A polygon round the magnet or beside it, which passes it at about this distance."""
    count = random.integers(3, 7)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(-0.2, 0.2, count)) / count
    corners = np.c_[np.cos(angles), np.sin(angles), random.uniform(-0.2, 0.2, count)]
    corners = Rotation.random(random_state=random).apply(corners[[*range(count), 0]])
    direction = Rotation.random(random_state=random).apply([1.0, 0, 0])
    is_round_it = random.random() < 0.5
    for factor in np.geomspace(20, 0.1, 400):
        trial = factor * corners if is_round_it else corners + factor * direction
        trial = trial * half.max()
        gap = np.linalg.norm(np.maximum(np.abs(along(trial)[0]) - half, 0), axis=1).min()
        if gap < clearance:
            return trial
    return trial


def magnet_and_loop(random, seed):
    """The problem, and pairs of a goal and its exact value."""
    unit = 10.0 ** random.integers(-5, 2)
    half = unit * random.uniform(0.5, 1.0, 3)
    remanence = random.normal(size=3) / 2
    corners = random_loop(random, half, unit * random.choice([0.25, 0.5, 2.0]))
    amperes = random.choice([0.03, 1.0]) * unit / MU0
    magnet = magpylib.magnet.Cuboid(dimension=2 * half, polarization=remanence)
    loop = magpylib.current.Polyline(current=amperes, vertices=corners)
    wire = ce.Filament(corners, turns=2)
    uniform = random.normal(size=3) / 10 * (seed % 3 == 0)
    mesh = ce.MeshParts({"magnet": Box(tuple(-half / unit), tuple(half / unit))}, scale=unit)
    is_applied = seed % 3 == 1
    problem = ce.Magnetostatics(
        mesh,
        None if is_applied else wire.Carrying(amperes / 2),
        MU0,
        int(random.integers(0, 4)),
        remanence={"magnet": tuple(remanence)},
        applied_field=loop if is_applied else uniform / MU0 if uniform.any() else None,
        open_boundary="far",
    )

    def B(points):
        return magpylib.getB([magnet, loop], points, sumup=True) + uniform

    e, f = (vector / np.linalg.norm(vector) for vector in random.normal(size=(2, 3)))
    points, steps = along(corners, 32)
    of_magnet = amperes * np.cross(steps, magnet.getB(points))
    of_uniform = amperes * np.cross(steps, uniform)
    torques = [np.cross(points, forces).sum(axis=0) @ e for forces in (of_magnet, of_uniform)]
    aligning = np.cross(remanence, uniform) @ e * 8 * half.prod() / MU0
    far = 30 * unit * f
    near = (np.linalg.norm(half) + 0.5 * unit) * f
    step = 1e-3 * unit * e
    line = along(np.array([far, far + 50 * unit * np.cross(e, f)]))
    search = random_loop(random, half, 0.7 * unit) * 1.01
    inside, volumes = in_box(half)
    probe = magpylib.current.Polyline(current=1.0, vertices=search)
    cases = [
        (ce.Force("magnet", e), -of_magnet.sum(axis=0) @ e),
        (ce.Torque("magnet", e), aligning - torques[0]),
        (ce.PointB(near, e), B(near) @ e),
        (ce.PointB(far, e), B(far) @ e),
        (ce.GradientB(far, f, e), (B(far + step) - B(far - step)) @ f / (2e-3 * unit)),
        (
            ce.IntegralB(far, far + 50 * unit * np.cross(e, f), e),
            B(line[0]) @ e @ np.linalg.norm(line[1], axis=1),
        ),
        (
            ce.FluxLinkage(ce.Filament(search)),
            volumes @ probe.getH(inside) @ remanence
            + amperes * MU0 * neumann(search, corners)
            + np.cross(search[:-1], search[1:]).sum(axis=0) @ uniform / 2,
        ),
    ]
    if not is_applied:
        cases += [
            (ce.Force(wire, e), of_magnet.sum(axis=0) @ e),
            (ce.Torque(wire, e), sum(torques)),
        ]
    return problem, cases, 0.0


def neumann(first, second):
    """M/μ of two polylines, with the inner integral in closed form."""
    points, steps = along(first, 256)
    distances = np.linalg.norm(points[:, None] - second, axis=2)
    sides = np.diff(second, axis=0)
    lengths = np.linalg.norm(sides, axis=1)
    logarithms = 2 * np.arctanh(lengths / (distances[:, 1:] + distances[:, :-1]))
    return (logarithms * (steps @ sides.T) / lengths).sum() / (4 * np.pi)


def ball_response(mu_r, first, second):
    """M/μ₀ that a unit ball adds between coaxial loops, each given by (r, z)."""
    n = np.arange(1, 120)
    total = (mu_r - 1) / (n * mu_r + n + 1) / n * np.pi
    for r, z in first, second:
        distance = np.hypot(r, z)
        total = total * (r / distance) * lpmv(1, n, z / distance) / distance**n
    return total.sum()


def ball_field_on_axis(mu_r, loop, height):
    """H for one ampere, above the ball."""
    n = np.arange(1, 120)
    r, z = loop
    distance = np.hypot(r, z)
    inner = -r / distance * lpmv(1, n, z / distance) / (2 * distance**n)
    added = (mu_r - 1) * (n + 1) / (n * mu_r + n + 1) * inner * eval_legendre(n, 1.0)
    return r**2 / (2 * (r**2 + (height - z) ** 2) ** 1.5) + (added / height ** (n + 2)).sum()


def ball_and_loop(random, seed):
    mu_r = random.choice([1e-3, 0.5, 3.0, 1e2, 1e5])
    loops = []
    for distance in random.choice([1.25, 1.5, 3.0], 2):
        angle = random.uniform(0.4, 2.7)
        loops.append((distance * np.sin(angle), distance * np.cos(angle)))
    own, other = (ce.Filament.Circle((0, 0, z), (0, 0, 1), r, radius=1e-3) for r, z in loops)
    symmetry = ["xy", "x", ""][seed // 2 % 3]
    share = 0.5 ** len(symmetry)
    mesh = ce.MeshParts({"ball": Sphere((0, 0, 0), 1)}, symmetry=symmetry)
    laws = {"ball": mu_r, "air": 1}
    p = int(random.integers(1, 4))
    problem = ce.Magnetostatics(mesh, [own, other.Carrying(0)], laws, p, open_boundary="far")
    (r, z), (s, _) = loops
    circles = [np.c_[a * np.cos(t), a * np.sin(t), b + 0 * t] for a, b in loops for t in [TURN]]
    in_air = (
        np.pi * r * s * np.mean(np.cos(TURN) / np.linalg.norm(circles[0] - circles[1][0], axis=1))
    )
    mutual = in_air + ball_response(mu_r, *loops)
    inductance = r * (np.log(8e3 * r) - 1.75) + ball_response(mu_r, loops[0], loops[0])
    pull = np.subtract(*(ball_response(mu_r, (r, z + h), (r, z)) for h in (1e-5, -1e-5))) / 2e-5
    centre = r**2 / (2 * (r**2 + z**2) ** 1.5)
    up = 0, 0, 1
    cases = [
        (ce.MeanB("ball", up), 3 * mu_r / (mu_r + 2) * centre),
        (ce.FluxLinkage(other), share * mutual),
        (ce.MutualInductance(other, own), share * mutual),
        (ce.Force(own, up), share * pull),
        (ce.Force("ball", up), -share * pull),
        (ce.PointB((0, 0, 6), up), ball_field_on_axis(mu_r, loops[0], 6.0)),
        (ce.SelfInductance(own), share * inductance),
    ]
    return problem, cases, 2.0


TURN = 2 * np.pi * np.arange(20_000) / 20_000


def check(seed):
    """For each goal: its kind, whether it is guaranteed, and whether its interval is false."""
    random = np.random.default_rng(seed)
    problem, cases, model_errors = (ball_and_loop if seed % 2 else magnet_and_loop)(random, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ce.CurlEstWarning)
        steps = int(random.integers(1, 3))
        history = ce.Adapt(problem, 0, 60_000, steps, remesh=True, verbose=False)
        found = [history.estimate.Enclose(goal) for goal, _ in cases]
    rows = []
    for (goal, exact), own in zip(cases, found, strict=True):
        size = max(abs(own.low), abs(own.high)) if own.guaranteed else 0.0
        slack = (ORACLE + model_errors * own.model_error) * size
        is_false = not own.low - slack <= exact <= own.high + slack
        if is_false:
            print(f"FALSE for seed {seed}: the exact value is {exact!r}\n{own}")
        rows.append((type(goal).__name__, own.guaranteed, is_false))
    return rows


if __name__ == "__main__":
    rows = [row for seed in range(int(sys.argv[1])) for row in check(seed)]
    false = sum(row[2] for row in rows)
    print(f"{len(rows)} goals, {sum(row[1] for row in rows)} guaranteed, {false} false")
    print("without an interval:", dict(Counter(row[0] for row in rows if not row[1])))
    sys.exit(bool(false))
