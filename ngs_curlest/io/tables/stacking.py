"""The fill factor of a stack of sheets, where a file states one beside the curve."""

import re
from collections.abc import Iterator

_STATED = re.compile(
    r"(?i)(?:lam[ _]?fill|(?:fill(?:ing)?|stack(?:ing)?|lamination|packing)[ _-]?fac(?:tor)?"
    r"|(?:f(?:ü|ue)ll|stapel)faktor)"
    r"(?:[ _]+k_?\w{0,2}\b)?(?:[^\w\n]|of|is)*(\d*[.,]?\d+(?:e[-+]?\d+)?)"
)


def stated_fill(text: str) -> float | None:
    for stated in _STATED.findall(text)[:1]:
        value = float(stated.replace(",", "."))
        fill = value / 100 if value > 1 else value
        if 0 < fill <= 1:
            return fill
    return None


def fill_doubts(text: str) -> Iterator[str]:
    """A `BHCurve` does not apply it: the table may include it, and a stack has a direction."""
    fill = stated_fill(text)
    if fill is not None and fill < 1:
        yield (
            f"The fill factor of {fill:g} is not applied: the curve is the table's own. For the "
            f"stack, use Laminated.Load, or Iron(shape, curve, stacking={fill:g}). Along its "
            f"sheets that has {fill:g} * curve.B + {1 - fill:g} * MU0 * curve.H."
        )
