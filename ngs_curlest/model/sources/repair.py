"""Making a user's nearly divergence-free current density exactly so."""

import math
from collections.abc import Sequence

import ngsolve
import numpy as np

from ...errors import CurlEstError
from ...fields import pointwise
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.topology.tetmesh import is_current
from ...mesh.travelling import Travelling
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.threads import serial_blas
from ..formula import Formula, stamp_of
from ..metric import quadratic_forms
from .conductor import RULE, Conductor, Selection, at_points
from .solenoidal import Solenoidal
from .source import DiscreteCurrent, Source, Walls

MAX_DEGREE = 2
"""Up to it, the bound treats the density as a polynomial whatever p is."""
RULE_BONUS = 3
DOUBTFUL_CHANGE = 0.2
REFUSED_CHANGE = 0.5
"""Relative changes of J above which the repair warns, and above which it refuses."""

_CAUSES = (
    "If J enters and leaves through the outer boundary, name those faces as terminals. Otherwise "
    "check its formula and its region, or refine the mesh there."
)


def _sample(conductor: Conductor, density: Function, degree: int) -> tuple[Floats, float]:
    """The projection of the density on polynomials, and the squared norm of what that misses."""
    sampler = Sampler(conductor.mesh)
    rule = degree + RULE_BONUS
    points, weights = poly.gauss_rule(rule)
    projection = np.empty((conductor.cells.count, poly.dimension(degree), 3))
    missed = 0.0
    for block in sampler.Blocks(conductor.elements, len(points), "reading J"):
        elements = conductor.elements[block]
        values = sampler.Values(density, "J", points, elements)
        values = sampler.PullBack(values, pointwise.FLUX, points, elements)
        projection[block] = poly.projector(degree, rule) @ values
        values -= poly.basis_at_gauss(degree, rule) @ projection[block]
        missed += quadratic_forms(conductor.metric[block], values * np.sqrt(weights)[:, None]).sum()
    return projection, missed


class RepairedCurrent(DiscreteCurrent):
    """The divergence-free density that is nearest to a source in a region, and zero outside."""

    @serial_blas()
    def __init__(
        self,
        mesh: ngsolve.Mesh,
        source: Source,
        region: Selection,
        terminals: list[Selection],
        degree: int,
    ) -> None:
        self.mesh = mesh
        self.region = region
        self._degree = degree
        self._source = source
        self._terminals = terminals
        conductor = Conductor(mesh, region)
        given, missed = _sample(conductor, source.Density(), degree)
        size = missed + quadratic_forms(conductor.metric, given).sum()
        if not size:
            raise CurlEstError(f"J is zero in {region}. Name the region in which it flows.")
        repaired = self._nearest(conductor, given)
        distance = missed + quadratic_forms(conductor.metric, repaired - given).sum()
        self.change = math.sqrt(distance / size)
        if not self.change <= REFUSED_CHANGE:
            raise CurlEstError(self.complaint)
        self._tets = conductor.tets
        self._stamp = stamp_of(self.formulas, Sampler(mesh))
        self._density = conductor.Density(repaired)

    def __reduce__(self) -> tuple[object, ...]:
        mesh = Travelling(self.mesh)
        return RepairedCurrent, (mesh, self._source, self.region, self._terminals, self.degree)

    @property
    def materials(self) -> Bools:
        return self.region.mask

    @property
    def degree(self) -> int:
        return self._degree

    @property
    def J(self) -> Function:
        return self._density

    @property
    def formulas(self) -> Sequence[Formula]:
        return self._source.formulas

    @property
    def complaint(self) -> str:
        return f"The repair changes J by {100 * self.change:.0f} % in {self.region}. {_CAUSES}"

    def On(self, mesh: ngsolve.Mesh, walls: Walls | None = None) -> "RepairedCurrent":
        is_same = mesh.ngmesh is self.mesh.ngmesh and is_current(self._tets, mesh)
        if is_same and not stamp_of(self.formulas, Sampler(mesh)).Differs(self._stamp):
            return self
        source = self._source.On(mesh, walls)
        return RepairedCurrent(mesh, source, self.region, self._terminals, self.degree)

    def _nearest(self, conductor: Conductor, given: Floats) -> Floats:
        terminals = np.zeros(conductor.cells.face_count, bool)
        for terminal in self._terminals:
            terminals |= conductor.Terminal(terminal)
        space = Solenoidal(conductor, terminals, self.degree)
        return space.Driven(conductor.Field(at_points(given), self.degree))

    def Change(self, better: Sampler) -> Floats | None:
        conductor = Conductor(self.mesh, self.region)
        sampler = Sampler(self.mesh)
        if not better.curved[conductor.elements].any():
            return None
        # A GridFunction cannot be evaluated on the copy. Its values nearby have to do.
        lives_here = not all(formula.is_portable for formula in self.formulas)
        source = sampler if lives_here or self._source.currents else better
        reshaped, jacobians = conductor.Reshaped(better)
        projections = []
        for shape, frames, where in (
            (conductor, conductor.Jacobians(sampler), sampler),
            (reshaped, jacobians, source),
        ):
            values = where.Values(
                self._source.Density(), "J", poly.gauss_rule(RULE)[0], shape.elements
            )
            pointwise.pull_back(0, len(values), pointwise.FLUX, frames, values)
            projections.append(self._nearest(shape, poly.projector(self.degree, RULE) @ values))
        return conductor.Everywhere(projections[1] - projections[0])
