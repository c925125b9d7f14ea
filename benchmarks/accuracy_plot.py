"""Width against seconds, for this package and for plain NGSolve."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

Curve = list[tuple[float, float]]
"""Seconds and a relative width or error."""
STYLES = {
    "remeshed": ("o-", "tab:blue", "MeshParts and remesh=True: guaranteed width"),
    "plain": ("^--", "tab:orange", "NGSolve on tuned meshes: error, no bound"),
}


def draw(curves: dict[str, dict[str, Curve]], path: Path) -> None:
    """One panel for each device."""
    figure = Figure(figsize=(10, 3.7), dpi=110, layout="constrained")
    panels = figure.subplots(1, len(curves), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (device, ways) in zip(panels, curves.items(), strict=True):
        for way, (line, colour, label) in STYLES.items():
            seconds, widths = np.transpose(ways[way])
            panel.loglog(seconds, 100 * widths, line, color=colour, label=label, markersize=5)
        panel.set(title=device, xlabel="seconds from the parts, on two threads")
        panel.grid(alpha=0.3)
        for axis, unit in ((panel.xaxis, ""), (panel.yaxis, " %")):
            axis.set_major_formatter(FuncFormatter(lambda value, _, unit=unit: f"{value:g}{unit}"))
            axis.set_minor_formatter(NullFormatter())
    panels[0].set_ylabel("of the inductance")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=len(STYLES),
        frameon=False,
        fontsize=9,
    )
    figure.savefig(path)
