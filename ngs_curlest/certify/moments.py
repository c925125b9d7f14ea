"""The moments of J in elements and on their faces by one Gauss rule, and what they miss."""

from functools import cache
from typing import NamedTuple

import ngsolve
import numpy as np

from ..fields import pointwise
from ..fields.sampling import Sampler
from ..mesh.topology.geometry import adjugates
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from ..numerics.runtime.jit import inner, kernel
from ..numerics.runtime.threads import run_chunks

CHUNK_POINTS = 1 << 16


class Moments(NamedTuple):
    """J on some elements, carried to the straight ones if they are curved."""

    cell: Floats
    """(element, function, 3): the projection of J, in Cartesian components."""
    faces: Floats
    """(element, face, moment): of the flux of the pull-back out of the reference element."""
    cell_tail: Floats
    """The mean square of J less its projection."""
    face_tail: Floats
    """(element, face): the same for the flux."""
    inner_misfit: Floats
    """The largest |J − projection| at the Gauss points."""
    peak_misfit: Floats
    """The same, with points at the vertices."""
    size: Floats
    """The largest |J|."""

    def Take(self, rows: Ints | slice) -> "Moments":
        return Moments(*(part[rows] for part in self))

    def Put(self, rows: Ints, other: "Moments") -> None:
        for part, new in zip(self, other, strict=True):
            part[rows] = new


class _Rule(NamedTuple):
    """On the tetrahedron, where the basis has four more rows for the vertices, or the triangle."""

    weights: Floats
    projector: Floats
    basis: Floats


@cache
def sample_points(rule: int) -> Floats:
    """Gauss points, the vertices, and the Gauss points of the four faces."""
    triangle = poly.gauss_rule(rule, 2)[0]
    boundary = np.vstack([np.eye(4), *(poly.on_face(face, triangle) for face in range(4))])
    return np.vstack([poly.gauss_rule(rule)[0], poly.inset(boundary)])


@cache
def _rules(degree: int, rule: int) -> tuple[_Rule, _Rule]:
    basis = poly.basis(degree, sample_points(rule)[: rule**3 + 4])
    return (
        _Rule(6 * poly.gauss_rule(rule)[1], poly.projector(degree, rule), basis),
        _Rule(
            poly.gauss_rule(rule, 2)[1],
            poly.projector(degree, rule, 2),
            poly.basis_at_gauss(degree, rule, 2),
        ),
    )


@inner
def _combine(matrix: Floats, row: int, vectors: Floats, k: int) -> pointwise.Triple:
    x = y = z = 0.0
    for i in range(matrix.shape[1]):
        x += matrix[row, i] * vectors[k, i, 0]
        y += matrix[row, i] * vectors[k, i, 1]
        z += matrix[row, i] * vectors[k, i, 2]
    return x, y, z


@kernel
def _reduce_cells(first: int, last: int, rule: _Rule, values: Floats, result: Moments) -> None:
    cell = result.cell
    for k in range(first, last):
        for j in range(cell.shape[1]):
            cell[k, j, 0], cell[k, j, 1], cell[k, j, 2] = _combine(rule.projector, j, values, k)
        tail = peak = inner_peak = size = 0.0
        for i in range(len(rule.basis)):
            x, y, z = _combine(rule.basis, i, cell, k)
            u, v, w = values[k, i, 0], values[k, i, 1], values[k, i, 2]
            misfit = (u - x) ** 2 + (v - y) ** 2 + (w - z) ** 2
            peak, size = max(peak, misfit), max(size, abs(u), abs(v), abs(w))
            if i < len(rule.weights):
                tail, inner_peak = tail + rule.weights[i] * misfit, peak
        result.cell_tail[k], result.size[k] = tail, size
        result.inner_misfit[k], result.peak_misfit[k] = np.sqrt(inner_peak), np.sqrt(peak)


@kernel
def _reduce_faces(
    first: int, last: int, rule: _Rule, values: Floats, normals: Floats, result: Moments
) -> None:
    count, moments = len(rule.weights), result.faces
    fluxes = np.empty(count)
    for k in range(first, last):
        for face in range(4):
            for i in range(count):
                at, flux = values.shape[1] - (4 - face) * count + i, 0.0
                for c in range(3):
                    flux += values[k, at, c] * normals[k, face, c]
                fluxes[i] = flux
            for j in range(moments.shape[2]):
                moment = 0.0
                for i in range(count):
                    moment += rule.projector[j, i] * fluxes[i]
                moments[k, face, j] = moment
            tail = 0.0
            for i in range(count):
                misfit = fluxes[i]
                for j in range(moments.shape[2]):
                    misfit -= rule.basis[i, j] * moments[k, face, j]
                tail += rule.weights[i] * misfit**2
            result.face_tail[k, face] = tail


def zero_moments(count: int, degree: int) -> Moments:
    shapes = (poly.dimension(degree), 3), (4, poly.dimension(degree, 2)), (), (4,), (), (), ()
    return Moments(*(np.zeros((count, *shape)) for shape in shapes))


def pushed_forward(sampler: Sampler, reference: Floats, elements: Ints) -> Floats:
    """A current of the reference element on the straight elements."""
    geometry = sampler.tets.geometry
    frames = geometry.jacobians[elements] / geometry.determinants[elements, None, None]
    return reference @ frames.transpose(0, 2, 1)


def integrate(
    sampler: Sampler, density: ngsolve.CoefficientFunction, degree: int, rule: int, elements: Ints
) -> Moments:
    """With `rule` points in each direction."""
    points = sample_points(rule)
    result = zero_moments(len(elements), degree)
    (in_cell, on_face) = _rules(degree, rule)
    chunk = CHUNK_POINTS // len(points)
    for block in sampler.Blocks(elements, len(points), "integrating J"):
        chosen = elements[block]
        part = result.Take(block)
        values = sampler.Values(density, "J", points, chosen)
        bent = sampler.curved[chosen]
        if bent.any():
            reference = sampler.PullBack(values[bent], pointwise.CURRENT, points, chosen[bent])
            values[bent] = pushed_forward(sampler, reference, chosen[bent])
        normals = poly.AREA_NORMALS @ adjugates(sampler.tets.geometry.jacobians[chosen])
        run_chunks(_reduce_cells, len(values), chunk, in_cell, values, part)
        run_chunks(_reduce_faces, len(values), chunk, on_face, values, normals, part)
    return result
