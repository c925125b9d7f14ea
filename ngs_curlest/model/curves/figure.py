"""The picture of a B-H curve."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from ...constants import MU0
from ...numerics.arrays import Floats
from ...numerics.figures import NotebookFigure

MARGIN = 3.0
"""The axis reaches this factor below the first point and beyond the last."""


def curve_figure(
    H: Floats, flux: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]
) -> Figure:
    """For a table that starts at the origin, which a logarithmic axis leaves out."""
    h = np.union1d(np.geomspace(H[1] / MARGIN, H[-1] * MARGIN, 1000), H[1:])
    figure = NotebookFigure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(h, flux(h), label="curve")
    left.plot(H[1:], flux(H[1:]), "o", markersize=3, color="black", label="table")
    left.set(ylabel="B in T", title="Flux density", ylim=(0, None))
    right.plot(h, flux(h) / (MU0 * h), label="B / μ₀H")
    right.plot(h, slope(h) / MU0, label="(dB/dH) / μ₀")
    right.set(title="Relative permeability", yscale="log")
    for panel in left, right:
        panel.axvspan(H[-1], h[-1], color="0.9", zorder=0, label="beyond the table")
        panel.set(xlabel="H in A/m", xscale="log", xlim=(h[0], h[-1]))
        panel.grid(alpha=0.25)
        panel.legend()
    return figure
