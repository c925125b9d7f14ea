"""One geometry from the solids: glued, in a box of air, and cut to a `Chamber`."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from netgen import occ

from ..errors import CurlEstError, quoted
from ..mesh.sections import SECTION_COLOUR
from ..mesh.solids import (
    AIR,
    CONTACT,
    ORIGIN,
    WORKING_SIZE,
    Solid,
    box_of,
    centre_of,
    hull,
    longest_side,
    resized,
)
from ..mesh.topology.tetmesh import point_text
from ..numerics.arrays import Floats
from .blame import Unmeshable
from .chamber import AXES, SIDES, Chamber
from .isolation import announce
from .outlines import with_outlines_shared
from .sides import identify_sides, with_like_sides
from .sizes import ELEMENTS_IN_CUBE, TOO_MANY
from .tips import with_tips_halved

FAR = "far"
AIR_MARGIN = 0.75
"""The air on each side of the device, in units of the device's longest side."""

_OVERLAP = 1e-9
"""A common volume up to this share of the smaller solid is round-off."""
ELEMENTS_A_FACE = 100
"""Joining a face may take as long as making so many."""
_OUTWARD = np.array([[-1], [1]])

Named = tuple[str, occ.TopoDS_Shape]


class Surroundings(NamedTuple):
    """What the parts are meshed in. Lengths are in metres."""

    chamber: Chamber = Chamber()
    maxh: float | None = None
    air_box: Floats | None = None
    """The user's own."""


def working_unit(solids: list[Solid]) -> float:
    """In metres."""
    return longest_side(hull(solid.box for solid in solids)) / WORKING_SIZE


def work_of(solids: list[Solid]) -> float:
    """Of joining or comparing them, as a number of elements."""
    return ELEMENTS_A_FACE * sum(len(solid.shape.faces) for solid in solids)


def assemble(solids: list[Solid], surroundings: Surroundings, doubts: list[str]) -> occ.OCCGeometry:
    """The geometry in metres."""
    chamber, maxh, air_box = surroundings
    unit = working_unit(solids)
    pieces = [(solid.part, working_copy(solid, unit)) for solid in solids]
    refuse_overlaps([piece for piece in pieces if piece[0] != AIR], unit)
    pieces = [(name, chamber.IntoFrame(shape, unit)) for name, shape in pieces]
    _refuse_reserved_names(pieces, chamber)
    doubted = () if chamber.is_verified else chamber.axes  # only their sections get a colour
    cut = {f"{AXES[axis]}0": _cut_by(pieces, chamber, axis) for axis in doubted}
    if chamber.axes or chamber.sector > 1:
        pieces = _kept(pieces, chamber, doubts)
    pieces = [(name, with_tips_halved(shape).mat(name)) for name, shape in pieces]
    if air_box is None:
        box = _air_box(hull(box_of(shape) for _, shape in pieces), chamber)
    else:
        box = _chosen_box(air_box / unit, pieces, chamber, unit)
    if maxh and (count := ELEMENTS_IN_CUBE * np.prod((box[1] - box[0]) * unit / maxh)) > TOO_MANY:
        raise CurlEstError(
            f"maxh means {maxh:g} m, which would fill the parts and the air with some {count:.0e} "
            "elements. It is in the unit of scale. Raise it, or set shape.maxh on single parts."
        )
    parts = [shape for name, shape in pieces if name != AIR]
    airs = [shape for name, shape in pieces if name == AIR] + [chamber.Within(box).mat(AIR)]
    announce("joining the parts to the air", work_of(solids))
    # Cut first: glue alone would hand the name and the maxh of the air on to the parts in it.
    glued = occ.Glue(parts + [_without(air, parts + airs[:n]) for n, air in enumerate(airs)])
    glued = with_outlines_shared(glued)
    _name_faces(glued, box, chamber, unit)
    if chamber.sector > 1:
        glued = with_like_sides(glued, chamber)
    _colour_sections(glued, cut)
    in_metres = chamber.OutOfFrame(glued, unit).Scale(ORIGIN, unit)
    for shape in in_metres.solids:
        shape.maxh = min(shape.maxh, maxh or np.inf)
    if chamber.sector > 1:
        identify_sides(in_metres, chamber)
    return occ.OCCGeometry(in_metres)


def working_copy(solid: Solid, unit: float, with_sizes: bool = True) -> occ.TopoDS_Shape:
    """In this unit. Its `maxh` are in metres, since no scaling touches them."""
    copy = resized(solid.shape, solid.unit / unit, solid.unit if with_sizes else np.inf)
    return (copy if copy.mass > 0 else copy.Reversed()).mat(solid.part)


def _without(shape: occ.TopoDS_Shape, others: list[occ.TopoDS_Shape]) -> occ.TopoDS_Shape:
    return shape - occ.Glue(others) if others else shape


def refuse_overlaps(pieces: list[Named], unit: float) -> None:
    overlaps = list(_overlaps(pieces))
    if overlaps:
        first, second, common = overlaps[0]
        more = sorted({name for *names, _ in overlaps for name in names} - {first, second})
        centre = unit * np.array([common.center.x, common.center.y, common.center.z])
        raise CurlEstError(
            f"The parts {first!r} and {second!r} overlap, in {common.mass * unit**3:.3g} m³ near "
            f"{point_text(centre)} m. Move them apart, or subtract one from the other."
            + (f" These are in overlaps too: {quoted(more)}." if more else "")
        )


def _overlaps(pieces: list[Named]) -> Iterator[tuple[str, str, occ.TopoDS_Shape]]:
    low, high = np.reshape([box_of(shape) for _, shape in pieces], (-1, 2, 3)).transpose(1, 0, 2)
    meet = (np.minimum(high[:, None], high) > np.maximum(low[:, None], low)).all(axis=2)
    for i, j in np.argwhere(np.triu(meet, 1)):
        (first, a), (second, b) = pieces[i], pieces[j]
        for common in (a * b).solids if first != second else []:
            if common.mass > _OVERLAP * min(a.mass, b.mass):
                yield first, second, common


def _kept(pieces: list[Named], chamber: Chamber, doubts: list[str]) -> list[Named]:
    """What lies on the positive side of all planes."""
    axes = list(chamber.axes)
    bounds = hull(box_of(shape) for _, shape in pieces) + WORKING_SIZE * _OUTWARD
    bounds[0, axes], bounds[1, axes] = 0, np.maximum(bounds[1, axes], WORKING_SIZE)
    kept = [
        (name, solid.mat(name))
        for name, shape in pieces
        for solid in (shape * chamber.Within(bounds)).solids
    ]
    side = " and ".join(f"{AXES[axis]} ≥ 0" for axis in axes)
    if not kept:
        raise CurlEstError(f"symmetry keeps {side}, and no part lies there. Move the parts.")
    lost = [name for name, _ in pieces if name not in dict(kept) and name != AIR]
    if lost and not chamber.is_verified:
        doubts.append(f"symmetry keeps {side}, so the mesh has no region {quoted(lost)}.")
    return kept


def _cut_by(pieces: list[Named], chamber: Chamber, axis: int) -> set[str]:
    """The parts that go on behind a plane of symmetry."""
    ranges = [
        (name, box_of(chamber.Squared(shape, axis))[:, axis])
        for name, shape in pieces
        if name != AIR
    ]
    return {name for name, (low, high) in ranges if low < -CONTACT < high}


def _colour_sections(glued: occ.TopoDS_Shape, cut: dict[str, set[str]]) -> None:
    for boundary, names in cut.items():
        for solid in glued.solids:
            for face in solid.faces if solid.name in names else []:
                if face.name == boundary:
                    face.col = SECTION_COLOUR


def _air_box(device: Floats, chamber: Chamber) -> Floats:
    """The kept part of a box round the device and its mirror images."""
    axes = list(chamber.axes)
    device[0, axes] = -device[1, axes]
    if chamber.sector > 1:
        device[:, :2] = np.abs(device[:, :2]).max() * _OUTWARD
    box = device + AIR_MARGIN * longest_side(device) * _OUTWARD
    box[0, axes] = 0
    return box


def _chosen_box(box: Floats, pieces: list[Named], chamber: Chamber, unit: float) -> Floats:
    """The kept part of the user's."""
    box[0, list(chamber.axes)] = 0
    for name, shape in pieces:
        own = box_of(shape)
        if ((own - box) * _OUTWARD > CONTACT).any() and (shape - occ.Box(*map(tuple, box))).solids:
            raise CurlEstError(
                f"The part {name!r} reaches from {point_text(unit * own[0])} to "
                f"{point_text(unit * own[1])} m, beyond air_box. That is in the unit of scale; "
                "enlarge it."
            )
    return box


def _refuse_reserved_names(pieces: list[Named], chamber: Chamber) -> None:
    for name, shape in pieces:
        for face in shape.faces:
            misplaced = [
                f"{AXES[axis]}0"
                for axis in chamber.axes
                if face.name and not _is_wall(face, chamber, axis)
            ]
            if face.name in (FAR, *misplaced):
                raise CurlEstError(
                    f"A face of the part {name!r} is named {face.name!r}, which is kept for the "
                    "outer boundary of the mesh. Rename it; MeshParts adds the air by itself."
                )


def _lies_on(face: occ.TopoDS_Shape, axis: int, position: float) -> bool:
    return bool(np.abs(box_of(face)[:, axis] - position).max() < CONTACT)


def _is_wall(face: occ.TopoDS_Shape, chamber: Chamber, axis: int) -> bool:
    return _lies_on(chamber.Squared(face, axis), axis, 0)


def _turned_back(face: occ.TopoDS_Shape, angle: float) -> occ.TopoDS_Shape:
    return face.Rotate(occ.Axis(ORIGIN, occ.Z), -np.degrees(angle))


def _side_of(face: occ.TopoDS_Shape, chamber: Chamber) -> str | None:
    """The side of a sector that it lies on."""
    if chamber.sector == 1:
        return None
    for side, angle in zip(SIDES, chamber.rim_angles[[0, -1]], strict=True):
        turned = _turned_back(face, angle)
        if _lies_on(turned, 1, 0) and centre_of(turned)[0] > 0:
            return side
    return None


def _is_far(face: occ.TopoDS_Shape, box: Floats, chamber: Chamber) -> bool:
    if any(_lies_on(face, axis, end) for axis in range(3) for end in box[:, axis]):
        return True
    middles = chamber.rim_angles[1:] - chamber.rim_angles[1] / 2 if chamber.sector > 1 else []
    return any(_lies_on(_turned_back(face, angle), 0, box[1, 0]) for angle in middles)


def _name_faces(glued: occ.TopoDS_Shape, box: Floats, chamber: Chamber, unit: float) -> None:
    # A face inside has a solid on each side, however near to a plane it lies.
    for face, sides in Counter(face for solid in glued.solids for face in solid.faces).items():
        if sides > 1:
            continue
        cuts = [axis for axis in chamber.axes if _is_wall(face, chamber, axis)]
        if cuts:
            face.name = f"{AXES[cuts[0]]}0"
        elif side := _side_of(face, chamber):
            face.name = side
        elif _is_far(face, box, chamber):
            face.name = face.name or FAR  # the end of a lead keeps its own
        else:
            names = [solid.name for solid in glued.solids if face in list(solid.faces)]
            place = unit * box_of(chamber.OutOfFrame(face, unit)).mean(axis=0)
            raise Unmeshable(
                f"OpenCASCADE cannot glue {quoted(names)} to its surroundings, near "
                f"{point_text(place)} m. Heal the part in the CAD program, and let faces that "
                "nearly touch either coincide or keep apart."
            )
