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
    reconstruction = certificate.reconstruction
    metric = certificate.reconstruction.metric
    reduction = (
        COARSE_REDUCTION if reconstruction.defect > NEGLIGIBLE_DEFECT * reconstruction.eta else 1.0
    )
    # B_h is orthogonal to every z. Taking it off spares the load a cancellation.
    flux = (
        reconstruction.medium.Induction(
            operators.raised(reconstruction.field, reconstruction.p + 2)
        )
        - reconstruction.flux
    )
    overall = Mix()
    if reconstruction.correction is not None and reconstruction.exterior is not None:
        overall = Mix(
            reconstruction.correction.field,
            outer=reconstruction.exterior.potential.Values(reconstruction.correction.trace),
        )
        flux = operators.added(flux, -metric.Flux(reconstruction.correction.field))
    return overall + Mix(
        curl_free_part(
            reconstruction.domain, metric, reconstruction.curl_free, flux, reduction, STEPS
        )
    )


def lower_bound(certificate: Certificate) -> float:
    """It asks nothing of J."""
    reconstruction, rules = certificate.reconstruction, certificate.rules
    if certificate.material_check.reasons or reconstruction.eta <= ROUND_OFF * reconstruction.scale:
        return 0.0
    test = descent(certificate)
    if reconstruction.medium.saturation is not None:
        return by_descent(certificate, test)
    low = rules.Product(certificate.field - Mix(share=1.0), test)[0]
    size = rules.Norm(test)[1]
    margin = certificate.material_check.doubt + certificate.blur + ROUND_OFF * reconstruction.scale
    return max(0.0, low / size - margin) if size else 0.0
