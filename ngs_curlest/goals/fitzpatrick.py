"""Fitzpatrick's function is a part of each law now."""

from ..model.curves.law import BHCurve
from ..model.laws.interface import Law
from ..model.laws.isotropic import Isotropic
from ..numerics.arrays import Floats


def excess(law: BHCurve | Law, P: Floats, Q: Floats) -> Floats:
    return (Isotropic(law) if isinstance(law, BHCurve) else law).Excess(P, Q)
