"""Bringing the meshed model closer to the drawn device, once the bound is within `tol`."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..mesh import marking
from ..mesh.drawn import better_curved, has_geometry, has_round_faces
from ..mesh.folds import folded_elements
from ..numerics.arrays import Floats
from ..problems.enclosure import Enclosure
from ..problems.inductance_estimate import InductanceEstimate
from .history import Result
from .problem import Problem, has_portable_data, model_of

SHARE = 0.5
"""Of the relative width of the energy that `tol` stands for: the model error that may be left."""
GROWTH = 4.0
"""It gives up with this many times the unknowns that the bound needed."""
STEPS = 5
HIGHEST_ORDER = 4
PROGRESS = 0.8
"""A means that leaves more of the model error is not used again."""
_BISECTION_GAIN = 0.75
"""The share of a facet's error that goes when it is halved."""
_MOST_MARKED = 0.9


class Roughness(NamedTuple):
    """The model error of what the loop is to reach."""

    error: float
    allowed: float
    shares: Floats
    """By element."""


def roughness_of(estimate: Result, enclosure: Enclosure | None, width: float) -> Roughness:
    """`width` is the relative one that the energy or the goal may have."""
    found = enclosure.evaluation if enclosure else None
    if found is not None and found.may_get_interval:
        allowed = SHARE * width * abs(found.outcome.value) / (found.size or 1.0)
        return Roughness(found.model_error, allowed, found.model_shares)
    parts = estimate.estimates if isinstance(estimate, InductanceEstimate) else [estimate]
    shares = np.sum([part.model_error_details.shares for part in parts], axis=0)
    return Roughness(estimate.model_error, SHARE * width, shares)


@dataclass
class Shaping:
    """Raises the order of a curved mesh while that helps, and then bisects."""

    problem: Problem
    tried: list[tuple[str, float, int]] = field(default_factory=list)
    """The means of each step, and the model error and the unknowns before it."""

    def Improve(self, error: float, allowed: float, ndof: int, shares: Floats) -> bool:
        """Change the mesh, unless the model can get no better."""
        if len(self.tried) >= STEPS:
            return False
        means, before, _ = self.tried[-1] if self.tried else ("curving", math.inf, 0)
        has_helped = error < PROGRESS * before
        if means == "curving" and has_helped and self._Curve():
            self.tried.append(("curving", error, ndof))
            return True
        is_large = self.tried and ndof >= GROWTH * self.tried[0][2]
        if is_large or (means == "bisection" and not has_helped):
            return False
        marked = min(_MOST_MARKED, (1 - PROGRESS * allowed / error) / _BISECTION_GAIN)
        marking.mark(self.problem.mesh, shares, math.sqrt(marked), "doerfler")
        self.problem.Refine()
        self.tried.append(("bisection", error, ndof))
        return True

    def _Curve(self) -> bool:
        """A straight mesh stays straight, and no fold is made."""
        mesh, far = self.problem.mesh, model_of(self.problem).boundary.open
        order = mesh.GetCurveOrder()
        if not (1 < order < HIGHEST_ORDER and has_portable_data(self.problem)):
            return False
        if not (has_geometry(mesh) and has_round_faces(mesh, far)):
            return False
        if folded_elements(better_curved(mesh)).any():
            return False
        mesh.Curve(order + 1)
        return True
