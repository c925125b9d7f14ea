"""The law that a user's value of `mu` stands for."""

from typing import TypeAlias

import numpy as np

from ...constants import MU0
from ...numerics.arrays import Floats
from ..curves.laminated import Laminated
from ..curves.law import BHCurve
from ..curves.magnet import MagnetCurve, about_its_centre
from .interface import Law
from .isotropic import Isotropic
from .magnet import EasyAxis
from .stack import Stack, mean_slopes

Described: TypeAlias = BHCurve | Laminated | MagnetCurve
"""What `mu` takes beside numbers and functions."""


def law_of(value: object) -> Law | None:
    """None if it is linear."""
    if isinstance(value, BHCurve):
        return Isotropic(value)
    if isinstance(value, MagnetCurve):
        odd, origin = about_its_centre(value)
        table = value.H[0], odd.H[-1] - origin
        return EasyAxis(odd, origin, value.mu_r_across * MU0, table)
    if isinstance(value, Laminated) and isinstance(value.law, BHCurve):
        if value.stacking == 1:
            return Isotropic(value.law)
        return Stack(value.law, value.stacking, np.array(value.across))
    return None


def linear_part(value: Described) -> float | Floats:
    """The tensor of a stack of linear sheets; of any other law, its largest slope."""
    law = law_of(value)
    if law is not None:
        return law.slope_range[1]
    assert isinstance(value, Laminated) and not isinstance(value.law, BHCurve)
    if value.stacking == 1:
        return value.law
    across, along = mean_slopes(value.law, value.stacking)
    normal = np.outer(value.across, value.across)
    return across * normal + along * (np.eye(3) - normal)
