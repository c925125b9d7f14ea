"""A whole device as mirror images of its meshed part, to which its goals are carried back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from ..incident.wires import Wire
from ..numerics.arrays import Floats

if TYPE_CHECKING:
    from .circuit import Circuit

CANCELLED = 1e-9
"""A sum over the images that keeps less of its terms' size is zero by symmetry."""


class Image(NamedTuple):
    """The meshed part, moved by x ↦ `matrix` x + `shift`. B there is `sign` · `matrix` B."""

    matrix: Floats
    shift: Floats
    sign: float
    parts: dict[str, str]
    """What each part becomes."""

    def Preimage(self, points: Floats) -> Floats:
        return (points - self.shift) @ self.matrix

    def Component(self, direction: Floats) -> Floats:
        """The direction in the meshed part along which B is what it is along this one here."""
        return self.sign * direction @ self.matrix


class Whole(Protocol):
    @property
    def scale(self) -> float:
        """The user's unit of length, in metres."""

    @property
    def size(self) -> float:
        """Its longest side, in metres."""

    @property
    def images(self) -> Sequence[Image]: ...

    @property
    def meshed_parts(self) -> Sequence[str]: ...

    @property
    def idle_windings(self) -> set[str]:
        """They have no current, and so are air."""

    def Parts(self, region: Sequence[object]) -> set[str]:
        """The names that the user means."""

    def Paths(self, region: set[str]) -> list[Wire]:
        """Of the filaments among these parts, in metres."""

    def Circuit(self, names: Sequence[str]) -> "Circuit":
        """The meshed share of that part of their current which has the field's symmetry."""


def total(terms: Sequence[Floats], size: float = 1.0) -> Floats:
    """Of vectors of about this size. What cancels gives an exact zero."""
    vector = np.sum([np.zeros(3), *terms], axis=0)
    return vector if np.linalg.norm(vector) > CANCELLED * size else np.zeros(3)
