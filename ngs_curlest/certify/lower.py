"""The lower bound: ‖H − H_h‖_μ ≥ (μH_h + B_r, z) / ‖z‖_μ for each curl-free z, zero on Γ_T."""

from ..numerics.reference import operators
from .certificate import ROUND_OFF, Certificate
from .coenergy import by_descent
from .gradients import curl_free_part
from .mixes import Mix

STEPS = 12
COARSE_REDUCTION = 1e-6
NEGLIGIBLE_DEFECT = 0.01
"""Relative to η: below it, curl-free fields of lowest order are not worth a solve."""


def descent(certificate: Certificate) -> Mix:
    """A curl-free field of degree p+2 that is near to H_h − H."""
    pair, metric = certificate.pair, certificate.pair.metric
    reduction = COARSE_REDUCTION if pair.defect > NEGLIGIBLE_DEFECT * pair.eta else 1.0
    # B_h is orthogonal to every z. Taking it off spares the load a cancellation.
    flux = pair.medium.Induction(operators.raised(pair.field, pair.p + 2)) - pair.flux
    overall = Mix()
    if pair.correction is not None and pair.exterior is not None:
        overall = Mix(
            pair.correction.field, outer=pair.exterior.potential.Values(pair.correction.trace)
        )
        flux = operators.added(flux, -metric.Flux(pair.correction.field))
    return overall + Mix(
        curl_free_part(pair.domain, metric, pair.curl_free, flux, reduction, STEPS)
    )


def lower_bound(certificate: Certificate) -> float:
    """It asks nothing of J."""
    pair, rules = certificate.pair, certificate.rules
    if certificate.material_check.reasons or pair.eta <= ROUND_OFF * pair.scale:
        return 0.0
    test = descent(certificate)
    if pair.medium.saturation is not None:
        return by_descent(certificate, test)
    low, size = rules.Product(certificate.field - Mix(share=1.0), test)[0], rules.Norm(test)[1]
    margin = certificate.material_check.doubt + ROUND_OFF * pair.scale
    return max(0.0, low / size - margin) if size else 0.0
