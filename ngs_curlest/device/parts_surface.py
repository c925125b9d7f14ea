"""A device's parts as triangles. Nothing is meshed, so parts that overlap can be seen too."""

from contextlib import suppress

import numpy as np
from netgen import occ

from ..mesh.solids import OCC_ERRORS, WORKING_SIZE, triangles_of
from ..meshing.assembly import working_copy
from ..meshing.quiet import silenced
from ..numerics.arrays import Floats
from ..output.surface import Surface, joined
from .layout import Layout
from .wire_surface import tube


def _quarter(box: Floats) -> occ.TopoDS_Shape:
    """That of `output.cutaway`, and much air."""
    x, y, z = box.mean(axis=0)
    size = np.ptp(box, axis=0).max()
    return occ.Box((x, y - size, z - size), (x + size, y, z + size))


def _without(shape: occ.TopoDS_Shape, quarter: occ.TopoDS_Shape) -> occ.TopoDS_Shape:
    """The whole shape, if nothing of it would be left."""
    with suppress(*OCC_ERRORS):
        rest = shape - quarter
        if len(rest.solids):
            return rest
    return shape


def parts_surface(layout: Layout) -> Surface:
    """In the unit of the scale, with the parts in their order. A quarter is cut away."""
    unit = layout.size / WORKING_SIZE
    quarter = _quarter(layout.box / unit)
    numbers = {name: number for number, name in enumerate(layout.names)}
    pieces = [(name, tube(strand, layout.size)) for name, strand in layout.strands.items()]
    for solid in layout.solids:
        with silenced():
            shape = _without(working_copy(solid, unit), quarter)
            pieces.append((solid.part, unit * triangles_of(shape)[..., :3]))
    surfaces = []
    for name, points in pieces:
        corners = np.dstack([points / layout.scale, np.zeros(points.shape[:2])])
        surfaces.append(Surface(corners, np.full(len(corners), numbers[name])))
    return joined(surfaces)
