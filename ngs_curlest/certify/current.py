"""What the bound needs to know of J: its moments, what they miss, and how sure they are."""

from dataclasses import dataclass

import ngsolve
import numpy as np

from ..fields import pointwise
from ..fields.sampling import Sampler
from ..mesh.topology.geometry import adjugates
from ..model.sources.source import Source
from ..numerics.arrays import Bools, Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .moments import Moments, integrate, pushed_forward, sample_points, zero_moments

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
    size: float
    """The largest |J|."""


def polynomial_current(
    sampler: Sampler, density: ngsolve.CoefficientFunction, degree: int
) -> Current:
    """For a J whose pull-back is known to be a polynomial of this degree."""
    count = sampler.tets.count
    reference = sampler.Polynomial(density, "J", degree, pointwise.CURRENT)
    cell = pushed_forward(sampler, reference, sampler.everywhere)
    moments = zero_moments(count, degree)._replace(
        cell=cell,
        faces=operators.flux_moments(reference),
        size=poly.CONSTANT * np.sqrt(np.einsum("kic,kic->k", cell, cell)),
    )
    certain = np.zeros(count)
    return Current(
        degree,
        moments,
        reference,
        certain,
        certain,
        np.zeros(count, bool),
        True,
        sampler.ranks.Largest(moments.size),
    )


def _rules(degree: int, count: int) -> list[int]:
    rules = [degree + 1, degree + 2]
    while rules[-1] < FINEST_RULE:
        rules.append(min(FINEST_RULE, int(1.5 * rules[-1])))
    while len(rules) > 2 and count * rules[1] ** 3 < LEAST_POINTS / 2:
        del rules[0]
    return rules


def sampled_current(sampler: Sampler, source: Source, degree: int, wanted: float) -> Current:
    """For any J: each element gets finer rules until two agree to about `wanted`, in units of J."""
    density = source.Density()
    count = sampler.tets.count
    areas = sampler.tets.geometry.face_areas
    everywhere = int(sampler.ranks.Total(count))
    first_rule, *rules = _rules(degree, everywhere)
    active = sampler.everywhere
    moments = integrate(sampler, density, degree, first_rule, active)
    flux_change, moment_change, unresolved = np.zeros(count), np.zeros(count), np.zeros(count, bool)
    budget = POINT_BUDGET + 2 * everywhere * len(sample_points(rules[0]))
    for rule in rules:
        points = int(sampler.ranks.Total(len(active))) * len(sample_points(rule))
        budget = budget - points
        if budget < 0 or not points:
            break
        old = moments.Take(active)
        new = integrate(sampler, density, degree, rule, active)
        new.peak_misfit[:] = np.maximum(new.peak_misfit, old.peak_misfit)
        new.size[:] = np.maximum(new.size, old.size)
        moments.Put(active, new)
        size = sampler.ranks.Largest(moments.size)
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
    size = sampler.ranks.Largest(moments.size)
    for formula in source.given:
        jumps = formula.Jumps(sampler)[0]
        unresolved |= jumps > ACCEPTED_DIFFERENCE * size
        flux_change, moment_change = np.maximum(
            [flux_change, moment_change], np.minimum(jumps, size)
        )
    reference = moments.cell @ adjugates(sampler.tets.geometry.jacobians).transpose(0, 2, 1)
    return Current(degree, moments, reference, flux_change, moment_change, unresolved, False, size)
