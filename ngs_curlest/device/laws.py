"""The law of a part: as `Magnetostatics` takes it, and as a symmetry must keep it."""

from collections.abc import Iterable

import ngsolve
import numpy as np

from ..constants import MU0
from ..fields.expressions import Function
from ..fields.sampling import POSITION
from ..model.curves.laminated import Laminated
from ..model.curves.law import BHCurve
from ..model.curves.magnet import MagnetCurve
from ..numerics.arrays import Floats
from .parts import Iron, Magnet, Part, Radial, Vector, Winding

SAME_NORMAL = 1e-9
"""The angle between the sheets of a stack and of its image."""


def mu_of(part: Part, scale: float) -> object:
    """As a value of `mu`, on a mesh in metres."""
    if isinstance(part, Iron):
        law = part.law if isinstance(part.law, BHCurve) else part.law * MU0
        return law if part.stacking == 1 else Laminated(law, part.stacking, part.across)
    return (part.curve or part.mu_r * MU0) if isinstance(part, Magnet) else MU0


def remanence_of(magnet: Magnet, scale: float) -> object:
    """As a value of `remanence`, on a mesh in metres."""
    radial = magnet.remanence
    if not isinstance(radial, Radial):
        return radial
    axis = Function(radial.axis)
    arm = POSITION - scale * Function(radial.through)
    outward = arm - (arm * axis) * axis
    distance = ngsolve.Norm(outward)
    return radial.tesla * outward / ngsolve.IfPos(distance, distance, 1.0)


def as_lists(curve: BHCurve | MagnetCurve) -> list[object]:
    """All that defines it."""
    H, B, *others = curve.__getstate__()
    return [H.tolist(), B.tolist(), *others]


def sheet_normals(parts: Iterable[Part]) -> list[Vector]:
    """Of the stacks. A plane of symmetry that cuts one is parallel or normal to its sheets."""
    return [part.across for part in parts if isinstance(part, Iron) and part.stacking < 1]


def _law_of(part: Part) -> tuple[object, ...]:
    if isinstance(part, Winding):
        return "winding", part.kind
    if isinstance(part, Magnet):
        return "magnet", part.mu_r, part.curve and as_lists(part.curve)
    assert isinstance(part, Iron)
    law = as_lists(part.law) if isinstance(part.law, BHCurve) else part.law
    return "iron", law, part.stacking


def has_law_of_image(other: Part, part: Part, matrix: Floats) -> bool:
    """Whether `other` has the law of `part`, turned or reflected by the orthogonal `matrix`.

    The remanences are compared apart, since they decide the sign.
    """
    if _law_of(other) != _law_of(part):
        return False
    pairs = zip(sheet_normals([part]), sheet_normals([other]), strict=True)
    return all(np.linalg.norm(np.cross(matrix @ own, image)) <= SAME_NORMAL for own, image in pairs)
