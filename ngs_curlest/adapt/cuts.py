"""The layers and halvings that should bring the present mesh to a given error at the least cost."""

from dataclasses import dataclass

import numpy as np

from ..mesh.topology.tetmesh import TetMesh
from ..meshing.layers import THINNING, Cuts
from ..numerics.arrays import Floats, Ints
from .singularities import AT_IRON, Singularities
from .sizes import Places, at_vertices, cost

LAYER_ELEMENTS = 3.8
"""What a layer adds, for each element at its vertex."""
HALVING_ELEMENTS = 3.0
"""What the first halving of an element adds, its neighbours' share included."""
MOST_LAYERS = MOST_HALVINGS = 3
PREPARATION = 0.8
"""What the splitting of wedges and chords leaves of the error, before a layer is cut."""
LEFT_BEHIND = 0.04
"""The share of a vertex's error that stays outside its new layer, at p = 2."""
LEFT_BY_DEGREE = 0.45
"""What one more degree leaves of that share."""
WORTHWHILE = 1.5
"""A step aims no lower than this many times the least error that it could reach."""
_SHARING_ROUNDS = 4


@dataclass(frozen=True)
class CutPlan:
    """A forecast for a finer copy of the mesh."""

    p: int
    cuts: Cuts
    elements: float
    error: float
    """The sum of the squares."""

    @property
    def cost(self) -> float:
        return self.elements * cost(self.p)


class CutPlanner:
    """Its places are the vertices on the singular lines, and then the elements."""

    def __init__(
        self, tets: TetMesh, lines: Singularities, squares: Floats, p: int, room: Ints
    ) -> None:
        """`room` is that of `room_for_layers`."""
        self._tets = tets
        self._vertices = np.flatnonzero(np.isfinite(lines.rates))
        self._lines = lines.edges
        on_lines, elsewhere = at_vertices(tets, lines, squares, _SHARING_ROUNDS)
        self._room = room[self._vertices]
        rates = lines.rates[self._vertices]
        self._kept = PREPARATION * THINNING ** (2 * rates)
        self._valences = np.bincount(tets.cells.corners.ravel())[self._vertices]
        rates = np.append(rates, np.full(tets.count, np.inf))
        self._places = Places(np.append(on_lines[self._vertices], elsewhere), rates, p)
        self.at_lines = float(on_lines.sum())
        self.at_iron = float(on_lines[lines.rates <= AT_IRON].sum())

    def Stuck(self, p: int) -> float:
        """The error at the lines that is left once they have all the layers that fit."""
        squares = self._places.At(p).squares[: len(self._vertices)]
        return float(squares @ self._kept**self._room)

    def _Steps(self, p: int) -> tuple[Ints, Floats, Floats]:
        """For each layer and each halving: its place, what it gains, and the elements it adds."""
        count = len(self._vertices)
        squares = self._places.At(p).squares
        depths = np.arange(MOST_LAYERS)[:, None]
        kept = self._kept
        left = min(LEFT_BEHIND * LEFT_BY_DEGREE ** (p - 2), 0.5)
        layers = squares[:count] * kept**depths * (1 - kept) * (1 - left) * (depths < self._room)
        rounds = np.arange(MOST_HALVINGS)[:, None]
        share = 2 ** (-2 * (p + 1) / 3)
        halvings = squares[count:] * share**rounds * (1 - share)
        gains = np.append(layers, halvings)
        added = np.append(
            LAYER_ELEMENTS * self._valences * (1 + depths),
            np.broadcast_to(HALVING_ELEMENTS * 2.0**rounds, halvings.shape),
        )
        places = np.arange(len(squares))
        places = np.append(
            np.tile(places[:count], MOST_LAYERS), np.tile(places[count:], MOST_HALVINGS)
        )
        return places[gains > 0], gains[gains > 0], added[gains > 0]

    def Plan(self, p: int, target: float, most: float) -> CutPlan:
        """The fewest elements that leave `target`, or else the best use of `most` elements."""
        (places, gains, added) = self._Steps(p)
        tets = self._tets
        order = np.argsort(-gains / added, kind="stable")
        errors = self._places.At(p).squares.sum() - np.append(0, gains[order]).cumsum()
        elements = tets.count + np.append(0, added[order]).cumsum()
        is_done = (errors <= max(target, WORTHWHILE * errors[-1])) | (elements >= most)
        steps = int(is_done.argmax()) if is_done.any() else len(order)
        counts = np.bincount(places[order[:steps]], minlength=len(self._places.squares))
        layers = np.zeros(len(tets.points), int)
        layers[self._vertices], halvings = np.split(counts, [len(self._vertices)])
        return CutPlan(p, Cuts(self._lines, layers, halvings), elements[steps], errors[steps])
