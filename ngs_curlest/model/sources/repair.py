"""Making a user's nearly divergence-free current density exactly so."""

import math
import warnings

import ngsolve
import numpy as np

from ...errors import CurlEstError, CurlEstWarning
from ...fields import pointwise
from ...fields.expressions import Function
from ...fields.sampling import Sampler
from ...mesh.topology.regions import RegionLike
from ...mesh.topology.tetmesh import is_current, require_mesh
from ...numerics.arguments import integer_from
from ...numerics.arrays import Floats
from ...numerics.parallel.ranks import ranks_of
from ...numerics.reference import polynomials as poly
from ...numerics.runtime.threads import serial_blas
from ..formula import stamp_of
from ..metric import quadratic_forms
from .conductor import RULE, Conductor, Selection, at_points
from .sheets import refuse_boundary
from .solenoidal import Solenoidal
from .source import DiscreteCurrent, Source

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
    sampler, rule = Sampler(conductor.mesh), degree + RULE_BONUS
    points, weights = poly.gauss_rule(rule)
    projection, missed = np.empty((conductor.cells.count, poly.dimension(degree), 3)), 0.0
    for block in sampler.Blocks(conductor.elements, len(points), "reading J"):
        elements = conductor.elements[block]
        values = sampler.Values(density, "J", points, elements)
        values = sampler.PullBack(values, pointwise.FLUX, points, elements)
        projection[block] = poly.projector(degree, rule) @ values
        values -= poly.basis_at_gauss(degree, rule) @ projection[block]
        missed += quadratic_forms(conductor.metric[block], values * np.sqrt(weights)[:, None]).sum()
    return projection, missed


class RepairCurrent(DiscreteCurrent):
    """The divergence-free density nearest to `J` in `region`, and zero outside. Pass it as J.

    Current may cross the region's surface only at `terminals`, which are faces of the outer
    boundary. `degree` is that of the density on each element: 0, 1 or 2.

    The repair is made anew when the mesh or J changes. Bounds refer to the repaired density, `J`.
    """

    def __init__(
        self,
        mesh: ngsolve.Mesh,
        J: object,
        region: RegionLike,
        *,
        terminals: RegionLike | None = None,
        degree: int = 1,
    ) -> None:
        require_mesh(mesh)
        ranks_of(mesh).RequireSerial("RepairCurrent")
        self.mesh, self._degree = mesh, integer_from(degree, "degree", 0)
        if self.degree > MAX_DEGREE:
            raise CurlEstError(f"degree must be at most {MAX_DEGREE}, not {degree}.")
        self._source = Source(mesh, J)
        self.formulas = self._source.formulas
        refuse_boundary(mesh, region, "The region")
        self._region = Selection(mesh, ngsolve.VOL, region)
        names = terminals if isinstance(terminals, list | tuple) else [terminals]
        self._terminals = [Selection(mesh, ngsolve.BND, name) for name in names if name is not None]
        self._repair()
        if self._change > DOUBTFUL_CHANGE:
            warnings.warn(self._complaint(self._change), CurlEstWarning, stacklevel=2)

    @property
    def degree(self) -> int:
        return self._degree

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self._source = self._source.On(mesh)
        self.mesh, self.formulas = mesh, self._source.formulas

    def _complaint(self, change: float) -> str:
        return f"The repair changes J by {100 * change:.0f} % in {self._region}. {_CAUSES}"

    def _nearest(self, conductor: Conductor, given: Floats) -> Floats:
        terminals = np.zeros(conductor.cells.face_count, bool)
        for terminal in self._terminals:
            terminals |= conductor.Terminal(terminal)
        space = Solenoidal(conductor, terminals, self.degree)
        return space.Driven(conductor.Field(at_points(given), self.degree))

    def Change(self, better: Sampler) -> Floats | None:
        conductor, sampler = Conductor(self.mesh, self._region), Sampler(self.mesh)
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

    @serial_blas()
    def _repair(self) -> None:
        conductor = Conductor(self.mesh, self._region)
        given, missed = _sample(conductor, self._source.Density(), self.degree)
        size = missed + quadratic_forms(conductor.metric, given).sum()
        if not size:
            raise CurlEstError(f"J is zero in {self._region}. Name the region in which it flows.")
        repaired = self._nearest(conductor, given)
        distance = missed + quadratic_forms(conductor.metric, repaired - given).sum()
        if not (change := math.sqrt(distance / size)) <= REFUSED_CHANGE:
            raise CurlEstError(self._complaint(change))
        self._tets, self._change = conductor.tets, change
        self._stamp = stamp_of(self.formulas, Sampler(self.mesh))
        self._density = conductor.Density(repaired)

    def _follow_mesh(self) -> None:
        for formula in self.formulas:
            formula.RequireIntact()
        stamp = stamp_of(self.formulas, Sampler(self.mesh))
        if not is_current(self._tets, self.mesh) or stamp.Differs(self._stamp):
            self._repair()

    @property
    def J(self) -> Function:
        """The repaired density on the mesh as it is now."""
        self._follow_mesh()
        return self._density

    @property
    def change(self) -> float:
        """‖repaired − given‖ / ‖given‖ in L² of the region."""
        self._follow_mesh()
        return self._change

    def __repr__(self) -> str:
        return f"<RepairCurrent {self._region}: J changed by {100 * self.change:.2g} %>"
