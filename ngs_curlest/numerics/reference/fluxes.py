"""The split of BDM_q that the condensed engine works in."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from . import operators
from . import polynomials as poly


class FluxBasis(NamedTuple):
    """Columns are vector fields of degree q."""

    faces: Floats
    """(3·function, face, moment): one flux moment is 1, the others 0; the divergence constant."""
    bubbles: Floats
    """(3·function, bubble): orthonormal, no flux and no divergence."""
    targets: Floats
    """(vertex, 3·function, 3·function of degree q−1): ξ ↦ ψ_a ξ − ℓ, where the bubble ℓ has the
    divergence ∇ψ_a·ξ less its mean. The faces and bubbles of B_h^a approximate this field."""


@cache
def flux_basis(degree: int) -> FluxBasis:
    """The split for q = `degree`."""
    moments = operators.normal_trace(degree)
    flux_count = 4 * moments.shape[1]
    conditions = np.vstack([moments.reshape(flux_count, -1), operators.divergence(degree)[1:]])
    dual = operators.right_inverse(conditions)
    lifting = dual[:, flux_count:]
    without_mean = np.eye(poly.dimension(degree - 1))[1:]
    targets = [
        poly.componentwise(operators.times_hat(degree - 1, vertex))
        - lifting @ np.kron(without_mean, poly.HAT_GRADIENTS[vertex])
        for vertex in range(4)
    ]
    return FluxBasis(
        faces=dual[:, :flux_count].reshape(len(dual), 4, -1),
        bubbles=operators.kernel_of(conditions),
        targets=np.array(targets),
    )
