"""Goals that are the product of B with a known field."""

from collections.abc import Sequence
from dataclasses import replace

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.expressions import Function
from ..fields.frames import frames_of
from ..fields.lifting import curl_lift
from ..mesh.topology.regions import RegionLike
from ..mesh.topology.tetmesh import point_text
from ..model.model import Discretisation
from ..model.sources.coil import Coil, OneAmpere
from ..model.sources.source import Source
from ..numerics.reference import operators
from ..numerics.reference import polynomials as poly
from .applied import applied_linkage
from .goal import Functional, Goal, copied, elements_of, moved, region_text, unit_vector

LIFT_TOLERANCE = 1e-9


class MeanB(Goal):
    """The mean of B along `direction` over the materials `region`."""

    def __init__(self, region: RegionLike, direction: Sequence[float]) -> None:
        self._region, self._direction = copied(region), unit_vector(direction, "direction")

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self._region = moved(self._region, mesh)

    def Linearised(self, certificate: Certificate) -> Functional:
        sampler, background = certificate.pair.posed.sampler, certificate.pair.medium.background
        inside, degree = elements_of(certificate, self._region), sampler.jacobian_degree
        blocks = frames_of(sampler, np.flatnonzero(inside), 3 * degree // 2 + 1)
        volume = sampler.ranks.Total([block.weights.sum() for block in blocks])
        uniform = Function(tuple(self._direction / volume))
        field = sampler.Polynomial(uniform, "direction", degree, pointwise.FIELD)
        constant = 0.0 if background is None else float(background @ self._direction)
        field *= inside[:, None, None]
        constant -= certificate.pair.medium.Screened(field)
        return Functional(None, field, (constant, constant), mean=self._direction)

    def __repr__(self) -> str:
        return f"mean B in {region_text(self._region)} along {point_text(self._direction)}"


class FluxLinkage(Goal):
    """The flux through all `turns` of a coil, in its own sense. It need not carry a current."""

    def __init__(self, coil: Coil) -> None:
        if not isinstance(coil, Coil):
            raise CurlEstError(
                f"FluxLinkage needs a Coil, not {coil!r}. For a search coil, make one with "
                "ampere_turns=0 and leave it out of J."
            )
        self._coil = coil

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self._coil.MoveTo(mesh)

    def Linearised(self, certificate: Certificate) -> Functional:
        posed = certificate.pair.posed
        source = Source(posed.model.mesh, OneAmpere(self._coil))
        current = posed.sampler.Polynomial(
            source.Density(), "J", self._coil.degree, pointwise.CURRENT
        )
        field = curl_lift(posed.domain, current, operators.flux_moments(current))
        lack = operators.applied(operators.curl(poly.degree_of(field.shape[1])), field) - current
        largest = posed.domain.ranks.Largest
        if largest(np.abs(lack)) > LIFT_TOLERANCE * largest(np.abs(current)):
            raise CurlEstError(
                f"No flux is linked with {self._coil.region}: its current could not flow, as it "
                "ends on `dirichlet` or `open_boundary`, or has no way back."
            )
        if source.tunnels:
            if self._coil.tunnel not in posed.model.boundary.tunnels:
                raise CurlEstError(
                    "The linkage of a tunnel's wall needs that Coil in J, if only with "
                    "ampere_turns=0."
                )
            driven = Discretisation(replace(posed.model, source=source), 0).circulations
            assert driven is not None
            field = driven.Corrected(field)
        elif posed.circulations is not None:
            field = posed.circulations.Corrected(field, share=0.0)
        constant = applied_linkage(posed, current)
        return Functional(None, field, (constant, constant), coil=source.currents[0])

    def __repr__(self) -> str:
        return f"flux linkage of {self._coil.region}"
