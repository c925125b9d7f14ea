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
    """Whether the data mean the same on another mesh, which a GridFunction does not."""
    expressions = [formula.expression for formula in model_of(problem).formulas]
    return not any(expression.fields or expression.opaque for expression in expressions)
