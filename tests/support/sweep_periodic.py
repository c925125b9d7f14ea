"""Seeded periodic and antiperiodic problems with known answers, which each interval must contain.

`python tests/support/sweep_periodic.py 60` runs that many problems of each kind.

- `exact`: a smooth field in a periodic cube or a sector, with the J and B_r that it needs.
- `harmonic`: a polynomial field in a sector of air, so that no η hides a fault in a goal.
- `magnets`: cuboid magnets in a half or a quarter of free space, against their closed forms.
- `whole`: iron and magnets in a sector or a cell, against the mesh that its images make.

All meshes are coarse, so that elements hold vertices together with their images. They are turned,
shifted and scaled, and numbered at random.
"""

import sys
import warnings
from itertools import pairwise
from typing import NamedTuple

import ngsolve
import numpy as np
import periodic_meshes as meshes
import shapes
from cuboids import Magnet
from ngsolve import CF, cos, sin
from periodic_meshes import Cell, Sector, turn
from scipy.spatial.transform import Rotation

import ngs_curlest as est

COORDINATES = ngsolve.x, ngsolve.y, ngsolve.z
POSITION = CF(COORDINATES)
AXIS = np.array([0.0, 0.0, 1.0])


class Check(NamedTuple):
    """Two ranges that must meet."""

    label: str
    found: tuple
    known: tuple
    reasons: list

    @property
    def holds(self):
        return self.found[0] <= self.known[1] and self.known[0] <= self.found[1]


def of_goal(label, estimate, goal, *known):
    found = estimate.Enclose(goal)
    return Check(
        f"{label} {goal}", (found.low, found.high), (min(known), max(known)), found.reasons
    )


def matrix_function(matrix):
    return CF(tuple(matrix.ravel()), dims=(3, 3))


class Frame:
    """Where a mesh is put."""

    def __init__(self, random):
        self.turn = Rotation.from_rotvec(random.normal(size=3) * random.integers(2)).as_matrix()
        self.unit = 10 ** random.uniform(-4, 2)
        self.shift = 2 * random.normal(size=3)

    def Placed(self, points):
        return self.unit * (points + self.shift) @ self.turn.T

    def Vector(self, vector):
        return tuple(self.turn @ vector)

    @property
    def own_position(self):
        return matrix_function(self.turn.T) * POSITION / self.unit - CF(tuple(self.shift))


def in_cell(random, position, p):
    """A mesh, its signs, Γ_T, and two fields: one has no trace on Γ_T, and one none on Γ_N."""
    axes = random.permutation(3)[: random.integers(1, 4)]
    signs = random.choice([1, -1], len(axes))
    cell = Cell(random, random.integers(1, 4, 3) + 2 * max(0, 2 - p), axes)
    walls = [(axis, end) for axis in range(3) if axis not in axes for end in (0, 1)]
    on_dirichlet = random.random(len(walls)) < 0.5

    def field(vanishing):
        components = []
        for _ in range(3):
            value = random.normal()
            for axis, sign in zip(axes, signs, strict=True):
                waves = 1 if sign < 0 else 2 * random.integers(2)
                value *= cos(np.pi * waves * position[int(axis)] + random.uniform(0, 6))
            for (axis, end), is_zero in zip(walls, vanishing, strict=True):
                value *= position[axis] - (end if is_zero else 2)
            components.append(value)
        return CF(tuple(components))

    names = [f"{'xyz'[a]}{end}" for (a, end), on in zip(walls, on_dirichlet, strict=True) if on]
    return cell, signs.tolist(), names, field(on_dirichlet), field(~on_dirichlet)


def in_sector(random, position, p):
    """As `in_cell`."""
    order = int(random.choice([2, 3, 4, 6]))
    is_endless = random.random() < 0.3
    signs = [random.choice([1, -1]) if order % 2 == 0 else 1, random.choice([1, -1])]
    counts = random.integers(2, 4) + (p == 0), {2: 2, 3: 2}.get(order, 1), random.integers(1, 4)
    sector = Sector(random, counts, order, 0.0, random.choice([0, 0.2]), is_endless)
    rim = sector.Points(np.array([(1, share, 0) for share in sector.cuts[1]]))
    facets = [np.linalg.solve([a[:2], b[:2]], [1, 1]) for a, b in pairwise(rim)]
    turns = [turn(2 * np.pi * step / order) for step in range(order)]
    factors = (
        {"far": 1.0} if is_endless else {"far": 1.0, "bottom": position[2], "top": 1 - position[2]}
    )
    for matrix in turns:
        for normal in facets:
            factors["far"] *= 1 - CF(tuple(matrix[:, :2] @ normal)) * position
    dirichlet = [name for name in factors if random.random() < 0.5]

    def field(walls):
        waves, phases = 1.5 * random.normal(size=(3, 3)), random.uniform(0, 6, 3)
        if is_endless:
            waves[:, 2] = np.pi * (signs[1] < 0)
        total = CF((0, 0, 0))
        for step, matrix in enumerate(turns):
            angles = matrix_function(waves @ matrix.T) * position + CF(tuple(phases))
            values = CF(tuple(sin(angles[c]) for c in range(3)))
            total += matrix_function(float(signs[0]) ** step * matrix) * values
        for wall in walls:
            total = factors[wall] * total
        return total

    neumann = [name for name in factors if name not in dirichlet]
    return (
        sector,
        list(map(int, signs[: 1 + is_endless])),
        dirichlet,
        field(dirichlet),
        field(neumann),
    )


def exact(seed):
    random = np.random.default_rng(seed)
    p = (1, 2, 0, 3)[seed // 2 % 4]
    frame = Frame(random)
    shape, signs, dirichlet, H, A = (in_cell, in_sector)[seed % 2](random, frame.own_position, p)
    mesh = shape.Mesh(place=frame.Placed)
    mu = 10 ** random.uniform(-6, 2)
    H = (matrix_function(frame.turn) * H / mu).Compile()
    B = (frame.unit * shapes.curl_of(matrix_function(frame.turn) * A)).Compile()
    J = shapes.curl_of(H).Compile()
    solver = ("direct", "iterative")[seed // 8 % 2]
    data = {"mu": mu, "remanence": (B - mu * H).Compile(), "periodic": signs, "solver": solver}
    problem, estimate = shapes.solved(mesh, J, p=p, dirichlet=dirichlet, **data)
    error = shapes.norm(H - problem.H, mesh, mu, order=16)
    energy = shapes.norm(H, mesh, mu, order=16) ** 2 / 2
    direction = random.normal(size=3)
    mean = ngsolve.Integrate(B * CF(tuple(direction / np.linalg.norm(direction))), mesh, order=16)
    label = f"exact {seed}: p={p}, {signs}, {mesh.ne} elements,"
    return [
        Check(
            f"{label} error",
            (estimate.lower_bound, estimate.bound),
            (error, error),
            estimate.reasons,
        ),
        Check(f"{label} energy", estimate.energy, (energy, energy), estimate.reasons),
        of_goal(label, estimate, est.MeanB("air", direction), mean / ngsolve.Integrate(1, mesh)),
    ]


def turned(magnet, quarters, sign=1):
    matrix = turn(quarters * np.pi / 2).round()
    low, high = np.sort([matrix @ magnet.low, matrix @ magnet.high], axis=0)
    return Magnet(low, high, sign * matrix @ magnet.remanence)


class Rotor:
    """Magnets in one or two quarters. The rotor's may reach the cut or the axis."""

    COUNTS = 4, 4, 5

    def __init__(self, random):
        self.random = random
        self.order = int(random.choice([2, 4]))
        self.sign = int(random.choice([1, -1]))
        self.floor = str(random.choice(["far", "far", "neumann", "dirichlet"]))
        across = 4 * meshes.uneven(random, self.COUNTS[0])
        self.cuts = across, across, 5 * meshes.uneven(random, self.COUNTS[2])
        self.step = 4 // self.order
        boxes = {"stator": ((1, 1, 3), (3, 2, 4)), "rotor_a": ((1, 0, 1), (3, 1, 2))}
        boxes["rotor_b"] = ((0, random.integers(2), 1), (1, 3, 2))
        indices, cells = meshes.grid_tets(self.COUNTS)
        corners = self.Points(indices)
        self.corners = np.concatenate([corners @ turn(k * np.pi / 2).T for k in range(self.step)])
        self.names = np.full((self.step, *self.COUNTS), "air", object)
        self.magnets = {}
        for name, (low, high) in boxes.items():
            quarter = (self.step - 1) * (name == "rotor_b")
            self.names[(quarter, *map(slice, low, high))] = name
            magnet = Magnet(*self.Points(np.array([low, high])), random.normal(size=3))
            self.magnets[name] = turned(magnet, quarter)
        self.materials = self.names[(slice(None), *cells.T)].ravel()
        is_applied = self.sign > 0 and self.floor != "neumann"
        self.applied = is_applied * random.integers(2) * random.normal() * AXIS / 10

    def Points(self, indices):
        columns = [np.interp(indices[..., a], range(len(c)), c) for a, c in enumerate(self.cuts)]
        return np.stack(columns, axis=-1)

    def FaceName(self, corners):
        if (corners[:, 2] == 0).all():
            return self.floor
        return "cut" if (np.abs(corners[:, :2]) < 1e-9).all(axis=0).any() else "far"

    def Mesh(self, frame):
        maps = [(turn(2 * np.pi / self.order), np.zeros(3))]
        parts = self.corners, self.materials, self.FaceName
        return meshes.build(*parts, maps, self.random, frame.Placed)

    def B(self, points, without=lambda name, step: False):
        total = self.applied
        for name, magnet in self.magnets.items():
            for step in range(self.order):
                image = turned(magnet, step * self.step, self.sign**step)
                total = total + (0 if without(name, step) else image.B(points))
                if self.floor != "far":
                    total = total + image.Mirrored(2, self.floor == "dirichlet").B(points)
        return total

    def PointInAir(self, layer):
        """Near the cut or the axis, or on it, and in any image."""
        across = self.random.choice([0, 0.2, 0.6, 1.5], 2)
        point = self.Points(np.append(across, layer + self.random.uniform(0.4, 0.6)))
        return turn(self.random.integers(4) * np.pi / 2) @ point


def magnets(seed):
    random = np.random.default_rng(seed)
    p = (2, 1, 3)[seed % 3]
    rotor, frame = Rotor(random), Frame(random)
    estimate = shapes.solved(
        rotor.Mesh(frame),
        None,
        p=p,
        dirichlet="dirichlet" if rotor.floor == "dirichlet" else "",
        remanence={name: frame.Vector(m.remanence) for name, m in rotor.magnets.items()},
        applied_field=frame.Vector(rotor.applied) if rotor.applied.any() else None,
        open_boundary="far",
        periodic=rotor.sign,
    )[1]
    on_rotor = sum(
        np.array(
            magnet.Wrench(lambda x: rotor.B(x, lambda other, _: other != "stator"), np.zeros(3))
        )
        for name, magnet in rotor.magnets.items()
        if name != "stator"
    )
    e, along, through = Rotation.random(random_state=random).as_matrix()
    on_stator = rotor.magnets["stator"].Wrench(
        lambda x: rotor.B(x, lambda name, step: name == "stator" and not step), through
    )
    near, far = rotor.PointInAir(2), 9 * along
    unit, axis, origin = frame.unit, frame.Vector(AXIS), frame.Placed(np.zeros(3))
    slope = (rotor.B(far + 1e-4 * through) - rotor.B(far - 1e-4 * through)) @ e / (2e-4 * unit)
    goals = [
        (est.Torque("rotor.*", axis, origin), unit**3 * on_rotor[1, 2]),
        (est.Force("rotor.*", axis), unit**2 * on_rotor[0, 2]),
        (est.Force("stator", frame.Vector(e)), unit**2 * on_stator[0] @ e),
        (est.Torque("stator", frame.Vector(e), frame.Placed(through)), unit**3 * on_stator[1] @ e),
        (est.PointB(frame.Placed(near), frame.Vector(e)), rotor.B(near) @ e),
        (est.PointB(frame.Placed(far), frame.Vector(e)), rotor.B(far) @ e),
        (est.GradientB(frame.Placed(far), frame.Vector(e), frame.Vector(through)), slope),
    ]
    label = f"magnets {seed}: p={p}, {rotor.sign}, 1/{rotor.order}, {rotor.floor},"
    slack = np.array([-1e-12, 1e-12])  # for what symmetry makes zero
    return [
        of_goal(label, estimate, goal, *(value + slack * isinstance(goal, est.PointB)))
        for goal, value in goals
    ]


def _pair_of_sectors(random):
    """A sector, the whole, the matrices that take B to each image, and the boundary."""
    order = int(random.choice([2, 3, 4, 6, 8]))
    sign = int(random.choice([1, -1])) if order % 2 == 0 else 1
    bore = random.choice([0, 0, 0.3])
    counts = 4, {2: 4, 3: 3}.get(order, random.integers(1, 3)), 5
    sector = Sector(random, counts, order, bore, random.choice([0, 0.3]))
    walls = random.choice(["dirichlet", "neumann", "open_boundary"][: 3 - bool(bore)])
    boundary = {} if walls == "neumann" else {str(walls): "far|top|bottom"}
    moves = [(turn(2 * np.pi * step / order), np.zeros(3)) for step in range(order)]
    return sector, sector.Whole, sign, moves, boundary, None


def _pair_of_cells(random):
    """As `_pair_of_sectors`, with two periods for the whole."""
    cell = Cell(random, (4, random.integers(1, 4), 5), [1])
    moves = [(np.eye(3), step * np.eye(3)[1]) for step in range(2)]
    boundary = {"dirichlet": str(random.choice(["", "z0", "z0|z1", "x0|x1|z0|z1"]))}
    return cell, cell.Doubled, int(random.choice([1, -1])), moves, boundary, 1


def whole(seed):
    random = np.random.default_rng(seed)
    p = (1, 2)[seed % 2]
    pair = _pair_of_sectors if seed % 3 else _pair_of_cells
    shape, whole_mesh, sign, moves, boundary, periodic = pair(random)
    frame = Frame(random)
    counts = shape.cells.max(axis=0) + 1
    names = np.full(counts, "air", object)
    names[1:3, :, 1] = random.choice(["iron", "air"], (2, counts[1]))
    names[1, 0, 1], names[2, -1, 1], names[2, 0, 3] = "lower", "iron", "upper"
    iron = (
        est.BHCurve([1e2, 1e3, 1e5, 1e7], [0.1, 0.4, 0.7, 13.2])
        if random.random() < 0.3
        else 80 * est.MU0
    )
    mu = {"air.*|lower.*|upper.*": est.MU0, "iron.*": iron}
    own = {name: random.normal(size=3) for name in ("lower", "upper")}
    of_images = {
        f"{name}{step}": frame.Vector(sign**step * matrix @ vector)
        for name, vector in own.items()
        for step, (matrix, _) in enumerate(moves)
    }
    remanence = {name: frame.Vector(vector) for name, vector in own.items()}
    mesh = shape.Mesh(names, place=frame.Placed)
    part = shapes.solved(mesh, None, mu=mu, p=p, remanence=remanence, periodic=sign, **boundary)[1]
    mesh = whole_mesh(names, place=frame.Placed)
    entire = shapes.solved(
        mesh, None, mu=mu, p=p + 1, remanence=of_images, periodic=periodic, **boundary
    )[1]

    label = f"whole {seed}: p={p}, {sign}, 1/{len(moves)}, {boundary},"
    checks = [
        Check(f"{label} energy", part.energy, np.divide(entire.energy, len(moves)), part.reasons)
    ]
    e = frame.Vector(random.normal(size=3))
    in_gap = shape.corners[(shape.cells == (1, 0, 2)).all(axis=1)].mean(axis=(0, 1))
    matrix, shift = moves[random.integers(len(moves))]
    point = est.PointB(frame.Placed(matrix @ in_gap + shift), e)
    body = "iron.*|lower.*"
    motion = (
        est.Force(body, e)
        if periodic
        else est.Torque(body, frame.Vector(AXIS), frame.Placed(np.zeros(3)))
    )
    for goal, of_whole, copies in (
        (motion, motion, len(moves)),
        (point, point, 1),
        (est.MeanB("iron", e), est.MeanB("iron0", e), 1),
    ):
        known = entire.Enclose(of_whole)
        checks.append(of_goal(label, part, goal, known.low / copies, known.high / copies))
    return checks


def harmonic(seed):
    random = np.random.default_rng(seed)
    p = 3
    order, sign = [(2, -1), (4, -1), (6, -1), (2, 1), (3, 1), (8, 1)][seed % 6]
    counts = 7, {2: 6, 3: 4, 4: 3}.get(order, 2 - seed // 6 % 2), 9
    sector, frame = Sector(random, counts, order, 0.0, random.choice([0, 0.3])), Frame(random)
    names = np.full(counts, "air", object)
    names[2, 0, 2] = names[1:3, -1, 2] = "body"
    mesh = sector.Mesh(names, place=frame.Placed)
    factors = random.normal(size=4)

    def potential(x, y, z):
        waves = order if sign > 0 else order // 2
        real, imaginary = factors[:2] * (waves <= p)
        for _ in range(waves if waves <= p else 0):
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        on_axis = (sign > 0) * (factors[2] * z + 2 * z * z - x * x - y * y)
        return real * (1 + factors[3] * z) + on_axis

    def field(point):
        return np.array([potential(*(point + 1e-30j * e)).imag * 1e30 for e in np.eye(3)])

    scalar = frame.unit * potential(*(frame.own_position[c] for c in range(3)))
    H = ngsolve.GridFunction(ngsolve.HCurl(mesh, order=p, dirichlet="far|top|bottom"))
    H.Set(CF(tuple(map(scalar.Diff, COORDINATES))), dual=True)
    estimate = est.Estimator(H, J=(0, 0, 0), trace="data", periodic=sign).Estimate()

    e, along, _ = Rotation.random(random_state=random).as_matrix()
    grid = random.choice([0, 0.1, 0.3]), random.choice([0, 0.1, 0.9]), random.uniform(0.45, 0.55)
    point = turn(2 * np.pi * random.integers(order) / order) @ sector.Points(np.array(grid))
    slope = (field(point + 1e-5 * along) - field(point - 1e-5 * along)) @ e / 2e-5
    axis, place = frame.Vector(AXIS), frame.Placed(point)
    goals = [
        (est.Torque("body", axis, frame.Placed(np.zeros(3))), 0.0, 0.0),
        (est.Force("body", axis), 0.0, 0.0),
        (est.PointB(place, frame.Vector(e)), field(point) @ e, 1e-12),
        (
            est.GradientB(place, frame.Vector(e), frame.Vector(along)),
            slope / frame.unit,
            1e-8 / frame.unit,
        ),
    ]
    label = f"harmonic {seed}: {sign}, 1/{order},"
    return [
        of_goal(label, estimate, goal, value - slack, value + slack) for goal, value, slack in goals
    ]


KINDS = exact, harmonic, magnets, whole


def run(kind, seed):
    """Random data do not go on across the cut, which is allowed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", est.CurlEstWarning)
        return kind(seed)


def main(count, first=0):
    checks = []
    for seed in range(first, count):
        for check in (check for kind in KINDS for check in run(kind, seed)):
            checks.append(check)
            numbers = "[{:.5g}, {:.5g}] and [{:.5g}, {:.5g}]".format(*check.found, *check.known)
            verdict = "" if check.holds else "FALSE INTERVAL"
            print(check.label, numbers, verdict, *check.reasons, flush=True)
    guaranteed = sum(not check.reasons for check in checks)
    failures = sum(not check.holds for check in checks)
    print(f"{len(checks)} intervals, {guaranteed} guaranteed, {failures} false")
    return failures


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
