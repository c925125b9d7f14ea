"""The error for a geometry that no way can mesh: which parts, where, and what may help."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from netgen import occ

from ..errors import CurlEstError, quoted
from ..mesh.solids import AIR, CONTACT, WORKING_SIZE, box_of, longest_side
from ..mesh.topology.tetmesh import point_text
from ..numerics.arrays import Floats
from .gmsh_mesher import has_gmsh
from .task import Trouble

_NEAR = 1e-3
"""Of the air box: a part this near to the place is named."""


class Unmeshable(CurlEstError):
    """Healing the parts may help."""


class Failure(NamedTuple):
    mesher: str
    trouble: Trouble


def _shortest_edge(geometry: occ.OCCGeometry, size: float) -> tuple[Floats, str]:
    solids = [solid for solid in geometry.solids if solid.name != AIR] or geometry.solids
    least = size * CONTACT / WORKING_SIZE / 1000  # the edges at poles have no length
    edges = [edge for solid in solids for edge in solid.edges if edge.mass > least]
    edge = min(edges, key=lambda edge: edge.mass)
    start = edge.start
    return np.array([start.x, start.y, start.z]), f"The shortest edge, of {edge.mass:.2g} m, is"


def _parts_near(geometry: occ.OCCGeometry, point: Floats, reach: float) -> list[str]:
    parts = [solid for solid in geometry.solids if solid.name != AIR]
    boxes = np.reshape([box_of(solid) for solid in parts], (-1, 2, 3))
    gaps = np.maximum(boxes[:, 0] - point, point - boxes[:, 1]).max(axis=1)
    names = [solid.name for solid, gap in zip(parts, gaps, strict=True) if gap <= reach]
    return names or [solid.name for solid in geometry.solids]


def refusal(geometry: occ.OCCGeometry, failures: Sequence[Failure]) -> Unmeshable:
    size = longest_side(box_of(geometry.shape))
    placed = [failure for failure in failures if len(failure.trouble.field.sizes)]
    if placed:
        field = placed[0].trouble.field
        point, what = field.points[field.sizes.argmin()], "The trouble is"
    else:
        point, what = _shortest_edge(geometry, size)
    causes = {f.mesher: str(f.trouble) for f in [*failures, *placed] if str(f.trouble)}
    told = " ".join(f"With {mesher}, {cause.rstrip('. ')}." for mesher, cause in causes.items())
    other = "" if has_gmsh() else " Gmsh meshes much that Netgen does not: pip install gmsh."
    return Unmeshable(
        f"{' and '.join(causes) or 'Netgen'} cannot mesh "
        f"{quoted(_parts_near(geometry, point, _NEAR * size))}. {told} {what} near "
        f"{point_text(point)} m. Look there for parts that touch only in a point or along a line, "
        f"and leave a gap. Remove slivers, and blunt the tips of cones.{other}"
    )
