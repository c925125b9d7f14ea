"""The law of a part: as `Magnetostatics` takes it, and as a symmetry must keep it."""

import ngsolve

from ..constants import MU0
from ..fields.expressions import Function
from ..fields.sampling import POSITION
from ..model.curves.law import BHCurve
from ..numerics.arrays import Floats
from .parts import Iron, Magnet, Part, Radial, Winding


def mu_of(part: Part, scale: float) -> object:
    """As a value of `mu`, on a mesh in metres."""
    if isinstance(part, Iron):
        return part.law if isinstance(part.law, BHCurve) else part.law * MU0
    return part.mu_r * MU0 if isinstance(part, Magnet) else MU0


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


def _law_of(part: Part) -> tuple[object, ...]:
    if isinstance(part, Winding):
        return "winding", part.kind
    if isinstance(part, Magnet):
        return "magnet", part.mu_r
    assert isinstance(part, Iron)
    if isinstance(part.law, BHCurve):
        H, B, interpolation = part.law.__getstate__()
        return "iron", H.tolist(), B.tolist(), interpolation
    return "iron", part.law


def has_law_of_image(other: Part, part: Part, matrix: Floats) -> bool:
    """Whether `other` has the law of `part`, turned or reflected by the orthogonal `matrix`.

    The remanences are compared apart, since they decide the sign.
    """
    return _law_of(other) == _law_of(part)
