"""The last solution as a guess on the next mesh, for Newton's method."""

import numpy as np

from ..fields import export, pointwise
from ..fields.carrying import Descent
from ..fields.sampling import POSITION, Sampler
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..solve.newton import Guess

_RULE = 3


class WarmStart:
    """A field on the mesh as it is now."""

    def __init__(self, sampler: Sampler, field: Floats) -> None:
        self._mesh, self._tets, self._levels = sampler.mesh, sampler.tets, sampler.mesh.levels
        self._field = field

    def On(self, sampler: Sampler, elements: Ints) -> Guess | None:
        """A field that is near to it on these elements, if one can be had."""
        if sampler.mesh is self._mesh:
            if sampler.mesh.levels == self._levels:
                return Guess(self._field) if sampler.tets.count == self._tets.count else None
            descent = Descent(self._tets, sampler.mesh.levels - self._levels, sampler)
            return Guess(descent.Restricted(self._field, pointwise.FIELD), True)
        if sampler.ranks.is_distributed or self._mesh.levels != self._levels:
            return None
        points = poly.gauss_rule(_RULE)[0]
        places = self._mesh(
            *sampler.Values(POSITION, "The mesh", points, elements).reshape(-1, 3).T
        )
        values, found = np.zeros((len(places), 3)), places["nr"] >= 0
        values[found] = export.broken(self._mesh, self._tets, self._field, pointwise.FIELD)(
            places[found]
        )
        values = sampler.PullBack(
            values.reshape(len(elements), -1, 3), pointwise.FIELD, points, elements
        )
        guess = np.zeros((sampler.tets.count, poly.dimension(_RULE - 1), 3))
        guess[elements] = poly.projector(_RULE - 1, _RULE) @ values
        return Guess(guess, True)
