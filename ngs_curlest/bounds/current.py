"""What the bound needs to know of J: its moments, what they miss, and how sure they are."""

from dataclasses import dataclass, fields
from functools import cache

import ngsolve
import numpy as np

from ..arrays import Bools, Floats, Ints
from ..fields import pointwise
from ..fields.sampling import Sampler
from ..reference import operators
from ..reference import polynomials as poly
from ..runtime.threads import run_chunks
from ..topology.geometry import adjugates

# All tolerances are relative to the largest |J| that was seen.
FINEST_TARGET, COARSEST_TARGET = 1e-11, 1e-6
"""Quadrature is refined until two rules agree to a target between these."""
ACCEPTED_DIFFERENCE = 1e-4
"""Where it cannot be refined further, they must agree to this. A jump inside an element fails."""
ACCEPTED_PEAK = 1e-3
PEAK_RATIO = 100.0
"""A misfit that any point has shown must show in the last rule, at most this much weaker."""
TAIL_AGREEMENT = 0.2
"""Two rules must agree so well on the squared norm of what the moments miss."""

FINEST_RULE = 32
LEAST_POINTS = 400_000
"""Coarse meshes get this many samples all the same, so that a narrow source is seen."""
POINT_BUDGET = 20_000_000
CHUNK_POINTS = 1 << 14


@dataclass
class Moments:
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

    def Take(self, rows: Ints | Bools) -> "Moments":
        return Moments(*(getattr(self, part.name)[rows] for part in fields(self)))

    def Put(self, rows: Ints | slice, other: "Moments") -> None:
        for part in fields(self):
            getattr(self, part.name)[rows] = getattr(other, part.name)


@dataclass
class Current:
    """J on the whole mesh. The uncertainties are in the units of J, one for each element."""

    degree: int
    moments: Moments
    pulled_back: Floats
    """(element, function, 3): `moments.cell` on the reference element."""
    flux_uncertainty: Floats
    moment_uncertainty: Floats
    unresolved: Bools
    is_exact: bool

    @property
    def size(self) -> float:
        return float(self.moments.size.max(initial=0.0))


@cache
def _points(rule: int) -> Floats:
    """Gauss points, the vertices, and the Gauss points of the four faces."""
    triangle = poly.gauss_rule(rule, 2)[0]
    boundary = np.vstack([np.eye(4), *(poly.on_face(face, triangle) for face in range(4))])
    return np.vstack([poly.gauss_rule(rule)[0], poly.inset(boundary)])


@cache
def _checked_basis(degree: int, rule: int) -> Floats:
    return poly.basis(degree, _points(rule)[: rule**3 + 4]).T.copy()


def _reduce(values: Floats, jacobians: Floats, degree: int, rule: int) -> Moments:
    count, inner = len(values), rule**3
    volume = np.ascontiguousarray(values[:, : inner + 4].transpose(0, 2, 1)).reshape(3 * count, -1)
    size = np.abs(volume).reshape(count, -1).max(axis=1)
    cell = volume[:, :inner] @ poly.projector(degree, rule).T
    volume -= cell @ _checked_basis(degree, rule)
    misfit = np.einsum("kci,kci->ki", *[volume.reshape(count, 3, -1)] * 2)
    normals = poly.AREA_NORMALS @ adjugates(jacobians)
    fluxes = (values[:, inner + 4 :].reshape(count, 4, -1, 3) @ normals[..., None]).reshape(
        4 * count, -1
    )
    faces = fluxes @ poly.projector(degree, rule, 2).T
    fluxes -= faces @ poly.basis_at_gauss(degree, rule, 2).T
    return Moments(
        cell=cell.reshape(count, 3, -1).transpose(0, 2, 1),
        faces=faces.reshape(count, 4, -1),
        cell_tail=misfit[:, :inner] @ (6 * poly.gauss_rule(rule)[1]),
        face_tail=(fluxes**2 @ poly.gauss_rule(rule, 2)[1]).reshape(count, 4),
        inner_misfit=np.sqrt(misfit[:, :inner].max(axis=1)),
        peak_misfit=np.sqrt(misfit.max(axis=1)),
        size=size,
    )


def _zero_moments(count: int, degree: int) -> Moments:
    shapes = (poly.dimension(degree), 3), (4, poly.dimension(degree, 2)), (), (4,), (), (), ()
    return Moments(*(np.zeros((count, *shape)) for shape in shapes))


def _pushed_forward(sampler: Sampler, reference: Floats, elements: Ints) -> Floats:
    geometry = sampler.tets.geometry
    frames = geometry.jacobians[elements] / geometry.determinants[elements, None, None]
    return reference @ frames.transpose(0, 2, 1)


def _integrate(
    sampler: Sampler, density: ngsolve.CoefficientFunction, degree: int, rule: int, elements: Ints
) -> Moments:
    points, result = _points(rule), _zero_moments(len(elements), degree)

    def work(first: int, last: int, values: Floats, start: int) -> None:
        rows = slice(start + first, start + last)
        jacobians = sampler.tets.geometry.jacobians[elements[rows]]
        result.Put(rows, _reduce(values[first:last], jacobians, degree, rule))

    for block in sampler.Blocks(elements, len(points), "integrating J"):
        values = sampler.Values(density, "J", points, elements[block])
        if (bent := sampler.curved[elements[block]]).any():
            reference = sampler.PullBack(
                values[bent], pointwise.CURRENT, points, elements[block][bent]
            )
            values[bent] = _pushed_forward(sampler, reference, elements[block][bent])
        run_chunks(work, len(values), CHUNK_POINTS // len(points), values, block.start)
    return result


def polynomial_current(
    sampler: Sampler, density: ngsolve.CoefficientFunction, degree: int
) -> Current:
    """For a J whose pull-back is known to be a polynomial of this degree."""
    count = sampler.tets.count
    reference = sampler.Polynomial(density, "J", degree, pointwise.CURRENT)
    moments = _zero_moments(count, degree)
    moments.cell = _pushed_forward(sampler, reference, sampler.everywhere)
    moments.faces = operators.flux_moments(reference)
    moments.size = poly.CONSTANT * np.sqrt(np.einsum("kic,kic->k", moments.cell, moments.cell))
    certain = np.zeros(count)
    return Current(degree, moments, reference, certain, certain, np.zeros(count, bool), True)


def _rules(degree: int, count: int) -> list[int]:
    rules = [degree + 1, degree + 2]
    while rules[-1] < FINEST_RULE:
        rules.append(min(FINEST_RULE, int(1.5 * rules[-1])))
    while len(rules) > 2 and count * rules[1] ** 3 < LEAST_POINTS / 2:
        del rules[0]
    return rules


def sampled_current(
    sampler: Sampler, density: ngsolve.CoefficientFunction, degree: int, wanted: float
) -> Current:
    """For any J: each element gets finer rules until two agree to about `wanted`, in units of J."""
    count, areas = sampler.tets.count, sampler.tets.geometry.face_areas
    first_rule, *rules = _rules(degree, count)
    active = sampler.everywhere
    moments = _integrate(sampler, density, degree, first_rule, active)
    flux_change, moment_change, unresolved = np.zeros(count), np.zeros(count), np.zeros(count, bool)
    budget = POINT_BUDGET + 2 * count * len(_points(rules[0]))
    for rule in rules:
        budget -= len(active) * len(_points(rule))
        if budget < 0 or not len(active):
            break
        old, new = moments.Take(active), _integrate(sampler, density, degree, rule, active)
        new.peak_misfit = np.maximum(new.peak_misfit, old.peak_misfit)
        new.size = np.maximum(new.size, old.size)
        moments.Put(active, new)
        size = moments.size.max()
        target = np.clip(wanted, FINEST_TARGET * size, COARSEST_TARGET * size)

        on_faces = np.abs(new.faces - old.faces) / areas[active, :, None]
        in_cell = poly.CONSTANT * np.abs(new.cell - old.cell)
        change = np.maximum(on_faces[:, :, 0].max(axis=1), in_cell[:, 0].max(axis=1))
        flux_change[active] = change
        moment_change[active] = np.maximum(on_faces.max(axis=(1, 2)), in_cell.max(axis=(1, 2)))
        missed = np.where(new.peak_misfit > PEAK_RATIO * new.inner_misfit, new.peak_misfit, 0.0)
        unsteady = np.abs(new.cell_tail - old.cell_tail) > TAIL_AGREEMENT * new.cell_tail
        unsteady &= new.inner_misfit > ACCEPTED_PEAK * size
        unresolved[active] = (change > ACCEPTED_DIFFERENCE * size) | (missed > ACCEPTED_PEAK * size)
        unresolved[active] |= unsteady
        active = active[(change > target) | (missed > COARSEST_TARGET * size) | unsteady]
    reference = moments.cell @ adjugates(sampler.tets.geometry.jacobians).transpose(0, 2, 1)
    return Current(degree, moments, reference, flux_change, moment_change, unresolved, False)
