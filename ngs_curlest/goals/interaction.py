"""What a device with filaments or applied sources is refined for, if the user names no goal."""

from ..certify.certificate import Certificate
from ..incident.emitter import summed
from ..incident.integrals import Known
from .air import find_air
from .circuit import Circuit
from .coupling import coupling, driven_field
from .fluxes import FluxLinkage
from .goal import BareValue, ClosedForm, Functional, Goal, NearlyLinear, changed
from .whole import Whole


class LinkedEnergy(FluxLinkage):
    """½ Σ I ψ, which is the stored energy of currents among linear materials."""

    _unit = "J"

    def __init__(self, sources: Circuit) -> None:
        """Each coil and wire is weighted by its amperes."""
        self._circuit = sources.Times(0.5)

    def _folded(self, whole: Whole) -> Goal:
        return changed(self, _circuit=self._circuit.Times(len(whole.images)))

    def __repr__(self) -> str:
        return "stored energy"


class Interaction(NearlyLinear):
    """∫ M·B + J·A over the parts, with the B and A of the sources that are not meshed."""

    _unit = "J"
    _copies = 1
    _has_parts = True

    def _folded(self, whole: Whole) -> Goal:
        return changed(self, _copies=len(whole.images), _has_parts=bool(whole.meshed_parts))

    def _closed_form(self) -> ClosedForm | None:
        return None if self._has_parts else lambda _: Known()

    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        terms = driven_field(certificate.discretisation).terms
        field = summed([(self._copies * weight, each) for weight, each in terms])
        return coupling(certificate, ~find_air(certificate).elements, field, is_symmetric=True)

    def __repr__(self) -> str:
        return "energy of the parts in the field of the filaments and applied sources"
