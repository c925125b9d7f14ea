"""Fields and fluxes of a few elements as vectors in physical space, at the points of a rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..mesh.element_maps import determinants
from ..mesh.topology.geometry import adjugates
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import closed_rule
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.threads import chunks, run_chunks
from . import pointwise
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

    def Plain(self, coefficients: Floats, matrices: Floats | None = None) -> Floats:
        """Three scalars, times `matrices` from the right."""
        local = coefficients[self.elements]
        basis = closed_rule.basis(poly.degree_of(local.shape[1]), self.rule, self.is_closed)
        if matrices is None or matrices.shape[1] == 1:
            return basis @ (local if matrices is None else local @ matrices[:, 0])
        return np.einsum("kic,kicd->kid", basis @ local, matrices)

    def H(self, field: Floats) -> Floats:
        inverses = adjugates(self.jacobians) / determinants(self.jacobians)[..., None, None]
        return self.Plain(field, inverses)

    def Flux(self, flux: Floats) -> Floats:
        return self.Plain(flux, np.swapaxes(self.jacobians, 2, 3) / self.sizes[..., None, None])

    def Project(self, values: Floats, kind: int, degree: int) -> Floats:
        """The coefficients of a FIELD or a FLUX on these elements."""
        assert not self.is_closed
        pulled = values.copy()
        pointwise.pull_back(0, len(pulled), kind, self.jacobians, pulled)
        return poly.projector(degree, self.rule) @ pulled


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
