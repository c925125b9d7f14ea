"""Whether two shapes, in the unit that suits OpenCASCADE, are the same."""

import re

import numpy as np
from netgen import occ

from ..fields.frames import lengths
from ..io.brep import solid_record
from ..mesh.solids import CONTACT, OCC_ERRORS, box_of, centre_of, inertia_of, longest_side
from ..numerics.arrays import Floats
from .moments import ALIKE, Move

SAME_PLACE = 1e-6
"""Ten times OpenCASCADE's tolerance."""
LINES = 24
CORNERS = 16
_SURFACES = re.compile(r"^Surfaces \d+\n(.*?)^Triangulations", re.DOTALL | re.MULTILINE)
_PLAIN_SURFACE = re.compile(r"[1-5] ")
"""In a BREP text: a plane, a cylinder, a cone, a sphere or a torus."""


def is_free_form(shape: occ.TopoDS_Shape) -> bool:
    found = _SURFACES.search(solid_record(shape)["brep"])
    return not (found and all(map(_PLAIN_SURFACE.match, found[1].splitlines())))


def _face_marks(shape: occ.TopoDS_Shape, size: float) -> Floats:
    return np.array(
        [
            [face.mass**0.5, *centre_of(face), *inertia_of(face).ravel() / (face.mass * size)]
            for face in shape.faces
            if face.mass > 0
        ]
    )


def _crossings(shape: occ.TopoDS_Shape, start: Floats, end: Floats) -> Floats:
    chords = shape * occ.Segment(tuple(start), tuple(end))
    points = np.reshape([(v.p.x, v.p.y, v.p.z) for v in chords.vertices], (-1, 3))
    return np.sort(lengths(points - start))


def _have_like_faces(first: occ.TopoDS_Shape, second: occ.TopoDS_Shape) -> bool:
    """Each face has a partner with its moments, and some lines cross both in the same points."""
    size = longest_side(box_of(first))
    own, others = _face_marks(first, size), _face_marks(second, size)
    if len(own) != len(others):
        return False
    if np.abs(own[:, None] - others).max(axis=2).min(axis=1).max() > SAME_PLACE:
        return False
    random = np.random.default_rng(0)
    for centre in own[np.arange(max(LINES, len(own))) % len(own), 1:4]:
        through = centre + 0.05 * size * random.normal(size=3)
        way = random.normal(size=3)
        way *= 3 * size / lengths(way)
        ends = [_crossings(shape, through - way, through + way) for shape in (first, second)]
        if len(ends[0]) != len(ends[1]) or np.abs(ends[0] - ends[1]).max(initial=0) > SAME_PLACE:
            return False
    return True


def may_coincide(first: occ.TopoDS_Shape, second: occ.TopoDS_Shape, move: Move) -> bool:
    """Whether it moves some corners of the first onto the surface of the second. That is quick.

    Moments cannot tell how many teeth a wheel has.
    """
    corners = np.unique([(v.p.x, v.p.y, v.p.z) for v in first.vertices], axis=0)
    some = np.random.default_rng(0).permutation(corners)[:CORNERS]
    skin = occ.Compound(list(second.shells))
    try:
        return all(skin.Distance(occ.Vertex(occ.Pnt(*point))) < CONTACT for point in move.Of(some))
    except OCC_ERRORS:
        return True


def coincide(first: occ.TopoDS_Shape, second: occ.TopoDS_Shape, volume: float) -> bool:
    try:
        if is_free_form(second):  # intersecting equal splines takes minutes
            return _have_like_faces(first, second)
        # A failed operation may give nothing, so the common part must be there too.
        common = sum(solid.mass for solid in (first * second).solids)
        return abs(common - volume) <= ALIKE * volume and not (first - second).solids
    except OCC_ERRORS:
        return False
