"""Enclosures of the exact energy ½‖H‖²_μ, and of the mutual energy of two fields."""

import math

from .certificate import ROUND_OFF, Certificate
from .coenergy import stored_energy
from .mixes import Interval, Mix, pairing


def _norm_of_currents(certificate: Certificate, field: Mix) -> Interval:
    """Without an offset: H has the least norm for its curl, and (G, B_h) = (H, B_h)."""
    rules, dual = certificate.rules, certificate.dual
    size = rules.Norm(dual)[1]
    return pairing(rules.fine, dual, field) / size if size else 0.0, rules.Norm(field)[1]


def _norm_of_magnets(certificate: Certificate, field: Mix, dual: Mix, margin: float) -> Interval:
    """Without a current or a trace, H is the curl-free part of M."""
    low, high = certificate.rules.Norm(dual)
    distance = certificate.rules.Norm(field - dual)[1] + margin
    return math.sqrt(max(0.0, low**2 - distance**2)), high


def _norm_in_general(certificate: Certificate, field: Mix, dual: Mix) -> Interval:
    """H lies on the sphere whose diameter joins G and M."""
    low, high = certificate.rules.Norm(field + dual)
    diameter = certificate.rules.Norm(field - dual)[1]
    return (low - diameter) / 2, (high + diameter) / 2


def energy(certificate: Certificate) -> Interval:
    """(0, inf) if a hypothesis fails."""
    repair = certificate.repair
    if repair is None:
        return 0.0, math.inf
    reconstruction, boundary = certificate.reconstruction, certificate.boundary
    if reconstruction.medium.saturation is not None:
        return stored_energy(certificate)
    margin = repair.rest + ROUND_OFF * reconstruction.scale
    field = repair.field
    dual = certificate.dual
    has_trace = reconstruction.discretisation.applied is not None
    if (
        has_trace and reconstruction.exterior is not None
    ):  # H − H₀ is the field of a remanence (μ − μ_b) H₀
        field = field - Mix(reconstruction.discretisation.applied)
        dual = dual - Mix(reconstruction.discretisation.applied)
        has_trace = False
    if reconstruction.medium.offset is None:
        low, high = _norm_of_currents(certificate, field)
    elif not (has_trace or boundary.has_data or certificate.has_current):
        low, high = _norm_of_magnets(certificate, field, dual, margin)
    else:
        low, high = _norm_in_general(certificate, field, dual)
    return max(0.0, low - margin) ** 2 / 2, (high + margin) ** 2 / 2


def mutual_energy(first: Certificate, second: Certificate) -> Interval:
    """Encloses (μH₁, H₂) for two sources in one material without an offset."""
    if first.repair is None or second.repair is None:
        return -math.inf, math.inf
    rules = first.rules
    fields = (first.repair.field, second.repair.field)
    gaps = fields[0] - first.dual, fields[1] - second.dual
    (low, high), (least, most) = rules.Product(*fields), rules.Product(*gaps)
    norms = [rules.Norm(mix)[1] for mix in fields]
    rests = (first.repair.rest, second.repair.rest)
    radius = rules.Norm(gaps[0])[1] * rules.Norm(gaps[1])[1] / 2
    radius += rests[0] * norms[1] + rests[1] * norms[0] + rests[0] * rests[1]
    radius += ROUND_OFF * norms[0] * norms[1]
    return low - most / 2 - radius, high - least / 2 + radius
