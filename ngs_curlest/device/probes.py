"""The fields of the whole device at points, from those of its meshed part."""

from collections.abc import Callable
from typing import NamedTuple

import ngsolve
import numpy as np

from ..errors import CurlEstError
from ..fields import export, pointwise
from ..fields.frames import lengths
from ..mesh.topology.tetmesh import read_mesh
from ..mesh.whole import in_whole, whole_of
from ..numerics.arrays import Bools, Floats
from ..problems.assessment import Assessment
from .symmetry import Group

BLOCK = 50_000
NUDGES = 1e-10, 1e-8, 1e-6, 1e-5
"""Of the mesh's diameter. Netgen's search misses some points on walls and in thin elements."""
_DIRECTIONS = np.array([[0.5, 0.7, 0.4], [-0.6, 0.3, -0.7], [0.2, -0.8, -0.5], [-0.3, -0.4, 0.8]])


class Fields(NamedTuple):
    """On a serial mesh of the meshed part, as functions and as arrays."""

    mesh: ngsolve.Mesh
    B: ngsolve.CoefficientFunction
    H: ngsolve.CoefficientFunction
    indicators: Floats


def gathered_fields(assessment: Assessment) -> Fields | None:
    """None on all ranks but the first."""
    certificate = assessment.certificate
    reconstruction = certificate.reconstruction
    arrays = reconstruction.induction, reconstruction.field, np.sqrt(reconstruction.squares)
    flux, field, indicators = (in_whole(assessment.mesh, array) for array in arrays)
    mesh = whole_of(assessment.mesh)
    if mesh is None:
        return None
    tets = read_mesh(mesh)
    B = export.broken(mesh, tets, flux, pointwise.FLUX)
    if certificate.medium.background is not None:
        B = B + ngsolve.CF(tuple(certificate.medium.background))
    return Fields(mesh, B, export.broken(mesh, tets, field, pointwise.FIELD), indicators)


def checked_points(points: object) -> Floats:
    try:
        array = np.array(points, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-1:] != (3,) or not np.isfinite(array).all():
        raise CurlEstError("points must be finite numbers in an array of the shape (..., 3).")
    return array


def _diameter(mesh: ngsolve.Mesh) -> float:
    return float(lengths(np.ptp(mesh.ngmesh.Coordinates(), axis=0)))


def _in_part(
    mesh: ngsolve.Mesh, group: Group, function: Callable[[np.ndarray], Floats], points: Floats
) -> tuple[Floats, Bools]:
    diameter = _diameter(mesh)
    normals = group.chamber.normals
    inward = 4 * np.linalg.pinv(normals).sum(axis=1) if len(normals) else np.zeros(3)
    shifts = [nudge * diameter * (inward + way) for nudge in NUDGES for way in _DIRECTIONS]
    values = np.zeros(points.shape)
    is_missing = np.ones(len(points), bool)
    for shift in [np.zeros(3), *shifts]:
        rows = np.flatnonzero(is_missing)
        if not len(rows):
            break
        places = mesh(*(points[rows] + shift).T)
        is_found = places["nr"] >= 0
        if is_found.any():
            values[rows[is_found]] = function(places[is_found])
        is_missing[rows[is_found]] = False
    return values, is_missing


def _symmetric(group: Group, points: Floats, values: Floats, tolerance: float) -> Floats:
    """On a wall, the mean over the images that hold the point, which meets its condition."""
    heights = (points - group.chamber.origin) @ group.chamber.normals.T
    rows = np.flatnonzero((np.abs(heights) <= tolerance).any(axis=1))
    sums = np.zeros((len(rows), 3))
    counts = np.zeros((len(rows), 1))
    for image in group.images:
        holds = lengths(image.Preimage(points[rows]) - points[rows]) <= 2 * tolerance
        sums[holds] += image.sign * values[rows[holds]] @ image.matrix.T
        counts[holds] += 1
    result = values.copy()
    result[rows] = sums / counts
    return result


def probed(
    mesh: ngsolve.Mesh, group: Group, function: ngsolve.CoefficientFunction, points: Floats
) -> tuple[Floats, Bools]:
    """B or H at points (point, 3) in metres; and which of them lie beyond the meshed air."""
    matrices = np.array([image.matrix for image in group.images])
    signs = np.array([image.sign for image in group.images])
    origin = np.array(group.chamber.origin)
    values = np.empty(points.shape)
    is_beyond = np.empty(len(points), bool)
    for first in range(0, len(points), BLOCK):
        block = slice(first, first + BLOCK)
        numbers = group.Holding(points[block])
        meshed = origin + np.einsum("ka,kab->kb", points[block] - origin, matrices[numbers])
        found, is_beyond[block] = _in_part(mesh, group, function, meshed)
        found = _symmetric(group, meshed, found, NUDGES[0] * _diameter(mesh))
        values[block] = signs[numbers, None] * np.einsum("kab,kb->ka", matrices[numbers], found)
    return values, is_beyond
