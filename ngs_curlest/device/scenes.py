"""A device's parts, and the field on them, in the webgui and in the Netgen GUI."""

import numpy as np

from ..fields.frames import lengths
from ..output.surface import Colour, Surface
from ..output.surface_screens import present_screen
from .field_surface import field_surface
from .fields import Fields
from .layout import Layout
from .parts_surface import parts_surface
from .symmetry import Group

IRON = (0.62, 0.66, 0.72)
MAGNET = (0.2, 0.45, 0.95)
WINDING = (0.95, 0.52, 0.18)
SHADES = 1.0, 0.72, 0.86
"""Parts of one kind take these in turn, so that neighbours differ."""

SINGULAR_SHARE = 0.003
"""Of the area. It lies at sharp edges, where |B| has no limit, and does not set the colours."""
_ROUND_TOPS = np.array([1, 1.2, 1.6, 2, 2.4, 2.8, 3.2, 4, 4.8, 6, 8, 10])
"""The colour bar has its numbers at the quarters, and these have short ones."""


def part_colours(layout: Layout) -> dict[str, Colour]:
    kinds: list[Colour] = []
    colours = {}
    for name in layout.names:
        kind = WINDING if name in layout.circuits else MAGNET if name in layout.magnets else IRON
        shade = SHADES[kinds.count(kind) % len(SHADES)]
        red, green, blue = (shade * share for share in kind)
        colours[name] = red, green, blue
        kinds.append(kind)
    return colours


def colour_bar(surface: Surface) -> tuple[float, float, str]:
    """For values in tesla: the top in a unit that gives short numbers, a factor, and that unit."""
    means = surface.corners[:, :, 3].mean(axis=1)
    order = np.argsort(means)
    areas = lengths(surface.normals)[order].cumsum()
    largest = means[order[np.searchsorted(areas, (1 - SINGULAR_SHARE) * areas[-1])]] or 1.0
    decade = 10 ** np.floor(np.log10(largest))
    top = float(decade * _ROUND_TOPS[np.searchsorted(_ROUND_TOPS[:-1], largest / decade)])
    # From 100 on, webgui would write 1.0e+2.
    factor, unit = (1.0, "T") if top > 0.09 else (1e3, "mT") if top > 9e-5 else (1e6, "µT")
    return factor * top, factor, unit


def draw_parts(layout: Layout) -> None:
    screen = present_screen()
    if screen is not None:
        screen.ShowParts(parts_surface(layout), part_colours(layout))


def draw_field(fields: Fields, group: Group, scale: float) -> None:
    screen = present_screen()
    if screen is None:
        return
    surface = field_surface(fields, group, scale)
    top, factor, unit = colour_bar(surface)
    # Or a singular corner would colour all of its triangles.
    surface.corners[:, :, 3] = np.minimum(factor * surface.corners[:, :, 3], top)
    screen.ShowValues(surface, "|B|", unit, top)
