"""How much one component of B varies in a ball.

Its lower spherical harmonics are readings, each with a second problem. The upper ones are bounded
together, and `spread` finds the extremes.
"""

import math
import sys
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ..certify.certificate import Certificate
from ..constants import MU0
from ..errors import CurlEstError
from ..fields.frames import lengths
from ..incident.emitter import Emitter
from ..incident.integrals import Enclosed, Meeting
from ..incident.sources import Incident
from ..mesh.topology.tetmesh import TetMesh, point_text
from ..numerics.arguments import real_in, uniform_vector, unit_vector
from ..numerics.arrays import Floats
from ..numerics.reference import spherical
from .air import Air, find_air
from .coupling import driven_field
from .distant import FINEST, NOT_IN_AIR, Obstacle, shell_round
from .evaluation import Compound, Evaluation, Tools, evaluate_functionals, of_bare_value, summed_up
from .goal import BareValue, ClosedForm, Goal, changed
from .incident import with_rest
from .interval import FirstProblem, Outcome
from .known import PROBE_DEGREE, reach_from
from .maps import FieldMap
from .on_sphere import OnSphere, allowed_patterns
from .quality import remote_doubts
from .shell import Shell
from .skin import distances_from, skin_of
from .spread import Ball, Expansion, at_centre, expansion_of, homogeneity_of
from .tiling import Tiling, tiling_of
from .upper_harmonics import Upper, from_fit, from_norm
from .whole import CANCELLED, Whole

NEAREST = 1.02
"""Of the radius: how far from the centre the air must reach."""
WIDEST = 1e3
"""Of the radius, for the larger ball."""
REST_SHARE = 0.25
"""Of the doubt in the lower harmonics: what the upper ones may add."""
AIM_SHARE = 0.05
"""Of the width that is aimed at: a rest that is not worth a solve. It counts four times."""
USUAL_TOL = 2e-3
"""That aim, unless the user has given one."""
AT_ONCE = 8
"""Second problems, after which the rest is judged again."""
HIGHEST_DEGREE, MOST_HARMONICS = 24, 200
UNIFORM = 1e-6
"""Only a homogeneity far below this may be taken for zero."""
UNKNOWN_SIGN = 0.1
"""A value at the centre below this share of its interval's width may be zero on every mesh."""


def _of_applied(certificate: Certificate, ball: Ball) -> Expansion:
    """Of the uniform applied field. It need not have the mesh's symmetry."""
    background = certificate.medium.background
    if background is None:
        return Expansion(np.zeros(1))
    value = background @ ball.direction
    return Expansion(np.array([value if abs(value) > CANCELLED * np.abs(background).max() else 0]))


def _of_known(emitter: Emitter, mu: float, ball: Ball) -> Expansion:
    """Of a field with a closed form."""
    reach = min(reach_from(emitter, ball.centre, ball.radius), WIDEST * ball.radius)
    if reach < NEAREST * ball.radius:
        directions = spherical.rule(PROBE_DEGREE)[0]
        points = ball.centre + min(reach, ball.radius) * directions
        raise Meeting(points[emitter.Distances(points).argmin()])
    expansion = expansion_of(lambda points: mu * emitter.Field(points), ball, reach)
    centre = ball.centre[None]
    noise = mu * emitter.Noise(centre + ball.radius, np.array([reach - ball.radius]))[0]
    return expansion + Expansion(np.zeros(1), np.array([[noise]]), noise)


def _upper(first: FirstProblem, air: Air, tiling: Tiling, ball: Ball) -> list[Upper] | Obstacle:
    """The bounds that there are: from a ball in the mesh, and from one that may leave it."""
    discretisation = first.certificate.discretisation
    tets, ranks = discretisation.tets, discretisation.ranks
    closed, opened = skin_of(discretisation, air, tiling)
    distances, bulges = distances_from(discretisation, tiling, closed, ball.centre)
    least = NEAREST * ball.radius
    if ranks.Anywhere(distances + 2 * bulges < ball.radius * (1 - CANCELLED)):
        return NOT_IN_AIR
    reach = -ranks.Largest(-distances, -WIDEST * ball.radius)
    if reach < least:
        too_coarse = np.zeros(tets.count, bool)
        too_coarse[closed[distances < least] >> 2] = True
        too_coarse &= tets.geometry.diameters > FINEST * tets.diameter
        is_hopeless = ranks.Anywhere(distances + 2 * bulges < least)
        return Obstacle(
            "is too near to a part or the boundary. Make it smaller.",
            too_coarse if ranks.Anywhere(too_coarse) and not is_hopeless else None,
        )
    found = [from_norm(first, air, tiling, ball, reach)]
    inner = -ranks.Largest(-distances_from(discretisation, tiling, opened, ball.centre)[0], -reach)
    is_in_mesh = not tiling.AreBeyond(tiling.Folded(ball.centre[None])[0]).any()
    if is_in_mesh and inner > least:
        found.append(from_fit(first, air, tiling, ball, inner))
    return found


class _Lower:
    """The harmonics that have been enclosed, up to `degree`."""

    def __init__(self, tools: Tools, first: FirstProblem, tiling: Tiling, ball: Ball) -> None:
        self._tools, self._first, self._tiling, self._ball = tools, first, tiling, ball
        self.degree = -1
        self.readings: list[OnSphere] = []
        self.found: list[Evaluation] = []

    def _of_degree(self, degree: int) -> list[OnSphere]:
        diameter = self._tools.certificate.tets.diameter
        patterns = allowed_patterns(self._ball, self._tiling.images, diameter, degree)
        return [OnSphere(self._ball, pattern) for pattern in patterns]

    def Enough(self, known: Expansion, tol: float, atol: float) -> float:
        """A rest that matters little beside their doubts, or beside the width that is wanted."""
        if not self.found:
            return 0.0
        own = self.expansion
        doubt = lengths(own.doubts[:, 1:]).sum()
        centre, *varying = (own + known).coefficients
        least_spread = 2 * float(np.linalg.norm(varying))
        return max(REST_SHARE * doubt, AIM_SHARE * max(tol * least_spread, atol * abs(centre)))

    def Extend(self, shell: Shell, uppers: list[Upper], enough: float) -> bool:
        """By one block, if the rest calls for that. A degree that symmetry forbids comes free."""
        new: list[OnSphere] = []
        while self.degree < HIGHEST_DEGREE:
            following = self._of_degree(self.degree + 1)
            is_small = self.degree > 0 and min(u.Rest(self.degree) for u in uppers) <= enough
            is_full = len(self.readings) + len(new) + len(following) > MOST_HARMONICS
            if following and (is_small or is_full or len(new) >= AT_ONCE):
                break
            new += following
            self.degree += 1
        self.readings += new
        functionals = (with_rest(self._tools.certificate, shell.Functional(one)) for one in new)
        self.found += evaluate_functionals(functionals, self._tools, self._first)
        return bool(new)

    @property
    def expansion(self) -> Expansion:
        """About their values, which need not lie in the middle of their intervals."""
        patterns = np.zeros((len(self.readings), spherical.count(self.degree)))
        for row, reading in zip(patterns, self.readings, strict=True):
            row[spherical.of_degree(reading.degree)] = reading.pattern
        low, value, high = np.reshape([found.outcome[:3] for found in self.found], (-1, 3)).T
        return Expansion(
            value @ patterns, np.maximum(high - value, value - low)[:, None] * patterns
        )


class Homogeneity(Compound):
    """The goal: the largest less the least of one component of B in a ball, over its size at the
    centre. It is a pure number: 1e-6 is one ppm.

    Args:
        centre: The ball's. It lies in the air, inside the mesh or in the free space round it.
        radius: The ball's. The less of the way to the nearest part it reaches, the cheaper it is.
        direction: The component: three numbers, of any length.
    """

    _unit = ""
    _knows_unit = False
    _aim = USUAL_TOL, 0.0

    def __init__(self, centre: Sequence[float], radius: float, direction: Sequence[float]) -> None:
        self._ball = ball = Ball(
            uniform_vector(centre, "centre"),
            real_in(radius, "radius", 0, sys.float_info.max),
            unit_vector(direction, "direction"),
        )
        where = f"ball of radius {ball.radius:g} round {point_text(ball.centre)}"
        self._name = f"The {where}"
        self._text = f"homogeneity of B along {point_text(ball.direction)} in the {where}"

    def __repr__(self) -> str:
        return self._text

    @property
    def _mean(self) -> OnSphere:
        return OnSphere(self._ball, np.ones(1))

    def _folded(self, whole: Whole) -> Goal:
        """The mesh's own planes do the rest."""
        return changed(self, _ball=self._ball.Scaled(whole.scale), _knows_unit=True)

    def _aiming(self, tol: float, atol: float) -> Goal:
        return changed(self, _aim=(tol, atol))

    def _doubts(self, tets: TetMesh) -> list[str]:
        return [] if self._knows_unit else remote_doubts(self._mean, tets, self._name)

    def _closed_form(self) -> ClosedForm:
        return self._known

    def _known(self, sources: Incident) -> Enclosed:
        expansion = _of_known(sources.emitter.driven, MU0, self._ball)
        found = homogeneity_of(expansion)
        self._refuse_zero(np.isfinite([found.high]))
        return found

    def _refuse_zero(self, centre: Floats) -> None:
        if not np.any(centre):
            raise CurlEstError(
                f"The {self!r} does not exist, as that component is zero at the centre. "
                "Give the direction of the field there."
            )

    def _sampled(self, tools: Tools, obstacle: Obstacle) -> Evaluation:
        centre, radius, direction = self._ball
        radii = radius * np.linspace(0, 1, 5)[:, None, None]
        points = centre + radii * spherical.rule(31)[0]
        B = FieldMap(tools.certificate).At(points, is_B=True)
        values = B @ direction
        self._refuse_zero(np.abs(values[0]) > CANCELLED * np.abs(B).max())
        value = float(np.ptp(values) / abs(values[0, 0]))
        reason = f"{self._name} {obstacle.reason}"
        return of_bare_value(tools, BareValue(value, reason, obstacle.too_coarse))

    def _evaluated(self, tools: Tools) -> Evaluation:
        certificate, ball = tools.certificate, self._ball
        first = FirstProblem(certificate)
        air = find_air(certificate)
        tiling = tiling_of(certificate.discretisation, air.mu)
        shell = shell_round(certificate, air, tiling, self._mean, self._name)
        uppers = NOT_IN_AIR if shell is NOT_IN_AIR else _upper(first, air, tiling, ball)
        if isinstance(uppers, Obstacle):
            return self._sampled(tools, uppers)
        if isinstance(shell, Obstacle):
            return self._sampled(tools, shell)
        known = _of_applied(certificate, ball)
        if certificate.discretisation.incidence is not None:
            try:
                known += _of_known(driven_field(certificate.discretisation), air.mu, ball)
            except Meeting:
                return self._sampled(tools, Obstacle("is too near to a wire. Make it smaller."))
        lower = _Lower(tools, first, tiling, ball)
        while lower.Extend(shell, uppers, lower.Enough(known, *self._aim)):
            if tools.is_late:
                break
        upper = min(uppers, key=lambda upper: upper.Rest(lower.degree))
        expansion = lower.expansion + upper.Above(lower.degree) + known
        self._refuse_zero(np.array(at_centre(expansion)))
        return self._summed_up(tools, lower, expansion)

    def _summed_up(self, tools: Tools, lower: _Lower, expansion: Expansion) -> Evaluation:
        certificate = tools.certificate
        low, value, high = homogeneity_of(expansion)
        centre = at_centre(expansion)
        reasons = list(chain.from_iterable(found.reasons for found in lower.found))
        if math.isinf(high):
            doubt = Obstacle("may have no such component at its centre. Check the direction.")
            if abs(centre.value) <= UNKNOWN_SIGN * (centre.high - centre.low):
                return self._sampled(tools, doubt)
            reasons.append(f"{self._name} {doubt.reason}")

        # A harmonic counts at both extremes, and the value at the centre only in proportion.
        squares, shares = np.zeros((2, certificate.tets.count))
        for reading, found in zip(lower.readings, lower.found, strict=True):
            weight = (2.0 if reading.degree else value) / abs(centre.value)
            squares += weight * found.outcome.squares
            shares += weight * found.size * found.model_shares
        errors = certificate.reconstruction.squares + certificate.data_oscillation
        of_rest = 8 * expansion.rest / abs(centre.value)  # the squares are twice the width
        squares += of_rest * errors / (certificate.ranks.Total(errors) or 1.0)
        return summed_up(tools, Outcome(low, value, high, squares, UNIFORM), shares, reasons)
