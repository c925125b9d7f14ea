"""Results as plain text and as HTML."""

import html
import math
from collections.abc import Sequence

from ..spelling import printable

Rows = Sequence[Sequence[str]]


def outwards(low: float, high: float) -> tuple[str, str]:
    """Rounded so that the printed interval still encloses."""
    size = max(abs(low), abs(high))
    if not size:
        return "0", "0"
    digits = min(12, 3 + max(0, math.ceil(math.log10(size / ((high - low) or size)))))
    step = 10.0 ** (math.floor(math.log10(size)) - digits + 1)
    return (
        f"{math.floor(low / step) * step:.{digits}g}",
        f"{math.ceil(high / step) * step:.{digits}g}",
    )


def plain_table(rows: Rows, notes: Sequence[str] = ()) -> str:
    """Columns side by side, and a line for each note."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return printable("\n".join([*lines, *notes]))


def html_table(rows: Rows, notes: Sequence[str] = (), headings: Sequence[str] = ()) -> str:
    """For a notebook."""

    def tagged(tag: str, cells: Sequence[str]) -> str:
        return "".join(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells)

    lines = [tagged("th", headings), *(tagged("td", row) for row in rows)]
    body = "".join(f"<tr>{line}</tr>" for line in lines if line)
    return f"<table>{body}</table>{tagged('p', notes)}"


def coverage(is_open: bool, model_error: float | None, knows_shape: bool, of: str) -> str:
    """In one line, what a guarantee covers. `model_error` is None if it can no longer be had."""
    if model_error is None:
        error = "not known, as the problem has changed"
    else:
        error = f"about {100 * model_error:.2g} % of {of} (estimated)" if model_error else "none"
        if not knows_shape:
            error = f"{error}, but for the shape" if model_error else "unknown"
            error += ", as the mesh has no geometry"
    space = "free space" if is_open else "a closed box"
    return f"the meshed model in {space}; model error: {error}"
