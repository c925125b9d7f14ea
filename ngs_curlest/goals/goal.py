"""What every goal has in common: it is nearly a linear function of the exact fields."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from ..certify.certificate import Certificate
from ..certify.mixes import Interval, either_or_sum
from ..errors import CurlEstError
from ..incident.integrals import Enclosed, Known
from ..incident.sources import Incident
from ..mesh.topology.tetmesh import TetMesh
from ..model.sources.source import DiscreteCurrent
from ..numerics.arrays import Bools, Floats
from .whole import Whole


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
    """For a mean over a region, whose shape matters too: by element, 1 over its volume, or 0."""
    coils: tuple[DiscreteCurrent, ...] = ()
    """Those whose flux it is."""
    reasons: tuple[str, ...] = ()
    """Why it is the goal only nearly, which leaves no guarantee."""
    lifted: Floats | None = None
    """What H* lacks of a whole field on the parts' surface, if it is that of a wire."""


ZERO = Functional()
"""That of a goal which a device's symmetry makes vanish."""


def _added(first: Functional, second: Functional) -> Functional:
    low, high = np.add(first.constant, second.constant)
    return Functional(
        either_or_sum(first.flux, second.flux),
        either_or_sum(first.field, second.field),
        (low, high),
        (np.sqrt(first.tails) + np.sqrt(second.tails)) ** 2,
        first.curvatures + second.curvatures,
        coils=first.coils + second.coils,
        reasons=first.reasons + second.reasons,
        lifted=either_or_sum(first.lifted, second.lifted),
    )


def sum_of(terms: Sequence[Functional]) -> Functional:
    """If there are several, none may be a mean."""
    others = [term for term in terms if term is not ZERO]
    return reduce(_added, others) if others else ZERO


def with_known(functional: Functional, known: Known) -> Functional:
    low, high = np.add(functional.constant, known.ends)
    return replace(functional, constant=(low, high))


@dataclass(frozen=True)
class BareValue:
    """A goal that has no interval here."""

    value: float
    reason: str
    too_coarse: Bools | None = None
    """Elements whose refinement would bring one."""


class Names(NamedTuple):
    """What a goal asks of a device."""

    regions: Sequence[Sequence[object]] = ()
    circuits: Sequence[Sequence[str]] = ()
    driven: Sequence[Sequence[str]] = ()
    """The circuits whose own fields it needs, so that they too must have the symmetry."""


class Harmonic(NamedTuple):
    """Which one a `Multipole` is, as the user has given it."""

    order: int
    is_skew: bool
    circle: tuple[float, ...]
    """The same for all harmonics of one circle or cylinder."""
    place: str

    @property
    def symbol(self) -> str:
        return f"{'A' if self.is_skew else 'B'}_{self.order}"


ClosedForm: TypeAlias = Callable[[Incident], Known | Enclosed]
"""A goal in SI units, if these sources are all there is."""


class Goal(ABC):
    """A number that `Estimate.Enclose` gives an interval for. It cannot be changed."""

    _unit: str
    _harmonic: Harmonic | None = None

    @abstractmethod
    def _folded(self, whole: Whole) -> "Goal":
        """The same number of a whole device, as a goal on its meshed part."""

    def _names(self) -> Names:
        return Names()

    def _aiming(self, tol: float, atol: float) -> "Goal":
        """The same goal. One that chooses its own effort may stop well within these widths."""
        return self

    def _closed_form(self) -> ClosedForm | None:
        """For a device without iron. None if it needs a mesh even there."""
        return None

    def _doubts(self, tets: TetMesh) -> list[str]:
        """What is probably not meant, on this mesh."""
        return []


class NearlyLinear(Goal):
    @abstractmethod
    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        """The goal near the fields of this certificate."""


def linearised(goal: NearlyLinear, certificate: Certificate) -> Functional | BareValue:
    return goal._linearised(certificate)  # noqa: SLF001


def folded(goal: Goal, whole: Whole) -> Goal:
    return goal._folded(whole)  # noqa: SLF001


def closed_form_of(goal: Goal) -> ClosedForm | None:
    return goal._closed_form()  # noqa: SLF001


def aiming(goal: Goal, tol: float, atol: float) -> Goal:
    return goal._aiming(tol, atol)  # noqa: SLF001


def names_in(goal: Goal) -> Names:
    return goal._names()  # noqa: SLF001


def unit_of(goal: Goal) -> str:
    return goal._unit  # noqa: SLF001


def harmonic_of(goal: Goal) -> Harmonic | None:
    return goal._harmonic  # noqa: SLF001


def changed(goal: Goal, **members: object) -> Goal:
    """A copy with these members."""
    twin = copy.copy(goal)
    vars(twin).update(members)
    return twin


def doubts_about(goal: Goal, tets: TetMesh) -> list[str]:
    return goal._doubts(tets)  # noqa: SLF001


def checked_goal(goal: object) -> Goal:
    if not isinstance(goal, Goal):
        raise CurlEstError(
            "The goal must be a Force, Torque, FluxLinkage, MeanB, PointB, GradientB, IntegralB, "
            f"Multipole or Homogeneity, or one of the inductances, not {goal!r}."
        )
    return goal
