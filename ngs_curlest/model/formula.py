"""A CoefficientFunction of the user's, and the ways in which it can change behind our back."""

import zlib
from collections.abc import Sequence
from typing import ClassVar, NamedTuple
from weakref import WeakSet

import ngsolve

from ..errors import CurlEstError, warn
from ..fields.export import as_array
from ..fields.expressions import Expression, Function, read_expression
from ..fields.jumps import jumps
from ..fields.sampling import Sampler
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import ranks_of
from ..numerics.reference.polynomials import gauss_rule

KEPT_TOLERANCE = 1e-9
"""A GridFunction whose norm has changed by less has come through a refinement."""
OPAQUE_TOLERANCE = 1e-3
OPAQUE_ORDER = 4
"""The same for a function that may hide one. It need not be a polynomial."""
_REMEDY = (
    "Set it again on the refined mesh, or refine with problem.Refine() or "
    "ngs_curlest.Refine(mesh), which keep its values."
)


class Formula:
    """`name` is the argument that it came from."""

    in_use: ClassVar[WeakSet["Formula"]] = WeakSet()
    """`Refine(mesh)` carries the GridFunctions of these to the refined mesh."""

    def __init__(self, function: Function, name: str, mesh: ngsolve.Mesh) -> None:
        self.function, self.name, self._mesh = function, name, mesh
        self._expression = read_expression(function)
        self._seen: tuple[int, list[float]] | None = None
        self.in_use.add(self)
        self.RequireIntact()

    @property
    def expression(self) -> Expression:
        """As it is now. Only a placeholder can change the tree."""
        return read_expression(self.function) if self._expression.placed else self._expression

    def _integrals(self) -> list[float]:
        """The squared norm of each part that lives on the mesh, or may do so."""
        mesh, expression = self._mesh, self.expression
        orders = [2 * field.space.globalorder + 2 for field in expression.fields]
        orders += [OPAQUE_ORDER] * len(expression.opaque)
        return [
            ngsolve.Integrate(part.Norm() ** 2, mesh, order=order)
            for part, order in zip(expression.fields + expression.opaque, orders, strict=True)
        ]

    def FieldsOn(self, mesh: ngsolve.Mesh) -> list[ngsolve.GridFunction]:
        """Those of its GridFunctions that live on this mesh."""
        return [field for field in self.expression.fields if field.space.mesh.ngmesh is mesh.ngmesh]

    @property
    def is_current(self) -> bool:
        """False if the mesh has been refined since `RequireIntact` last looked."""
        return self._seen is not None and self._seen[0] == self._mesh.levels

    def Accept(self) -> None:
        """Its GridFunctions are known to be right on the mesh as it is now."""
        self._seen = self._mesh.levels, self._integrals()

    def RequireIntact(self) -> None:
        """Notice what a plain `mesh.Refine()` has done to its GridFunctions."""
        if ranks_of(self._mesh).is_distributed:  # such a mesh is never refined in place
            return
        levels, before = self._seen or (1, [])
        now, count = self._integrals(), len(self.expression.fields)
        if now and levels != self._mesh.levels:
            pairs = list(zip(before, now, strict=True)) if len(before) == len(now) else []
            outdated = (
                not new and (as_array(field.vec).any() or len(field.vec) != field.space.ndof)
                for field, new in zip(self.expression.fields, now, strict=False)
            )
            if any(old and not new for old, new in pairs) or any(outdated):
                raise CurlEstError(
                    f"A GridFunction in {self.name} was wiped when mesh.Refine() refined the "
                    f"mesh. {_REMEDY}"
                )
            tolerances = [KEPT_TOLERANCE] * count + [OPAQUE_TOLERANCE] * len(now)
            changed = (
                abs(new - old) > tolerance * old
                for (old, new), tolerance in zip(pairs, tolerances, strict=False)
            )
            if any(changed) or not all(now[:count]):
                warn(
                    f"A GridFunction in {self.name} may have lost its values: mesh.Refine() wipes "
                    f"or coarsens it. Results are for the values that it has now. {_REMEDY}"
                )
        self._seen = self._mesh.levels, now

    def Jumps(self, sampler: Sampler) -> tuple[Floats, Floats]:
        """See `fields.jumps`."""
        expression = self.expression
        return jumps(
            sampler, self.function, expression.conditions if expression.degree is None else []
        )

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
