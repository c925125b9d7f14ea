"""A plan's sizes, as points for Netgen."""

import numpy as np

from ..mesh.topology.tetmesh import TetMesh
from ..meshing import SizeField
from ..numerics.arrays import Floats
from ..numerics.reference.polynomials import FACES
from .singularities import Singularities

NETGEN_SIZE = 1.35
"""The size to ask Netgen for, over the cube root of the volume that its elements then have."""
LIMIT = 1.3
"""The limit on the edges at a line, over the typical length that they then have."""
SEGMENT = 1.0
"""The segments of a line, over that typical length."""
FLAT = 0.3
"""A flat element counts as this share of its breadth; a regular one has 0.75 of it."""
_SPLIT = 1.5
"""From this ratio on, one point is too few to stand for an element."""


def line_sizes(tets: TetMesh, lines: Singularities) -> tuple[Floats, Floats]:
    """For each singular edge, its length and that typical of the edges which leave its ends."""
    ends = tets.cells.edge_ends
    squares = (np.diff(tets.points[ends], axis=1) ** 2).sum(axis=(1, 2)).repeat(2)
    second, fourth = (
        np.bincount(ends.ravel(), powers)[lines.edges].sum(axis=1)
        for powers in (squares, squares**2)
    )
    lengths = np.linalg.norm(np.diff(tets.points[lines.edges], axis=1)[:, 0], axis=1)
    return lengths, np.sqrt(fourth / second)


def at_lines(tets: TetMesh, lines: Singularities, ratios: Floats) -> tuple[SizeField, SizeField]:
    """The lengths of the segments, and the limits on the edges that leave them."""
    (lengths, typical) = line_sizes(tets, lines)
    (starts, ends) = tets.points[lines.edges.T]
    wanted = typical / ratios
    segments = np.minimum(SEGMENT * wanted, lengths)
    counts = np.ceil(2 * lengths / segments).astype(int)
    edge = np.repeat(np.arange(len(counts)), counts)
    steps = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 0.5) / counts[edge]
    points = starts[edge] + steps[:, None] * (ends - starts)[edge]
    return SizeField(points, segments[edge]), SizeField(points, LIMIT * wanted[edge])


def in_elements(tets: TetMesh, ratios: Floats) -> SizeField:
    """Each element's size over its ratio."""
    corners = tets.points[tets.cells.corners]
    split = ratios > _SPLIT
    centres = corners.mean(axis=1)
    a, b, c = corners[:, FACES].transpose(2, 0, 1, 3)
    breadths = np.sqrt(np.linalg.norm(np.cross(b - a, c - a), axis=2).max(axis=1) / 2)
    wanted = NETGEN_SIZE * np.maximum(np.cbrt(tets.geometry.volumes), FLAT * breadths) / ratios
    near_corners = ((corners + centres[:, None]) / 2)[split].reshape(-1, 3)
    return SizeField(np.vstack([centres, near_corners]), np.append(wanted, wanted[split].repeat(4)))


def size_fields(tets: TetMesh, lines: Singularities, ratios: Floats) -> tuple[SizeField, SizeField]:
    """The `field` and the `reach` of `remesh`, from ratios for the lines and then the elements."""
    segments, reach = at_lines(tets, lines, ratios[: len(lines.edges)])
    inside = in_elements(tets, ratios[len(lines.edges) :])
    return SizeField(*map(np.concatenate, zip(segments, inside, strict=True))), reach
