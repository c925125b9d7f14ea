"""The rotations and translations by which a periodic mesh repeats, from Netgen's pairs."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...numerics.arrays import Floats, Ints
from .adjacency import components

SAME_PLACE = 1e-7
"""Relative to the mesh's diameter: how well the image of one side must meet the other."""
SAME_MAP = 1e-5
"""The same for two maps that are meant to be one, and for directions."""
_SKEW = np.array([0.5377, 0.3188, 0.7803])
"""No translation is likely to be at right angles to it."""

Signs: TypeAlias = tuple[int, ...]
"""For each of Netgen's identifications, or one for all. 0 leaves its faces as walls."""


class Repeat(NamedTuple):
    """The map g(x) = `matrix` x + `shift`, with H(gx) = `sign` · `matrix` H(x)."""

    matrix: Floats
    shift: Floats
    sign: int
    order: int
    """N for a rotation by 2π/N, and 0 for a translation."""
    axis: Floats
    """A unit vector: that of the rotation, by the right-hand rule, or along the translation."""
    origin: Floats
    """A point on the axis of a rotation."""

    def Moved(self, points: Floats) -> Floats:
        return points @ self.matrix.T + self.shift

    def Inverse(self) -> "Repeat":
        return self._replace(matrix=self.matrix.T, shift=-self.shift @ self.matrix, axis=-self.axis)

    def __str__(self) -> str:
        kind = "periodic" if self.sign > 0 else "antiperiodic"
        if self.order:
            return f"{kind} by {360 / self.order:.4g}°"
        shift = self.shift * (np.abs(self.axis) > SAME_MAP) + 0.0
        return "{} by ({:.4g}, {:.4g}, {:.4g})".format(kind, *shift)


def periodic_pairs(mesh: ngsolve.Mesh) -> Ints:
    """(pair, 3): a vertex, its image, and the number of their identification."""
    if not mesh.ngmesh.GetNrIdentifications():
        return np.empty((0, 3), int)
    rows = [(*pair, number) for pair, number in mesh.GetPeriodicNodePairs(ngsolve.VERTEX)]
    pairs = np.array(rows, int).reshape(-1, 3)
    return pairs[(pairs[:, :2] < mesh.nv).all(axis=1)]  # the others are nodes on edges


def ranking(points: Floats, pairs: Ints) -> Ints:
    """A place for each vertex, in an order that a face and its image have in common."""
    labels = components(pairs[:, :2].T, len(points))
    places = np.empty(len(points), np.int32)
    places[np.lexsort((points @ _SKEW, labels))] = np.arange(len(points))
    return places


def refusal(fault: str) -> CurlEstError:
    return CurlEstError(f"The mesh cannot be taken as periodic: {fault}")


def _rotation(axis: Floats, angle: float) -> Floats:
    turn = np.cross(np.eye(3), axis)
    return np.eye(3) + np.sin(angle) * turn + (1 - np.cos(angle)) * turn @ turn


def _nearest_rotation(sources: Floats, images: Floats) -> tuple[Floats, float]:
    """Its axis and its angle, by Kabsch's method."""
    from scipy.spatial.transform import Rotation  # slow to import

    left, _, right = np.linalg.svd((images - images.mean(0)).T @ (sources - sources.mean(0)))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    vector = Rotation.from_matrix(left @ right).as_rotvec()
    angle = float(np.linalg.norm(vector))
    return vector / (angle or 1.0), angle


def fitted(sources: Floats, images: Floats, sign: int, diameter: float) -> Repeat:
    """The translation, or the rotation by a whole fraction of a turn, that takes these to those."""
    tolerance = SAME_PLACE * diameter
    shift = (images - sources).mean(axis=0)
    length = np.linalg.norm(shift)
    if length > tolerance >= np.abs(images - sources - shift).max():
        return Repeat(np.eye(3), shift, sign, 0, shift / length, np.zeros(3))
    axis, angle = _nearest_rotation(sources, images)
    order = round(2 * np.pi / max(angle, SAME_MAP))
    matrix = _rotation(axis, 2 * np.pi / order)
    shift = (images - sources @ matrix.T).mean(axis=0)
    across = np.eye(3) - matrix + np.outer(axis, axis)
    origin = np.linalg.solve(across, shift - (shift @ axis) * axis)
    origin += ((sources.mean(axis=0) - origin) @ axis) * axis
    repeat = Repeat(matrix, origin - matrix @ origin, sign, order, axis, origin)
    misfit = np.abs(repeat.Moved(sources) - images).max()
    if angle <= SAME_MAP or not misfit <= tolerance:
        raise refusal(
            "its identified points are not images under one translation, or one rotation by 360° "
            f"over a whole number. The nearest turns by {np.degrees(angle):.6g}°. Give Identify "
            "such a map, and leave the mesh's points where they are."
        )
    if sign < 0 and order % 2:
        raise refusal(
            f"a field that changes its sign every {360 / order:.4g}° would differ from itself "
            "after a full turn. Use periodic=1, or a sector of which an even number make the whole."
        )
    return repeat


def are_alike(first: Repeat, second: Repeat, points: Floats, diameter: float) -> bool:
    """Whether the two move these points alike."""
    return bool(np.abs(first.Moved(points) - second.Moved(points)).max() <= SAME_MAP * diameter)


def require_commuting(repeats: Sequence[Repeat]) -> None:
    """Only then do the images of the mesh fit together in the one way that we assume."""
    rotations = [repeat.axis for repeat in repeats if repeat.order]
    translations = np.reshape([repeat.axis for repeat in repeats if not repeat.order], (-1, 3))
    is_sound = len(rotations) <= 1 and np.linalg.det(translations @ translations.T) > SAME_MAP
    for axis in rotations:
        is_sound &= np.abs(np.cross(translations, axis)).max(initial=0.0) <= SAME_PLACE
    if not is_sound:
        raise refusal(
            f"it is {' and '.join(map(str, repeats))}. Identify faces by one rotation, perhaps "
            "with a translation along its axis, or by up to three independent translations."
        )
