"""The panels that the experiments' figures are made of."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter

from .tables import Table, column, finest, grouped

PANEL_INCHES = 3.9, 3.1
NARROW_AXIS = 30.0
"""An axis that spans less than this factor gets labels between the powers of ten."""

# Markers are open and differ in size because error, η and bound often coincide.
_STYLES: dict[str, dict[str, object]] = {
    "bound": {"color": "#009E73", "marker": "^", "markersize": 9, "linestyle": ":"},
    "eta": {"color": "black", "marker": "s", "markersize": 6},
    "error": {"color": "#0072B2", "marker": "o", "markersize": 3},
    "error_B": {"color": "#D55E00", "marker": "x"},
    "averaging": {"color": "#CC79A7", "marker": "D", "markersize": 5},
    "dense": {"color": "#E69F00", "linewidth": 1.8},
}
_ERROR_LABELS = {
    "bound": "bound",
    "eta": "η",
    "error": "error of $H_h$",
    "error_B": "error of $B_h$",
}


def panel_grid(title: str, rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    """A figure and its (rows, columns) array of panels."""
    size = PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.3
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False)


def draw_curve(panel: Axes, table: Table, x: str, y: str, style: str, label: str) -> None:
    """One column against another. Infinite bounds are left out."""
    values = column(table, y)
    finite = np.isfinite(values)
    if finite.any():
        options: dict[str, object] = {
            "fillstyle": "none",
            "linewidth": 1.1,
            "label": label,
            **_STYLES[style],
        }
        panel.plot(column(table, x)[finite], values[finite])[0].update(options)


def finish(panel: Axes, x: str, title: str) -> None:
    """Title, legend, grid, and the axis for the column `x`."""
    if x == "p":
        panel.set(xlabel="degree p")
    else:
        panel.set(xlabel={"free_dofs": "unknowns N", "mu_r": "contrast $μ_r$"}[x], xscale="log")
        panel.xaxis.set_major_locator(LogLocator(numticks=8))
        low, high = panel.get_xlim()
        if high < NARROW_AXIS * low:
            panel.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
            panel.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 2)))
        else:
            panel.xaxis.set_minor_formatter(NullFormatter())
    panel.set_title(title, fontsize="medium")
    panel.grid(alpha=0.25)
    panel.legend(fontsize="small")


def draw_optimal_rate(panel: Axes, table: Table) -> None:
    """N^(−(p+1)/3), a little below the error on the finest meshes."""
    thirds = table[-1]["p"] + 1
    last = table[-1]
    sizes = column(finest(table), "free_dofs")[[0, -1]]
    line = 0.6 * last["error"] * (sizes / last["free_dofs"]) ** (-thirds / 3)
    panel.plot(sizes, line, "--", color="grey", label=f"$N^{{-{thirds}/3}}$")


def draw_errors(panel: Axes, table: Table, x: str, title: str) -> None:
    for name, label in _ERROR_LABELS.items():
        draw_curve(panel, table, x, name, name, label)
    if x == "free_dofs":
        draw_optimal_rate(panel, table)
    panel.set(yscale="log")
    finish(panel, x, title)


def draw_effectivities(panel: Axes, table: Table, x: str, title: str) -> None:
    panel.axhspan(0.9, 1.1, color="grey", alpha=0.15, linewidth=0, label="0.9 to 1.1")
    panel.axhline(1.0, color="grey", linewidth=0.8)
    for name in ("bound", "eta"):
        draw_curve(panel, table, x, f"{name}_over_error", name, f"{_ERROR_LABELS[name]} / error")
    finish(panel, x, title)


def draw_by_degree(panels: np.ndarray, table: Table) -> None:
    """A column of panels for each p: the errors above, the effectivities below."""
    for index, (p, rows) in enumerate(grouped(table, "p").items()):
        draw_errors(panels[0, index], rows, "free_dofs", f"p = {p}")
        draw_effectivities(panels[1, index], rows, "free_dofs", f"effectivity, p = {p}")
