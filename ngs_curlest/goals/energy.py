"""The stored energy as a goal."""

import numpy as np

from ..certify.coenergy import coenergy
from ..certify.energy import energy
from ..certify.model_error import model_error
from .circuit import Circuit
from .evaluation import Compound, Evaluation, Tools, evaluate, scaled, summed_up
from .fluxes import FluxLinkage
from .goal import Goal, changed
from .interval import Outcome
from .whole import Whole


class Energy(Compound):
    """As `Estimate.energy`. `sources` are all coils, each weighted by its amperes.

    With saturating iron it is (H, B) less the coenergy, where both are known to second order.
    """

    _unit = "J"

    def __init__(self, sources: Circuit) -> None:
        self._sources = sources
        self._copies = 1

    def _folded(self, whole: Whole) -> Goal:
        return changed(self, _copies=len(whole.images))

    def _evaluated(self, tools: Tools) -> Evaluation:
        certificate = tools.certificate
        low, high = energy(certificate)
        reasons: list[str] = []
        if certificate.medium.saturation is not None and certificate.medium.background is None:
            work = evaluate(FluxLinkage(self._sources), tools)
            reasons = work.reasons
            least, most = coenergy(certificate)
            low = max(low, work.outcome.low - most)
            high = min(high, work.outcome.high - least)
        reconstruction = certificate.reconstruction
        value = (low + high) / 2 if np.isfinite(high) else reconstruction.norm**2 / 2
        shares = value * model_error(reconstruction, tools.deviation).shares
        outcome = Outcome(low, value, high, reconstruction.squares, 0.0)
        return scaled(summed_up(tools, outcome, shares, reasons), self._copies)

    def __repr__(self) -> str:
        return "stored energy"
