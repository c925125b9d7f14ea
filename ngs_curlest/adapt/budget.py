"""The limits that the user has set, and how large a mesh they leave room for."""

import enum
import math
import platform
from dataclasses import dataclass
from typing import NamedTuple

import ngsolve

from ..mesh.topology.tetmesh import read_mesh
from ..numerics.arguments import integer_from, real_in
from ..numerics.memory import free_bytes, used_bytes
from ..numerics.parallel.ranks import Ranks
from ..numerics.reference.polynomials import dimension
from .history import Step
from .sizes import cost

OVERSHOOT = 1.15
"""Of `max_ndof`. The promise is a fifth, and the unknowns of an element are known only roughly."""
SLOWDOWN = 1.15
"""What a larger mesh may take longer for each element."""
FREE_SHARE = 0.9
BYTES_A_FUNCTION, BYTES_A_POINT = 900.0, 170.0
"""A step's peak: for each scalar function of B_h, and for each Gauss point of a curved element."""
RATES = 0.7, 2.0
"""The slowest and the fastest fall of η² that a forecast believes, as a power of the unknowns."""


class Resource(enum.Enum):
    SIZE = "max_ndof"
    TIME = "max_seconds"
    MEMORY = "max_memory"


@dataclass(frozen=True)
class Limits:
    max_ndof: float
    max_steps: int
    max_seconds: float
    max_memory: float
    """Of each process."""
    idle_memory: float
    """What a process has held before the loop."""


def read_limits(
    ranks: Ranks, max_ndof: float, max_steps: int, max_seconds: object, max_memory: object
) -> Limits:
    max_ndof = real_in(max_ndof, "max_ndof", 0.0, math.inf)
    max_steps = integer_from(max_steps, "max_steps", 1)
    seconds = (
        math.inf if max_seconds is None else real_in(max_seconds, "max_seconds", 0.0, math.inf)
    )
    idle = ranks.Largest(used_bytes())
    if max_memory is None:
        machines = ranks.Everyones(platform.node())
        share = FREE_SHARE / machines.count(platform.node())
        memory = idle + min(ranks.Everyones(share * free_bytes()))
    else:
        memory = real_in(max_memory, "max_memory, in bytes,", 0.0, math.inf)
    return Limits(max_ndof, max_steps, seconds, memory, idle)


def spare_bytes(limits: Limits) -> float:
    """After an estimate: what is left beside a second problem, which may take as much again."""
    used = used_bytes()
    return limits.max_memory - used - max(used - limits.idle_memory, 0.0)


def unknowns_an_element(p: int) -> float:
    """Of N_p, on a large mesh."""
    return (p + 1) * (1.2 + 2 * p + p * (p - 1) / 2)


def unknowns_by_degree(mesh: ngsolve.Mesh, highest: int) -> list[int]:
    """Of N_0 to N_highest on this mesh."""
    tets = read_mesh(mesh)
    cells, total = tets.cells, tets.ranks.Total
    edges = total(cells.shared_edges.Owned(cells.edge_count))
    faces = total(cells.shared_faces.Owned(cells.face_count))
    elements = total(cells.count)
    return [
        int((p + 1) * (edges + p * faces + p * (p - 1) / 2 * elements)) for p in range(highest + 1)
    ]


class Cost(NamedTuple):
    ndof: float
    seconds: float
    memory: float


@dataclass(frozen=True)
class Budget:
    """After one step, whose costs are carried over to other meshes and degrees."""

    limits: Limits
    step: Step
    p: int
    step_seconds: float
    """Without compiling."""
    spent_seconds: float
    curved_share: float
    rank_share: float
    """Of the elements, on the rank that has most."""

    def _an_element(self, p: int) -> Cost:
        elements = self.step.elements
        ndof = self.step.ndof / elements * unknowns_an_element(p) / unknowns_an_element(self.p)
        seconds = SLOWDOWN * self.step_seconds / elements * cost(p) / cost(self.p)
        points = self.curved_share * ((p + 4) ** 3 + (p + 5) ** 3)
        memory = self.rank_share * (BYTES_A_FUNCTION * dimension(p + 2) + BYTES_A_POINT * points)
        return Cost(ndof, seconds, memory)

    def _rooms(self, p: int) -> dict[Resource, float]:
        limits = self.limits
        each = self._an_element(p)
        return {
            Resource.SIZE: OVERSHOOT * limits.max_ndof / each.ndof,
            Resource.TIME: (limits.max_seconds - self.spent_seconds)
            / (each.seconds or math.ulp(0)),
            Resource.MEMORY: (limits.max_memory - limits.idle_memory) / each.memory,
        }

    def MostElements(self, p: int) -> float:
        """That the next mesh may have."""
        return min(self._rooms(p).values())

    @property
    def scarcest(self) -> Resource:
        rooms = self._rooms(self.p)
        return min(rooms, key=lambda resource: rooms[resource])

    def CostOf(self, reduction: float, rate: float) -> Cost:
        """Of a step that leaves this share of η², if that falls at this rate."""
        each = self._an_element(self.p)
        elements = self.step.elements * reduction ** (-1 / min(max(rate, RATES[0]), RATES[1]))
        memory = self.limits.idle_memory + elements * each.memory
        return Cost(elements * each.ndof, elements * each.seconds, memory)
