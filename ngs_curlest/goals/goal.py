"""What every goal has in common: it is nearly a linear function of the exact fields."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..certify.certificate import Certificate
from ..certify.mixes import Interval
from ..errors import CurlEstError
from ..mesh.topology.tetmesh import TetMesh
from ..model.sources.source import DiscreteCurrent
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Bools, Floats


@dataclass(frozen=True)
class Functional:
    """(flux, H) + (field, B − μ_b H₀) + constant, where what is None is zero.

    The goal differs from it by at most ‖tail‖ ‖e‖ + Σ `curvatures` ‖e‖²_K/2, for the error e of
    the fields in the linear materials.
    """

    flux: Floats | None = None
    field: Floats | None = None
    constant: Interval = (0.0, 0.0)
    tails: Floats | float = 0.0
    """The squares of ‖tail‖ by element."""
    curvatures: Floats | float = 0.0
    is_local: bool = False
    """Whether a few small elements would resolve the second problem."""
    mean: Floats | None = None
    """The direction, if it is a mean over a region, whose shape then matters too."""
    coil: DiscreteCurrent | None = None
    """The one whose flux it is."""
    reasons: tuple[str, ...] = ()
    """Why it is the goal only nearly, which leaves no guarantee."""


@dataclass(frozen=True)
class BareValue:
    """A goal that has no interval here."""

    value: float
    reason: str
    too_coarse: Bools | None = None
    """Elements whose refinement would bring one."""


class Goal(ABC):
    """A number that `Estimate.Enclose` gives an interval for. It cannot be changed."""

    @abstractmethod
    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        """The goal near the fields of this certificate."""

    def _doubts(self, tets: TetMesh) -> list[str]:
        """What is probably not meant, on this mesh."""
        return []


def linearised(goal: Goal, certificate: Certificate) -> Functional | BareValue:
    return goal._linearised(certificate)  # noqa: SLF001


def doubts_about(goal: Goal, tets: TetMesh) -> list[str]:
    return goal._doubts(tets)  # noqa: SLF001


def checked_goal(goal: object) -> Goal:
    if not isinstance(goal, Goal):
        raise CurlEstError(
            f"The goal must be a Force, Torque, FluxLinkage, MeanB or PointB, not {goal!r}."
        )
    return goal


def unit_vector(value: object, name: str) -> Floats:
    vector = uniform_vector(value, name)
    if not vector.any():
        raise CurlEstError(f"{name} is zero. Give a direction, such as (0, 0, 1).")
    vector /= np.abs(vector).max()
    return vector / np.linalg.norm(vector)
