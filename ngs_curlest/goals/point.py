"""B at a point in the air. It is harmonic there, and equals its mean under any radial weight."""

from collections.abc import Sequence

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..mesh.distributed import element_numbers
from ..mesh.topology.tetmesh import point_text
from ..mesh.whole import on_whole
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import find_air
from .ball import largest_ball, reflections
from .goal import ZERO, BareValue, Functional, Goal, NearlyLinear, changed, unit_vector
from .weighted_mean import Weight, weighted_mean
from .whole import BEYOND_AIR, Whole, total

SMALLEST_BALL = 1e-7
"""Relative to the mesh's diameter. A point that is nearer to an interface lies on it."""
FINEST_CURVED = 1e-3
"""The same for a curved interface, which is refined no further to tell."""
MASS_TOLERANCE = 0.01
"""Where quadrature misses more of the weight, even the value is in doubt."""


class PointB(NearlyLinear):
    """The goal: one component of B at a point, in T.

    Args:
        point: A point of the mesh, in its unit. For an interval it must lie in the air.
        direction: Three numbers, of any length.
    """

    _unit = "T"
    _if_outside = (
        "is not in the mesh. Give it in the mesh's unit, metres after MeshParts, and on the side "
        "of any plane of symmetry that is kept."
    )

    def __init__(self, point: Sequence[float], direction: Sequence[float]) -> None:
        self._point = uniform_vector(point, "point")
        self._direction = unit_vector(direction, "direction")
        self._place_text = point_text(self._point)
        self._text = f"B at {self._place_text} along {point_text(self._direction)}"

    def _folded(self, whole: Whole) -> Goal:
        point = whole.scale * self._point
        image = whole.Holding(point)
        meshed = image.Preimage(point)
        # On a plane of symmetry, B has no part that is the opposite of its image.
        same = [each for each in whole.images if whole.IsSame(each.Preimage(point), meshed)]
        direction = total([each.Component(self._direction) for each in same]) / len(same)
        return changed(self, _point=meshed, _direction=direction, _if_outside=BEYOND_AIR)

    def _place(self, whole: ngsolve.Mesh) -> tuple[int, Floats]:
        """The element with the point, and its barycentric coordinates as NGSolve orders them."""
        place = whole(*self._point[:, None])[0]
        if place["nr"] < 0:
            raise CurlEstError(f"The point {self._place_text} {self._if_outside}")
        native = np.array([place["x"], place["y"], place["z"]])
        return int(place["nr"]), np.append(native, 1 - native.sum())

    def _locate(self, certificate: Certificate) -> tuple[Ints, Floats]:
        """The element with the point, if this rank has it, and B_h there."""
        reconstruction = certificate.reconstruction
        sampler = certificate.sampler
        B = np.zeros(3)
        number, native = on_whole(sampler.mesh, self._place)
        own = np.flatnonzero(element_numbers(sampler.mesh) == number)
        if len(own):
            local = poly.inset(native[sampler.tets.origins[own]])
            jacobian = sampler.Jacobians(local, own)[0, 0]
            flux = (
                poly.basis(poly.degree_of(reconstruction.induction.shape[1]), local)[0]
                @ reconstruction.induction[own[0]]
            )
            B = jacobian @ flux / abs(np.linalg.det(jacobian))
        return own, sampler.ranks.Totals(B)

    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        if not self._direction.any():
            return ZERO
        discretisation = certificate.discretisation
        background = certificate.medium.background
        tets = discretisation.tets
        air = find_air(certificate)
        element, uniform = self._locate(certificate)
        value = float(uniform @ self._direction)
        constant = 0.0 if background is None else float(background @ self._direction)
        where = f"The point {self._place_text}"
        if not tets.ranks.Anywhere(air.elements[element]):
            reason = f"{where} is not in the air, but in or on iron, a magnet or a current."
            return BareValue(value + constant, f"{reason} Move it, or ask for the MeanB of a part.")
        radius, mirrors, too_coarse = largest_ball(discretisation, air, self._point)
        if radius <= SMALLEST_BALL * tets.diameter:
            too_coarse &= tets.geometry.diameters > FINEST_CURVED * tets.diameter
            reason = (
                f"{where} is on an interface or the boundary, or too near for this mesh. Move it."
            )
            return BareValue(
                value + constant, reason, too_coarse if tets.ranks.Anywhere(too_coarse) else None
            )
        # The part that is its own image has a known mean.
        uniform = np.mean([B for _, B in reflections(mirrors, self._point, uniform)], axis=0)
        weight = Weight(reflections(mirrors, self._point, self._direction), radius)
        mean = weighted_mean(certificate.reconstruction, weight, air.elements, uniform)
        if abs(mean.mass - 1) > MASS_TOLERANCE:
            reason = f"{where} is much nearer to an interface than the elements are large. Refine."
            return BareValue(value + constant, reason, mean.support)
        constant += float(uniform @ self._direction) - mean.of_uniform
        constant -= discretisation.medium.Screened(mean.field)
        ends = constant - mean.margin, constant + mean.margin
        return Functional(None, mean.field, ends, air.mu * mean.tails, is_local=True)

    def __repr__(self) -> str:
        return self._text
