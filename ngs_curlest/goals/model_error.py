"""About how much a goal of the drawn device differs from that of the meshed model.

A goal is the derivative of the coenergy by the strength of its second problem's source. So its
change with the shape is the derivative of the coenergy's change, in the direction (H*, B*).
"""

from functools import partial

from ..certify.deviation import Deviation
from ..certify.displacement import Places
from ..fields.frames import dots
from ..numerics.arrays import Floats
from ..reconstruct.reconstruction import Reconstruction
from .applied import applied_linkage
from .goal import Functional
from .second import Second


def mixed_pressure(
    places: Places, normals: Floats, H: Floats, B: Floats, second: Second, lifted: Floats | None
) -> Floats:
    """B_t·H*_t − H_n B*_n"""
    assert second.field.field is not None
    H_star = places.H(second.field.field) + (0.0 if lifted is None else places.H(lifted))
    tangential = dots(B, H_star) - dots(B, normals) * dots(H_star, normals)
    return tangential - dots(H, normals) * dots(places.B(second.admissible), normals)


def goal_deviation(
    reconstruction: Reconstruction,
    deviation: Deviation,
    functional: Functional,
    second: Second,
    value: float,
) -> Floats:
    """By element, in the goal's unit."""
    medium = reconstruction.medium
    # A uniform field adds nothing to a jump, but would to its error. A conductor has only one side.
    is_reduced = medium.screening is None
    field = reconstruction.less_applied if is_reduced else reconstruction.field
    uniform = 0.0 if is_reduced or medium.background is None else medium.background

    def pressure(places: Places, normals: Floats) -> Floats:
        H, B = places.H(field), places.B(reconstruction.induction) + uniform
        if medium.lift is not None:
            H, B = medium.lift.OnSurface(places.elements, H, places.B(reconstruction.flux), normals)
        result = mixed_pressure(places, normals, H, B, second, functional.lifted)
        if functional.mean is not None:  # the region gains that B, and that volume
            assert functional.field is not None
            weight = places.H(functional.field)
            result += dots(B, normals) * dots(weight, normals)
            result -= value * functional.mean[places.elements, None]
            if is_reduced and medium.background is not None:
                result += weight @ medium.background
        return result

    shares = deviation.OfSurfaces(pressure)
    shares += deviation.OfSource(second.admissible, 2 * abs(value))  # a force is quadratic in J
    applied = partial(applied_linkage, reconstruction.discretisation)
    for coil in functional.coils:
        shares += deviation.OfCoil(coil, reconstruction.flux, applied)
    return shares
