"""Layers of laminated iron and of magnets with a curve, whose fields are known.

`python tests/support/sweep_laws.py COUNT [FIRST]`. The laws are solved here by bisection, and share
only the tables with the package.
"""

import sys
import warnings
from typing import NamedTuple

import ngsolve
import numpy as np
from iron import length, random_curve
from netgen import occ

import ngs_curlest as est
from ngs_curlest import MU0
from ngs_curlest.model.curves.laminated import Laminated
from ngs_curlest.model.curves.magnet import MagnetCurve

SLACK = 2e-3
"""Of the error and of the width: this file's own quadrature is no better at a knee."""


def root(rising, low, high):
    for _ in range(80):
        middle = (low + high) / 2
        below = rising(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


def unit(vector):
    return vector / length(vector)


class Sheets:
    def __init__(self, curve, fill, normal):
        self.curve, self.fill, self.normal = curve, fill, unit(np.array(normal, float))
        self.mu, self.remanence = Laminated(curve, fill, normal), np.zeros(3)

    def _layers(self, H):
        """H and B in the steel, and H in the gaps."""
        across = H @ self.normal
        along = H - across[..., None] * self.normal

        def layers(normal):
            steel = along + normal[..., None] * self.normal
            size = np.maximum(length(steel), 1e-300)
            B = (self.curve(size) / size)[..., None] * steel
            return steel, B, along + (B @ self.normal / MU0)[..., None] * self.normal

        def misfit(normal):
            return self.fill * normal + (1 - self.fill) * (layers(normal)[2] @ self.normal) - across

        return layers(root(misfit, -np.abs(across) / self.fill, np.abs(across) / self.fill))

    def B(self, H):
        _, B, gap = self._layers(H)
        return self.fill * B + (1 - self.fill) * MU0 * gap

    def Coenergy(self, H):
        steel, _, gap = self._layers(H)
        in_gap = MU0 / 2 * length(gap) ** 2
        return self.fill * self.curve.Coenergy(length(steel)) + (1 - self.fill) * in_gap


class Hard:
    def __init__(self, curve, direction):
        self.mu, self.axis = curve, unit(np.array(direction, float))
        self.remanence = curve.remanence * self.axis

    def B(self, H):
        along = H @ self.axis
        rest = H - along[..., None] * self.axis
        return self.mu(along)[..., None] * self.axis + MU0 * self.mu.mu_r_across * rest

    def Coenergy(self, H):
        """By Simpson's rule, on a fine grid that has the ends and the table's points."""
        along = H @ self.axis
        ends = np.append(along, 0.0)
        grid = np.union1d(np.append(ends, self.mu.H), np.linspace(ends.min(), ends.max(), 20001))
        values = self.mu(grid[:-1]) + 4 * self.mu((grid[:-1] + grid[1:]) / 2) + self.mu(grid[1:])
        primitive = np.append(0.0, np.cumsum(np.diff(grid) * values / 6))
        integral = np.interp(along, grid, primitive) - np.interp(0.0, grid, primitive)
        return integral + MU0 * self.mu.mu_r_across / 2 * (length(H) ** 2 - along**2)


def random_magnet(random, size):
    """With its knee near a field of this size; some are as square as a table can be."""
    H = -np.cumsum(size * 10 ** random.uniform(-1, 0, random.integers(1, 7)))
    slopes = MU0 * 10 ** random.uniform(0, 3, len(H))
    slopes = np.sort(slopes) if random.random() < 0.7 else slopes
    drops = np.cumsum(-slopes * np.diff(H, prepend=0))
    remanence = min(drops[-1] * random.uniform(0.5, 2), 2.0)
    return MagnetCurve(
        np.append(0, H),
        remanence - np.append(0, drops),
        mu_r_across=10 ** random.uniform(0, 1),
        interpolation=str(random.choice(["pchip", "linear"])),
    )


def random_law(random, size, axis):
    if random.random() < 0.4:
        return Hard(random_magnet(random, size), axis)
    fill = random.choice([random.uniform(0.05, 0.99), 0.95, 1 - 1e-6])
    return Sheets(random_curve(random), fill, axis)


class Case(NamedTuple):
    """Two layers along x. H_y and H_z are linear in x, and H_x is constant in each."""

    mesh: ngsolve.Mesh
    laws: dict
    start: np.ndarray
    slope: np.ndarray
    normals: dict

    def H(self, name, x):
        return self.start + np.multiply.outer(x, self.slope) + [self.normals[name], 0, 0]


def random_case(random):
    """Either the laws' axes are oblique, or there is a current."""
    size = 10 ** random.uniform(1, 5)
    has_current = random.random() < 0.5
    mask = np.array([not has_current, 1, 1])
    laws = {name: random_law(random, size, mask * random.normal(size=3)) for name in "ab"}
    start, slope = size * random.normal(size=(2, 3)) * [[0, 1, 1], [0, has_current, has_current]]
    normals = {"a": mask[0] * size * random.normal(), "b": 0.0}
    if not has_current:
        flux = laws["a"].B(start + normals["a"] * np.eye(3)[0])[0]
        reach = 10 * (abs(flux) + length(laws["b"].B(start))) / MU0
        misfit = lambda h: laws["b"].B(start + h * np.eye(3)[0])[0] - flux  # noqa: E731
        normals["b"] = float(root(misfit, -reach, reach))
    boxes = [occ.Box((i / 2, 0, 0), ((i + 1) / 2, 1, 1)).mat(name) for i, name in enumerate(laws)]
    mesh = ngsolve.Mesh(
        occ.OCCGeometry(occ.Glue(boxes)).GenerateMesh(maxh=random.uniform(0.4, 0.6))
    )
    return Case(mesh, laws, start, slope, normals)


def disturbed(case, random):
    """The exact field, plus a gradient or anything else that leaves its trace as it is."""
    mesh = case.mesh
    order = int(random.integers(1, 4))
    space = ngsolve.HCurl(mesh, order=order + 1, type1=True, dirichlet="outer")
    vector = lambda values: ngsolve.CF(tuple(map(float, values)))  # noqa: E731
    exact = vector(case.start) + ngsolve.x * vector(case.slope)
    exact += mesh.MaterialCF(case.normals) * vector([1, 0, 0])
    H = ngsolve.GridFunction(space)
    H.Set(exact, dual=True)
    noise = ngsolve.GridFunction(space)
    if random.random() < 0.7:
        x, y, z = ngsolve.x, ngsolve.y, ngsolve.z
        bubble = x * (1 - x) * y * (1 - y) * z * (1 - z)
        bubble *= ngsolve.cos(vector(3 * random.normal(size=3)) * ngsolve.CF((x, y, z)))
        potential = ngsolve.GridFunction(ngsolve.H1(mesh, order=order + 1))
        potential.Set(bubble, dual=True)
        noise.Set(ngsolve.grad(potential), dual=True)
    else:
        outer = np.array(list(space.GetDofs(mesh.Boundaries("outer"))))
        noise.vec.FV().NumPy()[:] = random.normal(size=space.ndof) * ~outer
    size = length(case.start) * 10 ** random.uniform(-2.5, 0)
    H.vec.data += size / ngsolve.Integrate(noise * noise, mesh) ** 0.5 * noise.vec
    return H


def name_the_outside(mesh):
    for index in range(len(mesh.GetBoundaries())):
        is_outer = not mesh.ngmesh.FaceDescriptor(index + 1).domout
        mesh.ngmesh.SetBCName(index, "outer" if is_outer else "inner")


def error_of(case, H):
    """√(2D)"""
    rule, total = ngsolve.IntegrationRule(ngsolve.TET, 14), 0.0
    for name, law in case.laws.items():
        points = case.mesh.MapToAllElements(rule, case.mesh.Materials(name))
        sizes = np.abs(ngsolve.Det(ngsolve.specialcf.JacobianMatrix(3))(points))
        weights = (sizes.reshape(-1, len(rule.weights)) * rule.weights).ravel()
        exact, own = case.H(name, ngsolve.x(points)[:, 0]), H(points)
        both = law.Coenergy(np.array([own, exact]))
        total += weights @ (both[0] - both[1] - (law.B(exact) * (own - exact)).sum(axis=1))
    return np.sqrt(2 * total)


def check(seed):
    """The faults, and bound/error."""
    random = np.random.default_rng(seed)
    case = random_case(random)
    name_the_outside(case.mesh)
    H = disturbed(case, random)
    estimate = est.Estimator(
        H,
        J=(0, -case.slope[2], case.slope[1]),
        mu={name: law.mu for name, law in case.laws.items()},
        remanence={name: law.remanence for name, law in case.laws.items()},
        trace="data",
    ).Estimate()
    faults = list(estimate.reasons)
    error = error_of(case, H)
    if not (1 - SLACK) * estimate.lower_bound <= error <= (1 + SLACK) * estimate.bound:
        faults.append(f"error {error} is not in {estimate.lower_bound} to {estimate.bound}")

    def require(noun, value, low, high):
        slack = SLACK * (high - low) + 1e-7 * abs(value)
        if not low - slack <= value <= high + slack:
            faults.append(f"{noun} {value} is not in {low} to {high}")

    energy = 0.0
    for side, (name, law) in enumerate(case.laws.items()):
        exact = case.H(name, (side + (np.arange(20000) + 0.5) / 20000) / 2)
        B = law.B(exact)
        energy += ((exact * B).sum(axis=1) - law.Coenergy(exact)).mean() / 2
        direction = unit(random.normal(size=3))
        found = estimate.Enclose(est.MeanB(name, direction))
        require(f"mean B in {name}", B.mean(axis=0) @ direction, found.low, found.high)
        opposing = -exact @ unit(law.remanence) if isinstance(law, Hard) else np.zeros(1)
        if opposing.max() > 0:
            limit = opposing.max() * random.uniform(0.3, 1.3)
            part = estimate.Demagnetised(name, limit)
            require(f"share of {name}", (opposing > limit).mean(), part.low, part.high)
    require("energy", energy, *estimate.energy)
    return faults, estimate.bound / error


def main(count, first=0):
    warnings.simplefilter("ignore", est.CurlEstWarning)
    ratios, failed = [], 0
    for seed in range(first, first + count):
        faults, ratio = check(seed)
        ratios.append(ratio)
        failed += bool(faults)
        if faults:
            print(seed, *faults, sep="\n  ", flush=True)
    quantiles = np.quantile(ratios, [0, 0.5, 0.9, 1]).round(2)
    print(f"{failed} of {count} failed. bound/error: least, median, 90 %, most = {quantiles}")
    return failed


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
