"""Warning of what is probably not meant, once, and keeping it for the printed results."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import warn
from ..model.curves.points import wrong_unit
from ..model.model import Model


def doubted(model: Model, doubts: Sequence[str], told: Sequence[str] = ()) -> Model:
    """The model with these doubts. The user has been `told` of some, and of those about curves."""
    for doubt in doubts:
        if doubt not in told:
            warn(doubt)
    of_curves = [wrong_unit(curve.H, curve.B) for curve in model.material.curves if curve]
    every = dict.fromkeys([*model.doubts, *doubts, *of_curves])
    return replace(model, doubts=tuple(filter(None, every)))
