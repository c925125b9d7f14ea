"""The products (mix, other)_μ of many mixes with each other, in one pass over the mesh."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..model.exterior import Outside
from ..model.medium import Medium
from ..model.metric import multiply
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.threads import chunks
from .mixes import Mix, Rules

CHUNK_NUMBERS = 2**18
"""In one array for a chunk of elements."""


def _stacked(parts: Sequence[Floats | None], elements: Ints, functions: int) -> Floats:
    """(element, function, mix, 3)"""
    stack = np.zeros((len(elements), functions, len(parts), 3))
    for index, part in enumerate(parts):
        if part is not None:
            stack[:, : part.shape[1], index] = part[elements]
    return stack


def _times(tensors: Floats, values: Floats) -> Floats:
    """For values (element, point, mix, 3), and a tensor at each point or one for all."""
    flat = values.reshape(len(tensors) * tensors.shape[1], -1, 3)
    return multiply(tensors.reshape(-1, 1, 6), flat).reshape(values.shape)


def _products(metric: Floats, inverse: Floats, fields: Floats, fluxes: Floats) -> Floats:
    """(element, mix, mix), from values that carry the roots of their weights."""
    fluxes = fluxes + _times(inverse, fields)
    shape = len(fluxes), fluxes.shape[2], -1
    left = fluxes.swapaxes(1, 2).reshape(shape)
    right = _times(metric, fluxes).swapaxes(1, 2).reshape(shape)
    return left @ right.swapaxes(1, 2)


class _Mixes:
    """With their products by element."""

    def __init__(self, mixes: Sequence[Mix], exterior: Outside | None) -> None:
        self._fields = [mix.field for mix in mixes]
        self._fluxes = [mix.flux for mix in mixes]
        self._outers = [mix.outer for mix in mixes]
        self._exterior = exterior
        self.functions = max(
            part.shape[1] for part in self._fields + self._fluxes if part is not None
        )

    def Inside(self, medium: Medium, elements: Ints, rows: slice | None) -> Floats:
        """`rows` say where the elements stand among the varying ones, if they vary."""
        stacks = [_stacked(part, elements, self.functions) for part in (self._fields, self._fluxes)]
        if rows is None:
            return _products(medium.metric[elements], medium.inverse[elements], *stacks)
        roots = np.sqrt(poly.gauss_rule(medium.rule)[1])
        basis = roots[:, None] * poly.basis_at_gauss(poly.degree_of(self.functions), medium.rule)
        shape = len(elements), len(roots), -1, 3
        values = [(basis @ stack.reshape(*stack.shape[:2], -1)).reshape(shape) for stack in stacks]
        return _products(medium.metric_at[rows], medium.inverse_at[rows], *values)

    def AddOutside(self, products: Floats, elements: Ints, level: int) -> None:
        """Those in the cones that stand on the elements, which ascend."""
        if self._exterior is None:
            return
        bases = self._exterior.shape.elements
        cones = np.flatnonzero(np.isin(bases, elements))
        values = []
        for outer in self._outers:
            assert outer is not None
            values.append(outer[min(level, len(outer) - 1)][cones])
        stack = np.stack(values, axis=1)
        np.add.at(products, np.searchsorted(elements, bases[cones]), stack @ stack.swapaxes(1, 2))


def _groups(rules: Rules, mixes: int, functions: int) -> Iterator[tuple[Ints, slice | None]]:
    """Chunks of elements, with their rows if they vary."""
    medium = rules.fine
    constant = np.delete(medium.sampler.everywhere, medium.varying)
    for first, last in chunks(len(constant), CHUNK_NUMBERS // (mixes * max(3 * functions, mixes))):
        yield constant[first:last], None
    size = CHUNK_NUMBERS // (mixes * max(3 * medium.rule**3, mixes))
    for first, last in chunks(len(medium.varying), size):
        yield medium.varying[first:last], slice(first, last)


def all_products(
    rules: Rules, exterior: Outside | None, mixes: Sequence[Mix]
) -> tuple[Floats, Floats]:
    """Two matrices that enclose the products, with the margins of `Rules.Sum`. No offset counts."""
    coarse, fine = rules.coarse, rules.fine
    assert fine.offset is None and np.array_equal(coarse.varying, fine.varying)
    parts = _Mixes(mixes, exterior)
    totals, changes = sums = np.zeros((2, len(mixes), len(mixes)))
    for elements, rows in _groups(rules, len(mixes), parts.functions):
        rough = parts.Inside(coarse, elements, rows)
        products = rough.copy() if rows is None else parts.Inside(fine, elements, rows)
        parts.AddOutside(products, elements, int(fine is not coarse))
        totals += products.sum(axis=0)
        if fine is not coarse:
            parts.AddOutside(rough, elements, 0)
            changes += np.abs(products - rough).sum(axis=0)
    totals, changes = fine.ranks.Totals(sums + sums.swapaxes(1, 2)) / 2
    return totals - fine.rule * changes, totals + fine.rule * changes
