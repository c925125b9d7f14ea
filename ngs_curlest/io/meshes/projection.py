"""A trial refinement that shows whether a geometry belongs to a mesh.

A mesh may have been moved or scaled before it was saved, and the geometry kernels have absolute
tolerances. Either would make a later refinement distort the mesh without notice.
"""

import numpy as np
from netgen import meshing

from .tables import Floats

# Half of an edge that spans a half circle bulges by 0.21 of its length.
LARGEST_BULGE = 0.3
ROUNDING_BULGE = 1e-8
# A scaled geometry must reproduce the original's projections to this fraction of an edge.
PROJECTION_TOLERANCE = 1e-3


def projected_triangles(surface: meshing.Mesh, geometry: meshing.NetgenGeometry) -> Floats | None:
    """Refine a surface mesh onto the geometry. Its six-node triangles, or None if they misfit."""
    surface.SetGeometry(geometry)
    try:
        surface.Refine()
        surface.SecondOrder()
    except Exception:  # C++ exceptions arrive as many Python types
        return None
    nodes = surface.Coordinates()[surface.Elements2D().NumPy()["nodes"][:, :6] - 1]
    # Next to an old vertex that is off the geometry, the middle of an edge is far from its chord.
    return nodes if are_flat(nodes, LARGEST_BULGE) else None


def are_flat(nodes: Floats, tolerance: float = ROUNDING_BULGE) -> bool:
    bulges = nodes[:, 3:] - (nodes[:, [1, 2, 0]] + nodes[:, [2, 0, 1]]) / 2
    return bool((_longest(bulges) <= tolerance * _sizes(nodes)).all())


def are_alike(expected: Floats, found: Floats) -> bool:
    return bool((_longest(found - expected) <= PROJECTION_TOLERANCE * _sizes(expected)).all())


def _longest(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=2).max(axis=1)


def _sizes(nodes: Floats) -> Floats:
    return _longest(nodes[:, :3] - nodes[:, [1, 2, 0]])
