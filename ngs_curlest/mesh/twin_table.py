"""Making a mesh that has come from an archive safe for more periodic pairs.

Netgen reads their table into one block of memory, and frees that twice once the table has grown,
as it does in a bisection. So we load the mesh's archive without the table, and add the pairs anew.
"""

import re
import struct
import tempfile
from pathlib import Path

import ngsolve

from .bends import without_geometry
from .topology.netgen_tables import path_for_netgen, update_view, volume_elements
from .twins import identify, twins_of

_PAIR = 8
"""Bytes."""


def _without_table(data: bytes, count: int) -> bytes | None:
    """It has an empty row and one for each identification. Their number comes again after it."""
    start = re.escape(struct.pack("q", count + 1)) + rb"(?=(.{4}\0{4})\0{4})"
    for found in re.finditer(start, data, re.DOTALL):
        (entries,) = struct.unpack("q", found[1])
        place = found.end() + 8
        end = place + 4 * (count + 1) + _PAIR * entries
        for _ in range(count + 1):
            place += 4 + _PAIR * int.from_bytes(data[place : place + 4], "little")
        if entries and place == end and data.startswith(struct.pack("q", count), end):
            return data[: found.start()] + struct.pack("qq", 0, 0) + data[end:]
    return None


def renew_table(mesh: ngsolve.Mesh) -> None:
    """In place. Nothing else changes."""
    ngmesh = mesh.ngmesh
    twins = twins_of(ngmesh)
    if not twins or len(twins) != ngmesh.GetNrIdentifications():
        return
    cells = volume_elements, lambda own: own.Elements2D().NumPy()
    flags = [of(ngmesh)[["curved", "refine"]].copy() for of in cells]
    with without_geometry(mesh), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mesh.vol.bin")
        ngmesh.Save(str(path))
        data = _without_table(path.read_bytes(), len(twins))
        if data is None:  # another Netgen, with another table
            return
        path.write_bytes(data)
        ngmesh.Load(path_for_netgen(path))
    for of, own in zip(cells, flags, strict=True):
        for name in ("curved", "refine"):
            of(ngmesh)[name] = own[name]
    identify(ngmesh, twins)
    update_view(mesh)
