"""Forces and torques, as the work of the Maxwell stress in the air round a body.

Let the body move with the rigid velocity e, and let ψ fall from 1 on it to 0 across the air. The
work is ½ (SH, H), with S = −μ₀ (e⊗∇ψ + ∇ψ⊗e − (e·∇ψ) I).
"""

from collections.abc import Sequence

import numpy as np

from ..certify.certificate import Certificate
from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of, lengths
from ..mesh.topology.regions import RegionLike
from ..mesh.topology.tetmesh import TetMesh, point_text
from ..model.model import Discretisation
from ..numerics.arguments import uniform_vector
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from .air import Air, find_air
from .body import Body
from .faces import Faces
from .goal import BareValue, Functional, Goal, unit_vector
from .motion import Motion, crossed_rims, slides_on
from .ramp import gradient_of, ramp

REMOTE_AXIS = 1.0
"""An axis this many diameters away from the mesh was probably given in another unit."""


def _border(motion: Motion, discretisation: Discretisation, inside: Bools) -> tuple[Ints, Ints]:
    """The slots of the faces round these elements: where ψ should vanish, and where it slides."""
    cells = discretisation.cells
    own = np.repeat(inside, 4)
    slots = np.flatnonzero(own & ~cells.Across(own))
    slides = cells.exterior[cells.faces.ravel()[slots]]
    slides[slides] = slides_on(motion, discretisation, slots[slides])
    return slots[~slides], slots[slides]


class _Work(Goal):
    """Of the magnetic forces on a region, in a rigid motion."""

    def __init__(self, region: RegionLike, motion: Motion) -> None:
        self._body = Body(region)
        self._motion = motion

    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        discretisation = certificate.discretisation
        tets = certificate.tets
        body = self._body.Elements(certificate.sampler)
        cells = tets.cells
        air = find_air(certificate)
        border, sliding = _border(self._motion, discretisation, air.elements | body)
        corners = cells.FaceCorners(cells.faces.ravel()[border])
        ones = np.zeros(cells.vertex_count, bool)
        ones[cells.corners[body]] = True
        zeros = crossed_rims(self._motion, discretisation, sliding)
        zeros[corners] = True
        zeros[cells.corners[~(air.elements | body)]] = True
        ones, zeros = (cells.shared_vertices.Sum(1.0 * flags) > 0 for flags in (ones, zeros))
        weight = ramp(discretisation.sampler, ones, zeros)
        shell = air.elements & ~body & (np.ptp(weight[cells.corners], axis=1) > 0)
        functional, work = self._in_shell(
            certificate, air, gradient_of(tets, weight), np.flatnonzero(shell)
        )
        contacts = tets.ranks.Joined(tets.points[ones & zeros])
        if not len(contacts):
            return functional
        touching = weight[corners].any(axis=1)
        work += self._on_border(certificate, air, border[touching], weight[corners[touching]])
        return BareValue(
            work,
            f"The body {self._body} touches another part, or a wall or a wall's rim "
            f"that it would move through, at {point_text(min(contacts.tolist()))}. The value is "
            "that for a vanishing gap of air. For an interval, leave a gap, or name both parts.",
        )

    def _in_shell(
        self, certificate: Certificate, air: Air, slope: Floats, shell: Ints
    ) -> tuple[Functional, float]:
        """Expanded about the mean c of G and χB_h; and the work of c."""
        reconstruction, sampler = certificate.reconstruction, certificate.sampler
        field = certificate.best_field.field
        background = reconstruction.medium.background
        assert field is not None
        degree = poly.degree_of(max(field.shape[1], reconstruction.induction.shape[1]))
        flux = np.zeros((len(field), poly.dimension(reconstruction.p + 2), 3))
        positions = sampler.positions if self._motion.spin.any() else None
        results = np.zeros((2, 4, len(field)))
        """(rule, work or constant or tail or slope, element)"""

        def integrate(frames: Frames) -> None:
            centre = (frames.H(field) + frames.Flux(reconstruction.induction) / air.mu) / 2
            centre += 0.0 if background is None else background / (2 * air.mu)
            g = frames.H(slope)
            e = self._motion.translation
            if positions is not None:
                e = self._motion.Velocities(frames.Plain(positions))
            stress = dots(e, g)[..., None] * centre - dots(g, centre)[..., None] * e
            stress = air.mu * (stress - dots(e, centre)[..., None] * g)
            level = frames.rule - degree - 2
            if not level:
                flux[frames.elements] = frames.Project(stress, pointwise.FLUX, reconstruction.p + 2)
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
        speeds = lengths(self._motion.Velocities(tets.points[tets.cells.corners])).max(axis=1)
        speeds += np.linalg.norm(self._motion.spin) * sampler.curved * tets.geometry.diameters / 2
        total = sampler.ranks.Total
        ends = total(constant - margins[1]), total(constant + margins[1])
        return Functional(flux, None, ends, tails + margins[2], speeds * slopes), total(work)

    def _on_border(self, certificate: Certificate, air: Air, slots: Ints, weights: Floats) -> float:
        """The work of the stress in a thin gap, where H×n and B·n are those beside it."""
        reconstruction = certificate.reconstruction
        points, shares = poly.gauss_rule(reconstruction.p + 4, 2)
        faces = Faces(reconstruction.sampler, slots, points)
        normals = faces.normals
        H = faces.H(reconstruction.field)
        B = faces.NormalFlux(reconstruction.induction)
        if reconstruction.medium.background is not None:
            B += normals @ reconstruction.medium.background
        H += (B / air.mu - dots(H, normals))[..., None] * normals
        traction = B[..., None] * H - (air.mu / 2 * dots(H, H))[..., None] * normals
        power = dots(traction, self._motion.Velocities(faces.positions))
        return certificate.ranks.Total(((weights @ points.T) * power * faces.areas) @ shares)


class Force(_Work):
    """The goal: one component of the magnetic force on a body, in N.

    Args:
        region: The body's materials, by a name, a pattern, a list of those or a `Region`. For an
            interval it needs air all round.
        direction: Three numbers, of any length.
    """

    def __init__(self, region: RegionLike, direction: Sequence[float]) -> None:
        translation = unit_vector(direction, "direction")
        super().__init__(region, Motion(translation, np.zeros(3), np.zeros(3)))

    def __repr__(self) -> str:
        return f"force on {self._body} along {point_text(self._motion.translation)}"


class Torque(_Work):
    """The goal: the magnetic torque on a body about an axis, in N·m.

    Args:
        region: As for a `Force`.
        axis: The axis's direction, of any length.
        through: A point on the axis, in the mesh's unit.
    """

    def __init__(
        self, region: RegionLike, axis: Sequence[float], through: Sequence[float] = (0, 0, 0)
    ) -> None:
        point = uniform_vector(through, "through")
        super().__init__(region, Motion(np.zeros(3), unit_vector(axis, "axis"), point))

    def _doubts(self, tets: TetMesh) -> list[str]:
        through = self._motion.through
        arms = lengths(self._motion.Velocities(tets.points))
        distance = -tets.ranks.Largest(-arms, -np.inf)
        if not through.any() or distance <= REMOTE_AXIS * tets.diameter:
            return []
        return [
            f"The axis through {point_text(through)} passes {distance:.3g} from a mesh that is "
            f"{tets.diameter:.3g} across. Give `through` in the mesh's unit, which is the metre "
            "after MeshParts."
        ]

    def __repr__(self) -> str:
        axis, point = point_text(self._motion.spin), point_text(self._motion.through)
        return f"torque on {self._body} about {axis} through {point}"
