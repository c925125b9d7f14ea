"""`LoadMesh`: check the arguments, recognise the format and hand over to its reader."""

import math
import numbers
import os
import re
import warnings
from pathlib import Path

import ngsolve

from ...errors import CurlEstError, CurlEstWarning
from .build import build_netgen_mesh
from .checks import check_mesh
from .content import BINARY_VOL, read_content
from .gmshfile import read_gmsh
from .secondorder import SecondOrderMesh, is_second_order
from .volbinary import as_text
from .volload import load_vol


def LoadMesh(path: str | os.PathLike[str], scale: float = 1.0) -> ngsolve.Mesh:
    """Read and check a tetrahedral mesh from a Netgen or Gmsh file.

    Material and boundary names are kept, and outer faces that the file leaves out are added as
    "default". A file that cannot be used raises a `CurlEstError`, and one that is probably not
    what was meant gives a `CurlEstWarning`.

    Args:
        path: A .vol, .vol.gz, .vol.bin or .msh file. Its content decides the format.
        scale: The file's unit of length in metres, such as 1e-3. It multiplies all lengths.

    Returns:
        The mesh. One of second order stays curved under `Refine()`.
    """
    factor = _checked_scale(scale)
    if not isinstance(path, str | os.PathLike):
        raise CurlEstError(f"path must be a file name or a Path, not {type(path).__name__}.")
    file = Path(os.path.expanduser(os.fsdecode(path)))
    doubts: list[str] = []
    try:
        mesh = _load(read_content(file), factor, doubts)
    except CurlEstError as error:
        raise CurlEstError(f"Cannot load '{file}': {error}") from error.__cause__
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"In '{file}': {doubt}", CurlEstWarning, stacklevel=2)
    return mesh


def _checked_scale(scale: object) -> float:
    if isinstance(scale, numbers.Real) and not isinstance(scale, bool):
        factor = float(scale)
        if 0 < factor < math.inf:
            return factor
    raise CurlEstError(
        f"scale must be a positive, finite number, not {scale!r}. "
        "Pass the file's unit of length in metres, such as 1e-3 for millimetres."
    )


def _load(content: bytes, scale: float, doubts: list[str]) -> ngsolve.Mesh:
    if content.startswith(BINARY_VOL):
        ngmesh = load_vol(as_text(content), scale, doubts)
    elif re.search(rb"^[ \t]*\$(MeshFormat|NOD)", content, re.MULTILINE):
        tables = read_gmsh(content, doubts)
        ngmesh = build_netgen_mesh(check_mesh(tables, scale, doubts), scale, doubts)
    elif re.search(rb"^[ \t]*(mesh3d|volumeelements)\b", content, re.MULTILINE):
        ngmesh = load_vol(content, scale, doubts)
    else:
        raise CurlEstError(
            "it has neither Gmsh's '$MeshFormat' nor Netgen's 'mesh3d' header, so it is truncated "
            "or in another format. Export the mesh as .vol, .vol.gz or Gmsh 2.2 or 4.1."
        )
    return SecondOrderMesh(ngmesh) if is_second_order(ngmesh) else ngsolve.Mesh(ngmesh)
