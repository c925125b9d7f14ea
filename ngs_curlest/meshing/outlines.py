"""Drawing the outline of a flat face onto the one that lies across a very thin gap from it.

Without it, flat elements reach from the rim of a pole far out over the other face. They carry the
gap's field, but no flux can pass from them into the pole. Lengths are at the working size.
"""

from collections.abc import Iterator

import numpy as np
from netgen import occ

from ..mesh.solids import CONTACT, box_of, centre_of, inertia_of
from ..numerics.arrays import Floats

THIN = 1 / 500
"""Of the width of the smaller face: a gap that is narrower counts."""
_FLAT = 1e-9
"""Relative, for moments of inertia."""
_PARALLEL = 1e-12
"""How far the cosine between two faces may be from 1."""
_SAME = CONTACT / 100


def _normal(face: occ.Face) -> Floats:
    """Zero unless it is flat: then its largest moment of inertia is the sum of the others."""
    moments, axes = np.linalg.eigh(inertia_of(face))
    return axes[:, 2] * (abs(moments[0] + moments[1] - moments[2]) < _FLAT * moments[2])


def _facing(faces: list[occ.Face]) -> Iterator[tuple[occ.Face, occ.Face, Floats]]:
    """The pairs across a thin gap, and the shift from the first one's plane to the second's."""
    boxes = np.array([box_of(face) for face in faces])
    reach = THIN * np.ptp(boxes, axis=1).max(axis=1)
    apart = (boxes[:, None, 0] - boxes[None, :, 1]).max(axis=2)
    is_near = np.maximum(apart, apart.T) < np.minimum.outer(reach, reach)
    normals = np.array([_normal(face) for face in faces])
    centres = np.array([centre_of(face) for face in faces])
    widths = np.sqrt(np.abs([face.mass for face in faces]))
    gaps = normals @ centres.T - (normals * centres).sum(axis=1, keepdims=True)
    is_thin = (np.abs(gaps) > _SAME) & (np.abs(gaps) < THIN * np.minimum.outer(widths, widths))
    is_parallel = np.abs(normals @ normals.T) > 1 - _PARALLEL
    for one, other in np.argwhere(is_near & is_thin & is_parallel).tolist():
        yield faces[one], faces[other], gaps[one, other] * normals[one]


def with_outlines_shared(glued: occ.TopoDS_Shape) -> occ.TopoDS_Shape:
    prints = []
    for face, other, shift in _facing(list(dict.fromkeys(glued.faces))):
        misfit = np.abs(centre_of(other) - centre_of(face) - shift).max()
        if misfit > _SAME or abs(other.mass - face.mass) > _SAME * np.sqrt(abs(face.mass)):
            outline = occ.Compound(list(face.Move(tuple(shift)).edges))
            prints += list((outline * other).edges)
    return occ.Compound(list(occ.Glue([glued, *prints]).solids)) if prints else glued
