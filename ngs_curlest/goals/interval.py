"""The interval of a goal, from the fields of both problems.

For every s > 0, the goal is at most base + Ψ(s)/s, and at least base − Ψ(−s)/s. In a linear
material Ψ(s) = ¼‖d‖² + ½ s (d, H* + χF*) + ¼ s²‖H* − χF*‖², with d = G − χ(B_h − B_r). Where
the goal has the curvature κ, the last term is divided by 1 − sκ/2.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..certify.certificate import ROUND_OFF, Certificate
from ..certify.mixes import Interval, Mix, pairing
from ..fields.frames import dots
from ..model.medium import Medium
from ..model.saturation import Block, Saturation
from ..numerics.arrays import Floats
from ..numerics.reference.operators import added
from .goal import Functional
from .second import Second

NARROWING, WIDENING = 3e3, 20.0
"""The best s is sought within these factors of that for a linear goal and the tangent laws."""
SEARCH_ACCURACY, IRON_ACCURACY = 1e-3, 0.25
"""Of its logarithm. In iron each trial is costly."""
SEARCH_RULE = 3
"""Gauss points in each direction, for the search in iron. Any s gives a bound."""
DIFFERENCE_STEP = 0.01
"""Of the best s: the step of the difference quotient that gives the value."""
RESOLVED = 0.03
"""Above this relative error a local second problem is refined first, since that costs little."""


class Outcome(NamedTuple):
    low: float
    value: float
    high: float
    squares: Floats
    """By element: shares of the width."""
    scale: float
    """The most that a goal of this kind could be, for a field of this size."""


class End(NamedTuple):
    """Of the interval."""

    free: float
    """See `_Terms.Step`."""
    reach: float
    """Its distance from the base."""
    in_iron: Floats
    """The shares of the saturating elements in that."""


class FirstProblem:
    """The parts of Ψ that no goal enters. Each is computed once for all goals of a block."""

    def __init__(self, certificate: Certificate) -> None:
        self.certificate = certificate
        self.iron = certificate.medium.saturation
        self.is_linear = np.ones(certificate.tets.count)
        if self.iron is not None:
            self.is_linear[self.iron.elements] = 0.0

    @cached_property
    def searching(self) -> Saturation | None:
        return self.iron and self.iron.WithRule(SEARCH_RULE)

    @cached_property
    def gap(self) -> Mix:
        """d"""
        return self.certificate.best_field - self.certificate.dual

    @cached_property
    def primal(self) -> float:
        """At least ‖d‖² in the linear materials."""
        rules = self.certificate.rules
        squared = rules.Sum(lambda medium: rules.Squares(self.gap, medium) * self.is_linear)[1]
        return (math.sqrt(squared) + self.certificate.blur) ** 2

    @cached_property
    def radius(self) -> float:
        """At least √Ψ(0). In the iron, Fitzpatrick's function lies below the duality gap."""
        if self.iron is None:
            return math.sqrt(self.primal / 4)
        field = self.certificate.best_field.field
        flux = self.certificate.reconstruction.flux
        assert field is not None
        in_iron = self.certificate.rules.Sum(
            lambda m: m.saturation.Gaps(flux, field) if m.saturation else 0 * flux
        )[1]
        return math.sqrt(self.primal / 4 + in_iron)

    @property
    def rest(self) -> float:
        """Twice what a source that is not resolved can add to the error."""
        repair = self.certificate.repair
        return 0.0 if repair is None else 2 * repair.rest

    @property
    def error(self) -> float:
        """At least ‖B − B_h‖_χ in the linear materials."""
        return 2 * self.radius + self.rest + self.certificate.blur


class _Terms:
    """Ψ, for the linear materials by its three coefficients."""

    def __init__(self, first: FirstProblem, second: Second, curvatures: Floats | float) -> None:
        certificate = first.certificate
        self._certificate, self._second, self._curvatures = certificate, second, curvatures
        self._rules = rules = certificate.rules
        self._total, self.steepest = certificate.ranks.Total, certificate.ranks.Largest(curvatures)
        """The largest curvature."""
        reconstruction = certificate.reconstruction
        self.iron, self._searching = first.iron, first.searching
        self.is_linear, self.primal = first.is_linear, first.primal
        gap, total = first.gap, second.field + second.dual
        self.dual_squares = rules.Squares(second.field - second.dual, rules.coarse)
        fine = self.dual_squares
        if rules.fine is not rules.coarse:
            fine = rules.Squares(second.field - second.dual, rules.fine)
        self._duals = (fine + rules.fine.rule * np.abs(fine - self.dual_squares)) * self.is_linear
        size = self._total(rules.Squares(total, rules.coarse) @ self.is_linear)
        balance = math.sqrt(self.primal / size) if size and self.primal else 1.0
        plus, minus = gap + balance * total, gap - balance * total
        self.mixed = self._sum(
            lambda m: (rules.Squares(plus, m) - rules.Squares(minus, m)) / (8 * balance)
        )
        spread = certificate.blur * math.sqrt(self._total(self._duals)) / 2
        self.mixed = self.mixed[0] - spread, self.mixed[1] + spread
        self.dual_squares *= self.is_linear
        self.dual_norm = certificate.ranks.Norm(self.dual_squares)
        """With the mean tangents in the iron. It only starts the search for s."""
        if self.iron is not None:
            assert second.field.field is not None and second.dual.flux is not None
            mismatch = added(second.dual.flux, -reconstruction.metric.Flux(second.field.field))
            squares = reconstruction.metric.FluxSquares(mismatch)[self.iron.elements]
            self.dual_norm = math.hypot(self.dual_norm, certificate.ranks.Norm(squares))

    def _sum(self, compute: Callable[[Medium], Floats]) -> Interval:
        return self._rules.Sum(lambda medium: compute(medium) * self.is_linear)

    def InIron(self, iron: Saturation | None, s: float) -> Floats:
        """Ψ(s) by saturating element."""
        field = self._certificate.best_field.field
        flux = self._certificate.reconstruction.flux
        moved_field = self._second.field.field
        moved_flux = self._second.dual.flux
        assert iron and field is not None and moved_field is not None and moved_flux is not None

        def density(block: Block) -> Floats:
            h, b = s * block.H(moved_field), s * block.Flux(moved_flux)
            return block.law.Excess(block.H(field) + h, block.B(flux) - b) - dots(h, b)

        return iron.Integrals(density)

    def Step(self, free: float) -> float:
        """The s with 1/s = 1/free + max κ/2: every positive `free` gives one that is allowed."""
        return 1 / (1 / free + self.steepest / 2)

    def Weights(self, free: float) -> Floats | float:
        """s/(1 − sκ/2) by element."""
        return 1 / (1 / free + (self.steepest - self._curvatures) / 2)

    def Best(self, sign: float, first_guess: float) -> End:
        """The least Ψ(sign · s)/s, with its margins."""
        mixed = max(sign * self.mixed[0], sign * self.mixed[1])
        if self.iron is None and not self.steepest:
            reach = mixed + math.sqrt(self.primal * self._total(self._duals)) / 2
            return End(first_guess, reach, np.empty(0))
        from scipy.optimize import minimize_scalar  # slow to import

        reconstruction = self._certificate.reconstruction
        primal = self.primal + (4 * ROUND_OFF * reconstruction.scale**2 if self.iron else 0.0)

        def linear(free: float) -> float:
            return (primal / self.Step(free) + self._total(self.Weights(free) * self._duals)) / 4

        def rough(logarithm: float) -> float:
            free = math.exp(logarithm)
            s = self.Step(free)
            iron = self._searching
            return linear(free) + (self._total(self.InIron(iron, sign * s)) / s if iron else 0.0)

        bounds = math.log(first_guess / NARROWING), math.log(WIDENING * first_guess)
        options = {"xatol": IRON_ACCURACY if self.iron else SEARCH_ACCURACY}
        free = math.exp(minimize_scalar(rough, bounds=bounds, options=options).x)
        s = self.Step(free)
        if self.iron is None:
            return End(free, mixed + linear(free), np.empty(0))
        values = {
            m: self.InIron(m.saturation, sign * s) for m in (self._rules.coarse, self._rules.fine)
        }
        at_most = self._rules.Sum(lambda medium: values[medium])[1]
        return End(free, mixed + linear(free) + at_most / s, values[self._rules.fine] / s)


def enclose(first: FirstProblem, functional: Functional, second: Second) -> Outcome:
    """Its ends hold if the certificate and the second problem have no reasons."""
    certificate = first.certificate
    reconstruction, rules, ranks = certificate.reconstruction, certificate.rules, certificate.ranks
    terms = _Terms(first, second, functional.curvatures)
    base = 0.0
    size = given = 0.0
    if functional.flux is not None:
        base += pairing(reconstruction.medium, Mix(flux=functional.flux), certificate.best_field)
        size += rules.Norm(Mix(flux=functional.flux))[1]
    if functional.field is not None:  # H* differs from it by a field that B is orthogonal to
        base += pairing(reconstruction.medium, certificate.dual, second.field)
        size += rules.Norm(second.field)[1]
        # Where T is curl-free, as along a periodic cell, H* is only the round-off of T.
        given = ranks.Norm(reconstruction.metric.FieldSquares(functional.field))
    blur = math.sqrt(ROUND_OFF) if terms.iron else ROUND_OFF  # there Ψ is a difference of energies
    error = max(reconstruction.eta, math.sqrt(terms.primal), blur * (reconstruction.scale or 1.0))
    guess = error / max(terms.dual_norm, blur * (size or 1.0))
    below, above = terms.Best(-1.0, guess), terms.Best(1.0, guess)
    free = math.sqrt(below.free * above.free)
    s = terms.Step(free)
    value = base + sum(terms.mixed) / 2 + sum(functional.constant) / 2
    if terms.iron is not None:
        step = DIFFERENCE_STEP * s
        iron = reconstruction.medium.discrete_law
        value += ranks.Total(terms.InIron(iron, step) - terms.InIron(iron, -step)) / (2 * step)
    rest = first.rest
    tail = math.sqrt(ranks.Total(functional.tails))
    radius = first.radius if tail or rest else 0.0
    unseen = rest + certificate.blur
    slack = tail * (2 * radius + unseen) + terms.steepest * unseen * (radius + unseen / 2)
    slack += size * rest + max(size, given) * ROUND_OFF * reconstruction.scale
    low = base - below.reach + functional.constant[0] - slack
    high = base + above.reach + functional.constant[1] + slack

    # Twice each element's share of the width.
    squares = reconstruction.squares / s + terms.Weights(free) * terms.dual_squares
    if terms.iron is not None:
        squares[terms.iron.elements] = 2 * np.maximum(below.in_iron + above.in_iron, 0.0)
    if tail and reconstruction.eta:
        ratio = tail / reconstruction.eta
        squares += 2 * (ratio * reconstruction.squares + functional.tails / ratio)
    if functional.is_local and size:
        squares += s * terms.dual_squares * ranks.Total(terms.dual_squares) / (RESOLVED * size) ** 2
    unresolved = ranks.Total(certificate.data_oscillation)
    if unresolved:
        squares += (1 / s + 4 * size * rest / unresolved) * certificate.data_oscillation
    value = float(np.clip(value, low, high))
    return Outcome(float(low), value, float(high), squares, size * reconstruction.scale)
