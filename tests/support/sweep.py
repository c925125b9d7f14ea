"""Seeded problems with exact solutions, on which lower_bound ≤ error ≤ bound must hold.

`python tests/support/sweep.py 400` runs that many and prints the spread of bound/error.

Each domain consists of unit voxels and is then sheared, stretched and scaled, which makes μ a full
tensor. Three families of fields are exact on any such domain:

- waves: products of sines and cosines with H×n = 0 on the grid planes of some directions and
  B·n = 0 on the others. μ jumps from layer to layer in every direction.
- bubbles: curl A for an A that vanishes twice on all grid planes. Any split of the boundary fits,
  and each voxel has a tensor of its own.
- magnets: a slowly varying H, normal to the planes of Γ_T, and the remanence that makes B zero.
  Coarse meshes resolve these, so the bound is tight, and a fault has little room to hide.
"""

import sys
from typing import NamedTuple

import ngsolve
import numpy as np
import shapes
from ngsolve import CF, cos, pi, sin, x, y, z

from ngs_curlest import Estimator, Magnetostatics


def _ell():
    solid = np.ones((2, 2, 1), bool)
    solid[1, 0] = False
    return solid


DOMAINS = {
    "voxel": np.ones((1, 1, 1), bool),
    "bar": np.ones((2, 1, 2), bool),
    "L": _ell(),
    "ring": shapes.plate(1),
    "two holes": shapes.plate(2),
    "cavity": shapes.block(1),
    "two pieces": np.array([True, False, True]).reshape(3, 1, 1),
}
MOST_ELEMENTS = (1400, 700, 400, 200)
"""By degree."""


class Outcome(NamedTuple):
    label: str
    elements: int
    distorted: bool
    lower: float
    error: float
    bound: float
    osc: float
    energy: tuple
    exact_energy: float
    reasons: list


def _matrix(array):
    return CF(tuple(array.ravel()), dims=(3, 3))


def _by_material(mesh, matrices):
    """From GridFunctions, which evaluate much faster than one matrix for each material."""
    table = np.array([matrices[name] for name in mesh.GetMaterials()])
    space = ngsolve.VectorL2(mesh, order=0, autoupdate=False)
    rows = [ngsolve.GridFunction(space, autoupdate=False) for _ in range(3)]
    for i, row in enumerate(rows):
        row.vec.FV().NumPy()[:] = table[mesh.ngmesh.Elements3D().NumPy()["index"] - 1, i].T.ravel()
    return CF(tuple(rows), dims=(3, 3))


def _mesh_arrays(random, solid, p):
    finest = max(1, int((MOST_ELEMENTS[p] / 6 / solid.sum()) ** (1 / 3)))
    count, kind = random.integers(1, finest + 1), random.choice(["even", "even", "thin", "sliver"])
    cuts = [np.linspace(0, 1, count + 1)] * 3
    if kind == "thin":
        cuts[random.integers(3)] = np.append([0, 10 ** random.uniform(-4, -2)], cuts[0][1:])
    if kind == "sliver":
        count = max(2, count)
        cuts = [np.linspace(0, 1, count + 1)] * 3
    points, tets, owners = shapes.voxel_arrays(solid, cuts)
    if kind == "sliver":  # pushes a vertex of each voxel nearly into a face opposite to it
        moved = np.isclose(points % 1, 1 / count).all(axis=1)
        points[moved, 0] -= (1 - 10 ** random.uniform(-4, -2)) / count
        points[moved, 1:] += 1e-5 * random.uniform(-1, 1, 2)
    shuffle = random.permutation(len(points))
    return points[np.argsort(shuffle)], random.permuted(shuffle[tets], axis=1), owners, kind


def _products(factors, slopes):
    """f·g·h, and its three partial derivatives."""
    (f, g, h), (df, dg, dh) = factors, slopes
    return f * g * h, CF((df * g * h, f * dg * h, f * g * dh))


def _waves(random, place, voxels, contrast):
    """The induction, its derivative, the material, and Γ_T."""
    electric = random.random(3) < 0.5
    stretch = random.uniform(1, 4, 3)
    layers = contrast ** (random.random((3, voxels.max() + 1)) / 3)
    factors = layers[np.arange(3), voxels]
    k = pi * random.choice([0, 1, 1, 1, 2], 3)
    k[k == 0] = pi * (random.random() < 0.7 or (k == 0).sum() > 1)
    amplitudes = np.cross(k * np.where(electric, -1, 1), random.normal(size=3))
    sines, cosines = ([f(k[a] * place[a]) for a in range(3)] for f in (sin, cos))
    pairs = [((s, n * c), (c, -n * s)) for n, s, c in zip(k, sines, cosines, strict=True)]
    values, rows = [], []
    for c in range(3):
        chosen = [pairs[a][int((a == c) == electric[a])] for a in range(3)]
        value, row = _products(*zip(*chosen, strict=True))
        values.append(amplitudes[c] * value)
        rows.append(amplitudes[c] * row)
    tensors = [np.diag(stretch) * row.prod() for row in factors]
    weights = factors[:, ~electric].prod(axis=1)
    field = CF(tuple(values)), CF(tuple(rows), dims=(3, 3))
    return *field, weights, tensors, lambda name: electric["xyz".index(name[0])]


def _tensors(random, count, contrast):
    roots = np.eye(3) + 0.3 * random.uniform(-1, 1, (count, 3, 3))
    return [root @ root.T * contrast ** random.random() for root in roots]


def _bubbles(random, place, voxels, contrast):
    sines, cosines = ([f(2 * pi * coordinate) for coordinate in place] for f in (sin, cos))
    orders = [(1 - c, s, c) for s, c in zip(sines, cosines, strict=True)]
    values, rows = [], []
    for c in range(3):
        value, row = _products(*([orders[a][(a == c) + d] for a in range(3)] for d in (0, 1)))
        values.append(value)
        rows.append(2 * pi * row)
    turn = _matrix(np.cross(np.eye(3), random.normal(size=3)))
    field = turn * CF(tuple(values)), turn * CF(tuple(rows), dims=(3, 3))
    tensors = _tensors(random, len(voxels), contrast)
    chosen = {f"{axis}{i}" for axis in "xyz" for i in range(6) if random.random() < 0.5}
    return *field, np.ones(len(voxels)), tensors, chosen.__contains__


def _magnets(random, place, voxels, contrast):
    """The field in place of the induction, and no weights."""
    planes = [axis for axis in range(3) if random.random() < 0.4]
    k = random.uniform(-2, 2, (3, 3)) / (voxels.max(axis=0) + 1)
    angles = [CF(tuple(row)) * CF(tuple(place)) + random.uniform(0, 2 * pi) for row in k]
    values, rows = [sin(angle) for angle in angles], []
    for c in range(3):
        along = [place[a] if a in planes and a != c else CF(1) for a in range(3)]
        factor, slope = _products(along, [CF(float(a in planes and a != c)) for a in range(3)])
        rows.append(values[c] * slope + factor * cos(angles[c]) * CF(tuple(k[c])))
        values[c] = factor * values[c]
    field = CF(tuple(values)), CF(tuple(rows), dims=(3, 3))
    chosen = {f"{'xyz'[axis]}0" for axis in planes}
    return *field, None, _tensors(random, len(voxels), contrast), chosen.__contains__


def run(seed):
    random = np.random.default_rng(seed)
    p, name = seed % 4, random.choice(list(DOMAINS))
    points, tets, owners, kind = _mesh_arrays(random, DOMAINS[name], p)
    frame = np.eye(3) + 0.3 * random.uniform(-1, 1, (3, 3)) * (random.random() < 0.6)
    frame *= 10 ** random.uniform(-6, 3)
    voxels, voxel_of = np.unique(owners, axis=0, return_inverse=True)
    materials = [f"v{index}" for index in voxel_of.ravel()]
    mesh = shapes.from_arrays(
        points @ frame.T, tets, materials, lambda f: shapes.side_name(points[f])
    )

    place = [CF(tuple(row)) * CF((x, y, z)) for row in np.linalg.inv(frame)]
    family = random.choice([_waves, _waves, _bubbles, _magnets, _magnets])
    contrast = random.choice([1, 1, 1e2, 1e4, 1e6])
    induction, derivative, weights, tensors, is_dirichlet = family(random, place, voxels, contrast)
    unit = random.choice([1, 4e-7 * np.pi])
    size = abs(np.linalg.det(frame))
    mu = {f"v{i}": unit * frame @ t @ frame.T / size ** (2 / 3) for i, t in enumerate(tensors)}
    mu = {key: (value + value.T) / 2 for key, value in mu.items()}
    weight = _by_material(mesh, mu)
    if weights is None:
        to_field = _matrix(np.linalg.inv(frame).T)
    else:
        inverses = {name: w * np.linalg.inv(mu[name]) for name, w in zip(mu, weights, strict=True)}
        to_field = _by_material(mesh, inverses) * _matrix(frame)
    exact = to_field * induction
    data = {"mu": mu, "remanence": (-weight * exact).Compile() if weights is None else None}
    d = to_field * derivative * _matrix(np.linalg.inv(frame))
    J = CF((d[2, 1] - d[1, 2], d[0, 2] - d[2, 0], d[1, 0] - d[0, 1])).Compile()
    dirichlet = "|".join(filter(is_dirichlet, mesh.GetBoundaries()))

    problem = Magnetostatics(mesh, J, p=p, dirichlet=dirichlet, **data)
    H = shapes.own_copy(problem.Solve(), dirichlet)
    values, free = H.vec.FV().NumPy(), np.array(list(H.space.FreeDofs()))
    field = random.choice(["solved", "solved", "noisy", "interpolated"])
    if field == "noisy":
        values *= 1 + 10 ** random.uniform(-4, -1) * random.normal(size=len(values))
    if field == "interpolated":
        H.Set(exact)
        values *= free
    estimate = Estimator(H, J=J, **data).Estimate()
    order = 30 if mesh.ne < 200 else 20
    squares = CF(((weight * (H - exact)) * (H - exact), (weight * exact) * exact)).Compile()
    error, size = np.sqrt(ngsolve.Integrate(squares, mesh, order=order))
    return Outcome(
        f"{seed}: {family.__name__[1:]} on {name}, {kind} mesh, p={p}, {field}, "
        f"contrast {contrast:g}",
        mesh.ne,
        kind != "even" or field != "solved",
        estimate.lower_bound,
        error,
        estimate.bound,
        estimate.osc,
        estimate.energy,
        size**2 / 2,
        estimate.reasons,
    )


def holds(outcome):
    low, high = outcome.energy
    return outcome.lower <= outcome.error <= outcome.bound and low <= outcome.exact_energy <= high


def main(count):
    outcomes = []
    for seed in range(count):
        outcomes.append(outcome := run(seed))
        ratios = f"{outcome.lower / outcome.error:.3f} {outcome.bound / outcome.error:.3f}"
        verdict = "" if holds(outcome) else "FALSE BOUND"
        print(outcome.label, outcome.elements, ratios, verdict, *outcome.reasons, flush=True)
    guaranteed = [outcome for outcome in outcomes if not outcome.reasons]
    failures = sum(not holds(outcome) for outcome in outcomes)
    print(f"{count} problems, {len(guaranteed)} guaranteed, {failures} with a false bound")
    plain = [outcome for outcome in guaranteed if not outcome.distorted]
    resolved = [outcome for outcome in plain if outcome.osc < outcome.bound / 2]
    groups = {"guaranteed": guaranteed, "solved, even mesh": plain, "and osc < bound/2": resolved}
    for title, group in groups.items():
        for name in ("bound", "lower"):
            ratios = [getattr(outcome, name) / outcome.error for outcome in group]
            spread = np.percentile(ratios, [0, 10, 50, 90, 100])
            print(
                f"{title} ({len(group)}), {name}/error at 0, 10, 50, 90, 100 %:",
                *(f"{ratio:.4g}" for ratio in spread),
            )
    return failures


if __name__ == "__main__":
    with ngsolve.TaskManager():
        sys.exit(main(int(sys.argv[1])) > 0)
