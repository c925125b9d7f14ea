"""Checking and scaling what a .vol file stores about its curved shape."""

import re
from itertools import product

import numpy as np
from netgen import occ
from numpy.typing import NDArray

from ...errors import CurlEstError
from .content import damaged, parse_numbers
from .tables import Floats

# The coefficients of each CSG surface: True for a length, False for a direction.
_CSG_LENGTHS = {
    b"plane": [True] * 3 + [False] * 3,
    b"sphere": [True] * 4,
    b"cylinder": [True] * 7,
    b"ellipticcylinder": [True] * 9,
    b"cone": [True] * 8,
    b"torus": [True] * 3 + [False] * 3 + [True] * 2,
    b"dummy": [],
}
_CSG_SURFACE = re.compile(rb"^[ \t]*([a-z]+)\s+(\d+)", re.MULTILINE)
_ARCHIVE = re.compile(rb"TextOutArchive\s+(\d+)([ \t]*\n)")
# Numbers per entry in the arrays of 'curvedelements'; those with three are displacements.
_CURVED_ARRAY_WIDTHS = (1, 1, 1, 1, 3, 3, 1)
# Netgen's own, absolute, limit: it gives up projecting where |∂u × ∂v|² is smaller.
_NETGEN_LEAST_METRIC = 1e-15


def checked_geometry(text: bytes) -> bytes:
    """The geometry after 'endmesh' as Netgen can read it, or nothing if it is not a geometry."""
    if text.startswith(b"csgsurfaces"):
        csg_surfaces(text)
        return text
    header = _ARCHIVE.match(text)
    if header:
        # Blanks after the length are padding that every line has been given.
        archive = text[header.end() :].replace(header[2], b"\n")
        length = int(header[1])
        # The length counts bytes, which change when an editor recodes the names inside.
        for candidate in (archive, archive.decode("cp1252", errors="replace").encode()):
            if len(candidate.rstrip()) < length <= len(candidate) + 1:
                return b"TextOutArchive\n%d\n%s\n" % (length, candidate)
        raise CurlEstError(
            "the geometry after 'endmesh' is truncated or was edited. Copy or export the file "
            "again, or delete what follows 'endmesh' to load the mesh without it."
        )
    start = text.strip()[:14]
    if start and (b"TextOutArchive".startswith(start) or b"csgsurfaces".startswith(start)):
        raise damaged("the geometry after 'endmesh' is incomplete")
    return b""


def csg_surfaces(text: bytes) -> list[tuple[bytes, Floats]]:
    parts = _CSG_SURFACE.split(text)
    surfaces = []
    for kind, count, body in zip(parts[4::3], parts[5::3], parts[6::3], strict=True):
        values = parse_numbers(body.strip(), "csgsurfaces")
        if not len(values) == int(count) == len(_CSG_LENGTHS.get(kind, values)):
            raise damaged("a surface after 'endmesh' is incomplete")
        surfaces.append((kind, values))
    if len(parts) < 4 or int(parts[2]) != len(surfaces):
        raise damaged("'csgsurfaces' does not hold as many surfaces as it announces")
    return surfaces


def scaled_csg(text: bytes, scale: float) -> bytes | None:
    """None if there is a kind of surface whose coefficients are not known."""
    surfaces = csg_surfaces(text)
    lines = [b"csgsurfaces %d" % len(surfaces)]
    for kind, values in surfaces:
        if kind not in _CSG_LENGTHS:
            return None
        scaled = np.where(_CSG_LENGTHS[kind], scale * values, values)
        lines += [b"%s %d" % (kind, len(values)), b" ".join(b"%.17g" % x for x in scaled)]
    return b"\n".join(lines) + b"\n"


def scaled_curving(body: bytes, scale: float) -> bytes:
    """The section 'curvedelements', checked and with its displacements scaled."""
    words = body.split()
    if len(words) < 3 or not {*words[-2:]} <= {b"t", b"f"}:
        raise damaged("'curvedelements' is incomplete")
    values = parse_numbers(b" ".join(words[:-2]), "curvedelements")
    position = 0
    for width in _CURVED_ARRAY_WIDTHS:
        end = position + 1 + width * int(values[position])
        if not position < end < len(values):
            raise damaged("'curvedelements' is incomplete")
        if width == 3:
            values[position + 1 : end] *= scale
        position = end
    if position != len(values) - 1:
        raise damaged("'curvedelements' is longer than it announces")
    return (b"%.17g\n" * len(values)) % tuple(values.tolist()) + b"\n".join(words[-2:])


def scaled_occ(
    geometry: occ.OCCGeometry, surface_rows: Floats, scale: float
) -> tuple[occ.OCCGeometry, Floats]:
    """A scaled OCCGeometry, and the rows of 'surfaceelementsuv' with parameters that fit it."""
    scaled = occ.OCCGeometry(geometry.shape.Scale(occ.Pnt(0, 0, 0), scale))
    rows = surface_rows.copy()
    node_count = int(rows[0, 4])
    parameters = rows[:, 5 + node_count :]
    for number, (before, after) in enumerate(zip(geometry.faces, scaled.faces, strict=False), 1):
        on_face = np.flatnonzero(rows[:, 0] == number + 1)
        if len(on_face):
            sample = parameters[on_face[0], :6].reshape(3, 2).mean(axis=0)
            factors = _parameter_factors(before.surf, after.surf, sample, scale)
            parameters[on_face] *= np.tile(factors, node_count)
    return scaled, rows


def too_small_for_netgen(points: Floats, surface_rows: Floats) -> NDArray[np.bool_]:
    """The rows of 'surfaceelementsuv' on which bisection would leave new vertices unprojected."""
    corners = points[surface_rows[:, 5:8].astype(np.int64) - 1]
    first = 5 + int(surface_rows[0, 4])
    parameters = surface_rows[:, first : first + 6].reshape(-1, 3, 2)
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
    parameter_areas = np.linalg.det(parameters[:, 1:] - parameters[:, :1])
    return areas**2 < _NETGEN_LEAST_METRIC * parameter_areas**2


def _parameter_factors(
    before: occ.Geom_Surface, after: occ.Geom_Surface, sample: Floats, scale: float
) -> Floats:
    """A surface parameter is a length, which scales, or else stays as it is. Try which fits."""

    def point(surface: occ.Geom_Surface, parameters: Floats) -> Floats:
        value = surface.Value(*parameters)
        return np.array([value.x, value.y, value.z])

    target = scale * point(before, sample)
    choices = np.array(list(product((1.0, scale), repeat=2)))
    misses = [np.linalg.norm(point(after, sample * choice) - target) for choice in choices]
    return choices[np.argmin(misses)]
