"""Where a device may have mirror planes and axes. All pass through the centre of its volume."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np
from netgen import occ

from ..fields.frames import lengths
from ..mesh.solids import centre_of
from ..numerics.arrays import Floats
from .moments import ALIKE, Moments, reflection

WEDGE = 12
"""A round device is cut to a wedge of π over this."""
ROUND_DIGITS = 5
"""Of the device's size. A centre that is near to such a number was probably drawn there."""
NEARLY_ROUND, NOISE = 1e-6, 1e-11
MOST_FACES = 300
"""Of the largest ones, whose pairs are tried."""
SAME_DIRECTION = 1e-6


def centres(whole: Moments, size: float, unit: float) -> list[Floats]:
    """The likelier first. `size` and the centres are in `unit`, which is that of the moments."""
    digits = ROUND_DIGITS - math.ceil(math.log10(size * unit))
    rounded = np.round(whole.centre * unit, digits) / unit
    rounded = np.where(np.abs(rounded - whole.centre) < NEARLY_ROUND * size, rounded, whole.centre)
    is_same = np.abs(rounded - whole.centre).max() < NOISE * size
    return [rounded + 0.0] if is_same else [rounded + 0.0, whole.centre]


def _between_like_faces(shapes: Sequence[occ.TopoDS_Shape], centre: Floats, size: float) -> Floats:
    faces = sorted((face for shape in shapes for face in shape.faces), key=lambda f: -f.mass)
    faces = faces[:MOST_FACES]
    arms = np.array([centre_of(face) - centre for face in faces])
    marks = np.column_stack([np.sqrt([abs(face.mass) for face in faces]), lengths(arms)])
    is_like = np.abs(marks[:, None] - marks).max(axis=2) < ALIKE * size
    first, second = np.nonzero(np.triu(is_like, 1))
    differences = arms[first] - arms[second]
    return differences[lengths(differences) > 100 * ALIKE * size]


def _round_about(axis: Floats) -> Iterator[Floats]:
    """The planes of a wedge, and of a quarter."""
    along = np.eye(3)[np.argmax(np.abs(axis) < 0.7)]
    first = np.cross(axis, along) / lengths(np.cross(axis, along))
    second = np.cross(first, axis)
    angle = math.pi / WEDGE
    yield from (first, second, math.sin(angle) * second - math.cos(angle) * first)


def _distinct(vectors: Sequence[Floats]) -> list[Floats]:
    """Of length one, with the largest component positive."""
    found = np.empty((0, 3))
    for vector in vectors:
        if lengths(vector) > 0:
            unit = vector / lengths(vector) * np.sign(vector[np.abs(vector).argmax()])
            if not (lengths(np.cross(found, unit)) < SAME_DIRECTION).any():
                found = np.vstack([found, unit])
    return list(found)


def _keeps_inertia(whole: Moments, normal: Floats) -> bool:
    matrix = reflection(normal)
    change = matrix @ whole.inertia @ matrix - whole.inertia
    return bool(np.abs(change).max() <= ALIKE * np.trace(whole.inertia))


def turning_axes(
    parts: Sequence[Moments], whole: Moments, directions: Sequence[Floats]
) -> list[Floats]:
    """Of turns, the more exact first. Each is a principal axis of the whole."""
    largest = max(parts, key=lambda part: part.volume)
    principal = [axis for part in (whole, largest) for axis in np.linalg.eigh(part.inertia)[1].T]
    tried = _distinct([*np.eye(3), *directions, *principal])
    return [axis for axis in tried if _keeps_inertia(whole, axis)]


def normals(
    shapes: Sequence[occ.TopoDS_Shape],
    parts: Sequence[Moments],
    whole: Moments,
    directions: Sequence[Floats],
    size: float,
) -> list[Floats]:
    """The more exact first. `directions` are those of the sources."""
    keeps_inertia = partial(_keeps_inertia, whole)
    arms = [part.centre - whole.centre for part in parts]
    leading = _distinct([*directions, *(arm for arm in arms if lengths(arm) > 100 * ALIKE * size)])
    principal = [axis for part in (whole, *parts) for axis in np.linalg.eigh(part.inertia)[1].T]
    of_faces = _between_like_faces(shapes, whole.centre, size)
    axes = _distinct(
        [n for n in _distinct([*np.eye(3), *leading, *of_faces, *principal]) if keeps_inertia(n)]
    )
    found = list(axes[:3] if np.array_equal(axes[:3], np.eye(3)) else [])
    for axis in axes:
        wedge = list(_round_about(axis))
        found += wedge if all(map(keeps_inertia, wedge)) else []
    across = [np.cross(a, b) for a, b in combinations([*leading, *principal[:3]], 2)]
    across = [normal for normal in across if lengths(normal) > 100 * SAME_DIRECTION]
    exact = [axis for axis in axes if np.abs(axis).max() == 1]
    return [n for n in _distinct([*exact, *found, *axes, *across]) if keeps_inertia(n)]
