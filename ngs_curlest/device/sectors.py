"""Finding the narrowest sector of a device whose turned images make the whole."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..goals.force import Force, Torque
from ..goals.goal import Goal, names_in
from ..mesh.solids import Solid
from ..meshing.assembly import work_of
from ..meshing.chamber import Chamber
from ..meshing.isolation import Breakdown, isolated
from ..numerics.arrays import Floats
from .courses import coil_kind
from .cut_angles import SAME_WIDTH, Profile, gaps, profile_of
from .layout import Layout
from .mirrors import Mirror, Mirrors, Pattern
from .moments import Move
from .parts import as_tuple
from .symmetry import Group

MOST_SECTORS = 24
"""A sector is no narrower than the wedge of a round device."""
LEAST_GAIN = 1.5
"""Of the copies, over the planes alone. The sides of a sector cost some elements."""
THROUGH_WINDING = 0.5
"""A gap counts this much of its width if the side would pass through a winding."""
CLEARANCE = math.radians(2)
"""A part that is nearer to a side counts as cut. A force on it alone would have too little air."""
ANGLES = 2
"""So many are tried for one sector, in case that cutting or meshing fails."""


def bodies_of(layout: Layout, goals: Iterable[Goal]) -> list[set[str]]:
    """The parts on which each force or torque is wanted."""
    moving = (goal for goal in goals if isinstance(goal, Force | Torque))
    return [layout.Region(region) for goal in moving for region in names_in(goal).regions]


class Needs(NamedTuple):
    """What the sources and the goals ask of a symmetry."""

    patterns: Sequence[Pattern]
    """The currents that must have it."""
    bodies: Sequence[set[str]] = ()
    """The parts on which a force or a torque is wanted."""


def _profiles(solids: list[Solid], chamber: Chamber) -> dict[str, Profile]:
    return {solid.part: profile_of(chamber.IntoFrame(solid.shape, solid.unit)) for solid in solids}


class _Axis:
    """One that the device may turn about. Its point is in the unit of the `Mirrors`."""

    def __init__(self, mirrors: Mirrors, direction: Floats, point: Floats, needs: Needs) -> None:
        self._mirrors = mirrors
        self.direction = direction
        self.point = point
        self.reflection = Move.Reflection(direction, point)
        self.across = mirrors.Likely(self.reflection, needs.patterns)
        """The plane at right angles, if that is likely to be a mirror."""

    def Turn(self, count: int) -> Move:
        return Move.Turn(self.direction, self.point, 2 * math.pi / count)

    def Sector(self, count: int, is_halved: bool, angle: float = 0.0) -> Chamber:
        """The angle counts from the coordinate axis that is most nearly at right angles."""
        axis = self.direction
        first = np.eye(3)[np.abs(axis).argmin()]
        first = first - (first @ axis) * axis
        first /= lengths(first)
        x = math.cos(angle) * first + math.sin(angle) * np.cross(axis, first)
        frame = tuple(map(as_tuple, np.array([x, np.cross(axis, x), axis]) + 0.0))
        origin = as_tuple(self._mirrors.unit * self.point)
        return Chamber((2,) if is_halved else (), 2, origin, frame, True, count)

    @cached_property
    def profiles(self) -> dict[str, Profile]:
        """By part. Empty if OpenCASCADE fails."""
        mirrors = self._mirrors
        solids = [Solid(name, shape, mirrors.unit) for name, shape in mirrors.shapes.items()]
        job = partial(_profiles, solids, self.Sector(1, is_halved=False))
        try:
            return isolated(job, "measuring", work_of(solids))
        except Breakdown:
            return {}


def _reverses_a_winding(group: Group) -> bool:
    """The axis then passes through its conductor, where the current would have no one sense."""
    return any(
        mirror.parts[name] == name and sense < 0
        for matrix, mirror in group.elements
        for name, sense in mirror.senses.items()
        if np.linalg.det(matrix) > 0
    )


def _placed(layout: Layout, axis: _Axis, group: Group, needs: Needs) -> list[Group]:
    """This sector at its best angles. At none, if each cuts a part that must stay whole."""
    count = group.chamber.sector
    period = 2 * math.pi / count
    profiles = axis.profiles
    toroids = {name for name in layout.windings if coil_kind(layout, name) == "toroidal"}
    scored = []
    for angle, width in gaps(list(profiles.values()), period) if profiles else []:
        clearances = {name: own.Clearance(angle, period) for name, own in profiles.items()}
        cut = {name for name, clearance in clearances.items() if clearance < CLEARANCE}
        chamber = axis.Sector(count, bool(group.walls), angle)
        placed = replace(group, chamber=chamber, cut_parts=tuple(sorted(cut)))
        if not cut & toroids and all(map(placed.Frees, needs.bodies)):
            cuts_winding = not all(clearances[name] for name in layout.windings)
            score = width * (THROUGH_WINDING if cuts_winding else 1.0)
            scored.append((round(score, SAME_WIDTH), placed))
    return [placed for _, placed in sorted(scored, key=lambda pair: -pair[0])[:ANGLES]]


class _Choice(NamedTuple):
    axis: _Axis
    sectors: int
    walls: tuple[Mirror, ...]

    @property
    def copies(self) -> int:
        return self.sectors * 2 ** len(self.walls)


def _choices(axes: Sequence[_Axis]) -> Iterator[_Choice]:
    for axis in axes:
        for walls in [(axis.across,), ()] if axis.across else [()]:
            yield from (_Choice(axis, count, walls) for count in range(2, MOST_SECTORS + 1))


def find_sectors(
    layout: Layout,
    mirrors: Mirrors,
    lines: Sequence[tuple[Floats, Floats]],
    needs: Needs,
    rival: Group,
) -> list[Group]:
    """The best one, at a few angles, if it is well smaller than the `rival`'s chamber.

    Each of the `lines` is the direction of an axis, and a point on it. The cheap tests come first.
    """
    axes = [_Axis(mirrors, direction, point, needs) for direction, point in lines]
    choices = [own for own in _choices(axes) if own.copies >= LEAST_GAIN * len(rival.images)]
    for axis, count, walls in sorted(choices, key=lambda choice: -choice.copies):
        move = axis.Turn(count)
        turn = mirrors.Likely(move, needs.patterns)
        if turn is None or turn.parity**count < 0 or not mirrors.MapsCorners(move, turn):
            continue
        group = Group(axis.Sector(count, bool(walls)), walls, rival.identity, turn)
        placed = [] if _reverses_a_winding(group) else _placed(layout, axis, group, needs)
        claims = [(move, turn), *((axis.reflection, wall) for wall in walls)]
        if placed and all(mirrors.MapsShapes(*claim) for claim in claims):
            return placed
    return []
