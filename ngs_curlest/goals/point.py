"""B at a point in the air. It is harmonic there, and equals its mean under any radial weight."""

import math
from collections.abc import Sequence

import numpy as np

from ..certify.certificate import Certificate
from ..constants import MU0
from ..fields.frames import lengths
from ..mesh.topology.tetmesh import TetMesh, point_text
from ..model.model import Discretisation
from ..numerics.arguments import uniform_vector, unit_vector
from ..numerics.arrays import Floats, Ints
from .air import Air, find_air
from .ball import largest_ball, reflections
from .distant import constant_goal, in_air, of_applied_field
from .goal import BareValue, ClosedForm, Functional, Goal, NearlyLinear, changed
from .incident import with_incident_reading
from .known import reading_of
from .lattice import invariant_part
from .locating import Places, located, values_at
from .quality import remote_doubts
from .readings import AtPoint
from .rims import on_open_boundary
from .tiling import tiling_of
from .weighted_mean import Weight, weighted_mean
from .whole import Whole, total

SAME_POINT = 1e-9
SMALLEST_BALL = 1e-7
"""Relative to the mesh's diameter. A point that is nearer to an interface lies on it."""
FINEST_CURVED = 1e-3
"""The same for a curved interface, which is refined no further to tell."""
MASS_TOLERANCE = 0.01
"""Where quadrature misses more of the weight, even the value is in doubt."""


def _is_near_open_boundary(discretisation: Discretisation, air: Air, elements: Ints) -> bool:
    """There the ball would be small, though the air goes on."""
    touches = on_open_boundary(discretisation)[discretisation.cells.corners[elements]].any(axis=1)
    return discretisation.ranks.Anywhere(touches & air.elements[elements])


class PointB(NearlyLinear):
    """The goal: one component of B at a point, in T.

    Args:
        point: In the mesh, beyond its planes of symmetry or its periodic boundaries, or in the
            free space round it. For an interval it must lie in the air.
        direction: Three numbers, of any length.
    """

    _unit = "T"
    _is_of_device = False

    def __init__(self, point: Sequence[float], direction: Sequence[float]) -> None:
        self._point = uniform_vector(point, "point")
        self._direction = unit_vector(direction, "direction")
        self._place_text = point_text(self._point)
        self._text = f"B at {self._place_text} along {point_text(self._direction)}"

    def _folded(self, whole: Whole) -> Goal:
        """The mesh's own planes do the rest."""
        return changed(self, _point=whole.scale * self._point, _is_of_device=True)

    @property
    def _reading(self) -> AtPoint:
        return AtPoint(self._point, self._direction, np.zeros(3))

    def _doubts(self, tets: TetMesh) -> list[str]:
        name = f"The point {self._place_text}"
        return [] if self._is_of_device else remote_doubts(self._reading, tets, name)

    def _closed_form(self) -> ClosedForm:
        return lambda sources: reading_of(sources.emitter.driven, self._reading).Times(MU0)

    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        name = f"The point {self._place_text}"
        return with_incident_reading(certificate, self._of_parts(certificate), self._reading, name)

    def _of_parts(self, certificate: Certificate) -> Functional | BareValue:
        discretisation = certificate.discretisation
        air = find_air(certificate)
        tiling = tiling_of(discretisation, air.mu)
        (point,), (matrix,) = tiling.Folded(self._point[None], may_shift=True)
        places = located(discretisation, tiling, point[None])
        is_outside = places.numbers[0] < 0
        if is_outside or _is_near_open_boundary(discretisation, air, places.own):
            found = in_air(certificate, self._reading, f"The point {self._place_text}")
            if is_outside or isinstance(found, Functional):
                return found
        direction = self._direction @ matrix
        if self._is_of_device or discretisation.ranks.Anywhere(air.elements[places.own]):
            # On a plane of symmetry, the field has no part that is the opposite of its image.
            reach = SAME_POINT * discretisation.tets.diameter
            same = [g for g in tiling.images if lengths(g.Preimage(point) - point) <= reach]
            direction = total([g.Component(direction) for g in same]) / len(same)
        if not direction.any():
            return constant_goal(certificate, self._applied(certificate))
        return self._in_ball(certificate, air, point, direction, places)

    def _applied(self, certificate: Certificate) -> float:
        return of_applied_field(certificate, self._reading.Terms(math.inf))

    def _in_ball(
        self, certificate: Certificate, air: Air, point: Floats, direction: Floats, places: Places
    ) -> Functional | BareValue:
        discretisation = certificate.discretisation
        tets = discretisation.tets
        element = places.own
        (uniform,) = values_at(certificate, places, certificate.reconstruction.induction, True)
        value = float(uniform @ direction)
        constant = self._applied(certificate)
        where = f"The point {self._place_text}"
        if not tets.ranks.Anywhere(air.elements[element]):
            reason = f"{where} is not in the air, but in or on iron, a magnet or a current."
            return BareValue(value + constant, f"{reason} Move it, or ask for the MeanB of a part.")
        radius, mirrors, copies, too_coarse = largest_ball(discretisation, air, point)
        if radius <= SMALLEST_BALL * tets.diameter:
            too_coarse &= tets.geometry.diameters > FINEST_CURVED * tets.diameter
            reason = (
                f"{where} is on an interface or the boundary, or too near for this mesh. Move it."
            )
            return BareValue(
                value + constant, reason, too_coarse if tets.ranks.Anywhere(too_coarse) else None
            )
        # The part that is its own image has a known mean.
        uniform = np.mean([B for _, B in reflections(mirrors, point, uniform)], axis=0)
        if len(copies) > 1:
            uniform = invariant_part(tets.cells.repeats, uniform)
        bumps = [(g.matrix @ point + g.shift, g.sign * g.matrix @ direction) for g in copies]
        weight = Weight([image for bump in bumps for image in reflections(mirrors, *bump)], radius)
        mean = weighted_mean(certificate.reconstruction, weight, air.elements, uniform)
        if abs(mean.mass - 1) > MASS_TOLERANCE:
            reason = f"{where} is much nearer to an interface than the elements are large. Refine."
            return BareValue(value + constant, reason, mean.support)
        constant += float(uniform @ direction) - mean.of_uniform
        constant -= discretisation.medium.Screened(mean.field)
        ends = constant - mean.margin, constant + mean.margin
        return Functional(None, mean.field, ends, air.mu * mean.tails, is_local=True)

    def __repr__(self) -> str:
        return self._text
