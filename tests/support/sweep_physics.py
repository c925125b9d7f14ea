"""Seeded problems in free space and with saturating iron, whose exact solutions are known.

`python tests/support/sweep_physics.py open 100` runs that many and prints bound/error.

- open: a cuboid magnet in a crooked box, whole or cut by planes of symmetry. Its field and its
  energy are known in closed form.
- iron: a stack of layers with random curves. Either a current drives a field along the layers,
  which is as in air; or an applied field drives a uniform B across them.

Each is turned, moved and scaled at random.
"""

import sys
import warnings
from itertools import product
from typing import NamedTuple

import iron
import ngsolve
import numpy as np
import shapes
from ngsolve import CF, x, y, z
from scipy.spatial.transform import Rotation

from ngs_curlest import MU0, CurlEstWarning, Estimator, Magnetostatics, PotentialEstimator

ROUND_OFF = 1e-12
"""Of the exact values."""


class Outcome(NamedTuple):
    label: str
    is_solved: bool
    lower: float
    error: float
    bound: float
    intervals: dict
    """Name: (low, exact, high)."""
    reasons: list


def _outcome(label, is_solved, estimate, error, **exact):
    intervals = {
        name: (getattr(estimate, name)[0], value, getattr(estimate, name)[1])
        for name, value in exact.items()
    }
    bounds = estimate.lower_bound, error, estimate.bound
    return Outcome(label, is_solved, *bounds, intervals, estimate.reasons)


class Placement:
    """From the problem's own coordinates to those of the mesh."""

    def __init__(self, random, scale):
        self.turn = Rotation.from_quat(random.normal(size=4)).as_matrix()
        self.scale, self.shift = scale, random.uniform(-5, 5, 3)
        self.own = [CF(tuple(row)) * (CF((x, y, z)) / scale - CF(tuple(self.shift)))
                    for row in self.turn.T]  # fmt: skip

    def Vector(self, vector):
        return tuple(self.turn @ vector)

    def Mesh(self, random, points, tets, materials, name_face):
        order = random.permutation(len(points))
        places = self.scale * (points[order] @ self.turn.T + self.shift)
        tets = random.permuted(np.argsort(order)[tets], axis=1)
        return shapes.from_arrays(places, tets, materials, lambda face: name_face(order[face]))


def _add_gradient(random, H, dirichlet, size):
    """A random one, of that size in L²."""
    space = ngsolve.H1(H.space.mesh, order=H.space.globalorder, dirichlet=dirichlet)
    potential, noise = (ngsolve.GridFunction(s, autoupdate=False) for s in (space, H.space))
    potential.vec.FV().NumPy()[:] = random.normal(size=space.ndof) * list(space.FreeDofs())
    noise.Set(ngsolve.grad(potential))
    H.vec.data += size / (shapes.norm(noise, space.mesh) or 1) * noise.vec


def demagnetising_factor(a, b, c):
    """Along c, of a cuboid with these sides. Aharoni, J. Appl. Phys. 83 (1998) 3432."""
    r, ab, bc, ac = np.sqrt([a * a + b * b + c * c, a * a + b * b, b * b + c * c, a * a + c * c])
    total = 2 * np.arctan(a * b / (c * r))
    for s, t, st, tc in (a, b, ab, bc), (b, a, ab, ac):
        total += (t * t - c * c) / (2 * t * c) * np.log((r - s) / (r + s))
        total += t / (2 * c) * np.log((st + s) / (st - s))
        total += c / (2 * s) * np.log((tc - t) / (tc + t))
    total += (a**3 + b**3 - 2 * c**3 + (a * a + b * b - 2 * c * c) * r) / (3 * a * b * c)
    total += c / (a * b) * (ac + bc) - (ab**3 + bc**3 + ac**3) / (3 * a * b * c)
    return total / np.pi


def _box(random, half, cut, p):
    """The magnet is one voxel, with air round it. The outer vertices move along their rays."""
    solid = np.ones(3 - cut, bool)
    count = 2 if p < 2 and cut.sum() > 1 + (p > 0) - (random.random() < 0.3) else 1
    grid, tets, owners = shapes.voxel_arrays(solid, [np.linspace(0, 1, count + 1)] * 3)
    margins = half.max() * 10 ** random.uniform(-1, 0.5, (3, 2))
    points = np.empty(grid.shape)
    for a, (below, above) in enumerate(margins):
        start = [0] if cut[a] else [-half[a] - below, -half[a]]
        planes = [*start, half[a], half[a] + above]
        points[:, a] = np.interp(grid[:, a], range(len(planes)), planes)
    on_cuts = (grid == 0) & cut
    outer = (((grid == 0) & ~cut) | (grid == 3 - cut)).any(axis=1)
    crooked = random.choice([0, 0.1]) * margins.min() / np.abs(points).max()
    points[outer] *= 1 + crooked * random.random((outer.sum(), 1))
    materials = np.where((owners == 1 - cut).all(axis=1), "magnet", "air")

    def name_face(corners):
        planes = np.flatnonzero(on_cuts[corners].all(axis=0))
        return f"{'xyz'[planes[0]]}0" if len(planes) else "far"

    return points, tets, materials, name_face


def run_open(seed):
    random = np.random.default_rng(seed)
    p, half = seed % 4, 10 ** random.uniform(-0.5, 0.5, 3)
    cut, direction = random.random(3) < 0.5, random.normal(size=3)
    electric = np.zeros(3, bool)
    if cut.any() and random.random() < 0.5:  # B crosses one of the planes at right angles
        electric[random.choice(np.flatnonzero(cut))] = True
    allowed = electric if electric.any() or cut.all() else ~cut
    if not allowed.any():
        allowed = electric = np.arange(3) == random.integers(3)
    direction *= allowed * 10 ** random.uniform(-2, 2)
    place, mu = Placement(random, 10 ** random.uniform(-6, 3)), random.choice([1, MU0])
    mesh = place.Mesh(random, *_box(random, half, cut, p))
    walls = [f"{axis}0" for axis, chosen in zip("xyz", electric, strict=True) if chosen]
    others = [name for name in set(mesh.GetBoundaries()) if name not in [*walls, "far"]]
    remanence = mesh.MaterialCF({"magnet": place.Vector(direction)}, default=(0, 0, 0))
    factors = [demagnetising_factor(*np.roll(half, -1 - a)) for a in range(3)]
    volume = (2 * half * place.scale).prod() / 2 ** cut.sum()
    square, total = volume * (direction**2 @ factors) / mu, volume * (direction @ direction) / mu
    data = {"mu": mu, "remanence": {"magnet": place.Vector(direction)}, "open_boundary": "far"}
    kind = random.choice(["solved", "solved", "noisy", "boxed", "potential"])
    label = f"{seed}: {kind}, p={p}, Γ_T {walls}, Γ_N {sorted(others)}, {mesh.ne} elements"
    exact = {"energy": square / 2, "coenergy": -square / 2}

    if kind == "potential":
        dirichlet = "|".join(others + ["far"] * random.integers(2))
        space = ngsolve.HCurl(mesh, order=p + 1, type1=True, dirichlet=dirichlet, autoupdate=False)
        A = _potential(space, remanence, place.scale)
        estimate = PotentialEstimator(A, (0, 0, 0), **data).Estimate()
        work = ngsolve.Integrate(remanence * ngsolve.curl(A), mesh) / mu
        error = np.sqrt(total - square + estimate.norm**2 - 2 * work)
        return _outcome(label, False, estimate, error, **exact)

    applied = allowed * random.normal(size=3) * np.abs(direction).max() / mu * random.integers(2)
    if applied.any():
        data["applied_field"] = place.Vector(applied)
        exact["coenergy"] += volume * (direction @ applied)
    dirichlet = "|".join(walls + ["far"] * (kind == "boxed") * random.integers(2))
    boxed = {"open_boundary": None} if kind == "boxed" else {}
    problem = Magnetostatics(mesh, None, p=p, dirichlet=dirichlet, **data | boxed)
    H = shapes.own_copy(problem.Solve(), dirichlet)
    if kind == "noisy":
        _add_gradient(random, H, dirichlet, np.sqrt(square / mu) * 10 ** random.uniform(-2, 0.5))
    estimator = problem.Estimator() if kind == "solved" else Estimator(H, J=(0, 0, 0), **data)
    estimate = estimator.Estimate()
    # H_h − H₀ is a gradient, and so orthogonal to B − μH₀.
    work = ngsolve.Integrate(remanence * (H - CF(place.Vector(applied))), mesh)
    error = np.sqrt(square + estimate.norm**2 + 2 * work)
    return _outcome(label, kind == "solved", estimate, error, **exact)


def _potential(space, B, length):
    """Its curl is near to B."""
    u, v = space.TnT()
    form = (ngsolve.curl(u) * ngsolve.curl(v) + 1e-6 / length**2 * u * v) * ngsolve.dx
    inverse = ngsolve.BilinearForm(form).Assemble().mat.Inverse(space.FreeDofs(), "sparsecholesky")
    A = ngsolve.GridFunction(space, autoupdate=False)
    A.vec.data = inverse * ngsolve.LinearForm(B * ngsolve.curl(v) * ngsolve.dx).Assemble().vec
    return A


def _stack(random, layers, p, place):
    """Unit cubes along x."""
    count = random.integers(1, 3 if p < 3 and layers < 3 else 2)
    cuts = [np.linspace(0, 1, count + 1)] * 3
    grid, tets, owners = shapes.voxel_arrays(np.ones((layers, 1, 1), bool), cuts)
    points = grid + (grid % 1 > 0) * random.uniform(-0.1, 0.1, grid.shape)
    materials = [f"layer{owner[0]}" for owner in owners]
    return place.Mesh(random, points, tets, materials, lambda face: shapes.side_name(grid[face]))


def _drive(random, curve):
    """A field strength anywhere on the curve, or just beyond one of its points."""
    if random.random() < 0.4:
        return random.choice(curve.H[1:]) * (1 + 10 ** random.uniform(-3, -0.5))
    return np.exp(random.uniform(np.log(curve.H[1] / 3), np.log(30 * curve.H[-1])))


def _along(random, curves, place):
    """The data, H, Γ_T, and weights and field strengths by layer that integrate any density."""
    k, layers = random.uniform(0.5, 4), len(curves)
    profile, slope = [
        (lambda t, _: t, lambda t: CF(1)),
        (lambda t, _: t, lambda t: CF(1)),
        (lambda t, _: t * (k / 2 - t), lambda t: k / 2 - 2 * t),
        (lambda t, sin: sin(k * t), lambda t: k * ngsolve.cos(k * t)),
    ][random.integers(4)]
    nodes, weights = np.polynomial.legendre.leggauss(4)
    t = (np.arange(20_000)[:, None] + (nodes + 1) / 2).ravel() / 20_000
    values = np.abs([profile((t + i) / layers, np.sin) for i in range(layers)])
    chosen = random.integers(max(1, layers - 1))  # the last may be linear
    size, t = _drive(random, curves[chosen]) / values[chosen].max(), place.own[0] / layers
    J = size / (layers * place.scale) * slope(t) * CF(place.Vector((0, 0, 1)))
    H = size * profile(t, ngsolve.sin) * CF(place.Vector((0, 1, 0)))
    return {"J": J}, H, "x0|y0|y1", np.tile(weights, 20_000) / 40_000, size * values


def _across(random, curves, place, mesh):
    """The same. The last layer is the medium of the applied field."""
    B = curves[0](_drive(random, curves[0]))
    values = np.array([curve.Inverse(B) for curve in curves])
    applied = place.Vector((values[-1], 0, 0))
    data = {"J": (0, 0, 0), "applied_field": applied, "outer_medium": f"layer{len(curves) - 1}"}
    H = mesh.MaterialCF({f"layer{i}": place.Vector((h, 0, 0)) for i, h in enumerate(values)})
    return data, H, f"x0|x{len(curves)}", np.ones(1), values[:, None]


def run_iron(seed):
    random = np.random.default_rng(seed)
    p, is_along = seed % 4, random.random() < 0.7
    curves = [iron.random_curve(random) for _ in range(random.integers(1, 3))]
    materials, place = list(curves), Placement(random, 10 ** random.uniform(-4, 1))
    if not is_along or random.random() < 0.3:
        materials.append(MU0 * 10 ** random.choice([0, 3]))
        curves.append(iron.line(materials[-1]))
    mesh = _stack(random, len(curves), p, place)
    laws, mu = ({f"layer{i}": m for i, m in enumerate(each)} for each in (curves, materials))
    data, exact, dirichlet, weights, values = (
        _along(random, curves, place) if is_along else _across(random, curves, place, mesh)
    )
    pairs = list(zip(curves, values, strict=True))
    totals = {
        "coenergy": place.scale**3 * sum(weights @ b.Coenergy(h) for b, h in pairs),
        "energy": place.scale**3 * sum(weights @ b.Energy(b(h)) for b, h in pairs),
    }
    kinds = ["solved", "unfinished", "unfinished", "noisy"]
    kind = random.choice(kinds + ["interpolated", "potential"] * is_along)
    label = f"{seed}: {'along' if is_along else 'across'}, {kind}, p={p}, {mesh.ne} elements"
    tol = 10 ** random.uniform(-1.5, -0.01) if kind == "unfinished" else 1e-10
    problem = Magnetostatics(mesh, mu=mu, p=p, dirichlet=dirichlet, tol=tol, **data)
    H = shapes.own_copy(problem.Solve(), dirichlet)
    order = 30 if mesh.ne < 20 else 20
    if kind == "potential":
        walls = "|".join(set(mesh.GetBoundaries()) - set(dirichlet.split("|")))
        degree = max(1, p + int(random.integers(3)))
        space = ngsolve.HCurl(mesh, order=degree, dirichlet=walls, autoupdate=False)
        A = _potential(space, problem.Estimator().Estimate().B, place.scale)
        estimate = PotentialEstimator(A, data["J"], mu, p=p).Estimate()
        error = iron.flux_error(mesh, laws, ngsolve.curl(A), exact, order)
        return _outcome(label, False, estimate, error, **totals)
    if kind == "noisy":
        _add_gradient(random, H, dirichlet, shapes.norm(H, mesh) * 10 ** random.uniform(-4, 0))
        noise = random.choice([0, 1e-3]) * random.normal(size=len(H.vec))
        H.vec.FV().NumPy()[:] *= 1 + noise
    if kind == "interpolated":
        H.Set(exact)
    estimate = Estimator(H, mu, **data).Estimate()
    error = iron.field_error(mesh, laws, H, exact, order)
    return _outcome(
        f"{label}, {problem.report.newton_steps} steps", kind == "solved", estimate, error, **totals
    )


def run(family, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CurlEstWarning)
        return {"open": run_open, "iron": run_iron}[family](seed)


def faults(outcome):
    """The names of what does not hold."""
    found = [] if outcome.lower <= outcome.error <= outcome.bound else ["bounds"]
    for name, (low, exact, high) in outcome.intervals.items():
        if not low - ROUND_OFF * abs(exact) <= exact <= high + ROUND_OFF * abs(exact):
            found.append(name)
    return found


def main(family, count):
    outcomes = []
    for seed in range(count):
        outcomes.append(outcome := run(family, seed))
        figures = (f"{value:.4g}" for value in (outcome.lower, outcome.error, outcome.bound))
        verdict = f"FALSE {faults(outcome)} {outcome.intervals}" if faults(outcome) else ""
        print(outcome.label, *figures, verdict, *outcome.reasons, flush=True)
    guaranteed = [outcome for outcome in outcomes if not outcome.reasons]
    failures = sum(bool(faults(outcome)) for outcome in outcomes)
    print(f"{count} problems, {len(guaranteed)} guaranteed, {failures} with a false bound")
    # Where H_h is exact to four digits, the ratio says nothing of the bound.
    inexact = [o for o in guaranteed if o.error**2 > 1e-8 * o.intervals["energy"][1]]
    groups = {"with an error": inexact, "and solved": [o for o in inexact if o.is_solved]}
    for (title, group), name in product(groups.items(), ("bound", "lower")):
        ratios = [getattr(outcome, name) / outcome.error for outcome in group] or [np.nan]
        print(
            f"{title} ({len(group)}), {name}/error at 0, 10, 50, 90, 100 %:",
            *(f"{ratio:.4g}" for ratio in np.percentile(ratios, [0, 10, 50, 90, 100])),
        )
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2])) > 0)
