"""A Netgen mesh from checked tables."""

import numpy as np
from netgen import meshing

from .boundary import Boundary, complete_boundary
from .checks import CheckedMesh
from .faces import row_labels
from .tables import FACES, Ints


def build_netgen_mesh(mesh: CheckedMesh, scale: float, doubts: list[str]) -> meshing.Mesh:
    tables = mesh.tables
    # Netgen takes every point up to the last vertex for a vertex, so those come first.
    used = np.append(np.unique(tables.tetrahedra[:, :4]), np.unique(tables.tetrahedra[:, 4:]))
    numbers = np.empty(len(tables.points), dtype=np.int64)
    numbers[used] = np.arange(len(used))
    tetrahedra = numbers[tables.tetrahedra]

    ngmesh = meshing.Mesh(dim=3)
    ngmesh.AddPoints(tables.points[used] * scale)
    for domain, members in enumerate(_groups(tables.materials), start=1):
        ngmesh.SetMaterial(domain, tables.material_names[domain - 1])
        ngmesh.AddElements(dim=3, index=domain, data=tetrahedra[members], base=0)
    _add_boundary(ngmesh, complete_boundary(mesh, doubts), tetrahedra, tables.materials + 1)
    ngmesh.UpdateTopology()
    return ngmesh


def _groups(labels: Ints) -> list[Ints]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _add_boundary(
    ngmesh: meshing.Mesh, boundary: Boundary, tetrahedra: Ints, domains: Ints
) -> None:
    elements, local_faces = np.divmod(boundary.inner_sides, 4)
    nodes_per_triangle = 3 if tetrahedra.shape[1] == 4 else 6
    triangles = tetrahedra[elements[:, None], FACES[local_faces, :nodes_per_triangle]]
    inside = domains[elements]
    outside = np.where(boundary.outer_sides >= 0, domains[boundary.outer_sides // 4], 0)
    patches = row_labels(np.column_stack([outside, inside, boundary.regions]))
    for index, members in enumerate(_groups(patches), start=1):
        first = members[0]
        ngmesh.Add(
            meshing.FaceDescriptor(
                surfnr=index, domin=int(inside[first]), domout=int(outside[first]), bc=index
            )
        )
        ngmesh.SetBCName(index - 1, boundary.names[boundary.regions[first]])
        ngmesh.AddElements(dim=2, index=index, data=triangles[members], base=0)
