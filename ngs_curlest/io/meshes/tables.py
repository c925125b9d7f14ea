"""The arrays that every reader produces, and the local numbering of a Netgen tetrahedron."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import CurlEstError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

UNNAMED = "default"

# Node 4 + i of a second-order tetrahedron lies on edge i.
EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])
# Three vertices, then the mid-edge node opposite each. In Netgen's orientation, where the edges
# from vertex 0 have a negative determinant, the normals point outwards.
FACES = np.array([[1, 3, 2, 9, 7, 8], [0, 2, 3, 9, 6, 5], [0, 3, 1, 8, 4, 6], [0, 1, 2, 7, 5, 4]])
# The same tetrahedron with vertices 2 and 3 exchanged.
MIRRORED = np.array([0, 1, 3, 2, 4, 6, 5, 8, 7, 9])


@dataclass(frozen=True)
class MeshTables:
    """A mesh as its file gives it. Node numbers and positions in the name lists start at 0."""

    points: Floats
    tetrahedra: Ints  # 4 or 10 nodes each, in Netgen's order
    materials: Ints
    material_names: list[str]
    triangles: Ints  # the vertices only
    boundaries: Ints
    boundary_names: list[str]


def require_tetrahedra(counts: Mapping[tuple[str, int], int], advice: str = "") -> None:
    """Refuse volume elements, counted by shape and order, unless they are all one tetrahedron."""
    if not counts:
        raise CurlEstError(
            f"it has no tetrahedra: it is a surface-only or 2D mesh. Mesh the volume.{advice}"
        )
    others = [f"{n} {shape}" for (shape, order), n in sorted(counts.items()) if not order]
    if others:
        raise CurlEstError(
            f"it has {', '.join(others)}. Only tetrahedra are supported: mesh again with those "
            "alone."
        )
    if len(counts) > 1:
        raise CurlEstError("it mixes tetrahedra of several orders. Export it with one order.")
