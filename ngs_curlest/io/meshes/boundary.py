"""The surface elements of a mesh: one for each tagged face and for each outer face."""

from dataclasses import dataclass

import numpy as np

from .checks import CheckedMesh
from .faces import is_even, narrowest
from .tables import UNNAMED, Ints


@dataclass(frozen=True)
class Boundary:
    inner_sides: Ints  # the normals point away from these
    outer_sides: Ints  # -1 on the outside of the mesh
    regions: Ints
    names: list[str]


def is_complete(mesh: CheckedMesh) -> bool:
    """Whether the file's triangles can serve as the surface elements just as they are."""
    faces = mesh.faces
    triangles_on = np.bincount(faces.triangle_faces, minlength=len(faces.side_counts))
    return bool(
        faces.side_counts.all()
        and triangles_on.max() == 1 == triangles_on[faces.OuterFaces()].min()
    )


def complete_boundary(mesh: CheckedMesh, doubts: list[str]) -> Boundary:
    tables, faces = mesh.tables, mesh.faces
    kept = _one_triangle_per_face(mesh, _attached_triangles(mesh, doubts), doubts)
    tagged = faces.triangle_faces[kept]
    sides = faces.sides[tagged]
    # Interfaces keep the file's normal; outer faces always point outwards.
    turned = is_even(faces.side_vertices[sides[:, 0]]) != is_even(tables.triangles[kept])
    turned &= sides[:, 1] >= 0
    sides[turned] = sides[turned, ::-1]

    untagged = np.setdiff1d(faces.OuterFaces(), tagged)
    untagged_name = UNNAMED
    while untagged_name in tables.boundary_names:
        untagged_name += "_"
    sides = np.vstack([sides, faces.sides[untagged]])
    regions = np.append(tables.boundaries[kept], np.full(len(untagged), len(tables.boundary_names)))
    return Boundary(sides[:, 0], sides[:, 1], regions, [*tables.boundary_names, untagged_name])


def _listed(mesh: CheckedMesh, triangles: Ints) -> str:
    regions = np.unique(mesh.tables.boundaries[triangles])
    return ", ".join(repr(mesh.tables.boundary_names[region]) for region in regions)


def _attached_triangles(mesh: CheckedMesh, doubts: list[str]) -> Ints:
    attached = mesh.faces.side_counts[mesh.faces.triangle_faces] > 0
    loose = np.flatnonzero(~attached)
    if len(loose):
        doubts.append(
            f"triangles of {_listed(mesh, loose)} that are not a face of any tetrahedron were "
            f"left out ({len(loose)}). Embed the surface in a volume, and check that every "
            "volume was saved."
        )
    return np.flatnonzero(attached)


def _one_triangle_per_face(mesh: CheckedMesh, triangles: Ints, doubts: list[str]) -> Ints:
    """A face has one name in NGSolve. The smallest group wins, as the most specific."""
    regions = mesh.tables.boundaries
    winners = triangles[narrowest(regions[triangles], mesh.faces.triangle_faces[triangles])]
    renamed = regions[triangles] != regions[winners]
    if renamed.any():
        doubts.append(
            f"faces of {_listed(mesh, triangles[renamed])} are also in "
            f"{_listed(mesh, winners[renamed])}. A face has one name in NGSolve and got that "
            "of its smallest group: list both names to select all, or make the groups disjoint."
        )
    return np.unique(winners)
