"""A device without iron or windings. Its field has a closed form, so nothing is solved."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..adapt.history import History, Step
from ..adapt.stopping import Kind, Stop
from ..adapt.target import Target
from ..constants import MU0
from ..errors import CurlEstError, quoted
from ..goals.circuit import Circuit
from ..goals.goal import Goal, closed_form_of, folded, harmonic_of, unit_of
from ..goals.whole import Image
from ..incident.emitter import Emitter, Region, Uniform
from ..incident.integrals import Enclosed, Known, Meeting
from ..incident.solids import magnetised
from ..incident.sources import Incident
from ..incident.wires import Wire
from ..mesh.solids import OCC_ERRORS, box_of
from ..mesh.topology.tetmesh import point_text
from ..meshing.assembly import refuse_overlaps, working_unit
from ..meshing.isolation import Breakdown
from ..meshing.quiet import silenced
from ..numerics.arrays import Floats
from ..problems.enclosure import Enclosure, from_record
from .layout import Layout
from .mirrors import fused
from .parts import Magnet, Part, Radial
from .solving import Request, default_goal

OUTLINE_STEP = 2e-3
"""Of a magnet's size: how densely wires are looked for in it."""
CLOSED_FORM = Stop(Kind.TOLERANCE, "there is no iron, so closed forms give all but round-off")


def _is_rigid(part: Part) -> bool:
    """Whether it is a magnet whose magnetisation is uniform, and the same in any field."""
    if not isinstance(part, Magnet) or isinstance(part.remanence, Radial):
        return False
    return part.mu_r == 1 and part.curve is None


def _require_clear(name: str, magnet: Emitter, box: Floats, others: Emitter) -> None:
    size = np.ptp(box, axis=0).max()
    points = others.Outline(OUTLINE_STEP * size, Region(box.mean(axis=0), size))
    points = points[((points > box[0]) & (points < box[1])).all(axis=1)]
    inside = points[magnet.Magnetisation(points).any(axis=1)]
    if len(inside):
        raise CurlEstError(
            f"A filament or an applied source enters {name!r}, at {point_text(inside[0])} m. "
            "Leave air between them."
        )


def _magnets(layout: Layout) -> list[Emitter] | None:
    if not layout.parts:
        return []
    unit = working_unit(layout.solids)
    pieces = [(name, s) for name in layout.parts for s in fused(layout, name, unit).solids]
    magnets = []
    for name, solid in pieces:
        magnet = magnetised(solid, unit, np.array(layout.magnets[name].remanence) / MU0)
        if magnet is None:
            return None
        _require_clear(name, magnet, unit * box_of(solid), layout.incident.emitter)
        magnets.append(magnet)
    refuse_overlaps(pieces, unit)
    return magnets


def known_sources(layout: Layout) -> Incident | None:
    """Of a device whose parts are rigid magnets. None if the shape of one has no closed form."""
    try:
        with silenced():
            emitters = _magnets(layout)
    except (*OCC_ERRORS, Breakdown):  # meshing will say what is wrong
        return None
    if emitters is None:
        return None
    if layout.applied_field is not None:
        emitters.append(Uniform(np.array(layout.applied_field)))
    sources = layout.incident
    for emitter in emitters:
        sources = sources.With(emitter)
    return sources


class Unmeshed:
    """It is the `Whole` that goals are folded by, with no image but itself."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.scale = layout.scale
        self.size = layout.size
        self.meshed_parts = list(layout.parts)
        self.images = [Image(np.eye(3), np.zeros(3), 1.0, {name: name for name in layout.parts})]
        self.idle_windings: set[str] = set()

    def Parts(self, region: Sequence[object]) -> set[str]:
        return self._layout.Region(region)

    def Paths(self, region: set[str]) -> list[Wire]:
        return self._layout.Paths(region)

    def Circuit(self, names: Sequence[str]) -> Circuit:
        return Circuit(quoted(names), strands=self._layout.Strands(names))


def _enclosure(goal: Goal, known: Known | Enclosed, doubts: list[str]) -> Enclosure:
    low, value, high = known.enclosed if isinstance(known, Known) else known
    notes = [("holds for", "the drawn device, in all of space")]
    notes += [("warning", doubt) for doubt in doubts]
    numbers = {"low": low, "value": value, "high": high, "model_error": 0.0}
    words: dict = {"goal": repr(goal), "unit": unit_of(goal), "reasons": [], "notes": notes}
    if harmonic_of(goal) is not None:
        words["harmonic"] = harmonic_of(goal)
    return from_record(numbers | words | {"guaranteed": True})


def enclosed(layout: Layout, sources: Incident, goal: Goal) -> Enclosure | None:
    """None if it needs a mesh."""
    own = folded(goal, Unmeshed(layout))
    closed_form = closed_form_of(own)
    if closed_form is None:
        return None
    try:
        return _enclosure(own, closed_form(sources), layout.Doubts())
    except Meeting as meeting:
        if layout.parts:  # on a mesh there is a value at least
            return None
        raise CurlEstError(
            f"The {goal!r} has no finite or no certain value, as it meets a wire or a magnet's "
            f"surface at {point_text(meeting.point / layout.scale)}. Leave a gap there."
        ) from None


class Closed(NamedTuple):
    sources: Incident
    history: History
    stop: Stop


def without_mesh(layout: Layout, request: Request) -> Closed | None:
    """None if the parts or a goal need one."""
    goals = request.goals or default_goal(layout, Circuit("", strands=layout.incident.strands))
    if not all(map(_is_rigid, layout.parts.values())):
        return None
    if not all(closed_form_of(folded(goal, Unmeshed(layout))) for goal in goals.values()):
        return None
    sources = known_sources(layout)
    return _closed(layout, sources, request.Target(goals)) if sources else None


def _stop(target: Target, enclosures: Mapping[object, Enclosure]) -> Stop:
    for aim in target.aims:
        found = enclosures[aim.name]
        width = found.high - found.low
        if found.value and width > max(aim.tol * abs(found.value), aim.atol):
            return Stop(
                Kind.CLOSED_FORM,
                f"for {aim.name!r}, the interval is {100 * width / abs(found.value):.3g} % wide, "
                "and no mesh would narrow it. Keep further from the sources, or raise tol or atol",
            )
    return CLOSED_FORM


def _closed(layout: Layout, sources: Incident, target: Target) -> Closed | None:
    """Its history has one step, without elements."""
    began = time.perf_counter()
    enclosures: dict[object, Enclosure] = {}
    for name, goal, *_ in target.aims:
        found = enclosed(layout, sources, goal)
        if found is None:
            return None
        enclosures[name] = found
    first = next(iter(enclosures.values()))
    widths = [(e.high - e.low) / abs(e.value) for e in enclosures.values() if e.value]
    seconds = time.perf_counter() - began
    ends = first.low, first.value, first.high
    step = Step(0, 0, 0, 0.0, 0.0, 0.0, math.inf, max(widths, default=0.0), "goal", seconds, *ends)
    stop = _stop(target, enclosures)
    history = History([step], str(stop), enclosure=first, enclosures=enclosures)
    return Closed(sources, history, stop)
