"""Finding where a function jumps inside elements, from the conditions of its `IfPos`.

Samples of the function meet a thin layer or a small inclusion only by luck. Its condition is
smooth, and leads a search there. A *cell* is a part of an element in which no condition changes
its sign; the function can jump only between cells.
"""

import ngsolve
import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.threads import chunks
from .expressions import Function
from .sampling import BLOCK_POINTS, Sampler

INSET = 1e-6
"""Barycentric. A jump that is nearer to a face lies on it."""
SEARCH_STEPS = 40
SHRINKING = 0.7
REACH = 5.0
"""A condition that is this many times its spread over the samples away from zero stays away."""
PROMISING = 4
"""So many elements, those where a condition is nearest to zero, are searched whatever its spread:
a peak such as 1/r looks flat from afar."""
BISECTIONS = 40
_START = poly.inset(poly.lattice(4), INSET)
_DIRECTIONS = (np.eye(4)[:, None] - np.eye(4))[~np.eye(4, dtype=bool)]


class _Cells:
    """A point of each cell that has been found, for some elements."""

    def __init__(self, sampler: Sampler, conditions: Function, elements: Ints) -> None:
        self._sampler, self._conditions = sampler, conditions
        self._codes = np.random.default_rng(0).integers(2**62, size=conditions.dim)
        self._found: list[tuple[Ints, Ints, Floats]] = []
        points = np.broadcast_to(_START, (len(elements), *_START.shape))
        values = self._visit(points, elements)
        spread = np.ptp(values, axis=1)
        nearest = np.abs(values).min(axis=1)
        near = (nearest <= spread) & (spread > 0)
        cut = (values.min(axis=1) <= 0) & (values.max(axis=1) > 0)
        weights = np.divide(near, spread, out=np.zeros(spread.shape), where=near)
        # Each condition that is not yet cut by itself, and all together: they may bound a box.
        alone, which = np.nonzero(near & ~cut)
        several = np.flatnonzero(near.sum(axis=1) > 1)
        rows = np.append(alone, several)
        single = weights[alone] * (np.arange(conditions.dim) == which[:, None])
        weights = np.vstack([single, weights[several]])
        for first, last in chunks(len(rows), len(elements)):
            chosen = rows[first:last]
            scales = weights[first:last]
            best = np.einsum("kpc,kc->kp", np.abs(values[chosen]), scales).argmin(axis=1)
            self._search(_START[best], elements[chosen], scales, REACH)
        rows = np.argsort(np.where(spread > 0, nearest, np.inf), axis=0)[:PROMISING].ravel()
        which = np.arange(len(rows)) % conditions.dim
        unseen = ~near[rows, which] & (spread[rows, which] > 0)
        rows = rows[unseen]
        if len(rows):
            best = np.abs(values[rows, :, which[unseen]]).argmin(axis=1)
            self._search(_START[best], elements[rows], np.eye(conditions.dim)[which[unseen]])

    def _read(self, points: Floats, elements: Ints) -> tuple[Floats, Ints]:
        values = self._sampler.ValuesAt(self._conditions, points, elements)
        values = np.nan_to_num(values, posinf=0.0, neginf=0.0)  # as in a branch that is not taken
        return values, (values > 0) @ self._codes

    def _visit(self, points: Floats, elements: Ints) -> Floats:
        values, codes = self._read(points, elements)
        rows, columns = np.nonzero(np.diff(codes, axis=1, prepend=-1))
        self._found.append((elements[rows], codes[rows, columns], points[rows, columns]))
        return values

    def _search(self, centres: Floats, elements: Ints, weights: Floats, reach: float = 0.0) -> None:
        """A pattern search for the zeros of the weighted conditions. Beyond `reach` it gives up."""
        random = np.random.default_rng(0)
        for step in range(SEARCH_STEPS):
            moves = _DIRECTIONS + random.uniform(-0.3, 0.3, _DIRECTIONS.shape)
            moves = SHRINKING**step / 4 * np.vstack([np.zeros(4), moves])
            points = np.maximum(centres[:, None] + moves, INSET)
            points /= points.sum(axis=2, keepdims=True)
            values = self._visit(points, elements) * weights[:, None]
            centres = points[np.arange(len(points)), np.abs(values).sum(axis=2).argmin(axis=1)]
            if not reach:
                continue
            within = np.abs(values).min(axis=1) <= reach * np.ptp(values, axis=1)
            going = (within & (weights > 0)).any(axis=1)
            centres = centres[going]
            elements = elements[going]
            weights = weights[going]
            if not len(elements):
                return

    def Borders(self) -> tuple[Ints, Floats]:
        """Elements, and (border, 2, 4): points on both sides of a border of each cell."""
        elements, codes, points = map(np.concatenate, zip(*self._found, strict=True))
        order = np.lexsort((codes, elements))
        order = order[
            (np.diff(elements[order], prepend=-1) | np.diff(codes[order], prepend=0)) != 0
        ]
        pairs = np.column_stack([order[:-1], order[1:]])[np.diff(elements[order]) == 0]
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        ends = points[pairs]
        elements = elements[pairs[:, 0]]
        codes = codes[pairs[:, 0]]
        for _ in range(BISECTIONS if len(pairs) else 0):
            middles = ends.mean(axis=1)
            is_beyond = self._read(middles[:, None], elements)[1][:, 0] != codes
            ends[np.arange(len(ends)), is_beyond.astype(int)] = middles
        return elements, ends


def jumps(
    sampler: Sampler, function: Function, conditions: list[Function]
) -> tuple[Floats, Floats]:
    """For each element the largest jump inside it, and that over the lesser of the two values."""
    sizes, shares = np.zeros((2, sampler.tets.count))
    if not conditions:
        return sizes, shares
    together = ngsolve.CF(tuple(conditions)).Compile()
    points = min(BLOCK_POINTS, len(_START) * len(conditions))
    for block in sampler.Blocks(sampler.everywhere, points, "looking for jumps"):
        block_elements = sampler.everywhere[block]
        if len(block_elements):
            elements, sides = _Cells(sampler, together, block_elements).Borders()
            values = sampler.ValuesAt(function, sides, elements)
            found = np.nan_to_num(np.abs(values[:, 0] - values[:, 1]).max(axis=1), nan=np.inf)
            np.maximum.at(sizes, elements, found)
            with np.errstate(divide="ignore", invalid="ignore"):
                np.fmax.at(shares, elements, found / np.abs(values).max(axis=2).min(axis=1))
    return sizes, shares
