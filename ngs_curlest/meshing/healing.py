"""Mending solids that cannot be meshed as they are: their tiny edges, strips and open seams."""

from dataclasses import replace

import numpy as np
from netgen import occ

from ..errors import CurlEstError, quoted
from ..mesh.solids import NO_LIMIT, WORKING_SIZE, Solid, centre_of, members_of
from .assembly import working_copy, working_unit
from .isolation import announce

TOLERANCE = 1e-4
"""Of the device: what is smaller may go."""
SAME_VOLUME = 1e-3


def _healed_shape(shape: occ.TopoDS_Shape) -> occ.TopoDS_Shape | None:
    """None unless it stays one solid of the same volume."""
    volume = shape.mass
    marks = [(centre_of(face), face.mass, face.name, face.maxh) for face in shape.faces]
    geometry = occ.OCCGeometry(shape)
    geometry.Heal(tolerance=TOLERANCE * WORKING_SIZE)
    solids = geometry.shape.solids
    if len(solids) != 1 or not abs(abs(solids[0].mass) - volume) <= SAME_VOLUME * volume:
        return None
    before = np.array([[*centre, np.sqrt(abs(area))] for centre, area, *_ in marks])
    for face in solids[0].faces:  # healing drops their names and sizes
        misfits = np.abs(before - [*centre_of(face), np.sqrt(abs(face.mass))]).max(axis=1)
        face.name, face.maxh = marks[misfits.argmin()][2:]
    return solids[0]


def healed(solids: list[Solid], doubts: list[str]) -> list[Solid]:
    """Those that OpenCASCADE cannot heal stay as they are."""
    unit = working_unit(solids)
    result = []
    changed = []
    for solid in solids:
        announce(f"healing {solid.part!r}")
        shape = _healed_shape(working_copy(solid, unit))
        if shape is None:
            result.append(solid)
            continue
        shape.maxh = min(solid.shape.maxh * solid.unit, NO_LIMIT)
        for member in members_of(shape):  # from metres, in which a working copy has them
            if member.maxh < NO_LIMIT:
                member.maxh /= unit
        result.append(replace(solid, shape=shape, unit=unit))
        changed.append(solid.part)
    if not changed:
        raise CurlEstError("Nothing can be healed.")
    doubts.append(
        f"The parts could be meshed only after healing {quoted(changed)}: edges and faces below "
        f"{TOLERANCE * WORKING_SIZE * unit:.1g} m may be gone. The results are for those shapes."
    )
    return result
