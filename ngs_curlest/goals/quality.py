"""The goals by which a magnet's field is judged: gradients, integrals and harmonics."""

import sys
from collections.abc import Sequence

import numpy as np

from ..certify.certificate import Certificate
from ..constants import MU0
from ..errors import CurlEstError
from ..fields.frames import lengths
from ..mesh.topology.tetmesh import TetMesh, point_text
from ..numerics.arguments import integer_from, real_in, uniform_vector, unit_vector
from .distant import in_air
from .goal import (
    BareValue,
    ClosedForm,
    Functional,
    Goal,
    Harmonic,
    NearlyLinear,
    changed,
)
from .incident import with_incident_reading
from .known import reading_of
from .readings import AtPoint, OnCircle, OnLine, Reading
from .whole import Whole

REMOTE = 60.0
"""An instrument this many diameters from the mesh was probably placed in another unit."""
LEAST_SINE = 1e-6
HIGHEST_ORDER = 100


def remote_doubts(reading: Reading, tets: TetMesh, name: str) -> list[str]:
    distance = -tets.ranks.Largest(-reading.Distances(tets.points), -np.inf)
    if distance <= REMOTE * tets.diameter:
        return []
    return [
        f"{name} lies {distance:.3g} from a mesh that is {tets.diameter:.3g} across. Give it in "
        "the mesh's unit, which is the metre after MeshParts."
    ]


class _InAir(NearlyLinear):
    _reading: Reading
    _name: str
    _text: str
    _knows_unit = False

    def _folded(self, whole: Whole) -> Goal:
        """The mesh's own planes do the rest."""
        return changed(self, _reading=self._reading.Scaled(whole.scale), _knows_unit=True)

    def _doubts(self, tets: TetMesh) -> list[str]:
        return [] if self._knows_unit else remote_doubts(self._reading, tets, self._name)

    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        found = in_air(certificate, self._reading, self._name)
        return with_incident_reading(certificate, found, self._reading, self._name)

    def _closed_form(self) -> ClosedForm:
        return lambda sources: reading_of(sources.emitter.driven, self._reading).Times(MU0)

    def __repr__(self) -> str:
        return self._text


class GradientB(_InAir):
    """The goal: the derivative of one component of B at a point, in T/m.

    Args:
        point: In the air, inside the mesh or in the free space round it.
        direction: The component: three numbers, of any length.
        along: The direction of the derivative, likewise.
    """

    _unit = "T/m"

    def __init__(
        self, point: Sequence[float], direction: Sequence[float], along: Sequence[float]
    ) -> None:
        place = uniform_vector(point, "point")
        component, way = unit_vector(direction, "direction"), unit_vector(along, "along")
        self._reading = AtPoint(place, component, way)
        self._name = f"The point {point_text(place)}"
        self._text = (
            f"derivative along {point_text(way)} of B at {point_text(place)} along "
            f"{point_text(component)}"
        )


class IntegralB(_InAir):
    """The goal: the integral of one component of B along a straight line, in T·m.

    Args:
        start, end: The line's ends. It lies in the air, and may leave the mesh for free space.
        direction: The component: three numbers, of any length.
    """

    _unit = "T·m"

    def __init__(
        self, start: Sequence[float], end: Sequence[float], direction: Sequence[float]
    ) -> None:
        first, last = uniform_vector(start, "start"), uniform_vector(end, "end")
        if (first == last).all():
            raise CurlEstError("start and end are the same point. For B there, use PointB.")
        component = unit_vector(direction, "direction")
        line = f"from {point_text(first)} to {point_text(last)}"
        self._reading = OnLine(first, last, component)
        self._name = f"The line {line}"
        self._text = f"integral {line} of B along {point_text(component)}"


class Multipole(_InAir):
    """The goal: a harmonic of B_r = Σ B_n sin nθ + A_n cos nθ on a circle in the air, in T or T·m.

    Args:
        n: The order: 1 for the dipole, 2 for the quadrupole.
        radius: The circle's.
        skew: Whether it is A_n, and not B_n.
        through: The circle's centre.
        axis: Its normal, about which θ turns by the right-hand rule.
        x_axis: The direction of θ = 0.
        length: If given, it is integrated along the axis over this length about `through`.
    """

    def __init__(
        self,
        n: int,
        radius: float,
        *,
        skew: bool = False,
        through: Sequence[float] = (0, 0, 0),
        axis: Sequence[float] = (0, 0, 1),
        x_axis: Sequence[float] = (1, 0, 0),
        length: float = 0.0,
    ) -> None:
        order = integer_from(n, "n", 1)
        if order > HIGHEST_ORDER:
            raise CurlEstError(f"n is {order}. No mesh resolves an order above {HIGHEST_ORDER}.")
        radius = real_in(radius, "radius", 0, sys.float_info.max)
        length = real_in(length, "length", 0, sys.float_info.max) if length != 0 else 0.0
        if not isinstance(skew, bool | np.bool_):
            raise CurlEstError(f"skew must be True or False, not {skew!r}.")
        centre, normal = uniform_vector(through, "through"), unit_vector(axis, "axis")
        second = np.cross(normal, unit_vector(x_axis, "x_axis"))
        if lengths(second) < LEAST_SINE:
            raise CurlEstError("x_axis lies along axis. Give the direction of θ = 0, across it.")
        second /= lengths(second)
        frame = np.array([np.cross(second, normal), second, normal])
        self._reading = OnCircle(order, bool(skew), radius, length, centre, frame)
        self._unit = "T·m" if length else "T"
        circle = f"of radius {radius:g} round {point_text(centre)}"
        self._name = f"The {'cylinder' if length else 'circle'} {circle}"
        over = f", over a length of {length:g}" if length else ""
        numbers = tuple(map(float, (radius, length, *centre, *frame.ravel())))
        self._harmonic = Harmonic(order, bool(skew), numbers, f"the circle {circle}{over}")
        self._text = f"{self._harmonic.symbol} on {self._harmonic.place}"
