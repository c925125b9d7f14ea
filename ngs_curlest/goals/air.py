"""The elements in which the field is harmonic and the Maxwell stress has no divergence."""

from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..constants import MU0
from ..model.medium import probes
from ..numerics.arrays import Bools
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly

SAME_MEDIUM = 1e-12
AIR_TOLERANCE = 1e-3
NEARLY_AIR = 1.001e-3
CURL_FREE = 1e-6
"""Relative to H_h. Where J is unknown, the curl of H_h shows where it flows."""


class Air(NamedTuple):
    elements: Bools
    mu: float
    windings: Bools
    """The elements that have its μ, and a current that is known exactly."""
    nearly: Bools
    """Those of a material such as aluminium or copper, with or without such a current."""
    carrying: Bools
    """Those of both kinds that have one."""


def find_air(certificate: Certificate) -> Air:
    """Without a source, and with the μ of the outside; in a box 1 or μ₀, or else the least."""
    discretisation, medium = certificate.discretisation, certificate.medium
    if discretisation.incidence is not None:
        nowhere = np.zeros(certificate.tets.count, bool)
        incidence = discretisation.incidence
        return Air(~incidence.parts, incidence.lift.mu, nowhere, nowhere, nowhere)
    sampler = discretisation.sampler
    material = medium.material
    ranks = sampler.ranks
    count = int(sampler.ranks.Total(sampler.tets.count))
    points = poly.CENTROID if material.is_piecewise_constant else probes(count)
    identity = np.eye(3).ravel() if material.mu.dim == 9 else 1.0
    is_plain = ~material.saturates[sampler.tets.materials]
    mu = np.empty(sampler.tets.count)
    for block in sampler.Blocks(sampler.everywhere, len(points), "reading mu"):
        values, *remanences = medium.Coefficients(points, sampler.everywhere[block])
        mu[block] = values[:, 0, 0]
        is_plain[block] &= (
            np.abs(values / values[:, :1, :1] - identity).max(axis=(1, 2)) <= SAME_MEDIUM
        )
        for remanence in remanences:
            is_plain[block] &= ~remanence.any(axis=(1, 2))
    for formula in material.formulas:
        is_plain &= formula.Jumps(sampler)[0] == 0
    if certificate.source is not None:
        is_free = certificate.current.moments.size == 0
        is_known = is_free | certificate.current.is_exact
    else:
        field = certificate.reconstruction.field
        curl = operators.applied(operators.curl(poly.degree_of(field.shape[1])), field)
        is_free = np.abs(curl).max(axis=(1, 2)) <= CURL_FREE * ranks.Largest(np.abs(field))
        is_known = is_free
    is_simple = is_plain & is_known
    is_plain &= is_free
    if discretisation.exterior is not None:
        wanted = discretisation.exterior.mu
    else:
        candidates = np.unique(
            ranks.Joined(np.unique(mu[is_plain] if ranks.Anywhere(is_plain) else mu))
        )
        misfits = np.abs(candidates[:, None] / (1.0, MU0) - 1).min(axis=1)
        wanted = float(
            candidates[(misfits if misfits.min() < AIR_TOLERANCE else candidates).argmin()]
        )
    misfit = np.abs(mu / wanted - 1)
    is_same = is_simple & (misfit <= SAME_MEDIUM)
    is_near = is_simple & (misfit <= NEARLY_AIR) & ~is_same
    return Air(
        is_same & is_free, wanted, is_same & ~is_free, is_near, (is_same | is_near) & ~is_free
    )
