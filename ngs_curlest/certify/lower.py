"""The lower bound: ‖H − H_h‖_μ ≥ (μH_h + B_r, z) / ‖z‖_μ for each curl-free z, zero on Γ_T."""

from ..numerics.reference import operators
from .certificate import ROUND_OFF, Certificate
from .gradients import curl_free_part
from .mixes import Mix

STEPS = 12
COARSE_REDUCTION = 1e-6
NEGLIGIBLE_DEFECT = 0.01
"""Relative to η: below it, curl-free fields of lowest order are not worth a solve."""


def lower_bound(certificate: Certificate) -> float:
    """With a z of degree p+2. It asks nothing of J."""
    pair, medium, rules = certificate.pair, certificate.pair.medium, certificate.rules
    if certificate.material_check.reasons or pair.eta <= ROUND_OFF * pair.scale:
        return 0.0
    field = operators.raised(pair.field, pair.p + 2)
    reduction = COARSE_REDUCTION if pair.defect > NEGLIGIBLE_DEFECT * pair.eta else 1.0
    # B_h is orthogonal to every z. Taking it off spares the load a cancellation.
    flux = medium.Flux(field, offset=1) - pair.flux
    test = curl_free_part(pair.domain, medium, pair.curl_free, flux, reduction, STEPS)
    low = rules.Enclose(lambda rule: rule.Pairing(rule.Flux(field, offset=1), test))[0]
    size = rules.Norm(Mix(test))[1]
    margin = certificate.material_check.doubt + ROUND_OFF * pair.scale
    return max(0.0, low / size - margin) if size else 0.0
