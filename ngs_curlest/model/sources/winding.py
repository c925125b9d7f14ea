"""The current of one ampere-turn, from the shape of its conductor."""

import copy

import numpy as np

from ...errors import CurlEstError
from ...fields.sampling import Sampler
from ...mesh.topology.cohomology import Cohomology
from ...mesh.topology.domain import Domain
from ...mesh.topology.pinches import pinched_vertices
from ...mesh.topology.tetmesh import point_text
from ...numerics.arrays import Bools, Floats
from ...numerics.reference import operators
from ...numerics.reference import polynomials as poly
from . import flow
from .conductor import RULE, Conductor, at_points
from .ends import LARGEST_COSINE, Cut, cut_ends, twin_cuts
from .sense import endless_moment, moment
from .solenoidal import Solenoidal
from .toroid import drop_round_hollow, through_hole

DEGREE = 2
TOLERANCE = 1e-6
CONSTANT_TOLERANCE = 1e-5
"""A current that varies less inside the elements, relatively, is taken as constant on each."""
LIKE_CUTS = 0.95
"""Twin cuts whose sizes have a larger ratio are the two ends of half a hollow ring."""


def _require_one_piece(conductor: Conductor) -> None:
    cells = conductor.cells
    pinched = pinched_vertices(cells, np.zeros(cells.face_count, bool))
    if len(pinched):
        raise CurlEstError(
            f"The conductor {conductor.region} touches itself in a vertex or along an edge, at "
            f"{point_text(conductor.points[pinched[0]])}. Join the parts along a face, or leave a "
            "gap; if they are two coils, give each its own material."
        )
    pieces = cells.PieceCount()
    if pieces > 1:
        raise CurlEstError(
            f"The conductor {conductor.region} falls into {pieces} pieces, so its current is "
            "ambiguous. Give each coil its own material and its own Coil; if the pieces should "
            "touch, glue them before meshing."
        )


def _drop_round_loop(conductor: Conductor) -> Floats | None:
    loops = Cohomology(conductor.cells, np.zeros(conductor.cells.face_count, bool))
    if loops.count > 1:
        raise CurlEstError(
            f"The conductor {conductor.region} has {loops.count} independent loops, so its current "
            "is ambiguous. Give each coil its own material; for a toroidal winding pass "
            "kind='toroidal'; or write J down and pass it to RepairCurrent."
        )
    return loops.generators.toarray().ravel() if loops.count else None


def _drop_between(conductor: Conductor, terminals: list[Bools]) -> Floats:
    cells = conductor.cells
    on_terminal = np.array([cells.VerticesOf(faces=faces) for faces in terminals])
    shared = on_terminal.all(axis=0)
    if shared.any():
        raise CurlEstError(
            f"The terminals of {conductor.region} touch at "
            f"{point_text(conductor.points[shared.argmax()])}, which is a short circuit. "
            "Name two separate ends."
        )
    return cells.gradient @ on_terminal[1].astype(float)


def _degree_for(current: Floats) -> int:
    varying = current - poly.basis_at_gauss(0, RULE) @ poly.projector(0, RULE) @ current
    return 0 if np.linalg.norm(varying) < CONSTANT_TOLERANCE * np.linalg.norm(current) else DEGREE


def _hole_of(twins: list[Cut], axis: Floats | None) -> Cut | None:
    """The cut through a toroid's inner wall. None for half a ring, whose axis lies in the plane."""
    inner, outer = twins
    if axis is None:
        return inner if inner.reach < LIKE_CUTS * outer.reach else None
    return inner if abs(axis @ inner.normal) > LARGEST_COSINE else None


class Winding:
    """`terminals` are the faces of the entry and of the exit; without them it is a closed loop.

    Planes of symmetry may cut the loop. `axis`, if known, helps to tell which cuts are its ends.
    """

    def __init__(
        self,
        conductor: Conductor,
        terminals: list[Bools],
        kind: str,
        axis: Floats | None,
        is_toroid: bool = False,
    ) -> None:
        _require_one_piece(conductor)
        self.conductor = conductor
        cells = conductor.cells
        self._cuts: list[Cut] = []
        self.twins, self._other_cuts = ([], []) if terminals else twin_cuts(conductor)
        """Two cuts that the current runs along, unless it `is_toroid`."""
        self._is_whole_toroid = kind == "toroidal" and not terminals
        if terminals:
            drop: Floats | None = _drop_between(conductor, terminals)
        elif self._is_whole_toroid:
            drop = drop_round_hollow(conductor)
        else:
            drop = _drop_round_loop(conductor)
        if drop is None or is_toroid:
            self._cuts = self.twins if is_toroid else cut_ends(conductor, axis)
            terminals = [cut.faces for cut in self._cuts]
            drop = _drop_between(conductor, terminals)
        if not is_toroid and any(
            (cut.faces & twin.faces).any() for cut in self._cuts for twin in self.twins
        ):
            self.twins = []
        self._hole = _hole_of(self.twins, axis) if is_toroid else None
        self._drop = drop
        self._steps = 0 if kind == "solid" else flow.EVENING_STEPS
        self._ends = np.any([np.zeros(cells.face_count, bool), *terminals], axis=0)
        ideal = flow.ideal_flow(conductor, drop, self._ends, self._steps)
        self.degree = _degree_for(ideal)
        field = conductor.Field(ideal, self.degree)
        del ideal  # the next step needs the most memory
        self.current = self._driven(conductor, field)
        """(element, function, 3), in the sense of the drop."""
        if terminals and not self._cuts and conductor.joint:  # it enters the entry's own piece
            entry = cells.face_slots[terminals[0].argmax()] >> 2
            self._drop = self._drop * conductor.joint.signs[entry]
            self.current *= conductor.joint.signs[entry]

    def _nearest(self, conductor: Conductor, ideal: Floats, degree: int) -> Floats:
        return self._driven(conductor, conductor.Field(ideal, degree))

    def _driven(self, conductor: Conductor, field: Floats) -> Floats:
        """The divergence-free current, scaled to one ampere-turn."""
        space = Solenoidal(conductor, self._ends, poly.degree_of(field.shape[1]))
        current = space.Driven(field, TOLERANCE)
        amperes = np.vdot(current[:, 0], self._drop[conductor.cells.edges[:, :3]]) / poly.CONSTANT
        return current / amperes

    def Reversed(self) -> "Winding":
        twin = copy.copy(self)
        vars(twin).update(_drop=-self._drop, current=-self.current)
        return twin

    def Crosses(self, domain: Domain) -> bool:
        """Whether these walls leave the `twins` as the only cuts that a current can cross."""

        def is_dirichlet(cut: Cut) -> bool:
            return bool(domain.dirichlet[self.conductor.mesh_faces[cut.faces]].any())

        return not any(map(is_dirichlet, self.twins)) and all(map(is_dirichlet, self._other_cuts))

    def LastGain(self) -> Floats | None:
        """What the highest degree adds to `current`, on all elements."""
        if not self.degree:
            return None
        lower = self._nearest(self.conductor, at_points(self.current), self.degree - 1)
        return self.conductor.Everywhere(operators.added(self.current, -lower))

    def Change(self, better: Sampler) -> Floats | None:
        """What a better curved copy of the mesh adds to `current`, on all elements."""
        if not better.curved[self.conductor.elements].any():
            return None
        reshaped = self.conductor.Reshaped(better)[0]
        ideal = flow.ideal_flow(reshaped, self._drop, self._ends, self._steps)
        current = self._nearest(reshaped, ideal, DEGREE)
        return self.conductor.Everywhere(operators.added(current, -self.current))

    @property
    def length(self) -> float:
        """∫|J|, the mean length of the current's paths."""
        conductor = self.conductor
        return float(np.vdot(conductor.Magnitudes(at_points(self.current)), conductor.measure))

    @property
    def deviation(self) -> float:
        """The standard deviation of |J| over its mean."""
        squares = (self.conductor.Shares(at_points(self.current)) - 1) ** 2
        return float(np.sqrt(np.average(squares, weights=self.conductor.measure)))

    def Flows(self) -> tuple[Floats, Floats]:
        """The centre of each element, and about ∫ J over it."""
        conductor = self.conductor
        centres = conductor.points[conductor.cells.corners].mean(axis=1)
        jacobians = conductor.tets.geometry.jacobians[conductor.elements]
        return centres, conductor.Signed(np.einsum("kab,kb->ka", jacobians, self.current[:, 0]))

    def Moment(self) -> Floats:
        """See `sense.moment`. For a toroid, the direction of the current through its hole."""
        conductor = self.conductor
        centres, flows = self.Flows()
        if conductor.joint:
            centres, flows = conductor.joint.Joined(centres, conductor.Signed(flows))
            if conductor.joint.endless:
                return endless_moment(centres, flows, conductor.joint.endless)
        middle = np.average(centres, axis=0, weights=conductor.measure.sum(axis=1))
        if self._is_whole_toroid:
            return through_hole(centres - middle, flows)
        planes = np.reshape([(cut.normal, cut.point) for cut in self._cuts], (-1, 2, 3))
        hole = self._hole
        if hole is None:
            return moment(centres, flows, middle, planes[:, 0], planes[:, 1])
        beside = conductor.cells.face_slots[hole.faces] >> 2
        return hole.normal * np.sign(flows[beside].sum(axis=0) @ hole.normal)
