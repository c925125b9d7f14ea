"""What cannot be pickled says so, before NGSolve fails or crashes on it."""

import pickle
from collections.abc import Sequence
from typing import TypeVar

from ..errors import CurlEstError
from ..model.formula import Formula

Self = TypeVar("Self")


def require_picklable(formulas: Sequence[Formula]) -> None:
    for formula in formulas:
        expression = formula.expression
        fault = "a PlaceholderCF" if expression.placeholders else ""
        fault = "a GridFunction" if expression.fields else fault
        if not fault and expression.opaque:
            try:
                pickle.dumps(formula.function)
            except Exception:  # C++ exceptions arrive as many Python types
                fault = "a function that NGSolve cannot store"
        if fault:
            raise CurlEstError(
                f"This cannot be pickled, since {formula.name} holds {fault}. Use a formula or a "
                "Parameter, or send a function that sets the problem up."
            )


class LivesOnMesh:
    """It may be copied, but not pickled."""

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        raise CurlEstError(
            f"This {type(self).__name__} lives on its mesh and field, and cannot be pickled. "
            "Pickle the problem, an Enclosure or a History."
        )

    def __copy__(self: Self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
