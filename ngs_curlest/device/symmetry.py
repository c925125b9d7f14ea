"""The mirror planes of a device, and the images of its meshed part that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..goals.whole import Image
from ..meshing.chamber import AXES, Chamber
from ..numerics.arrays import Floats
from ..spelling import printable
from .mirrors import Mirror, Pattern
from .moments import reflection

SAME_MATRIX = 1e-6
SHOWN_DIGITS = 9


def _products(
    generators: Sequence[tuple[Floats, Mirror]], one: Mirror
) -> list[tuple[Floats, Mirror]]:
    found = [(np.eye(3), one)]
    for matrix, mirror in found:  # it grows meanwhile
        for new_matrix, new_mirror in generators:
            product = new_matrix @ matrix
            if not any(np.abs(product - known).max() < SAME_MATRIX for known, _ in found):
                found.append((product, new_mirror.After(mirror)))
    return found


@dataclass(frozen=True, eq=False)
class Group:
    """The products of the reflections in a chamber's walls."""

    chamber: Chamber
    walls: tuple[Mirror, ...]
    identity: Mirror

    @cached_property
    def elements(self) -> list[tuple[Floats, Mirror]]:
        matrices = map(reflection, self.chamber.normals)
        return _products(list(zip(matrices, self.walls, strict=True)), self.identity)

    @cached_property
    def images(self) -> list[Image]:
        origin = np.array(self.chamber.origin)
        return [
            Image(m, origin - m @ origin, mirror.parity * round(np.linalg.det(m)), mirror.parts)
            for m, mirror in self.elements
        ]

    @property
    def dirichlet(self) -> list[str]:
        """The walls that the current runs along, and that B crosses."""
        walls = zip(self.chamber.names, self.walls, strict=True)
        return [name for name, mirror in walls if mirror.parity > 0]

    def Keeps(self, pattern: Pattern) -> bool:
        return all(mirror.Keeps(pattern) for mirror in self.walls)

    def Symmetric(self, pattern: Pattern) -> Pattern:
        """That part of these currents which has the symmetry."""
        shares = {}
        for name in pattern:
            terms = [m.parity * m.senses[name] * pattern[m.parts[name]] for _, m in self.elements]
            share = float(np.mean(terms))
            shares[name] = share if abs(share) > 1e-12 * np.abs(terms).max() else 0.0
        return shares

    def Strands(self, winding: str) -> int:
        """Into how many parallel ones the planes along its current cut it."""
        along = [
            (matrix, mirror)
            for matrix, mirror in self.elements
            if abs(np.trace(matrix) - 1) < SAME_MATRIX and np.linalg.det(matrix) < 0
            if mirror.parts[winding] == winding and mirror.senses[winding] > 0
        ]
        return len(_products(along, self.identity))


def _plane_text(normal: Floats, point: Floats) -> str:
    axis = int(np.abs(normal).argmax())
    normal = normal * np.sign(normal[np.flatnonzero(normal.round(6))[0]])
    if abs(normal[axis]) > 1 - SAME_MATRIX**2:
        return f"{AXES[axis]} = {point[axis]:g}"
    terms = [f"{part:.4g} {name}" for part, name in zip(normal.round(6), AXES, strict=True) if part]
    reach = np.abs(point).max() or 1.0
    height = round(point @ normal / reach, SHOWN_DIGITS) * reach + 0.0
    return f"{' + '.join(terms).replace('+ -', '− ')} = {height:g}"


class Symmetry:
    """The mirror planes that a `Device` has found and used. It prints them, with their conditions.

    Attributes:
        copies: The number of meshed parts that make the whole.
    """

    def __init__(self, group: Group, scale: float, size: float) -> None:
        self.copies = len(group.images)
        point = (np.array(group.chamber.origin) / size).round(SHOWN_DIGITS) * size / scale + 0.0
        wedge = group.chamber.wedge
        self._shape = f", a wedge of {180 / wedge:.3g}°," if wedge > 2 else ""
        self._planes = [
            f"{_plane_text(normal, point)} ({'H×n = 0' if mirror.parity > 0 else 'B·n = 0'})"
            for normal, mirror in zip(group.chamber.normals, group.walls, strict=True)
        ]

    def __repr__(self) -> str:
        if not self._planes:
            return "no plane of symmetry is used: the whole device is meshed"
        planes = ", ".join(self._planes)
        return printable(f"1/{self.copies} of the device{self._shape} is meshed, cut at {planes}")
