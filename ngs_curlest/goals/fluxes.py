"""Goals that are the product of B with a known field."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.expressions import Function
from ..fields.frames import frames_of
from ..fields.lifting import curl_lift
from ..mesh.lineage import are_related
from ..mesh.topology.regions import RegionLike
from ..mesh.topology.tetmesh import point_text
from ..model.model import Discretisation
from ..model.sources.coil import CoilHolder, WoundCoil, wound
from ..model.sources.source import Source
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .applied import NOT_CLOSED, applied_linkage
from .body import Body
from .goal import Functional, Goal, unit_vector

LIFT_TOLERANCE = 1e-9


class MeanB(Goal):
    """The goal: the mean of one component of B over some materials, in T.

    Args:
        region: The materials, by a name, a pattern, a list of those or a `Region`.
        direction: Three numbers, of any length.
    """

    def __init__(self, region: RegionLike, direction: Sequence[float]) -> None:
        self._body = Body(region)
        self._direction = unit_vector(direction, "direction")

    def _linearised(self, certificate: Certificate) -> Functional:
        sampler = certificate.sampler
        background = certificate.medium.background
        inside = self._body.Elements(certificate.sampler)
        degree = sampler.jacobian_degree
        blocks = frames_of(sampler, np.flatnonzero(inside), 3 * degree // 2 + 1)
        volume = sampler.ranks.Total([block.weights.sum() for block in blocks])
        uniform = Function(tuple(self._direction / volume))
        field = sampler.Polynomial(uniform, "direction", degree, pointwise.FIELD)
        constant = 0.0 if background is None else float(background @ self._direction)
        field *= inside[:, None, None]
        constant -= certificate.medium.Screened(field)
        return Functional(None, field, (constant, constant), mean=self._direction)

    def __repr__(self) -> str:
        return f"mean B in {self._body} along {point_text(self._direction)}"


class FluxLinkage(Goal):
    """The goal: the flux through all `turns` of a coil, in its own sense, in Wb.

    Args:
        coil: A `Coil` of the problem's mesh, or of one that this was made from. It need not be in
            J, unless it is the wall of a perfect conductor.
    """

    def __init__(self, coil: CoilHolder) -> None:
        if not isinstance(coil, CoilHolder):
            raise CurlEstError(
                f"FluxLinkage needs a Coil, not {coil!r}. For a search coil, make one with "
                "ampere_turns=0 and leave it out of J."
            )
        self._coil = coil

    def _wound_on(self, discretisation: Discretisation) -> WoundCoil:
        coil = wound(self._coil)
        for current in discretisation.source.currents if discretisation.source else ():
            if isinstance(current, WoundCoil) and current.design is coil.design:
                return current
        if not are_related(coil.mesh, discretisation.mesh):
            raise CurlEstError(
                f"The coil of the {self!r} belongs to another mesh. Make it on this."
            )
        return coil.On(discretisation.mesh, discretisation.boundary.WallsOn)

    def _linearised(self, certificate: Certificate) -> Functional:
        discretisation = certificate.discretisation
        coil = self._wound_on(discretisation).AtOneAmpere()
        current = discretisation.sampler.Polynomial(coil.J, "J", coil.degree, pointwise.CURRENT)
        field = curl_lift(discretisation.domain, current, operators.flux_moments(current))
        lack = operators.applied(operators.curl(poly.degree_of(field.shape[1])), field) - current
        largest = discretisation.ranks.Largest
        if largest(np.abs(lack)) > LIFT_TOLERANCE * largest(np.abs(current)):
            raise CurlEstError(
                f"No flux is linked with {coil.design.region}: its current could not flow, as it "
                "ends on `dirichlet` or `open_boundary`, or has no way back."
            )
        if coil.design.tunnel:
            if coil.design.tunnel not in discretisation.boundary.tunnels:
                raise CurlEstError(
                    "The linkage of a tunnel's wall needs that Coil in J, if only with "
                    "ampere_turns=0."
                )
            screening = discretisation.medium.screening
            if screening is not None and not screening.is_closed:
                raise CurlEstError(NOT_CLOSED)
            driven = Discretisation(
                replace(discretisation.model, source=Source((coil,))), 0
            ).circulations
            assert driven is not None
            field = driven.Corrected(field)
        elif discretisation.circulations is not None:
            field = discretisation.circulations.Corrected(field, share=0.0)
        constant = applied_linkage(discretisation, current)
        return Functional(None, field, (constant, constant), coil=coil)

    def __repr__(self) -> str:
        return f"flux linkage of {wound(self._coil).design.region}"
