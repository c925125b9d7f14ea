"""`Laminated`: a stack of insulated sheets, as a value of `mu`."""

import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import CurlEstError, CurlEstWarning
from ...io.tables.choices import Choices
from ...io.tables.read import read_stack
from ...numerics.arguments import real_in, uniform_vector
from .law import BHCurve, unchecked_curve


@dataclass(frozen=True, init=False)
class Laminated:
    """Thin sheets of steel with non-magnetic gaps between them. Pass it as `mu`, or in its dict.

    It is the exact limit of ever thinner sheets. The gaps have the permeability MU0.

    Args:
        law: The steel's own: a `BHCurve`, or a permeability in H/m.
        stacking: The steel's share of the volume, such as 0.95.
        across: The normal of the sheets, of any length.

    Attributes:
        law, stacking, across: As they were given, with the normal of length one.
    """

    law: float | BHCurve
    stacking: float
    across: tuple[float, float, float]

    def __init__(
        self, law: float | BHCurve, stacking: float, across: Sequence[float] = (0, 0, 1)
    ) -> None:
        if not isinstance(law, BHCurve):
            law = real_in(law, "law, unless it is a BHCurve,", 0.0, sys.float_info.max)
        stacking = real_in(stacking, "stacking, the steel's share of the volume,", 0.0, 1.0)
        normal = uniform_vector(across, "across")
        if not normal.any():
            raise CurlEstError("across is zero. Give the sheets' normal, such as (0, 0, 1).")
        normal /= np.abs(normal).max()
        normal /= np.linalg.norm(normal)
        vars(self).update(law=law, stacking=stacking, across=tuple(normal.tolist()))

    @classmethod
    def Load(
        cls,
        path: str | os.PathLike[str],
        across: Sequence[float] = (0, 0, 1),
        *,
        table: int | str | None = None,
        columns: tuple[int | str, int | str] | None = None,
        units: tuple[str, str] | None = None,
        quantity: str | None = None,
        decimal: str | None = None,
        interpolation: str = "pchip",
    ) -> "Laminated":
        """Return the stack of a file that states a fill factor beside the steel's own curve.

        Args:
            path, table, columns, units, quantity, decimal, interpolation: As for `BHCurve.Load`.
            across: The normal of the sheets.
        """
        H, B, fill, doubts = read_stack(path, Choices(table, columns, units, quantity, decimal))
        stack = cls(unchecked_curve(H, B, interpolation), fill, across)
        for doubt in doubts:
            warnings.warn(doubt, CurlEstWarning, stacklevel=2)
        return stack
