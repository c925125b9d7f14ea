"""The current of one ampere-turn, from the shape of its conductor.

A *drop* is a curl-free field, given by its integrals along the edges, that falls by 1 round the
loop or between the terminals. Its product with a divergence-free current is the net current.
"""

import numpy as np

from ...errors import CurlEstError
from ...mesh.topology.adjacency import components
from ...mesh.topology.cohomology import Cohomology
from ...mesh.topology.pinches import pinched_vertices
from ...mesh.topology.tetmesh import point_text
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import polynomials as poly
from ..medium import quadratic_forms
from .conductor import Conductor
from .solenoidal import Solenoidal

EVENING_STEPS = 6
EVENING_TOLERANCE = 1e-5
LARGEST_FACTOR = 3.0
"""For one step's change of the resistivity. In a dead end it would have no limit."""


def _require_one_piece(conductor: Conductor) -> None:
    cells = conductor.cells
    if len(pinched := pinched_vertices(cells, np.zeros(cells.face_count, bool))):
        raise CurlEstError(
            f"The conductor {conductor.region} touches itself in a vertex or along an edge, at "
            f"{point_text(conductor.points[pinched[0]])}. Join the parts along a face, or leave a "
            "gap; if they are two coils, give each its own material."
        )
    pieces = components(cells.edge_ends.T, cells.vertex_count).max() + 1
    if pieces > 1:
        raise CurlEstError(
            f"The conductor {conductor.region} falls into {pieces} pieces, so its current is "
            "ambiguous. Give each coil its own material and its own Coil; if the pieces should "
            "touch, glue them before meshing."
        )


def _drop_round_loop(conductor: Conductor) -> Floats:
    loops = Cohomology(conductor.cells, np.zeros(conductor.cells.face_count, bool))
    if not loops.count:
        raise CurlEstError(
            f"The conductor {conductor.region} has no closed loop. If it ends on the outer "
            "boundary, name its ends: terminals=(entry, exit)."
        )
    if loops.count > 1:
        raise CurlEstError(
            f"The conductor {conductor.region} has {loops.count} independent loops, so its current "
            "is ambiguous. Give each coil its own material; split a toroidal winding into "
            "sectors; or write J down and pass it to RepairCurrent."
        )
    return loops.generators.toarray().ravel()


def _drop_between(conductor: Conductor, terminals: list[Bools]) -> Floats:
    cells = conductor.cells
    on_terminal = np.zeros((2, cells.vertex_count), bool)
    for vertices, faces in zip(on_terminal, terminals, strict=True):
        vertices[cells.FaceCorners(np.flatnonzero(faces))] = True
    if (shared := on_terminal.all(axis=0)).any():
        raise CurlEstError(
            f"The terminals of {conductor.region} touch at "
            f"{point_text(conductor.points[shared.argmax()])}, which is a short circuit. "
            "Name two separate ends."
        )
    return cells.gradient @ on_terminal[1].astype(float)


class Winding:
    """`terminals` are the faces of the entry and of the exit, or none for a closed loop."""

    def __init__(self, conductor: Conductor, terminals: list[Bools], stranded: bool) -> None:
        _require_one_piece(conductor)
        self.conductor, cells = conductor, conductor.cells
        edges = _drop_between(conductor, terminals) if terminals else _drop_round_loop(conductor)
        drop = edges[cells.edges[:, None, :3]] / poly.CONSTANT
        space = Solenoidal(conductor, np.any([np.zeros(cells.face_count, bool), *terminals], 0), 0)
        # Raising the resistivity where the density is high evens it out. Unlike rescaling J, that
        # leaves it the flow of a potential, which has no eddies even where it cannot be uniform.
        field, resistivity = drop, np.ones(cells.count)
        for _ in range(EVENING_STEPS if stranded else 0):
            current, field = space.Driven(field, resistivity, EVENING_TOLERANCE)
            resistivity *= np.clip(self._shares(current), 1 / LARGEST_FACTOR, LARGEST_FACTOR)
        current = space.Driven(field, resistivity)[0]
        self.current = current / np.vdot(current, drop)
        """(element, 1, 3), in the sense of the drop."""

    def _magnitudes(self, current: Floats) -> Floats:
        """The root mean square of |J| on each element."""
        return np.sqrt(quadratic_forms(self.conductor.metric, current) / self.conductor.volumes)

    def _shares(self, current: Floats) -> Floats:
        """|J| over its mean."""
        magnitudes = self._magnitudes(current)
        return magnitudes / np.average(magnitudes, weights=self.conductor.volumes)

    @property
    def length(self) -> float:
        """∫|J|, the mean length of the current's paths."""
        return float(self._magnitudes(self.current) @ self.conductor.volumes)

    @property
    def deviation(self) -> float:
        """The standard deviation of |J| over its mean."""
        squares = (self._shares(self.current) - 1) ** 2
        return float(np.sqrt(np.average(squares, weights=self.conductor.volumes)))

    def Moment(self) -> Floats:
        """The magnetic moment, over the most that these currents could give: 1 for a flat ring."""
        conductor = self.conductor
        centres = conductor.points[conductor.cells.corners].mean(axis=1)
        arms = centres - np.average(centres, axis=0, weights=conductor.volumes)
        jacobians = conductor.tets.geometry.jacobians[conductor.elements]
        flows = np.einsum("kab,kb->ka", jacobians, self.current[:, 0])
        most = np.linalg.norm(arms, axis=1) @ np.linalg.norm(flows, axis=1)
        return np.cross(arms, flows).sum(axis=0) / most
