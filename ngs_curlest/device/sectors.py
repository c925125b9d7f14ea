"""Finding the narrowest sector of a device whose turned images make the whole."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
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
from .cut_angles import Profile, gaps, profile_of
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
ANGLES = 2
"""So many are tried for one sector, in case that cutting or meshing fails."""
_SAME_WIDTH = 4
"""Digits of a radian. Between equal gaps, round-off shall not choose."""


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


def _chamber(axis: Floats, origin: Floats, count: int, is_halved: bool, angle: float) -> Chamber:
    """The angle counts from the coordinate axis that is most nearly at right angles."""
    first = np.eye(3)[np.abs(axis).argmin()]
    first = first - (first @ axis) * axis
    first /= lengths(first)
    x = math.cos(angle) * first + math.sin(angle) * np.cross(axis, first)
    frame = tuple(map(as_tuple, np.array([x, np.cross(axis, x), axis]) + 0.0))
    return Chamber((2,) if is_halved else (), 2, as_tuple(origin), frame, True, count)


def _profiles(solids: list[Solid], chamber: Chamber) -> dict[str, Profile]:
    return {solid.part: profile_of(chamber.IntoFrame(solid.shape, solid.unit)) for solid in solids}


def _reverses_a_winding(group: Group) -> bool:
    """The axis then passes through its conductor, where the current would have no one sense."""
    return any(
        mirror.parts[name] == name and sense < 0
        for matrix, mirror in group.elements
        for name, sense in mirror.senses.items()
        if np.linalg.det(matrix) > 0
    )


def _placed(layout: Layout, mirrors: Mirrors, group: Group, needs: Needs) -> list[Group]:
    """This sector at its best angles. At none, if each cuts a part that must stay whole."""
    chamber = group.chamber
    solids = [Solid(name, shape, mirrors.unit) for name, shape in mirrors.shapes.items()]
    try:
        profiles = isolated(partial(_profiles, solids, chamber), "measuring", work_of(solids))
    except Breakdown:
        return []
    period = 2 * math.pi / chamber.sector
    toroids = {name for name in layout.windings if coil_kind(layout, name) == "toroidal"}
    axis = np.array(chamber.frame[2])
    scored = []
    for angle, width in gaps(list(profiles.values()), period):
        cut = {name for name, profile in profiles.items() if profile.IsCut(angle, period)}
        turned = _chamber(axis, np.array(chamber.origin), chamber.sector, bool(group.walls), angle)
        placed = replace(group, chamber=turned, cut_parts=tuple(sorted(cut)))
        if not cut & toroids and all(map(placed.Frees, needs.bodies)):
            score = width * (THROUGH_WINDING if cut & set(layout.windings) else 1.0)
            scored.append((round(score, _SAME_WIDTH), placed))
    return [placed for _, placed in sorted(scored, key=lambda pair: -pair[0])[:ANGLES]]


class _Axis(NamedTuple):
    direction: Floats
    point: Floats
    across: Mirror | None
    """The plane at right angles, if that is likely to be a mirror."""


def _likely(
    mirrors: Mirrors, axes: Sequence[_Axis], needs: Needs, identity: Mirror, least: float
) -> Iterator[tuple[Group, list[tuple[Move, Mirror]]]]:
    """Those of at least so many copies, the largest first; with what is left to verify."""
    choices = [
        (count * (1 + is_halved), axis, count, is_halved)
        for axis in axes
        for is_halved in ([True, False] if axis.across else [False])
        for count in range(2, MOST_SECTORS + 1)
    ]
    for copies, axis, count, is_halved in sorted(choices, key=lambda choice: -choice[0]):
        if copies < least:
            return
        move = Move.Turn(axis.direction, axis.point, 2 * math.pi / count)
        turn = mirrors.Likely(move, needs.patterns)
        if turn is None or (turn.parity < 0 and count % 2):
            continue
        chamber = _chamber(axis.direction, mirrors.unit * axis.point, count, is_halved, 0.0)
        walls = (axis.across,) if axis.across and is_halved else ()
        group = Group(chamber, walls, identity, turn)
        if not _reverses_a_winding(group):
            across = Move.Reflection(axis.direction, axis.point)
            yield group, [(move, turn), *((across, wall) for wall in walls)]


def find_sectors(
    layout: Layout,
    mirrors: Mirrors,
    axes: Sequence[tuple[Floats, Floats]],
    needs: Needs,
    rival: Group,
) -> list[Group]:
    """The best one, at a few angles, if it is well smaller than the `rival`'s chamber.

    Each of the `axes` is a direction and a point.
    """
    least = LEAST_GAIN * len(rival.images)
    tried = [
        _Axis(direction, point, mirrors.Likely(Move.Reflection(direction, point), needs.patterns))
        for direction, point in axes
    ]
    for group, claims in _likely(mirrors, tried, needs, rival.identity, least):
        if all(mirrors.MapsShapes(move, mirror) for move, mirror in claims):
            placed = _placed(layout, mirrors, group, needs)
            if placed:
                return placed
    return []
