"""What follows from the coenergy's convexity, for any law. Proofs: docs/theory/saturation.md.

H minimises F(X) = ∫ w*(X) − μ_b H₀·X among the fields with its curl.
"""

import math

from ..fields.expressions import Function
from ..fields.frames import dots
from ..fields.pointwise import FLUX
from ..model.medium import Medium
from ..model.saturation import Block
from ..numerics.arrays import Floats
from .certificate import ROUND_OFF, Certificate
from .mixes import Interval, Mix

HALVINGS = 4
"""Of the step by which the lower bound lowers the coenergy."""
_OFFSET = Mix(share=1.0)


def _functional(certificate: Certificate, mix: Mix, medium: Medium) -> Floats:
    """F by element."""
    values = (certificate.rules.Squares(mix - _OFFSET, medium) - _OFFSET.Squares(medium)) / 2
    iron = medium.saturation
    if iron is not None:
        field = mix.field
        assert field is not None

        def density(block: Block) -> Floats:
            H = block.H(field)
            return block.law.Coenergy(H) + dots(H, block.offset)

        values[iron.elements] = iron.Integrals(density)
    return values


def _applied_term(certificate: Certificate) -> Interval:
    """What turns F(H) into the coenergy."""
    reconstruction, rules = certificate.reconstruction, certificate.rules
    applied = reconstruction.discretisation.applied
    if applied is None or (background := reconstruction.medium.background) is None:
        return 0.0, 0.0
    sampler = reconstruction.sampler
    flux = sampler.Polynomial(Function(tuple(background)), "H₀", 2 * sampler.jacobian_degree, FLUX)
    if reconstruction.exterior is not None:  # that of H₀ alone, which is infinite, is taken off
        term = reconstruction.medium.Pairing(flux, applied) / 2
        return term, term
    squares = rules.fine.FluxSquares(flux)
    iron = rules.fine.saturation
    if iron is not None:
        ranges = [law.slope_range for law in filter(None, reconstruction.medium.material.laws)]
        squares[iron.elements] *= max(largest / least for least, largest in ranges)
    term = reconstruction.medium.Pairing(flux, reconstruction.field)
    radius = certificate.ranks.Norm(squares) * certificate.field_bound
    return term - radius, term + radius


def _screened_term(certificate: Certificate) -> tuple[float, float]:
    """What F(H) has too much beside perfect conductors, and by how much that may be off."""
    medium = certificate.rules.fine
    if medium.screening is None:
        return 0.0, 0.0
    size = certificate.rules.Norm(Mix(flux=medium.screening.flux))[1]
    return medium.Screened(certificate.reconstruction.field), size * certificate.field_bound


def coenergy(certificate: Certificate) -> Interval:
    """(−inf, inf) if a hypothesis fails, or beside a wire, whose own is infinite."""
    repair = certificate.repair
    if repair is None or certificate.discretisation.incidence is not None:
        return -math.inf, math.inf
    reconstruction = certificate.reconstruction
    rules = certificate.rules
    field = repair.field
    values = {
        medium: _functional(certificate, field, medium) for medium in {rules.coarse, rules.fine}
    }
    high = rules.Sum(lambda medium: values[medium])[1]
    low = rules.Sum(lambda m: values[m] - rules.Gaps(field, certificate.dual, m) / 2)[0]
    size = (
        rules.Norm(field)[1]
        + rules.Norm(certificate.dual)[1]
        + 2 * reconstruction.medium.offset_norm
    )
    margin = repair.rest * (size + repair.rest / 2) + ROUND_OFF * reconstruction.scale**2
    least, most = _applied_term(certificate)
    screened, doubt = _screened_term(certificate)
    return low - margin + least - screened - doubt, high + margin + most - screened + doubt


def by_descent(certificate: Certificate, test: Mix) -> float:
    """A lower bound of √(2 D(H_h, H)): no curl-free `test` lowers F by more than D."""
    rules = certificate.rules
    field = certificate.field
    best = 0.0
    start = {
        medium: _functional(certificate, field, medium) for medium in {rules.coarse, rules.fine}
    }

    def gain_by(moved: Mix) -> float:
        return rules.Sum(lambda m: start[m] - _functional(certificate, moved, m))[0]

    for halvings in range(HALVINGS):
        gain = gain_by(field - 0.5**halvings * test)
        if gain <= best and best:
            break
        best = max(best, gain)
    best -= ROUND_OFF * certificate.reconstruction.scale**2
    doubt = certificate.material_check.doubt + certificate.blur
    return max(0.0, math.sqrt(max(0.0, 2 * best)) - doubt)


def stored_energy(certificate: Certificate) -> Interval:
    """∫ w(B), from D(H_h, H) ≤ bound²/2 and a multiplier for that constraint."""
    reconstruction = certificate.reconstruction
    rules = certificate.rules
    bound = certificate.field_bound
    linear = reconstruction.field if reconstruction.exterior is None else reconstruction.reduced

    def size(medium: Medium, factor: float) -> Floats:
        """∫ w*(factor · H_h) by element."""
        outside = factor**2 * rules.OuterSquares(certificate.field, medium)
        return (medium.Sizes(factor * reconstruction.field, factor * linear) + outside) / 2

    def stiffness(block: Block) -> Floats:
        H = block.H(reconstruction.field)
        return dots(block.law.Tangent(H).Times(H), H)

    iron = reconstruction.medium.discrete_law
    assert iron is not None
    squares = reconstruction.medium.FieldSquares(linear) + rules.OuterSquares(
        certificate.field, reconstruction.medium
    )
    squares[iron.elements] = iron.Integrals(stiffness)
    ratio = max(certificate.ranks.Norm(squares) / bound, ROUND_OFF) if bound else 1.0
    start = {medium: size(medium, 1.0) for medium in {rules.coarse, rules.fine}}

    def end(multiplier: float) -> float:
        """At least W for the multiplier ratio + 1, and at least −W for ratio − 1."""
        slope = rules.Sum(lambda m: ratio * size(m, multiplier / ratio) - multiplier * start[m])
        return slope[1] + multiplier * (bound**2 / 2 + ROUND_OFF * reconstruction.scale**2)

    return max(0.0, -end(ratio - 1)) if ratio > 1 else 0.0, end(ratio + 1)
