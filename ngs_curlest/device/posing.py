"""A device as a `Magnetostatics` on its meshed part, and the way back to the whole."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import ngsolve
import numpy as np

from ..constants import MU0
from ..errors import quoted
from ..goals.circuit import Circuit
from ..incident.emitter import Placed, summed
from ..incident.sources import Incident
from ..incident.wires import Wire
from ..mesh.solids import AIR
from ..mesh.topology.regions import region_names
from ..meshing.assembly import FAR
from ..numerics.parallel.ranks import ranks_of
from ..problems.currents import carrying
from ..problems.field_problem import parts_of
from ..problems.magnetostatics import Magnetostatics
from .courses import Course, coil_kind, whole_course
from .laws import mu_of, remanence_of
from .layout import Layout
from .mirrors import Pattern
from .parts import Magnet
from .pieces import Piece, crosses_sides, joined_piece, piece_of
from .symmetry import Group

UNEVEN = 0.25
"""Of a stranded density, its deviation. Sharp corners alone cause less."""


class Posed:
    """It is the `Whole` that goals are folded by. Its problem moves from mesh to mesh."""

    def __init__(
        self,
        layout: Layout,
        group: Group,
        courses: dict[str, Course],
        mesh: ngsolve.Mesh,
        p: int,
        circuits: Sequence[Sequence[str]] = (),
    ) -> None:
        self.layout = layout
        self.group = group
        self.scale = layout.scale
        self.size = layout.size
        self.images = group.images
        self.idle_windings = {name for name, own in layout.ampere_turns.items() if not own}
        self._courses = dict(courses)
        self._pieces: dict[str, Piece] = {}
        present = region_names(mesh, ngsolve.VOL)
        self.meshed_parts = [name for name in layout.parts if name in present]
        self.sources = self._circuit(mesh, layout.ampere_turns, "the currents")
        """Each coil is weighted by its ampere-turns."""
        for names in circuits:  # wound now, so that their doubts are known
            self._circuit(mesh, layout.Turns(names), "")
        parts = {name: layout.parts[name] for name in self.meshed_parts}
        magnets = {name: part for name, part in parts.items() if isinstance(part, Magnet)}
        coils = [carrying(coil, weight) for weight, coil in self.sources.coils]
        self.problem = Magnetostatics(
            mesh,
            [*coils, *self._incident(present)] or None,
            {AIR: MU0} | {name: mu_of(part, layout.scale) for name, part in parts.items()},
            p,
            group.dirichlet or "",
            remanence={n: remanence_of(m, layout.scale) for n, m in magnets.items()} or None,
            applied_field=layout.applied_field,
            open_boundary=FAR,
            periodic=group.periodic,
        )
        drawing = layout.Doubts()  # the `Device` has told of these
        parts_of(self.problem)[0].binding.Doubt([*drawing, *self._uneven()], told=drawing)

    def _incident(self, materials: Sequence[str]) -> list[Incident]:
        """If there is one. The mesh must also keep clear of the images of the idle filaments."""
        incident = self.layout.incident
        if not incident.emitter.terms:
            return []
        idle = [strand.path for strand in incident.strands if not strand.weight]
        images = [(0.0, Placed(path, g.matrix, g.shift)) for path in idle for g in self.images[1:]]
        others = summed([*incident.others.terms, *images])
        return [Incident(incident.strands, others, np.isin(materials, self.meshed_parts))]

    def _uneven(self) -> list[str]:
        return [
            f"The cross-section of the winding {name!r} varies, so its current density varies by "
            f"{100 * coil.deviation:.0f} % and depends on the mesh, by more than the model error "
            "says. Draw it with a constant cross-section."
            for name, (coil, _) in self._pieces.items()
            if coil.deviation > UNEVEN and coil_kind(self.layout, name) == "stranded"
        ]

    def _course(self, mesh: ngsolve.Mesh, name: str) -> Course:
        if name not in self._courses:
            self._courses[name] = ranks_of(mesh).FromFirst(partial(whole_course, self.layout, name))
        return self._courses[name]

    def _members(self, name: str) -> list[str]:
        """The meshed windings that are turned images of this one. Their pieces make one coil."""
        orbit = self.group.Orbit(name)
        return [other for other in self.meshed_parts if other in orbit]

    def _piece(self, mesh: ngsolve.Mesh, name: str) -> Piece:
        if name in self._pieces:
            return self._pieces[name]
        members = self._members(name)
        if self.group.turn and crosses_sides(mesh, members):
            courses = {member: self._course(mesh, member) for member in members}
            piece = joined_piece(mesh, self.layout, self.group, courses)
        else:
            course = self._course(mesh, name) if self.group.walls else None
            piece = piece_of(mesh, self.layout, self.group, name, course)
        self._pieces[name] = piece
        return piece

    def _circuit(self, mesh: ngsolve.Mesh, pattern: Pattern, text: str) -> Circuit:
        coils = []
        for name, turns in self.group.Symmetric(pattern).items():
            if turns and self._members(name)[:1] == [name]:
                coil, share = self._piece(mesh, name)
                coils.append((turns * share, coil))
        return Circuit(text, tuple(coils), is_whole=self.group.Keeps(pattern))

    def Circuit(self, names: Sequence[str]) -> Circuit:
        coils = self._circuit(self.problem.mesh, self.layout.Turns(names), quoted(names))
        return replace(coils, strands=self.layout.Strands(names))

    def Paths(self, region: set[str]) -> list[Wire]:
        return self.layout.Paths(region)

    def Parts(self, region: Sequence[object]) -> set[str]:
        return self.layout.Region(region)
