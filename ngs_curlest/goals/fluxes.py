"""Goals that are the product of B with a known field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..constants import MU0
from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.expressions import Function
from ..fields.frames import frames_of
from ..incident.integrals import Known
from ..mesh.topology.regions import RegionLike
from ..mesh.topology.tetmesh import point_text
from ..numerics.arguments import unit_vector
from ..numerics.arrays import Floats
from ..numerics.reference import polynomials as poly
from .body import Body
from .circuit import Coils, read_circuit
from .coupling import total_of
from .goal import (
    ZERO,
    BareValue,
    ClosedForm,
    Functional,
    Goal,
    Names,
    NearlyLinear,
    changed,
)
from .incident import require_among_parts, wire_linkage, with_incident_mean
from .whole import Whole, total


class _Share(NamedTuple):
    """Some materials, which stand for that many copies."""

    body: Body
    copies: int
    direction: Floats
    """The sum over the copies."""


class MeanB(NearlyLinear):
    """The goal: the mean of one component of B over some materials, in T.

    Args:
        region: The materials, by a name, a pattern, a list of those or a `Region`.
        direction: Three numbers, of any length.
    """

    _unit = "T"

    def __init__(self, region: RegionLike, direction: Sequence[float]) -> None:
        self._body = Body(region)
        self._direction = unit_vector(direction, "direction")
        self._shares = [_Share(self._body, 1, self._direction)]

    def _names(self) -> Names:
        return Names(regions=[self._body.given])

    def _folded(self, whole: Whole) -> Goal:
        region = whole.Parts(self._body.given)
        if whole.Paths(region):
            raise CurlEstError("A filament has no volume to take a mean over. Ask for its flux.")
        shares = []
        for part in whole.meshed_parts:
            images = [image for image in whole.images if image.parts[part] in region]
            directions = [image.Component(self._direction) for image in images]
            shares += [_Share(Body(part), len(images), total(directions))] if images else []
        return changed(self, _shares=shares)

    def _linearised(self, certificate: Certificate) -> Functional:
        if not any(share.direction.any() for share in self._shares):
            return ZERO
        sampler = certificate.sampler
        background = certificate.medium.background
        degree = sampler.jacobian_degree
        field = np.zeros((sampler.tets.count, poly.dimension(degree), 3))
        counts = np.zeros(sampler.tets.count)
        volume = constant = 0.0
        for body, copies, direction in self._shares:
            inside = body.Elements(sampler)
            blocks = frames_of(sampler, np.flatnonzero(inside), 3 * degree // 2 + 1)
            own = sampler.ranks.Total([block.weights.sum() for block in blocks])
            uniform = Function(tuple(direction))
            field[inside] = sampler.Polynomial(uniform, "direction", degree, pointwise.FIELD)[
                inside
            ]
            counts[inside] = copies
            volume += copies * own
            constant += 0.0 if background is None else own * float(background @ direction)
        field /= volume
        constant = constant / volume - certificate.medium.Screened(field)
        functional = Functional(None, field, (constant, constant), mean=counts / volume)
        return with_incident_mean(certificate, functional)

    def __repr__(self) -> str:
        return f"mean B in {self._body} along {point_text(self._direction)}"


class FluxLinkage(NearlyLinear):
    """The goal: the flux through all `turns` of a coil, in its own sense, in Wb.

    Args:
        coil: A `Coil` of the problem's mesh, or of one that this was made from; a `Filament`; or a
            list of those in series. It need not be in J, unless it is the wall of a perfect
            conductor, or a `Coil` beside a filament. In a
            `Device`, the name of a circuit.
    """

    _unit = "Wb"

    def __init__(self, coil: Coils) -> None:
        self._circuit = read_circuit(coil, "FluxLinkage")

    def _folded(self, whole: Whole) -> Goal:
        return changed(self, _circuit=whole.Circuit(self._circuit.names).Times(len(whole.images)))

    def _names(self) -> Names:
        return Names(circuits=[self._circuit.names])

    def _closed_form(self) -> ClosedForm:
        return lambda sources: sources.LinkedBy(self._circuit.strands).Times(MU0)

    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        functional = self._circuit.Linkage(certificate.discretisation)
        require_among_parts(certificate.discretisation, functional.coils)
        functional = functional if functional.coils else ZERO
        if not self._circuit.strands:
            return functional
        of_wires = wire_linkage(certificate, self._circuit.strands)
        return total_of(certificate, [functional, of_wires], Known())

    def __repr__(self) -> str:
        return f"flux linkage of {self._circuit}"
