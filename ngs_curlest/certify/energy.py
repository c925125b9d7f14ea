"""Enclosures of the exact energy ½‖H‖²_μ, and of the mutual energies of several fields."""

import math
from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats
from .certificate import ROUND_OFF, Certificate
from .coenergy import stored_energy
from .mixes import Interval, Mix, pairing
from .products import all_products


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
    """(0, inf) if a hypothesis fails, or beside a wire, whose own is infinite."""
    repair = certificate.repair
    if repair is None or certificate.discretisation.incidence is not None:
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


def mutual_energies(certificates: Sequence[Certificate]) -> tuple[Floats, Floats]:
    """Matrices that enclose (μH_i, H_j), for sources in one material without an offset.

    The entries of a source for which a hypothesis fails are infinite.
    """
    lows = np.full((len(certificates),) * 2, -math.inf)
    highs = -lows
    repairs = {i: part.repair for i, part in enumerate(certificates) if part.repair is not None}
    if not repairs:
        return lows, highs
    rules, exterior = certificates[0].rules, certificates[0].reconstruction.exterior
    low, high = all_products(rules, exterior, [repair.field for repair in repairs.values()])
    gaps = [repair.field - certificates[i].dual for i, repair in repairs.items()]
    least, most = all_products(rules, exterior, gaps)
    norms = np.sqrt(high.diagonal())
    distances = np.sqrt(most.diagonal())
    rests = np.array([repair.rest for repair in repairs.values()])
    radius = np.outer(distances, distances) / 2
    radius += np.outer(rests, norms) + np.outer(norms, rests) + np.outer(rests, rests)
    radius += ROUND_OFF * np.outer(norms, norms)
    known = np.ix_(list(repairs), list(repairs))
    lows[known] = low - most / 2 - radius
    highs[known] = high - least / 2 + radius
    return lows, highs
