"""A CoefficientFunction of the user's, and a stamp of the values that it has."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from ..fields.expressions import Expression, Function, read_expression
from ..fields.jumps import jumps
from ..fields.sampling import Sampler
from ..numerics.arrays import Floats
from ..numerics.reference.polynomials import gauss_rule


class Formula:
    """`name` is the argument that it came from."""

    def __init__(self, function: Function, name: str) -> None:
        self.function = function
        self.name = name
        self._expression = read_expression(function)
        # Compile() keeps bare pointers to what placeholders held, which `Set` would free.
        self._first_contents = self._expression.placed

    def __reduce__(self) -> tuple[object, ...]:
        return Formula, (self.function, self.name)

    @property
    def expression(self) -> Expression:
        """As it is now."""
        if not self._expression.is_current:
            self._expression = read_expression(self.function)
        return self._expression

    @property
    def is_portable(self) -> bool:
        """Whether it means the same on another mesh, which a GridFunction does not."""
        return not (self.expression.fields or self.expression.opaque)

    def Jumps(self, sampler: Sampler) -> tuple[Floats, Floats]:
        """See `fields.jumps`."""
        expression = self.expression
        return jumps(
            sampler, self.function, expression.conditions if expression.degree is None else []
        )

    def Samples(self, sampler: Sampler) -> int:
        """A checksum of its values."""
        points = gauss_rule(2)[0]
        result = 0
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
        vectors = (vector for field in expression.fields for vector in field.vecs)
        contents += (zlib.crc32(vector.FV().NumPy().data) for vector in vectors)
        settings += (parameter.Get() for parameter in expression.parameters)
        if expression.opaque:
            settings.append(formula.Samples(sampler))
    return Stamp(tuple(contents), tuple(settings), held)
