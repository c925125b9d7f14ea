"""The sizes of a coarse mesh, and the points on the geometry's edges that follow from them.

Unlike Netgen's own rule, a short edge or a tight bend asks for nothing beside it. So the triangles
of a fillet or of a thin wall are long and narrow. Lengths here are at about the working size.
"""

from typing import NamedTuple

import numpy as np
from netgen import meshing, occ

from ..mesh.roundness import FLAT
from ..mesh.solids import AIR, box_of, longest_side
from ..mesh.surface_parameters import surface_parameters
from ..numerics.arrays import Floats
from .grading import SizeField

GRADING = 0.8
"""How fast elements may grow with the distance from smaller ones."""
LARGEST = 0.4
"""Of the air box."""
AT_PARTS = 0.4
"""Of the device."""
TURN = np.radians(46)
"""What a segment may turn by."""
LEAST_ROUND = 0.2
"""Of the device: only a round face that matters asks for smaller elements."""
ON_ROUND = 0.8
"""The size on such a face, in units of its radius."""
BULGE = 0.18
"""Of a solid's volume over its area: how far a segment may lie from its arc."""
BULGE_ON_FACES = 1.7
"""Times that, for a triangle. Larger ones would pierce the other side of a thin wall."""
WIDE = np.radians(120)
MATTERS = 0.02
"""A face matters if its area times its radius exceeds this share of its part's volume."""
DEGENERATE = 1e-9
"""The length of an edge at a pole."""
_DOUBLY_CURVED = 1e-3
"""The least ratio of its two curvatures."""
_SAMPLES = 17
_MOST_SAMPLES = 20_000
_STEP = 1e-5


class Division(NamedTuple):
    geometry: occ.OCCGeometry
    """With the points on its edges, and with sizes on its faces."""
    parameters: list[Floats]
    """For each edge, those of its inner points."""
    sizes: meshing.LocalH
    largest: float


def _array(point: occ.gp_Pnt | occ.gp_Vec) -> Floats:
    return np.array([point.x, point.y, point.z])


def _middle(face: occ.Face) -> Floats:
    edge = max(face.edges, key=lambda edge: edge.mass)
    return _array(edge.Value(sum(edge.parameter_interval) / 2))


def _curvatures(face: occ.Face, uv: Floats) -> Floats:
    """The two principal ones, without their signs, the smaller first."""
    surface = face.surf
    frames = np.array(
        [list(map(_array, surface.D1(*(uv + step)))) for step in _STEP * np.eye(3, 2, -1)]
    )
    normals = np.cross(frames[:, 1], frames[:, 2])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(np.finfo(float).tiny)
    turns = (normals[1:] - normals[0]) / _STEP
    return np.linalg.svd(np.linalg.pinv(frames[0, 1:]) @ turns, compute_uv=False)[1::-1]


def face_curvatures(geometry: occ.OCCGeometry) -> Floats:
    """(face, 2), at one point each. Only a mesh can ask Netgen for the parameters of a point."""
    faces = geometry.faces
    scratch = meshing.Mesh()
    scratch.SetGeometry(geometry)
    scratch.AddPoints(np.array([_middle(face) for face in faces]))
    for number in range(len(faces)):
        scratch.Add(meshing.FaceDescriptor(surfnr=number + 1))
        scratch.AddElements(2, number + 1, np.full((1, 3), number), project_geometry=True)
    parameters = surface_parameters(scratch)[:, 0]
    return np.array([_curvatures(face, uv) for face, uv in zip(faces, parameters, strict=True)])


def chords_of(edge: occ.Edge, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """The points at these shares of its parameters; the lengths between them, and their turns."""
    start, end = edge.parameter_interval
    points = np.array([_array(edge.Value(start + t * (end - start))) for t in shares])
    chords = np.diff(points, axis=0)
    lengths = np.linalg.norm(chords, axis=1).clip(np.finfo(float).tiny)
    kinks = np.linalg.norm(np.diff(chords / lengths[:, None], axis=0), axis=1)
    return points, lengths, (np.append(kinks[0], kinks) + np.append(kinks, kinks[-1])) / 2


def _is_wide(face: occ.Face) -> bool:
    """Whether it turns further than a fillet, so that a long triangle could cut through it."""
    shares = np.linspace(0, 1, _SAMPLES)
    turns = [chords_of(edge, shares)[2].sum() for edge in face.edges if edge.mass > DEGENERATE]
    return sum(turns) / 2 > WIDE


def part_volumes(geometry: occ.OCCGeometry) -> Floats:
    """For each solid, the volume of all that have its name."""
    labels = np.unique([solid.name or "" for solid in geometry.solids], return_inverse=True)[1]
    return np.bincount(labels, [solid.mass for solid in geometry.solids])[labels]


def _round_size(
    face: occ.Face, curvatures: Floats, volume: float, bulge: float, least_round: float
) -> float:
    least, most = curvatures
    if most * least_round < FLAT:
        return np.inf
    by_turn = ON_ROUND / most
    by_bulge = np.sqrt(8 * BULGE_ON_FACES * bulge / most)
    area = abs(face.mass)
    matters = min(area / most, area**2 * most) > MATTERS * volume
    if matters and (by_bulge < by_turn / 2 or least > _DOUBLY_CURVED * most or _is_wide(face)):
        return min(by_turn, by_bulge)
    return max(min(by_turn, by_bulge), least_round)


def limit_faces(geometry: occ.OCCGeometry, fineness: float = 1.0) -> Floats:
    """Lower the `maxh` of the parts' faces and edges. Returns how far each edge may bulge."""
    parts = [solid for solid in geometry.solids if solid.name != AIR] or geometry.solids
    device = longest_side(box_of(occ.Compound(list(parts))))
    curvatures = dict(zip(geometry.faces, face_curvatures(geometry), strict=True))
    bulges: dict[occ.Edge, float] = {}
    for solid, volume in zip(geometry.solids, part_volumes(geometry), strict=True):
        is_air = solid.name == AIR
        bulge = np.inf if is_air else BULGE * solid.mass / sum(abs(f.mass) for f in solid.faces)
        for face in solid.faces:
            size = _round_size(face, curvatures[face], volume, bulge, LEAST_ROUND * device)
            size = min(size, np.inf if is_air else AT_PARTS * device) / fineness
            face.maxh = min(size, solid.maxh, face.maxh)
            for edge in face.edges:
                edge.maxh = min(edge.maxh, face.maxh)
                bulges[edge] = min(bulges.get(edge, np.inf), bulge / fineness**2)
    return np.array([bulges.get(edge, np.inf) for edge in geometry.edges])


def _local_sizes(geometry: occ.OCCGeometry, field: SizeField) -> meshing.LocalH:
    box = box_of(geometry.shape)
    scratch = meshing.Mesh()
    scratch.AddPoints(box + longest_side(box) * np.array([[-0.1], [0.1]]))
    scratch.CalcLocalH(GRADING, 1)
    at_vertices = [(*_array(vertex.p), vertex.maxh) for vertex in geometry.vertices]
    for x, y, z, size in [*at_vertices, *np.column_stack(field).tolist()]:
        scratch.RestrictLocalH(meshing.Pnt(x, y, z), size)
    return scratch.GetLocalH(1)


def _inner_points(edge: occ.Edge, sizes: meshing.LocalH, largest: float, bulge: float) -> Floats:
    """As shares of its interval of parameters."""
    shares = np.linspace(0, 1, _SAMPLES)
    while True:
        points, lengths, turns = chords_of(edge, shares)
        local = np.minimum([sizes.GetH(point) for point in map(tuple, points)], largest)
        counts = np.maximum(turns / TURN, lengths * (1 / local[1:] + 1 / local[:-1]) / 2)
        counts = np.maximum(counts, np.sqrt(turns * lengths / (8 * bulge)))
        is_rough = counts > 0.5
        if not is_rough.any() or len(shares) > _MOST_SAMPLES:
            break
        shares = np.union1d(shares, (shares[1:] + shares[:-1])[is_rough] / 2)
    reached = np.append(0, np.cumsum(counts))
    # Two arcs between the same ends must not get the same segment.
    least = max(np.ceil(turns.sum() / TURN - 0.05), 2 if turns.sum() > TURN / 2 else 1)
    count = max(least, np.round(reached[-1] + 0.25))
    return np.interp(np.arange(1, count) / count * reached[-1], reached, shares)


def divided(geometry: occ.OCCGeometry, bulges: Floats, field: SizeField) -> Division:
    """It writes into the shape, which must be a copy of our own."""
    sizes = _local_sizes(geometry, field)
    largest = LARGEST * longest_side(box_of(geometry.shape))
    parameters = []
    for edge, bulge in zip(geometry.edges, bulges, strict=True):
        shares = np.empty(0)
        if edge.mass > DEGENERATE:
            edge.partition = shares = _inner_points(edge, sizes, min(largest, edge.maxh), bulge)
        start, end = edge.parameter_interval
        parameters.append(start + shares * (end - start))
    # A geometry reads what is set on its shapes only when it is made.
    return Division(occ.OCCGeometry(geometry.shape), parameters, sizes, largest)
