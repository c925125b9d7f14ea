"""A CoefficientFunction of the user's, and the ways in which it can change behind our back."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from ..fields.export import as_array
from ..fields.expressions import Expression, Function, read_expression
from ..fields.sampling import Sampler
from ..numerics.reference.polynomials import gauss_rule


class Formula:
    """`name` is the argument that it came from."""

    def __init__(self, function: Function, name: str) -> None:
        self.function, self.name = function, name
        self._expression = read_expression(function)

    @property
    def expression(self) -> Expression:
        """As it is now. Only a placeholder can change the tree."""
        return read_expression(self.function) if self._expression.placed else self._expression

    def Samples(self, sampler: Sampler) -> int:
        """A checksum of its values."""
        points, result = gauss_rule(2)[0], 0
        for block in sampler.Blocks(sampler.everywhere, len(points), "reading the data"):
            values = sampler.Values(self.function, self.name, points, sampler.everywhere[block])
            result = zlib.crc32(values.tobytes(), result)
        return result


class Stamp(NamedTuple):
    """Two are equal only if the formulas gave the same values."""

    contents: tuple[int, ...]
    """Of the GridFunctions and placeholders."""
    settings: tuple[float, ...]
    """Of the `Parameter`s, and of whatever may hide one."""
    held: list[Function]

    def Differs(self, other: "Stamp") -> bool:
        return self.contents != other.contents or self.settings != other.settings


def stamp_of(formulas: Sequence[Formula], sampler: Sampler) -> Stamp:
    """For the formulas as they are now."""
    contents: list[int] = []
    settings: list[float] = []
    held = []  # so that no other function can get the id of one of these
    for formula in formulas:
        expression = formula.expression
        held += expression.placed
        contents += map(id, expression.placed)
        contents += (zlib.crc32(as_array(field.vec).data) for field in expression.fields)
        settings += (parameter.Get() for parameter in expression.parameters)
        if expression.opaque:
            settings.append(formula.Samples(sampler))
    return Stamp(tuple(contents), tuple(settings), held)
