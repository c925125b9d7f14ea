"""The interval of a goal, from the fields of both problems.

For every s > 0, the goal is at most base + Ψ(s)/s, and at least base − Ψ(−s)/s. In a linear
material Ψ(s) = ¼‖d‖² + ½ s (d, H* + χF*) + ¼ s²‖H* − χF*‖², with d = G − χ(B_h − B_r).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..certify.certificate import ROUND_OFF, Certificate
from ..certify.mixes import Interval, Mix, pairing
from ..fields.frames import dots
from ..model.medium import Medium
from ..model.saturation import Block, Saturation
from ..numerics.arrays import Floats
from ..numerics.reference.operators import added
from .fitzpatrick import excess
from .goal import Functional
from .second import Second

SEARCH_RANGE = 3e3
"""In iron the best s is sought between that of the tangent problem, and that over this."""
SEARCH_ACCURACY = 0.25
"""Of log s."""
DIFFERENCE_STEP = 0.01
"""Of the best s: the step of the difference quotient that gives the value."""


class Outcome(NamedTuple):
    low: float
    value: float
    high: float
    squares: Floats
    """By element: shares of the width."""
    scale: float
    """The most that a goal of this kind could be, for a field of this size."""


class _Terms:
    """Ψ, for the linear materials by its three coefficients."""

    def __init__(self, certificate: Certificate, second: Second) -> None:
        self._certificate, self._second = certificate, second
        self._rules = rules = certificate.rules
        pair, self.iron = certificate.pair, certificate.pair.medium.saturation
        self.is_linear = np.ones(len(pair.squares))
        if self.iron is not None:
            self.is_linear[self.iron.elements] = 0.0
        gap, total = certificate.best_field - certificate.dual, second.field + second.dual
        self.dual_squares = rules.Squares(second.field - second.dual, rules.coarse)
        self.primal = self._sum(lambda medium: rules.Squares(gap, medium))[1]
        self.dual = self._sum(lambda medium: rules.Squares(second.field - second.dual, medium))[1]
        size = float(rules.Squares(total, rules.coarse) @ self.is_linear)
        balance = math.sqrt(self.primal / size) if size and self.primal else 1.0
        plus, minus = gap + balance * total, gap - balance * total
        self.mixed = self._sum(
            lambda m: (rules.Squares(plus, m) - rules.Squares(minus, m)) / (8 * balance)
        )
        if self.iron is not None:
            assert second.field.field is not None and second.dual.flux is not None
            mismatch = added(second.dual.flux, -pair.metric.Flux(second.field.field))
            self.dual_squares[self.iron.elements] = pair.metric.FluxSquares(mismatch)[
                self.iron.elements
            ]

    def _sum(self, compute: Callable[[Medium], Floats]) -> Interval:
        return self._rules.Sum(lambda medium: compute(medium) * self.is_linear)

    def InIron(self, iron: Saturation | None, s: float) -> Floats:
        """Ψ(s) by saturating element."""
        field, flux = self._certificate.best_field.field, self._certificate.pair.flux
        moved_field, moved_flux = self._second.field.field, self._second.dual.flux
        assert iron and field is not None and moved_field is not None and moved_flux is not None

        def density(block: Block) -> Floats:
            h, b = s * block.H(moved_field), s * block.Flux(moved_flux)
            return excess(block.curve, block.H(field) + h, block.B(flux) - b) - dots(h, b)

        return iron.Integrals(density)

    def Best(self, sign: float, first_guess: float) -> tuple[float, float]:
        """The s for one end, and Ψ(sign · s)/s with its margins."""
        mixed = max(sign * self.mixed[0], sign * self.mixed[1])
        if self.iron is None:
            return first_guess, mixed + math.sqrt(self.primal * self.dual) / 2
        from scipy.optimize import minimize_scalar  # slow to import

        def linear(s: float) -> float:
            return (self.primal / s + self.dual * s) / 4 + mixed

        def rough(logarithm: float) -> float:
            s, iron = math.exp(logarithm), self._certificate.pair.medium.discrete_law
            return linear(s) + self.InIron(iron, sign * s).sum() / s

        bounds = math.log(first_guess / SEARCH_RANGE), math.log(2 * first_guess)
        s = math.exp(minimize_scalar(rough, bounds=bounds, options={"xatol": SEARCH_ACCURACY}).x)
        in_iron = self._rules.Sum(lambda medium: self.InIron(medium.saturation, sign * s))[1]
        return s, linear(s) + (in_iron + ROUND_OFF * self._certificate.pair.scale**2) / s


def enclose(certificate: Certificate, functional: Functional, second: Second) -> Outcome:
    """Its ends hold if the certificate and the second problem have no reasons."""
    pair, rules, ranks = certificate.pair, certificate.rules, certificate.ranks
    terms, base, size = _Terms(certificate, second), 0.0, 0.0
    if functional.flux is not None:
        base += pairing(pair.medium, Mix(flux=functional.flux), certificate.best_field)
        size += rules.Norm(Mix(flux=functional.flux))[1]
    if functional.field is not None:  # H* differs from it by a field that B is orthogonal to
        base += pairing(pair.medium, certificate.dual, second.field)
        size += rules.Norm(second.field)[1]
    floor = ROUND_OFF * (pair.scale or 1.0), ROUND_OFF * (size or 1.0)
    s = max(pair.eta, floor[0]) / max(ranks.Norm(terms.dual_squares), floor[1])
    (s_low, below), (s_high, above) = terms.Best(-1.0, s), terms.Best(1.0, s)
    s, value = math.sqrt(s_low * s_high), base + sum(terms.mixed) / 2 + sum(functional.constant) / 2
    radius = math.sqrt(terms.primal) / 2
    if terms.iron is not None:
        step, iron = DIFFERENCE_STEP * s, terms.iron
        value += (terms.InIron(iron, step) - terms.InIron(iron, -step)).sum() / (2 * step)
        gaps = rules.Sum(
            lambda m: (
                rules.Gaps(certificate.best_field, certificate.dual, m) * (1 - terms.is_linear)
            )
        )
        radius = math.sqrt(radius**2 + gaps[1] / 2)
    rest = 0.0 if certificate.repair is None else 2 * certificate.repair.rest
    tail = math.sqrt(np.sum(functional.tails))
    slack = tail * (2 * radius + rest) + functional.curvature * (radius + rest) ** 2 / 2
    slack += size * (rest + ROUND_OFF * pair.scale)
    low, high = (
        base - below + functional.constant[0] - slack,
        base + above + functional.constant[1] + slack,
    )
    squares = (1 / s + functional.curvature / 2) * pair.squares + s * terms.dual_squares
    if tail and pair.eta:
        squares += 2 * (tail / pair.eta * pair.squares + pair.eta / tail * functional.tails)
    if unresolved := ranks.Total(certificate.data_oscillation):
        oscillation = certificate.data_oscillation
        squares += (1 / s + 4 * size * rest / unresolved) * oscillation
    return Outcome(
        float(low), float(np.clip(value, low, high)), float(high), squares, size * pair.scale
    )
