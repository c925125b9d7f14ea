"""Enclosures of the exact energy ½‖H‖²_μ, and of the mutual energy of two fields."""

import math

import numpy as np

from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .certificate import ROUND_OFF, Certificate

Interval = tuple[float, float]


def _margin(certificate: Certificate) -> float:
    assert certificate.repair is not None
    return certificate.repair.rest + ROUND_OFF * certificate.pair.scale


def _norm_of_currents(certificate: Certificate, medium: Medium) -> Interval:
    """Without an offset: H has the least norm for its curl, and (H_h + w, B_h) = (H, B_h)."""
    field, flux = certificate.repaired_field, certificate.pair.flux
    flux_norm = medium.ranks.Norm(medium.FluxSquares(flux))
    low = medium.Pairing(flux, field) / flux_norm if flux_norm else 0.0
    return low, medium.ranks.Norm(medium.FieldSquares(field))


def _norm_of_magnets(certificate: Certificate, medium: Medium) -> Interval:
    """Without current or applied field, H is the curl-free part of χ(B_h − B_r)."""
    flux, field = certificate.pair.flux, certificate.repaired_field
    high = medium.ranks.Norm(medium.MismatchSquares(flux, 0 * field))
    distance = medium.ranks.Norm(medium.MismatchSquares(flux, field)) + _margin(certificate)
    return math.sqrt(max(0.0, high**2 - distance**2)), high


def _norm_in_general(certificate: Certificate, medium: Medium) -> Interval:
    """H lies on the sphere whose diameter joins H_h + w and χ(B_h − B_r)."""
    flux, field = certificate.pair.flux, certificate.repaired_field
    centre = medium.ranks.Norm(medium.MismatchSquares(flux, -field)) / 2
    radius = medium.ranks.Norm(medium.MismatchSquares(flux, field)) / 2
    return centre - radius, centre + radius


def energy(certificate: Certificate) -> Interval:
    """(0, inf) if a hypothesis fails."""
    if certificate.repair is None:
        return 0.0, math.inf
    pair = certificate.pair
    enclose = _norm_in_general
    if pair.medium.offset is None:
        enclose = _norm_of_currents
    elif pair.medium.background is None and not certificate.current.size:
        enclose = _norm_of_magnets
    low, high = enclose(certificate, certificate.medium)
    margin = _margin(certificate)
    if certificate.medium is not pair.medium:
        change = np.subtract(enclose(certificate, pair.medium), (low, high))
        margin += certificate.rule_margin * np.abs(change).max()
    return float(max(0.0, low - margin) ** 2 / 2), float((high + margin) ** 2 / 2)


def _both(first: Floats, second: Floats, sign: float) -> Floats:
    degree = poly.degree_of(max(first.shape[1], second.shape[1]))
    return operators.raised(first, degree) + sign * operators.raised(second, degree)


def _mutual_centre(first: Certificate, second: Certificate, medium: Medium) -> float:
    centre = 0.0
    for sign in (1.0, -1.0):
        field = _both(first.repaired_field, second.repaired_field, sign)
        flux = _both(first.pair.flux, second.pair.flux, sign)
        norm, distance = (
            medium.ranks.Norm(medium.FieldSquares(field)),
            medium.ranks.Norm(medium.MismatchSquares(flux, field)),
        )
        centre += sign * (norm**2 - distance**2 / 2) / 4
    return centre


def mutual_energy(first: Certificate, second: Certificate) -> Interval:
    """Encloses (μH₁, H₂) for two sources in one material without an offset."""
    if first.repair is None or second.repair is None:
        return -math.inf, math.inf
    centre = _mutual_centre(first, second, first.medium)
    radius = first.Distance(first.pair.flux) * second.Distance(second.pair.flux) / 2
    if first.medium is not first.pair.medium:
        radius += first.rule_margin * abs(centre - _mutual_centre(first, second, first.pair.medium))
    norms = [
        first.ranks.Norm(first.medium.FieldSquares(part.repaired_field)) for part in (first, second)
    ]
    rests = first.repair.rest, second.repair.rest
    radius += rests[0] * norms[1] + rests[1] * norms[0] + rests[0] * rests[1]
    radius += ROUND_OFF * (norms[0] + norms[1]) ** 2
    return centre - radius, centre + radius
