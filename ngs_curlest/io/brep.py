"""Solids as plain data: OpenCASCADE's own text, and the sizes and names that Netgen adds."""

import tempfile
from pathlib import Path

from netgen import occ

from ..errors import CurlEstError
from ..mesh.solids import OCC_ERRORS


def _members(shape: occ.TopoDS_Shape) -> list[occ.TopoDS_Shape]:
    return [*shape.solids, *shape.faces, *shape.edges, *shape.vertices]


def solid_record(shape: occ.TopoDS_Shape) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "solid.brep")
        shape.WriteBrep(str(path), withTriangles=False)
        text = path.read_text("utf-8")
    return {"brep": text, "marks": [(member.name, member.maxh) for member in _members(shape)]}


def solid_from(record: dict) -> occ.TopoDS_Shape:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "solid.brep")
        path.write_text(record["brep"], "utf-8")
        try:
            shape = occ.OCCGeometry(str(path)).shape.solids[0]
        except OCC_ERRORS as error:
            raise CurlEstError(f"OpenCASCADE cannot read a stored solid: {error}") from error
    for member, (name, maxh) in zip(_members(shape), record["marks"], strict=True):
        if name is not None:
            member.name = name
        if maxh < member.maxh:
            member.maxh = maxh
    return shape
