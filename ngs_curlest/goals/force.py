"""Forces and torques, as the work of the Maxwell stress in the air round a body.

Let the body move with the rigid velocity e, and let ψ fall from 1 on it to 0 across the air. The
work is ½ (SH, H), with S = −μ₀ (e⊗∇ψ + ∇ψ⊗e − (e·∇ψ) I).
"""

from collections.abc import Sequence

import ngsolve
import numpy as np

from ..certify.certificate import Certificate
from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..mesh.topology.regions import RegionLike
from ..mesh.topology.tetmesh import point_text
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import Air, find_air
from .faces import Faces
from .goal import BareValue, Functional, Goal, copied, elements_of, moved, region_text, unit_vector
from .ramp import gradient_of, ramp

SLIDING = 1e-9
"""A velocity or an applied field lies in a wall if the cosine with its normal is less."""
_FACE_RULE = 3


class _Work(Goal):
    """For the velocity `_velocity + _spin × (x − _through)`."""

    def __init__(self, region: RegionLike, velocity: Floats, spin: Floats, through: Floats) -> None:
        self._region = copied(region)
        self._velocity, self._spin, self._through = velocity, spin, through

    def MoveTo(self, mesh: ngsolve.Mesh) -> None:
        self._region = moved(self._region, mesh)

    def _velocities(self, positions: Floats) -> Floats:
        return self._velocity + np.cross(self._spin, positions - self._through)

    def _sliding(self, certificate: Certificate, slots: Ints) -> Bools:
        """The outer faces on which the stress, a pure pressure there, does no work."""
        posed, tets = certificate.pair.posed, certificate.pair.domain.tets
        boundary, numbers = posed.model.boundary, tets.cells.faces.ravel()[slots]
        faces = Faces(posed.sampler, slots, poly.gauss_rule(_FACE_RULE, 2)[0])
        speed = np.linalg.norm(self._velocity) + np.linalg.norm(self._spin) * tets.diameter
        across = np.abs(dots(self._velocities(faces.positions), faces.normals)).max(axis=1)
        slides, on_dirichlet = across <= SLIDING * speed, posed.domain.dirichlet[numbers]
        applied, background = boundary.applied_field, posed.medium.background
        if applied is not None and background is not None:
            is_normal = lengths(np.cross(faces.normals, applied)) <= SLIDING * lengths(applied)
            is_parallel = np.abs(faces.normals @ background) <= SLIDING * lengths(background)
            slides &= np.where(on_dirichlet[:, None], is_normal, is_parallel).all(axis=1)
        if boundary.open is not None:
            slides &= ~boundary.open.Faces(tets)[numbers]
        return slides & ~(on_dirichlet & boundary.has_data)

    def _border(self, certificate: Certificate, inside: Bools) -> Ints:
        """The slots of the faces of these elements on which ψ should vanish."""
        cells = certificate.pair.domain.cells
        slots = np.flatnonzero(np.repeat(inside, 4) & ~cells.Across(np.repeat(inside, 4)))
        is_outer = cells.exterior[cells.faces.ravel()[slots]]
        return np.append(
            slots[~is_outer], slots[is_outer][~self._sliding(certificate, slots[is_outer])]
        )

    def Linearised(self, certificate: Certificate) -> Functional | BareValue:
        tets, body = certificate.pair.domain.tets, elements_of(certificate, self._region)
        cells, air = tets.cells, find_air(certificate)
        border = self._border(certificate, air.elements | body)
        corners = cells.FaceCorners(cells.faces.ravel()[border])
        ones, zeros = np.zeros((2, cells.vertex_count), bool)
        ones[cells.corners[body]] = zeros[corners] = True
        zeros[cells.corners[~(air.elements | body)]] = True
        ones, zeros = (cells.shared_vertices.Sum(1.0 * flags) > 0 for flags in (ones, zeros))
        weight = ramp(certificate.pair.posed.sampler, ones, zeros)
        shell = air.elements & ~body & (np.ptp(weight[cells.corners], axis=1) > 0)
        functional, work = self._in_shell(
            certificate, air, gradient_of(tets, weight), np.flatnonzero(shell)
        )
        if not len(contacts := tets.ranks.Joined(tets.points[ones & zeros])):
            return functional
        touching = weight[corners].any(axis=1)
        work += self._on_border(certificate, air, border[touching], weight[corners[touching]])
        return BareValue(
            work,
            f"The body {region_text(self._region)} touches another part, or a wall that it would "
            f"move through, at {point_text(min(contacts.tolist()))}. The value is "
            "that for a vanishing gap of air. For an interval, leave a gap, or name both parts.",
        )

    def _in_shell(
        self, certificate: Certificate, air: Air, slope: Floats, shell: Ints
    ) -> tuple[Functional, float]:
        """Expanded about the mean c of G and χB_h; and the work of c."""
        pair, sampler = certificate.pair, certificate.pair.posed.sampler
        field, background = certificate.best_field.field, pair.medium.background
        assert field is not None
        degree = poly.degree_of(max(field.shape[1], pair.flux.shape[1]))
        flux = np.zeros((len(field), poly.dimension(pair.p + 2), 3))
        positions = sampler.positions if self._spin.any() else None
        results = np.zeros((2, 4, len(field)))
        """(rule, work or constant or tail or slope, element)"""

        def integrate(frames: Frames) -> None:
            centre = (frames.H(field) + frames.Flux(pair.flux) / air.mu) / 2
            centre += 0.0 if background is None else background / (2 * air.mu)
            g, e = frames.H(slope), self._velocity
            if positions is not None:
                e = self._velocities(frames.Plain(positions))
            stress = dots(e, g)[..., None] * centre - dots(g, centre)[..., None] * e
            stress = air.mu * (stress - dots(e, centre)[..., None] * g)
            level = frames.rule - degree - 2
            if not level:
                flux[frames.elements] = frames.Project(stress, pointwise.FLUX, pair.p + 2)
            tail, work = stress - frames.Flux(flux), frames.Integrals(dots(stress, centre)) / 2
            steepness = lengths(g)
            results[level:, :, frames.elements] = (
                work,
                frames.Integrals(dots(tail, centre)) - work,
                frames.Integrals(dots(tail, tail)) / air.mu,
                steepness.max(axis=1) + np.ptp(steepness, axis=1),
            )

        # The first rule is exact on straight elements.
        for rule, elements in ((degree + 2, shell), (degree + 3, shell[sampler.curved[shell]])):
            for_each(frames_of(sampler, elements, rule), integrate, "Maxwell stress")
        work, constant, tails, slopes = results[1]
        margins = (degree + 3) * np.abs(results[1] - results[0])
        tets = sampler.tets
        speeds = lengths(self._velocities(tets.points[tets.cells.corners])).max(axis=1)
        speeds += np.linalg.norm(self._spin) * sampler.curved * tets.geometry.diameters / 2
        total = sampler.ranks.Total
        ends = total(constant - margins[1]), total(constant + margins[1])
        return Functional(flux, None, ends, tails + margins[2], speeds * slopes), total(work)

    def _on_border(self, certificate: Certificate, air: Air, slots: Ints, weights: Floats) -> float:
        """The work of the stress in a thin gap, where H×n and B·n are those beside it."""
        pair = certificate.pair
        points, shares = poly.gauss_rule(pair.p + 4, 2)
        faces = Faces(pair.posed.sampler, slots, points)
        normals, H, B = faces.normals, faces.H(pair.field), faces.NormalFlux(pair.flux)
        if pair.medium.background is not None:
            B += normals @ pair.medium.background
        H += (B / air.mu - dots(H, normals))[..., None] * normals
        traction = B[..., None] * H - (air.mu / 2 * dots(H, H))[..., None] * normals
        power = dots(traction, self._velocities(faces.positions))
        return certificate.ranks.Total(((weights @ points.T) * power * faces.areas) @ shares)


class Force(_Work):
    """The force on the materials `region` along `direction`."""

    def __init__(self, region: RegionLike, direction: Sequence[float]) -> None:
        super().__init__(region, unit_vector(direction, "direction"), np.zeros(3), np.zeros(3))

    def __repr__(self) -> str:
        return f"force on {region_text(self._region)} along {point_text(self._velocity)}"


class Torque(_Work):
    """The torque on the materials `region` about `axis`, which passes `through` a point."""

    def __init__(
        self, region: RegionLike, axis: Sequence[float], through: Sequence[float] = (0, 0, 0)
    ) -> None:
        point = uniform_vector(through, "through")
        super().__init__(region, np.zeros(3), unit_vector(axis, "axis"), point)

    def __repr__(self) -> str:
        axis, point = point_text(self._spin), point_text(self._through)
        return f"torque on {region_text(self._region)} about {axis} through {point}"
