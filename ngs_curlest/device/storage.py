"""A result as one file: a zip archive of JSON, a Netgen mesh as text, and plain arrays."""

import io
import json
import tempfile
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import ngsolve
import numpy as np

from ..adapt.history import History, Step
from ..errors import CurlEstError
from ..io.meshes.volload import load_vol
from ..mesh.bends import ORDER, bends_of, set_bends
from ..mesh.magnifying import curve
from ..mesh.surface_parameters import set_surface_parameters, surface_parameters
from ..mesh.topology.netgen_tables import volume_elements
from ..mesh.twins import copy_of
from ..meshing.quiet import silenced
from ..numerics.arrays import Floats
from ..numerics.reference.polynomials import dimension
from ..problems.enclosure import as_record, from_record
from .layout import Layout
from .records import group_from, group_record, layout_from, layout_record
from .symmetry import Group

FORMAT = "ngs_curlest result"
VERSION = 4
"""Of what users store. The first two had no such file."""
_FAULTS = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError),
    *(KeyError, IndexError, TypeError, ValueError, AttributeError, StopIteration, CurlEstError),
)


class Stored(NamedTuple):
    layout: Layout
    group: Group
    history: History
    tol: float
    """For a later goal that needs a solve of its own."""
    mesh: ngsolve.Mesh
    p: int
    field: Floats


class Known(NamedTuple):
    """A result from closed forms."""

    layout: Layout
    history: History
    tol: float


def _mesh_text(mesh: ngsolve.Mesh) -> bytes:
    """With its geometry. A copy has no curving, which a bisected mesh would store wrongly."""
    with tempfile.TemporaryDirectory() as folder, silenced():
        path = Path(folder, "mesh.vol")
        copy_of(mesh.ngmesh).Save(str(path))
        return path.read_bytes()


def _corners(mesh: ngsolve.Mesh) -> Floats:
    return volume_elements(mesh.ngmesh)["nodes"][:, :4]


def _header(stored: Stored | Known) -> dict:
    history = stored.history
    return {
        "format": FORMAT,
        "version": VERSION,
        "device": layout_record(stored.layout),
        "steps": [asdict(step) for step in history.steps],
        "stop_reason": history.stop_reason,
        "enclosures": {name: as_record(found) for name, found in history.enclosures.items()},
        "tol": stored.tol,
    }


def _members(stored: Stored) -> dict[str, bytes]:
    mesh = stored.mesh
    arrays = {"points": mesh.ngmesh.Coordinates(), "corners": _corners(mesh), "field": stored.field}
    arrays["surface_parameters"] = surface_parameters(mesh.ngmesh)
    if mesh.GetCurveOrder() == ORDER:  # its inner edges may be bent too
        arrays["bends"] = bends_of(mesh)
    members = {"mesh.vol": _mesh_text(mesh)}
    for name, array in arrays.items():
        member = io.BytesIO()
        np.save(member, array, allow_pickle=False)
        members[f"{name}.npy"] = member.getvalue()
    return members


def to_bytes(stored: Stored | Known) -> bytes:
    header, members = _header(stored), {}
    if isinstance(stored, Stored):
        header["symmetry"] = group_record(stored.group)
        header |= {"p": stored.p, "curve_order": stored.mesh.GetCurveOrder()}
        members = _members(stored)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr("result.json", json.dumps(header))
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def _mesh_from(text: bytes, order: int, arrays: dict[str, Floats]) -> ngsolve.Mesh:
    mesh = ngsolve.Mesh(load_vol(text, 1.0, [], is_ours=True))
    if not np.array_equal(_corners(mesh), arrays["corners"]):
        raise ValueError("its mesh is not that of its field")
    mesh.ngmesh.Coordinates()[:] = arrays["points"]  # the text has fewer digits
    set_surface_parameters(mesh.ngmesh, arrays["surface_parameters"])
    if "bends" in arrays:
        set_bends(mesh, arrays["bends"])
    else:
        curve(mesh, order)
    return mesh


def _history(header: dict) -> History:
    enclosures: dict = {name: from_record(each) for name, each in header["enclosures"].items()}
    steps = [Step(**step) for step in header["steps"]]
    first = next(iter(enclosures.values()))
    return History(steps, header["stop_reason"], enclosure=first, enclosures=enclosures)


def _read(archive: zipfile.ZipFile, header: dict) -> Stored | Known:
    layout, history = layout_from(header["device"]), _history(header)
    if "p" not in header:
        return Known(layout, history, header["tol"])
    members = {name: archive.read(name) for name in archive.namelist()}  # checks each sum
    arrays = {
        name.removesuffix(".npy"): np.load(io.BytesIO(content), allow_pickle=False)
        for name, content in members.items()
        if name.endswith(".npy")
    }
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("it holds numbers that are not finite")
    with silenced():
        mesh = _mesh_from(members["mesh.vol"], header["curve_order"], arrays)
    if arrays["field"].shape != (mesh.ne, dimension(header["p"] + 1), 3):
        raise ValueError("its field is not that of its mesh")
    group = group_from(header["symmetry"])
    return Stored(layout, group, history, header["tol"], mesh, header["p"], arrays["field"])


def from_bytes(content: bytes, name: str) -> Stored | Known:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            header = json.loads(archive.read("result.json"))
            if header["format"] != FORMAT:
                raise ValueError("it is of another program")
            if header["version"] <= VERSION:
                return _read(archive, header)
    except _FAULTS as error:
        raise CurlEstError(
            f"{name} is damaged, or no file of Result.Save: {error}. Restore it from a copy, or "
            "solve the device again."
        ) from error
    raise CurlEstError(
        f"{name} has the format version {header['version']}, and this ngs_curlest reads up to "
        f"{VERSION}. It is from a newer release: upgrade the package."
    )
