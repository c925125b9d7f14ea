"""What a mesh must satisfy before Netgen sees it."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import CurlEstError
from ...mesh.topology.contact import find_contact
from .content import damaged
from .faces import FaceTable, face_table, is_even, row_labels
from .quadratic import NODES, determinants, jacobian_determinants
from .tables import EDGES, MIRRORED, Floats, Ints, MeshTables

# An element is flat if its height is below this fraction of its size...
FLATNESS = 1e-12
# ... or is lost in the rounding of its coordinates.
COORDINATE_ROUNDING = 4 * np.finfo(float).eps
# Powers of lengths outside this range overflow or underflow.
LENGTH_RANGE = (1e-30, 1e30)


@dataclass(frozen=True)
class CheckedMesh:
    tables: MeshTables  # with the tetrahedra in Netgen's orientation
    faces: FaceTable


def check_mesh(tables: MeshTables, scale: float, doubts: list[str]) -> CheckedMesh:
    _check_numbers(tables, scale)
    _check_distinct(tables)
    tables = replace(tables, tetrahedra=_oriented(tables.points, tables.tetrahedra))
    faces = face_table(tables.tetrahedra, tables.triangles)
    _check_faces(tables.points, faces)
    if tables.tetrahedra.shape[1] == 10:
        _check_mid_edge_nodes(tables.tetrahedra)
        _check_curving(tables.points[tables.tetrahedra], doubts)
    outer_faces = faces.side_vertices[faces.sides[faces.OuterFaces(), 0]]
    contact = find_contact(
        tables.points,
        tables.tetrahedra[:, :4],
        np.arange(len(tables.points)),
        tables.points[outer_faces],
        outer_faces,
    )
    if contact is not None:
        doubts.append(
            f"parts touch or overlap without sharing vertices, for instance {_near(contact)}, so "
            "no field passes between them. Join them before meshing (Glue in Netgen, "
            "BooleanFragments or Coherence in Gmsh)."
        )
    return CheckedMesh(tables, faces)


def _near(points: Floats) -> str:
    x, y, z = points.reshape(-1, 3).mean(axis=0)
    return f"near ({x:.6g}, {y:.6g}, {z:.6g}) in the file's units"


def _check_numbers(tables: MeshTables, scale: float) -> None:
    if not np.isfinite(tables.points).all():
        raise damaged("a coordinate is not a finite number")
    extent = float(np.abs(tables.points).max())
    smallest, largest = LENGTH_RANGE
    if extent and not (smallest < extent < largest and smallest < extent * scale < largest):
        raise CurlEstError(
            f"its coordinates reach {extent:g}, which with scale={scale:g} is too large or too "
            "small to compute with. Check the coordinates and the scale."
        )


def _check_distinct(tables: MeshTables) -> None:
    labels = row_labels(np.sort(tables.tetrahedra[:, :4], axis=1))
    copies = np.bincount(labels)
    if copies.max() > 1:
        example = np.flatnonzero(labels == copies.argmax())
        names = sorted({tables.material_names[i] for i in np.unique(tables.materials[example])})
        raise CurlEstError(
            f"it has duplicated tetrahedra ({(copies > 1).sum()}), for instance "
            f"{_near(tables.points[tables.tetrahedra[example[0], :4]])}, in "
            f"{' and '.join(map(repr, names))}. Remove the copies."
        )


def _oriented(points: Floats, tetrahedra: Ints) -> Ints:
    corners = points[tetrahedra[:, :4]]
    volumes = determinants(corners)
    sizes = np.linalg.norm(corners[:, 1:] - corners[:, :1], axis=2).max(axis=1)
    least_heights = FLATNESS * sizes + COORDINATE_ROUNDING * np.abs(corners).max(axis=(1, 2))
    flat = np.abs(volumes) <= least_heights * sizes**2
    if flat.any():
        raise CurlEstError(
            f"it has flat tetrahedra without volume ({flat.sum()}), for instance "
            f"{_near(corners[flat.argmax()])}. Mesh again, with the mesher's optimiser on."
        )
    mirrored = tetrahedra[:, MIRRORED[: tetrahedra.shape[1]]]
    return np.where(volumes[:, None] > 0, mirrored, tetrahedra)


def _check_faces(points: Floats, faces: FaceTable) -> None:
    crowded = faces.sides[faces.side_counts > 2, 0]
    if len(crowded):
        raise CurlEstError(
            f"it has faces shared by three or more tetrahedra ({len(crowded)}), for instance "
            f"{_near(points[faces.side_vertices[crowded[0]]])}. Remove the overlap between the "
            "volumes and mesh again."
        )
    pairs = faces.sides[faces.side_counts == 2]
    parity = is_even(faces.side_vertices)
    folded = pairs[parity[pairs[:, 0]] == parity[pairs[:, 1]], 0]
    if len(folded):
        raise CurlEstError(
            f"it is folded: it has faces with both tetrahedra on the same side ({len(folded)}), "
            f"for instance {_near(points[faces.side_vertices[folded[0]]])}. Mesh again."
        )


def _check_mid_edge_nodes(tetrahedra: Ints) -> None:
    edges = row_labels(np.sort(tetrahedra[:, EDGES].reshape(-1, 2), axis=1))
    middles = tetrahedra[:, 4:].ravel()
    middle_of_edge = np.empty(edges.max() + 1, dtype=np.int64)
    middle_of_edge[edges] = middles
    if (
        (middle_of_edge[edges] != middles).any()
        or np.bincount(middle_of_edge).max() > 1
        or np.isin(middle_of_edge, tetrahedra[:, :4]).any()
    ):
        raise CurlEstError(
            "its second-order tetrahedra disagree about their mid-edge nodes. Merge duplicate "
            "nodes, or export a first-order mesh."
        )


def _check_curving(nodes: Floats, doubts: list[str]) -> None:
    tangled = np.any([jacobian_determinants(nodes, at) >= 0 for at in NODES], axis=0)
    if tangled.any():
        doubts.append(
            f"curved tetrahedra turn inside out ({tangled.sum()}), for instance "
            f"{_near(nodes[tangled.argmax()])}, and integrals over them are wrong. Use a finer "
            "mesh there, or Gmsh's Mesh.HighOrderOptimize."
        )
