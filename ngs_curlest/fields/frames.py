"""Fields and fluxes of a few elements as vectors in physical space, at the points of a rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..mesh.element_maps import determinants
from ..mesh.topology.geometry import adjugates
from ..numerics.arrays import Floats, Ints
from ..numerics.products import each_times
from ..numerics.reference import closed_rule
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.threads import chunks, run_chunks
from . import pointwise
from .pushing import push_forward
from .sampling import Sampler

BLOCK_POINTS = 1 << 15


def dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("...c,...c->...", first, second)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


@dataclass(frozen=True)
class Frames:
    """Values are (element, point, ...). Coefficients are given for the whole mesh."""

    elements: Ints
    jacobians: Floats
    """With one point if the elements are straight."""
    rule: int
    is_closed: bool = field(default=False, kw_only=True)
    """Whether the rule has points on the boundary. For straight elements only."""

    @cached_property
    def sizes(self) -> Floats:
        return np.abs(determinants(self.jacobians))

    @property
    def weights(self) -> Floats:
        return self.sizes * closed_rule.rule(self.rule, self.is_closed)[1]

    def Integrals(self, density: Floats) -> Floats:
        return (density * self.weights).sum(axis=1)

    def _at_points(self, local: Floats) -> Floats:
        basis = closed_rule.basis(poly.degree_of(local.shape[1]), self.rule, self.is_closed)
        return each_times(basis, local)

    def Plain(self, coefficients: Floats) -> Floats:
        """Three scalars."""
        return self._at_points(coefficients[self.elements])

    def _pushed(self, coefficients: Floats, is_flux: bool) -> Floats:
        local = coefficients[self.elements]
        if self.jacobians.shape[1] > 1:
            values = self._at_points(local)
            push_forward(is_flux, self.jacobians, values)
            return values
        if is_flux:
            matrices = np.swapaxes(self.jacobians, 2, 3) / self.sizes[..., None, None]
        else:
            matrices = adjugates(self.jacobians) / determinants(self.jacobians)[..., None, None]
        return self._at_points(local @ matrices[:, 0])

    def H(self, field: Floats) -> Floats:
        return self._pushed(field, False)

    def Flux(self, flux: Floats) -> Floats:
        return self._pushed(flux, True)

    def Project(self, values: Floats, kind: int, degree: int) -> Floats:
        """The coefficients of a FIELD or a FLUX on these elements."""
        assert not self.is_closed
        pulled = values.copy()
        pointwise.pull_back(0, len(pulled), kind, self.jacobians, pulled)
        return each_times(poly.projector(degree, self.rule), pulled)


def frames_of(sampler: Sampler, elements: Ints, rule: int) -> list[Frames]:
    """In small blocks, each all straight or all curved."""
    blocks = []
    for is_curved, points in ((False, poly.CENTROID), (True, poly.gauss_rule(rule)[0])):
        chosen = elements[sampler.curved[elements] == is_curved]
        jacobians = sampler.Jacobians(points, chosen)
        for first, last in chunks(len(chosen), BLOCK_POINTS // rule**3):
            blocks.append(Frames(chosen[first:last], jacobians[first:last], rule))
    return blocks


Kind = TypeVar("Kind", bound=Frames)


def for_each(blocks: Sequence[Kind], work: Callable[[Kind], None], task: str) -> None:
    """On threads, so `work` must not call NGSolve."""

    def some(first: int, last: int) -> None:
        for block in blocks[first:last]:
            work(block)

    run_chunks(some, len(blocks), 1, task=task)
