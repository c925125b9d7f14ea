"""What a refiner maps to the next one of its kind, and what it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import ngsolve

from ..mesh.lineage import lineage_of


class Reshaping(NamedTuple):
    """A step that was taken for the model error, and how things stood before it."""

    is_curving: bool
    error: float
    ndof: int


@dataclass(frozen=True)
class MeshState:
    """A mesh and a degree, with what was learnt on the way there.

    NGSolve bisects in place, so the next state may have the same mesh. This one is then void.
    """

    mesh: ngsolve.Mesh
    p: int
    remeshings: int = 0
    """How often Netgen has made a mesh anew."""
    is_bisected: bool = False
    is_exhausted: bool = False
    """Whether no finer mesh fits the demand. This one is then as it was."""
    must_bisect: bool = False
    """Whether a new mesh has failed, or layers have gained too little."""
    least_reduction: float = 0.0
    """What the next demand should be, if the last layers have done half of their forecast."""
    reshapings: tuple[Reshaping, ...] = ()

    @property
    def has_layers(self) -> bool:
        return lineage_of(self.mesh).has_layers


class Demand(NamedTuple):
    """What the next mesh should achieve."""

    reduction: float
    """The share of the sum of the squares that it should leave."""
    most: Callable[[int], float]
    """The elements that it may have, for each degree."""
