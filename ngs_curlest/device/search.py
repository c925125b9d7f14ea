"""Finding the smallest part of a device whose images make the whole."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..fields.frames import lengths
from ..goals.ball import NARROWEST
from ..incident.emitter import Emitter
from ..mesh.solids import OCC_ERRORS
from ..meshing.chamber import Chamber
from ..meshing.isolation import Breakdown
from ..meshing.quiet import silenced
from ..numerics.arrays import Floats
from . import candidates
from .courses import Course
from .laws import sheet_normals
from .layout import Layout
from .mirrors import Mirror, Mirrors, Pattern
from .moments import Move, joined
from .parts import Radial, as_tuple
from .sectors import Needs, find_sectors
from .symmetry import Group

SAME_ANGLE = 1e-9


class _Choice(NamedTuple):
    """Of planes, by their numbers in the order of the chamber's walls."""

    planes: tuple[int, ...]
    wedge: int = 2

    @property
    def copies(self) -> int:
        return 2 if len(self.planes) == 1 else self.wedge * 2 ** (len(self.planes) - 1)


def _choices(normals: Sequence[Floats]) -> Iterator[_Choice]:
    for first in range(len(normals)):
        yield _Choice((first,))
    for first, second in combinations(range(len(normals)), 2):
        axis = np.cross(normals[first], normals[second])
        angle = math.atan2(lengths(axis), abs(normals[first] @ normals[second]))
        wedge = round(math.pi / angle)
        if wedge > NARROWEST or abs(angle - math.pi / wedge) > SAME_ANGLE:
            continue
        pair = (first, second) if wedge == 2 else (second, first)
        yield _Choice(pair, wedge)
        for third, normal in enumerate(normals):
            if lengths(np.cross(normal, axis)) < SAME_ANGLE:
                yield _Choice((*pair, third), wedge)


def _chamber(choice: _Choice, normals: Sequence[Floats], origin: Floats) -> Chamber:
    first = normals[choice.planes[0]]
    if len(choice.planes) == 1:
        axis = int(np.abs(first).argmax())
        second = np.cross(np.eye(3)[axis - 1], first)
        second /= lengths(second)
        frame = np.roll([first, second, np.cross(first, second)], axis, axis=0)
        axes: tuple[int, ...] = (axis,)
    else:
        y = normals[choice.planes[1]]
        x = first - (first @ y) * y
        x *= (-1 if first @ y > SAME_ANGLE else 1) / lengths(x)
        frame = np.array([x, y, np.cross(x, y)])
        axes = tuple(range(len(choice.planes)))
    return Chamber(axes, choice.wedge, as_tuple(origin), tuple(map(as_tuple, frame + 0.0)), True)


def _directions(layout: Layout) -> list[Floats]:
    remanences = [magnet.remanence for magnet in layout.magnets.values()]
    vectors = [each.axis if isinstance(each, Radial) else each for each in remanences]
    vectors += sheet_normals(layout.parts.values())
    return [np.array(vector) for vector in (*vectors, layout.applied_field) if vector]


def no_symmetry(layout: Layout) -> Group:
    identity = Mirror(1, {name: name for name in layout.parts}, dict.fromkeys(layout.windings, 1))
    return Group(Chamber(), (), identity)


def _groups_through(
    point: Floats, normals: Sequence[Floats], mirrors: Mirrors, patterns: Sequence[Pattern]
) -> Iterator[tuple[Chamber, tuple[Mirror, ...]]]:
    """The smallest chamber; and if that is a wedge, the smallest with right angles."""
    moves = [Move.Reflection(normal, point) for normal in normals]
    tried = [(move, mirrors.Likely(move, patterns)) for move in moves]
    moves = [move for move, mirror in tried if mirror]
    normals = [move.direction for move in moves]
    likely = [mirror for _, mirror in tried if mirror]
    has_wedge = False
    for choice in sorted(_choices(normals), key=lambda choice: -choice.copies):
        verdicts = (mirrors.MapsShapes(moves[plane], likely[plane]) for plane in choice.planes)
        if not (has_wedge and choice.wedge > 2) and all(verdicts):
            chamber = _chamber(choice, normals, mirrors.unit * point)
            yield chamber, tuple(likely[plane] for plane in choice.planes)
            if choice.wedge == 2:
                return
            has_wedge = True


class Found(NamedTuple):
    groups: list[Group]
    """The largest first, and at last that without planes."""
    courses: dict[str, Course]


def find_groups(
    layout: Layout,
    patterns: Sequence[Pattern],
    bodies: Sequence[set[str]] | None = None,
    fields: Sequence[Emitter] = (),
) -> Found:
    """Those that keep the sources, these currents, and these fields of filaments.

    Sectors are sought too if the `bodies` are given, on which forces or torques are wanted.
    """
    trivial = no_symmetry(layout)
    if layout.symmetry is None:
        return Found([trivial], {})
    patterns = [layout.ampere_turns, *patterns]
    with silenced():
        try:
            mirrors = Mirrors(layout, fields)
        except (*OCC_ERRORS, Breakdown):  # meshing will say what is wrong
            return Found([trivial], {})
        parts = list(mirrors.moments.values())
        whole = joined(parts)
        shapes = list(mirrors.shapes.values())
        normals = candidates.normals(shapes, parts, whole, _directions(layout), mirrors.size)
        centres = candidates.centres(whole, mirrors.size, mirrors.unit)
        groups = [
            Group(chamber, walls, trivial.identity)
            for point in centres
            for chamber, walls in _groups_through(point, normals, mirrors, patterns)
        ]
        groups.sort(key=lambda group: -len(group.images))
        if bodies is not None and not layout.incident.emitter.terms:
            sheets = map(np.array, sheet_normals(layout.parts.values()))
            directions = candidates.turning_axes(parts, whole, [*_directions(layout), *sheets])
            axes = [(direction, point) for point in centres for direction in directions]
            rival = [*groups, trivial][0]
            groups[:0] = find_sectors(layout, mirrors, axes, Needs(patterns, bodies), rival)
    courses = {name: mirrors.Course(name) for name in layout.windings if groups}
    return Found([*groups, trivial], courses)
