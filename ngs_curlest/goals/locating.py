"""Finding points in a mesh, on its planes of symmetry too."""

from typing import NamedTuple

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..fields.frames import lengths
from ..mesh.distributed import element_numbers
from ..mesh.element_maps import determinants
from ..mesh.topology.tetmesh import point_text
from ..mesh.whole import on_whole
from ..model.model import Discretisation
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from .tiling import Tiling

NUDGES = 1e-10, 1e-8, 1e-6, 1e-5
"""Of the mesh's diameter. Netgen's search misses some points on walls and in thin elements."""
_DIRECTIONS = np.array([[0.5, 0.7, 0.4], [-0.6, 0.3, -0.7], [0.2, -0.8, -0.5], [-0.3, -0.4, 0.8]])


class Places(NamedTuple):
    numbers: Ints
    """By point: its element in the whole mesh, or −1."""
    rows: Ints
    """The points that lie in this rank's elements,"""
    own: Ints
    """those elements,"""
    weights: Floats
    """and the barycentric coordinates there."""


def _searched(mesh: ngsolve.Mesh, normals: Floats, points: Floats) -> Floats:
    """(point, 4): the element, and the coordinates as NGSolve has them."""
    box = mesh.ngmesh.Coordinates()
    low, high = box.min(axis=0), box.max(axis=0)
    diameter = float(lengths(high - low))
    inward = 4 * np.linalg.pinv(normals).sum(axis=1) if len(normals) else np.zeros(3)
    shifts = [nudge * diameter * (inward + way) for nudge in NUDGES for way in _DIRECTIONS]
    found = np.full((len(points), 4), -1.0)
    margin = (high - low) / 10  # a round boundary bulges beyond its vertices
    rows = np.flatnonzero(((points >= low - margin) & (points <= high + margin)).all(axis=1))
    for shift in [np.zeros(3), *shifts]:
        if not len(rows):
            break
        places = mesh(*(points[rows] + shift).T)
        found[rows] = np.column_stack([places[name] for name in ("nr", "x", "y", "z")])
        rows = rows[places["nr"] < 0]
    return found


def located(discretisation: Discretisation, tiling: Tiling, points: Floats) -> Places:
    """Points on the meshed side of the planes. All ranks must give the same."""
    mesh = discretisation.mesh
    found = on_whole(mesh, lambda whole: _searched(whole, tiling.normals, points))
    numbers = found[:, 0].astype(int)
    in_whole = element_numbers(mesh)
    local = np.full(max(numbers.max(initial=0), in_whole.max(initial=0)) + 2, -1)
    local[in_whole] = np.arange(len(in_whole))
    rows = np.flatnonzero(local[numbers] >= 0)
    own = local[numbers[rows]]
    native = np.column_stack([found[rows, 1:], 1 - found[rows, 1:].sum(axis=1)])
    weights = np.take_along_axis(native, discretisation.tets.origins[own].astype(int), axis=1)
    return Places(numbers, rows, own, weights)


def require_free_space(tiling: Tiling, folded: Floats, given: Floats) -> None:
    """Of points that lie in no element. The error names one as the user has `given` it."""
    is_lost = ~tiling.AreBeyond(folded)
    if not is_lost.any():
        return
    text = (
        f"The point {point_text(given[is_lost][0])} is not in the mesh, nor in free space round "
        "it. Give it in the mesh's unit, which is the metre after MeshParts."
    )
    if tiling.lattice and not all(repeat.order for repeat in tiling.lattice.repeats):
        text += " A GradientB, an IntegralB or a Multipole must lie in the period that is meshed."
    raise CurlEstError(text)


def values_at(
    certificate: Certificate, places: Places, coefficients: Floats, is_flux: bool
) -> Floats:
    """(point, 3), on all ranks: a flux or a field. It is zero outside the mesh."""
    sampler = certificate.sampler
    values = np.zeros((len(places.numbers), 3))
    if not len(places.rows):
        return sampler.ranks.Totals(values)
    weights = poly.inset(places.weights.clip(0))
    basis = poly.basis(poly.degree_of(coefficients.shape[1]), weights)
    pulled = np.einsum("kf,kfa->ka", basis, coefficients[places.own])
    jacobians = sampler.JacobiansAt(weights, places.own)
    if is_flux:
        sizes = np.abs(determinants(jacobians))
        values[places.rows] = np.einsum("kab,kb->ka", jacobians, pulled) / sizes[:, None]
    else:
        values[places.rows] = np.linalg.solve(jacobians.transpose(0, 2, 1), pulled[..., None])[
            ..., 0
        ]
    return sampler.ranks.Totals(values)


def incident_at(
    discretisation: Discretisation, places: Places, points: Floats, is_B: bool
) -> Floats:
    """What the computed field lacks, at points whose folded `places` are known."""
    values = np.zeros(points.shape)
    incidence, incident = discretisation.incidence, discretisation.model.incident
    if incidence is None or incident is None:
        return values
    in_air = np.ones(len(points), bool)
    in_air[places.rows] = ~incidence.parts[places.own]
    values[in_air] = incident.emitter.Values(points[in_air], is_B, incidence.lift.mu)
    return values
