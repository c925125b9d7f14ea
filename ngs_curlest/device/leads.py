"""Closing the circuit of a conductor with leads, by a return path of the same cross-section.

A current must close. So two ends that face each other are joined directly. Others go straight on
until they are clear of all parts, and a flat bar joins them there. The path becomes a part of the
winding. Lengths here are in the working unit.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from netgen import occ

from ..errors import CurlEstError, quoted
from ..fields.frames import lengths
from ..mesh.solids import CONTACT, Solid, box_of, centre_of, hull, inertia_of
from ..mesh.topology.tetmesh import point_text
from ..meshing.assembly import working_copy, working_unit
from ..meshing.chamber import Chamber
from ..meshing.isolation import Breakdown, isolated
from ..numerics.arrays import Floats
from .parts import Terminal, Terminals, as_tuple

PARALLEL = 1e-6
"""The sine of the angle between two ends that look the same way."""
RIM = 0.1
"""Of an end's width: how far a bar reaches past it."""
_COMMON = 1e-6
"""Of the smaller volume: more in common is an overlap."""


class Return(NamedTuple):
    solids: list[Solid]
    point: Floats
    """In metres, on the entry."""
    direction: Floats
    """Of the current there."""
    text: str


class _End(NamedTuple):
    face: occ.TopoDS_Shape
    normal: Floats
    """Outward."""

    @property
    def centre(self) -> Floats:
        return centre_of(self.face)

    @property
    def width(self) -> float:
        return float(np.sqrt(abs(self.face.mass)))

    def Swept(self, length: float) -> occ.TopoDS_Shape:
        solid = occ.Prism(self.face, occ.Vec(*length * self.normal))
        return solid if solid.mass > 0 else solid.Reversed()


def _frame(x: Floats, z: Floats) -> Chamber:
    """With this third axis, and a first one near `x`."""
    y = np.cross(z, x)
    y /= lengths(y)
    return Chamber(frame=(as_tuple(np.cross(y, z)), as_tuple(y), as_tuple(z)))


def _across(direction: Floats) -> Floats:
    return np.eye(3)[np.abs(direction).argmin()]


def _span(shapes: list[occ.TopoDS_Shape], frame: Chamber) -> Floats:
    return hull(box_of(frame.IntoFrame(shape, 1.0)) for shape in shapes)


def _height(shapes: list[occ.TopoDS_Shape], direction: Floats) -> float:
    return _span(shapes, _frame(_across(direction), direction))[1, 2]


def _overlap(one: occ.TopoDS_Shape, other: occ.TopoDS_Shape) -> bool:
    return sum(solid.mass for solid in (one * other).solids) > _COMMON * min(one.mass, other.mass)


def _face(name: str, shapes: list[occ.TopoDS_Shape], terminal: Terminal, scale: float) -> occ.Face:
    faces = [face for shape in shapes for face in shape.faces]
    if not isinstance(terminal, str):
        point = occ.Vertex(occ.Pnt(*scale * np.array(terminal)))
        return min(faces, key=lambda face: (round(face.Distance(point) / CONTACT), face.mass))
    named = [face for face in faces if face.name == terminal]
    if len(named) != 1:
        raise CurlEstError(
            f"The winding {name!r} has {len(named)} faces named {terminal!r}, and a terminal is "
            f"one. Its faces' names are: {quoted([face.name for face in faces if face.name])}. "
            "Set face.name, or give a point on the face."
        )
    return named[0]


def _end(name: str, shapes: list[occ.TopoDS_Shape], face: occ.Face, unit: float) -> _End:
    normal = np.linalg.eigh(inertia_of(face))[1][:, -1]  # a flat face is hardest to turn about it
    end = _End(face, normal)
    thickness = np.ptp(_span([face], _frame(_across(normal), normal))[:, 2])
    if thickness > 10 * CONTACT:
        raise CurlEstError(
            f"The terminal of {name!r} near {point_text(unit * end.centre)} m is not flat. Cut "
            "the lead off with a plane."
        )
    stub = end.Swept(100 * CONTACT)
    return _End(face, -normal) if any(_overlap(stub, shape) for shape in shapes) else end


def _led_out(end: _End, height: float) -> tuple[occ.TopoDS_Shape, _End]:
    """Straight on to this height along its normal."""
    length = height - end.centre @ end.normal
    return end.Swept(length), _End(end.face.Move(tuple(length * end.normal)), end.normal)


def _bar(ends: list[_End], along: Floats, height: float = -np.inf) -> tuple[occ.Solid, _End]:
    """On these ends, which lie in one plane, and on to a height `along` it; and its far end."""
    frame = _frame(along, ends[0].normal)
    box = _span([end.face for end in ends], frame)
    rim = RIM * max(end.width for end in ends)
    box[:, :2] += [[-rim], [rim]]
    box[1, 0] = max(box[1, 0], height)
    box[:, 2] = ends[0].centre @ ends[0].normal
    box[1, 2] += np.mean([end.width**2 for end in ends]) / np.ptp(box[:, 1])
    bar = frame.OutOfFrame(occ.Box(*map(tuple, box)), 1.0)
    direction = np.array(frame.frame[0])
    return bar, _End(max(bar.faces, key=lambda face: centre_of(face) @ direction), direction)


def _round_the_parts(ends: list[_End], parts: list[occ.TopoDS_Shape]) -> list[occ.TopoDS_Shape]:
    gap = max(end.width for end in ends)
    first, second = (end.normal for end in ends)
    up = np.cross(first, second)
    if lengths(up) < PARALLEL and first @ second > 0:
        height = _height(parts, first) + gap
        pieces, tops = map(list, zip(*(_led_out(end, height) for end in ends), strict=True))
    else:
        up = np.cross(first, _across(first)) if lengths(up) < PARALLEL else up
        up /= lengths(up)
        height = _height(parts, up) + gap
        pieces, tops = [], []
        for end in ends:
            lead, outside = _led_out(end, _height(parts + pieces, end.normal) + gap)
            riser, top = _bar([outside], up, height)
            pieces += [lead, riser]
            tops.append(top)
    return [*pieces, _bar(tops, tops[1].centre - tops[0].centre)[0]]


def _directly(ends: list[_End]) -> occ.TopoDS_Shape:
    """OpenCASCADE twists a loft if the outlines turn in opposite senses."""
    first, second = (end.face.wires[0] for end in ends)
    lofts = [occ.ThruSections([first, w], solid=True) for w in (second, second.Reversed())]
    loft = max(lofts, key=lambda loft: abs(loft.mass))
    return loft if loft.mass > 0 else loft.Reversed()


def _require_clear(
    name: str, pieces: list[occ.TopoDS_Shape], parts: list[Solid], unit: float
) -> None:
    others = [(solid.part, solid.shape) for solid in parts]
    for piece in pieces:
        for other, shape in others:
            if _overlap(piece, shape):
                raise CurlEstError(
                    f"The return path of {name!r} would run into {other!r}, near "
                    f"{point_text(unit * centre_of((piece * shape).solids[0]))} m. Lengthen or "
                    "bend the leads until their ends look out of the device, or draw the circuit "
                    "closed and leave out terminals."
                )
        others.append((name, piece))


def _return_path(name: str, terminals: Terminals, solids: list[Solid], scale: float) -> Return:
    unit = working_unit(solids)
    parts = [replace(solid, shape=working_copy(solid, unit, with_sizes=False)) for solid in solids]
    own = [solid.shape for solid in parts if solid.part == name]
    faces = [_face(name, own, terminal, scale / unit) for terminal in terminals]
    if faces[0].Distance(faces[1]) < CONTACT:
        raise CurlEstError(
            f"The terminals of {name!r} touch, near {point_text(unit * centre_of(faces[0]))} m, "
            "which is a short circuit. Name two separate ends."
        )
    entry, exit_ = ends = [_end(name, own, face, unit) for face in faces]
    between = exit_.centre - entry.centre
    if min(entry.normal @ between, -exit_.normal @ between) > lengths(between) / 2:
        pieces = [_directly(ends)]
        way = "straight across the gap between its terminals"
    else:
        pieces = _round_the_parts(ends, [solid.shape for solid in parts])
        way = "from its terminals straight on until they are clear of the parts, and across there"
    _require_clear(name, pieces, parts, unit)
    low, high = map(point_text, unit * hull(map(box_of, pieces)))
    length = unit * sum(piece.mass for piece in pieces) / entry.width / exit_.width
    text = (
        f"The circuit of {name!r} is closed by a conductor of about {length:.3g} m that counts as "
        f"part of it: {way}, between {low} and {high} m."
    )
    added = [Solid(name, piece.solids[0], unit) for piece in pieces]
    return Return(added, unit * entry.centre, -entry.normal, text)


def closed_circuit(name: str, terminals: Terminals, solids: list[Solid], scale: float) -> Return:
    """`solids` are all that is there so far. `scale` is the unit of the terminals' points."""
    try:
        return isolated(partial(_return_path, name, terminals, solids, scale), "drawing it")
    except Breakdown as breakdown:
        raise CurlEstError(
            f"The return path of {name!r} cannot be made: OpenCASCADE {breakdown}. Draw the "
            "circuit closed, and leave out terminals."
        ) from None
