"""The lower bound: ‖H − H_h‖_μ ≥ (μH_h + B_r, z) / ‖z‖_μ for each curl-free z, zero on Γ_T."""

from ..model.medium import Medium
from ..numerics.arrays import Floats
from ..numerics.reference import operators
from .certificate import ROUND_OFF, Certificate
from .gradients import curl_free_part

STEPS = 12
COARSE_REDUCTION = 1e-6
NEGLIGIBLE_DEFECT = 0.01
"""Relative to η: below it, curl-free fields of lowest order are not worth a solve."""


def _quotient(medium: Medium, field: Floats, test: Floats) -> float:
    norm = medium.ranks.Norm(medium.FieldSquares(test))
    return medium.Pairing(medium.Flux(field, with_offset=True), test) / norm if norm else 0.0


def lower_bound(certificate: Certificate) -> float:
    """With a z of degree p+2. It asks nothing of J."""
    pair, medium = certificate.pair, certificate.medium
    if certificate.material_check.reasons or pair.eta <= ROUND_OFF * pair.scale:
        return 0.0
    field = operators.raised(pair.field, pair.p + 2)
    reduction = COARSE_REDUCTION if pair.defect > NEGLIGIBLE_DEFECT * pair.eta else 1.0
    # B_h is orthogonal to every z. Taking it off spares the load a cancellation.
    flux = medium.Flux(field, with_offset=True) - pair.flux
    test = curl_free_part(pair.domain, medium, pair.curl_free, flux, reduction, STEPS)
    quotient = _quotient(medium, field, test)
    if medium is not pair.medium:
        quotient -= certificate.rule_margin * abs(quotient - _quotient(pair.medium, field, test))
    return max(0.0, quotient - certificate.material_check.doubt - ROUND_OFF * pair.scale)
