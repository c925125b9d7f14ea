"""Figures of a device's field: in a plane, and along a line."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from matplotlib import colors
from netgen import occ

from ..errors import CurlEstError
from ..fields.frames import lengths
from ..mesh.solids import OCC_ERRORS, WORKING_SIZE
from ..mesh.topology.tetmesh import point_text
from ..meshing.assembly import working_copy
from ..meshing.chamber import AXES
from ..numerics.arguments import uniform_vector, unit_vector
from ..numerics.arrays import Floats
from ..numerics.figures import NotebookFigure
from .layout import Layout
from .symmetry import Group

PIXELS = 110_000
MARGIN = 0.18
"""Of the device's longest side."""
FLATTEST = 0.4
"""Likewise: the least that is shown across a loop of wire."""
WIRE_STEP = 0.005
"""Likewise."""
LINE_POINTS = 601
EDGE_POINTS = 65
SINGULAR_PERCENT = 0.3
"""Of the pixels. They lie at sharp edges, where |B| has no limit, and do not set the colours."""
CONTRAST = 0.6
"""The power of |B| that the colours follow, so that the stray field shows too."""
IN_PLANE = 1e-3
"""Of |B|. With less of it in the plane, field lines would be noise."""
_UNITS = {1.0: "m", 1e-2: "cm", 1e-3: "mm", 1e-6: "µm", 0.0254: "in"}


def unit_name(scale: float) -> str:
    return _UNITS.get(scale, f"({scale:g} m)")


class Plane(NamedTuple):
    """All in metres."""

    axes: Floats
    """To the right, upwards, and the normal."""
    height: float
    across: Floats
    up: Floats
    """The coordinates of the pixels."""

    @property
    def pixels(self) -> Floats:
        right, up = np.meshgrid(self.across, self.up)
        return (
            np.column_stack([right.ravel(), up.ravel(), 0 * up.ravel() + self.height]) @ self.axes
        )


def read_plane(layout: Layout, group: Group, normal: object, through: object) -> Plane:
    if isinstance(normal, str):
        if normal not in tuple(AXES):
            raise CurlEstError(f'normal must be "x", "y", "z" or three numbers, not {normal!r}.')
        normal = np.eye(3)[AXES.index(normal)]
    direction = unit_vector(normal, "normal")
    point = layout.box.mean(axis=0)
    walls = group.chamber.normals
    if group.turn:  # its axis lies in the first two planes of its frame
        walls = np.vstack([walls, group.chamber.frame[:2]])
    if len(walls):  # the middle of the box need not lie on the planes
        point -= np.linalg.pinv(walls) @ walls @ (point - group.chamber.origin)
    if through is not None:
        point = layout.scale * uniform_vector(through, "through")
    up = np.eye(3)[1 if abs(direction[2]) > 0.9 else 2]
    up = unit_vector(up - (up @ direction) * direction, "up")
    right = np.cross(up, direction)
    axes = np.array([right * np.sign(right[np.abs(right).argmax()]), up, direction])
    middle = axes[:2] @ layout.extent.mean(axis=0)
    sides = np.ptp(layout.extent, axis=0)
    half = np.maximum(np.abs(axes[:2]) @ sides, FLATTEST * sides.max() * bool(layout.filaments))
    half = half / 2 + MARGIN * sides.max()
    step = 2 * np.sqrt(half.prod() / PIXELS)
    lines = [
        np.linspace(m - h, m + h, 2 * round(h / step)) for m, h in zip(middle, half, strict=True)
    ]
    return Plane(axes, float(point @ direction), *lines)


def _outlines(layout: Layout, plane: Plane) -> Iterator[Floats]:
    """Polylines in metres."""
    unit = layout.size / WORKING_SIZE
    right, _, normal = plane.axes
    centre = layout.box.mean(axis=0)
    centre = (centre + (plane.height - centre @ normal) * normal) / unit
    frame = occ.Axes(tuple(centre), n=occ.gp_Dir(*normal), h=occ.gp_Dir(*right))
    side = 4 * layout.size / unit
    sheet = occ.WorkPlane(frame).RectangleC(side, side).Face()
    for solid in layout.solids:
        with suppress(*OCC_ERRORS):  # the colours still show the part
            for edge in (working_copy(solid, unit) * sheet).edges:
                first, last = edge.parameter_interval
                places = map(edge.Value, np.linspace(first, last, EDGE_POINTS))
                yield unit * np.array([(place.x, place.y, place.z) for place in places])


def _wires(layout: Layout, plane: Plane) -> Iterator[tuple[Floats, Floats]]:
    """For each filament, in metres: where it crosses the plane, and where it runs in it or NaN."""
    step = WIRE_STEP * np.ptp(layout.extent, axis=0).max()
    for strand in layout.strands.values():
        points = strand.path.Outline(step)
        points = np.vstack([points, points[0]])
        heights = points @ plane.axes[2] - plane.height
        is_above = heights > step / 1000
        rows = np.flatnonzero(is_above[1:] != is_above[:-1])
        shares = (heights[rows] / (heights[rows] - heights[rows + 1])).clip(0, 1)[:, None]
        crossings = points[rows] + shares * (points[rows + 1] - points[rows])
        yield crossings, np.where(np.abs(heights[:, None]) <= step / 1000, points, np.nan)


def _label(axis: Floats, scale: float) -> str:
    is_plain = np.abs(axis).max() > 1 - 1e-9
    name = AXES[np.abs(axis).argmax()] if is_plain else f"along {point_text(axis.round(2) + 0.0)}"
    return f"{name} / {unit_name(scale)}"


def _in_tesla(largest: float) -> tuple[float, str]:
    """A factor and a unit that give readable numbers."""
    return (1.0, "T") if largest > 0.3 else (1e3, "mT") if largest > 3e-4 else (1e6, "µT")


def section_figure(layout: Layout, plane: Plane, B: Floats) -> NotebookFigure:
    scale = layout.scale
    components = (B @ plane.axes.T).reshape(len(plane.up), -1, 3)
    sizes = lengths(components)
    largest = float(np.percentile(sizes, 100 - SINGULAR_PERCENT)) or 1.0
    factor, unit = _in_tesla(largest)

    aspect = float(np.clip(len(plane.up) / len(plane.across), 0.45, 1.6))
    width = min(6.4, 5.6 / aspect)
    figure = NotebookFigure(figsize=(width + 1.7, width * aspect + 0.8), layout="compressed")
    axes = figure.subplots()
    x, y = plane.across / scale, plane.up / scale
    picture = axes.imshow(
        factor * sizes,
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
        norm=colors.PowerNorm(CONTRAST, 0, factor * largest),
        cmap="viridis",
    )
    figure.colorbar(picture, label=f"|B| / {unit}", extend="max")
    flat = lengths(components[..., :2])
    if flat.max() > IN_PLANE * largest:
        right, up = (
            np.ma.masked_array(components[..., n], flat <= IN_PLANE * sizes) for n in (0, 1)
        )
        axes.streamplot(x, y, right, up, 1.3, linewidth=0.6, color=(1, 1, 1, 0.75), arrowsize=0.7)
    for line in _outlines(layout, plane):
        axes.plot(*(line @ plane.axes[:2].T / scale).T, color="black", linewidth=1.0)
    for crossings, line in _wires(layout, plane):
        axes.plot(*(crossings @ plane.axes[:2].T / scale).T, "o", color="orangered", markersize=3)
        axes.plot(*(line @ plane.axes[:2].T / scale).T, color="orangered", linewidth=1.5)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.set(xlabel=_label(plane.axes[0], scale), ylabel=_label(plane.axes[1], scale))
    return figure


def read_line(start: object, end: object) -> Floats:
    ends = uniform_vector(start, "start"), uniform_vector(end, "end")
    if np.array_equal(*ends):
        raise CurlEstError("start and end are the same point. For one point, call B.")
    return np.linspace(*ends, LINE_POINTS)


def line_figure(points: Floats, B: Floats, scale: float) -> NotebookFigure:
    direction = unit_vector(points[-1] - points[0], "the line")
    if np.abs(direction).max() == 1:
        places, label = points @ np.abs(direction), _label(direction, scale)
    else:
        places = lengths(points - points[0])
        label = f"distance from {point_text(points[0])} / {unit_name(scale)}"
    factor, unit = _in_tesla(lengths(B).max())
    figure = NotebookFigure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(places, factor * lengths(B), color="0.75", linewidth=4, label="|B|")
    for name, component in zip(AXES, B.T, strict=True):
        axes.plot(places, factor * component, label=f"$B_{name}$")
    axes.set(xlabel=label, ylabel=f"B / {unit}")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
