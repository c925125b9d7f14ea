"""The last solution as a guess on the next mesh, for Newton's method."""

import ngsolve
import numpy as np

from ..fields import export, pointwise
from ..fields.carrying import Descent
from ..fields.sampling import POSITION, Sampler
from ..mesh.distributed import has_whole
from ..mesh.whole import by_element, in_whole, whole_of
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..solve.newton import Guess

_RULE = 3


class WarmStart:
    """A field on the mesh as it is now."""

    def __init__(self, sampler: Sampler, field: Floats) -> None:
        self._mesh = sampler.mesh
        self._tets = sampler.tets
        self._levels = sampler.mesh.levels
        self._field = field
        self._of_whole: WarmStart | None = None
        if sampler.ranks.is_distributed and has_whole(sampler.mesh):  # the next has other parts
            joined = in_whole(sampler.mesh, field)
            whole = whole_of(sampler.mesh)
            self._of_whole = whole and WarmStart(Sampler(whole), joined)

    def _by_way_of_whole(self, sampler: Sampler, elements: Ints) -> Guess | None:
        wanted = np.flatnonzero(in_whole(sampler.mesh, np.isin(sampler.everywhere, elements)))

        def carried(whole: ngsolve.Mesh) -> Floats | None:
            guess = self._of_whole and self._of_whole.On(Sampler(whole), wanted)
            return guess.field if guess else None

        field = by_element(sampler.mesh, carried)
        return None if field is None else Guess(field, True)

    def On(self, sampler: Sampler, elements: Ints) -> Guess | None:
        """A field that is near to it on these elements, if one can be had."""
        if sampler.mesh is self._mesh:
            if sampler.mesh.levels == self._levels:
                return Guess(self._field) if sampler.tets.count == self._tets.count else None
            descent = Descent(self._tets, sampler.mesh.levels - self._levels, sampler)
            return Guess(descent.Restricted(self._field, pointwise.FIELD), True)
        if sampler.ranks.is_distributed:
            return self._by_way_of_whole(sampler, elements)
        if self._mesh.levels != self._levels:
            return None
        points = poly.gauss_rule(_RULE)[0]
        places = self._mesh(
            *sampler.Values(POSITION, "The mesh", points, elements).reshape(-1, 3).T
        )
        values = np.zeros((len(places), 3))
        found = places["nr"] >= 0
        values[found] = export.broken(self._mesh, self._tets, self._field, pointwise.FIELD)(
            places[found]
        )
        values = sampler.PullBack(
            values.reshape(len(elements), -1, 3), pointwise.FIELD, points, elements
        )
        guess = np.zeros((sampler.tets.count, poly.dimension(_RULE - 1), 3))
        guess[elements] = poly.projector(_RULE - 1, _RULE) @ values
        return Guess(guess, True)
