"""The inductances on one mesh, each with its guaranteed interval."""

import math
from itertools import combinations_with_replacement

import numpy as np

from ..certify.energy import mutual_energies
from ..certify.products import all_products
from ..meshing import marking
from ..model.sources.coil import WoundCoil
from ..numerics.arrays import Bools, Floats
from ..numerics.calls import working_on
from .estimate import Estimate, assessment_of
from .pickling import LivesOnMesh
from .text import html_table, outwards, plain_table

_HEADINGS = ("", "coils", "inductance", "at least", "at most")
_UNITS = ("H", "mH", "µH", "nH", "pH", "fH")


def _intervals(estimates: list[Estimate]) -> tuple[Floats, Floats]:
    low, high = np.zeros((2, 1, 1))
    if len(estimates) > 1:
        low, high = mutual_energies([assessment_of(part).certificate for part in estimates])
    np.fill_diagonal(low, [2 * part.energy[0] for part in estimates])
    np.fill_diagonal(high, [2 * part.energy[1] for part in estimates])
    return low, high


def _discrete_products(estimates: list[Estimate]) -> Floats:
    """(μH_h, H_h')"""
    first, *others = (assessment_of(part).certificate for part in estimates)
    fields = [certificate.field for certificate in (first, *others)]
    return all_products(first.rules, first.reconstruction.exterior, fields)[0]


def _coil_of(estimate: Estimate) -> WoundCoil:
    source = assessment_of(estimate).certificate.source
    assert source is not None and isinstance(source.currents[0], WoundCoil)
    return source.currents[0]


def _name(coil: WoundCoil) -> str:
    return "+".join(dict.fromkeys(coil.design.region.names))


def _description(coil: WoundCoil) -> str:
    design = coil.design
    if design.tunnel:
        return f"{_name(coil)}: {design.turns:g} × the wall of a perfect conductor"
    return (
        f"{_name(coil)}: {design.turns:g} × {coil.figures.length:.3g} m, {design.kind}, "
        f"density varies by {100 * coil.figures.deviation:.2g} %"
    )


class InductanceEstimate(LivesOnMesh):
    """The inductances on one mesh, in H. Rows and columns are in the order of the coils.

    Attributes:
        low, high: Matrices that enclose the exact one; infinite where a hypothesis fails.
        matrix: The middle of each interval; where there is none, the discrete fields' value.
        width: The largest high − low, relative to √(low_ii low_jj).
        guaranteed, reasons: As for an `Estimate`.
        estimates: The `Estimate` of each coil's field at one ampere.
        elements, ndof, eta, bound, energy: Those of the coils' fields, taken together.
    """

    def __init__(self, estimates: list[Estimate]) -> None:
        self.estimates = estimates
        coils = [_coil_of(estimate) for estimate in estimates]
        self.reasons = list(dict.fromkeys(text for part in estimates for text in part.reasons))
        self.guaranteed = not self.reasons
        low, high = _intervals(estimates)
        is_known = high < math.inf
        matrix = np.empty(low.shape) if is_known.all() else _discrete_products(estimates)
        matrix[is_known] = (low[is_known] + high[is_known]) / 2
        self.low: Floats = low
        self.high: Floats = high
        self.matrix: Floats = matrix
        self.width = math.inf
        if self.guaranteed and low.diagonal().all():
            roots = np.sqrt(low.diagonal())
            self.width = float(((high - low) / np.outer(roots, roots)).max())

        self.elements, self.ndof = estimates[0].elements, estimates[0].ndof
        self.eta = math.hypot(*(part.eta for part in estimates))
        self.bound = math.hypot(*(part.bound for part in estimates))
        self.energy = float(low.trace() / 2), float(high.trace() / 2)

        self._names = [_name(coil) for coil in coils]
        self._coil_notes = [_description(coil) for coil in coils]

    @property
    def model_error(self) -> float:
        """The largest `Estimate.model_error` of the coils: an estimate for the self inductances."""
        return max(part.model_error for part in self.estimates)

    def Mark(self, theta: float = 0.5, strategy: str = "doerfler") -> Bools:
        """Set the mesh's refinement flags, by the coils' η_K² relative to their energies.

        The arguments and the result are those of `Estimate.Mark`.
        """
        mesh = self.estimates[0].mesh
        with working_on(mesh):
            assessment_of(self.estimates[0]).watch.mesh.Require("Mark()")
            return marking.mark(mesh, marking_squares(self), theta, strategy)

    def _row(self, i: int, j: int) -> tuple[str, ...]:
        value = self.matrix[i, j]
        low = self.low[i, j]
        high = self.high[i, j]
        size = max(abs(low), abs(high)) if high < math.inf else abs(value)
        thousands = int(np.clip(-math.floor(math.log10(size or 1.0) / 3), 0, len(_UNITS) - 1))
        factor = 1000.0**thousands
        unit = _UNITS[thousands]
        ends = ["unknown"] * 2
        if high < math.inf:
            ends = [f"{end} {unit}" for end in outwards(factor * low, factor * high)]
        names = self._names[i] if i == j else f"{self._names[i]}, {self._names[j]}"
        return f"{'L' if i == j else 'M'}[{i},{j}]", names, f"{factor * value:.5g} {unit}", *ends

    def _rows(self) -> list[tuple[str, ...]]:
        pairs = combinations_with_replacement(range(len(self._names)), 2)
        return [self._row(i, j) for i, j in pairs]

    def _notes(self) -> list[str]:
        first, *others = map(assessment_of, self.estimates)
        rows = dict.fromkeys(row for part in (first, *others) for row in part.notes)
        notes = [*self._coil_notes, *(f"{label.capitalize()}: {text}" for label, text in rows)]
        if not self.guaranteed:
            return [*notes, *(f"NOT guaranteed: {reason}" for reason in self.reasons)]
        sampled = first.certificate.sampled
        return [
            *notes,
            *(
                f"{name} is only sampled: a feature between all points is missed."
                for name in sampled
            ),
            f"Width {100 * self.width:.3g} %, with {self.ndof:,} unknowns.",
            f"Guaranteed for {first.Coverage(*others)}.",
        ]

    def __repr__(self) -> str:
        return plain_table([_HEADINGS, *self._rows()], self._notes())

    def _repr_html_(self) -> str:
        return html_table(self._rows(), self._notes(), _HEADINGS)


def marking_squares(result: InductanceEstimate) -> Floats:
    return np.sum([(part.indicators / (part.norm or 1.0)) ** 2 for part in result.estimates], 0)
