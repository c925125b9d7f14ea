"""The mirror planes and the turn of a device, and the images of its meshed part that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..goals.whole import Image
from ..mesh.topology.tetmesh import point_text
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
    """The products of the reflections in a chamber's walls, and of a sector's turn."""

    chamber: Chamber
    walls: tuple[Mirror, ...]
    identity: Mirror
    turn: Mirror | None = None
    """From one side of a sector to the other. Its parity is the sign of the field there."""
    cut_parts: tuple[str, ...] = ()
    """Those that the sides of a sector, or their images, pass through or close by."""

    @property
    def generators(self) -> list[tuple[Floats, Mirror]]:
        walls = zip(map(reflection, self.chamber.normals), self.walls, strict=True)
        return [*walls, *([(self.chamber.turn, self.turn)] if self.turn else [])]

    @cached_property
    def elements(self) -> list[tuple[Floats, Mirror]]:
        return _products(self.generators, self.identity)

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

    @property
    def periodic(self) -> int | None:
        """The sign of the field from one side of a sector to the other."""
        return self.turn.parity if self.turn else None

    def Keeps(self, pattern: Pattern) -> bool:
        return all(mirror.Keeps(pattern) for _, mirror in self.generators)

    def Orbit(self, part: str) -> list[str]:
        """What the turns make of it, itself first."""
        orbit = [part]
        while self.turn and self.turn.parts[orbit[-1]] not in orbit:
            orbit.append(self.turn.parts[orbit[-1]])
        return orbit

    def Frees(self, body: set[str]) -> bool:
        """Whether forces on these parts have intervals: each turns into them, or is not cut."""
        return not body & set(self.cut_parts) or all(set(self.Orbit(part)) <= body for part in body)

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


def _axis_text(direction: Floats, point: Floats) -> str:
    axis = int(np.abs(direction).argmax())
    is_plain = abs(direction[axis]) > 1 - SAME_MATRIX**2
    name = AXES[axis] if is_plain else point_text(direction.round(6) + 0.0)
    reach = np.abs(point).max() or 1.0
    nearest = ((point - (point @ direction) * direction) / reach).round(SHOWN_DIGITS) * reach + 0.0
    return f"the axis {name}" + (f" through {point_text(nearest)}" if nearest.any() else "")


class Symmetry:
    """The mirror planes and the sector that a `Device` has found and used. It prints them.

    Attributes:
        copies: The number of meshed parts that make the whole.
    """

    def __init__(self, group: Group, scale: float, size: float) -> None:
        self.copies = len(group.images)
        point = (np.array(group.chamber.origin) / size).round(SHOWN_DIGITS) * size / scale + 0.0
        wedge = group.chamber.wedge
        self._shape = f", a wedge of {180 / wedge:.3g}°," if wedge > 2 else ""
        if group.turn:
            kind = "a periodic" if group.turn.parity > 0 else "an antiperiodic"
            axis = _axis_text(np.array(group.chamber.frame[2]), point)
            self._shape = f", {kind} sector of {360 / group.chamber.sector:.4g}° about {axis},"
        self._planes = [
            f"{_plane_text(normal, point)} ({'H×n = 0' if mirror.parity > 0 else 'B·n = 0'})"
            for normal, mirror in zip(group.chamber.normals, group.walls, strict=True)
        ]

    def __repr__(self) -> str:
        if self.copies == 1:
            return "no plane of symmetry is used: the whole device is meshed"
        planes = f", cut at {', '.join(self._planes)}" if self._planes else ""
        return printable(f"1/{self.copies} of the device{self._shape} is meshed{planes}")
