"""Saturating iron: a damped Newton method for the field of least coenergy with a given curl."""

from typing import NamedTuple

import numpy as np

from ..errors import CurlEstError
from ..fields.frames import lengths
from ..model.model import Discretisation
from ..model.saturation import Block
from ..numerics.arrays import Floats
from ..numerics.runtime.progress import progress_bar
from .projection import Projection, State
from .settings import Settings
from .unknowns import Varying

LEAST_TOLERANCE = 1e-6
"""For the last step, relative to the field. It leaves about a hundredth of that."""
NESTED_TOLERANCE, NESTED_SHARE = 1e-3, 0.1
"""After a refinement, steps end far below the change that it made, or at that tolerance."""
FIRST_TOLERANCE = 1e-4
SAFETY = 0.01
LOOSEST_REDUCTION = 0.03
"""Of the linear solves. They get more accurate as the steps get shorter."""
SMALL_CHANGE = 1e-2
FLAT_ENOUGH = 0.05
"""The line search ends where the slope has fallen to this share."""
PATIENCE = 3
PROGRESS = 0.9
"""After so many steps that are not that much shorter than all before, steps are damped."""
LONGEST_STEP = 8.0
SEARCH_POINTS = 30
REACH = 4.0
"""A damped step allows for steep parts of the curve within so many times the last step."""


class Guess(NamedTuple):
    """A field near H_h in the iron. It need not be conforming."""

    field: Floats
    is_coarser: bool = False
    """Whether it is the solution on an earlier mesh."""


class Newton:
    """For one solve."""

    def __init__(self, discretisation: Discretisation, settings: Settings, direct: bool) -> None:
        self._discretisation = discretisation
        self._medium = discretisation.medium
        self._settings = settings
        assert discretisation.medium.discrete_law is not None
        self._iron = discretisation.medium.discrete_law
        self._projection = Projection(discretisation, settings, direct)

    def _linearise(self, about: Floats | None, reach: Floats | None = None) -> None:
        medium, iron = self._medium, self._iron
        groups = [Varying(medium.varying, medium.inverse_at, medium.rule)]
        if about is not None:
            groups.append(Varying(iron.elements, iron.Tangents(about, reach), iron.rule))
        self._projection.Linearise(medium.inverse, *groups)

    def _limited(self, field: Floats, about: Floats) -> Floats:
        """Where to linearise next. A step predicts a pair (H, B) beside the curve. Of the points on
        the curve with that H and with that B, the one nearer to the last does not overshoot."""

        def nearer(block: Block) -> Floats:
            H = block.H(field)
            last = about[block.rows]
            other = block.law.Field(block.law.Linearised(H, last))
            return np.where((lengths(other - last) < lengths(H - last))[..., None], other, H)

        return self._iron.Map(nearer, *about.shape[1:])

    def _length(self, state: State, step: State, descent: float) -> float:
        """Near the least coenergy on the line, whose slope starts at −`descent` and rises."""
        iron = self._iron
        ranks = self._medium.ranks
        squares = self._medium.FieldSquares(step.field)
        squares[iron.elements] = 0.0
        linear = ranks.Total(squares) + self._projection.OuterProduct(step.trace, step.trace)

        in_iron = iron.OnLine(lambda b: b.law.CoenergySlope(b.H(state.field), -b.H(step.field)))

        def work(length: float) -> float:
            return in_iron(length) + length * linear

        start = work(0.0) + descent
        length = 1.0
        (low, below), (high, above) = (0.0, -descent), (np.inf, np.inf)
        for count in range(SEARCH_POINTS):
            slope = work(length) - start
            if abs(slope) <= FLAT_ENOUGH * descent or (slope < 0 and length >= LONGEST_STEP):
                return length
            if slope < 0:
                low, below = length, slope
            else:
                high, above = length, slope
            if high == np.inf:
                length = min(LONGEST_STEP, length * descent / max(descent + slope, descent / 4))
            else:  # the false position, with a bisection now and then since it can stall
                length = low + (high - low) * (0.5 if count % 3 == 2 else below / (below - above))
        return low

    def _first(self, state: State, guess: Guess | None) -> tuple[State, Floats, int]:
        """The solution for the tangent at the guess; without one, for the largest slopes."""
        medium, iron = self._medium, self._iron
        about = None if guess is None else iron.Values(guess.field)
        self._linearise(about)
        state, iterations = self._projection.Solve(
            state,
            lambda field: (
                medium.Flux(field, 1) if about is None else medium.Induction(field, about)
            ),
            medium.offset_norm,
            FIRST_TOLERANCE,
        )
        about = iron.Values(state.field) if about is None else self._limited(state.field, about)
        return state, about, iterations

    def Solve(self, state: State, guess: Guess | None) -> tuple[State, int, int]:
        """The field, the iterations of the linear solves, and the steps."""
        medium, settings = self._medium, self._settings
        state, about, iterations = self._first(state, guess)
        reach: Floats | None = None
        change = 1.0
        tol = max(settings.tol, LEAST_TOLERANCE)
        least = np.inf
        stalls = 0
        is_from_coarser_mesh = guess is not None and guess.is_coarser
        with progress_bar("Newton's method", None, "steps") as bar:
            for steps in range(2, settings.max_iterations + 2):
                size = medium.ranks.Norm(medium.Sizes(state.field))
                self._linearise(about, reach)
                reduction = LOOSEST_REDUCTION if change > SMALL_CHANGE else SAFETY
                target = max(settings.tol, SAFETY * tol) * size
                flux = medium.Induction(state.field, about)
                step, iterate = self._projection.Step(flux, state.trace, target, reduction)
                iterations += iterate.iterations
                if not iterate.residual <= max(target, reduction * iterate.first_residual):
                    settings.RequireConverged(iterate, size, "a step of Newton's method")
                change = np.sqrt(iterate.energy) / size if size else 0.0
                if steps == 2 and is_from_coarser_mesh:
                    tol = max(tol, min(NESTED_TOLERANCE, NESTED_SHARE * change))
                if change <= tol:
                    return state.Less(step), iterations, steps
                if stalls >= PATIENCE:
                    length = self._length(state, step, iterate.energy)
                    state = state.Less(step, length)
                    reach = min(1.0, REACH * length) * lengths(self._iron.Values(step.field))
                else:
                    state = state.Less(step)
                    about = self._limited(state.field, about)
                    least, stalls = min(least, change), stalls + (change > PROGRESS * least)
                if stalls >= PATIENCE:
                    about = self._iron.Values(state.field)
                bar.set_postfix_str(f"change {change:.1e}", refresh=False)
                bar.update()
        raise CurlEstError(
            f"Newton's method did not converge: after {steps} steps the field still changes by "
            f"{change:.1e} of itself. H was left as it was. Raise max_iterations or tol, or look "
            "for a step or a nearly flat part in the curve with its Plot()."
        )
