"""Forces and torques, as the work of the Maxwell stress round a body."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..constants import MU0
from ..fields.frames import lengths
from ..incident.filament import Filament, path_of
from ..incident.integrals import Known
from ..incident.wires import Wire
from ..mesh.topology.regions import RegionLike
from ..mesh.topology.tetmesh import TetMesh, point_text
from ..model.model import Discretisation
from ..numerics.arguments import uniform_vector, unit_vector
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference.polynomials import FACES
from .air import find_air
from .body import Body
from .coupling import total_of
from .goal import BareValue, ClosedForm, Functional, Goal, Names, NearlyLinear, changed
from .incident import carrying, with_incident_work, work_on_wires
from .known import work_on
from .motion import Motion, crossed_rims, slides_on, unlike_images
from .ramp import ramp
from .stress import Shell, in_shell, on_border
from .whole import Whole

REMOTE_AXIS = 1.0
"""An axis this many diameters away from the mesh was probably given in another unit."""
_ON_CUT = (
    "reaches the periodic boundary, beyond which this motion would be another, or another part "
    "begins. For an interval, ask for the torque about the axis or the force along it, on all "
    "pieces of the body; or put the cut elsewhere."
)


class _Anchors(NamedTuple):
    """Where ψ is given."""

    ones: Bools
    zeros: Bools
    """Both by vertex."""
    border: Ints
    """The slots of the faces on which it should vanish."""
    contacts: Floats
    """The points at which it would have to be both, on all ranks."""


def _anchors(motion: Motion, discretisation: Discretisation, body: Bools, room: Bools) -> _Anchors:
    cells = discretisation.cells
    inside = np.repeat(body | room, 4)
    is_joined = cells.Across(inside)
    is_joined[unlike_images(motion, discretisation.tets)] = False
    slots = np.flatnonzero(inside & ~is_joined)
    slides = cells.exterior[cells.faces.ravel()[slots]]
    slides[slides] = slides_on(motion, discretisation, slots[slides])
    border = slots[~slides]
    ones = np.zeros(cells.vertex_count, bool)
    ones[cells.corners[body]] = True
    zeros = crossed_rims(motion, discretisation, slots[slides])
    zeros[cells.FaceCorners(cells.faces.ravel()[border])] = True
    zeros[cells.corners[~(body | room)]] = True
    ones, zeros = (cells.shared_vertices.Sum(1.0 * flags) > 0 for flags in (ones, zeros))
    contacts = discretisation.ranks.Joined(discretisation.tets.points[ones & zeros])
    return _Anchors(ones, zeros, border, contacts)


def _work(
    certificate: Certificate, moved: Body, motion: Motion, name: Body
) -> tuple[Functional | BareValue, float]:
    """And its value for the computed field."""
    body = moved.Elements(certificate.sampler)
    air = find_air(certificate)
    # ψ keeps to the air if it can, and enters other parts only as far as it must.
    contacts = []
    for room in (
        air.elements,
        air.elements | air.windings,
        air.elements | air.windings | air.nearly,
    ):
        anchors = _anchors(motion, certificate.discretisation, body, room)
        if not len(anchors.contacts):
            break
        contacts.append(point_text(min(anchors.contacts.tolist())))
    room = room & ~body
    weight = ramp(certificate.sampler, anchors.ones, anchors.zeros, room & ~air.carrying)
    has_current = room & air.carrying & (np.abs(weight.at_corners).max(axis=1) > 0)
    elements = np.flatnonzero(has_current | (room & weight.gradient.any(axis=(1, 2))))
    functional, work = in_shell(certificate, motion, Shell(elements, weight, air.mu, has_current))
    if len(anchors.contacts):
        slots = anchors.border
        at_corners = weight.at_corners[slots[:, None] >> 2, np.array(FACES)[slots & 3]]
        touching = at_corners.any(axis=1)
        work += on_border(certificate, motion, air.mu, slots[touching], at_corners[touching])
        cells = certificate.tets.cells
        if cells.on_cut[cells.faces.ravel()[slots[touching]]].any():
            return BareValue(work, f"The body {name} {_ON_CUT}"), work
        return BareValue(
            work,
            f"The body {name} touches another part, or a wall or a wall's rim that it "
            f"would move through, at {contacts[-1]}. The value is that for a vanishing gap of "
            "air. For an interval, leave a gap, or name both parts, in a list.",
        ), work
    if len(contacts) < 2:
        return functional, work
    reason = (
        f"The body {name} touches a part whose mu is nearly that of air, at "
        f"{contacts[-1]}. The value neglects the difference. For an interval, give that part "
        "the mu of air, MU0."
    )
    return replace(functional, reasons=(reason,)), work


class _Wires(NamedTuple):
    """The filaments among a body."""

    paths: Sequence[Wire]
    motion: Motion
    copies: int = 1


class _Work(NearlyLinear):
    """Of the magnetic forces on a region, in a rigid motion."""

    _wires: _Wires | None = None

    def __init__(self, region: RegionLike, motion: Motion) -> None:
        members = list(region) if isinstance(region, list | tuple) else [region]
        others = [member for member in members if not isinstance(member, Filament)]
        self._body = Body(region)
        self._motion = motion
        self._moves = [(self._body, motion)]
        if len(others) < len(members):
            self._wires = _Wires([path_of(m) for m in members if isinstance(m, Filament)], motion)
            self._moves = [(Body(others), motion)] if others else []

    def _names(self) -> Names:
        return Names(regions=[self._body.given])

    def _folded(self, whole: Whole) -> Goal:
        """Each meshed part gets the sum of its images' motions."""
        region = whole.Parts(self._body.given)
        if region <= whole.idle_windings:
            return changed(self, _moves=[])
        motion = replace(self._motion, through=whole.scale * self._motion.through)
        groups: list[tuple[list[str], Motion]] = []
        for part in whole.meshed_parts:
            own = motion.SumOver([i for i in whole.images if i.parts[part] in region], whole.size)
            alike = [parts for parts, other in groups if own.IsLike(other, whole.size)]
            if alike:
                alike[0].append(part)
            elif own.Speed(whole.size):
                groups.append(([part], own))
        paths = whole.Paths(region)
        wires = _Wires(paths, motion, len(whole.images)) if paths else None
        return changed(self, _moves=[(Body(parts), own) for parts, own in groups], _wires=wires)

    def _closed_form(self) -> ClosedForm | None:
        if self._moves or self._wires is None:
            return None
        paths, motion, _ = self._wires
        return lambda sources: work_on(carrying(sources, paths), motion, sources).Times(MU0)

    def _linearised(self, certificate: Certificate) -> Functional | BareValue:
        works = [_work(certificate, body, motion, self._body) for body, motion in self._moves]
        of_wires = [work_on_wires(certificate, *self._wires)] if self._wires else []
        bare = [work for work, _ in works if isinstance(work, BareValue)]
        if bare and certificate.discretisation.incidence is None:
            return replace(bare[0], value=sum(value for _, value in works))
        terms = [
            with_incident_work(certificate, work, body.Elements(certificate.sampler), motion, body)
            for (work, _), (body, motion) in zip(works, self._moves, strict=True)
        ]
        return total_of(certificate, terms + of_wires, Known())


class Force(_Work):
    """The goal: one component of the magnetic force on a body, in N.

    Args:
        region: The body's materials, by a name, a pattern, a list of those or a `Region`; or
            filaments of J. For an interval it needs air or windings all round.
        direction: Three numbers, of any length.
    """

    _unit = "N"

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

    _unit = "N·m"

    def __init__(
        self, region: RegionLike, axis: Sequence[float], through: Sequence[float] = (0, 0, 0)
    ) -> None:
        point = uniform_vector(through, "through")
        super().__init__(region, Motion(np.zeros(3), unit_vector(axis, "axis"), point))

    def _doubts(self, tets: TetMesh) -> list[str]:
        if [motion for _, motion in self._moves] != [self._motion]:  # a device knows its unit
            return []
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
