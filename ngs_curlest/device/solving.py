"""From a layout and its goals to a solved problem."""

import math
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import ngsolve

from ..adapt.budget import read_limits
from ..adapt.history import History, Step
from ..adapt.loop import Manner, run_loop
from ..adapt.stopping import Stop
from ..adapt.target import Target, read_target
from ..errors import CurlEstError
from ..goals.circuit import Circuit
from ..goals.energy import Energy
from ..goals.goal import Goal, checked_goal, folded, names_in
from ..goals.interaction import Interaction, LinkedEnergy
from ..incident.emitter import Emitter
from ..incident.sources import field_of
from ..mesh.distributed import Distribute, launched_world
from ..mesh.travelling import Travelling
from ..meshing.chamber import Chamber
from ..model.curves.law import BHCurve
from ..numerics.arrays import Floats
from ..numerics.parallel.ranks import SERIAL, Ranks, ranks_in
from ..problems.assessment import Assessment
from ..problems.enclosure import Enclosure, as_record, from_record
from ..problems.estimate import Estimate, assessment_of
from ..problems.field_problem import parts_of
from ..reconstruct.equilibration.ahead import compile_ahead
from .cutting import Cut, first_cut
from .layout import Layout
from .mirrors import Pattern
from .parts import Iron
from .posing import Posed
from .search import find_groups
from .sectors import bodies_of
from .symmetry import Group, Symmetry

FIRST_DEGREE = 2
MOST_STEPS = 30
ENERGY, INTERACTION = "energy", "interaction"


@dataclass(frozen=True)
class Request:
    """The arguments of `Device.Solve`, checked."""

    goals: dict[str, Goal]
    """Empty for the energy."""
    tol: dict[str, float]
    atol: dict[str, float]
    max_seconds: float | None
    max_memory: float | None

    def Target(self, goals: Mapping[str, Goal]) -> Target:
        return read_target(self.tol, self.atol, goals, True)


def require_known_names(layout: Layout, goal: Goal) -> None:
    """Before anything is meshed."""
    regions, circuits, _ = names_in(goal)
    for region in regions:
        layout.Region(region)
    for circuit in circuits:
        if not circuit:
            raise CurlEstError("In a Device, name a circuit instead of passing a Coil.")
        layout.Turns(circuit)


def default_goal(layout: Layout, sources: Circuit) -> dict[str, Goal]:
    """The stored energy, unless a source that is not meshed makes that infinite or unknown."""
    strands = tuple(strand for strand in layout.incident.strands if strand.weight)
    if layout.parts and not layout.incident.is_driven:
        return {ENERGY: Energy(sources)}
    has_others = layout.magnets or layout.applied_field or layout.applied_sources
    saturates = any(
        isinstance(p, Iron) and isinstance(p.law, BHCurve) for p in layout.parts.values()
    )
    if has_others or saturates or not all(strand.radius for strand in strands):
        return {INTERACTION: Interaction()}
    return {ENERGY: LinkedEnergy(replace(sources, strands=strands))}


def read_request(
    layout: Layout, goals: object, tol: object, atol: object, seconds: object, memory: object
) -> Request:
    if goals is not None and not (isinstance(goals, Mapping) and goals):
        raise CurlEstError(
            f"goals must map names to goals, as {{'pull': Force(...)}} does, not {goals!r}."
        )
    named = {name: checked_goal(goal) for name, goal in (goals or {}).items()}
    for name, goal in named.items():
        if not isinstance(name, str):
            raise CurlEstError(f"The name of a goal must be a string, not {name!r}.")
        require_known_names(layout, goal)
    target = read_target(tol, atol, named or default_goal(layout, Circuit("")), True)
    limits = read_limits(SERIAL, math.inf, MOST_STEPS, seconds, memory)
    return Request(
        named,
        {str(aim.name): aim.tol for aim in target.aims},
        {str(aim.name): aim.atol for aim in target.aims},
        None if seconds is None else limits.max_seconds,
        None if memory is None else limits.max_memory,
    )


def patterns_for(layout: Layout, goals: Mapping[str, Goal]) -> list[Pattern]:
    """The currents that the goals drive, beside the device's own."""
    return [layout.Turns(names) for goal in goals.values() for names in names_in(goal).driven]


def fields_for(layout: Layout, goals: Mapping[str, Goal]) -> list[Emitter]:
    """The same for the filaments."""
    circuits = [layout.Strands(n) for goal in goals.values() for n in names_in(goal).driven]
    return [field_of(strands) for strands in circuits if strands]


class Start(NamedTuple):
    """The last mesh and field of the same parts with other currents."""

    chamber: Chamber
    mesh: ngsolve.Mesh
    p: int
    field: Floats

    def __reduce__(self) -> tuple[object, ...]:
        return Start, (self.chamber, Travelling(self.mesh), self.p, self.field)


class Solved(NamedTuple):
    posed: Posed
    assessment: Assessment
    history: History
    stop: Stop

    @property
    def start(self) -> Start:
        problem = self.posed.problem
        field = self.assessment.certificate.reconstruction.field
        return Start(self.posed.group.chamber, problem.mesh, problem.p, field)


def of_whole(enclosure: Enclosure) -> Enclosure:
    return from_record(as_record(enclosure))


def _whole_step(step: Step, copies: int) -> Step:
    root = math.sqrt(copies)
    step = replace(step, eta=root * step.eta, bound=root * step.bound)
    return replace(step, energy_low=copies * step.energy_low, energy_high=copies * step.energy_high)


def all_processes() -> Ranks:
    communicator = launched_world()
    return SERIAL if communicator is None else ranks_in(communicator)


def all_cores(ranks: Ranks) -> AbstractContextManager[object]:
    """Under MPI the ranks have them."""
    return nullcontext() if ranks.is_distributed else ngsolve.TaskManager()


def _cut(layout: Layout, groups: list[Group], ranks: Ranks) -> Cut:
    """With this rank's part of the mesh."""
    if not ranks.is_distributed:
        return first_cut(layout, groups)
    cut = first_cut(layout, groups) if ranks.rank == 0 else None
    group = ranks.FromFirst(lambda: cast(Cut, cut).group)
    return Cut(group, Distribute(lambda: cast(Cut, cut).mesh))


def solve(
    layout: Layout, request: Request, ranks: Ranks, verbose: bool, start: Start | None = None
) -> Solved:
    """With all these ranks."""
    began = time.perf_counter()
    compile_ahead(ranks)
    patterns = patterns_for(layout, request.goals)
    fields = fields_for(layout, request.goals)
    bodies = None if ranks.is_distributed else bodies_of(layout, request.goals.values())
    with ranks.Guard():
        groups, courses = ranks.FromFirst(lambda: find_groups(layout, patterns, bodies, fields))
        shared = [group for group in groups if start and start.chamber == group.chamber]
        group, mesh = (shared[0], start.mesh) if start and shared else _cut(layout, groups, ranks)
    if verbose and ranks.rank == 0:
        print(Symmetry(group, layout.scale, layout.size), flush=True)
    circuits = [names for goal in request.goals.values() for names in names_in(goal).circuits]
    p = start.p if start and shared else FIRST_DEGREE
    posed = Posed(layout, group, courses, mesh, p, circuits)
    if start and shared:
        parts_of(posed.problem)[0].StartFrom(start.field)

    goals = request.goals or default_goal(layout, posed.sources)
    target = request.Target({name: folded(goal, posed) for name, goal in goals.items()})
    with ranks.Guard():
        limits = read_limits(ranks, math.inf, MOST_STEPS, request.max_seconds, request.max_memory)
    copies = len(group.images)
    manner = Manner(verbose=verbose, remesh=True, owns_mesh=True, began=began)
    history, stop = run_loop(posed.problem, target, limits, manner)

    assert isinstance(history.estimate, Estimate)
    enclosures = {name: of_whole(found) for name, found in history.enclosures.items()}
    whole = replace(
        history,
        steps=[_whole_step(step, copies) for step in history.steps],
        estimate=None,
        enclosure=next(iter(enclosures.values())),
        enclosures=enclosures,
    )
    return Solved(posed, assessment_of(history.estimate), whole, stop)
