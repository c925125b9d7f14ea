"""A Netgen mesh from a .vol file.

A sound file goes through Netgen's own reader, which keeps its geometry, edges and periodic
identifications. Any other is built anew from its tables, like a Gmsh file.
"""

import tempfile
from pathlib import Path

import numpy as np
from netgen import meshing

from ...mesh.topology.netgen_tables import path_for_netgen
from .boundary import is_complete
from .build import build_netgen_mesh
from .checks import CheckedMesh, check_mesh
from .content import damaged
from .projection import are_alike, are_flat, projected_triangles
from .tables import UNNAMED
from .volfile import VolFile, read_vol
from .volgeometry import (
    checked_geometry,
    csg_surfaces,
    scaled_csg,
    scaled_curving,
    scaled_occ,
    too_small_for_netgen,
)
from .volsections import VolSections, split_sections

_GEOMTYPE_CSG = b"10"


def load_vol(
    content: bytes, scale: float, doubts: list[str], is_ours: bool = False
) -> meshing.Mesh:
    """The geometry of a file that `is_ours` is known to fit."""
    sections = split_sections(content, doubts)
    sections.geometry = checked_geometry(sections.geometry)
    file = read_vol(sections, doubts)
    mesh = check_mesh(file.tables, scale, doubts)
    if not _fits_netgen(file, mesh):
        extras = {"curvedelements", "identifications", "cd2names", "cd3names"}
        if sections.geometry or extras & sections.bodies.keys():
            doubts.append(
                "the surface elements or node numbers needed repair, which keeps materials and "
                "boundaries but no geometry, edge and point names or periodic identifications. "
                "Save the mesh from Netgen again if you need those."
            )
        return build_netgen_mesh(mesh, scale, doubts)

    _tidy(sections, file, mesh, scale)
    ngmesh = _read_with_netgen(sections)
    if sections.geometry and not is_ours:
        ngmesh = _with_fitting_geometry(ngmesh, sections, file, scale, doubts)
    else:
        ngmesh.Scale(scale)
    # Netgen's reader cuts the names of edges at the first space.
    for number, name in file.names["cd2names"].items():
        ngmesh.SetCD2Name(number, name or UNNAMED)
    return ngmesh


def _fits_netgen(file: VolFile, mesh: CheckedMesh) -> bool:
    tetrahedra = mesh.tables.tetrahedra
    surface = file.surface_rows
    if not is_complete(mesh) or surface[:, 2:4].min() < 0:
        return False
    if tetrahedra.shape[1] == 4:
        return bool(surface[0, 4] == 3)
    return bool(surface[0, 4] == 6 and tetrahedra[:, :4].max() < tetrahedra[:, 4:].min())


def _tidy(sections: VolSections, file: VolFile, mesh: CheckedMesh, scale: float) -> None:
    tetrahedra = mesh.tables.tetrahedra
    if (tetrahedra != file.tables.tetrahedra).any():
        node_counts = np.full(len(tetrahedra), tetrahedra.shape[1])
        rows = np.column_stack([file.domains, node_counts, tetrahedra + 1])
        sections.SetTable("volumeelements", rows)
    for section, names in file.names.items():
        if names:
            sections.SetNames(section, names, UNNAMED)
    if "edgesegmentsgi2" in sections.bodies and sections.geometry.startswith(b"csgsurfaces"):
        # Older files do not say that they are CSG. Netgen then takes face numbers for edge
        # numbers, and refinement projects new vertices onto the wrong edges.
        sections.bodies.pop("geomtype", None)
        sections.bodies = {"geomtype": _GEOMTYPE_CSG, **sections.bodies}
    if "curvedelements" in sections.bodies:
        curving = sections.bodies.pop("curvedelements")
        sections.bodies["curvedelements"] = scaled_curving(curving, scale)


def _read_with_netgen(sections: VolSections) -> meshing.Mesh:
    ngmesh = meshing.Mesh(dim=3)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "mesh.vol")
        copy.write_bytes(sections.Text())
        try:
            ngmesh.Load(path_for_netgen(copy))
        except Exception as error:  # C++ exceptions arrive as many Python types
            raise damaged(f"Netgen cannot read it ({error})") from error
    if not sections.geometry:
        # Netgen would attach whatever geometry the process used last.
        ngmesh.SetGeometry(meshing.NetgenGeometry())
    return ngmesh


def _with_fitting_geometry(
    original: meshing.Mesh, sections: VolSections, file: VolFile, scale: float, doubts: list[str]
) -> meshing.Mesh:
    geometry = original.GetGeometry()
    expected = None
    if _has_all_surfaces(original, sections, file):
        expected = projected_triangles(_surface_only(sections), geometry)
    remedy = "build it in the final unit and save the mesh again"
    if _is_occ(sections) and file.surface_section == "surfaceelements":
        # Without the nodes' parameters, a second refinement moves vertices to wrong places.
        is_polyhedron = expected is not None and are_flat(expected)
        cause = "" if is_polyhedron else "lacks the nodes' parameters, as in any .vol.bin file,"
        remedy = "mesh it again and save it as .vol or .vol.gz"
    elif expected is None:
        cause = "does not fit the mesh"
    elif scale == 1:
        return original
    else:
        scaled = _scaled_geometry(geometry, sections, file, scale)
        if scaled:
            bare, geometry = scaled
            found = projected_triangles(_surface_only(bare, scale), geometry)
            if found is not None and are_alike(scale * expected, found):
                ngmesh = _read_with_netgen(bare)
                ngmesh.Scale(scale)
                ngmesh.SetGeometry(geometry)
                return ngmesh
        cause = f"cannot be scaled by {scale:g}"
    if cause:
        doubts.append(
            f"the stored geometry {cause} and was dropped, so Refine() and Curve() do not follow "
            f"it. If you need it, {remedy}."
        )
    original.SetGeometry(meshing.NetgenGeometry())
    original.Scale(scale)
    return original


def _surface_only(sections: VolSections, scale: float = 1.0) -> meshing.Mesh:
    left_out = ("volumeelements", "curvedelements", "identifications")
    bodies = {name: body for name, body in sections.bodies.items() if name not in left_out}
    ngmesh = _read_with_netgen(VolSections(bodies, b""))
    ngmesh.Scale(scale)
    return ngmesh


def _has_all_surfaces(ngmesh: meshing.Mesh, sections: VolSections, file: VolFile) -> bool:
    # The file holds each surface's number plus one. CSG counts from 0, OpenCascade from 1.
    last = file.surface_rows[:, 0].max() - 1
    if sections.geometry.startswith(b"csgsurfaces"):
        return bool(last < len(csg_surfaces(sections.geometry)))
    return not _is_occ(sections) or bool(last <= len(getattr(ngmesh.GetGeometry(), "faces", ())))


def _is_occ(sections: VolSections) -> bool:
    return b"netgen::OCCGeometry" in sections.geometry


def _scaled_geometry(
    geometry: meshing.NetgenGeometry, sections: VolSections, file: VolFile, scale: float
) -> tuple[VolSections, meshing.NetgenGeometry] | None:
    """The sections with surface parameters that fit the scaled geometry, and that geometry."""
    bare = VolSections(dict(sections.bodies), b"")
    if sections.geometry.startswith(b"csgsurfaces"):
        surfaces = scaled_csg(sections.geometry, scale)
        if surfaces:
            return bare, _read_with_netgen(VolSections({}, surfaces)).GetGeometry()
    elif _is_occ(sections) and file.surface_section == "surfaceelementsuv":
        try:
            scaled, rows = scaled_occ(geometry, file.surface_rows, scale)
        except Exception:  # OpenCascade refuses shapes below its fixed tolerance
            return None
        points = file.tables.points
        was_small = too_small_for_netgen(points, file.surface_rows)
        if (too_small_for_netgen(scale * points, rows) & ~was_small).any():
            return None
        bare.SetTable(file.surface_section, rows)
        return bare, scaled
    return None
