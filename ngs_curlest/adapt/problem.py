"""The problems that the loop can refine."""

from typing import TypeAlias

from ..model.model import Model
from ..problems.inductance import Inductance
from ..problems.magnetostatics import Magnetostatics

Problem: TypeAlias = Magnetostatics | Inductance


def model_of(problem: Problem) -> Model:
    """The coils of an inductance share their materials and boundaries."""
    return problem.H[0].model if isinstance(problem, Inductance) else problem.model


def has_portable_data(problem: Problem) -> bool:
    return all(formula.is_portable for formula in model_of(problem).formulas)
