"""All sources of a model that are not meshed, and what they do to each other."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from ..errors import CurlEstError
from ..mesh.topology.tetmesh import point_text
from ..numerics.arrays import Bools
from .emitter import Emitter, Sum, summed
from .filament import Filament, amperes_of, path_of
from .integrals import Known, linked, nodes_along, own_linkage
from .wires import Wire

SQUEEZED = 0.9
"""Of the room that a wire needs. The chords of wires that touch come a little nearer."""
NO_RADIUS = (
    "A filament links an infinite flux of its own current. For its flux linkage, its "
    "self-inductance or its energy, give the Filament a radius."
)


class Strand(NamedTuple):
    """A filament in the mesh's unit."""

    weight: float
    """Its ampere-turns, or its turns in a circuit."""
    path: Wire
    radius: float

    def Times(self, factor: float) -> "Strand":
        return self._replace(weight=factor * self.weight)


def strand_of(filament: Filament, scale: float = 1.0) -> Strand:
    """With one ampere in each turn."""
    return Strand(filament.turns, path_of(filament).Scaled(scale), scale * filament.radius)


def driven_strand(filament: Filament) -> Strand:
    return strand_of(filament).Times(amperes_of(filament))


def field_of(strands: Iterable[Strand]) -> Sum:
    return summed([(strand.weight, strand.path) for strand in strands])


# Each step of a loop asks for the same.
_linked = lru_cache(maxsize=1024)(linked)
_own_linkage = lru_cache(maxsize=64)(own_linkage)


@lru_cache(maxsize=1024)
def _require_apart(path: Wire, other: Wire, least: float) -> None:
    """Between wires that overlap, the formula would give more flux than either has of its own."""
    points = nodes_along(path, other).points
    distances = other.Distances(points)
    if distances.min() < SQUEEZED * least:
        raise CurlEstError(
            f"Two filaments overlap at {point_text(points[distances.argmin()])} m: they are "
            f"{distances.min():.3g} apart, and their radii add up to {least:.3g}. Move them apart, "
            "lower a radius, or give both the same path."
        )


def _between(strand: Strand, source: Strand) -> Known:
    if strand.path != source.path:
        if strand.radius or source.radius:
            _require_apart(strand.path, source.path, strand.radius + source.radius)
        return _linked(strand.path, source.path)
    if not (strand.radius and source.radius):
        raise CurlEstError(NO_RADIUS)
    return _own_linkage(strand.path, max(strand.radius, source.radius))


@dataclass(frozen=True, eq=False)
class Incident:
    strands: tuple[Strand, ...] = ()
    others: Sum = Sum()  # noqa: RUF009
    """Magnets, and wires that no goal can name."""
    materials: Bools | None = None
    """Those of the mesh that count as parts, even if they are like the air."""

    @cached_property
    def emitter(self) -> Sum:
        return Sum(field_of(self.strands).terms + self.others.terms)

    @property
    def is_driven(self) -> bool:
        return bool(self.emitter.driven.terms)

    def With(self, other: Emitter) -> "Incident":
        return replace(self, others=summed([*self.others.terms, (1.0, other)]))

    def Without(self, paths: Iterable[Wire]) -> "Incident":
        left_out = set(paths)
        return Incident(tuple(s for s in self.strands if s.path not in left_out), self.others)

    def LinkedBy(self, strands: Iterable[Strand]) -> Known:
        """Their flux in air, over its μ."""
        total = Known()
        for strand in strands:
            fluxes = [_between(strand, s).Times(s.weight) for s in self.strands if s.weight]
            fluxes += [_linked(strand.path, e).Times(w) for w, e in self.others.driven.terms]
            for flux in fluxes:
                total = total.Plus(flux.Times(strand.weight))
        return total
