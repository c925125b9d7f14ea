"""B at a point in the air. It is harmonic there, and equals its mean under any radial weight."""

from collections.abc import Sequence

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..errors import CurlEstError
from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..mesh.distributed import element_numbers
from ..mesh.topology.tetmesh import point_text
from ..mesh.whole import on_whole
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import find_air
from .ball import Mirror, largest_ball
from .goal import BareValue, Functional, Goal, unit_vector

SMALLEST_BALL = 1e-7
"""Relative to the mesh's diameter. A point that is nearer to an interface lies on it."""
FINEST_CURVED = 1e-3
"""The same for a curved interface, which is refined no further to tell."""
POINT_BUDGET = 400_000
FINEST_RULE, RULE_STEP = 24, 3
QUADRATURE_MARGIN = 2.0
"""Times the differences of two rules, added up over the elements without their signs."""
MASS_TOLERANCE = 0.01
_WEIGHT_MASS = 64 * np.pi / 315
"""Of (1 − r²)³ in the unit ball."""


class PointB(Goal):
    """B along `direction` at `point`."""

    def __init__(self, point: Sequence[float], direction: Sequence[float]) -> None:
        self._point = uniform_vector(point, "point")
        self._direction = unit_vector(direction, "direction")

    def _place(self, whole: ngsolve.Mesh) -> tuple[int, Floats]:
        """The element with the point, and its barycentric coordinates as NGSolve orders them."""
        place = whole(*self._point[:, None])[0]
        if place["nr"] < 0:
            raise CurlEstError(
                f"The point {point_text(self._point)} is not in the mesh. Give it in the mesh's "
                "unit, metres after MeshParts, and on the side of any plane of symmetry that is "
                "kept."
            )
        native = np.array([place["x"], place["y"], place["z"]])
        return int(place["nr"]), np.append(native, 1 - native.sum())

    def _locate(self, certificate: Certificate) -> tuple[Ints, Floats]:
        """The element with the point, if this rank has it, and B_h there."""
        pair, sampler, B = certificate.pair, certificate.pair.posed.sampler, np.zeros(3)
        number, native = on_whole(sampler.mesh, self._place)
        if len(own := np.flatnonzero(element_numbers(sampler.mesh) == number)):
            local = poly.inset(native[sampler.tets.origins[own]])
            jacobian = sampler.Jacobians(local, own)[0, 0]
            flux = poly.basis(poly.degree_of(pair.flux.shape[1]), local)[0] @ pair.flux[own[0]]
            B = jacobian @ flux / abs(np.linalg.det(jacobian))
        return own, sampler.ranks.Totals(B)

    def _images(self, mirrors: list[Mirror]) -> list[tuple[Floats, Floats]]:
        images = [(self._point, self._direction)]
        for normal, height, sign in mirrors:
            images += [
                (
                    point + 2 * (height - point @ normal) * normal,
                    sign * (e - 2 * (e @ normal) * normal),
                )
                for point, e in images
            ]
        return images

    def Linearised(self, certificate: Certificate) -> Functional | BareValue:
        posed, background = certificate.pair.posed, certificate.pair.medium.background
        tets, air = posed.domain.tets, find_air(certificate)
        element, uniform = self._locate(certificate)
        value = float(uniform @ self._direction)
        constant = 0.0 if background is None else float(background @ self._direction)
        where = f"The point {point_text(self._point)}"
        if not tets.ranks.Anywhere(air.elements[element]):
            reason = f"{where} is not in the air, but in or on iron, a magnet or a current."
            return BareValue(value + constant, f"{reason} Move it, or ask for the MeanB of a part.")
        radius, mirrors, too_coarse = largest_ball(posed, air, self._point)
        if radius <= SMALLEST_BALL * tets.diameter:
            too_coarse &= tets.geometry.diameters > FINEST_CURVED * tets.diameter
            reason = (
                f"{where} is on an interface or the boundary, or too near for this mesh. Move it."
            )
            return BareValue(
                value + constant, reason, too_coarse if tets.ranks.Anywhere(too_coarse) else None
            )
        centres = tets.points[tets.cells.corners].mean(axis=1)
        reach = radius + tets.geometry.diameters * (0.75 + posed.sampler.curved)
        near = np.flatnonzero(air.elements & (lengths(centres - self._point) < reach))
        for normal, _, sign in mirrors:  # the part that is its own image has a known mean
            across = (uniform @ normal) * normal
            uniform = uniform - across if sign > 0 else across
        field, integrals = self._weighted(certificate, near, radius, mirrors, uniform)
        (mass, of_uniform, products, tails), total = integrals, tets.ranks.Total
        if (lost := abs(total(mass[1]) - 1)) > MASS_TOLERANCE:
            reason = f"{where} is much nearer to an interface than the elements are large. Refine."
            return BareValue(value + constant, reason, np.isin(posed.sampler.everywhere, near))
        constant += float(uniform @ self._direction - total(of_uniform[1]))
        margin = total(
            QUADRATURE_MARGIN * np.abs(products[1] - products[0]) + lost * np.abs(products[1])
        )
        tails = air.mu * (tails[1] + QUADRATURE_MARGIN * np.abs(tails[1] - tails[0]))
        return Functional(None, field, (constant - margin, constant + margin), tails, is_local=True)

    def _weighted(
        self,
        certificate: Certificate,
        near: Ints,
        radius: float,
        mirrors: list[Mirror],
        uniform: Floats,
    ) -> tuple[Floats, Floats]:
        """The weight as a field, and four integrals by (rule, element).

        They are its mass, its products with `uniform` and with the rest of B_h, and its tail².
        """
        pair, sampler = certificate.pair, certificate.pair.posed.sampler
        degree = max(pair.p + 2, poly.degree_of(pair.flux.shape[1]))
        each = POINT_BUDGET / sampler.ranks.Total(len(near))
        finer = int(np.clip(each ** (1 / 3), degree + 2 + RULE_STEP, FINEST_RULE))
        field = np.zeros((len(pair.flux), poly.dimension(degree), 3))
        results = np.zeros((4, 2, len(field)))
        images, maps = self._images(mirrors), sampler.positions

        def integrate(frames: Frames) -> None:
            positions, level = frames.Plain(maps), int(frames.rule == finer)
            mass, weight = np.zeros(positions.shape[:2]), np.zeros(positions.shape)
            for point, direction in images:
                arms = (positions - point) / radius
                bump = np.maximum(1 - dots(arms, arms), 0.0)
                bump *= bump * bump / (_WEIGHT_MASS * radius**3)
                mass += bump
                weight += bump[..., None] * direction
            if level:
                field[frames.elements] = frames.Project(weight, pointwise.FIELD, degree)
            tail = weight - frames.H(field)
            rest = frames.Flux(pair.flux) - uniform
            densities = mass, weight @ uniform, dots(weight, rest), dots(tail, tail)
            results[:, level, frames.elements] = list(map(frames.Integrals, densities))

        for rule in (finer, finer - RULE_STEP):
            for_each(frames_of(sampler, near, rule), integrate, "the mean in a ball")
        return field, results

    def __repr__(self) -> str:
        return f"B at {point_text(self._point)} along {point_text(self._direction)}"
