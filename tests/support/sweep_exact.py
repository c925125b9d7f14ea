"""Seeded problems whose exact values are known, many with so small an η that it hides nothing.

`python tests/support/sweep_exact.py 112` runs that many, from the families in turn. It uses only
the package's public names.

- `harmonic`: a polynomial field in air that the space holds, on straight or curved elements.
- `slab`: H = (0, 0, h(x)) through air and a layer with a current, a varying μ or a curve.
- `walls`: a probe of plain air beside a patch of ideal iron. No force or torque acts on it.
- `round`: a ball of iron or a magnet, or a cube magnet in a ball of air, in free space.
- `conductor`: a perfect conductor in an applied field, in free space or in a box.

The closed form of a ball is that of the drawn device, so there `model_error` is allowed for.
"""

import math
import sys
import warnings
from itertools import pairwise, product
from typing import NamedTuple

import ngsolve
import numpy as np
import shapes
from netgen.occ import Box, Glue, OCCGeometry, Sphere
from ngsolve import CF, x, y, z
from scipy.integrate import quad
from scipy.optimize import brentq

import ngs_curlest as est
from ngs_curlest import MU0

KINDS = ("Force", "Torque", "FluxLinkage", "MeanB", "PointB", "energy", "coenergy")
AXES = np.eye(3)
MODEL_ERRORS = 2
"""`model_error` is no bound. So many times it, or the defect of the volume, are allowed."""
ROUND_OFF = 1e-12
"""Of the exact values, relatively."""


class Outcome(NamedTuple):
    label: str
    kind: str
    exact: float
    low: float
    high: float
    reasons: list
    allowance: float
    """For the difference between the drawn and the meshed device."""


def volume_defect(mesh):
    """Of the unit ball, relatively. `model_error` misses it where the next order is no better."""
    height = ngsolve.Norm(CF((x, y, z)) * ngsolve.specialcf.normal(3))
    wall, radius = mesh.Boundaries("wall"), ngsolve.Norm(CF((x, y, z)))
    meshed, drawn = ngsolve.Integrate(
        CF((height, height / radius**3)), mesh, definedon=wall, order=12
    )
    return abs(meshed / drawn - 1)


class Checks:
    """Collects the intervals of one estimate, each with its exact value."""

    def __init__(self, label, estimate, mesh=None):
        """Give the `mesh` if the exact values are those of a drawn unit ball."""
        self.label, self.estimate, self.is_drawn = label, estimate, mesh is not None
        self.outcomes = []
        self.defect = volume_defect(mesh) if self.is_drawn else 0.0

    def _add(self, kind, exact, low, high, source, size):
        error = max(source.model_error, self.defect) if self.is_drawn else 0.0
        allowance = MODEL_ERRORS * error * size if error else 0.0
        reasons = list(source.reasons)
        self.outcomes.append(Outcome(self.label, kind, exact, low, high, reasons, allowance))

    def Energies(self, **exact):
        for kind, value in exact.items():
            size = max(abs(value), self.estimate.norm**2 / 2)  # what `model_error` is relative to
            self._add(kind, value, *getattr(self.estimate, kind), self.estimate, size)

    def Goal(self, goal, exact):
        found = self.estimate.Enclose(goal)
        size = max(-found.low, found.high) if found.low <= 0 <= found.high else abs(found.value)
        self._add(type(goal).__name__, exact, found.low, found.high, found, size)


class Law:
    """A curve with straight pieces, and its coenergy density."""

    def __init__(self, random):
        self.H = np.append(0, [*(10 ** random.uniform(2, 3.5, 3)).cumsum(), 1e7])
        slopes = random.uniform(0.1, 0.7, 3) / np.diff(self.H)[:3]
        self.B = np.append(0, (np.append(slopes, MU0) * np.diff(self.H)).cumsum())
        self.curve = est.BHCurve(self.H[1:], self.B[1:], interpolation="linear")

    def Induction(self, h):
        return np.sign(h) * np.interp(np.abs(h), self.H, self.B)

    def Coenergy(self, h):
        ends = np.minimum(self.H, abs(h))
        values = self.Induction(ends)
        return np.diff(ends) @ (values[1:] + values[:-1]) / 2


def direction(random):
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


def grid_mesh(cuts, material, name_face, solid=None):
    """The names are functions of the centre of a cell, and of the corners of a face."""
    solid = np.ones([len(cut) - 1 for cut in cuts], bool) if solid is None else solid
    grid, tets, _ = shapes.voxel_arrays(solid)
    points = np.transpose([np.asarray(cuts[a])[grid[:, a].astype(int)] for a in range(3)])
    materials = [material(centre) for centre in points[tets].mean(axis=1)]
    return shapes.from_arrays(points, tets, materials, lambda face: name_face(points[face]))


def uneven(random, count):
    """Cuts of (0, 1)."""
    cuts = np.append(0, random.uniform(0.5, 1.5, count).cumsum())
    return cuts / cuts[-1]


def side(corners):
    """The name of a face of the unit cube."""
    axis = int(np.ptp(corners, axis=0).argmin())
    return f"{'xyz'[axis]}{'high' if corners[0, axis] > 0.5 else 'low'}"


def occ_mesh(shape, order, name_face, **sizes):
    """`name_face` gets the corners of a face's bounding box."""
    for face in shape.faces:
        face.name = name_face(np.array([[p.x, p.y, p.z] for p in face.bounding_box]))
    mesh = ngsolve.Mesh(OCCGeometry(shape).GenerateMesh(**sizes))
    mesh.Curve(order)
    mesh.SetRefinementFlags([False] * mesh.ne)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.CurlEstWarning)
        return est.Refine(mesh)  # it mends folded elements


def layered_cube(cuts, names, centre, radius, order):
    """The unit cube in layers along x, with a round `probe` that makes the elements curved."""
    probe = Sphere(tuple(centre), radius).mat("probe")
    layers = [
        (Box((a, 0, 0), (b, 1, 1)) - probe).mat(name)
        for (a, b), name in zip(pairwise(cuts), names, strict=True)
    ]

    def name_face(box):
        is_outer = (np.abs(box - 0.5) > 0.499).all(axis=0) & (np.ptp(box, axis=0) < 1e-3)
        return side(box) if is_outer.any() else "inner"

    return occ_mesh(Glue([*layers, probe]), order, name_face, maxh=1, curvaturesafety=1.5)


def harmonic(random):
    """The unit cube's faces at 0 may be mirrors. The others have the field's trace."""
    order = int(random.choice([1, 2, 3], p=[0.75, 0.17, 0.08]))
    p = int(random.integers(4)) if order == 1 else int(random.integers(order - 1, 4))
    degree = (p + 1) // order  # of the potential
    if order == 1:
        has_probe = random.random() < 0.3
        cuts = [uneven(random, 3 if has_probe else random.integers(1, 4)) for _ in range(3)]

        def material(centre):
            is_inner = (cut[1] < at < cut[-2] for cut, at in zip(cuts, centre, strict=True))
            return "probe" if all(is_inner) else "air"

        mesh = grid_mesh(cuts, material, side)
    else:
        has_probe, centre = True, random.uniform(0.42, 0.58, 3)
        mesh = layered_cube([0, 1], ["air"], centre, random.uniform(0.2, 0.3), order)
    # A potential that is even across a plane has B·n = 0 there.
    is_mirror = (random.random(3) < 0.4) & (np.arange(3) != random.integers(3))
    powers = [
        power
        for power in product(range(degree + 1), repeat=3)
        if 0 < sum(power) <= degree and not (np.array(power) % 2)[is_mirror].any()
    ]
    potential = harmonic_polynomial(random, powers)
    field = CF(tuple(potential.Diff(axis) for axis in (x, y, z)))
    dirichlet = "|".join([".high", *(f"{'xyz'[a]}low" for a in np.flatnonzero(~is_mirror))])
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=p + 1, type1=True, dirichlet=dirichlet))
    H.Set(field, bonus_intorder=4)
    mu = float(random.choice([1, MU0]))
    estimate = est.Estimator(H, mu, J=(0, 0, 0), trace="data").Estimate()
    checks = Checks(f"p={p}, Curve({order}), {mesh.ne} elements", estimate)
    cube = shapes.cube(1)
    # Over the mesh, since Netgen curves flat faces by round-off and more.
    volume, squares, *sums = ngsolve.Integrate(CF((1, field * field, field)), mesh, order=10)
    energy = mu * squares / 2
    checks.Energies(energy=energy, coenergy=energy)
    e = direction(random)
    checks.Goal(est.MeanB(".*", e), mu * np.dot(sums, e) / volume)
    for gap in [0.03, 0.15, 0.3, 0.3] + [0.03] * 6 * (order == 1):
        point, e = random.uniform(gap, 1 - gap, 3), direction(random)
        point[is_mirror] *= random.choice([0, 0.2, 1], 3)[is_mirror]
        checks.Goal(est.PointB(point, e), mu * np.array(field(cube(*point))) @ e)
    if has_probe:
        checks.Goal(est.Force("probe", direction(random)), 0.0)
        checks.Goal(est.Torque("probe", direction(random), random.random(3)), 0.0)
    return checks


def harmonic_polynomial(random, powers):
    """A random one with only these monomials."""
    rows = {power: row for row, power in enumerate(product(range(5), repeat=3))}
    laplacian = np.zeros((len(rows), len(powers)))
    for (column, power), axis in product(enumerate(powers), range(3)):
        if (n := power[axis]) > 1:
            laplacian[rows[(*power[:axis], n - 2, *power[axis + 1 :])], column] = n * (n - 1)
    factors = random.normal(size=len(powers))
    factors -= np.linalg.pinv(laplacian) @ laplacian @ factors
    total = CF(0)
    for factor, (i, j, k) in zip(factors, powers, strict=True):
        total += math.prod([x] * i + [y] * j + [z] * k, start=CF(float(factor)))
    return total


def slab(random):
    """Γ_T is x = 0, z = 0 and z = 1. The force on the layer is the difference of two pressures."""
    matter = str(random.choice(["linear", "polynomial", "smooth", "curve", "curve"]))
    current = str(random.choice(["none", "uniform", "wave"]))
    order = int(random.choice([1, 1, 1, 2, 3]))
    p = int(random.integers(order - 1, 4 if order == 1 else 3))
    a, b = random.uniform(0.15, 0.25), random.uniform(0.4, 0.5)
    law, contrast, rate = Law(random), 10 ** random.uniform(0, 3), random.uniform(0.3, 2)
    knee = law.H[random.integers(1, 4)]
    rise = knee * 10 ** random.uniform(-2, 0) * (current != "none")
    applied = knee - rise * random.choice([0.02, random.random(), 0.98]) if rise else 0.9 * knee
    wave = random.uniform(1, 4)

    def h(s):
        t = np.clip((s - a) / (b - a), 0, 1)
        return applied + rise * (np.sin(wave * t) if current == "wave" else t)

    def mu(s, exp=np.exp):
        shape = {"polynomial": 1 + rate * s, "smooth": exp(rate * s * s)}
        return MU0 * contrast * shape.get(matter, 1.0)

    def induction(s):
        return law.Induction(h(s)) if matter == "curve" else mu(s) * h(s)

    def coenergy_density(s):
        return law.Coenergy(h(s)) if matter == "curve" else mu(s) * h(s) ** 2 / 2

    def integral(density):
        samples = np.linspace(a, b, 400)
        knees = [
            brentq(lambda s, knee=knee: h(s) - knee, *samples[i : i + 2], xtol=1e-15)
            for knee in law.H
            for i in np.flatnonzero(np.diff(h(samples) > knee))
        ]
        return quad(density, a, b, points=knees or None, epsabs=0, epsrel=1e-13)[0]

    if order == 1:
        inner = a + (b - a) * uneven(random, random.integers(1, 4))
        cuts = [[0, *inner, 0.75, 1], *(uneven(random, n) for n in random.integers(1, 3, 2))]
        mesh = grid_mesh(cuts, lambda centre: "layer" if a < centre[0] < b else "air", side)
    else:
        names = ["air", "layer", "air"]
        mesh = layered_cube([0, a, b, 1], names, (0.75, *random.uniform(0.4, 0.6, 2)), 0.17, order)
    slope = wave * ngsolve.cos(wave * (x - a) / (b - a)) if current == "wave" else 1.0
    air = "air" if order == 1 else "air|probe"
    problem = est.Magnetostatics(
        mesh,
        {"layer": CF((0, -rise * slope / (b - a), 0))},
        {air: MU0, "layer": law.curve if matter == "curve" else mu(x, ngsolve.exp)},
        p,
        "xlow|zlow|zhigh",
        applied_field=(0, 0, applied),
        outer_medium="air",
    )
    label = f"p={p}, Curve({order}), {mesh.ne} elements, {matter} layer, current {current}"
    checks = Checks(label, shapes.estimated(problem))
    in_air = MU0 * (a * h(a) ** 2 + (1 - b) * h(b) ** 2) / 2
    coenergy = integral(coenergy_density)
    energy = integral(lambda s: induction(s) * h(s)) - coenergy
    checks.Energies(energy=energy + in_air, coenergy=coenergy + in_air)
    e = direction(random)
    checks.Goal(est.MeanB("layer", e), integral(induction) / (b - a) * e[2])
    checks.Goal(est.Force("layer", AXES[0]), MU0 * (h(a) ** 2 - h(b) ** 2) / 2)
    point = np.append(random.uniform(b + 0.1, 1), random.choice([0, 0.1, 0.4, 0.8, 1], 2))
    checks.Goal(est.PointB(point, e), MU0 * h(b) * e[2])
    return checks


def graded(reach, levels):
    """Cuts that crowd towards 0 from both sides."""
    half = reach * 0.3 ** np.arange(levels)
    return np.concatenate([-half, [0], half[::-1]])


def walls(random):
    """The patch ends at x = 0, where the field is singular. The probe hovers over that rim."""
    is_plane = random.random() < 0.6
    height, levels = random.uniform(0.8, 1.2), 5 if is_plane else 2
    near = graded(random.uniform(0.8, 1.2), levels)
    along = [-4, -3, -2, *near, 2, 4] if is_plane else [-3, -2, *near, 3]
    across = [0, 2] if is_plane else [0, 1, *(2 + near[1:-1]), 3, 4]
    up = [*near[levels:-1], height, height + 0.5, 2.5, 3.5, 5] if is_plane else [0, 0.3, 1, 2, 3, 4]

    def material(centre):
        over = near[0] < centre[0] < near[-1] and (is_plane or 1 < centre[1] < 3)
        if over and (height < centre[2] < height + 0.5 if is_plane else 1 < centre[2] < 2):
            return "probe"
        return "bar" if -3 < centre[0] < -2 and up[-3] < centre[2] < up[-2] else "air"

    is_patch_left, is_magnet = random.random(2) < 0.5

    def name_face(corners):
        centre = corners.mean(axis=0)
        is_patch = (centre[0] < 0) == is_patch_left and (is_plane or centre[1] < 2)
        return "patch" if is_patch and not corners[:, 2].any() else "wall"

    mesh, p = grid_mesh([along, across, up], material, name_face), 2 + is_plane
    J = None if is_magnet else {"bar": (0, 1, 0)}
    remanence = {"bar": tuple(direction(random) * (1, 0, 1))} if is_magnet else None
    problem = est.Magnetostatics(mesh, J, 1.0, p, "patch", remanence=remanence)
    words = f"{'straight' if is_plane else 'bent'} rim, {'magnet' if is_magnet else 'current'}"
    checks = Checks(f"p={p}, {mesh.ne} elements, {words}", shapes.estimated(problem))
    checks.Goal(est.Force("probe", AXES[0]), 0.0)
    if is_plane:
        checks.Goal(est.Force("probe", direction(random) * (1, 0, 1)), 0.0)
        checks.Goal(est.Torque("probe", AXES[1], random.normal(size=3)), 0.0)
    else:
        checks.Goal(est.Force("probe", direction(random) * (1, 1, 0)), 0.0)
        checks.Goal(est.Torque("probe", AXES[2], random.uniform(-1, 3, 3)), 0.0)
    return checks


def in_free_space(random, body, outer, is_meshed):
    """A quarter or an eighth of the device: its mesh, its conditions, its share and a label."""
    planes = [(0, 1, 2), (0, 1, 2), (0, 2), (0, 1)][random.integers(4)]
    kept = Box(tuple(0 if axis in planes else -9 for axis in range(3)), (9, 9, 9))
    parts = [((outer - body) * kept).mat("air"), *[(body * kept).mat("body")] * is_meshed]

    def name_face(box):
        on_plane = np.flatnonzero(np.abs(box).max(axis=0) < 1e-3)
        if len(on_plane):
            return f"{'xyz'[on_plane[0]]}0"
        return "far" if np.abs(box).max() > 1.5 else "wall"

    order, maxh = int(random.integers(2, 5)), random.uniform(1, 2)
    mesh = occ_mesh(Glue(parts), order, name_face, maxh=maxh, curvaturesafety=1.5)
    data = {"dirichlet": "z0" if 2 in planes else "", "open_boundary": "far"}
    return mesh, data, 0.5 ** len(planes), f"Curve({order}), {mesh.ne} elements"


def surroundings(random, is_ball):
    reach = random.uniform(2.2, 3)
    return Sphere((0, 0, 0), reach) if is_ball else Box((-reach,) * 3, (reach,) * 3)


def check_dipole(checks, random, uniform, moment):
    """B outside the unit ball is `uniform` plus the field of a dipole, both along z."""
    for _ in range(2):
        unit, r = np.abs(direction(random)), random.uniform(1.3, 1.9)
        B = uniform * AXES[2] + moment * (3 * unit[2] * unit - AXES[2]) / r**3
        e = direction(random)
        checks.Goal(est.PointB(r * unit, e), B @ e)


def round_parts(random):
    matter = str(random.choice(["linear", "curve", "magnet", "cube"]))
    is_cube, p = matter == "cube", int(random.integers(1, 3))
    body = Box((-1, -1, -1), (1, 1, 1)) if is_cube else Sphere((0, 0, 0), 1)
    outer = surroundings(random, is_cube or random.random() < 0.5)
    mesh, data, share, label = in_free_space(random, body, outer, True)
    volume = share * (8 if is_cube else 4 * np.pi / 3)
    law, mu, applied = Law(random), MU0 * 10 ** random.uniform(0, 3), 10 ** random.uniform(4.5, 6)
    if matter in ("magnet", "cube"):
        data |= {"mu": MU0, "remanence": {"body": (0, 0, 1)}}
        applied, H, B = 0.0, -1 / (3 * MU0), 2 / 3
        energies = {"energy": volume / (6 * MU0), "coenergy": -volume / (6 * MU0)}
    else:
        is_curve = matter == "curve"
        data |= {"mu": {"air": MU0, "body": law.curve if is_curve else mu}}
        data |= {"applied_field": (0, 0, applied)}
        induction = law.Induction if is_curve else lambda h: mu * h
        H = brentq(lambda h: induction(h) + 2 * MU0 * h - 3 * MU0 * applied, 0, applied)
        B, density = induction(H), law.Coenergy(H) if is_curve else mu * H**2 / 2
        outside = MU0 * (H - applied) ** 2
        coenergy = density - MU0 * applied**2 / 2 - MU0 * applied * (H - applied) + outside
        inside = B * H - density if is_curve else mu * (H - applied) ** 2 / 2
        energies = {"energy": volume * (inside + outside), "coenergy": volume * coenergy}
    estimate = shapes.estimated(est.Magnetostatics(mesh, None, p=p, **data))
    checks = Checks(f"p={p}, {label}, {matter}", estimate, None if is_cube else mesh)
    checks.Energies(**energies)
    checks.Goal(est.MeanB("body", AXES[2]), B)
    if not is_cube:
        check_dipole(checks, random, MU0 * applied, MU0 * (applied - H))
    if not data["dirichlet"]:
        checks.Goal(est.Force("body", AXES[2]), 0.0)
    return checks


def conducting_ball(random):
    outer, p = surroundings(random, random.random() < 0.5), int(random.integers(1, 3))
    mesh, data, share, label = in_free_space(random, Sphere((0, 0, 0), 1), outer, False)
    problem = est.Magnetostatics(mesh, None, MU0, p, applied_field=(0, 0, 1 / MU0), **data)
    checks = Checks(f"p={p}, {label}, ball", shapes.estimated(problem), mesh)
    energy = share * np.pi / (3 * MU0)
    checks.Energies(energy=energy, coenergy=energy)
    check_dipole(checks, random, 1.0, -0.5)
    return checks


def conducting_frame(random):
    """A rectangular ring in a box that no flux of its own leaves.

    ∫ B is then that of the empty box, since B·n = 0 on the ring. By symmetry, a field in the
    ring's plane links no flux with it.
    """
    halves = [random.uniform(0.6, 1.4, n).cumsum() for n in (3, 3, 3)]
    cuts = [np.concatenate([-half[::-1], half]) for half in halves]
    solid = np.ones((5, 5, 5), bool)
    solid[1:4, 1:4, 2], solid[2, 2, 2] = False, True
    sizes = np.array([half[-1] for half in halves])

    def name_face(corners):
        return "box" if (np.abs(corners) == sizes).all(axis=0).any() else "wall"

    mesh, p = grid_mesh(cuts, lambda _: "air", name_face, solid), int(random.integers(3))
    has_coil = random.random() < 0.6
    is_in_plane = has_coil and random.random() < 0.5
    applied = direction(random) * (1, 1, not is_in_plane)
    coil = est.Coil(mesh, "wall", 0 if is_in_plane else random.normal()) if has_coil else None
    problem = est.Magnetostatics(mesh, coil, 1.0, p, applied_field=tuple(applied))
    label = f"p={p}, {mesh.ne} elements, {'open' if has_coil else 'short-circuited'} ring"
    checks, e = Checks(label, shapes.estimated(problem)), direction(random)
    checks.Goal(est.MeanB(".*", e), applied @ e * 8 * sizes.prod() / ngsolve.Integrate(1, mesh))
    if is_in_plane:
        checks.Goal(est.FluxLinkage(coil), 0.0)
        checks.Goal(est.PointB((0, 0, 0), AXES[2]), 0.0)
    return checks


def conductor(random):
    return (conducting_ball if random.random() < 0.5 else conducting_frame)(random)


FAMILIES = {
    "harmonic": harmonic,
    "slab": slab,
    "walls": walls,
    "round": round_parts,
    "conductor": conductor,
}
TURNS = ("harmonic", "slab", "walls", "harmonic", "slab", "round", "conductor")


def run(seed):
    """The intervals of one problem."""
    family = TURNS[seed % len(TURNS)]
    with warnings.catch_warnings():
        warnings.simplefilter("error", est.CurlEstWarning)
        outcomes = FAMILIES[family](np.random.default_rng(seed)).outcomes
    return [one._replace(label=f"{family} {seed}: {one.label}") for one in outcomes]


def holds(outcome):
    slack = outcome.allowance + ROUND_OFF * abs(outcome.exact)
    return bool(outcome.reasons) or outcome.low - slack <= outcome.exact <= outcome.high + slack


def share(outcome):
    """The exact value's distance from the middle, over half the width with the allowance."""
    half = (outcome.high - outcome.low) / 2 + outcome.allowance + ROUND_OFF * abs(outcome.exact)
    return abs((outcome.low + outcome.high) / 2 - outcome.exact) / half if half else 0.0


def main(count):
    outcomes, errors = [], 0
    for seed in range(count):
        try:
            found = run(seed)
        except Exception as error:
            found, errors = [], errors + 1
            print(f"{seed}: ERROR {error!r}", flush=True)
        for one in found:
            outcomes.append(one)
            numbers = f"{one.exact:.9g} in [{one.low:.9g}, {one.high:.9g}]"
            verdict = "" if holds(one) else "FALSE INTERVAL"
            print(one.label, one.kind, numbers, verdict, *one.reasons, flush=True)
    guaranteed = [one for one in outcomes if not one.reasons]
    failures = sum(not holds(one) for one in outcomes)
    print(f"{len(outcomes)} intervals, {len(guaranteed)} guaranteed, {failures} false")
    print(f"{count} problems, {errors} with an error or a warning")
    print("family     kind         count  false  off the middle/half-width: median, largest")
    for family, kind in product(FAMILIES, KINDS):
        chosen = [one for one in guaranteed if one.label.startswith(family) and one.kind == kind]
        if chosen:
            median, largest = np.percentile([share(one) for one in chosen], [50, 100])
            false = sum(not holds(one) for one in chosen)
            print(f"{family:10} {kind:12} {len(chosen):5} {false:6}  {median:.3g}, {largest:.3g}")
    return failures + errors


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])) > 0)
