"""Seeded sequences of calls, after which every interval must hold, or the user must have been told.

`python tests/support/sweep_sequences.py 2000 [first seed]` runs that many, and counts the outcomes.

The domain is a bar of two unit cubes along x. With ψ = y(1 − y) z(1 − z), a μ that depends on x
alone, a remanence r(x) and an applied field along x, the exact field is

    H = ((μ_b H₀ − r) / μ_xx, a w(x) ∂ψ/∂z, −a w(x) ∂ψ/∂y),

where w = x if Γ_T is the end x = 0, and w = 1 if there is none. The oracle keeps the amplitudes as
numbers, and never reads what was passed to the package.
"""

import random
import sys
import time
import warnings
from collections import Counter
from contextlib import ExitStack
from itertools import product
from unittest import mock

import ngsolve
import numpy as np
import shapes
from data_forms import Datum
from ngsolve import CF, x, y, z

from ngs_curlest import Adapt, CurlEstError, CurlEstWarning, Estimator, Magnetostatics, Refine

MARGIN = 1e-7
"""Of the field's norm, for the oracle's own quadrature."""
MAX_ELEMENTS = 40
SAMPLES = {"LEAST_PROBES": 1000, "LEAST_POINTS": 1000}
"""These tiny meshes get only the few samples per element that large ones do."""
FOIL_WIDTH, FOIL_FACTOR = 1e-3, 1e-4
"""Some problems have a foil of low μ, which the mesh does not follow."""
SWIRL = CF((0, y * (1 - y) * (1 - 2 * z), -z * (1 - z) * (1 - 2 * y)))
ALONG = CF((1, 0, 0))


def _bar():
    points, tets, voxels = shapes.voxel_arrays(np.ones((2, 1, 1), bool))
    materials = np.array(["near", "far"])[voxels[:, 0]]
    return shapes.from_arrays(points, tets, materials, lambda f: shapes.side_name(points[f]))


class Truth:
    """The exact solution and the error of H, at the moment of an estimate."""

    def __init__(self, story, H):
        mu, mesh = story.mu.Exact(), story.mesh
        axial = mu if mu.dim == 1 else mu[0, 0]
        flux = story.applied * story.mu.amplitudes[1] - story.remanence.Exact()[0]
        swirl = story.J.amplitudes[0] * story.weight * SWIRL
        exact = flux / axial * ALONG + swirl
        squares = CF(tuple((mu * v) * v for v in (exact, exact - H))).Compile()
        size, error = ngsolve.Integrate(squares, mesh, order=12)
        self.energy, self.error = size / 2, np.sqrt(error)
        if story.foil is not None:
            nodes, weights = np.polynomial.legendre.leggauss(4)
            points = np.array(list(product((nodes + 1) / 2, repeat=3))).T
            places = mesh(story.foil + FOIL_WIDTH * (points[0] - 0.5), *points[1:])
            more = flux**2 / axial * (1 / FOIL_FACTOR - 1) + (mu * swirl) * swirl * (
                FOIL_FACTOR - 1
            )
            weights = np.prod(list(product(weights / 2, repeat=3)), axis=1)
            self.energy += FOIL_WIDTH * weights @ more(places)[:, 0] / 2
            self.error = None

    def Faults(self, estimate, members):
        """Asks for the members in this order."""
        slack, error = MARGIN * np.sqrt(2 * self.energy), self.error
        checks = {
            "bound": lambda bound: error is None or error <= bound + slack,
            "lower_bound": lambda low: error is None or low <= error + slack,
            "energy": lambda ends: ends[0] * (1 - MARGIN) <= self.energy <= ends[1] * (1 + MARGIN),
        }
        values = {name: getattr(estimate, name) for name in members}
        faults = {name: value for name, value in values.items() if not checks[name](value)}
        return f"{faults}, but error={error}, energy={self.energy}" if faults else ""


class Story:
    """What one user does. Each method in lower case is a call that they may make."""

    def __init__(self, seed):
        self.random = draw = random.Random(seed)
        self.mesh = mesh = _bar()
        self.outcomes, self.faults, self.calls = Counter(), [], []
        self.dirichlet, self.weight = draw.choice([("", CF(1)), ("x0", x)])
        self.applied = draw.choice([0, 0, 0, 0.3]) if not self.dirichlet else 0
        self.foil = draw.uniform(0.1, 0.9) if draw.random() < 0.03 else None
        self.p = draw.choice([1, 1, 2])

        def amplitude():
            return 3 ** draw.uniform(-1, 1)

        tensor = np.diag([1.0, 2.0, 2.0])
        mus = [(CF(1), 1.0)] * 3 + [(CF(tuple(tensor.ravel()), dims=(3, 3)), tensor)]
        mu, constant = draw.choice(mus if self.applied else [*mus, (1 + x / 8, None)])
        self.mu = Datum(draw, mesh, mu, amplitude, draw.random() < 0.7, constant)
        self.J = Datum(draw, mesh, shapes.curl_of(self.weight * SWIRL), amplitude, False)
        shape, constant = draw.choice([(ALONG / 5, (0.2, 0, 0)), (x * x * ALONG / 9, None)])
        self.remanence = Datum(draw, mesh, shape, amplitude, draw.random() < 0.7, constant)
        self.data = [self.J, self.mu, self.remanence]
        self._walls = list(mesh.GetBoundaries())
        self.problem, self._estimators, self._unread, self._lent = None, [], [], []
        self._warnings = []

    def _arguments(self):
        mu = self.mu.Given()
        if self.foil is not None:
            foil = ngsolve.IfPos((x - self.foil) ** 2 - FOIL_WIDTH**2 / 4, 1, FOIL_FACTOR)
            mu = foil * self.mu.Joined()
        arguments = {"J": self.J.Given(), "mu": mu, "remanence": self.remanence.Given()}
        if self.applied:
            self._lent.append(applied := np.array([self.applied, 0, 0]))
            arguments |= {"applied_field": applied, "outer_medium": self.mesh.GetMaterials()[1]}
        return arguments

    def _judge(self, estimate, truth):
        members = self.random.sample(["bound", "lower_bound", "energy"], 3)
        fault = truth.Faults(estimate, members)
        if not estimate.guaranteed:
            self.outcomes["no guarantee"] += 1
        elif self._was_warned():
            self.outcomes["guaranteed, after a warning"] += 1
        else:
            self.outcomes["FALSE" if fault else "held"] += 1
            self.faults += [fault] * bool(fault)

    def _was_warned(self):
        return any(issubclass(warning.category, CurlEstWarning) for warning in self._warnings)

    def _mark(self):
        """Whether the mesh is still small."""
        chosen = self.random.sample(range(self.mesh.ne), 2)
        self.mesh.SetRefinementFlags([k in chosen for k in range(self.mesh.ne)])
        self.mesh.ngmesh.Elements2D().NumPy()["refine"] = False
        return self.mesh.ne < MAX_ELEMENTS

    def new_problem(self):
        walls = [self.mesh.GetBoundaries()[self._walls.index("x0")]] if self.dirichlet else []
        self.problem = Magnetostatics(self.mesh, p=self.p, dirichlet=walls, **self._arguments())
        self._lent.append(walls)
        self.solve()

    def solve(self):
        self.problem.Solve()

    def _estimate(self):
        kind = self.random.choice(["problem's", "problem's", "own", "old", "old"])
        if kind == "old" and self._estimators:
            estimator, H = self.random.choice(self._estimators)
        else:
            H = self.problem.H
            own = kind == "own"
            estimator = Estimator(H, **self._arguments()) if own else self.problem.Estimator()
            self._estimators.append((estimator, H))
        return estimator.Estimate(), Truth(self, H)

    def estimate(self):
        self._judge(*self._estimate())

    def estimate_for_later(self):
        estimate, truth = self._estimate()
        getattr(estimate, self.random.choice(["eta", "bound", "lower_bound"]))
        self._unread += [] if self._was_warned() else [(estimate, truth)]

    def ask_late(self):
        if self._unread:
            self._judge(*self._unread.pop())

    def adapt(self):
        def judge(estimate):
            self._judge(estimate, Truth(self, self.problem.H))

        if self.mesh.ne < MAX_ELEMENTS:
            Adapt(self.problem, 0, max_steps=2, theta=0.3, callback=judge, verbose=False)

    def refine_problem(self):
        if self._mark():
            self.problem.Refine()

    def refine_mesh(self):
        if self._mark():
            Refine(self.mesh)

    def refine_plainly(self):
        if self._mark():
            self.mesh.Refine()

    def set(self):
        self.random.choice(self.data).Set()

    def scribble(self):
        for datum in self.data:
            datum.Scribble()
        while self._lent:
            lent = self._lent.pop()
            lent[:] = ["y0"] if isinstance(lent, list) else 3 * lent

    def rename(self):
        for number, name in enumerate(self.mesh.GetMaterials()[::-1], start=1):
            self.mesh.ngmesh.SetMaterial(number, name)
        for number, name in enumerate(self.random.sample(self._walls, len(self._walls))):
            self.mesh.ngmesh.SetBCName(number, name)

    def _call(self, name):
        """A user who is told of a fault sets the data again. Returns whether the call went well."""
        self.calls.append(name)
        with warnings.catch_warnings(record=True) as self._warnings:
            warnings.simplefilter("always")
            try:
                getattr(self, name)()
            except CurlEstError as error:
                self.outcomes["error"] += 1
                self.calls[-1] += f" (error: {str(error)[:50]})"
            else:
                if not self._was_warned():
                    return True
                self.outcomes["warning"] += 1
                self.calls[-1] += " (warning)"
        for datum in self.data:
            datum.SetAgain()
        return False

    def Play(self):
        changes = ["set", "set", "scribble", "rename", "adapt", "new_problem"]
        changes += ["refine_problem", "refine_mesh", "refine_plainly"]
        if not self._call("new_problem") and self.problem is None:
            return
        for _ in range(self.random.choice([1, 1, 1, 2])):
            names = ["estimate_for_later"] * (self.random.random() < 0.3)
            names += self.random.choices(changes, k=self.random.choice([1, 2, 2, 3]))
            names += ["ask_late"] * (names[0] == "estimate_for_later")
            for name in names + ["solve"] * (self.random.random() < 0.7):
                self._call(name)
            if not self._call("estimate"):
                self._call("solve")
                self._call("estimate")

    def __str__(self):
        forms = "; ".join(datum.label for datum in self.data)
        return "\n  ".join([f"J; mu; remanence: {forms}", ", ".join(self.calls), *self.faults[:1]])


def run(seed):
    story = Story(seed)
    modules = [module for name, module in sys.modules.items() if name.startswith("ngs_curlest")]
    try:
        with ExitStack() as stack:
            for module, name in product(modules, SAMPLES):
                if name in vars(module):
                    stack.enter_context(mock.patch.object(module, name, SAMPLES[name]))
            story.Play()
    except Exception as error:
        story.outcomes["CRASH"] += 1
        story.faults.append(repr(error))
    return story


def main(count, first=0):
    started, outcomes, failed = time.process_time(), Counter(), 0
    for seed in range(first, first + count):
        story = run(seed)
        outcomes += story.outcomes
        if story.faults:
            failed += 1
            print(f"seed {seed}: {story}", flush=True)
    for outcome, times in outcomes.most_common():
        print(f"{times:7} {outcome}")
    print(f"{failed} of {count} problems failed, in {time.process_time() - started:.0f} s")
    return failed > 0 or outcomes["held"] < count


if __name__ == "__main__":
    ngsolve.SetNumThreads(1)
    sys.exit(main(*map(int, sys.argv[1:])))
